"""The features that callouts are on, and which faces, edges and points go with each.

All is in the coordinates of the nominal part.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import ConvexHull

from cqtol.analysis.arrays import Array, across, along, norm, parallel, square_to
from cqtol.geometry.brep import Entity, coincide, feature_of, merged
from cqtol.geometry.features import Feature, Kind
from cqtol.geometry.kernel import cq
from cqtol.geometry.query import Query

TOUCHING = 1e-6

_DEGREES_A_CHORD = 2.0
_POINTS_A_CURVE = 128

Reader = Callable[[Query], Feature]
"""Reads features, in their parts' coordinates, on one rebuild."""


class Hold(IntEnum):
    """How an entity goes with a toleranced feature."""

    NOT = 0
    CENTRE = 1
    """Only its centre does, as with the end face of a pin."""
    BESIDE = 2
    """It is a chamfer or a fillet of the feature, or lies on its axis or centre plane."""
    ON = 3


class GeometricFeature(ABC):
    """`queries` read it on a rebuild. `inside` is whether it is a hollow, if it has a size."""

    faces: Sequence[cq.Face]
    queries: tuple[Query, ...]
    centre: Array
    direction: Array
    inside: bool | None = None

    @property
    @abstractmethod
    def sensed(self) -> Array:
        """The matrix that keeps the moves which change it, and drops those along it."""

    @abstractmethod
    def hold(self, entity: Entity) -> Hold: ...

    def size(self, read: Reader) -> float:
        raise NotImplementedError

    @property
    def area(self) -> float:
        return sum(face.Area() for face in self.faces)


class Axis(GeometricFeature):
    """A hole or a pin."""

    def __init__(self, shape: cq.Shape, query: Query, faces: Sequence[cq.Face]) -> None:
        feature = merged(faces)
        assert feature
        self._shape, self._feature, self.faces, self.queries = shape, feature, faces, (query,)
        self.centre, self.direction = feature.origin[0], feature.direction[0]
        self.radius, self.half = float(feature.radius[0]), float(feature.length[0]) / 2
        self.inside = feature.inside

    @property
    def sensed(self) -> Array:
        return square_to(self.direction)

    def size(self, read: Reader) -> float:
        return 2 * float(read(self.queries[0]).radius[0])

    def hold(self, entity: Entity) -> Hold:
        if isinstance(entity, cq.Solid | cq.Compound):
            return Hold.NOT
        feature, points = _seen(entity)
        if feature.kind is Kind.PLANE:
            assert isinstance(entity, cq.Face)
            return Hold.CENTRE if all(map(self.hold, entity.outerWire().Edges())) else Hold.NOT
        if feature.kind is Kind.CYLINDER and not self.is_coaxial(feature):
            return Hold.NOT
        alike = feature.kind is not Kind.SPHERE and abs(feature.radius[0] - self.radius) < TOUCHING
        if alike and self.is_coaxial(feature) and self._is_nearest(feature):
            return Hold.ON
        heights, aside = self._heights(points), norm(across(points - self.centre, self.direction))
        if np.all((abs(aside - self.radius) < TOUCHING) & (abs(heights) < self.half + TOUCHING)):
            return Hold.ON
        low, high = self._span
        on_axis = aside.max() < TOUCHING and heights.min() < high and heights.max() > low
        blended = any(_same(feature, each) for each in self._blends)
        return Hold.BESIDE if on_axis or blended else Hold.NOT

    def is_coaxial(self, feature: Feature) -> bool:
        aside = norm(across(feature.origin[0] - self.centre, self.direction))
        return bool(aside < TOUCHING) and parallel(feature.direction[0], self.direction)

    def _heights(self, points: Array) -> Array:
        return (points - self.centre) @ self.direction

    def _is_nearest(self, feature: Feature) -> bool:
        """A tag may lie beyond the finished hole. It is this one's, unless a fork's other lug's."""

        def apart(other: Feature) -> float:
            offset = abs((feature.origin - other.origin)[0] @ self.direction)
            return float(offset - (feature.length + other.length)[0] / 2)

        own = apart(self._feature)
        return own < 0 or all(own <= apart(each) + TOUCHING for each in self._stretches)

    @cached_property
    def _stretches(self) -> list[Feature]:
        faces = (face for face in self._shape.Faces() if face.geomType() == "CYLINDER")
        return [each for each in map(feature_of, faces) if coincide(each, self._feature)]

    @cached_property
    def _blends(self) -> list[Feature]:
        """The features of its chamfers, fillets and point, and of their edges and vertices."""
        faces = (face for face in self._shape.Faces() if face.geomType() in ("CONE", "TORUS"))
        waiting = [face for face in faces if self.is_coaxial(feature_of(face))]
        edges = {edge for face in self.faces for edge in face.Edges()}
        found: list[cq.Shape] = []
        while joined := [face for face in waiting if edges.intersection(face.Edges())]:
            waiting = [face for face in waiting if face not in joined]
            edges.update(edge for face in joined for edge in face.Edges())
            found += [each for f in joined for each in (f, *_real_edges(f), *f.Vertices())]
        return [feature_of(each) for each in found]

    @cached_property
    def _span(self) -> tuple[float, float]:
        heights = [self.half, -self.half, *(self._heights(f.origin)[0] for f in self._blends)]
        return float(min(heights)) - TOUCHING, float(max(heights)) + TOUCHING


