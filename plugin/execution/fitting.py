"""Fitting a surrogate in a worker, since its rebuilds are the most extreme of a run."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass

import cloudpickle
import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.table import Table
from cqtol.evaluation.evaluator import Evaluator
from cqtol.evaluation.scene import Model
from cqtol.execution.jobs import Done, Interim, Job, MadeOfParts
from cqtol.sandbox.reads import Reads

_NOTHING = np.arange(0), Table(np.empty((0, 0)))


@dataclass(frozen=True)
class FitJob(Job):
    """It counts as one point, so each of its steps has the time limit of one rebuild."""

    @staticmethod
    def of(evaluator: Evaluator) -> "FitJob":
        return FitJob(np.arange(1), evaluator.inputs.nominal[None])


@dataclass(frozen=True)
class Fitted(Done):
    """`surrogate` is what `Model.surrogate` gave, pickled."""

    surrogate: bytes = b""


def fit_here(evaluator: Evaluator, reads: Reads, tell: Callable[[Done], None]) -> Done:
    """The worker's side. After each step it tells its parent that it is not stuck."""
    model, start = evaluator.model, time.perf_counter()

    def stepped() -> None:
        tell(Interim(*_NOTHING, 0.0))

    def values(on: Model, x: Array) -> Array:
        found = evaluator.values_on(on, x)
        stepped()
        return found

    watch = model.after_each_build(stepped) if isinstance(model, MadeOfParts) else nullcontext()
    with watch, reads.recording():
        found = model.surrogate(evaluator.inputs, values)
    return Fitted(*_NOTHING, time.perf_counter() - start, surrogate=cloudpickle.dumps(found))
