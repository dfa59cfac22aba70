"""Everything that was declared of a mechanism, and what follows from it without solving."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from cqtol.analysis.errors import InputError, suggest
from cqtol.geometry.kernel import cq
from cqtol.geometry.mechanism.mates import Mate, check_mate
from cqtol.geometry.mechanism.parts import PartSpec
from cqtol.geometry.placed import PlacedParts
from cqtol.geometry.query import Query
from cqtol.geometry.shapes import Part


@dataclass
class Declaration:
    """`shared` are the dimensions that belong to no one part."""

    parts: dict[str, PartSpec] = field(default_factory=dict)
    mates: list[Mate] = field(default_factory=list)
    shared: dict[str, float] = field(default_factory=dict)

    @property
    def drives(self) -> list[str]:
        return list(dict.fromkeys(mate.drive for mate in self.mates if mate.drive))

    @property
    def names(self) -> list[str]:
        """Every dimension. A drive is one too."""
        own = (name for part in self.parts.values() for name in part.dimensions.values())
        return list(dict.fromkeys([*own, *self.shared, *self.drives]))

    @property
    def defaults(self) -> dict[str, float]:
        own = {name: value for part in self.parts.values() for name, value in part.defaults.items()}
        starts = {
            mate.drive: mate.value
            for mate in self.mates
            if mate.drive and isinstance(mate.value, float)
        }
        return own | self.shared | starts

    @property
    def queries(self) -> list[Query]:
        """The features that mates act on."""
        every = (query for mate in self.mates for query in mate.queries)
        return list(dict.fromkeys(query for query in every if not query.whole_part))

    @property
    def mate_dimensions(self) -> list[str]:
        """The dimensions that mates use directly."""
        return list(dict.fromkeys(name for mate in self.mates for name in mate.dimensions))

    def check_dimension(self, name: str) -> None:
        if name in self.names:
            return
        part, _, parameter = name.rpartition(".")
        if part in self.parts and (source := self.parts[part].dimensions.get(parameter)):
            raise InputError(f"{name!r} takes its value from {source!r}; name that instead")
        raise InputError(f"the mechanism has no dimension {name!r}. {suggest(name, self.names)}")

    def check_part(self, name: str) -> None:
        if name not in self.parts:
            raise InputError(f"the mechanism has no part {name!r}. {suggest(name, self.parts)}")

    def admit(self, mate: Mate) -> None:
        """Add a mate, if all that can be told without geometry is in order."""
        for query in mate.queries:
            self.check_part(query.part)
        if mate.parts[0] == mate.parts[1]:
            raise InputError(f"both features are on {mate.parts[0]!r}; a mate joins two parts")
        check_mate(mate, self.mates, self.names)
        self.mates.append(mate)

    def nominal(self, given: Mapping[str, float]) -> dict[str, float]:
        """The value of every dimension, but for drives that the rough pose is to set."""
        if not any(part.fixed for part in self.parts.values()):
            raise InputError("no part of the mechanism is fixed; add one with fixed=True")
        values = self.defaults | dict(given)
        for name in self.names:
            if name not in values and name not in self.drives:
                raise InputError(
                    f"the dimension {name!r} has no value; give its parameter a default, or list "
                    "it among the dimensions"
                )
        return values


def assembly_of(parts: Mapping[str, PartSpec], solid: Callable[[str], Part]) -> PlacedParts:
    """The parts' solids, each in its own coordinates."""
    assembly = cq.Assembly(name="mechanism" if "mechanism" not in parts else None)
    for name, part in parts.items():
        assembly.add(solid(name), name=name, color=part.color)
    return PlacedParts(assembly)
