"""A study's dimensions, from text, mappings, laws or a table."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cqtol.analysis.dimension import Cost, Dimension
from cqtol.analysis.errors import InputError, located
from cqtol.analysis.laws import Law, ScipyLaw
from cqtol.reading.bands import Drawing, general_band, read_drawing
from cqtol.reading.dimension_spec import Context, CostSpec, DimensionEntry, DimensionSpec
from cqtol.reading.distributions import LAW_KEYS, is_scipy, law_alone, law_in_band, natural_band
from cqtol.reading.limits import MOST_DIMENSIONS
from cqtol.reading.numerals import read_number, shown
from cqtol.reading.place import Place
from cqtol.reading.spec import validate
from cqtol.reading.spread import SPREAD_KEYS, adjusted, before_screening, read_std, truncated
from cqtol.reading.tolerance_text import NO_NOMINAL, Tolerance, is_plain_amount

__all__ = [
    "Context",
    "DimensionEntry",
    "DimensionSpec",
    "change_dimension",
    "dimension_entries",
    "read_dimension",
    "read_dimensions",
]

# Keys that people reach for, which no likeness of spelling would lead to ours.
_MEANT = {
    **dict.fromkeys(("sigma", "σ", "sd", "stdev", "std_dev", "stddev"), "std"),
    **dict.fromkeys(("value", "nom"), "nominal"),
    **dict.fromkeys(("tol", "fit", "class", "limits"), "tolerance"),
    **dict.fromkeys(("dist", "law", "type"), "distribution"),
    **dict.fromkeys(("file", "csv"), "data"),
    **{"min": "lower", "max": "upper", "lsl": "lower", "usl": "upper", "mu": "mean"},
    **{"alpha": "a", "beta": "b", "shift": "mean_shift"},
}
_STANDING = ("per_part", "between", "size")


def read_dimensions(section: Any, place: Place, context: Context) -> dict[str, Dimension]:
    """The study's `dimensions`, written at `place`: a mapping by name, or the path of a table."""
    entries, place = dimension_entries(section, place, context)
    return {
        name: read_dimension(name, entry, place / name, context) for name, entry in entries.items()
    }


def dimension_entries(section: Any, place: Place, context: Context) -> tuple[dict[str, Any], Place]:
    """Each dimension as it was written, a table's rows as mappings, and the place of them all."""
    if isinstance(section, str | os.PathLike):
        from cqtol.reading.tables.dimensions import read_dimension_table

        with located(str(place)):
            section, place = read_dimension_table(os.fspath(section), context)
    with located(str(place)):
        if isinstance(section, list | tuple) and all(isinstance(d, Dimension) for d in section):
            if len(by_name := {each.name: each for each in section}) < len(section):
                raise InputError("two dimensions have the same name")
            section = by_name
        if not isinstance(section, Mapping):
            raise InputError(
                "dimensions: expected lines such as `housing: 50 ±0.1`, without dashes, "
                f"or the name of a table, not {shown(section)}"
            )
        if len(section) > MOST_DIMENSIONS:
            raise InputError(
                f"{len(section):,} dimensions are more than the limit of {MOST_DIMENSIONS:,}"
            )
        for name in section:
            if not isinstance(name, str) or not re.fullmatch(r"(?! *$)[^\0-\x1f\x7f]+", name):
                raise InputError(f"a dimension's name must be one line of text, not {shown(name)}")
    return dict(section), place


def read_dimension(name: str, spec: Any, place: Place, context: Context) -> Dimension:
    """One dimension, written at `place`."""
    if isinstance(spec, Dimension):
        return replace(spec, name=name)
    keys, parameters = read_keys(name, spec, place)
    with located(subject_of(name, place)):
        drawing = read_drawing(keys, context, _default(name, context))
        drawn = drawing.band or _general_band(keys, drawing, context)
        band, law = _band_and_law(name, keys, parameters, drawing, drawn, context)
        cost = _read_cost(keys.cost, drawing) if keys.cost else None
    fixed, from_law = bool(keys.fixed), law is not None and drawn is None
    ends = band.nominal, band.lower, band.upper
    faces = tuple(keys.between or ()), tuple(keys.size or ())
    return Dimension(
        name, *ends, law, drawing.angular, cost, fixed, from_law, keys.per_part, *faces
    )


