"""A table with a row for each dimension, as the mappings that a study file would hold."""

import difflib
import math
import re
from typing import Any

from cqtol.analysis.errors import InputError, located
from cqtol.file_names import read_path
from cqtol.reading.dimension_spec import Context
from cqtol.reading.limits import MOST_DIMENSIONS
from cqtol.reading.numerals import Mark, plain_text, shown, standard_numeral
from cqtol.reading.place import Key, Place
from cqtol.reading.tables.deviations import cell_value, settle_deviations
from cqtol.reading.tables.headings import (
    NUMERAL,
    ROWS_SEARCHED,
    Grid,
    Heading,
    find_grid,
    read_heading,
    unit_named,
)
from cqtol.reading.tables.sheets import Cell, Sheet, read_sheets
from cqtol.reading.tolerance_words import PERCENT
from cqtol.reading.units import DEGREE, UNIT_PATTERN, Unit, find_unit

# Each key's headings, without spaces or stops, and with `tolerance` and `deviation` cut short.
_HEADINGS = {
    "name": "name dimensionname parameter variable symbol",
    "dimension": "dimension dim",
    "nominal": "nominal nom nominalsize nominalvalue size value",
    "tolerance": "tol ± ±tol tol± +/- +/-tol tol+/- +- plusminus fit isofit class tolclass",
    "plus": "plus + +tol tol+ plustol tolplus",
    "minus": "minus - -tol tol- minustol tolminus",
    "upper": "upper",
    "lower": "lower",
    "upper limit": "upperlimit max maximum usl",
    "lower limit": "lowerlimit min minimum lsl",
    "upper tolerance": "uppertol tolupper",
    "lower tolerance": "lowertol tollower",
    "upper deviation": "upperdev es",
    "lower deviation": "lowerdev ei",
    "distribution": "distribution dist law",
    "mean": "mean average",
    "mean_shift": "meanshift",
    "std": "std stddev stdev standarddev sd sigma σ",
    "unit": "unit units",
    "shorter_side": "shorterside",
    "data": "data file",
    "cost.a": "costa",
    "cost.b": "costb",
    "cost.k": "costk",
    "cost.tightest": "tightest costtightest",
    "cost.loosest": "loosest costloosest",
    **{key: key for key in ("cp", "cpk", "truncate", "mode", "column", "sheet", "kind", "fixed")},
    **{key: key for key in ("a", "b", "c", "s", "df", "loc", "scale")},
}
_KEYS = {heading: key for key, headings in _HEADINGS.items() for heading in headings.split()}
_REMARKS = re.compile(
    r"(description|comment|note|remark|part|drawing|feature|source|supplier|item|rev(ision)?|date"
    r"|id|no|nr|#|unnamed:\d+|)s?(no|number|name)?"
)
_SIDES = [f"{side}{what}" for side in ("upper", "lower") for what in ("", " limit", " tolerance")]
_SIZES = ("nominal", "upper limit", "lower limit", "upper", "lower", "mean", "mode")
_BANDS = ("tolerance", "plus", "minus", *_SIDES, "upper deviation", "lower deviation")
_AMOUNTS = {*_SIZES, *_BANDS, "std", "mean_shift", "cost.tightest", "cost.loosest"}
_WORDS = ("name", "distribution", "unit", "data", "column", "sheet", "kind", "fixed")
_OWN_UNIT = re.compile(rf"[\d.] ?({UNIT_PATTERN}|%|σ|sigma)")
_CLASS = re.compile(r"(?<![A-Za-z]) ?[A-Za-z]{1,2}\d{1,2}$")


def read_dimension_table(text: str, context: Context) -> tuple[dict[str, Any], Place]:
    """Each row by name, from `dimensions.csv`, `dimensions.xlsx` or `dimensions.xlsx:Sheet`."""
    named = re.fullmatch(r"(?is)(.*\.xls[xm]):(.+)", text)
    path = read_path(named[1] if named else text, context.folder)
    grid = find_grid(read_sheets(path, named[2] if named else None), _header)
    if grid is None:
        raise InputError(
            f"{path} has no header. It needs the column Name, and others such as "
            "Nominal and Tolerance, or Nominal, Plus and Minus"
        )
    with located(grid.sheet.at(grid.line)):
        columns = _columns(grid, context.notes)
        if not grid.rows:
            raise InputError("there are no dimensions under the header")
        if len(grid.rows) > MOST_DIMENSIONS:
            raise InputError(f"more rows than the limit of {MOST_DIMENSIONS:,} dimensions")
    mark = grid.decimal_mark(index for key, index in columns.items() if key not in _WORDS)
    rows: dict[str, dict[str, Any]] = {}
    lines: dict[tuple[Key, ...], int] = {}
    for number, cells in grid.rows:
        filled = {key: cells[index] for key, index in columns.items() if cells[index] != ""}
        with located(grid.sheet.at(number)):
            if not filled:
                continue
            name = _name(filled.pop("name", ""), lines)
            rows[name] = _entry(filled, {k: grid.headings[i] for k, i in columns.items()}, mark)
        lines[name,] = number
    _drop_total(rows)
    place = Place(grid.sheet.name, lines)
    settle_deviations(rows, place)
    for name, row in rows.items():
        if not context.general_tolerance and re.fullmatch(r"[\d.]+ ?\D*", _only_size(row)):
            context.notes.append(f"{place / name}: {name!r} has no tolerance, so it is constant")
    return rows, place


def _drop_total(rows: dict[str, dict[str, Any]]) -> None:
    """A last row called Total is no dimension if it is the sum of those above it."""
    if len(rows) > 2 and (last := list(rows)[-1]).lower().rstrip(":") in ("total", "sum", "summe"):
        *sizes, total = (cell_value(row, "nominal") for row in rows.values())
        if total and math.isclose(total, sum(sizes), rel_tol=1e-6):
            del rows[last]


