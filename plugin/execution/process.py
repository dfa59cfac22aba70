"""One worker process, as its parent sees it. Nothing slow may be imported here.

Workers are fresh interpreters, started without `multiprocessing`: that would fork a process whose
kernel has threads, or else run the user's unguarded script again.
"""

import os
import pickle
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from cqtol.execution.lifeline import Lifeline, own_group
from cqtol.sandbox import SCRATCH_VARIABLE

GREETING = b"cqtol worker\n"

_PROGRAM = "import sys; sys.path[:] = sys.argv[2:]; from cqtol.execution.worker import main; main()"
_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_spares: list["Process"] = []


def send(pipe: IO[bytes], message: object) -> None:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    pipe.write(len(data).to_bytes(8) + data)
    pipe.flush()


def messages(pipe: IO[bytes]) -> Iterator[Any]:
    """Until the other end closes, or dies in mid-sentence."""
    while (size := int.from_bytes(pipe.read(8))) and len(data := pipe.read(size)) == size:
        yield pickle.loads(data)


class Process:
    """It dies with this process, however that ends. `preload` is a module to import meanwhile."""

    def __init__(self, preload: str = "") -> None:
        flags = ["-u", f"-Xutf8={sys.flags.utf8_mode}", *["-O"] * sys.flags.optimize]
        search_path = [str(Path(entry).absolute()) for entry in sys.path]
        self._scratch = str(Path(tempfile.gettempdir(), f"cqtol-{secrets.token_hex(8)}"))
        self._process = subprocess.Popen(
            [sys.executable, *flags, "-c", _PROGRAM, preload, *search_path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if sys.__stderr__ else subprocess.DEVNULL,
            env={
                **dict.fromkeys(_THREAD_COUNTS, "1"),
                **os.environ,
                SCRATCH_VARIABLE: self._scratch,
            },
            **own_group(),
        )
        assert self._process.stdin and self._process.stdout
        self._to, self._from = self._process.stdin, self._process.stdout
        self._lifeline = Lifeline(self._process.pid)
        self._listening = False

    def listen(self, hear: Callable[[Any], None]) -> None:
        """From another thread, `hear` gets `GREETING`, then each message, and None at the end."""

        def read() -> None:
            try:
                with self._from as pipe:
                    # Whatever comes before the greeting was printed as Python started.
                    if any(line.endswith(GREETING) for line in pipe):
                        hear(GREETING)
                        for message in messages(pipe):
                            hear(message)
            finally:
                hear(None)

        self._listening = True
        threading.Thread(target=read, name="cqtol worker", daemon=True).start()

    def send(self, message: object) -> None:
        """Only to a worker that is waiting for it. A dead one is found by its silence."""
        with suppress(OSError):
            send(self._to, message)

    @property
    def dead(self) -> bool:
        return self._process.poll() is not None

    def kill(self) -> None:
        self._lifeline.cut()
        self._process.kill()

    def end(self, patience: float = 0.0) -> str:
        """Kill it, if it has not ended within `patience` seconds, and say how it ended."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self.kill()
        code = self._process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)
        with suppress(OSError):
            self._to.close()
        if not self._listening:
            self._from.close()
        with suppress(ValueError):
            return signal.Signals(-code).name
        return f"exit code {code}" if code < 256 else f"exit code {code:#x}"


def take_process(preload: str) -> Process:
    """The one that `head_start` began, or else a new one."""
    while _spares:
        if not (spare := _spares.pop()).dead:
            return spare
        spare.end()
    return Process(preload)


class _Tripwire:
    """An import finder that finds nothing, but starts a worker when CadQuery is first sought."""

    def __init__(self) -> None:
        self.started: list[Process] = []

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "cadquery" and not self.started and not _spares:
            with suppress(OSError):
                self.started.append(Process("cadquery"))
            _spares.extend(self.started)


@contextmanager
def head_start() -> Iterator[None]:
    """If CadQuery is imported in here, a worker imports it at the same time and waits for work."""
    tripwire = _Tripwire()
    sys.meta_path.insert(0, tripwire)
    try:
        yield
    finally:
        sys.meta_path.remove(tripwire)
        for process in tripwire.started:
            if process in _spares:
                _spares.remove(process)
                process.end()
