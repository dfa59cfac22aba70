"""Finished evaluations, kept on disk and served again while all that they depend on holds."""

import functools
import hashlib
import json
import os
import re
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple
from pathlib import Path

import numpy as np
import platformdirs

from cqtol.analysis.arrays import Array
from cqtol.analysis.table import Cause, Fault, Note, Table
from cqtol.evaluation.evaluator import Evaluator
from cqtol.execution.jobs import Done
from cqtol.execution.provenance import Provenance
from cqtol.execution.store import Record, Store, is_busy
from cqtol.sandbox.facts import Aspect, Fact, digest
from cqtol.sandbox.versions import environment, own_source

_FILE_NAME = "evaluations.sqlite"
_BYTES_BETWEEN_TRIMS = 1 << 20
_MOST_HELD_BACK = 100_000
# Errors that come from the state of the machine, and may not come again.
_PASSING = re.compile(r"MemoryError|OutOfMemory|bad_alloc|TimeoutError|\[(Errno|WinError) ")


def cache_path(choice: bool | str | Path) -> Path:
    given = os.environ.get("CQTOL_CACHE") if choice is True else choice
    if not given:
        return platformdirs.user_cache_path("cqtol", appauthor=False) / _FILE_NAME
    path = Path(os.path.expanduser(str(given))).absolute()  # noqa: PTH111 (this one never raises)
    return path / _FILE_NAME if os.path.isdir(path) else path  # noqa: PTH112


def study_key(evaluator: Evaluator, provenance: Provenance, nominal: Table) -> str:
    """What decides a point's values, other than the facts. Tolerances and limits are not in it."""
    inputs = evaluator.inputs
    described = [(name, measure.describe()) for name, measure in evaluator.measures.items()]
    return digest(
        repr(
            (
                (own_source(), environment(), sys.flags.optimize, sys.flags.utf8_mode),
                (provenance.identity.digest, provenance.code, described),
                (inputs.names, sorted(inputs.constants.items())),
                (inputs.nominal.tobytes(), nominal.values.tobytes()),
            )
        )
    )


class Cache:
    """Trouble with the file never stops a run. It only leaves a warning in `notes`."""

    def __init__(self, path: Path, study: str, provenance: Provenance) -> None:
        self.notes: set[Note] = set()
        self._path, self._study, self._provenance = path, study, provenance
        self._store: Store | None = None
        self._valid: list[int] = []
        self._context: tuple[int, int] | None = None
        self._unwritten: list[Record] = []
        self._writable = True
        self._until_trim = 0
        with self._degrading("could not be used"):
            self._store = Store(path)
            holds = functools.cache(lambda aspect, *rest: Fact(Aspect(aspect), *rest).holds)
            for context, facts in self._store.contexts(study).items():
                if all(holds(*fact) for fact in facts):
                    self._valid.append(context)

    def look_up(self, x: Array) -> dict[int, Table]:
        """The rows that are known, each as a table of its own."""
        found: dict[bytes, Table] = {}
        if not self._store or not self._valid or self._provenance.doubt:
            return {}
        points = self._points(x)
        with self._degrading("could not be read"):
            for point, numbers, remarks in self._store.read(self._valid, points):
                found[point] = _decoded(numbers, remarks)
        return {row: found[point] for row, point in enumerate(points) if point in found}

    def keep(self, x: Array, done: Done) -> None:
        if not self._store or not self._writable or done.lost or self._provenance.doubt:
            return
        for row, point in enumerate(self._points(x[done.rows])):
            fault = done.table.faults.get(row)
            if not (fault and _PASSING.search(fault.message)):
                numbers = done.table.values[row].astype("<f8").tobytes()
                self._unwritten.append((point, numbers, _remarks(fault, done.table.notes)))
        self._write(last_try=len(self._unwritten) > _MOST_HELD_BACK)

    def flush(self) -> None:
        """Write what a lock has held back."""
        if self._unwritten and not self._provenance.doubt:
            self._write(last_try=False)
            if self._unwritten:
                self._warn("is locked by another program", "Some evaluations may not be kept")

    def close(self) -> None:
        if self._store:
            with suppress(sqlite3.Error):
                self.flush()
                self._store.be_patient(False)
                self._store.touch(self._valid)
            self._store.close()
            self._store = None

    def _write(self, last_try: bool) -> None:
        assert self._store
        with self._degrading("could not be written"):
            try:
                self._store.write(self._current_context(self._store), self._unwritten)
                self._until_trim -= sum(len(part) for each in self._unwritten for part in each)
                self._unwritten.clear()
                self._trim(self._store)
            except sqlite3.OperationalError as error:
                if last_try or not is_busy(error):
                    raise
                self._store.be_patient(False)  # one wait is enough; later rows try in passing

    def _trim(self, store: Store) -> None:
        if self._until_trim <= 0:
            self._until_trim = _BYTES_BETWEEN_TRIMS
            store.touch(self._valid)
            if not store.make_room(self._valid):
                self._writable = False
                self._warn("is filled by this study alone", "Further evaluations are not kept")

    def _current_context(self, store: Store) -> int:
        """Rows go under all that any rebuild has read so far, which is more than they need."""
        extent = self._provenance.reads.extent
        if not self._context or self._context[0] != extent:
            self._context = extent, store.context(self._study, self._provenance.facts())
            self._valid.append(self._context[1])
        return self._context[1]

    def _points(self, x: Array) -> list[bytes]:
        study = hashlib.blake2b(self._study.encode(), digest_size=16)
        points = []
        for row in np.ascontiguousarray(x, "<f8"):
            (each := study.copy()).update(row.data)
            points.append(each.digest())
        return points

    @contextmanager
    def _degrading(self, trouble: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, ValueError, TypeError) as error:
            self._writable = False
            self._unwritten.clear()
            advice = "The results are unaffected. Set CQTOL_CACHE to another file to keep them"
            self._warn(f"{trouble} ({error})", advice)

    def _warn(self, trouble: str, outcome: str) -> None:
        if not self.notes:
            self.notes.add(Note(f"the cache {self._path} {trouble}. {outcome}"))


def _remarks(fault: Fault | None, notes: frozenset[Note]) -> str:
    if not fault and not notes:
        return ""
    return json.dumps([astuple(fault) if fault else None, [astuple(note) for note in notes]])


def _decoded(numbers: bytes, remarks: str) -> Table:
    fault, notes = json.loads(remarks) if remarks else (None, ())
    faults = {0: Fault(Cause(fault[0]), fault[1])} if fault else {}
    values = np.frombuffer(numbers, "<f8")[None]
    return Table(values, faults, frozenset(Note(*note) for note in notes))
