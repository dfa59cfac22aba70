"""Each solid of an assembly as its flat and round faces, where the assembly puts them."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.geometry.brep import merged
from cqtol.geometry.cylinders import goes_round, on_one_cylinder
from cqtol.geometry.features import Feature, Kind
from cqtol.geometry.kernel import cq
from cqtol.geometry.naming import Namer, point_on
from cqtol.geometry.placed import Placed
from cqtol.geometry.query import Query
from cqtol.geometry.shapes import placement, shape_of

_MOST_FLATS = 250
_POINTS_TRIED = 12
_MOST_SOLIDS_A_PART = 12
# Half a bore still holds a shaft, as in a split bearing or a clip. A fillet covers a quarter.
_LEAST_COVER = 0.45


@dataclass(frozen=True)
class Face:
    """A flat face, or a cylinder with its pieces joined. `index` is the face's in its part."""

    body: "Body"
    index: int
    feature: Feature

    @property
    def shape(self) -> cq.Shape:
        return self.body.namer.shapes[self.index].moved(self.body.part.location)

    @property
    def query(self) -> Query | None:
        found = self.body.namer.query(self.index)
        return found and replace(found, part=self.body.part.name)

    @property
    def diameter(self) -> float:
        return 2 * float(self.feature.radius[0])


@dataclass(frozen=True, eq=False)
class Body:
    """One solid of a part. `faces` are the numbers that its faces have in the part's `namer`."""

    part: Placed
    solid: cq.Solid
    namer: Namer
    faces: Sequence[int]

    def _placed(self, feature: Feature) -> Feature:
        return feature.moved(*placement(self.part.location))

    def face(self, index: int) -> Face:
        return Face(self, index, self._placed(self.namer.features[index]))

    @cached_property
    def flats(self) -> list[Face]:
        """The largest first."""
        features = self.namer.features
        own = [index for index in self.faces if features[index].kind is Kind.PLANE]
        own.sort(key=lambda index: -round(features[index].length[0], 6))
        return [self.face(index) for index in own[:_MOST_FLATS]]

    @cached_property
    def rounds(self) -> list[Face]:
        namer = self.namer
        own = {namer.shapes[i]: i for i in self.faces if namer.features[i].kind is Kind.CYLINDER}
        return [
            Face(self, own[group[0]], self._placed(feature))
            for group in on_one_cylinder([each for each in own if isinstance(each, cq.Face)])
            if (feature := merged(group)) and goes_round(group, feature, _LEAST_COVER)
        ]

    @cached_property
    def flat_arrays(self) -> tuple[Array, Array, Array]:
        """The flats' centres, their normals, and the eight corners of a box about each."""
        numbers = np.reshape([each.feature.numbers() for each in self.flats], (-1, 8))
        corners = self._corners(self.namer.boxes[[each.index for each in self.flats]])
        return numbers[:, :3], numbers[:, 3:6], corners

    @cached_property
    def face_boxes(self) -> Array:
        """n × 2 × 3: the low and the high corner of a box about each face."""
        corners = self._corners(self.namer.boxes[list(self.faces)])
        return np.stack([corners.min(axis=1), corners.max(axis=1)], axis=1)

    @cached_property
    def box(self) -> Array:
        return np.array([self.face_boxes[:, 0].min(axis=0), self.face_boxes[:, 1].max(axis=0)])

    @property
    def size(self) -> float:
        return math.dist(*self.box)

    def runs_into(self, other: "Body") -> bool:
        """Whether much of it is inside another."""
        there = other.part.location.inverse * self.part.location
        rotation, translation = placement(there)
        depth = min(self.size, other.size) / 400
        flats = self.flats[:_POINTS_TRIED]
        points = (
            point_on(self.namer.shapes[f.index]) - depth * self.namer.features[f.index].direction[0]
            for f in flats
        )
        inside = sum(
            other.solid.isInside(tuple(rotation @ point + translation)) for point in points
        )
        return inside > 0.25 * len(flats)

    def _corners(self, boxes: Array) -> Array:
        rotation, translation = placement(self.part.location)
        ends = np.array(list(itertools.product((0, 1), repeat=3)))
        return boxes[:, ends, np.arange(3)] @ rotation.T + translation


def namers_of(parts: Sequence[Placed], kind: str = "faces") -> dict[int, Namer]:
    """One for each distinct shape, by the identity of its part."""
    distinct = {id(each.part): each for each in parts}
    return {key: Namer(each.part, Query(each.name, kind=kind)) for key, each in distinct.items()}


def bodies_of(parts: Sequence[Placed], namers: dict[int, Namer]) -> Iterator[Body]:
    """Of a part with very many solids, such as lettering, only the largest."""
    for part in parts:
        namer = namers[id(part.part)]
        numbers = {face: index for index, face in enumerate(namer.shapes)}
        solids = shape_of(part.part).Solids()
        bodies = [
            Body(part, each, namer, [numbers[face] for face in each.Faces()]) for each in solids
        ]
        bodies = sorted(
            (each for each in bodies if each.faces), key=lambda each: -round(each.size, 6)
        )
        yield from bodies[:_MOST_SOLIDS_A_PART]
