"""Writes an analysis as a workbook or a CSV file, in which no name can become a formula."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cqtol.analysis.errors import InputError, suggest
from cqtol.files import replacing
from cqtol.report.export_tables import TABLES, Row, Value
from cqtol.results.result import Result
from cqtol.wording import escaped

_FORMULA_STARTS = ("=", "+", "-", "@")
_NARROWEST, _WIDEST = 12, 70


def check_export(path: str | Path | None, table: str | None = None) -> None:
    """Refuse a file or a table that cannot be written, before any time is spent."""
    if path is not None and Path(path).suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(f"cannot export to {path}: its name must end in .xlsx or .csv")
    if table is not None and table not in TABLES:
        raise InputError(f"there is no table {table!r}. {suggest(table, TABLES)}")


def export(result: Result, path: str | Path, table: str | None = None) -> None:
    """A workbook takes every table and a CSV file the characteristics, unless one is named."""
    check_export(path, table)
    workbook = Path(path).suffix.lower() == ".xlsx"
    names = [table] if table else list(TABLES) if workbook else ["characteristics"]
    tables = {name: rows for name in names if (rows := list(TABLES[name](result)))}
    if not tables:
        raise InputError(f"this result has no {table} to export")
    with replacing(path) as scratch:
        if workbook:
            _write_workbook(tables, scratch)
        else:
            _write_csv(tables[names[0]], scratch)


def _lines(rows: Sequence[Row]) -> list[list[Value]]:
    """The heading and the rows. A workbook may not hold control characters."""
    return [
        [escaped(value) or None if isinstance(value, str) else value for value in line]
        for line in (list(rows[0]), *(row.values() for row in rows))
    ]


def _looks_like_formula(value: Value) -> bool:
    return isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)


def _write_csv(rows: Sequence[Row], path: Path) -> None:
    # Without the byte-order mark Excel does not take the file for UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(
            [f"'{value}" if _looks_like_formula(value) else value for value in line]
            for line in _lines(rows)
        )


def _write_workbook(tables: Mapping[str, Sequence[Row]], path: Path) -> None:
    from openpyxl import Workbook

    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, rows in tables.items():
        _fill(workbook.create_sheet(name), _lines(rows))
    workbook.save(path)


def _fill(sheet: Any, lines: list[list[Value]]) -> None:
    from openpyxl.styles import Font

    for line in lines:
        sheet.append(line)
    for column in sheet.iter_cols():
        texts = [cell for cell in column if isinstance(cell.value, str)]
        for cell in texts:
            # openpyxl takes =… for a formula and #N/A for an error. The prefix survives an edit.
            cell.data_type, cell.quotePrefix = "s", _looks_like_formula(cell.value)
        longest = max(len(cell.value) for cell in texts)
        column[0].font = Font(bold=True)
        sheet.column_dimensions[column[0].column_letter].width = min(
            max(longest + 4, _NARROWEST), _WIDEST
        )
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = sheet.dimensions
