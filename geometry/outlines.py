"""Cheap numbers that show whether a rebuild has reshaped a solid, and where it rests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepGProp import BRepGProp
from OCP.GProp import GProp_GProps
from OCP.TopAbs import TopAbs_REVERSED

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import ModelError
from cqtol.geometry.features import Feature
from cqtol.geometry.kernel import cq
from cqtol.geometry.placed import PlacedParts
from cqtol.geometry.query import Query
from cqtol.geometry.shapes import shape_of

_PARALLEL, _TOUCHING = 1e-9, 1e-5
_MOST_SOLIDS = 12  # more are lettering or the like


class Piece(NamedTuple):
    """A part, or one of its several solids."""

    part: str
    solid: int | None = None

    def __str__(self) -> str:
        return repr(self.part) if self.solid is None else f"solid {self.solid + 1} of {self.part!r}"


class Pieces:
    """Those of one rebuild."""

    def __init__(self, placed: PlacedParts) -> None:
        self._placed = placed
        spare = {n: placed.extras.placed(n) for n in placed.extras.spare}
        self._shown = {each.name: each for each in placed}
        self._parts = spare | self._shown
        self._outlines: dict[tuple[int, int | None], Array] = {}

    def _of(self, part: str) -> list[Piece]:
        count = len(shape_of(self._parts[part].part).Solids()) if part in self._parts else 1
        return (
            [Piece(part, n) for n in range(count)] if 1 < count <= _MOST_SOLIDS else [Piece(part)]
        )

    def finished(self) -> list[Piece]:
        return [piece for each in self._placed.finished() for piece in self._of(each.name)]

    def owner(self, query: Query) -> Piece:
        found = self._placed.find(query.part)
        names = (each.name for each in self._placed if each.part is found.part)
        # A script's variable may hold the very shape that it shows under another name.
        spare = found.name in self._placed.extras.spare and found.name not in self._shown
        part = next(names, found.name) if spare else found.name
        if len(own := self._of(part)) == 1 or query.whole_part:
            return Piece(part)
        picked = self._placed.shape(query)
        faces = set(picked.Faces())
        holders = (each for each in own if faces.intersection(self.shape(each).Faces()))
        return next(holders, None) or min(own, key=lambda each: self.shape(each).distance(picked))

    def shape(self, piece: Piece) -> cq.Shape:
        """Where the assembly puts it."""
        try:
            if piece.solid is not None and piece.part in self._placed.extras.split:
                return self._placed.pieces(self._parts[piece.part])[piece.solid].shape
            whole = self._parts[piece.part].shape
            return whole if piece.solid is None else whole.Solids()[piece.solid]
        except LookupError:
            raise ModelError(f"{piece} is not there") from None

    def outline(self, piece: Piece) -> Array:
        """The length of its edges and their radius of gyration, which no rigid move changes."""
        try:
            key = id(self._parts[piece.part].part), piece.solid
            if key not in self._outlines:
                edges = GProp_GProps()
                BRepGProp.LinearProperties_s(self.shape(piece).wrapped, edges)
                inertia = abs(sum(edges.MatrixOfInertia().Value(k, k) for k in (1, 2, 3)))
                gyration = (inertia / (2 * edges.Mass() or 1.0)) ** 0.5
                self._outlines[key] = np.array([edges.Mass(), gyration])
        except (KeyError, ModelError):
            return np.full(2, np.nan)
        return self._outlines[key]


@dataclass(frozen=True)
class Rest:
    """A flat face of a piece, which another lies against: its `height` along a `direction`, and
    the `side` to which it looks."""

    piece: Piece
    direction: Array
    height: float
    side: float

    @staticmethod
    def between(pieces: Pieces, pair: Sequence[Piece], face: Feature) -> "Rest | None":
        """Of the contacts that are parallel to a face, the one furthest from it."""
        direction = face.direction[0]
        try:
            own, other = (_levels(pieces.shape(each), direction) for each in pair)
        except ModelError:  # a sub-assembly
            return None
        level = np.abs(own[:, None, 0] - other[:, 0]) < _TOUCHING
        own = own[(level & (own[:, None, 1] != other[:, 1])).any(axis=1)]
        if not len(own):
            return None
        height, side = own[np.abs(own[:, 0] - face.origin[0] @ direction).argmax()].tolist()
        return Rest(pair[0], direction, height, side)

    def shift(self, pieces: Pieces) -> Array:
        """How far it has moved in a rebuild."""
        levels = _levels(pieces.shape(self.piece), self.direction)
        moves = levels[levels[:, 1] == self.side, 0] - self.height
        if not len(moves):
            raise ModelError("the parts no longer rest on each other")
        return self.direction * moves[np.abs(moves).argmin()]


def _levels(shape: cq.Shape, direction: Array) -> Array:
    """n × 2: the height of each flat face that is square to a direction, and which way it looks."""
    found = []
    for face in (each for each in shape.Faces() if each.geomType() == "PLANE"):
        frame = BRepAdaptor_Surface(face.wrapped).Plane().Position()
        along = np.array(frame.Direction().Coord()) @ direction
        if abs(along) > 1 - _PARALLEL:
            outward = frame.Direct() != (face.wrapped.Orientation() == TopAbs_REVERSED)
            height = np.array(frame.Location().Coord()) @ direction
            found.append((height, np.sign(along) * (1 if outward else -1)))
    return np.reshape(found, (-1, 2))