def change_dimension(old: Dimension, spec: Any, context: Context) -> Dimension:
    """A dimension with some of its keys changed: `±0.05`, `{cp: 1.33}`, or a new nominal.

    The law follows a new band, keeping its shape and its Cp, unless the keys give another.
    """
    if isinstance(spec, Dimension):
        return standing_like(old, replace(spec, name=old.name))
    keys, parameters = read_keys(old.name, spec, Place())
    with located(subject_of(old.name, Place())):
        if not keys.model_fields_set:
            raise InputError("say what changes, such as ±0.05 or {cp: 1.33}")
        keys.refuse("changes how the model is built, which takes a new run", *_STANDING)
        was = Tolerance(old.nominal, old.lower, old.upper, old.angular)
        drawing = read_drawing(keys, context, old.nominal, was)
        if drawing.band is None and drawing.size is not None:
            if not isinstance(spec, Mapping) and abs(drawing.size) < abs(old.nominal) / 10:
                raise InputError(
                    f"is {shown(spec)} its new size or its new tolerance? "
                    f"Write ±{spec} or {{nominal: {spec}}}"
                )
            old = replace(old.shifted(drawing.size - old.nominal), nominal=drawing.size)
            was = Tolerance(old.nominal, old.lower, old.upper, old.angular)
        undrawn = drawing.band is None and (old.band_from_law or not was.band)
        drawing = replace(drawing, band=drawing.band or (was if was.band else None))
        band, law = _changed_law(old, was, keys, parameters, drawing, context)
        cost = _read_cost(keys.cost, drawing, old.cost) if keys.cost else old.cost
    fixed = old.fixed if keys.fixed is None else keys.fixed
    from_law = law is not None and undrawn
    ends = band.nominal, band.lower, band.upper
    new = Dimension(old.name, *ends, law, drawing.angular, cost, fixed, from_law)
    return standing_like(old, new)


def standing_like(old: Dimension, new: Dimension) -> Dimension:
    """A dimension that stands where another does: on the same parts or faces."""
    return replace(
        new, per_part=old.per_part, between=old.between, size=old.size, draw_of=old.draw_of
    )


def restated(entry: Any, old: Dimension) -> Any:
    """A new entry for a dimension, which stands where the old one did unless it says otherwise."""
    kept = {key: value for key in _STANDING if (value := getattr(old, key))}
    if not kept:
        return entry
    if isinstance(entry, Dimension):
        return entry if entry.between or entry.size else replace(entry, **kept)
    keys = entry.model_dump(exclude_unset=True) if isinstance(entry, DimensionSpec) else entry
    with located(subject_of(old.name, Place())):
        keys = _as_mapping(keys)
    return keys if keys.keys() & {"between", "size"} else kept | keys


def _changed_law(
    old: Dimension,
    was: Tolerance,
    keys: DimensionSpec,
    parameters: Mapping[str, float],
    drawing: Drawing,
    context: Context,
) -> tuple[Tolerance, Law | None]:
    law, band = old.law, drawing.band
    if keys.distribution is None and keys.given("mode", "a", "b") and isinstance(law, ScipyLaw):
        shape = {"triang": "triangular", "beta": "beta"}.get(law.family)
        kept = {key: value for key, value in law.parameters if key in ("a", "b")}
        given = {key: getattr(keys, key) for key in keys.given("a", "b")}
        keys = keys.model_copy(update={"distribution": shape, **kept, **given} if shape else {})
    afresh = keys.given("distribution", "data", "column", "sheet", "mode", "a", "b")
    if afresh or law is None or band is None or not band.band:
        plain = replace(context, general_tolerance=None)
        return _band_and_law(old.name, keys, parameters, drawing, band, plain)
    if (band.lower, band.upper) != (was.lower, was.upper):
        scale = band.band / was.band
        law = law.transformed(band.centre - scale * was.centre, scale)
    if not keys.given(*SPREAD_KEYS, "truncate"):
        return band, law
    law, truncate = before_screening(law, band)
    truncate = truncate if keys.truncate is None else keys.truncate
    return band, truncated(adjusted(law, keys, drawing, band), truncate, band)


def subject_of(name: str, place: Place) -> str:
    return ": ".join(filter(None, (str(place), f"dimension {name!r}")))


def _default(name: str, context: Context) -> float | None:
    try:
        return read_number(context.defaults.get(name))
    except InputError:
        return None


def read_keys(name: str, spec: Any, place: Place) -> tuple[DimensionSpec, dict[str, float]]:
    """Any form of a dimension as its keys, and apart from them a scipy law's own parameters."""
    if isinstance(spec, DimensionSpec):
        return spec, {}
    with located(subject_of(name, place)):
        data = _as_mapping(spec)
    law = str(data.get("distribution")).strip().lower()
    parameters = {}
    for key in [key for key in data if key not in DimensionSpec.model_fields]:
        with located(subject_of(name, place / key)):
            if law.startswith(("scipy.", "stats.")):
                with located(key):
                    parameters[key] = read_number(data.pop(key))
            elif meant := _MEANT.get(str(key).lower()):
                raise InputError(f"unknown key {key!r}. Did you mean {meant!r}?")
    return validate(DimensionSpec, data, place, f"dimension {name!r}"), parameters


