"""What a study adds to the parts that its model makes, as numbers that pickle."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import ModelError, located
from cqtol.analysis.table import Note
from cqtol.analysis.tolerance_zone import Size
from cqtol.evaluation.assembly.rig import Rig
from cqtol.evaluation.measure import Measure
from cqtol.evaluation.scene import Points, Scene
from cqtol.geometry.features import Feature
from cqtol.geometry.gdt.callouts import Callout, FaceDimension, Float, departure
from cqtol.geometry.gdt.torsors import Torsor
from cqtol.geometry.mechanism.frames import WORLD, Frame
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.query import Query, innermost

BY_FORMULA = "measure between named features, and work the rest out in a formula of those"

V = TypeVar("V")


Reader = Callable[[float, bool], tuple[Dimension, list[str]]]
"""Reads a face dimension, given its size on the solid and whether that is an angle.

It gives its warnings too.
"""


@dataclass(frozen=True)
class Declared:
    """What a study says of its model's parts and features.

    readers   of each face dimension
    per_part  the parameters that each part draws for itself, and where each is written
    contacts  where the study asks for its contacts to be mates, if it does
    shared    the dimensions that formulas or mates use, which must therefore have one value
    """

    callouts: Sequence[Callout] = ()
    floats: Sequence[Float] = ()
    dimensions: Sequence[FaceDimension] = ()
    readers: Mapping[str, Reader] = field(default_factory=dict)
    per_part: Mapping[str, str] = field(default_factory=dict)
    mates: Sequence[Mate] = ()
    contacts: str | None = None
    shared: Sequence[str] = ()

    @property
    def named(self) -> list[Callout | Float | FaceDimension]:
        return [*self.callouts, *self.floats, *self.dimensions]

    @property
    def has_mates(self) -> bool:
        return bool(self.mates) or self.contacts is not None

    def located(self) -> AbstractContextManager[None]:
        """At the first thing that it declares."""
        for first in (*self.named, *self.mates):
            return first.located()
        for name, origin in self.per_part.items():
            return located(": ".join(filter(None, [origin, f"dimension {name!r}: per_part"])))
        return located(": ".join(filter(None, [self.contacts, "mates"])))

    def __bool__(self) -> bool:
        return bool(self.named or self.per_part or self.has_mates)


class Learnt(Generic[V]):
    """Answers about queries. Each is found on the nominal solids, and kept without them."""

    def __init__(self, find: Callable[[Query], V]) -> None:
        self._find: Callable[[Query], V] | None = find
        self._known: dict[Query, V] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_find": None}

    def __call__(self, query: Query) -> V:
        if query not in self._known:
            if self._find is None:
                raise ModelError(f"'{query}' was not measured at the nominal dimensions")
            self._known[query] = self._find(query)
        return self._known[query]


class Nudges(NamedTuple):
    """Small moves of some parts. `member` gives the part that has a sub-assembly's feature."""

    frames: Mapping[str, Frame]
    member: Callable[[Query], str]

    def of(self, part: str) -> Frame:
        nudged = innermost(self.frames, part)
        return WORLD if nudged is None else self.frames[nudged]


@dataclass
class Pipeline:
    """It is filled in by a survey of the nominal solids.

    measured    what each face dimension measures on the solid, and whether that is an angle
    torsors     how each feature deviates
    growths     what is added to each feature's radius
    owner       the part or piece that has each feature
    own_rig     the mates of a `Mechanism`
    nudges      with which a check sees what follows some parts
    study_rig   what the study moves, from where the model has it
    displacing  in words, what deviates features and leaves the solids as they are
    moving      in words, what the study's rig stands for
    doubts      gives notes on the measures, until the solids are dropped
    """

    measured: Mapping[str, tuple[float, bool]] = field(default_factory=dict)
    torsors: Learnt[Torsor] | None = None
    growths: Learnt[Size] | None = None
    owner: Callable[[Query], str] = attrgetter("part")
    own_rig: Rig | None = None
    nudges: Nudges | None = None
    study_rig: Rig | None = None
    displacing: Sequence[str] = ()
    moving: Sequence[str] = ()
    doubts: Callable[[Scene, Mapping[str, Measure]], set[Note]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "doubts": None}

    def with_departures(self, points: Points) -> Points:
        """The points, and how far each face dimension is from the solid's. A turn is a slope."""
        departures = {}
        for name, (measured, angular) in self.measured.items():
            change = points[name] - measured
            departures[departure(name)] = np.tan(np.radians(change)) if angular else change
        return {**points, **departures} if departures else points

    def deviated(self, query: Query, feature: Feature, points: Points) -> Feature:
        """The second stage: a feature in its part's coordinates, as it is really made."""
        if self.growths and feature.radius.any() and (growth := self.growths(query)).names:
            feature = replace(feature, radius=feature.radius + growth.at(points))
        return self.torsors(query).displaced(feature, points) if self.torsors else feature


def quoted(declared: Iterable[Callout | Float | FaceDimension]) -> list[str]:
    return [repr(each.name) for each in declared]
