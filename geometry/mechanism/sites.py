"""The places on a part where mates act, and the numbers of n assemblies that fix them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.geometry.features import Feature
from cqtol.geometry.mechanism.frames import WORLD, Frame, across, cross, dot, unit
from cqtol.geometry.query import Query

Amount = float | str
"""A number, or the name of a dimension or drive."""


class MateGeometry(NamedTuple):
    """A feature's numbers, with the sample axis last."""

    origin: Array
    direction: Array
    radius: Array

    @staticmethod
    def of(feature: Feature) -> "MateGeometry":
        """What is alike in all the assemblies is kept once, which spares most of the work on it."""
        arrays = feature.origin.T, feature.direction.T, feature.radius
        kept = (each[..., :1] if (each == each[..., :1]).all() else each for each in arrays)
        return MateGeometry(*map(np.ascontiguousarray, kept))

    def placed(self, frame: Frame) -> "MateGeometry":
        return MateGeometry(frame.point(self.origin), frame.direction(self.direction), self.radius)


@dataclass(eq=False)
class SolverInputs:
    """All that the mates are told of n assemblies.

    geometry  the features, in their parts' coordinates
    values    the drives, and the dimensions that mates use
    mounts    for parts that the model places: where it has each, as seen from its parent
    """

    geometry: Mapping[Query, MateGeometry]
    values: Mapping[str, Array]
    mounts: Mapping[str, Frame] = field(default_factory=dict)
    _derived: dict[Any, Any] = field(default_factory=dict, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return SolverInputs, (self.geometry, self.values, self.mounts)

    def amount(self, amount: Amount) -> Array:
        return self.values[amount] if isinstance(amount, str) else np.array([amount])

    def derived(self, key: Any, derive: Callable[["SolverInputs"], Any]) -> Any:
        """Something that follows from the features alone, worked out once for all poses."""
        if key not in self._derived:
            self._derived[key] = derive(self)
        return self._derived[key]

    def with_values(self, values: Mapping[str, Array]) -> "SolverInputs":
        changed = replace(self, values={**self.values, **values})
        changed._derived = self._derived
        return changed

    def take(self, rows: Array) -> "SolverInputs":
        return self._mapped(lambda own, _: taken(own, rows), self)

    def towards(self, other: "SolverInputs", share: Array) -> "SolverInputs":
        """Part of the way to other inputs. A share of 1 gives exactly those."""
        mixed = self._mapped(lambda here, there: there + (1 - share) * (here - there), other)
        geometry = {q: g._replace(direction=unit(g.direction)) for q, g in mixed.geometry.items()}
        return replace(mixed, geometry=geometry)

    def _mapped(
        self, change: Callable[[Array, Array], Array], other: "SolverInputs"
    ) -> "SolverInputs":
        return SolverInputs(
            {q: MateGeometry(*map(change, g, other.geometry[q])) for q, g in self.geometry.items()},
            {name: change(value, other.values[name]) for name, value in self.values.items()},
            {
                part: Frame.of(*map(change, frame[:2], other.mounts[part][:2]))
                for part, frame in self.mounts.items()
            },
        )


def taken(array: Array, rows: Array) -> Array:
    return array if array.shape[-1] == 1 else array[..., rows]


@dataclass(frozen=True, eq=False)
class Seat:
    """The frame in which a joint holds a part: at a feature, or else the `given` one.

    Z is the feature's direction, and X is the part's axis `reference`, made square to it. Without
    a reference the frame keeps the part's own axes.
    """

    query: Query | None = None
    reference: int | None = None
    reversed: bool = False
    given: Frame = WORLD

    def frame(self, sizes: SolverInputs) -> Frame:
        return sizes.derived(self, self._frame)

    def inverse(self, sizes: SolverInputs) -> Frame:
        return sizes.derived((self, "inverse"), lambda _: self.frame(sizes).inverse())

    def _frame(self, sizes: SolverInputs) -> Frame:
        if self.query is None:
            return self.given
        geometry = sizes.geometry[self.query]
        if self.reference is None:
            return WORLD._replace(origin=geometry.origin)
        z = -geometry.direction if self.reversed else geometry.direction
        x = unit(across(WORLD.rotation[self.reference], z))
        return Frame.of(np.stack([x, cross(z, x), z], axis=1), geometry.origin)


@dataclass(frozen=True, eq=False)
class Mount(Seat):
    """Where the model puts a `seat` of a `part`, as the part's parent sees it."""

    part: str = ""
    seat: Seat = field(default_factory=Seat)

    def frame(self, sizes: SolverInputs) -> Frame:
        return sizes.mounts[self.part].then(self.seat.frame(sizes))


@dataclass(frozen=True)
class At:
    """A feature as it is."""

    query: Query

    def geometry(self, sizes: SolverInputs) -> MateGeometry:
        return sizes.geometry[self.query]


@dataclass(frozen=True)
class Arm:
    """One axis of a seat, after an offset along its Z axis and a turn about it."""

    seat: Seat
    axis: int = 2
    offset: Amount = 0.0
    degrees: Amount = 0.0

    def geometry(self, sizes: SolverInputs) -> MateGeometry:
        frame = self.seat.frame(sizes)
        if self.offset:
            frame = frame.shifted(2, sizes.amount(self.offset))
        if self.degrees:
            frame = frame.turned(np.radians(sizes.amount(self.degrees)))
        return MateGeometry(frame.origin, frame.rotation[:, self.axis], np.zeros(1))


@dataclass(frozen=True)
class _Slot:
    first: Query
    second: Query


class BetweenWalls(_Slot):
    """The plane that is equally far from two flat walls that face each other."""

    def geometry(self, sizes: SolverInputs) -> MateGeometry:
        one, other = sizes.geometry[self.first], sizes.geometry[self.second]
        slant = one.direction - other.direction
        level = dot(other.origin - one.origin, other.direction)
        return MateGeometry(
            one.origin - slant * level / dot(slant, slant), unit(slant), np.zeros(1)
        )


class BetweenEnds(_Slot):
    """The plane through the axes of a slot's two round ends."""

    def geometry(self, sizes: SolverInputs) -> MateGeometry:
        one, other = sizes.geometry[self.first], sizes.geometry[self.second]
        normal = unit(cross(one.direction + other.direction, other.origin - one.origin))
        return MateGeometry(one.origin, normal, np.zeros(1))


class Midway(_Slot):
    """What lies midway between two features, such as the walls of a curved slot."""

    def geometry(self, sizes: SolverInputs) -> MateGeometry:
        one, other = sizes.geometry[self.first], sizes.geometry[self.second]
        origin, direction, radius = ((a + b) / 2 for a, b in zip(one, other, strict=True))
        return MateGeometry(origin, unit(direction), radius)


Site = At | Arm | BetweenWalls | BetweenEnds | Midway
