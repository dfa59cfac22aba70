"""The parts of a built model, by name, where the assembly puts them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError, ModelError, suggest
from cqtol.geometry.brep import Entity
from cqtol.geometry.hooks import is_random_name
from cqtol.geometry.kernel import cq
from cqtol.geometry.naming import describe
from cqtol.geometry.picked import Picked
from cqtol.geometry.query import Query, carries
from cqtol.geometry.selection import select
from cqtol.geometry.shapes import Part, as_part, check_sound, location_of, shape_of
from cqtol.geometry.tracking import Tracker

_MAIN_NAMES = ("", "result", "part", "model")
_SAME_PLACE = 1e-6


@dataclass(frozen=True)
class Placed:
    """A part in its own coordinates, and where it stands in the world's."""

    name: str
    part: Part
    location: cq.Location

    @property
    def shape(self) -> cq.Shape:
        return shape_of(self.part).moved(self.location)


@dataclass(frozen=True)
class Extras:
    """What a script or a function has besides its assembly.

    main     the part that an empty name means
    spare    shapes outside the assembly, which can be measured by name
    beside   those of them that are parts all the same, since they are shown or exported
    aliases  other names for parts; one that stands for several is refused
    drafts   gives the names of the assembly's shapes that were only steps towards others
    remarks  what to tell whoever measures a part of this name
    sound    the parts, by identity, that have passed the kernel's check
    locations  where mates have moved spare shapes and pieces to
    split    the parts whose solids are pieces, which are made and placed one by one
    """

    main: str | None = None
    spare: Mapping[str, Part] = field(default_factory=dict)
    beside: tuple[str, ...] = ()
    aliases: dict[str, list[str]] = field(default_factory=dict)
    drafts: Callable[[], set[str]] = set
    remarks: Mapping[str, str] = field(default_factory=dict)
    sound: dict[int, Part] = field(default_factory=dict)
    locations: Mapping[str, cq.Location] = field(default_factory=dict)
    split: set[str] = field(default_factory=set)

    def placed(self, name: str) -> Placed:
        return Placed(name, self.spare[name], self.locations.get(name, cq.Location()))


