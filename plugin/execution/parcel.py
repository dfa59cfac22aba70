"""A prepared evaluator, packed for another process or reduced to what identifies it."""

import functools
import hashlib
import importlib
import io
import os
import pickle
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from cqtol.analysis.errors import CqtolError
from cqtol.evaluation.evaluator import Evaluator
from cqtol.evaluation.scripts.source import SourceFile
from cqtol.execution.shipping import Copy, Mirror
from cqtol.sandbox.facts import Aspect
from cqtol.sandbox.local_modules import is_local
from cqtol.sandbox.reads import Reads

_MEMOISED = type(functools.cache(len))


class UnpicklableError(CqtolError):
    """The model holds something that cannot leave this process."""


def _live_name(thing: Any) -> str:
    """The name of a function, class or module of the user's that exists in memory, or nothing."""
    if not (callable(thing) or isinstance(thing, ModuleType)):
        return ""
    home = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None)
    if not isinstance(home, str):
        return ""
    module = sys.modules.get(home)
    if module is None or home == "__main__" or _is_users(home, getattr(module, "__file__", None)):
        return str(getattr(thing, "__name__", type(thing).__name__))
    return ""


@functools.cache
def _is_users(module: str, file: str | None) -> bool:
    return module.partition(".")[0] != "cadquery" and is_local(module, file)


class _Packer(cloudpickle.Pickler):
    """Takes model files and paths out of the pickle, to be put back where they are unpacked.

    The user's live code goes by value. By name, a worker would run the file as it is now,
    which need not be what this process has in memory.
    """

    def __init__(self) -> None:
        self._buffer = io.BytesIO()
        super().__init__(self._buffer)
        self.files: list[SourceFile] = []
        self.live = ""
        self._by_value: list[ModuleType] = []

    def pack(self, thing: object) -> bytes:
        try:
            self.dump(thing)
        except Exception as error:
            raise UnpicklableError(f"{type(error).__name__}: {error}") from error
        finally:
            for module in self._by_value:
                cloudpickle.unregister_pickle_by_value(module)
        return self._buffer.getvalue()

    def persistent_id(self, thing: object) -> object:
        if isinstance(thing, SourceFile):
            if thing not in self.files:
                self.files.append(thing)
            return self.files.index(thing)
        return str(thing) if isinstance(thing, Path) and thing.is_absolute() else None

    def reducer_override(self, thing: Any) -> Any:
        if name := _live_name(thing):
            self.live = self.live or name
            if isinstance(thing, _MEMOISED):
                options = thing.cache_parameters()
                return _memoised, (thing.__wrapped__, options["maxsize"], options["typed"])
            module = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
            if module and _can_go_by_value(module):
                cloudpickle.register_pickle_by_value(module)
                self._by_value.append(module)
        return super().reducer_override(thing)


def _can_go_by_value(module: ModuleType) -> bool:
    return (
        sys.modules.get(module.__name__) is module
        and str(getattr(module, "__file__", "")).endswith(".py")
        and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    )


def _memoised(function: Any, maxsize: int | None, typed: bool) -> Any:
    return functools.lru_cache(maxsize, typed)(function)


class _Identifier(_Packer):
    """Its pickle is the same in every process. It is only ever hashed.

    `fast` leaves out which equal objects are one and the same, but cannot follow a cycle.
    """

    def __init__(self, fast: bool) -> None:
        super().__init__()
        self.fast = fast

    def persistent_id(self, thing: object) -> object:
        if isinstance(thing, set | frozenset):
            return sorted(thing, key=repr)
        if isinstance(thing, SourceFile):
            return super().persistent_id(thing), thing.arguments
        return super().persistent_id(thing)

    def reducer_override(self, thing: Any) -> Any:
        if name := _live_name(thing):
            self.live = self.live or name
            return str, (name,)
        return super().reducer_override(thing)


