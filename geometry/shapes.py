"""What a model may give as a part, and whether that part is sound."""

import io
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from OCP.Bnd import Bnd_Box
from OCP.BRepBndLib import BRepBndLib
from OCP.gp import gp_Trsf
from OCP.TopoDS import TopoDS_Shape

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import ModelError
from cqtol.analysis.table import Cause
from cqtol.geometry.kernel import cq

Part = cq.Workplane | cq.Shape

_STEP_SUFFIXES = (".step", ".stp")
_BREP_SUFFIXES = (".brep", ".brp")


class InvalidSolidError(ModelError):
    cause = Cause.INVALID_SOLID


def as_part(thing: Any) -> Part | None:
    """A CadQuery object for a Workplane, a Shape, a build123d or OCP shape, BREP text, or the
    path of a STEP or BREP file. None for anything else."""
    if isinstance(thing, Part):
        return thing
    if isinstance(thing, TopoDS_Shape):
        return cq.Shape.cast(thing)
    if isinstance(thing, str) and "CASCADE Topology" in thing[:200]:
        return cq.Shape.importBrep(io.BytesIO(thing.encode()))
    if isinstance(thing, Path):
        return _from_file(thing)
    if isinstance(thing, type | ModuleType):
        return None
    try:
        if _of_build123d(thing) and hasattr(thing, "part"):
            thing = thing.part
        wrapped = getattr(thing, "wrapped", None)
    except Exception:  # noqa: BLE001 (any object may stand in a variable, and answer as it likes)
        return None
    return cq.Shape.cast(wrapped) if isinstance(wrapped, TopoDS_Shape) else None


def as_assembly(thing: Any) -> cq.Assembly | None:
    """A CadQuery assembly for one, or for a build123d compound with children."""
    if isinstance(thing, cq.Assembly):
        return thing
    if not _of_build123d(thing) or not getattr(thing, "children", None):
        return None
    assembly = cq.Assembly(name=thing.label or None, loc=cq.Location(thing.location.wrapped))
    labels = [child.label for child in thing.children]
    for index, child in enumerate(thing.children):
        label = child.label or f"part{index + 1}"
        label += f"_{labels[: index + 1].count(label)}" * (labels.count(label) > 1)
        assembly.add(as_assembly(child) or as_part(child), name=label)
    return assembly


def _of_build123d(thing: Any) -> bool:
    kinds = () if isinstance(thing, type) else type(thing).__mro__
    return any(kind.__module__.startswith("build123d") for kind in kinds)


def _from_file(path: Path) -> Part | None:
    suffix = path.suffix.lower()
    if suffix not in _STEP_SUFFIXES + _BREP_SUFFIXES:
        return None
    if not path.is_file():
        raise ModelError(f"there is no file {path}")
    if suffix in _STEP_SUFFIXES:
        return cq.importers.importStep(str(path))
    return cq.Shape.importBrep(str(path))


def shape_of(part: Part) -> cq.Shape:
    """The one shape that a part stands for: its solids, even if faces were selected last."""
    if isinstance(part, cq.Shape):
        return part
    shapes = [item for item in part.vals() if isinstance(item, cq.Shape)]
    if not any(isinstance(shape, cq.Solid | cq.Compound) for shape in shapes):
        try:
            return part.findSolid()
        except ValueError:
            pass
    return shapes[0] if len(shapes) == 1 else cq.Compound.makeCompound(shapes)


def check_sound(name: str, part: Part) -> None:
    """Refuse an empty or invalid shape, on which the kernel would measure nonsense."""
    shape = shape_of(part)
    if shape.wrapped.IsNull() or (isinstance(shape, cq.Compound) and not shape.Vertices()):
        raise ModelError(f"part {name!r} is empty")
    if not shape.isValid():
        raise InvalidSolidError(
            f"part {name!r} is not a valid solid (it fails the kernel's B-rep check)"
        )


def bounds(shape: cq.Shape) -> Array:
    """The two corners of a box that surely holds a shape. About free forms it may be loose."""
    box = Bnd_Box()
    BRepBndLib.Add_s(shape.wrapped, box, False)
    if box.IsVoid():
        return np.zeros((2, 3))
    return np.array([box.CornerMin().Coord(), box.CornerMax().Coord()])


def tight_bounds(shape: cq.Shape) -> Array:
    box = shape.BoundingBox()
    return np.array([(box.xmin, box.ymin, box.zmin), (box.xmax, box.ymax, box.zmax)])


def placement(location: cq.Location) -> tuple[Array, Array]:
    """A location as a 3 × 3 rotation and a translation."""
    transform = location.wrapped.Transformation()
    matrix = np.array([[transform.Value(row, col) for col in range(1, 5)] for row in range(1, 4)])
    return matrix[:, :3], matrix[:, 3]


def location_of(rotation: Array, translation: Array) -> cq.Location:
    """The inverse of `placement`."""
    transform = gp_Trsf()
    transform.SetValues(*np.column_stack([rotation, translation]).ravel())
    # The kernel takes a rounding error in the determinant for a scaling, and refuses those.
    transform.SetScaleFactor(1.0)
    return cq.Location(transform)
