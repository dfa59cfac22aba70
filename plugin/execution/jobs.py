"""The units of work, what comes back from them, and how long they take."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from cqtol.analysis.arrays import Array
from cqtol.analysis.table import Cause, Table
from cqtol.evaluation.evaluator import Evaluator
from cqtol.evaluation.scene import Effort, Model, Points
from cqtol.sandbox.reads import Reads

Rows = NDArray[np.intp]

# Array solvers round differently in different company, so chunks never depend on the workers.
_CHUNKS = {Effort.WHOLE: 1, Effort.PARTS: 16, Effort.FREE: 4096}
_SHORTEST_DEFAULT_LIMIT = 30.0
_DEFAULT_LIMIT_IN_REBUILDS = 50
_HANDFUL_SECONDS = 0.2
_SECONDS_AT_RISK = 0.5


@runtime_checkable
class MadeOfParts(Protocol):
    """A model that rebuilds parts one by one, and remembers them for a while."""

    def build_parts(self, points: Points) -> None: ...

    def after_each_build(self, call: Callable[[], None]) -> AbstractContextManager[None]: ...


@dataclass(frozen=True)
class Job:
    """Points that are evaluated together, and their rows in the table that was asked for."""

    rows: Rows
    x: Array

    def singly(self) -> list["Job"]:
        return [Job(self.rows[i : i + 1], self.x[i : i + 1]) for i in range(len(self.rows))]


class KeptJob(Job):
    """A job whose points are worth keeping even if it never ends."""


@dataclass(frozen=True)
class Done:
    """`reads` is all that a worker has read so far, sent only when that has grown."""

    rows: Rows
    table: Table
    seconds: float
    reads: Reads | None = None

    @property
    def lost(self) -> bool:
        """Whether it ended with its process, and so says nothing lasting about the point."""
        return any(f.cause in (Cause.CRASH, Cause.TIMEOUT) for f in self.table.faults.values())


class Interim(Done):
    """News of a job that goes on. Its rows come again when the job is done."""


def divide(model: Model, x: Array, rows: Rows, kept: bool = False) -> list[Job]:
    """Jobs for some rows of x. Their borders stay put when a run resumes."""
    job = KeptJob if kept else Job
    size = _CHUNKS[model.effort]
    if len(rows) == len(x):
        return [job(rows[i : i + size], x[i : i + size]) for i in range(0, len(x), size)]
    groups = np.split(rows, np.flatnonzero(np.diff(rows // size)) + 1)
    return [job(group, x[group]) for group in groups if len(group)]


def perform(evaluator: Evaluator, job: Job, reads: Reads | None) -> Iterator[Done]:
    """The result comes last, and does not depend on what interim ones came before it."""
    start = time.perf_counter()
    if reads and isinstance(job, KeptJob):
        yield from _rebuild_ahead(evaluator, job, reads)
    with reads.recording() if reads else nullcontext():
        table = evaluator(job.x)
    yield Done(job.rows, table, time.perf_counter() - start)


def _rebuild_ahead(evaluator: Evaluator, job: Job, reads: Reads) -> Iterator[Interim]:
    """Build a chunk's parts point by point, and solve those in hand whenever that took long."""
    if not isinstance(evaluator.model, MadeOfParts):
        return
    first, since = 0, time.perf_counter()
    for end in range(1, len(job.rows)):
        with reads.recording():
            evaluator.model.build_parts(evaluator.inputs.points(job.x[end - 1 : end]))
            if time.perf_counter() - since < _SECONDS_AT_RISK:
                continue
            table = evaluator(job.x[first:end])
        yield Interim(job.rows[first:end], table, 0.0)
        first, since = end, time.perf_counter()


@dataclass
class Pace:
    """How long a point takes, and so how long one may take.

    `timeout` is the user's limit. Without it there is one only if `guarded`.
    """

    timeout: float | None = None
    guarded: bool = False
    nominal: float = 0.0
    spent: float = 0.0
    points: int = 0

    def add(self, done: Done) -> None:
        self.spent += done.seconds
        self.points += len(done.rows)

    @property
    def each(self) -> float:
        return self.spent / self.points if self.points else self.nominal

    def allowed(self, job: Job) -> float:
        """A chunk that overruns is only tried again point by point, so its limit can be tight."""
        slowest = max(self.nominal, self.each)
        generous = max(_SHORTEST_DEFAULT_LIMIT, _DEFAULT_LIMIT_IN_REBUILDS * slowest)
        limit = self.timeout or (generous if self.guarded else math.inf)
        return limit + 2 * (len(job.rows) - 1) * slowest

    def handful(self, job: Job, waiting: int, takers: int) -> int:
        """How many jobs like this to hand over at once: fewer near the end, to finish together."""
        quick = _HANDFUL_SECONDS / max(self.each * len(job.rows), 1e-4)
        return max(1, int(min(quick, waiting / (2 * takers))))
