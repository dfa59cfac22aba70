"""The program that a worker process runs: it unpacks one parcel, and then performs jobs."""

import importlib
import os
import signal
import sys
import traceback
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import IO

from cqtol.analysis.errors import CqtolError
from cqtol.execution.process import GREETING, messages, send
from cqtol.geometry.threads import use_one_thread


@dataclass(frozen=True)
class Ready:
    """The answer to the parcel: the versions that the values will come from."""

    versions: frozenset[str]


@dataclass(frozen=True)
class Failed:
    """The worker cannot go on."""

    reason: str


def main() -> None:
    orders, answers = _take_pipes()
    try:
        _serve(orders, answers)
    except Exception as error:  # noqa: BLE001
        known = isinstance(error, CqtolError | ImportError)
        with suppress(OSError):
            send(answers, Failed(str(error) if known else traceback.format_exc(limit=-4)))
    os._exit(0)


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes out of the model's way. What it prints goes to standard error."""
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    if sys.platform != "win32":
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # it prints from a background group
    return orders, answers


def _serve(orders: IO[bytes], answers: IO[bytes]) -> None:
    try:
        from cqtol.execution.fitting import FitJob, fit_here
        from cqtol.execution.jobs import Done, perform
        from cqtol.execution.nominal import NominalJob, prepare_here
        from cqtol.execution.parcel import gather
        from cqtol.sandbox.reads import Reads
        from cqtol.sandbox.versions import portable

        if sys.argv[1]:
            with suppress(ImportError):
                importlib.import_module(sys.argv[1])
    finally:
        answers.write(GREETING)
        answers.flush()
    inbox = messages(orders)
    parcel, mirror, alone = next(inbox)
    evaluator, files = parcel.unpack(mirror)
    if not alone:
        use_one_thread()
    send(answers, Ready(portable(parcel.libraries)))
    reads = Reads() if evaluator.costly else None
    reported = 0

    def answer(done: Done) -> None:
        nonlocal reported
        if reads:
            gather(reads, files)
            if reads.extent > reported:
                reported = reads.extent
                done = replace(done, reads=mirror.reads_at_home(reads) if mirror else reads)
        send(answers, replace(done, table=mirror.table_at_home(done.table)) if mirror else done)

    for jobs in inbox:
        for job in jobs:
            if isinstance(job, NominalJob):
                assert reads
                send(answers, prepare_here(evaluator, files, job, reads))
            elif isinstance(job, FitJob):
                assert reads
                answer(fit_here(evaluator, reads, partial(send, answers)))
            else:
                for done in perform(evaluator, job, reads):
                    answer(done)
