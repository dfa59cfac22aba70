"""Captures an assembly for the 3D view, as plain data: meshes, placements and features."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import CqtolError
from cqtol.evaluation.evaluator import Evaluator
from cqtol.evaluation.scene import Scene
from cqtol.geometry.mesh import Mesh, centre_of, has_faces, lines_of, mesh_of, same_shape, signature
from cqtol.geometry.placed import Placed, PlacedParts, size_of
from cqtol.geometry.query import Query
from cqtol.geometry.shapes import placement, shape_of

# Deflections as a share of the assembly's size, and angles in radians: finest first.
_FINENESS = ((0.0005, 0.3), (0.004, 0.9))
_MOST_TRIANGLES = 150_000
_MOST_FEATURES = 64
_MOST_SECONDS = 30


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
    """The nominal assembly, with a view for each characteristic.

    parts    each part's name, and the index of its mesh
    changed  the parts whose own shape follows each source of variation that could be traced
    """

    meshes: list[Mesh]
    parts: list[tuple[str, int]]
    views: dict[str, View]
    changed: dict[str, set[str]]


def capture(
    evaluator: Evaluator,
    scene: Scene,
    poses: Mapping[str, Mapping[str, float]],
    sources: Sequence[str],
    zones: Mapping[str, Sequence[str]],
) -> Picture:
    """Mesh the nominal `scene`, and rebuild once for each dimension to see what it changes.

    Args:
        poses: the drives' positions for each characteristic.
        sources: the sources of variation to trace to parts, the most important first.
        zones: the parts that each callout or float is on, which need no rebuild.
    """
    nominal = scene.parts(0)
    parts = nominal.finished()
    size = size_of(parts)
    meshes = _meshes(parts, size)
    order, changed = list(meshes), _parts_changed(evaluator, nominal, sources, zones)
    views = {
        name: _view(scene, pose, evaluator.measures[name].queries, size)
        for name, pose in poses.items()
    }
    named = [(each.name, order.index(id(each.part))) for each in parts]
    return Picture(list(meshes.values()), named, views, changed)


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
    placements = [np.column_stack(placement(p.location)) for p in scene.parts(0).finished()]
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


def _parts_changed(
    evaluator: Evaluator,
    nominal: PlacedParts,
    sources: Sequence[str],
    zones: Mapping[str, Sequence[str]],
) -> dict[str, set[str]]:
    """The parts whose own shape follows each source. One that only moves parts changes none.

    A source is left out if the model fails with it changed, or if time runs out before its turn.
    """
    start = time.monotonic()
    shapes = {placed.name: placed.part for placed in nominal.finished()}
    before = {name: signature(shape_of(part)) for name, part in shapes.items()}
    found = {}
    for source in sources:
        try:
            if source in zones:
                found[source] = {nominal.find(name).name for name in zones[source]}
            elif time.monotonic() - start < _MOST_SECONDS:
                rebuilt = _with_changed(evaluator, source)
                found[source] = {
                    placed.name
                    for placed in rebuilt.finished()
                    if placed.name in shapes
                    and placed.part is not shapes[placed.name]
                    and not same_shape(before[placed.name], signature(shape_of(placed.part)))
                }
        except CqtolError:
            continue
    return found


def _with_changed(evaluator: Evaluator, source: str) -> PlacedParts:
    """The parts with one source at whichever end of its tolerance is further from nominal."""
    inputs = evaluator.inputs
    own, point = inputs.sources[source], inputs.nominal.copy()
    ends = [inputs.extreme(sign * np.ones(inputs.size))[own] for sign in (1, -1)]
    point[own] = max(ends, key=lambda end: float(np.abs(end - point[own]).sum()))
    return evaluator.scene(point[None]).parts(0)