class PlacedParts:
    """Names are CadQuery's, `sub/part` in a nested assembly. A unique last name will do too.

    With `extras`, the parts are a user's, and each is checked when it is first asked for.
    """

    def __init__(self, assembly: cq.Assembly, extras: Extras | None = None) -> None:
        self.assembly = assembly
        self.extras = extras or Extras()
        self._checks = extras is not None
        self._nodes = dict(_walk(assembly, "", cq.Location()))

    def rearranged(self, assembly: cq.Assembly) -> "PlacedParts":
        """The same parts where an assembly, or a copy of it, has them now."""
        return PlacedParts(assembly, self.extras if self._checks else None)

    def moved(self, poses: Mapping[str, tuple[Array, Array]]) -> "PlacedParts":
        """A copy with some parts or sub-assemblies at other rotations and translations."""
        assembly, extras = self.assembly._copy(), self.extras
        wanted = {name: location_of(*pose) for name, pose in poses.items()}

        def move(node: cq.Assembly, path: str, parent: cq.Location) -> None:
            if (name := path or _root_name(node)) in wanted:
                node.loc = parent.inverse * wanted[name]
            for child in node.children:
                move(child, f"{path}/{child.name}" if path else child.name, parent * node.loc)

        move(assembly, "", cq.Location())
        extras = replace(extras, locations={**extras.locations, **wanted})
        return PlacedParts(assembly, extras if self._checks else None)

    def splitting(self, parts: set[str]) -> Self:
        """Itself, with the solids of these parts as pieces. The set may grow later."""
        self.extras = replace(self.extras, split=parts)
        return self

    def with_shapes(self, shapes: Mapping[str, Part]) -> "PlacedParts":
        """A copy with other shapes for some parts or pieces, in the same places."""
        assembly, extras, shapes = self.assembly._copy(), self.extras, dict(shapes)
        for name in extras.split:
            pieces = [shapes.get(each.name, each.part) for each in self.pieces(self.find(name))]
            shapes[name] = cq.Compound.makeCompound(list(map(shape_of, pieces)))
        for path, (node, _) in _walk(assembly, "", cq.Location()):
            node.obj = shapes.get(path or _root_name(node), node.obj)
        spare = {
            name: shapes.get(self._own_name(extras.placed(name)), part)
            for name, part in extras.spare.items()
        }
        return PlacedParts(assembly, replace(extras, spare=spare, sound=dict(extras.sound)))

    @property
    def given(self) -> cq.Assembly | Part:
        """The model's own object: its one shape if it made only one, or else the assembly."""
        return self.find(self.extras.main).part if self.extras.main else self.assembly

    def __iter__(self) -> Iterator[Placed]:
        for name, (node, location) in self._nodes.items():
            if (part := as_part(node.obj)) is not None:
                yield Placed(name or _root_name(node), part, location)

    def finished(self) -> list[Placed]:
        """What the model's author would call its parts: no cutting tools, and no blanks."""
        drafts, beside = self.extras.drafts(), map(self.extras.placed, self.extras.beside)
        return [*(each for each in self if each.name not in drafts), *beside]

    @cached_property
    def whole(self) -> cq.Assembly:
        """The assembly of the finished parts."""
        if not (self.extras.beside or self.extras.split or self.extras.drafts()):
            return self.assembly
        assembly = cq.Assembly()
        for each in self.finished_pieces():
            assembly.add(each.part, name=each.name, loc=each.location)
        return assembly

    def pieces(self, part: Placed) -> list[Placed]:
        """The solids of a part that is split, or else the part itself."""
        if part.name not in self.extras.split:
            return [part]
        solids, moved = shape_of(part.part).Solids(), self.extras.locations
        names = (f"{part.name}/solid {number + 1}" for number in range(len(solids)))
        return [
            Placed(n, s, moved.get(n, part.location)) for n, s in zip(names, solids, strict=True)
        ]

    def finished_pieces(self) -> list[Placed]:
        return [piece for each in self.finished() for piece in self.pieces(each)]

    def piece(self, name: str) -> Placed:
        """As `find`, but it knows the names of pieces too."""
        if not self._is_piece(name):
            return self.find(name)
        part = name.rpartition("/")[0]
        found = next((each for each in self.pieces(self.find(part)) if each.name == name), None)
        if found is None:
            raise ModelError(f"{part!r} has fewer solids than at the nominal dimensions")
        return found

    def owner(self, query: Query, tracker: Tracker | None = None) -> str:
        """The part or the piece that has a feature, by its own name."""
        if self._is_piece(query.part):
            return query.part
        part = self.canonical(query.part)
        if part.name not in self.extras.split or query.whole_part:
            return part.name
        numbers = solids_with(part.part, (tracker.select if tracker else select)(part.part, query))
        if len(numbers) > 1:
            raise InputError(
                f"'{query}' lies on several solids of {part.name!r}, which are made and placed "
                "one by one; pick a face of one by near(x, y, z)"
            )
        return self.pieces(part)[numbers[0]].name

    def member_with(self, query: Query) -> str:
        """As `owner`, but for a feature of a sub-assembly it gives the part within that."""
        name = self.owner(query)
        members = [] if query.whole_part else self.members(name)
        entities = select(self.find(name).part, query) if members else []
        return next((e.name for e in members if self.entities_of(e, name, entities)), name)

    def entities_of(self, member: Placed, whole: str, entities: Sequence[Entity]) -> list[cq.Shape]:
        """Those of a sub-assembly's entities that are one part's, in that part's coordinates."""
        shape, back = shape_of(member.part), member.location.inverse * self.find(whole).location
        moved = [each.moved(back) for each in entities if isinstance(each, cq.Shape)]
        return [
            own
            for entity in moved
            for own in (*shape.Faces(), *shape.Edges(), *shape.Vertices())
            if own.wrapped.IsPartner(entity.wrapped)
            and (own.Center() - entity.Center()).Length < _SAME_PLACE
        ]

    def members(self, name: str) -> list[Placed]:
        """The parts of a sub-assembly that has no shape of its own."""
        if not self.is_assembly(name):
            return []
        return [each for each in self if self.is_root(name) or carries([name], each.name)]

    def check(self, name: str, part: Part) -> None:
        if self._checks and id(part) not in self.extras.sound:
            check_sound(name, part)
            self.extras.sound[id(part)] = part

    def unsound(self) -> dict[str, str]:
        """What is wrong with each finished part that fails the kernel's check."""
        faults = {}
        for each in self.finished():
            try:
                self.check(each.name, each.part)
            except ModelError as error:
                faults[each.name] = str(error)
        return faults

    def find(self, name: str) -> Placed:
        """One part. A sub-assembly without a shape of its own counts as one, made of its parts."""
        if self._is_spare(name):
            self.check(name, self.extras.spare[name])
            return self.extras.placed(name)
        path = self._path_of(name)
        node, location = self._nodes[path]
        part = as_part(node.obj)
        if part is None:
            self._check_within(path)
            children = node.children if name else self.whole.children
            part = cq.Compound.makeCompound([child.toCompound() for child in children])
            location = location if name else self.whole.loc
        else:
            self.check(path or _root_name(node), part)
        return Placed(path or _root_name(node), part, location)

    def canonical(self, name: str) -> Placed:
        """As `find`, but by the part's own name: a script may keep it in several variables."""
        found = self.find(name)
        own = self._own_name(found)
        return found if own == found.name else self.find(own)

    def _own_name(self, found: Placed) -> str:
        parts = [*self, *map(self.extras.placed, self.extras.beside)]
        if any(each.name == found.name for each in parts):
            return found.name
        spare = map(self.extras.placed, self.extras.spare)
        return next((e.name for e in (*parts, *spare) if e.part is found.part), found.name)

    def is_root(self, name: str) -> bool:
        return name in ("", self.assembly.name)

    def is_assembly(self, name: str) -> bool:
        """Whether it is made of other parts, and has no shape of its own."""
        if self._is_spare(name) or self._is_piece(name):
            return False
        return self._nodes[self._path_of(name)][0].obj is None

    def _is_piece(self, name: str) -> bool:
        return "/" in name and name.rpartition("/")[0] in self.extras.split

    def shape(self, query: Query, tracker: Tracker | None = None) -> cq.Shape:
        """What a query selects, in place. A whole sub-assembly includes all its parts.

        Args:
            tracker: follows `near` and `diameter` from the nominal parts to rebuilt ones.
        """
        if query.whole_part and self.extras.split:
            name = self.canonical(query.part).name
            parts = self.members(name) or [self.find(name)]
            parts = self.finished() if self.is_root(name) and self.is_assembly(name) else parts
            return cq.Compound.makeCompound([e.shape for p in parts for e in self.pieces(p)])
        if query.whole_part and not self._is_spare(query.part):
            path = self._path_of(query.part)
            node, location = self._nodes[path]
            if node.children or (self.extras.beside and not query.part and not path):
                self._check_within(path)
                if not query.part:
                    return self.whole.toCompound()
                return node.toCompound().moved(location * node.loc.inverse)
        placed = self.find(query.part)
        shapes = [
            cq.Vertex.makeVertex(*each.toTuple()) if isinstance(each, cq.Vector) else each
            for each in (tracker.select if tracker else select)(placed.part, query)
        ]
        shape = shapes[0] if len(shapes) == 1 else cq.Compound.makeCompound(shapes)
        if self.extras.split or self.extras.locations:
            placed = self.piece(self.owner(query, tracker))
        return shape.moved(placed.location)

    def picked(self, queries: Iterable[Query]) -> tuple[Picked, ...]:
        """What each query picks, on these parts as the nominal ones."""
        return tuple(
            describe(str(query), select(self.find(query.part).part, query))
            for query in dict.fromkeys(queries)
        )

    def _check_within(self, path: str) -> None:
        for each in self.finished():
            if not path or f"{each.name}/".startswith(f"{path}/"):
                self.check(each.name, each.part)

    def _is_spare(self, name: str) -> bool:
        return name in self.extras.spare and not (name in self._nodes or self._endings(name))

    def _endings(self, name: str) -> list[str]:
        return [
            path for path in self._nodes if f"/{self.assembly.name}/{path}".endswith(f"/{name}")
        ]

    def _path_of(self, name: str) -> str:
        if name and name in self._nodes:
            return name
        if self.extras.main and name in _MAIN_NAMES:
            return self.extras.main
        if not name and len(finished := self.finished()) == 1 and self.extras.drafts():
            return finished[0].name
        if name in ("", self.assembly.name):
            return ""
        paths = self._endings(name) or self.extras.aliases.get(name, [])
        if len(paths) > 1:
            raise InputError(f"several parts are called {name!r}: write {' or '.join(paths)}")
        if not paths:
            raise InputError(f"the model has no part {name!r}. {self._hint(name)}")
        return paths[0]

    def _hint(self, name: str) -> str:
        if self.extras.main and not self.extras.spare:
            return (
                "It gives one shape, so leave the name out, as in @faces@>Z or @faces@near(0, 0, 5)"
            )
        parts = self.finished()
        others = (
            n for n, part in self.extras.spare.items() if all(part is not p.part for p in parts)
        )
        return suggest(name, [*(each.name for each in parts), *others])


