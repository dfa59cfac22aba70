"""Finds faces that lie against or opposite each other, and pins that stand in holes."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepExtrema import BRepExtrema_DistShapeShape

from cqtol.analysis.arrays import Array, across, norm, unit
from cqtol.geometry.bodies import Body, Face
from cqtol.geometry.features import Kind
from cqtol.geometry.kernel import cq

TOUCHING = 1e-5

_PARALLEL = 1e-6
_MOST_TRIED_A_PAIR = 40
# A hole may be larger than its pin by this share of its diameter, and smaller by this.
_LOOSEST, _TIGHTEST = 0.35, 0.25


@dataclass(frozen=True)
class Pair:
    """Two faces with a clearance between them, which for a pin in a hole is radial.

    `overlap` is the length of a square as large as what they share.
    """

    first: Face
    second: Face
    clearance: float
    overlap: float


def nearby(bodies: Sequence[Body], reach: float) -> Iterator[tuple[Body, Body]]:
    for first, second in itertools.combinations(bodies, 2):
        if np.all(np.maximum(first.box[0] - second.box[1], second.box[0] - first.box[1]) <= reach):
            yield first, second


def parallel_flats(
    first: Body, second: Body, low: float, high: float, opposed: bool = True
) -> list[Pair]:
    """Those from `low` to `high` apart whose boxes overlap as seen along their normal, the widest
    overlap first. They look opposite ways if `opposed`, and else the same way."""
    (origins, normals, corners), (others, other_normals, other_corners) = (
        each.flat_arrays for each in (first, second)
    )
    gaps = normals @ others.T - np.sum(normals * origins, axis=1)[:, None]
    cosines = normals @ other_normals.T * (-1 if opposed else 1)
    facing = (cosines > 1 - _PARALLEL**2) & (low <= gaps) & (gaps <= high)
    rows, columns = np.nonzero(np.triu(facing) if first is second else facing)
    shared = _shared_lengths(normals[rows], corners[rows], other_corners[columns])
    wide = np.flatnonzero(shared.min(axis=1, initial=np.inf) > 100 * TOUCHING)
    overlaps = np.sqrt(shared[wide].prod(axis=1))
    return [
        Pair(
            first.flats[rows[k]],
            second.flats[columns[k]],
            float(gaps[rows[k], columns[k]]),
            overlap,
        )
        for overlap, k in sorted(zip(overlaps, wide, strict=True), key=lambda x: -round(x[0], 6))
    ]


def _shared_lengths(normals: Array, corners: Array, others: Array) -> Array:
    """n × 2: how far two boxes overlap along two directions in each plane."""
    first = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    axes = np.stack([first, np.cross(normals, first)], axis=2)
    own, other = corners @ axes, others @ axes
    return np.minimum(own.max(axis=1), other.max(axis=1)) - np.maximum(
        own.min(axis=1), other.min(axis=1)
    )


def facing(
    first: Body, second: Body, low: float, high: float, every: bool = False
) -> Iterator[Pair]:
    """The opposed flats that really overlap: `every` pair, or one for each two planes."""
    planes = set()
    for pair in parallel_flats(first, second, low, high)[:_MOST_TRIED_A_PAIR]:
        normal, origin = pair.first.feature.direction[0], pair.first.feature.origin[0]
        key = tuple(np.round([*normal, normal @ origin, pair.clearance], 5) + 0.0)
        if (every or key not in planes) and (area := shared_area(pair)) > TOUCHING:
            planes.add(key)
            yield Pair(pair.first, pair.second, pair.clearance, area**0.5)


def interpenetrate(first: Body, second: Body) -> bool:
    """Whether they take up the same space, as variants do that are all drawn at the origin."""
    for pair in parallel_flats(first, second, -TOUCHING, TOUCHING, opposed=False)[:3]:
        smaller = min(each.feature.length[0] for each in (pair.first, pair.second))
        if shared_area(pair) > 0.2 * smaller**2:
            return True
    return first.runs_into(second) or second.runs_into(first)


def shared_area(pair: Pair) -> float:
    """Of two flats, as seen along their normal."""
    back = cq.Vector(*(-pair.clearance * pair.first.feature.direction[0]))
    try:
        return pair.first.shape.copy().intersect(pair.second.shape.translate(back)).Area()
    except Exception:  # noqa: BLE001 (the kernel's errors share no other base)
        return 0.0


def pins_in_holes(first: Body, second: Body) -> Iterator[Pair]:
    """The pin comes first. It lies along its hole, engages it, and all but fills it."""
    for one, other in ((first, second), (second, first)):
        holes = [each for each in other.rounds if each.feature.inside]
        rows = np.reshape([each.feature.numbers() for each in holes], (-1, 8))
        for pin in (each for each in one.rounds if not each.feature.inside):
            centre, axis, radius, length = np.split(pin.feature.numbers()[0], [3, 6, 7])
            offsets, play = rows[:, :3] - centre, rows[:, 6] - radius
            aside = norm(across(offsets, axis))
            engaged = np.minimum((rows[:, 7] + length) / 2 - np.abs(offsets @ axis), length)
            engaged = np.minimum(engaged, rows[:, 7])
            fits = (-_TIGHTEST * radius < play) & (play < _LOOSEST * rows[:, 6])
            along = (norm(np.cross(rows[:, 3:6], axis)) < 1e-4) & (aside < np.abs(play) + 1e-4)
            for index in np.flatnonzero(fits & along & (engaged > TOUCHING)):
                overlap = float(np.sqrt(engaged[index] * pin.diameter * np.pi))
                yield Pair(pin, holes[index], float(play[index] - aside[index]), overlap)


def tangents(first: Body, second: Body) -> Iterator[tuple[str, Pair]]:
    """Curved faces that are `tangent`, and faces of which one rests an `edge` on the other.

    Faces that only meet at their borders, or that cross, bear nothing.
    """
    own, other = first.face_boxes[:, None], second.face_boxes[None]
    apart = np.maximum(own[:, :, 0] - other[:, :, 1], other[:, :, 0] - own[:, :, 1]).max(axis=2)
    pairs = [
        (first.face(first.faces[row]), second.face(second.faces[column]))
        for row, column in np.argwhere(apart <= TOUCHING)[: _MOST_TRIED_A_PAIR**2]
    ]
    pairs.sort(key=lambda pair: all(each.feature.kind is Kind.PLANE for each in pair))
    for pair in pairs[:_MOST_TRIED_A_PAIR]:
        if kind := _how_they_touch(*(each.shape for each in pair)):
            yield kind, Pair(*pair, 0.0, 0.0)


def _how_they_touch(first: cq.Shape, second: cq.Shape) -> str | None:
    nearest = BRepExtrema_DistShapeShape(first.wrapped, second.wrapped)
    if not nearest.IsDone() or nearest.Value() > TOUCHING:
        return None
    faces = [*first.Faces(), *second.Faces()]
    points = [cq.Vector(nearest.PointOnShape1(n + 1)) for n in range(nearest.NbSolution())]
    # A line of contact is given by its ends, which lie on borders even if the rest does not.
    middle = cq.Vertex.makeVertex(*(sum(points, cq.Vector()) / len(points)).toTuple())
    along = all(middle.distance(each) < TOUCHING for each in faces)
    vertex = middle if along else cq.Vertex.makeVertex(*points[0].toTuple())
    borders = sum(any(vertex.distance(e) < TOUCHING for e in _borders(face)) for face in faces)
    with suppress(Exception):  # a cone has no normal at its tip
        normals = [each.normalAt(vertex.Center()) for each in faces]
        curved = any(each.geomType() != "PLANE" for each in faces)
        if curved and borders < 2 and normals[0].dot(normals[1]) < _PARALLEL - 1:
            return "tangent"
    return "edge" if borders == 1 else None


def _borders(face: cq.Face) -> list[cq.Edge]:
    """Not the seam of a face that goes all the way round."""
    return [e for e in face.Edges() if not BRep_Tool.IsClosed_s(e.wrapped, face.wrapped)]


def contacts(bodies: Sequence[Body]) -> Iterator[tuple[str, Pair]]:
    """`planar` for flats that touch, and `concentric` for a pin in a hole."""
    for first, second in nearby(bodies, TOUCHING):
        yield from (("planar", pair) for pair in facing(first, second, -TOUCHING, TOUCHING))
        yield from (("concentric", pair) for pair in pins_in_holes(first, second))