class Flat(GeometricFeature):
    """A flat face, or several in one plane."""

    def __init__(self, shape: cq.Shape, queries: Sequence[Query], faces: Sequence[cq.Face]) -> None:
        feature = merged(faces)
        assert feature
        self._shape, self.faces, self.queries = shape, faces, tuple(queries)
        self.centre, self.direction = feature.origin[0], feature.direction[0]

    @property
    def sensed(self) -> Array:
        return along(self.direction)

    def outline(self, directions: Array) -> Array:
        """Its convex hull about its centre, in order, along one or two directions."""
        edges = [edge for face in self.faces for edge in _real_edges(face.outerWire())]
        points = (np.concatenate([_traced(edge) for edge in edges]) - self.centre) @ directions.T
        if len(directions) == 1:
            return np.array([points.min(axis=0), points.max(axis=0)])
        points = np.unique(points.round(9), axis=0)
        return points[ConvexHull(points).vertices]

    def lies_in_plane(self, points: Array) -> bool:
        return bool(np.abs((points - self.centre) @ self.direction).max() < TOUCHING)

    def hold(self, entity: Entity) -> Hold:
        if isinstance(entity, cq.Solid | cq.Compound) or not self.lies_in_plane(_seen(entity)[1]):
            return Hold.NOT
        if isinstance(entity, cq.Face) and entity.geomType() != "PLANE":
            return Hold.NOT
        shape = cq.Vertex.makeVertex(*entity.toTuple()) if isinstance(entity, cq.Vector) else entity
        if touches(shape, self.faces):
            return Hold.ON
        # Construction geometry over a hole in the face, such as the hole's centre.
        filled = [cq.Face.makeFromWires(face.outerWire()) for face in self.faces]
        return Hold.ON if touches(shape, filled) and not touches(shape, [self._shape]) else Hold.NOT


class Width(Flat):
    """The two sides of a slot or a tab, and so their centre plane."""

    def __init__(self, first: Flat, second: Flat) -> None:
        self.sides = first, second
        self.faces = [*first.faces, *second.faces]
        self.queries = first.queries[0], second.queries[0]
        self.centre, self.direction = (first.centre + second.centre) / 2, first.direction
        apart = float((second.centre - first.centre) @ first.direction)
        self.inside, self.radius = apart > 0, abs(apart) / 2

    def size(self, read: Reader) -> float:
        first, second = map(read, self.queries)
        return abs(float((second.origin - first.origin)[0] @ first.direction[0]))

    def hold(self, entity: Entity) -> Hold:
        if held := max(side.hold(entity) for side in self.sides):
            return held
        if isinstance(entity, cq.Solid | cq.Compound):
            return Hold.NOT
        feature, points = _seen(entity)
        if feature.kind in (Kind.CYLINDER, Kind.CIRCLE):  # a slot's round end
            fits = abs(feature.radius[0] - self.radius) < TOUCHING
            ours = fits and self.lies_in_plane(feature.origin)
        else:
            ours = self.lies_in_plane(points)
        shape = cq.Vertex.makeVertex(*entity.toTuple()) if isinstance(entity, cq.Vector) else entity
        reach = self.radius * math.sqrt(2) + TOUCHING
        return Hold.BESIDE if ours and touches(shape, self.faces, reach) else Hold.NOT


class Sphere(GeometricFeature):
    """A ball, or a spherical seat."""

    def __init__(self, query: Query, faces: Sequence[cq.Face]) -> None:
        self._feature, self.faces, self.queries = feature_of(faces[0]), faces, (query,)
        self.centre, self.direction = self._feature.origin[0], np.zeros(3)
        self.radius, self.inside = float(self._feature.radius[0]), self._feature.inside

    @property
    def sensed(self) -> Array:
        return np.eye(3)

    def hold(self, entity: Entity) -> Hold:
        ours = isinstance(entity, cq.Face) and coincide(feature_of(entity), self._feature)
        return Hold.ON if ours else Hold.NOT


def overlap(first: GeometricFeature, second: GeometricFeature) -> bool:
    """Whether they have a face in common."""
    if isinstance(first, Axis) != isinstance(second, Axis):
        return False
    return any(first.hold(face) is Hold.ON for face in second.faces)


def touches(shape: cq.Shape, others: Sequence[cq.Shape], reach: float = TOUCHING) -> bool:
    return any(shape.distance(other) < reach for other in others)


def _seen(entity: Entity) -> tuple[Feature, Array]:
    """An entity's feature, and enough points to tell whether it lies on a plane or a cylinder."""
    if isinstance(entity, cq.Vector):
        return feature_of(entity), np.array([entity.toTuple()])
    return _seen_shape(entity)


# Every hole of a pattern asks about the same entities.
@lru_cache(maxsize=1024)
def _seen_shape(shape: cq.Shape) -> tuple[Feature, Array]:
    points = [point for edge in _real_edges(shape) for point in edge.positions([0, 0.3, 0.7, 1])]
    return feature_of(shape), np.array([point.toTuple() for point in points or [shape.Center()]])


def _real_edges(shape: cq.Shape) -> list[cq.Edge]:
    """The tip of a cone is an edge of no length."""
    return [edge for edge in shape.Edges() if edge.Length() > TOUCHING]


def _traced(edge: cq.Edge) -> Array:
    count = {"LINE": 1}.get(edge.geomType(), _POINTS_A_CURVE)
    if edge.geomType() == "CIRCLE":
        count = math.ceil(round(math.degrees(edge.Length() / edge.radius()) / _DEGREES_A_CHORD, 6))
    return np.array([each.toTuple() for each in edge.positions(np.linspace(0, 1, count + 1))])


def _same(first: Feature, second: Feature) -> bool:
    return first.kind is second.kind and np.allclose(first.numbers(), second.numbers(), 0, TOUCHING)
