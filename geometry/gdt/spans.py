"""What a `between` or `size` dimension spans on the nominal part, and what it measures there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cqtol.analysis.arrays import Array, across, norm, parallel, unit
from cqtol.analysis.errors import InputError
from cqtol.geometry.brep import feature_of, merged
from cqtol.geometry.features import Kind
from cqtol.geometry.gdt.callouts import FaceDimension
from cqtol.geometry.gdt.picking import axes_of, flat_of, width_of
from cqtol.geometry.gdt.subjects import TOUCHING, Axis, Flat, GeometricFeature, Sphere, overlap
from cqtol.geometry.kernel import cq
from cqtol.geometry.query import Query
from cqtol.geometry.selection import select
from cqtol.geometry.shapes import Part, shape_of

_SQUARE = 1e-6


@dataclass(frozen=True, eq=False)
class Span:
    """One variable of a face dimension, in its part's coordinates.

    ends       the held feature and the moved one; or the faces of a diameter
    nominal    what it measures on the solid
    direction  in which the second end moves to lengthen it, or about which it turns to widen it
    pivot      a point on that axis of turning, for an angle
    centred    whether both ends move, as those of a slot do
    """

    declared: FaceDimension
    name: str
    ends: tuple[GeometricFeature, ...]
    nominal: float
    direction: Array = field(default_factory=lambda: np.zeros(3))
    pivot: Array | None = None
    centred: bool = False

    @property
    def angular(self) -> bool:
        return self.pivot is not None

    @property
    def is_diameter(self) -> bool:
        return not self.direction.any()

    @property
    def supplement(self) -> "Span":
        """The same angle, measured on its other side."""
        return replace(self, nominal=180 - self.nominal, direction=-self.direction)


def spans_of(part: Part, declared: FaceDimension) -> list[Span]:
    """One span, but for a size that is on several holes or pins."""
    queries = declared.queries
    if not declared.is_size:
        return [_between(declared, *_ends(part, queries))]
    if len(queries) == 1:
        return _diameters(part, declared)
    width = width_of(part, queries)
    if width is None:
        raise InputError(
            "a size between two features is that of a slot or a tab: two flat faces that are "
            "parallel and look opposite ways. For any others, use `between`"
        )
    return [replace(_between(declared, *width.sides), centred=True)]


def _diameters(part: Part, declared: FaceDimension) -> list[Span]:
    (query,), name = declared.queries, declared.name
    entities = select(part, query)
    whole = merged(entities)
    if whole and whole.kind is Kind.SPHERE:
        ball = Sphere(query, [each for each in entities if isinstance(each, cq.Face)])
        return [Span(declared, name, (ball,), 2 * ball.radius)]
    if whole and whole.kind not in (Kind.CYLINDER, Kind.CIRCLE) and not query.whole_part:
        raise InputError(
            f"'{query}' is {whole.what}, which has no diameter. Give a hole, a pin or a ball, or "
            "the two sides of a slot or a tab"
        )
    axes = axes_of(part, query)
    if len(sizes := sorted({round(2 * each.radius, 6) for each in axes})) > 1:
        raise InputError(
            f"'{query}' picks features of several sizes ({', '.join(f'⌀{s:g}' for s in sizes[:8])})"
            f"; narrow it, as with diameter({sizes[0]:g})"
        )
    if len(axes) == 1 or (whole and not query.whole_part):  # a groove may interrupt one bore
        return [Span(declared, name, tuple(axes), 2 * axes[0].radius)]
    return [
        Span(declared, f"{name}.{number}", (axis,), 2 * axis.radius)
        for number, axis in enumerate(axes, start=1)
    ]


def _ends(part: Part, queries: Sequence[Query]) -> list[GeometricFeature]:
    found = [_end(part, query) for query in queries]
    others = [each for each in found if each]
    if not others:
        raise InputError("it is between two straight edges; name the faces that they bound")
    ends = [own or _bounded_by(part, q, others[0]) for own, q in zip(found, queries, strict=True)]
    if overlap(*ends):
        raise InputError(f"'{queries[0]}' and '{queries[1]}' are the same feature")
    return ends


def _end(part: Part, query: Query) -> GeometricFeature | None:
    """None for a straight edge, which stands for one of its faces."""
    entities = select(part, query)
    whole = merged(entities)
    if whole is None:
        raise InputError(
            f"'{query}' is ambiguous: it matches {len(entities)} different features; pick one by "
            "near(x, y, z)"
        )
    if whole.kind is Kind.PLANE:
        return flat_of(part, [query])
    if whole.kind is Kind.LINE and not whole.stands_for:
        return None
    if whole.kind not in (Kind.CYLINDER, Kind.CIRCLE, Kind.LINE):
        raise InputError(f"'{query}' is {whole.what}; give a flat face, a hole or a pin")
    first, *others = axes_of(part, query)
    if others and whole.kind is Kind.CYLINDER:  # a groove or a fork interrupts it
        return Axis(shape_of(part), query, [f for each in (first, *others) for f in each.faces])
    return first


def _bounded_by(part: Part, query: Query, other: GeometricFeature) -> Flat:
    """Of a straight edge's flat faces, the one that lies parallel to another feature."""
    shape, edges = shape_of(part), set(select(part, query))
    for face in shape.Faces():
        if face.geomType() == "PLANE" and edges.intersection(face.Edges()):
            normal = feature_of(face).direction[0]
            square = abs(normal @ other.direction) < _SQUARE
            if square if isinstance(other, Axis) else parallel(normal, other.direction):
                return Flat(shape, [query], [face])
    raise InputError(f"'{query}' bounds no flat face that is parallel to the other feature")


