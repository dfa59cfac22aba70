"""A model that is a function, a class or a method, whose arguments are dimensions."""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError, suggest
from cqtol.evaluation.parameters.catalogue import Catalogue, Parameter, UnknownNameError
from cqtol.evaluation.parameters.reach import Reach
from cqtol.evaluation.scripts.call_names import without_verb
from cqtol.evaluation.scripts.entry import Entry
from cqtol.evaluation.scripts.rebuilt import Built, RebuiltModel, gathered, mentions_kernel
from cqtol.evaluation.scripts.source import Run, Source, running
from cqtol.geometry.watch import Watch
from cqtol.sandbox.diversion import begin_rebuild

if TYPE_CHECKING:
    from cqtol.geometry.placed import PlacedParts


class FunctionModel(RebuiltModel):
    """A function's file is loaded once, unless a dimension is set inside it. A class's file is
    run afresh for each rebuild."""

    def __init__(self, function: Callable[..., Any] | Source) -> None:
        super().__init__()
        self.target = function
        if isinstance(function, Source):
            self.label, self.path, self.file = str(function), function.path, function.file
            self.reach = Reach(function.file, self.label)
        else:
            self.label = getattr(function, "__name__", type(function).__name__)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in super().__getstate__().items() if key != "entry"}

    @cached_property
    def entry(self) -> Entry:
        if isinstance(self.target, Source):
            return Entry.named(self.target, self.target.file.namespace)
        return Entry.of(self.target, self.label)

    def check_dimension(self, name: str) -> None:
        any_name = self.entry.takes_any_name and (name.isidentifier() or not self.reach)
        if not self.entry.argument(name) and not any_name:
            hint = suggest(name, self.entry.plainest)
            if not self.reach and not name.isidentifier():
                hint = "To reach a number inside it, name the model as 'file.py:name'"
            raise InputError(f"dimension {name!r} is not a parameter of {self.label}. {hint}")

    def search(self, name: str, given: Mapping[str, float]) -> Parameter:
        argument = self.entry.argument(name)
        if argument and argument.value is not None:
            return Parameter(name, argument.value)
        if self.reach and not argument and not self._missing(given):
            try:
                return self.reach.add(self._catalogue(given).find(name))
            except UnknownNameError as error:
                if self.entry.takes_any_name:
                    return Parameter(name, float("nan"))
                names = [each.name for each in self.parameters(given) if not each.literal]
                raise error.among(names) from None
        return super().search(name, given)

    def parameters(self, given: Mapping[str, float]) -> list[Parameter]:
        place, own = self.path.name if self.path else "", self.entry.plainest.items()
        found = [Parameter(n, each.value, place) for n, each in own if each.value is not None]
        if self.reach and not self._missing(given):
            inside = self._catalogue(given).parameters
            found += [p for p in inside if p.name.partition("@")[0] not in self.entry.arguments]
        return found

    def _catalogue(self, given: Mapping[str, float]) -> Catalogue:
        assert self.reach
        return self.reach.catalogue(
            lambda run, watch: self._call_afresh(run, given, watch), tuple(given.items())
        )

    def _missing(self, names: Mapping[str, object]) -> list[str]:
        given = [self.entry.argument(name) for name in names]
        required = self.entry.plainest.items()
        return [n for n, each in required if each.required and not any(each is g for g in given)]

    def bind(self, dimensions: Sequence[Dimension]) -> None:
        super().bind(dimensions)
        names = dict.fromkeys(each.name for each in dimensions)
        if missing := self._missing(names):
            raise InputError(
                f"{self.label} needs {missing[0]!r}, which has no default; add it to the dimensions"
            )
        taken: dict[int, str] = {}
        for name in filter(self.entry.argument, names):
            if (twin := taken.setdefault(id(self.entry.argument(name)), name)) != name:
                raise InputError(
                    f"dimensions {twin!r} and {name!r} are one parameter of {self.label}; "
                    "keep one of them"
                )

    def defaults(self) -> Mapping[str, float]:
        return {**_defaults(self.entry), **super().defaults()}

    def constants(self) -> Mapping[str, float]:
        """A default may follow a dimension that is set in the file, and is then a value."""
        return {} if self.overrides else _defaults(self.entry)

    @property
    def value_names(self) -> tuple[str, ...]:
        return tuple(_defaults(self.entry)) if self.overrides else ()

    def uses_kernel(self, built: Built) -> bool:
        if self.file:
            return mentions_kernel(self.file.namespace)
        function = inspect.unwrap(self.entry.function) if self.entry.function else None
        home = sys.modules.get(getattr(self.entry.owner, "__module__", ""))
        return mentions_kernel(getattr(function, "__globals__", vars(home) if home else {}))

    def geometry(self, built: Built) -> "PlacedParts | None":
        """A function's one shape also answers to the names of the function and of its file."""
        with running(self.target) if _names_a_file(built.result) else nullcontext():
            placed = super().geometry(built)
        if placed and placed.extras.main:
            called = self.label.rpartition(":")[2].split(".")
            names = [*called, *map(without_verb, called), self.path.stem if self.path else ""]
            for name in (*names, *(each.name or each.origin.name for each in built.watch.shown)):
                placed.extras.aliases.setdefault(name, [placed.extras.main])
        return placed

    def run(self, values: dict[str, float], watch: Watch) -> Built:
        entry = self.entry
        if self.file and (self.overrides or entry.owner):
            arguments = {name: x for name, x in values.items() if name not in self.overrides}
            return self.afresh(values, lambda run: self._call_afresh(run, arguments, watch))
        begin_rebuild()
        with running(self.target, watch):
            return Built(entry.call(values, _has_geometry), watch)

    def _call_afresh(self, run: Run, arguments: Mapping[str, float], watch: Watch) -> Built:
        assert isinstance(self.target, Source)
        with run.running(loading := Watch()):
            entry = Entry.named(self.target, run.namespace(self.target.path))
        watch.ended_at = loading.ended_at
        with run.running(watch):
            return Built(entry.call(arguments, _has_geometry), watch, (run,), _defaults(entry))


def _defaults(entry: Entry) -> dict[str, float]:
    return {name: each.value for name, each in entry.plainest.items() if each.value is not None}


def _names_a_file(result: Any) -> bool:
    """Such a file may be one that only this rebuild has."""
    members = result.values() if isinstance(result, dict) else result
    members = members if isinstance(result, dict | list | tuple) else [result]
    return any(isinstance(each, Path) for each in members)


def _has_geometry(result: Any) -> bool:
    with suppress(InputError):
        return gathered(result, Watch()) is not None
    return True
