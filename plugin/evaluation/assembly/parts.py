"""The pipeline's first stage: the parts of n assemblies, as their source makes them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, TypeVar, cast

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

V = TypeVar("V")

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

    def missed_by(self, name: str | None) -> list[str]:
        """In words, the draws that a value leaves out, or with None what `returned` gives."""
        return []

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


class Repeated(PartSet):
    """n assemblies of the very same parts.

    What is read of them goes into `record`, which then answers without the `source`.
    """

    def __init__(
        self, source: Callable[[], PartSet], size: int, record: dict[Any, Any] | None = None
    ) -> None:
        super().__init__(size)
        self._source, self._record = source, {} if record is None else record
        self.notes |= self._recorded("notes", lambda parts: parts.notes)

    def _recorded(self, key: Hashable, read: Callable[[PartSet], V]) -> V:
        if key not in self._record:
            self._record[key] = read(self._source())
        return cast(V, self._record[key])

    def local(self, query: Query) -> Feature:
        return self._recorded(("local", query), lambda parts: parts.local(query))

    def notes_on(self, query: Query) -> set[Note]:
        return self._recorded(("notes", query), lambda parts: parts.notes_on(query))

    def pose(self, part: str) -> Frame:
        return self._recorded(("pose", part), lambda parts: parts.pose(part))

    def value(self, name: str) -> Array:
        return self._recorded(("value", name), lambda parts: parts.value(name))

    def may_measure(self, name: str) -> bool | None:
        return self._recorded(("measures", name), lambda parts: parts.may_measure(name))

    def solids(self, row: int) -> "PlacedParts":
        return self._source().solids(0)

    def remarks(self, measures: Mapping[str, Measure]) -> set[Note]:
        return self._source().remarks(measures)

    def few(self) -> PartSet:
        return Repeated(self._source, 1, self._record)


def stale_tag(query: Query) -> Note:
    text = (
        f"what is tagged in '{query}' is not on the finished part: a tag stays where it was when "
        "the part is moved or cut afterwards"
    )
    return Note(text, distrust=True)