def solids_with(part: Part, entities: Sequence[Entity]) -> list[int]:
    """The numbers of a part's solids that some entities lie on. A stale tag takes the nearest."""
    solids, found = shape_of(part).Solids(), set()
    if len(solids) < 2:
        return [0]
    own = [{each, *each.Faces(), *each.Edges(), *each.Vertices()} for each in solids]
    for entity in entities:
        shape = cq.Vertex.makeVertex(*entity.toTuple()) if isinstance(entity, cq.Vector) else entity
        number = next((n for n, shapes in enumerate(own) if shape in shapes), None)
        if number is None:
            number = min(range(len(solids)), key=lambda n: solids[n].distance(shape))
        found.add(number)
    return sorted(found)


def size_of(parts: Sequence[Placed]) -> float:
    """The diagonal of the box around them all."""
    return cq.Compound.makeCompound([each.shape for each in parts]).BoundingBox().DiagonalLength


def _walk(
    node: cq.Assembly, path: str, parent: cq.Location
) -> Iterator[tuple[str, tuple[cq.Assembly, cq.Location]]]:
    location = parent * node.loc
    yield path, (node, location)
    for child in node.children:
        yield from _walk(child, f"{path}/{child.name}" if path else child.name, location)


def _root_name(node: cq.Assembly) -> str:
    return "" if is_random_name(node.name) else node.name


def node_at(assembly: cq.Assembly, path: str) -> cq.Assembly:
    """The root, for any name that is not one of its children's."""
    for child in assembly.children:
        if carries([child.name], path):
            return child if path == child.name else node_at(child, path[len(child.name) + 1 :])
    return assembly
