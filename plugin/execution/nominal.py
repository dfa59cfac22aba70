"""The first rebuild, which prepares the evaluator, and whose faults are the study's."""

import faulthandler
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import FrameType

import numpy as np

from cqtol.analysis.errors import InputError, ModelError
from cqtol.analysis.table import Table
from cqtol.evaluation.evaluator import Evaluator
from cqtol.evaluation.scripts.source import SourceFile, user_line
from cqtol.execution.jobs import Done, Job
from cqtol.execution.parcel import Parcel, gather
from cqtol.execution.settings import Execution
from cqtol.sandbox.reads import Reads

_LONGEST_ALARM = 1e8
_DEFAULT_LIMIT = 600.0
_SECONDS_FOR_IMPORTS = 15.0


@dataclass(frozen=True)
class NominalJob(Job):
    """Asks a worker to prepare its evaluator."""

    timeout: float | None
    pictured: bool

    @staticmethod
    def of(evaluator: Evaluator, execution: Execution) -> "NominalJob":
        timeout = execution.timeout and execution.timeout * evaluator.model.first_builds
        return NominalJob(np.arange(1), evaluator.inputs.nominal[None], timeout, execution.pictured)

    @property
    def hard_limit(self) -> float:
        """When the worker is killed. It stops Python code itself, and discounts imports."""
        return self.timeout + _SECONDS_FOR_IMPORTS if self.timeout else _DEFAULT_LIMIT


@dataclass(frozen=True)
class Prepared(Done):
    """A worker's answer: its prepared evaluator, or what was raised instead."""

    parcel: Parcel | None = None
    error: InputError | ModelError | None = None


def prepare_here(
    evaluator: Evaluator, files: Sequence[SourceFile], job: NominalJob, reads: Reads
) -> Prepared:
    """The worker's side."""
    start = time.perf_counter()
    try:
        with time_limit(job.timeout), reads.recording():
            table = evaluator.prepare()
    except (InputError, ModelError) as error:
        plain = (InputError if isinstance(error, InputError) else ModelError)(str(error))
        return Prepared(job.rows, Table(np.empty((1, 0))), 0.0, error=plain)
    seconds = time.perf_counter() - start
    if job.pictured and evaluator.solids:
        evaluator.solids.take()
    gather(reads, files)
    return Prepared(job.rows, table, seconds, reads, Parcel.of(evaluator, reads))


class _Overrun(BaseException):
    """Not an `Exception`, so that the model's own handlers let it pass."""


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Stop Python code that overruns, where there is an alarm signal that is free to use."""
    if sys.platform == "win32" or not seconds or not _alarm_is_free():
        yield
        return
    modules = len(sys.modules)

    def ring(number: int, frame: FrameType | None) -> None:
        nonlocal modules
        if len(sys.modules) == modules and not _importing_library(frame):
            raise _Overrun(user_line())
        modules = len(sys.modules)  # the time went on imports, which a worker has behind it

    period = min(seconds, _LONGEST_ALARM)
    previous = signal.signal(signal.SIGALRM, ring)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, period, period)
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous)
    except _Overrun as overrun:
        where = f"{overrun}: " if str(overrun) else ""
        raise ModelError(
            f"at the nominal dimensions: {where}the rebuild was stopped after {seconds:.3g} s; "
            "raise the timeout if it is only slow"
        ) from None


def _alarm_is_free() -> bool:
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        return False
    unset = signal.getsignal(signal.SIGALRM) is not None
    return unset and not signal.getitimer(signal.ITIMER_REAL)[0]


def _importing_library(frame: FrameType | None) -> bool:
    while frame:
        code = frame.f_code
        if code.co_name == "<module>" and "-packages" in code.co_filename and frame.f_back:
            return "importlib" in frame.f_back.f_code.co_filename
        frame = frame.f_back
    return False


@contextmanager
def last_words() -> Iterator[None]:
    """If the kernel takes this process down, print the model's line first."""
    ours = not faulthandler.is_enabled()
    if ours:
        with suppress(OSError, ValueError, RuntimeError):
            faulthandler.enable(2, all_threads=False)
    try:
        yield
    finally:
        if ours:
            faulthandler.disable()
