"""Captures an assembly for the 3D view, as plain data: meshes, placements and features."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import CqtolError
from cqtol.evaluation.scene import Scene
from cqtol.geometry.mesh import Mesh, centre_of, has_faces, lines_of, mesh_of
from cqtol.geometry.placed import Placed, size_of
from cqtol.geometry.query import Query
from cqtol.geometry.shapes import placement, shape_of

# Deflections as a share of the assembly's size, and angles in radians: finest first.
_FINENESS = ((0.0005, 0.3), (0.004, 0.9))
_MOST_TRIANGLES = 150_000
_MOST_FEATURES = 64


@dataclass(frozen=True)
class Highlight:
    """A measured feature: a `mesh` of its faces, or else `lines`. A whole part has neither."""

    name: str
    origin: Array
    mesh: Mesh | None
    lines: list[Array]


@dataclass(frozen=True)
class View:
    """The assembly in one pose, with a 3 × 4 placement for each part."""

    pose: Mapping[str, float]
    placements: list[Array]
    features: list[Highlight]


@dataclass(frozen=True)
class Picture:
    """The nominal assembly.

    parts  each part's name, and the index of its mesh
    views  for each characteristic, one for each pose that was asked for
    """

    meshes: list[Mesh]
    parts: list[tuple[str, int]]
    views: dict[str, list[View]]


def capture(
    scene: Scene,
    poses: Mapping[str, Sequence[Mapping[str, float]]],
    queries: Mapping[str, Sequence[Query]],
) -> Picture:
    """Mesh the nominal `scene`, and place it in each characteristic's `poses`."""
    parts = scene.parts(0).finished_pieces()
    size = size_of(parts)
    meshes = _meshes(parts, size)
    order = list(meshes)
    views = {
        name: [_view(scene, pose, queries[name], size) for pose in own]
        for name, own in poses.items()
    }
    named = [(each.name, order.index(id(each.part))) for each in parts]
    return Picture(list(meshes.values()), named, views)


def _meshes(parts: Sequence[Placed], size: float) -> dict[int, Mesh]:
    """One mesh for each distinct part, as fine as a page can carry."""
    shapes = {id(placed.part): shape_of(placed.part) for placed in parts}
    for share, angle in _FINENESS:
        meshes = {key: mesh_of(shape, share * size, angle) for key, shape in shapes.items()}
        if 0 < sum(len(meshes[id(placed.part)].triangles) for placed in parts) <= _MOST_TRIANGLES:
            return meshes
    raise CqtolError("its parts have no faces, or too many for a page")


def _view(scene: Scene, pose: Mapping[str, float], queries: Sequence[Query], size: float) -> View:
    scene = scene.at(pose) if pose else scene
    placements = [np.column_stack(placement(p.location)) for p in scene.parts(0).finished_pieces()]
    shown = list(dict.fromkeys(queries))[:_MOST_FEATURES]
    return View(pose, placements, [_highlight(scene, query, size) for query in shown])


def _highlight(scene: Scene, query: Query, size: float) -> Highlight:
    shape, (share, angle) = scene.parts(0).shape(query), _FINENESS[0]
    try:
        origin = scene.feature(query).origin[0]
    except CqtolError:  # a whole part, or a face that is no plane, cylinder or sphere
        origin = centre_of(shape)
    if not has_faces(shape):
        return Highlight(str(query), origin, None, lines_of(shape))
    mesh = None if query.whole_part else mesh_of(shape, share * size, angle)
    return Highlight(str(query), origin, mesh, [])