def _between(declared: FaceDimension, first: GeometricFeature, second: GeometricFeature) -> Span:
    offset, aligned = second.centre - first.centre, parallel(first.direction, second.direction)
    flats = [each for each in (first, second) if isinstance(each, Flat)]
    common = np.cross(first.direction, second.direction)
    if len(flats) == 1 and aligned:
        raise InputError(
            "the axis is square to the face, so nothing lies between them. For its tilt, use a "
            "perpendicularity callout"
        )
    if aligned:
        way = flats[0].direction if flats else across(offset, first.direction)
        if norm(way) < TOUCHING:
            raise InputError("the two are on one axis; use a coaxiality or a position callout")
    elif len(flats) == 1 and abs(first.direction @ second.direction) < _SQUARE:
        way = flats[0].direction
    elif not flats and abs(offset @ unit(common)) > TOUCHING and not declared.angular:
        way = common
    else:
        return _angle(declared, first, second)
    if declared.angular:
        raise InputError("its tolerance is an angle, but the two are parallel; use parallelism")
    length = float(offset @ unit(way))
    way = unit(way) * (-1 if length < -TOUCHING else 1)
    return Span(declared, declared.name, (first, second), abs(length), way)


def _angle(declared: FaceDimension, first: GeometricFeature, second: GeometricFeature) -> Span:
    """The included angle of two faces, or the acute one where there is an axis."""
    axis = unit(np.cross(first.direction, second.direction))
    apart = math.degrees(math.acos(np.clip(first.direction @ second.direction, -1, 1)))
    flats = isinstance(first, Flat) + isinstance(second, Flat)
    signed = {2: apart - 180, 1: apart - 90, 0: apart if apart <= 90 else apart - 180}[flats]
    ends, way = (first, second), math.copysign(1, signed) * axis
    return Span(declared, declared.name, ends, round(abs(signed), 9), way, _pivot(first, second))


def _pivot(first: GeometricFeature, second: GeometricFeature) -> Array:
    """The edge where two faces meet, or else the middle of the second."""
    edges = {edge for face in first.faces for edge in face.Edges() if edge.geomType() == "LINE"}
    shared = [edge for face in second.faces for edge in face.Edges() if edge in edges]
    return feature_of(shared[0]).origin[0] if shared else second.centre
