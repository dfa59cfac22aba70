"""One characteristic's value at any dimensions, by the cheapest means that can be trusted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError, ModelError, suggest
from cqtol.analysis.estimate import Limits
from cqtol.analysis.expansion.expansion import Expansion
from cqtol.analysis.expansion.residuals import Residuals
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.sampling.draws import uniform_chunks
from cqtol.analysis.table import Cause, Note
from cqtol.execution.runner import Execution, Runner
from cqtol.methods import Sampling, analyze
from cqtol.reading.definition import Definition
from cqtol.results.result import Result

REBUILT_SAMPLES = 1000
_ROWS = 16_384


def require_characteristic(study: Definition, name: str) -> Limits:
    """The characteristic's limits."""
    if name not in study.characteristics:
        known = suggest(name, study.characteristics)
        raise InputError(f"there is no characteristic {name!r}. {known}")
    return study.characteristics[name].limits


def require_own(study: Definition, result: Result | None) -> None:
    """Refuse a result that is of some other study, or of this one as it no longer is."""
    if result is None:
        return
    limits = {name: each.limits for name, each in study.characteristics.items()}
    if (
        result.basis.inputs.stated != study.dimensions
        or result.basis.inputs.correlations != study.inputs.correlations
        or {name: each.limits for name, each in result.items()} != limits
    ):
        raise InputError(
            "the result has other dimensions, characteristics or limits than the study; "
            "analyse this study, or leave the result out"
        )


@dataclass
class Response:
    """Maps n × N points to n values for each station, with NaN where the model fails.

    It is `costly` if each point is a rebuild, and `origin` says in words what gives the values.
    """

    inputs: Inputs
    stations: tuple[float | None, ...]
    origin: str
    values: Callable[[Array], Array]
    costly: bool = False
    notes: set[Note] = field(default_factory=set)

    def __call__(self, x: Array) -> Array:
        return np.concatenate([self.values(x[i : i + _ROWS]) for i in range(0, len(x), _ROWS)])

    def draw(self, count: int, seed: int) -> Array:
        """The points that Monte Carlo takes, so that the cache serves those already rebuilt."""
        chunks = uniform_chunks(self.inputs.draws, count, _ROWS, seed)
        return np.concatenate([self.inputs.sample(uniforms) for uniforms in chunks])

    def critical(self, values: Array, limits: Limits) -> int:
        """The station whose samples have the lowest Cpk."""
        spreads = zip(np.nanmean(values, axis=0), np.nanstd(values, axis=0), strict=True)
        indices = [limits.cpk(mean, std) for mean, std in spreads]
        return int(np.argmin([np.inf if cpk is None else cpk for cpk in indices]))

    @property
    def warnings(self) -> list[str]:
        return sorted(note.text for note in self.notes)


Check = Callable[[Response, Callable[[Array], Array]], str]
"""Given the expansion's response and the real model's values: why the first will not do, or ""."""


@contextmanager
def responding(
    study: Definition,
    name: str,
    result: Result | None,
    execution: Execution,
    check: Check | None = None,
) -> Iterator[Response]:
    """A formula or loop itself, a trusted expansion, a mechanism's fast path, or else rebuilds."""
    require_own(study, result)
    doubt, costly = "", study.model.effort.costly
    if costly:
        result, doubt = _analysed(study, name, result, execution)
    if result and costly and not (doubt or check):
        yield _expanded(result, name)
        return
    evaluator = study.evaluator()
    with Runner(evaluator, execution, REBUILT_SAMPLES if doubt else 1) as run:
        notes = {*run.prepare().notes, *map(Note, evaluator.warnings)}
        real = _real(run, name, {note for note in notes if note.characteristic in (None, name)})
        if result and costly and check and not doubt:
            expanded = _expanded(result, name)
            if not (doubt := check(expanded, real)):
                yield expanded
                return
        if doubt:
            _speed_up(run, real)
            real.notes.add(Note(f"{real.origin} took the place of the expansion, since {doubt}"))
        yield real


def _analysed(
    study: Definition, name: str, result: Result | None, execution: Execution
) -> tuple[Result | None, str]:
    """A result, and why its expansion cannot stand in for the model, if it cannot."""
    if result is None or result.method in ("linear", "monte-carlo"):
        try:
            study.inputs.require_moments(8, "second-order")
        except InputError:
            return None, "a dimension's tails are too heavy for it"
        result = analyze(study, "second-order", Sampling(), execution)
    if not result[name].trusted:
        return result, f"that is not trusted ({result[name].warnings[0]})"
    return result, "the quadratic does not suit it" * bool(result.basis.doubts(name))


def _expanded(result: Result, name: str) -> Response:
    expansion: Expansion | None = result.basis.expansion
    assert expansion
    outputs = [each for each in expansion.outputs if each.characteristic == name]
    surfaces = [Residuals(expansion, each).corrected for each in outputs]

    def values(x: Array) -> Array:
        u = expansion.inputs.standardise(x)
        return np.column_stack([surface(u) for surface in surfaces])

    notes = {note for note in result.basis.notes if note.characteristic in (None, name)}
    stations = tuple(each.station for each in outputs)
    return Response(result.basis.inputs, stations, "the second-order model", values, notes=notes)


def _real(run: Runner, name: str, notes: set[Note]) -> Response:
    outputs = [each for each in run.evaluator.outputs if each.characteristic == name]

    def values(x: Array) -> Array:
        table = run(x)
        notes.update(note for note in table.notes if note.characteristic in (None, name))
        faults = [f for f in table.faults.values() if f.cause is not Cause.DOES_NOT_ASSEMBLE]
        if len(faults) == len(x):
            raise ModelError(f"at {run.evaluator.inputs.describe(x[0])}: {faults[0].message}")
        if faults and not any(note.text.startswith("the model failed") for note in notes):
            notes.add(Note(f"the model failed on some samples: {faults[0].message}"))
        return np.column_stack([output.of(table.values) for output in outputs])

    costly = run.evaluator.costly
    origin = "real rebuilds" if costly else "the model itself"
    stations = tuple(each.station for each in outputs)
    return Response(run.evaluator.inputs, stations, origin, values, costly, notes)


def _speed_up(run: Runner, real: Response) -> None:
    """Put a mechanism's fast path in the place of its rebuilds, if it has one."""
    run.expected = REBUILT_SAMPLES
    if (found := run.speed_up()) and found.model:
        real.origin, real.costly = "the mechanism's fast path", False
