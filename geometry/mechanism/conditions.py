"""The equations of which mates are made, with their residuals and Jacobians.

In each, `a` and `b` are features of two parts in world coordinates. `shift` and `swing` are
3 × u × n: how the origin and the direction of `b` move, relative to `a`, with each of u unknowns.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.geometry.mechanism.frames import across, cross, dot, norm, unit
from cqtol.geometry.mechanism.sites import Amount, MateGeometry, Site

_TINY = 1e-30


@dataclass(frozen=True)
class Condition(ABC):
    """`rows` equations between a site on each of two parts.

    The target is `value` plus each feature's radius times its share in `radii`. An `angular`
    condition concerns directions alone, and its residuals are in radians. Of three equations, only
    the combinations `kept` count, if those are given: k × 3, in the second part's coordinates.
    """

    parts: tuple[str, str]
    sites: tuple[Site, Site]
    value: Amount = 0.0
    radii: tuple[float, float] = (0.0, 0.0)
    sense: float = 1.0
    kept: Array | None = field(default=None, compare=False)

    rows: ClassVar[int] = 1
    angular: ClassVar[bool] = False
    sees_direction: ClassVar[bool] = False

    @property
    def count(self) -> int:
        """How many equations count."""
        return self.rows if self.kept is None else len(self.kept)

    def target(self, a: MateGeometry, b: MateGeometry, value: Array) -> Array:
        for share, geometry in zip(self.radii, (a, b), strict=True):
            if share:
                value = value + share * geometry.radius
        return value

    @abstractmethod
    def residual(self, a: MateGeometry, b: MateGeometry, target: Array) -> Array: ...

    @abstractmethod
    def jacobian(self, a: MateGeometry, b: MateGeometry, shift: Array, swing: Array) -> Array: ...


class Coincident(Condition):
    """The origins coincide."""

    rows = 3

    def residual(self, a: MateGeometry, b: MateGeometry, target: Array) -> Array:
        return b.origin - a.origin

    def jacobian(self, a: MateGeometry, b: MateGeometry, shift: Array, swing: Array) -> Array:
        return shift


class Parallel(Condition):
    """The directions are the same, or opposite. Two equations would not tell those apart."""

    rows = 3
    angular = sees_direction = True

    def residual(self, a: MateGeometry, b: MateGeometry, target: Array) -> Array:
        return b.direction - self.sense * a.direction

    def jacobian(self, a: MateGeometry, b: MateGeometry, shift: Array, swing: Array) -> Array:
        return swing


class Inclined(Condition):
    """The directions are `value` degrees apart."""

    angular = sees_direction = True

    def residual(self, a: MateGeometry, b: MateGeometry, target: Array) -> Array:
        return dot(a.direction, b.direction) - np.cos(np.radians(target))

    def jacobian(self, a: MateGeometry, b: MateGeometry, shift: Array, swing: Array) -> Array:
        return dot(a.direction[:, None], swing)


class OnAxis(Condition):
    """The second origin lies on the first axis."""

    rows = 3

    def residual(self, a: MateGeometry, b: MateGeometry, target: Array) -> Array:
        return across(b.origin - a.origin, a.direction)

    def jacobian(self, a: MateGeometry, b: MateGeometry, shift: Array, swing: Array) -> Array:
        return across(shift, a.direction[:, None])


class PointPlaneDistance(Condition):
    """The second origin stands at a height above the first plane."""

    def residual(self, a: MateGeometry, b: MateGeometry, target: Array) -> Array:
        return dot(b.origin - a.origin, a.direction) - target

    def jacobian(self, a: MateGeometry, b: MateGeometry, shift: Array, swing: Array) -> Array:
        return dot(a.direction[:, None], shift)


class RimOn(Condition):
    """The lowest point of a circle touches the first plane."""

    sees_direction = True

    def residual(self, a: MateGeometry, b: MateGeometry, target: Array) -> Array:
        sine = norm(cross(a.direction, b.direction))
        return dot(b.origin - a.origin, a.direction) - b.radius * sine

    def jacobian(self, a: MateGeometry, b: MateGeometry, shift: Array, swing: Array) -> Array:
        sine = norm(cross(a.direction, b.direction)) + _TINY
        lever = b.radius * dot(a.direction, b.direction) / sine
        return dot(a.direction[:, None], shift + lever * swing)


class PointDistance(Condition):
    """The origins are a distance apart."""

    def between(self, a: MateGeometry, b: MateGeometry) -> Array:
        return b.origin - a.origin

    def residual(self, a: MateGeometry, b: MateGeometry, target: Array) -> Array:
        return norm(self.between(a, b)) - target

    def jacobian(self, a: MateGeometry, b: MateGeometry, shift: Array, swing: Array) -> Array:
        return dot(unit(self.between(a, b))[:, None], shift)


class PointAxisDistance(PointDistance):
    """The second origin is a distance from the first axis."""

    def between(self, a: MateGeometry, b: MateGeometry) -> Array:
        return across(b.origin - a.origin, a.direction)


class Crossing(Condition):
    """Two axes that are not parallel pass each other at a distance, on the side `sense`."""

    sees_direction = True

    def residual(self, a: MateGeometry, b: MateGeometry, target: Array) -> Array:
        return dot(b.origin - a.origin, unit(cross(a.direction, b.direction))) - self.sense * target

    def jacobian(self, a: MateGeometry, b: MateGeometry, shift: Array, swing: Array) -> Array:
        common = cross(a.direction, b.direction)
        normal = unit(common)
        lever = cross(across(b.origin - a.origin, normal), a.direction) / (norm(common) + _TINY)
        return dot(normal[:, None], shift) + dot(lever[:, None], swing)
