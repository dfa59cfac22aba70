"""A study's `between` and `size` dimensions, whose nominals only the solids can tell."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError, located
from cqtol.analysis.laws import Normal
from cqtol.evaluation.assembly.pipeline import Reader
from cqtol.geometry.gdt.callouts import FaceDimension
from cqtol.geometry.query import Query
from cqtol.reading.dimension_spec import Context, DimensionSpec
from cqtol.reading.dimensions import read_dimension, read_keys, subject_of
from cqtol.reading.place import Place

_IN_DEGREES = re.compile(r"(?i)[\d.]\s*(°|º|˚|deg|m?rad\b|arc(min|sec))")


class Unmeasured(NamedTuple):
    """A face dimension before the model is built. Its `stand_in` has no meaningful numbers."""

    declared: FaceDimension
    stand_in: Dimension
    reader: Reader


def is_on_faces(entry: Any) -> bool:
    if isinstance(entry, Dimension | DimensionSpec):
        return bool(entry.between or entry.size)
    return isinstance(entry, Mapping) and ("between" in entry or "size" in entry)


def unmeasured(name: str, entry: Any, place: Place, context: Context) -> Unmeasured:
    if isinstance(entry, Dimension):
        stand_in = replace(entry, name=name)
    else:
        keys, _ = read_keys(name, entry, place)
        texts = (str(value) for key, value in keys if key not in ("between", "size", "description"))
        angular = keys.kind == "angle" or keys.shorter_side is not None
        angular = angular or any(map(_IN_DEGREES.search, texts))
        stand_in = Dimension(name, 1.0, 0.0, 2.0, Normal(1.0, 1.0), angular, per_part=keys.per_part)
        stand_in = replace(stand_in, between=tuple(keys.between or ()), size=tuple(keys.size or ()))
    with located(subject_of(name, place)):
        if bool(stand_in.between) == bool(stand_in.size):
            raise InputError("give either `between`, with two queries, or `size`, with one")
        queries = tuple(map(Query.parse, stand_in.between or stand_in.size))
    declared = FaceDimension(name, str(place), queries, bool(stand_in.size), stand_in.angular)
    return Unmeasured(declared, stand_in, partial(_read, name, entry, place, context))


def _read(
    name: str, entry: Any, place: Place, context: Context, measured: float, angular: bool
) -> tuple[Dimension, list[str]]:
    own = replace(context, defaults={name: measured}, notes=[])
    if angular and isinstance(entry, Mapping):
        entry = {"kind": "angle", **entry}
    return read_dimension(name, entry, place, own), own.notes
