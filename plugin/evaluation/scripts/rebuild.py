"""One rebuild of a script or a function."""

import numbers
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError, ModelError, suggest
from cqtol.analysis.table import Note
from cqtol.evaluation.assembly.parts import THE_ASSEMBLY, PartSet, stale_tag
from cqtol.evaluation.measure import Measure
from cqtol.evaluation.parameters.paths import look_up, parse_path
from cqtol.evaluation.scripts.solve_checks import SolveChecks
from cqtol.evaluation.scripts.source import Source
from cqtol.geometry.features import Feature
from cqtol.geometry.mechanism.frames import Frame
from cqtol.geometry.query import Query
from cqtol.geometry.watch import Watch

if TYPE_CHECKING:
    from cqtol.evaluation.scripts.rebuilt import Built, RebuiltModel
    from cqtol.geometry.gdt.constraint_ties import Call
    from cqtol.geometry.placed import PlacedParts

# What a script may call to work a number out from its solids.
_MEASURES_SOLIDS = re.compile(
    rb"\.(Volume|Area|Center\w*|BoundingBox|distance\w*|volume|area|arcCenter|toTuple|[XYZ]"
    rb"|(start|end)Point|(position|normal|location)At|center\(\)|bounding_box)(?!\w)"
)


class Rebuild(PartSet):
    """The parts of one run of the user's code. Each is checked when something measures or mates it.

    `calls` are those that it made of `constrain`, if the study has need of them.
    """

    def __init__(
        self, model: "RebuiltModel", built: "Built", checks: SolveChecks, calls: "Sequence[Call]"
    ) -> None:
        super().__init__(1)
        self._model, self._built, self._checks, self.calls = model, built, checks, calls
        self.notes |= checks.notes | checks.unsolved()
        self._local: dict[Query, Feature] = {}
        self._poses: dict[tuple[PlacedParts, str], Frame] = {}
        self.placed = model.geometry(built)
        if self.placed:
            self.placed = self.placed.splitting(model.pieces)
        for name, part in checks.mated.items():
            if self.placed and part is not None:
                self.placed.check(name, part)

    def solids(self, row: int) -> "PlacedParts":
        if self.placed is None:
            raise InputError(
                f"this needs an Assembly, a Workplane or a Shape, but {self._model.label} "
                f"{self._model.without_geometry(self._built)}"
            )
        return self.placed

    def remarks(self, measures: Mapping[str, Measure]) -> set[Note]:
        warnings = set(map(Note, self._model.warnings()))
        if self.placed is None:
            return warnings
        notes = {
            Note(f"{text}, but nothing measures or mates it")
            for text in self.placed.unsound().values()
        }
        return (
            warnings
            | notes
            | {
                Note(f"{query.part!r} {text}", name)
                for name, measure in measures.items()
                for query in measure.queries
                if (text := self.placed.extras.remarks.get(query.part))
            }
        )

    def _check_all(self) -> None:
        """For what the user's own code measures, which may be any part."""
        for text in self.placed.unsound().values() if self.placed else ():
            raise ModelError(text)

    def pose(self, part: str) -> Frame:
        key = self.solids(0), part
        if key not in self._poses:
            from cqtol.geometry.shapes import placement

            self._poses[key] = Frame.single(*placement(key[0].piece(part).location))
        return self._poses[key]

    def local(self, query: Query) -> Feature:
        if query not in self._local:
            self._local[query] = self._model.readers[-1].read(self.solid(query.part), query)
        return self._local[query]

    def notes_on(self, query: Query) -> set[Note]:
        return {stale_tag(query)} if query in self._model.readers[-1].stale_tags else set()

    @property
    def is_solved(self) -> bool:
        """Whether constraints place some of its parts."""
        return bool(self._checks.solved)

    @property
    def named(self) -> Mapping[Any, Any]:
        return self._model.named(self._built)

    @property
    def reads_solids(self) -> bool:
        """Whether the model's code may work its values out from its geometry."""
        texts = self._model.texts() if self.placed else [b""]
        return not texts or any(map(_MEASURES_SOLIDS.search, texts))

    def value(self, name: str) -> Array:
        result, label, named = self._built.result, self._model.label, self.named
        if self.reads_solids:
            self._check_all()
        if isinstance(result, numbers.Real) and name not in named:
            return as_number(result, label)
        try:
            found = named[name] if name in named else look_up(named, parse_path(name))
        except LookupError:
            known = [str(key) for key, value in named.items() if isinstance(value, numbers.Real)]
            raise InputError(f"{label} gives no value {name!r}. {suggest(name, known)}") from None
        return as_number(found, f"the value {name!r}")

    def may_measure(self, name: str) -> bool | None:
        return None if name in self._model.defaults() else self.reads_solids

    def returned(self, row: int) -> Any:
        self._check_all()
        self._model.forget()
        given = self._model.returned(self._built, self.placed)
        return THE_ASSEMBLY if self.placed and given is self.placed.assembly else given

    def function(self, source: Source) -> Callable[[Any], Any]:
        """A function that shares a file with the model sees this rebuild's values in it."""
        runs = [run for run in self._built.runs if run.file.path == source.path]
        if not runs:
            source.load()
            own = source.file.local.sources.keys()
            runs = [run for run in self._built.runs if not own.isdisjoint(run.file.local.sources)]
        if not runs:
            return super().function(source)
        with runs[0].running(Watch()):
            return source.caller(runs[0].namespace(source.path), runs[0].running)

    @contextmanager
    def loosened(self) -> Iterator[tuple[str, ...]]:
        moves = [each for solved in self._checks.solved for each in solved.nudged().items()]
        if not moves or self.placed is None:
            yield ()
            return
        from cqtol.geometry.constraints import relocated

        before = self.placed
        with relocated(before.assembly, [move for _, move in moves]):
            self.placed = before.rearranged(before.assembly)
            yield tuple(name for name, _ in moves)
        self.placed = before


def as_number(value: Any, what: str) -> Array:
    """One real number, as the array that a measure reads."""
    array = np.asarray(value if isinstance(value, numbers.Number | np.ndarray) else None)
    if array.dtype.kind == "c":
        raise ModelError(f"{what} is the complex number {value}")
    if array.size != 1 or array.dtype.kind not in "iuf":
        if not isinstance(value, numbers.Real) or isinstance(value, bool):
            raise InputError(f"{what} is {type_words(value)}, not a number")
        array = np.asarray(float(value))
    return array.astype(float).reshape(1)


def type_words(value: Any) -> str:
    return "None" if value is None else f"an object of type {type(value).__name__}"
