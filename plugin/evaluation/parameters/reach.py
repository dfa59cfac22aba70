"""The parameters inside one model's files that a study's dimensions stand for."""

import ast
import re
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cqtol.analysis.errors import InputError, ModelError
from cqtol.evaluation.parameters.catalogue import Catalogue, Parameter
from cqtol.evaluation.parameters.paths import parse_path
from cqtol.evaluation.parameters.taps import Override
from cqtol.evaluation.parameters.top_level import is_library
from cqtol.evaluation.parameters.trace import Trace
from cqtol.evaluation.scripts.source import Run, SourceFile
from cqtol.geometry.watch import Watch
from cqtol.sandbox.reads import Reads

_TRACES_KEPT = 8


@dataclass(frozen=True)
class _Traced:
    catalogue: Catalogue
    sources: Mapping[Path, bytes]
    reads: Reads

    @property
    def holds(self) -> bool:
        return all(fact.holds for fact in self.reads.facts)


# A study is read afresh for each analysis and report, and one traced run serves them all.
_traces: OrderedDict[Hashable, _Traced] = OrderedDict()


class Reach:
    """`overrides` says where each dimension goes in. `traced` is whether a run had to show that."""

    def __init__(self, file: SourceFile, label: str) -> None:
        self.file, self._label = file, label
        self.overrides: dict[str, tuple[Override, ...]] = {}
        self.values: dict[str, float] = {}
        self.upstream: dict[str, frozenset[Override]] = {}
        self.traced = False
        self._catalogue: Catalogue | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_catalogue": None, "upstream": {}}

    def catalogue(self, execute: Callable[[Run, Watch], object], given: Hashable = ()) -> Catalogue:
        """The model's parameters, from a traced run of `execute`, which is `given` arguments."""
        if self._catalogue is None:
            key = self.file.path, self.file.arguments, self._label, given
            found = _traces.pop(key, None)
            found = found if found and found.holds else self._trace(execute)
            if not found.reads.rewritten:
                _traces[key] = found
            while len(_traces) > _TRACES_KEPT:
                _traces.popitem(last=False)
            for path, text in found.sources.items():
                self.file.local.adopt(path, text)
            self._catalogue, self.traced = found.catalogue, True
        return self._catalogue

    def _trace(self, execute: Callable[[Run, Watch], object], ints: bool = True) -> _Traced:
        file, trace = SourceFile(self.file.path, self.file.arguments), Trace(ints)
        file.local.sources.update(self.file.local.sources)
        try:
            execute(Run(file, trace), Watch())
        except ModelError as error:
            if ints:  # the model may insist on ints of the exact type
                return self._trace(execute, ints=False)
            raise ModelError(f"at the model's own values: {error}") from error.__cause__
        trace.finish()
        file.reads.include_code(file.local.sources)
        return _Traced(Catalogue(trace, self._label), file.local.sources, file.reads)

    def add(self, parameter: Parameter) -> Parameter:
        self.overrides.setdefault(parameter.name, parameter.overrides)
        self.values[parameter.name] = parameter.value
        self.upstream[parameter.name] = parameter.upstream
        return parameter

    def keep(self, names: Iterable[str]) -> dict[str, tuple[Override, ...]]:
        """The overrides of a study's dimensions, of which no two may be one parameter."""
        kept = {name: self.overrides[name] for name in names if name in self.overrides}
        seen: dict[tuple[str, int], list[tuple[str, Override]]] = {}
        for name, overrides in kept.items():
            for each in overrides:
                rivals = seen.setdefault((each.file, each.site), [])
                if twin := next((other for other, own in rivals if own.overlaps(each)), None):
                    raise InputError(
                        f"dimensions {twin!r} and {name!r} are one parameter of {self._label}; "
                        "keep one of them"
                    )
                rivals.append((name, each))
        return kept

    def hidden(self, overrides: Mapping[str, tuple[Override, ...]]) -> list[str]:
        """A warning for each dimension whose own value takes the place of what others give it."""
        warnings = []
        for name in overrides:
            upstream = self.upstream.get(name, ())
            sources = [
                other
                for other, own in overrides.items()
                if other != name and any(a.overlaps(b) for a in own for b in upstream)
            ]
            if sources:
                warnings.append(
                    f"{name!r} is worked out from {', '.join(map(repr, sources))}, but as a "
                    "dimension it does not follow; keep one or the other"
                )
        return warnings

    def may_have(self, name: str) -> bool:
        """False if the text alone shows that the model has no parameter of this name."""
        text = self.file.local.read(self.file.path, to_run=False)
        last = "".join([key for key in parse_path(name) if not key.isdigit()][-1:])
        if re.search(rb"(?<!\w)" + re.escape(last.encode()) + rb"(?!\w)", text) or b"load" in text:
            return True
        return not all(map(is_library, ast.walk(ast.parse(text))))
