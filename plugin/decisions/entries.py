"""A dimension's entry in a study file, with a new nominal and a new tolerance."""

import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.laws import ScipyLaw
from cqtol.reading.definition import Definition
from cqtol.reading.dimensions import Context, dimension_entries
from cqtol.reading.distributions import is_scipy
from cqtol.reading.numerals import read_number
from cqtol.reading.place import Place
from cqtol.reading.spread import SPREAD_KEYS
from cqtol.reading.units import exact, read_quantity

_BAND_KEYS = ("nominal", "tolerance", "plus", "minus", "lower", "upper")
_RELATIVE_SHIFT = re.compile(r"(?i).*(%|σ|sigmas?|std|sd|up|down)\s*")


def entries_of(study: Definition) -> dict[str, Any]:
    """The dimensions as they were written. A table's rows are mappings."""
    context = Context(study.units, study.folder, study.declaration.get("general_tolerance"))
    return dimension_entries(study.declaration.get("dimensions") or {}, Place(), context)[0]


def redrawn(old: Dimension, half_band: float | None, shift: float) -> Dimension:
    """The dimension with a nominal and limits that are exactly their decimal digits."""
    if half_band is None and not shift:
        return old
    half = exact(half_band or float(f"{old.half_band:.10g}"))
    nominal = exact(old.nominal) + exact(shift)
    centre = nominal + _snapped(old.centre - old.nominal, old.half_band)
    moved = old.shifted(shift).with_half_band(float(half))
    lower, upper = float(centre - half), float(centre + half)
    return replace(moved, nominal=float(nominal), lower=lower, upper=upper, band_from_law=False)


def _snapped(value: float, scale: float) -> Fraction:
    return exact(round(value, 8 - int(np.floor(np.log10(scale)))))


def _decimal(value: float | Fraction, sign: bool = False) -> str:
    return np.format_float_positional(float(value), 15, fractional=False, trim="-", sign=sign)


def deviations(dimension: Dimension) -> tuple[Fraction, Fraction]:
    """The upper and the lower one."""
    upper, lower = (
        _snapped(float(exact(end) - exact(dimension.nominal)), dimension.half_band / 100)
        for end in (dimension.upper, dimension.lower)
    )
    return upper, lower


def drawing_text(dimension: Dimension) -> str:
    """`50 ±0.1` or `50 +0.2/-0.1`, with every digit."""
    unit = "°" * dimension.angular
    (upper, lower), nominal = deviations(dimension), _decimal(dimension.nominal) + unit
    if upper == -lower:
        return f"{nominal} ±{_decimal(upper)}{unit}"
    return f"{nominal} {_decimal(upper, True)}{unit}/{_decimal(lower, True)}{unit}"


def changed_entry(entry: Any, old: Dimension, new: Dimension, units: str) -> Any:
    """The entry that reads as `new`. Keys that are relative to the band stay as they are."""
    if not isinstance(entry, Mapping):
        return drawing_text(new)
    scale, keys = new.half_band / old.half_band, dict(entry)

    def amount(key: str) -> float:
        return read_quantity(keys[key], units, angular=old.angular or None)

    def carried(place: float) -> str:
        return _decimal(new.centre + scale * (place - old.centre))

    law = str(keys.get("distribution") or "normal").strip().lower().replace("stats.", "scipy.", 1)
    if isinstance(old.law, ScipyLaw) and not is_scipy(law) and old.law.family != "truncnorm":
        keys = {key: value for key, value in keys.items() if key not in ("mean", "std")}
    elif is_scipy(law) and not any(key in keys for key in SPREAD_KEYS):
        keys["loc"] = carried(read_number(keys.get("loc", 0)))
        keys["scale"] = _decimal(scale * read_number(keys.get("scale", 1)))
    for key in keys.keys() & {"mean", "mode"}:
        keys[key] = carried(amount(key))
    for key in keys.keys() & {"std", "mean_shift"}:
        if not _RELATIVE_SHIFT.fullmatch(str(keys[key])):
            keys[key] = _decimal(scale * amount(key))
    rest = {key: value for key, value in keys.items() if key not in _BAND_KEYS}
    return _band_keys(entry, new) | rest


def _band_keys(entry: Mapping[str, Any], new: Dimension) -> dict[str, str]:
    """In the form that the entry had, where that can still say it."""
    (upper, lower), text = deviations(new), drawing_text(new)
    nominal, tolerance = text.split(" ")
    if {"nominal", "plus", "minus"} <= entry.keys() and lower <= 0 <= upper:
        return {"nominal": nominal, "plus": _decimal(upper), "minus": _decimal(-lower)}
    if {"nominal", "tolerance"} <= entry.keys():
        return {"nominal": nominal, "tolerance": tolerance}
    return {"nominal" if entry.keys() & set(_BAND_KEYS) == {"nominal"} else "tolerance": text}