@dataclass(frozen=True)
class Identity:
    """The files behind a prepared evaluator, and a digest of all else that it holds.

    `live` names something in it whose code is only in memory, and which the digest leaves out.
    """

    files: Sequence[SourceFile]
    digest: str
    live: str

    @staticmethod
    def of(evaluator: Evaluator) -> "Identity":
        for packer in (_Identifier(fast=True), _Identifier(fast=False)):
            with suppress(UnpicklableError):
                state = packer.pack((evaluator.model, dict(evaluator.measures), evaluator.outputs))
                live = packer.live or ("" if packer.files else evaluator.model.label)
                return Identity(packer.files, hashlib.sha256(state).hexdigest(), live)
        return Identity(packer.files, "", evaluator.model.label)


def gather(reads: Reads, files: Sequence[SourceFile]) -> None:
    """Add the files' code, and what it has read at any time since it was loaded."""
    for file in files:
        reads.include(file.reads)
        reads.include_code(file.local.sources)


@dataclass(frozen=True)
class _PackedFile:
    path: str
    arguments: tuple[str, ...]
    sources: Mapping[str, bytes]
    loaded: bool


@dataclass(frozen=True)
class Parcel:
    """All that a worker needs. `copies` are the files for one that has another disk.

    `width` is the table's, or 0 if the evaluator is still to be prepared.
    """

    evaluator: bytes
    width: int
    files: tuple[_PackedFile, ...]
    folder: str
    search_path: tuple[str, ...]
    libraries: tuple[str, ...]
    variables: Mapping[str, str | None]
    copies: Mapping[str, Copy] | None = field(default=None, repr=False)

    @staticmethod
    def of(evaluator: Evaluator, reads: Reads) -> "Parcel":
        packer = _Packer()
        state = packer.pack(evaluator)
        files = tuple(
            _PackedFile(
                str(file.path),
                file.arguments,
                {str(path): text for path, text in file.local.sources.items()},
                "namespace" in vars(file),
            )
            for file in packer.files
        )
        absolute = (str(Path(entry).absolute()) for entry in sys.path)
        own_path = tuple(entry for entry in absolute if is_local("", entry))
        names = (fact.name for fact in reads.facts if fact.aspect is Aspect.VARIABLE)
        # A model that copies the whole environment must not send its secrets to a cluster.
        wholesale = any(fact.aspect is Aspect.VARIABLE_NAMES for fact in reads.facts)
        variables = {} if wholesale else {name: os.environ.get(name) for name in names}
        libraries = tuple(sorted(reads.libraries & sys.modules.keys()))
        width = evaluator.width if evaluator.outputs else 0
        return Parcel(state, width, files, str(Path.cwd()), own_path, libraries, variables)

    def restore(self, evaluator: Evaluator) -> None:
        """Update an evaluator from its copy, which a worker has prepared and sent back."""
        own = Identity.of(evaluator).files
        files: list[SourceFile] = []
        for packed in self.files:
            twins = (
                f
                for f in own
                if (str(f.path), f.arguments) == (packed.path, packed.arguments) and f not in files
            )
            files.append(
                file := next(twins, None) or SourceFile(Path(packed.path), packed.arguments)
            )
            for path, text in packed.sources.items():
                file.local.sources.setdefault(Path(path), text)
        vars(evaluator).update(vars(self._load(files, str)))

    def unpack(self, mirror: Mirror | None) -> tuple[Evaluator, list[SourceFile]]:
        """Make this process into the sender's likeness. All that is slow is done before it ends."""
        place = mirror.if_present if mirror else str
        with suppress(OSError):
            os.chdir(place(self.folder))
        sys.path[:0] = [place(each) for each in self.search_path if place(each) not in sys.path]
        for name, value in self.variables.items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})
        for name in self.libraries:
            with suppress(ImportError):
                importlib.import_module(name)
        files = []
        for packed in self.files:
            files.append(file := SourceFile(Path(place(packed.path)), packed.arguments))
            file.local.sources.update({Path(place(p)): text for p, text in packed.sources.items()})
            if packed.loaded:
                file.namespace  # noqa: B018
        return self._load(files, place), files

    def _load(self, files: Sequence[SourceFile], place: Callable[[str], str]) -> Evaluator:
        class Unpacker(pickle.Unpickler):
            def persistent_load(self, key: int | str) -> object:
                return files[key] if isinstance(key, int) else Path(place(key))

        return Unpacker(io.BytesIO(self.evaluator)).load()
