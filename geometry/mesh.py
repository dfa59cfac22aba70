"""Shapes as triangles and lines, to be drawn, and as numbers that tell whether one has changed."""

from dataclasses import dataclass

import numpy as np
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from scipy.spatial.distance import cdist

from cqtol.analysis.arrays import Array
from cqtol.geometry.kernel import cq

_POINTS_ON_A_CURVE = 49
_ROWS_AT_ONCE = 512
_ASKEW = np.array([0.8317, 0.4729, 0.2909])


@dataclass(frozen=True)
class Mesh:
    """n × 3 vertices, m × 3 indices of them, and how many of the triangles each face has.

    Triangles run anticlockwise seen from outside, and faces share no vertices.
    """

    vertices: Array
    triangles: Array
    face_sizes: tuple[int, ...]


def mesh_of(shape: cq.Shape, deflection: float, angle: float = 0.3) -> Mesh:
    """Triangles within `deflection` of the faces, which turn by about `angle` radians at most."""
    # The kernel keeps a mesh on its shape and then takes bounding boxes from it, so mesh a copy.
    shape = shape.copy()
    BRepMesh_IncrementalMesh(shape.wrapped, deflection, False, angle, False)
    vertices: list[tuple[float, float, float]] = []
    triangles, sizes = [np.empty((0, 3), int)], []
    for face in shape.Faces():
        # The face is meshed by now, and a tolerance that any mesh meets only reads it out.
        points, corners = face.tessellate(1e9, angle)
        triangles.append(np.array(corners, int).reshape(-1, 3) + len(vertices))
        vertices += [point.toTuple() for point in points]
        sizes.append(len(corners))
    return Mesh(np.reshape(vertices, (-1, 3)), np.concatenate(triangles), tuple(sizes))


def lines_of(shape: cq.Shape) -> list[Array]:
    """Each edge as k × 3 points along it."""
    lines = []
    for edge in shape.Edges():
        count = 2 if edge.geomType() == "LINE" else _POINTS_ON_A_CURVE
        points = edge.positions(np.linspace(0, 1, count).tolist())
        lines.append(np.array([point.toTuple() for point in points]))
    return lines


def has_faces(shape: cq.Shape) -> bool:
    return bool(shape.Faces())


def centre_of(shape: cq.Shape) -> Array:
    return np.array(shape.Center().toTuple())


def signature(shape: cq.Shape) -> Array:
    """Lengths that change with a shape, but neither with its place nor the order of its faces.

    They are the sizes of its faces and edges, and how far each lies from the others.
    """
    faces, edges = shape.Faces(), shape.Edges()
    points = np.array([each.Center().toTuple() for each in (*faces, *edges, *shape.Vertices())])
    pieces = np.array_split(points, len(points) // _ROWS_AT_ONCE + 1)
    apart = np.concatenate([cdist(piece, points).mean(axis=1) for piece in pieces])
    sizes = np.sqrt(np.abs([face.Area() for face in faces])), [edge.Length() for edge in edges]
    return np.concatenate([np.sort(each) for each in (*sizes, apart)])


def fingerprint(shape: cq.Shape) -> float:
    """One number that is all but sure to change if a shape changes, or moves."""
    points = np.reshape([each.toTuple() for each in shape.Vertices()], (-1, 3))
    return float(np.sin(points @ _ASKEW).sum() + np.sqrt(abs(shape.Area())))


def same_shape(first: Array, second: Array) -> bool:
    """Whether two signatures differ by no more than the kernel's noise."""
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-9, atol=1e-7)
