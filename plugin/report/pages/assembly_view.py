"""The 3D view's section: a picture of the assembly, packed for the page's scripts."""

import base64
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.evaluation.nominal_solids import NominalSolids
from cqtol.geometry.query import carries
from cqtol.report.pages.page import Remark, Section, Widget
from cqtol.report.verdict import ranked
from cqtol.report.words import listed
from cqtol.results.characteristic import CharacteristicResult
from cqtol.results.result import Result

if TYPE_CHECKING:
    from cqtol.evaluation.picture import View
    from cqtol.geometry.mesh import Mesh

_TITLE = "The assembly"
_STEPS = 65_535
_LEAST_SHARE = 0.05  # in percent of a variance


def assembly_section(result: Result, solids: NominalSolids) -> Section | None:
    """A model that cannot be drawn costs the page its view, and nothing more."""
    picture = solids.picture({name: _critical(each) for name, each in result.items()})
    if picture is None:
        return None
    if isinstance(picture, str):
        return Section(_TITLE, [Remark(f"It is not drawn: {picture}.", "muted")])
    names = [name for name, _ in picture.parts]
    everywhere = {} if names[1:] else {source: set(names) for source in result.basis.inputs.sources}
    changed = everywhere | solids.changed
    data = {
        "meshes": list(map(_packed, picture.meshes)),
        "parts": [{"name": name or "the part", "mesh": mesh} for name, mesh in picture.parts],
        "views": [
            _view(name, view) | _shares(result[name], names, changed)
            for name, (view,) in picture.views.items()
        ],
    }
    widget = Widget("viewer", ("raster", "viewer"), data)
    return Section(_TITLE, [widget], "At its nominal dimensions", anchor="assembly")


def _critical(each: CharacteristicResult) -> int:
    if each.curve is None:
        return 0
    return [station.position for station in each.curve.stations].index(each.curve.critical)


def _view(name: str, view: "View") -> dict[str, Any]:
    return {
        "name": name,
        "pose": ", ".join(f"{drive} = {value:.6g}" for drive, value in view.pose.items()),
        "places": list(map(_rounded, view.placements)),
        "features": [
            {
                "name": each.name or "the part",
                "at": _rounded(each.origin),
                "mesh": each.mesh and _packed(each.mesh),
                "lines": list(map(_rounded, each.lines)),
            }
            for each in view.features
        ],
    }


def _text(values: Array, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def _packed(mesh: "Mesh") -> dict[str, Any]:
    """Vertices are 16-bit steps from a corner, which is finer than any screen."""
    vertices = mesh.vertices if len(mesh.vertices) else np.zeros((1, 3))
    corner, step = vertices.min(axis=0), np.maximum(np.ptp(vertices, axis=0), 1e-9) / _STEPS
    return {
        "corner": corner.tolist(),
        "step": step.tolist(),
        "vertices": _text(np.round((vertices - corner) / step), "<u2"),
        "triangles": _text(mesh.triangles, "<u2" if len(vertices) <= _STEPS else "<u4"),
        "faces": mesh.face_sizes,
    }


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.7g}") for value in np.round(values, 9).ravel()]


def _shares(
    each: CharacteristicResult, parts: Sequence[str], changed: Mapping[str, set[str]]
) -> dict[str, Any]:
    shares = [(source, share) for source, share in ranked(each) if abs(share) >= _LEAST_SHARE]
    own = [
        [(s, share) for s, share in shares if carries(changed.get(s, ()), part)] for part in parts
    ]
    remarks = []
    for text, sources in {
        "from placing the parts, and not from their shapes ({})": [
            s for s, _ in shares if changed.get(s) == set()
        ],
        "from {}, which could not be traced to a part": [s for s, _ in shares if s not in changed],
        "from {}, counted for each of the parts changed": [
            s for s, _ in shares if len(changed.get(s, ())) > 1
        ],
    }.items():
        if (total := sum(each.contributions[source] for source in sources)) >= 0.5:
            remarks.append(f"{total:.0f} % comes {text.format(listed(sources))}.")
    return {
        "shares": [round(sum(share for _, share in pairs), 3) for pairs in own],
        "sources": [", ".join(source for source, _ in pairs) for pairs in own],
        "remark": " ".join(remarks),
    }
