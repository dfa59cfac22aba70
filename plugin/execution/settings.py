"""The choices of where evaluations run."""

import math
import numbers
import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from cqtol.analysis.errors import InputError

MOST_WORKERS = 512


@dataclass(frozen=True)
class Execution:
    """Where evaluations run. None of this changes a result.

    workers    how many processes; None decides by what pays
    executor   any `concurrent.futures` executor, in place of `workers`
    scheduler  the address of a dask.distributed scheduler, in place of `workers`
    timeout    seconds allowed for one rebuild
    isolate    keep rebuilds out of this process even with one worker, so that a crash is survived
    cache      True for the user's cache folder, a path for another file, False for none
    progress   called with the number of evaluations that have just finished
    pictured   whether a report will be written, for which a worker must take a picture
    """

    workers: int | None = None
    executor: Executor | None = None
    scheduler: str | None = None
    timeout: float | None = None
    isolate: bool = False
    cache: bool | str | Path = True
    progress: Callable[[int], None] | None = None
    pictured: bool = False

    def __post_init__(self) -> None:
        workers, timeout, cache = self.workers, self.timeout, self.cache
        is_count = _is(workers, numbers.Integral) and 1 <= (workers or 0) <= MOST_WORKERS
        is_time = _is(timeout, numbers.Real) and 0 < (timeout or 0) < math.inf
        is_address = isinstance(self.scheduler, str) and self.scheduler.strip()
        is_path = isinstance(cache, str | os.PathLike) and str(cache) and "\0" not in str(cache)
        for name, valid, wanted in (
            ("workers", is_count, f"a whole number from 1 to {MOST_WORKERS}"),
            ("timeout", is_time, "a positive number of seconds"),
            ("executor", hasattr(self.executor, "submit"), "a concurrent.futures executor"),
            ("scheduler", is_address, "an address such as tcp://127.0.0.1:8786"),
            ("cache", isinstance(cache, bool) or is_path, "True, False or the path of a file"),
            ("progress", callable(self.progress), "a function of one number"),
        ):
            if getattr(self, name) is not None and not valid:
                raise InputError(f"{name} must be {wanted}, not {getattr(self, name)!r}")
        if isinstance(self.executor, type):
            raise InputError(f"executor must be an instance: write {self.executor.__name__}()")
        places = [n for n in ("workers", "executor", "scheduler") if getattr(self, n) is not None]
        if len(places) > 1:
            raise InputError(f"{' and '.join(places)} each say where to run; give only one")

    @property
    def remote(self) -> bool:
        return self.executor is not None or self.scheduler is not None


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
