"""Decides where one evaluator's jobs run: here, in workers of our own, or on an executor."""

import sys
import time
from collections import deque
from collections.abc import Generator
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from cqtol.analysis.errors import InputError, ModelError
from cqtol.analysis.table import Table
from cqtol.evaluation.evaluator import Evaluator
from cqtol.evaluation.scene import KERNEL_NOISE, Effort
from cqtol.execution import machine
from cqtol.execution.fitting import FitJob
from cqtol.execution.jobs import Done, Job, Pace, perform
from cqtol.execution.nominal import NominalJob, Prepared, last_words, time_limit
from cqtol.execution.parcel import Parcel, UnpicklableError
from cqtol.execution.pool import Pool, StartError
from cqtol.execution.settings import Execution
from cqtol.execution.shipping import pack
from cqtol.sandbox.reads import Reads
from cqtol.sandbox.versions import portable

if TYPE_CHECKING:
    from cqtol.execution.remote import Borrowed

# One slow rebuild may be an import or a hiccup. This much work is a fair sample.
_SECONDS_TO_JUDGE_BY = 0.25


class Dispatch:
    """`reads` grows with what is rebuilt here. `left` is roughly how many points are to come."""

    def __init__(self, evaluator: Evaluator, execution: Execution, left: int) -> None:
        self.evaluator, self.execution, self.left = evaluator, execution, left
        self.reads = Reads()
        rebuilds = evaluator.costly
        self.pace = Pace(execution.timeout, execution.isolate) if rebuilds else Pace()
        self._asked = rebuilds and bool((execution.workers or 1) > 1 or execution.timeout)
        self._apart = self._asked or (rebuilds and execution.isolate)
        self._pool: Pool | None = Pool(int(execution.workers or 1) if self._apart else 1)
        self._remote: Borrowed | None = None
        self._parcel: Parcel | None = None
        self._loaded = False

    @property
    def wants_workers(self) -> bool:
        """Whether worker processes will be used however quick the model proves."""
        return self._apart and not self.execution.remote

    def prepare(self) -> Table:
        """Under `isolate` a worker does this too, so that not even the nominal can end the run.

        A model that is rebuilt by parts stays here, since its nominal parts are needed here.
        """
        evaluator, execution = self.evaluator, self.execution
        if self._pool and execution.isolate and evaluator.model.effort is Effort.WHOLE:
            with suppress(UnpicklableError):
                return self._prepare_in_worker(self._pool, Parcel.of(evaluator, self.reads))
        start = time.perf_counter()
        with (
            last_words() if execution.isolate else nullcontext(),
            time_limit(NominalJob.of(evaluator, execution).timeout),
            self.reads.recording(),
        ):
            nominal = evaluator.prepare()
        self.pace.nominal = time.perf_counter() - start
        return nominal

    def _prepare_in_worker(self, pool: Pool, unprepared: Parcel) -> Table:
        job = NominalJob.of(self.evaluator, self.execution)
        pool.load(unprepared)
        (done,) = pool.run(deque([job]), Pace(job.hard_limit))
        if not isinstance(done, Prepared):
            raise ModelError(f"at the nominal dimensions: {done.table.faults[0].message}")
        if done.error:
            raise done.error
        assert done.parcel and done.reads
        done.parcel.restore(self.evaluator)
        self.reads.include(done.reads)
        self.pace.nominal, self._parcel = done.seconds, done.parcel
        if self._remote:
            pool.close()
        else:
            self._load(pool, ships_files=False)
        return done.table

    def open(self) -> None:
        """Connect, or start the workers that are sure to be wanted."""
        if self.execution.remote:
            from cqtol.execution.remote import Borrowed, Cluster

            executor, address = self.execution.executor, self.execution.scheduler
            self._remote = Cluster(str(address)) if executor is None else Borrowed(executor)
        elif self._pool and self._apart and self.left > 1:
            self._pool.start(self.left - 1, "cadquery" if self._uses_cadquery() else "")

    def close(self) -> None:
        for place in (self._pool, self._remote):
            if place:
                place.close()
        self._pool = self._remote = None

    def run(self, waiting: deque[Job]) -> Generator[Done, None, None]:
        if waiting and self._remote:
            self._load(self._remote, self._remote.ships_files)
            yield from self._remote.run(waiting, self.pace)
        while waiting and not self._workers_take_over(waiting[0]):
            watched = self.reads if self.evaluator.costly else None
            yield from perform(self.evaluator, waiting.popleft(), watched)
        if waiting and self._pool:
            for done in self._pool.run(waiting, self.pace):
                yield done
                self._pool.size = max(self._pool.size, self._workers_that_pay(len(done.rows)))

    def fit(self, job: FitJob) -> Done | None:
        """Fit in a worker on this machine. None if rebuilds need no guard, or can have none."""
        if not self._pool or not (self.execution.isolate or self.execution.timeout):
            return None
        with suppress(UnpicklableError, StartError):
            parcel = Parcel.of(self.evaluator, self.reads)
            if self._remote:
                with closing(Pool(1)) as pool:
                    pool.load(parcel)
                    return list(pool.run(deque([job]), self.pace))[-1]
            if not self._loaded:
                self._pool.load(parcel)
                self._loaded = True
            return list(self._pool.run(deque([job]), self.pace))[-1]
        return None

    def foreign_versions(self) -> set[str]:
        """What an executor's workers have installed that is not installed here."""
        theirs = self._remote.versions if self._remote else set()
        return {name for each in theirs for name in each - self._versions} if theirs else set()

    @cached_property
    def _versions(self) -> frozenset[str]:
        return portable(self.reads.libraries)

    @cached_property
    def _most_workers(self) -> int:
        return int(self.execution.workers or machine.capacity())

    def _workers_take_over(self, job: Job) -> bool:
        """Workers that were not asked for start while the work goes on here."""
        if not self._pool:
            return False
        if not self._apart:
            self._pool.size = max(self._pool.size, self._workers_that_pay(len(job.rows)))
            if self._pool.size == 1:
                return False
        try:
            self._load(self._pool, ships_files=False)
            if self._apart:
                return True
            self._pool.start(self._pool.size)
            return self._pool.any_ready()
        except (InputError, StartError):
            if self._asked:
                raise
            self.close()
            return False

    def _workers_that_pay(self, points_a_job: int) -> int:
        if self.pace.spent < _SECONDS_TO_JUDGE_BY:
            return 1
        each = self.pace.each
        paying = machine.workers_that_pay(
            each * self.left, each * points_a_job, self._uses_cadquery()
        )
        return min(paying, self._most_workers) if paying > 1 else 1

    def _uses_cadquery(self) -> bool:
        """That the host program has loaded CadQuery does not mean that this model needs it."""
        model = self.evaluator.model
        return (
            "cadquery" in self.reads.libraries
            or model.noise >= KERNEL_NOISE
            or ("cadquery" in sys.modules and self._file_names_cadquery)
        )

    @cached_property
    def _file_names_cadquery(self) -> bool:
        path = self.evaluator.model.path
        try:
            return bool(path and b"import cadquery" in path.read_bytes())
        except OSError:
            return False

    def _load(self, place: "Pool | Borrowed", ships_files: bool) -> None:
        if self._loaded:
            return
        try:
            parcel = self._parcel or Parcel.of(self.evaluator, self.reads)
        except UnpicklableError as error:
            raise InputError(
                f"{self.evaluator.model.label} cannot be sent to another process ({error}). Put it "
                "in a file and name it as 'file.py:name', or run with workers=1 and no timeout"
            ) from None
        if ships_files:
            folders = {Path(file.path).parent for file in parcel.files}
            parcel = replace(parcel, copies=pack(folders, self.reads))
        place.load(parcel)
        self._loaded = True
