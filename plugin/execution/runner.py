"""Runs a study's evaluations."""

import pickle
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from types import TracebackType
from typing import Self

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import ModelError
from cqtol.analysis.table import Fault, Note, Table
from cqtol.evaluation.evaluator import Evaluator
from cqtol.evaluation.scene import ON_SOLIDS, Effort, Surrogate
from cqtol.execution.cache import Cache, cache_path, study_key
from cqtol.execution.dispatch import Dispatch
from cqtol.execution.fitting import FitJob, Fitted
from cqtol.execution.jobs import Done, Interim, MadeOfParts, Rows, divide
from cqtol.execution.process import head_start
from cqtol.execution.provenance import Provenance
from cqtol.execution.settings import Execution

__all__ = ["Execution", "Runner"]

_LOSSES_BEFORE_GIVING_UP = 6


class Runner:
    """A context manager. `prepare` evaluates the nominal point; after it this is an `Evaluate`.

    `expected` is roughly how many evaluations will be asked for in all, and `cached` counts those
    that were served from the cache. `expected` and `evaluator` may be set anew between calls; an
    evaluator that was not prepared here is not cached.
    """

    def __init__(self, evaluator: Evaluator, execution: Execution, expected: int) -> None:
        self.evaluator = evaluator
        self.execution = execution
        self.expected = expected
        self.cached = 0
        self._dispatch = Dispatch(evaluator, execution, expected)
        self._provenance: Provenance | None = None
        self._cache: Cache | None = None
        self._notes: set[Note] = set()
        self._nominal = np.empty((1, 0))
        self._first: list[tuple[Array, Array]] = []
        self._lost = self._survived = 0
        self._exits = ExitStack()

    @property
    def uncached(self) -> str:
        """Why a model that rebuilds goes without the cache that was asked for, or empty."""
        return self._provenance.doubt if self._provenance and self.execution.cache else ""

    def __enter__(self) -> Self:
        with ExitStack() as exits:
            exits.callback(self._close)
            if self._dispatch.wants_workers:
                exits.enter_context(head_start())
            self._dispatch.open()
            self._exits = exits.pop_all()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._exits.close()

    def prepare(self) -> Table:
        evaluator, execution, dispatch = self.evaluator, self.execution, self._dispatch
        if not evaluator.costly:
            return evaluator.prepare()
        nominal = dispatch.prepare()
        if not evaluator.costly:  # that rebuild was the only one that it needs
            self._change_evaluator()
            return nominal
        self._provenance = provenance = Provenance(evaluator, dispatch.reads)
        if execution.cache and not provenance.doubt:
            key = study_key(evaluator, provenance, nominal)
            self._cache = Cache(cache_path(execution.cache), key, provenance)
        self._nominal = nominal.values
        return Table(nominal.values[:, : evaluator.measured], {}, nominal.notes | self._own_notes())

    def sharing(self, stds: Sequence[float]) -> set[Note]:
        """Of dimensions that shape several parts, given the σ of each output."""
        evaluator, shared = self.evaluator, self.evaluator.shared
        if evaluator.witnesses and self._first:
            x, values = (np.concatenate(each) for each in zip(*self._first, strict=True))
            shared = tuple(evaluator.witnesses.shared(evaluator.inputs, x, values))
        return {n for each in shared for n in each.notes(evaluator.outputs, self._nominal[0], stds)}

    def reshaped(self) -> dict[str, set[str]]:
        """The parts that a script's parameters have been seen to reshape."""
        evaluator = self.evaluator
        if not (evaluator.witnesses and self._first):
            return {}
        x, values = (np.concatenate(each) for each in zip(*self._first, strict=True))
        found = evaluator.witnesses.reshaped(evaluator.inputs, x, values)
        return {name: {piece.part for piece in own} for name, own in found.items()}

    def speed_up(self) -> Surrogate | None:
        """Put a surrogate in the place of the prepared model, if it is of a kind that has one."""
        evaluator = self.evaluator
        if not isinstance(evaluator.model, MadeOfParts):
            return None
        if evaluator.model.effort is Effort.WHOLE:
            return Surrogate(None, reason=ON_SOLIDS)
        found = self._fit()
        if found and found.model:
            self.evaluator = evaluator.with_model(found.model)
        return found

    def _fit(self) -> Surrogate | None:
        """Its rebuilds are guarded as any others are."""
        evaluator = self.evaluator
        done = self._dispatch.fit(FitJob.of(evaluator))
        if done is None:
            with self._dispatch.reads.recording():
                return evaluator.model.surrogate(evaluator.inputs, evaluator.values_on)
        if not isinstance(done, Fitted):
            cause = done.table.faults[0].message
            return Surrogate(None, reason=f"the fast path could not be fitted: {cause}")
        if self._provenance:
            self._provenance.update(done.reads, elsewhere=False)
        found: Surrogate | None = pickle.loads(done.surrogate)
        return found

    def __call__(self, x: Array) -> Table:
        if self._dispatch.evaluator is not self.evaluator:
            self._change_evaluator()
        dispatch = self._dispatch
        dispatch.left = max(self.expected - self._survived - self._lost, len(x))
        table = _Filling(len(x), self.evaluator.width)
        known = self._cache.look_up(x) if self._cache else {}
        for row, part in known.items():
            table.put(np.array([row]), part)
        self.cached += len(known)
        self._survived += len(known)
        self._count(len(known))
        wanted = np.delete(np.arange(len(x)), list(known))
        kept = bool(self._cache) and not self.execution.remote
        with closing(dispatch.run(deque(divide(self.evaluator.model, x, wanted, kept)))) as results:
            for done in results:
                if isinstance(done, Interim):
                    self._keep(x, done)
                    continue
                self._take(x, done)
                table.put(done.rows, done.table)
                self._count(len(done.rows))
        if self._cache:
            self._cache.flush()
        whole = table.finished(self._own_notes())
        if self.evaluator.witnesses and sum(len(each) for each, _ in self._first) < 2 * x.shape[1]:
            self._first.append((x, whole.values))
        return replace(whole, values=whole.values[:, : self.evaluator.measured])

    def _take(self, x: Array, done: Done) -> None:
        if done.lost:
            self._lost += 1
            if self._lost >= _LOSSES_BEFORE_GIVING_UP and not self._survived:
                raise ModelError(
                    f"none of the first {self._lost} rebuilds away from the nominal finished. At "
                    f"{self.evaluator.inputs.describe(x[done.rows[0]])}, "
                    f"{done.table.faults[0].message}"
                )
            return
        self._survived += len(done.rows)
        self._dispatch.pace.add(done)
        self._keep(x, done)

    def _keep(self, x: Array, done: Done) -> None:
        if self._provenance:
            self._provenance.update(done.reads, self.execution.remote)
        if foreign := self._dispatch.foreign_versions():
            text = (
                f"some workers run other versions than this process: {', '.join(sorted(foreign))}"
            )
            self._notes = {Note(text)}
            if self._provenance:
                self._provenance.doubt = self._provenance.doubt or text
        if self._cache:
            self._cache.keep(x, done)

    def _count(self, points: int) -> None:
        self._dispatch.left -= points
        if points and self.execution.progress:
            self.execution.progress(points)

    def _own_notes(self) -> set[Note]:
        keepers = (self._cache, self._provenance)
        return self._notes.union(*(keeper.notes for keeper in keepers if keeper))

    def _change_evaluator(self) -> None:
        """Another model, such as a fast path, shares neither the workers nor the cache."""
        self._close()
        self._cache = self._provenance = None
        self._dispatch = Dispatch(self.evaluator, self.execution, self.expected)
        self._dispatch.open()

    def _close(self) -> None:
        try:
            self._dispatch.close()
        finally:
            if self._cache:
                self._cache.close()


class _Filling:
    """A table whose rows arrive in any order."""

    def __init__(self, size: int, width: int) -> None:
        self._values = np.full((size, width), np.nan)
        self._faults: dict[int, Fault] = {}
        self._notes: set[Note] = set()

    def put(self, rows: Rows, part: Table) -> None:
        self._values[rows] = part.values
        self._faults |= {int(rows[row]): fault for row, fault in part.faults.items()}
        self._notes |= part.notes

    def finished(self, notes: set[Note]) -> Table:
        faults = dict(sorted(self._faults.items()))
        return Table(self._values, faults, frozenset(self._notes | notes))