def _only_size(row: dict[str, Any]) -> str:
    return str(row["nominal"]) if set(row) == {"nominal"} else ""


def _compact(heading: Heading) -> str:
    name = heading.name.replace("tolerance", "tol").replace("deviation", "dev")
    return re.sub(r"[ .()\[\]]|(?<=[a-z])-(?=[a-z])", "", name)


def _header(sheet: Sheet) -> int | None:
    """The row that has the most known headings, a name among them."""
    best, most = None, 1
    for index, (_, cells) in enumerate(sheet.rows[:ROWS_SEARCHED]):
        keys = {_KEYS.get(_compact(read_heading(cell))) for cell in cells} - {None}
        if keys & {"name", "dimension"} and len(keys) > most:
            best, most = index, len(keys)
    return best


def _columns(grid: Grid, notes: list[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, heading in enumerate(grid.headings):
        compact = _compact(heading)
        if key := _KEYS.get(compact):
            if key in columns:
                first = grid.headings[columns[key]].text
                raise InputError(f"{first!r} and {heading.text!r} head the same thing. Keep one")
            columns[key] = index
        elif not _REMARKS.fullmatch(compact) and any(cells[index] != "" for _, cells in grid.rows):
            _refuse_if_misspelt(heading, compact)
            notes.append(f"{grid.sheet.name}: the column {heading.text!r} is not used")
    if (index := columns.pop("dimension", -1)) >= 0:  # the name, or beside a name the size
        columns.setdefault("nominal" if "name" in columns else "name", index)
    return columns


def _refuse_if_misspelt(heading: Heading, compact: str) -> None:
    bracket = re.fullmatch(r"(.*?) ?[(\[](.*)[)\]]", heading.name)
    if bracket and _compact(read_heading(bracket[1])) in _KEYS:
        raise InputError(f"in the heading {heading.text!r}, {bracket[2]!r} is not a known unit")
    spellings = _KEYS | {key: key for key in _HEADINGS}
    if near := difflib.get_close_matches(compact, spellings, n=1, cutoff=0.8):
        meant = spellings[near[0]].replace(".", " ")
        raise InputError(f"unknown column {heading.text!r}. Did you mean {meant!r}?")


def _name(cell: Cell, lines: dict[tuple[Key, ...], int]) -> str:
    name = cell if isinstance(cell, str) else f"{cell:.15g}"
    if not name:
        raise InputError("the row has values but no name")
    if (name,) in lines:
        raise InputError(f"{name!r} is repeated; it is also in row {lines[name,]}. Rename one")
    return name


def _entry(
    filled: dict[str, Cell], headings: dict[str, Heading], mark: Mark | None
) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    for key, cell in filled.items():
        with located(headings[key].text):
            text = cell if isinstance(cell, str) else f"{cell:.15g}"
            entry[key] = text if key in _WORDS or text is not cell else _with_points(text, mark)
    shared = _row_unit(entry, headings)
    for key in [key for key in entry if key in _AMOUNTS]:
        own = headings[key].unit
        fits = own and (not shared or own is PERCENT or own.angular == shared.angular)
        entry[key] = _with_unit(entry[key], own if fits else shared, sized=key == "nominal")
    if "shorter_side" in entry:
        entry["shorter_side"] = _with_unit(entry["shorter_side"], headings["shorter_side"].unit)
    if entry.get("fixed", "").lower() in ("x", "✓"):
        entry["fixed"] = True
    if cost := {key[5:]: entry.pop(key) for key in list(entry) if key.startswith("cost.")}:
        entry["cost"] = cost
    return entry


def _with_points(text: str, mark: Mark | None) -> str:
    """A cell with its decimal commas as points, since only the table can tell what 1,250 is."""
    text = plain_text(text)
    whole = None if re.search("[eE]", text) else standard_numeral(text, mark)
    return whole or NUMERAL.sub(lambda each: standard_numeral(each[0], mark) or each[0], text)


def _row_unit(entry: dict[str, Any], headings: dict[str, Heading]) -> Unit | None:
    """The unit of a row's cells that have none, and none in their heading."""
    unit = None
    if (typed := entry.pop("unit", "")) and not (unit := unit_named(typed)):
        raise InputError(f"{shown(typed)} is not a known unit. Use mm, in, µm or deg")
    own = [_OWN_UNIT.search(entry[key]) for key in ("nominal", "tolerance") if key in entry]
    in_cells = [each for each in (find_unit(m[1]) for m in own if m) if each]
    if entry.get("kind", "").lower() == "angle" or any(each.angular for each in in_cells):
        return unit if unit and unit.angular else DEGREE
    if "nominal" in entry and own[0] and in_cells:
        return in_cells[0] if not in_cells[0].fine else unit
    headed = [(key, headings[key].unit) for key in (*_SIZES, *_BANDS) if key in headings]
    return unit or next((u for key, u in headed if u and (key in _SIZES or not u.fine)), None)


def _with_unit(text: str, unit: Unit | None, sized: bool = False) -> str:
    if unit is None or _OWN_UNIT.search(text) or not re.search(r"\d", text):
        return text
    if re.fullmatch(r"[\d.]+[eE]\d+", text):
        return text  # 25e8, which is refused as it stands
    iso_class = _CLASS.search(text)
    if iso_class and (iso_class.start() or not (sized and text[0] == "R")):
        size = text[: iso_class.start()]
        return f"{size} {unit.symbol} {iso_class[0].strip()}" if size and not unit.fine else text
    if text.endswith(")"):
        return f"{text[:-1]} {unit.symbol})"
    return f"{text} {unit.symbol}"
