"""The nominal parts with their callouts, and the many ways in which a query may reach them."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from cqtol.analysis.errors import InputError
from cqtol.geometry.brep import Entity, feature_of
from cqtol.geometry.gdt.callouts import Callout
from cqtol.geometry.gdt.subjects import TOUCHING, Axis, GeometricFeature, Hold, touches
from cqtol.geometry.gdt.toleranced_part import TolerancedFeature, TolerancedPart
from cqtol.geometry.gdt.torsors import Torsor
from cqtol.geometry.kernel import cq
from cqtol.geometry.placed import Placed, PlacedParts, node_at
from cqtol.geometry.query import Query, carries
from cqtol.geometry.selection import select
from cqtol.geometry.shapes import bounds, placement, shape_of


class TolerancedAssembly:
    """A callout is on one part of the assembly, and not on other copies of the same shape."""

    def __init__(self, placed: PlacedParts, callouts: Sequence[Callout]) -> None:
        self.placed = placed
        self._callouts: dict[str, list[Callout]] = {}
        for callout in callouts:
            with callout.located():
                self._callouts.setdefault(self._owner(callout), []).append(callout)
        self._parts = {
            name: TolerancedPart(placed.find(name).part, own)
            for name, own in self._callouts.items()
        }
        self.features = [feature for part in self._parts.values() for feature in part.features]

    def _owner(self, callout: Callout) -> str:
        first, *others = callout.queries
        name = self.placed.canonical(first.part).name
        for query in others:
            if self.placed.canonical(query.part).name != name:
                raise InputError(
                    f"'{query}' is not on {name!r}; a callout's features and datums are on one part"
                )
        if self._members(name):
            raise InputError(f"{first.part!r} is an assembly; name the part that has the feature")
        return name

    def _members(self, name: str) -> list[Placed]:
        """The parts of a sub-assembly that has no shape of its own."""
        parts = list(self.placed)
        if any(each.name == name for each in parts):
            return []
        is_root = self.placed.is_root(name)
        return [each for each in parts if is_root or carries([name], each.name)]

    def part(self, name: str) -> TolerancedPart:
        found = self.placed.canonical(name)
        return self._parts.get(found.name) or TolerancedPart(found.part, ())

    def callouts_on(self, names: Sequence[str]) -> list[Callout]:
        """Those on some parts, or on anything in them."""
        found = [self.placed.canonical(name).name for name in names]
        root = any(map(self.placed.is_root, found))
        owners = (owner for owner in self._callouts if root or carries(found, owner))
        return [callout for owner in owners for callout in self._callouts[owner]]

    def takes_in(self, names: Collection[str], parts: Collection[str]) -> bool:
        """Whether any of some parts or sub-assemblies is, or holds, one of these parts."""
        root = any(map(self.placed.is_root, names))
        return root or any(carries(names, part) for part in parts)

    def resting_on(self, name: str, but: str) -> set[str]:
        """A part, and all that may be placed through it: whatever touches it, and so on."""
        shapes = {each.name: each.shape for each in self.placed if each.name != but}
        boxes = {key: bounds(shape) for key, shape in shapes.items()}
        found = [name]
        for reached in (each for each in found if each in boxes):
            low, high = boxes[reached]
            found += [
                key
                for key, box in boxes.items()
                if key not in found and np.maximum(box[0] - high, low - box[1]).max() < TOUCHING
                if touches(shapes[key], [shapes[reached]])
            ]
        return set(found)

    def torsor_of(self, query: Query) -> Torsor:
        """The displacement of a query's feature, in the coordinates that the query is read in."""
        found = self.placed.canonical(query.part)
        if found.name in self._parts:
            return self._parts[found.name].torsor_of(select(found.part, query))
        total = Torsor()
        members = [each for each in self._members(found.name) if each.name in self._parts]
        entities = select(found.part, query) if members else []
        for member in members:
            relative = found.location.inverse * member.location
            own = _own(entities, shape_of(member.part), relative)
            if own and (torsor := self._parts[member.name].torsor_of(own)):
                if len(own) < len(entities):
                    raise InputError(f"'{query}' spans several parts with callouts; name one part")
                rotation = placement(relative)[0]
                total += torsor.mapped(rotation, rotation)
        return total

    def candidates(self, node: cq.Assembly, name: str) -> list[str]:
        """The parts that a node, which a constraint called `name`, may have become.

        Adding an assembly to another copies its nodes, but shares their shapes and locations.
        """
        same = [each.name for each in self.placed if each.part is node.obj]
        kept = [each for each in same if node_at(self.placed.assembly, each).loc is node.loc]
        return kept or [each for each in same if f"/{each}".endswith(f"/{name}")] or same

    def contacts(self) -> Iterator[tuple[TolerancedFeature, str, str]]:
        """Each feature that another part lies against, with its own part and that other."""
        for name, part in self._parts.items():
            here = self.placed.find(name).location.inverse
            others = [each for each in self.placed if each.name != name]
            shapes = {each.name: each.shape.moved(here) for each in others}
            for feature in part.features:
                for other, shape in shapes.items():
                    if _lies_against(shape, feature.subject):
                        yield feature, name, other


def _own(entities: Sequence[Entity], shape: cq.Shape, relative: cq.Location) -> list[cq.Shape]:
    """Those of an assembly's entities that are one part's, in that part's coordinates."""
    pieces = [*shape.Faces(), *shape.Edges(), *shape.Vertices()]
    moved = [each.moved(relative.inverse) for each in entities if isinstance(each, cq.Shape)]
    return [
        piece
        for entity in moved
        for piece in pieces
        if piece.wrapped.IsPartner(entity.wrapped)
        and (piece.Center() - entity.Center()).Length < TOUCHING
    ]


def _lies_against(shape: cq.Shape, subject: GeometricFeature) -> bool:
    kind = "CYLINDER" if isinstance(subject, Axis) else "PLANE"
    for face in (face for face in shape.Faces() if face.geomType() == kind):
        if isinstance(subject, Axis):
            # A hole that only continues another does not bear on it.
            fills = feature_of(face).inside != subject.inside
            if fills and subject.hold(face) is Hold.ON and touches(face, subject.faces):
                return True
            continue
        feature = feature_of(face)
        for own in subject.faces:
            plane = feature_of(own)
            facing = np.allclose(feature.direction, -plane.direction, atol=1e-6)
            level = abs((feature.origin - plane.origin)[0] @ plane.direction[0]) < TOUCHING
            if facing and level and touches(face, [own]):
                return True
    return False
