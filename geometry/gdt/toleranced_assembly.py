"""The nominal parts with their deviations, and the many ways in which a query may reach them."""

from collections.abc import Iterator, Sequence

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError
from cqtol.analysis.tolerance_zone import Size
from cqtol.geometry.brep import Entity
from cqtol.geometry.gdt.callouts import Callout, FaceDimension
from cqtol.geometry.gdt.spans import Span
from cqtol.geometry.gdt.toleranced_part import TolerancedPart
from cqtol.geometry.gdt.torsors import Torsor
from cqtol.geometry.kernel import cq
from cqtol.geometry.placed import PlacedParts, node_at
from cqtol.geometry.query import Query, carries
from cqtol.geometry.selection import select
from cqtol.geometry.shapes import placement


def part_of(placed: PlacedParts, declared: Callout | FaceDimension) -> str:
    """The one part that a callout or a face dimension is on."""
    first, *others = declared.queries
    name = placed.canonical(first.part).name
    for query in others:
        if placed.canonical(query.part).name != name:
            rule = (
                "a callout's features and datums are on one part"
                if isinstance(declared, Callout)
                else "a dimension is on one part. To hold two parts apart, use a mate's offset"
            )
            raise InputError(f"'{query}' is not on {name!r}; {rule}")
    if placed.members(name):
        raise InputError(f"{first.part!r} is an assembly; name the part that has the feature")
    return name


class TolerancedAssembly:
    """A callout or a span is on one part of the assembly, and not on other copies of its shape."""

    def __init__(
        self, placed: PlacedParts, callouts: Sequence[Callout], spans: Sequence[Span]
    ) -> None:
        self.placed = placed
        self._owners: dict[Callout | FaceDimension, str] = {}
        declared: list[Callout | FaceDimension] = [*callouts, *(span.declared for span in spans)]
        for each in declared:
            with each.located():
                self._owners[each] = part_of(placed, each)
        self.parts = {
            name: TolerancedPart(
                placed.find(name).part,
                [each for each in callouts if self._owners[each] == name],
                [each for each in spans if self._owners[each.declared] == name],
            )
            for name in dict.fromkeys(self._owners.values())
        }
        self.features = [feature for part in self.parts.values() for feature in part.features]

    def part(self, name: str) -> TolerancedPart:
        found = self.placed.canonical(name)
        return self.parts.get(found.name) or TolerancedPart(found.part, ())

    def declared_on(self, names: Sequence[str]) -> list[Callout | FaceDimension]:
        """The callouts and face dimensions on some parts, or on anything in them."""
        found = [self.placed.canonical(name).name for name in names]
        root = any(map(self.placed.is_root, found))
        return [each for each, owner in self._owners.items() if root or carries(found, owner)]

    def torsor_of(self, query: Query) -> Torsor:
        """The displacement of a query's feature, in the coordinates that the query is read in."""
        total = Torsor()
        for part, entities, rotation, is_all in self._reached(query):
            if torsor := part.torsor_of(entities):
                if not is_all:
                    raise InputError(f"'{query}' spans several toleranced parts; name one part")
                total += torsor.mapped(rotation, rotation)
        return total

    def growth_of(self, query: Query) -> Size:
        """What is added to the radius of a query's feature."""
        for part, entities, _, is_all in self._reached(query):
            if (growth := part.growth_of(entities)).names:
                if not is_all:
                    raise InputError(f"'{query}' spans several toleranced parts; name one part")
                return growth
        return Size(0.0)

    def _reached(
        self, query: Query
    ) -> Iterator[tuple[TolerancedPart, Sequence[Entity], Array | float, bool]]:
        """Each toleranced part that a query is on: what it picks there, how that part is turned
        in the query's coordinates, and whether the query picks nothing else."""
        found = self.placed.canonical(query.part)
        if found.name in self.parts:
            yield self.parts[found.name], select(found.part, query), 1.0, True
        members = [each for each in self.placed.members(found.name) if each.name in self.parts]
        entities = select(found.part, query) if members else []
        for member in members:
            relative = found.location.inverse * member.location
            if own := self.placed.entities_of(member, found.name, entities):
                is_all = len(own) == len(entities)
                yield self.parts[member.name], own, placement(relative)[0], is_all

    def candidates(self, node: cq.Assembly, name: str) -> list[str]:
        """The parts that a node, which a constraint called `name`, may have become.

        Adding an assembly to another copies its nodes, but shares their shapes and locations.
        """
        same = [each.name for each in self.placed if each.part is node.obj]
        kept = [each for each in same if node_at(self.placed.assembly, each).loc is node.loc]
        return kept or [each for each in same if f"/{each}".endswith(f"/{name}")] or same
