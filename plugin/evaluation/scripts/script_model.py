"""A model that is a plain script, run unmodified with its parameters overridden."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from cqtol.analysis.errors import InputError, suggest
from cqtol.evaluation.parameters.catalogue import Catalogue, Parameter
from cqtol.evaluation.parameters.reach import Reach
from cqtol.evaluation.parameters.top_level import TopLevel
from cqtol.evaluation.scripts.rebuilt import Built, RebuiltModel, gathered, mentions_kernel
from cqtol.evaluation.scripts.source import Run, SourceFile
from cqtol.evaluation.scripts.viewers import program_name
from cqtol.geometry.watch import Watch

if TYPE_CHECKING:
    from cqtol.geometry.placed import PlacedParts


class ScriptModel(RebuiltModel):
    """`variable` names the geometry to measure, in place of what the script shows."""

    file: SourceFile
    reach: Reach

    def __init__(self, file: SourceFile, variable: str = "") -> None:
        super().__init__()
        self.file, self.path, self._variable = file, file.path, variable
        self.label = f"{file.path.name}:{variable}" if variable else file.path.name
        self.reach = Reach(file, file.path.name)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in super().__getstate__().items() if key != "top_level"}

    @property
    def _text(self) -> bytes:
        return self.file.local.read(self.file.path, to_run=False)

    @cached_property
    def top_level(self) -> TopLevel:
        return TopLevel(self.file.path, self._text)

    def check_dimension(self, name: str) -> None:
        """A name that the script sets once at its top level needs no run to be found."""
        if not (overrides := self.top_level.overrides(name)):
            hint = suggest(name, self.defaults())
            raise InputError(f"dimension {name!r} is not a parameter of {self.label}. {hint}")
        self.reach.overrides[name] = overrides
        self.reach.upstream[name] = self.top_level.upstream(name)

    def search(self, name: str, given: Mapping[str, float]) -> Parameter:
        return self.reach.add(self._catalogue().find(name))

    def parameters(self, given: Mapping[str, float]) -> list[Parameter]:
        return self._catalogue().parameters

    def _catalogue(self) -> Catalogue:
        self.top_level  # noqa: B018 (a syntax error is reported from here)
        return self.reach.catalogue(self._execute)

    def defaults(self) -> Mapping[str, float]:
        settled = {
            name: value
            for name, value in self.top_level.values.items()
            if value is not None and name not in self.top_level.set_afresh
        }
        return {**settled, **super().defaults()}

    def constants(self) -> Mapping[str, float]:
        """None: a script's variable may follow a dimension, so formulas read it as a value."""
        return {}

    @property
    def value_names(self) -> tuple[str, ...]:
        return tuple(self.top_level.values)

    def uses_kernel(self, built: Built) -> bool:
        return mentions_kernel(built.result)

    def run(self, values: dict[str, float], watch: Watch) -> Built:
        return self.afresh(values, lambda run: self._execute(run, watch))

    def _execute(self, run: Run, watch: Watch) -> Built:
        name = program_name(self._text)
        with run.running(watch):
            return Built(run.namespace(self.file.path, name), watch, (run,))

    def geometry(self, built: Built) -> "PlacedParts | None":
        if not self._variable:
            return super().geometry(built)
        if self._variable not in built.result:
            raise InputError(f"{self.file.path.name} does not set {self._variable!r} when it runs")
        chosen = {self._variable: built.result[self._variable]}
        return gathered(chosen, Watch(unnamed=built.watch.unnamed))

    def without_geometry(self, built: Built) -> str:
        made = [each for each in self.top_level.definitions if not each.startswith("_")]
        hint = (
            f". To analyse a function or class of it, write {self.label}:{made[-1]}" if made else ""
        )
        return f"makes none{hint}"

    def returned(self, built: Built, placed: "PlacedParts | None") -> Any:
        return placed.given if placed else built.result.get("result", built.result)
