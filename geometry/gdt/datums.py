"""A datum reference frame: the freedoms that it leaves, and how it follows displaced datums."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cqtol.analysis.arrays import Array, along, null_space, square_to
from cqtol.geometry.features import Feature, Kind
from cqtol.geometry.gdt.torsors import Torsor

_NEGLIGIBLE = 1e-6

DatumFeatures = Sequence[tuple[Feature, Torsor]]
"""One datum's features, and how each is displaced. A common datum has several."""


@dataclass(frozen=True)
class DatumFrame:
    """`torsor` is the frame's at `origin`. `free` is 6 × f: the moves and turns that are left."""

    origin: Array
    torsor: Torsor
    free: Array

    def torsor_at(self, point: Array) -> Torsor:
        return self.torsor.at(point - self.origin)

    def held_tilts(self, direction: Array, sides: Array) -> Array:
        """The ways, among 2 × 3 `sides`, in which the datums stop a direction from leaning."""
        return _unmoved(sides, np.cross(self.free[3:].T, direction))

    def held_moves(self, directions: Array) -> Array:
        """The ways, among k × 3 `directions`, in which the datums stop a feature from sliding."""
        slides = self.free[:3] @ null_space(self.free[3:])
        return _unmoved(directions, slides.T)


def frame_of(datums: Sequence[DatumFeatures]) -> DatumFrame:
    """Each datum in turn takes what freedoms it can of those that the earlier ones left."""
    origin = np.mean([feature.origin[0] for feature, _ in datums[0]], axis=0)
    names = tuple(name for datum in datums for _, torsor in datum for name in torsor.names)
    twist, free = np.zeros((6, len(names))), np.eye(6)
    for rows, wanted in _conditions(datums, origin, len(names)):
        reduced = rows @ free
        if strongest := np.abs(reduced).max(initial=0) > _NEGLIGIBLE and np.linalg.norm(reduced, 2):
            inverse = np.linalg.pinv(reduced, _NEGLIGIBLE / strongest)
            twist = twist + free @ inverse @ (wanted - rows @ twist)
            free = free @ null_space(reduced)
    twist[np.abs(twist) < 1e-14] = 0
    return DatumFrame(origin, Torsor(names, twist[:3], twist[3:]), free)


def _conditions(
    datums: Sequence[DatumFeatures], origin: Array, count: int
) -> Iterator[tuple[Array, Array]]:
    """Equations, rows·twist = wanted·variables, in order of precedence.

    One feature orients the frame before it locates it. Several pass it through their centres.
    """
    start = 0
    for datum in datums:
        moves, turns = [], []
        for feature, torsor in datum:
            moved, turned = np.zeros((2, 3, count))
            own = slice(start, start := start + len(torsor.names))
            moved[:, own], turned[:, own] = torsor.moves, torsor.turns
            direction = feature.direction[0]
            sensed = along(direction) if feature.kind is Kind.PLANE else square_to(direction)
            levers = np.cross(np.eye(3), feature.origin[0] - origin).T
            moves.append(sensed @ np.hstack([np.eye(3), levers, moved]))
            leans = square_to(direction) * direction.any()
            turns.append(leans @ np.hstack([np.zeros((3, 3)), np.eye(3), turned]))
        for step in (turns, moves) if len(datum) == 1 else (moves, turns):
            table = np.vstack(step)
            yield table[:, :6], table[:, 6:]


def _unmoved(directions: Array, motions: Array) -> Array:
    """The combinations of some directions that none of the motions has any part in."""
    kept = null_space(motions @ directions.T).T @ directions
    if len(kept) == len(directions):
        return directions
    largest = np.take_along_axis(kept, np.abs(kept).round(9).argmax(axis=1)[:, None], axis=1)
    return kept * np.sign(largest)
