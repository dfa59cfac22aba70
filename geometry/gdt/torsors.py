"""Small displacements, as linear functions of the zones' variables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cqtol.analysis.arrays import Array, across, unit
from cqtol.geometry.features import Feature

AXES = "xyz"


@dataclass(frozen=True, eq=False)
class Torsor:
    """How far a unit of each variable moves a point, and turns what is there: 3 × k each."""

    names: tuple[str, ...] = ()
    moves: Array = field(default_factory=lambda: np.zeros((3, 0)))
    turns: Array = field(default_factory=lambda: np.zeros((3, 0)))

    @staticmethod
    def sliding(names: tuple[str, ...], directions: Array) -> "Torsor":
        """Each variable moves the point along one of k × 3 directions."""
        return Torsor(names, directions.T, np.zeros_like(directions.T))

    @staticmethod
    def turning(names: tuple[str, ...], axes: Array) -> "Torsor":
        return Torsor(names, np.zeros_like(axes.T), axes.T)

    def __bool__(self) -> bool:
        return bool(self.moves.any() or self.turns.any())

    def __add__(self, other: "Torsor") -> "Torsor":
        """Both displacements. A variable may appear twice."""
        moves, turns = np.hstack([self.moves, other.moves]), np.hstack([self.turns, other.turns])
        return Torsor(self.names + other.names, moves, turns)

    def at(self, lever: Array) -> "Torsor":
        """The same rigid displacement, of a point that is `lever` away."""
        return replace(self, moves=self.moves + np.cross(self.turns.T, lever).T)

    def mapped(self, moves: Array | float, turns: Array | float) -> "Torsor":
        """With its moves and its turns each multiplied by a 3 × 3 matrix or a number."""
        return Torsor(self.names, np.dot(moves, self.moves), np.dot(turns, self.turns))

    def of(self, points: Mapping[str, Array]) -> tuple[Array, Array]:
        """The n × 3 moves and turns. n is 1 if there are no variables."""
        if not self.names:
            return np.zeros((1, 3)), np.zeros((1, 3))
        values = np.column_stack([points[name] for name in self.names])
        return values @ self.moves.T, values @ self.turns.T

    def displaced(self, feature: Feature, points: Mapping[str, Array]) -> Feature:
        """A turn is taken as a slope, so that the ends of a feature move in proportion to it."""
        if not self:
            return feature
        moves, turns = self.of(points)
        direction = feature.direction
        if self.turns.any():
            direction = unit(direction + np.cross(turns, direction))
        return replace(feature, origin=feature.origin + moves, direction=direction)


def sides_of(direction: Array) -> tuple[tuple[str, ...], Array]:
    """The two of the part's axes that best cross a direction, and 2 × 3 of them made square."""
    chosen = np.delete(np.arange(3), np.abs(direction).round(9).argmax())
    first, second = across(np.eye(3)[chosen], direction)
    second = across(second, unit(first))
    return tuple(AXES[index] for index in chosen), unit(np.array([first, second]))
