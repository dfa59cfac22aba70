"""Ties a study's dimensions to its model's parameters."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError, ModelError, located
from cqtol.analysis.formula import Formula
from cqtol.evaluation.parameters.catalogue import AmbiguousNameError, Parameter
from cqtol.evaluation.scene import Model
from cqtol.reading.dimensions import Context, read_dimension
from cqtol.reading.place import Place
from cqtol.reading.tolerance_text import NO_NOMINAL


def bound_dimensions(
    model: Model,
    entries: Mapping[str, Any],
    place: Place,
    context: Context,
    used: Collection[str],
) -> tuple[dict[str, Dimension], list[str]]:
    """The dimensions, and the names of those that the model takes.

    Args:
        used: the names that formulas and mates use, which the model need not have.
    """
    declared = [name for name in entries if _declares(model, name)]
    dimensions = {
        name: _read_declared(model, name, entries[name], place / name, context) for name in declared
    }
    given = declared_nominals(model, dimensions.values())
    taken = set(declared)
    for name in (name for name in entries if name not in dimensions):
        in_formula = name in used
        with located(str(place / name)):
            found = _search(model, name, given, in_formula, context.notes)
        own = _with_value(context, found) if found else context
        dimension = dimensions[name] = read_dimension(name, entries[name], place / name, own)
        if found and _agrees(found, dimension, in_formula, context.notes):
            taken.add(name)
            if found.copy_of and found.copy_of not in entries:
                context.notes.append(
                    f"{name!r} is a copy of {found.copy_of}, and only the copy varies; name that "
                    "instead if its other uses are to follow"
                )
    return {name: dimensions[name] for name in entries}, [name for name in entries if name in taken]


def _declares(model: Model, name: str) -> bool:
    with suppress(InputError):
        model.check_dimension(name)
        return True
    return False


def _with_value(context: Context, found: Parameter) -> Context:
    return replace(context, defaults={found.name: found.value})


def _read_declared(
    model: Model, name: str, entry: Any, place: Place, context: Context
) -> Dimension:
    """The model is run for a nominal only if neither the study nor its own text gives one."""
    try:
        return read_dimension(name, entry, place, context)
    except InputError as error:
        if NO_NOMINAL not in str(error):
            raise
        try:
            found = model.search(name, {})
        except InputError:
            raise error from None
    return read_dimension(name, entry, place, _with_value(context, found))


def declared_nominals(model: Model, dimensions: Iterable[Dimension]) -> dict[str, float]:
    """What a model is given when it is run to find its parameters. A count stays an int."""
    counts = {name for name, value in model.defaults().items() if isinstance(value, int)}
    return {
        each.name: int(each.nominal)
        if each.name in counts and each.nominal % 1 == 0
        else each.nominal
        for each in dimensions
        if _declares(model, each.name)
    }


def used_in(formulas: Sequence[str], names: Collection[str]) -> list[str]:
    return [name for name in names if any(_uses(text, name, names) for text in formulas)]


def _uses(text: str, name: str, names: Collection[str]) -> bool:
    try:
        return name in Formula(text, names).names
    except InputError:  # it has other names too, and is checked in full later
        return name in text


def _search(
    model: Model, name: str, given: Mapping[str, float], in_formula: bool, notes: list[str]
) -> Parameter | None:
    """None for a name that is no parameter, but that a formula uses."""
    optional = in_formula and name not in (*model.defaults(), *model.value_names)
    if optional and not model.may_have(name):
        return None
    try:
        return model.search(name, given)
    except AmbiguousNameError as error:
        if not optional or not name.isidentifier():
            raise
        notes.append(f"{name!r} varies in formulas only, and not in the model, since {error}")
    except (InputError, ModelError):
        if not optional:
            raise
    return None


def _agrees(found: Parameter, dimension: Dimension, in_formula: bool, notes: list[str]) -> bool:
    """Whether a dimension is the parameter that was found. A bare name may be a coincidence."""
    nominal, name = dimension.nominal, dimension.name
    inside = dimension.lower <= found.value <= dimension.upper
    if inside or math.isnan(found.value) or math.isclose(found.value, nominal, rel_tol=1e-6):
        return True
    there = f"{found.value:.10g} at {found.place}"
    if found.shortened and in_formula:
        notes.append(
            f"{name!r} varies in formulas only, and is not taken for the model's {name}, which is "
            f"{there}. To vary that, write its name as `cqtol parts` lists it"
        )
        return False
    notes.append(f"{name!r} is {there}, and the model is built with {nominal:.10g} instead")
    return True