def _as_mapping(spec: Any) -> dict[str, Any]:
    if isinstance(spec, Mapping):
        for key, value in spec.items():
            if value is None and key in ("tolerance", "plus", "minus", "std", "cp", "cpk", "data"):
                raise InputError(f"{key!r} has no value. Give it one, or remove it")
        return dict(spec)
    if spec is None:
        return {}
    if hasattr(spec, "ppf"):
        return {"distribution": spec}
    if not isinstance(spec, list | tuple):
        return {"nominal": spec if isinstance(spec, str) else read_number(spec)}
    if len(spec) == 2 and not is_plain_amount(spec[1]):
        return {"nominal": spec[0], "tolerance": spec[1]}
    raise InputError(
        f"{shown(spec)} could be two limits, a size and a tolerance, or a mean and σ. "
        "Write it as text, such as 50 ±0.1 or 49.9..50.1"
    )


def _has_own_spread(keys: DimensionSpec, std: float | None) -> bool:
    return std is not None or (is_scipy(keys.distribution) and not keys.given("cp", "cpk"))


def _general_band(keys: DimensionSpec, drawing: Drawing, context: Context) -> Tolerance | None:
    sized = drawing.size is not None or (drawing.nominal is not None and keys.data is None)
    if context.general_tolerance and sized and not _has_own_spread(keys, read_std(keys, drawing)):
        return general_band(keys, drawing, drawing.nominal or 0.0, context.general_tolerance)
    return None


def _band_and_law(
    name: str,
    keys: DimensionSpec,
    parameters: Mapping[str, float],
    drawing: Drawing,
    band: Tolerance | None,
    context: Context,
) -> tuple[Tolerance, Law | None]:
    std = read_std(keys, drawing)
    if keys.data is not None:
        from cqtol.reading.measured_parts import measured_law

        law = measured_law(name, keys, drawing, band, context)
        return band or _band_of(law, drawing), law
    keys.refuse("needs 'data', the file of measured values", "column", "sheet")
    if band and band.band:
        law = law_in_band(keys, parameters, drawing, band)
        _band_of(law, drawing)
        if not band.lower <= law.mean <= band.upper:
            context.notes.append(f"dimension {name!r}: its mean, {law.mean:.6g}, is out of limits")
        return band, law
    if band:
        if std or parameters or keys.given("mean"):
            raise InputError("a zero tolerance makes it a constant, which has no law of its own")
        return band, None
    if _has_own_spread(keys, std) and std != 0:
        law = law_alone(keys, parameters, drawing)
        return _band_of(law, drawing), law
    return _constant(keys, drawing), None


def _band_of(law: Law, drawing: Drawing) -> Tolerance:
    """The band of a law that was given none. Making it also checks that the law is usable."""
    lower, upper = natural_band(law)
    if not lower < upper:
        raise InputError("σ is too small to compute with. Use ±0 for a constant")
    return drawing.between(law.mean if drawing.size is None else drawing.size, lower, upper)


def _constant(keys: DimensionSpec, drawing: Drawing) -> Tolerance:
    value = drawing.size
    if keys.std is not None:
        value = drawing.nominal if keys.mean is None else drawing.amount("mean", keys.mean)
    elif given := keys.given(*LAW_KEYS):
        raise InputError(f"{given[0]!r} needs a tolerance, such as `tolerance: 50 ±0.1`, or 'std'")
    if value is None and drawing.nominal is None:
        raise InputError(NO_NOMINAL)
    if value is None:
        raise InputError("it has no tolerance. Give one, such as ±0.1, or a general_tolerance")
    return drawing.between(value, value, value)


def _read_cost(spec: CostSpec, drawing: Drawing, old: Cost | None = None) -> Cost:
    given = {key: getattr(spec, key) for key in spec.model_fields_set}
    with located("cost"):
        for key in ("tightest", "loosest"):
            if given.get(key) is not None:
                given[key] = drawing.amount(key, given[key])
                if given[key] <= 0:
                    raise InputError(f"{key}: a half-band must be more than 0")
        cost = replace(old or Cost(), **given)
        if cost.tightest and cost.loosest and cost.tightest > cost.loosest:
            raise InputError("'tightest' is larger than 'loosest'. Swap them")
    return cost
