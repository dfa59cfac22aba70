"""One assembly of a script whose parts each take their own draws of its parameters."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import cached_property
from typing import TYPE_CHECKING, Any

from cqtol.analysis.arrays import Array
from cqtol.analysis.table import Note
from cqtol.evaluation.assembly.parts import PartSet
from cqtol.evaluation.measure import Measure
from cqtol.evaluation.scene import Points
from cqtol.evaluation.scripts.rebuild import Rebuild
from cqtol.evaluation.scripts.source import Source
from cqtol.geometry.features import Feature
from cqtol.geometry.mechanism.frames import Frame
from cqtol.geometry.query import Query, carries

if TYPE_CHECKING:
    from cqtol.evaluation.scripts.rebuilt import RebuiltModel
    from cqtol.geometry.placed import PlacedParts
    from cqtol.geometry.shapes import Part


class PartByPart(PartSet):
    """Each part has its shape from a rebuild with its own draws, made when it is first asked for.

    It has its place from the `layout`: a rebuild in which those parameters are nominal, and whose
    constraints hold the parts as they were drawn.
    """

    def __init__(self, model: "RebuiltModel", points: Points) -> None:
        super().__init__(1)
        self._model, self._points = model, points
        self._rebuilds: dict[tuple[float, ...], Rebuild] = {}
        tied = [part for part in model.draws if model.is_tied(part) and self._differs(part)]
        self.layout = model.rebuilt(points, drawn={part: self._own(part) for part in tied})
        self.notes |= self.layout.notes

    def _differs(self, part: str) -> bool:
        return self._model.values(self._points, part) != self._model.values(self._points)

    def _own(self, part: str) -> Rebuild:
        if not self._differs(part):
            return self.layout
        key = tuple(self._model.values(self._points, part).values())
        if key not in self._rebuilds:
            self._rebuilds[key] = self._model.rebuilt(self._points, part)
        return self._rebuilds[key]

    def _is_composite(self, name: str) -> bool:
        """Whether it is made of parts or pieces that were drawn one by one."""
        placed = self.layout.solids(0)
        if placed.is_root(name) and placed.is_assembly(name):
            return True
        return name not in self._model.draws and any(carries([name], p) for p in self._model.draws)

    def local(self, query: Query) -> Feature:
        if self._is_composite(owner := self._model.pipeline.owner(query)):
            return self._model.readers[-1].read(self.solid(query.part), query)
        return self._own(owner).local(query)

    def notes_on(self, query: Query) -> set[Note]:
        return self.layout.notes_on(query)

    def pose(self, part: str) -> Frame:
        return self.layout.pose(part)

    def solid(self, part: str) -> "Part":
        name = self.layout.solids(0).canonical(part).name
        return super().solid(part) if self._is_composite(name) else self._own(name).solid(part)

    def solids(self, row: int) -> "PlacedParts":
        return self._placed

    @cached_property
    def _placed(self) -> "PlacedParts":
        drawn = filter(self._differs, self._model.draws)
        shapes = {part: self._own(part).solids(0).piece(part).part for part in drawn}
        return self.layout.solids(0).with_shapes(shapes) if shapes else self.layout.solids(0)

    def value(self, name: str) -> Array:
        return self.layout.value(name)

    def may_measure(self, name: str) -> bool | None:
        return self.layout.may_measure(name)

    def missed_by(self, name: str | None) -> list[str]:
        own = (self._own(part) for part in self._model.draws)
        missed = name is None or any(each.value(name) != self.layout.value(name) for each in own)
        return ["the parts' own draws"] * missed

    def returned(self, row: int) -> Any:
        return self.layout.returned(row)

    def function(self, source: Source) -> Callable[[Any], Any]:
        return self.layout.function(source)

    def remarks(self, measures: Mapping[str, Measure]) -> set[Note]:
        return self.layout.remarks(measures)

    def loosened(self) -> AbstractContextManager[tuple[str, ...]]:
        return self.layout.loosened()
