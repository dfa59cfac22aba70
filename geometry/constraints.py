"""Checks what `Assembly.solve` leaves unsaid: constraints not met, and freedoms left open.

CadQuery minimises a sum of squares, so on conflicting constraints it splits the difference and
reports success, and a freedom that nothing holds drifts by degrees.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from OCP.gp import gp_Extrinsic_XYZ, gp_Quaternion, gp_Trsf

from cqtol.analysis.arrays import Array, across, norm
from cqtol.geometry.kernel import cq
from cqtol.geometry.shapes import location_of, placement

Frame = tuple[Array, Array]

_LENGTH_MISS = 1e-5
_ANGLE_MISS = 1e-6
_STEP = 1e-6
# How far open freedoms are moved to see what follows them, in radians or as a share of the size.
# It is finite, since the solver often leaves a part just where a measure is stationary.
_NUDGE = 0.01


@dataclass(frozen=True)
class _Condition:
    """One of the simple constraints that CadQuery splits a constraint into."""

    constraint: int
    parts: tuple[str, ...]
    angular: bool
    residual: Callable[..., Array]


class Solved:
    """An assembly as `solve` has just left it."""

    def __init__(self, assembly: cq.Assembly) -> None:
        self._conditions = [
            _Condition(index, each.objects, *_residual(kind, markers, value))
            for index, each in enumerate(assembly.constraints)
            if each.kind != "Fixed"
            for markers, kind, value in each.toPODs()
        ]
        names = dict.fromkeys(name for each in assembly.constraints for name in each.objects)
        # The solver leaves the root where it is, and places the others relative to it.
        self._locations = {
            name: cq.Location() if name == assembly.name else assembly.objects[name].loc
            for name in names
        }
        self._frames = {name: placement(loc) for name, loc in self._locations.items()}
        self._movable = [name for name in names if name not in _locked(assembly)]
        self._assembly = assembly

    def misses(self) -> dict[int, str]:
        """By how much each unmet constraint is missed, by its index in the assembly."""
        missed = {}
        for condition in self._conditions:
            size = float(norm(condition.residual(*(self._frames[p] for p in condition.parts))))
            if not condition.angular and size > _LENGTH_MISS:
                missed[condition.constraint] = f"{size:.3g}"
            elif condition.angular and size > _ANGLE_MISS:
                missed.setdefault(condition.constraint, f"{math.degrees(size):.3g}°")
        return missed

    def nudged(self) -> dict[str, tuple[cq.Location, cq.Location]]:
        """For each part with an open freedom: its location, and one moved along the freedoms."""
        size = self._assembly.toCompound().BoundingBox().DiagonalLength
        count = 6 * len(self._movable)
        if not count:
            return {}
        steps = _STEP * np.eye(count)
        jacobian = np.column_stack(
            [self._residuals(step, size) - self._residuals(-step, size) for step in steps]
        ) / (2 * _STEP)
        _, singular, directions = np.linalg.svd(jacobian)
        free = directions[np.count_nonzero(singular > 1e-5) :]
        mixture = _NUDGE * np.random.default_rng(0).uniform(0.5, 1, len(free)) @ free
        met, inverse = self._residuals(0 * mixture, size), np.linalg.pinv(jacobian, rcond=1e-6)
        for _ in range(12):  # back on to the constraints, which a straight move leaves
            mixture = mixture - inverse @ (self._residuals(mixture, size) - met)
        frames = self._moved(mixture, size)
        return {
            name: (self._locations[name], location_of(*frames[name]))
            for name, twist in zip(self._movable, mixture.reshape(-1, 6), strict=True)
            if norm(twist) > 1e-6
        }

    def _moved(self, twists: Array, size: float) -> dict[str, Frame]:
        from scipy.spatial.transform import Rotation

        frames = dict(self._frames)
        for name, twist in zip(self._movable, twists.reshape(-1, 6), strict=True):
            if twist.any():
                rotation, translation = frames[name]
                turn = Rotation.from_rotvec(twist[3:]).as_matrix()
                frames[name] = turn @ rotation, translation + size * twist[:3]
        return frames

    def _residuals(self, twists: Array, size: float) -> Array:
        frames = self._moved(twists, size)
        rows = [
            each.residual(*(frames[part] for part in each.parts)) / (1 if each.angular else size)
            for each in self._conditions
        ]
        return np.concatenate([np.zeros(1), *rows])


@contextmanager
def relocated(
    assembly: cq.Assembly, moves: Sequence[tuple[cq.Location, cq.Location]]
) -> Iterator[None]:
    """Swap locations throughout an assembly for a while.

    `add` copies a solved sub-assembly but shares its `Location` objects, which identify the parts.
    """
    new = {id(old): moved for old, moved in moves}
    swapped = [(node, node.loc) for _, node in assembly.traverse() if id(node.loc) in new]
    for node, old in swapped:
        node.loc = new[id(old)]
    try:
        yield
    finally:
        for node, old in swapped:
            node.loc = old


def _locked(assembly: cq.Assembly) -> set[str]:
    """The parts that the solver holds still, by its own rule."""
    constraints = assembly.constraints
    locked = {
        name
        for each in constraints
        for name in each.objects
        if each.kind == "Fixed" or name == assembly.name
    }
    alone = {each.objects[0] for each in constraints if len(each.objects) == 1}
    firsts = [each.objects[0] for each in constraints if each.objects[0] not in alone]
    return locked or {(firsts or constraints[0].objects)[0]}


def _residual(kind: str, markers: Any, value: Any) -> tuple[bool, Callable[..., Array]]:
    """Whether a condition is an angle, and its residual as a function of the parts' frames."""

    def point(frame: Frame, marker: Any) -> Array:
        return frame[0] @ marker.Coord() + frame[1]

    def direction(frame: Frame, marker: Any) -> Array:
        return frame[0] @ marker.Coord()

    def length(offset: Array) -> Array:
        return np.array([norm(offset) - abs(value)]) if value else offset

    def axis(first: Frame, second: Frame) -> Array:
        one, other = direction(first, markers[0]), direction(second, markers[1])
        angle = math.pi if value is None else value
        if abs(math.sin(angle)) < 1e-12:
            return one - math.cos(angle) * other
        return np.array([(one @ other - math.cos(angle)) / math.sin(angle)])

    def offset(first: Frame, second: Frame) -> Array:
        return point(first, markers[0]) - point(second, markers[1].Location())

    match kind:
        case "Axis":
            return True, axis
        case "Point":
            return False, lambda a, b: length(point(a, markers[0]) - point(b, markers[1]))
        case "PointInPlane":
            normal = markers[1].Axis().Direction()
            return False, lambda a, b: np.array(
                [offset(a, b) @ direction(b, normal) - (value or 0)]
            )
        case "PointOnLine":
            line = markers[1].Direction()
            return False, lambda a, b: length(across(offset(a, b), direction(b, line)))
        case "FixedPoint":
            return False, lambda a: point(a, markers[0]) - value
        case "FixedAxis":
            return True, lambda a: direction(a, markers[0]) - value / norm(np.array(value))
    turn, transform = gp_Quaternion(), gp_Trsf()
    turn.SetEulerAngles(gp_Extrinsic_XYZ, *value)
    transform.SetRotation(turn)
    wanted = placement(cq.Location(transform))[0]
    return True, lambda a: (a[0] - wanted).ravel() / math.sqrt(2)
