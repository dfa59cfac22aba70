"""The pipeline's first stage: the parts of n assemblies, as their source makes them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError
from cqtol.analysis.table import Fault, Note
from cqtol.evaluation.measure import Measure
from cqtol.evaluation.scripts.source import Source
from cqtol.geometry.features import Feature
from cqtol.geometry.mechanism.frames import WORLD, Frame
from cqtol.geometry.query import Query

if TYPE_CHECKING:
    from cqtol.geometry.placed import PlacedParts
    from cqtol.geometry.shapes import Part

THE_ASSEMBLY = object()
"""What `PartSet.returned` gives if a user's function is to be passed the assembly itself."""


class PartSet(ABC):
    """An assembly whose parts failed has a fault, and nominal features. `notes` are for all."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.faults: dict[int, Fault] = {}
        self.notes: set[Note] = set()

    @abstractmethod
    def local(self, query: Query) -> Feature:
        """A feature in its part's coordinates, with one row if it is alike in all assemblies."""

    def notes_on(self, query: Query) -> set[Note]:
        """For whatever reads a feature."""
        return set()

    def pose(self, part: str) -> Frame:
        """Where the source puts a part."""
        return WORLD

    @abstractmethod
    def solids(self, row: int) -> "PlacedParts":
        """Those of one assembly, where the source puts them."""

    def solid(self, part: str) -> "Part":
        """One part of the first assembly."""
        return self.solids(0).find(part).part

    def value(self, name: str) -> Array:
        """A number that the model's code worked out."""
        raise InputError(f"the value {name!r} needs a model that computes it")

    def may_measure(self, name: str) -> bool | None:
        """Whether a value may have been taken from the solids. None if it is a parameter."""
        return None

    def returned(self, row: int) -> Any:
        """What a `function` characteristic is passed."""
        return THE_ASSEMBLY

    def function(self, source: Source) -> Callable[[Any], Any]:
        return source.function()

    def remarks(self, measures: Mapping[str, Measure]) -> set[Note]:
        """Warnings about the nominal parts."""
        return set()

    def loosened(self) -> AbstractContextManager[tuple[str, ...]]:
        """While open, the parts that it names stand a little way along freedoms left open."""
        return nullcontext(())

    def expect_solids(self) -> None:  # noqa: B027
        """Told that a measure reads the solids themselves."""

    def few(self) -> "PartSet":
        """The first of the assemblies: enough to stand for them all."""
        return self


def stale_tag(query: Query) -> Note:
    text = (
        f"what is tagged in '{query}' is not on the finished part: a tag stays where it was when "
        "the part is moved or cut afterwards"
    )
    return Note(text, distrust=True)
