"""Finds the parts that each `per_part` parameter shapes, and gives each a draw of its own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cqtol.analysis.arrays import Array, norm
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import CqtolError, InputError, ModelError, located
from cqtol.analysis.inputs import Inputs
from cqtol.evaluation.assembly.model import AssemblyModel
from cqtol.evaluation.scene import Points
from cqtol.geometry.kernel import cq
from cqtol.geometry.mesh import centre_of, same_shape, signature
from cqtol.geometry.placed import Placed, PlacedParts
from cqtol.geometry.shapes import placement, shape_of, tight_bounds
from cqtol.geometry.touching import parts_in_play

# Shares of its σ by which a parameter is changed, until the model builds.
_STEPS = (2.0, -2.0, 0.04)
_MOVED = 1e-6
_MOST_PIECES = 200


@dataclass(frozen=True)
class Shaping:
    """The `parts` whose shape follows a parameter, and how far the model `moves` others with it."""

    parts: list[str]
    moves: dict[str, Array]


class Shaper:
    """Rebuilds with one parameter changed. A part is split if that shapes several of its solids.

    Args:
        named: the parts that the study names.
    """

    def __init__(self, model: AssemblyModel, points: Points, named: Collection[str]) -> None:
        self._model, self._points = model, points
        self._placed = model.parts(points, 1).solids(0)
        self._parts = parts_in_play(self._placed, named)
        self._signatures: dict[tuple[int, int | None], Array] = {}

    def shapings(self, dimensions: Sequence[Dimension]) -> dict[str, Shaping]:
        rebuilt = {each.name: self._rebuilt(each) for each in dimensions}
        for part in self._parts:
            if any(len(self._reshaped_solids(part, each)) > 1 for each in rebuilt.values()):
                self._model.split(part.name)
        return {name: self._shaping(each) for name, each in rebuilt.items()}

    def _rebuilt(self, dimension: Dimension) -> PlacedParts:
        name, spread = dimension.name, min(dimension.std, dimension.half_band)
        for step in _STEPS:
            points = {**self._points, name: self._points[name] + step * spread}
            try:
                return self._model.parts(points, 1).solids(0)
            except ModelError as error:
                failure = error
        raise ModelError(f"with {name} changed, to see which parts it shapes: {failure}")

    def _reshaped(self, part: Placed, now: Placed, number: int | None = None) -> bool:
        """Whether a part, or one of its solids, has another shape. Where it lies does not count."""
        shapes = [shape_of(each.part) for each in (part, now)]
        if number is not None:
            shapes = [each.Solids()[number] for each in shapes]
        key = id(part.part), number
        if key not in self._signatures:
            self._signatures[key] = signature(shapes[0])
        return part.part is not now.part and not same_shape(
            self._signatures[key], signature(shapes[1])
        )

    def _reshaped_solids(self, part: Placed, rebuilt: PlacedParts) -> list[int]:
        count = len(shape_of(part.part).Solids())
        now = _found(rebuilt, part.name) if 1 < count <= _MOST_PIECES else None
        if now is None or len(shape_of(now.part).Solids()) != count:
            return []
        return [number for number in range(count) if self._reshaped(part, now, number)]

    def _shaping(self, rebuilt: PlacedParts) -> Shaping:
        shaped: list[str] = []
        moves: dict[str, Array] = {}
        for part in self._parts:
            now, pieces = _found(rebuilt, part.name), self._placed.pieces(part)
            if now is None or (pieces[1:] and len(shape_of(now.part).Solids()) != len(pieces)):
                shaped += [each.name for each in pieces]
                continue
            for number, piece in enumerate(pieces):
                shape = now.shape.Solids()[number] if pieces[1:] else now.shape
                if self._reshaped(part, now, number if pieces[1:] else None):
                    shaped.append(piece.name)
                    move = placement(now.location)[1] - placement(part.location)[1]
                    move = move if norm(move) > _MOVED else _bodily(piece.shape, shape)
                else:
                    move = centre_of(shape) - centre_of(piece.shape)
                moves |= {piece.name: move} if norm(move) > _MOVED else {}
        return Shaping(shaped, moves)


def _bodily(before: cq.Shape, after: cq.Shape) -> Array:
    """How far a shape that also changes has been moved: as far as both its ends go one way."""
    ends = tight_bounds(after) - tight_bounds(before)
    least = np.abs(ends).min(axis=0)
    return np.where((ends[0] * ends[1] > 0) & (least > _MOVED), np.sign(ends[0]) * least, 0.0)


def _found(placed: PlacedParts, name: str) -> Placed | None:
    try:
        return placed.find(name)
    except CqtolError:
        return None


def draws_of(dimension: Dimension, parts: Sequence[str]) -> dict[str, Dimension]:
    """By part. One part alone keeps the dimension's name."""
    if len(parts) == 1:
        return {parts[0]: dimension}
    return {part: dimension.draw(f"{dimension.name} of {part}") for part in parts}


def with_draws(
    inputs: Inputs, draws: Mapping[str, Sequence[Dimension]], shared: Collection[str]
) -> Inputs:
    """The inputs with some dimensions replaced by their draws.

    Args:
        shared: the dimensions that formulas or mates use.
    """
    correlated = {name for each in inputs.correlations for name in each.dimensions}
    for name, own in draws.items():
        with located(f"dimension {name!r}"):
            if own[1:] and name in shared:
                raise InputError(
                    f"it has {len(own)} draws, so a formula or a mate cannot use it as one number. "
                    "Measure it on each part, and use those characteristics"
                )
            if own[1:] and name in correlated:
                raise InputError(f"it has {len(own)} independent draws, so it takes no correlation")
    dimensions = [own for each in inputs.dimensions for own in draws.get(each.name, [each])]
    names = [each.name for each in dimensions]
    if len(set(names)) < len(names):
        clash = next(name for name in names if names.count(name) > 1)
        raise InputError(f"a draw needs the name {clash!r}, which a dimension has; rename that")
    return replace(inputs, dimensions=tuple(dimensions))
