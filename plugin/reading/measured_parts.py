"""A dimension's law from its `data`, with warnings where the values look wrong or too few."""

import math
from collections.abc import Iterator

import numpy as np

from cqtol.analysis.errors import InputError, located
from cqtol.analysis.laws import Law
from cqtol.analysis.measured import FEWEST_FOR_SHAPE, fit_measured
from cqtol.file_names import read_path
from cqtol.reading.bands import Drawing, looks_like_deviation
from cqtol.reading.dimension_spec import Context, DimensionSpec
from cqtol.reading.limits import LARGEST_DIMENSION
from cqtol.reading.spread import SPREAD_KEYS
from cqtol.reading.tables.columns import FILE_AND_PART, Column, find_column
from cqtol.reading.tolerance_text import Tolerance

_ENOUGH_FOR_SHAPE = 100
_FEWEST_STEPS = 5  # of a gauge; with fewer, its rounding makes much of the spread
_STRAY = 8  # in σ, as the middle of the sample gives it
_MISTAKES = (
    (25.4, "Are they in inches? Put the unit in the heading: Diameter (in)"),
    (1 / 25.4, "Are they in millimetres? Put the unit in the heading: Diameter (mm)"),
    (1e-3, "Are they in micrometres? Put the unit in the heading: Diameter (µm)"),
    (1e3, "Are they in metres? Put the unit in the heading: Diameter (m)"),
    (2, "Are they radii?"),
    (0.5, "Are they diameters?"),
)


def measured_law(
    name: str, spec: DimensionSpec, drawing: Drawing, band: Tolerance | None, context: Context
) -> Law:
    """The law of the values that `spec.data` names. Warnings go to the context's notes."""
    spec.refuse("contradicts 'data', which gives the law", *SPREAD_KEYS, "mode", "a", "b")
    if spec.truncate:
        raise InputError("'truncate' cannot change 'data'. Measure the parts that passed")
    if spec.distribution not in (None, "normal"):
        raise InputError("with 'data', the distribution is the data's own, or normal")
    if band and not band.band:
        raise InputError("a zero tolerance makes it a constant, which has no use for 'data'")
    size = band.centre if band else drawing.nominal
    column = _column(name, spec, size, context)
    if column.angular is False and drawing.angular:
        raise InputError(f"{column.file} holds lengths, but the dimension is an angle")
    normal = spec.distribution == "normal"
    with located(column.file):
        law = fit_measured(column.values, normal=normal, toleranced=band is not None)
    notes = [*column.notes, *_on_count(len(column.values), normal), *_on_values(column)]
    notes += _on_size(column, size, band) if size is not None else []
    context.notes.extend(f"dimension {name!r}: {note}" for note in notes)
    return law


def _column(name: str, spec: DimensionSpec, size: float | None, context: Context) -> Column:
    if isinstance(spec.data, str):
        if named := FILE_AND_PART.fullmatch(spec.data):
            raise InputError(
                f"'data' takes the file alone. Put {named[2]!r} under 'column' or 'sheet'"
            )
        path = read_path(spec.data, context.folder)
        return find_column(path, spec.column, spec.sheet, context.units, name=name, size=size)
    spec.refuse("is for a file, and 'data' is a list", "column", "sheet")
    values = np.array(spec.data)
    if (np.abs(values) > LARGEST_DIMENSION).any():
        raise InputError(f"data: a value may be at most {LARGEST_DIMENSION:g}")
    return Column(values, tuple(range(1, len(values) + 1)), "data", "")


def _on_count(count: int, normal: bool) -> Iterator[str]:
    if count < FEWEST_FOR_SHAPE:
        fitted = "" if normal else " too few for skewness and kurtosis, so a normal law is fitted;"
        yield (
            f"only {count} measured values:{fitted} σ is uncertain by about "
            f"±{200 / math.sqrt(2 * (count - 1)):.0f} %. Measure {_ENOUGH_FOR_SHAPE} or more"
        )
    elif count < _ENOUGH_FOR_SHAPE and not normal:
        yield (
            f"{count} measured values are too few for the higher moments: skewness is uncertain "
            f"by about ±{2 * math.sqrt(6 / count):.1f} and kurtosis by "
            f"±{2 * math.sqrt(24 / count):.1f}, and so are the tails. Measure "
            f"{_ENOUGH_FOR_SHAPE} or more, or add `distribution: normal`"
        )


def _on_values(column: Column) -> Iterator[str]:
    values = column.values
    if len(values) > 4 and (np.diff(values) == 1).all():
        yield f"the values in {column.file} count up by one. Is it the column of part numbers?"
    steps = np.unique(values)
    if len(steps) < _FEWEST_STEPS and len(values) >= 2 * _FEWEST_STEPS:
        yield (
            f"{column.file} has only {len(steps)} different values, so the gauge may be too "
            "coarse to show the spread"
        )
    low, middle, high = np.quantile(values, [0.1587, 0.5, 0.8413], method="nearest")
    reach = _STRAY * max(high - middle, middle - low, np.diff(steps).min())
    if len(strays := np.flatnonzero(np.abs(values - middle) > reach)):
        worst = strays[np.argmax(np.abs(values[strays] - middle))]
        more = f", as are {len(strays) - 1} more" if len(strays) > 1 else ""
        yield (
            f"{column.file}:{column.rows[worst]}: {values[worst]:.10g} is far from the other "
            f"values{more}. It counts in the law; if it is a slip, correct it"
        )


def _on_size(column: Column, size: float, band: Tolerance | None) -> Iterator[str]:
    middle = float(np.median(column.values))
    if abs(middle - size) <= (band.band if band else max(abs(size) / 4, 6 * column.values.std())):
        return
    advice = "Is it the right column?"
    if looks_like_deviation(middle, size) and abs(middle) < abs(size) / 4:
        advice = "Are they deviations? Give the sizes themselves"
    for factor, question in _MISTAKES:
        if abs(middle * factor - size) < 0.03 * abs(size):
            advice = question
    yield f"the values in {column.file} are about {middle:.6g}, far from {size:.6g}. {advice}"
