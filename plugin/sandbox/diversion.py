"""Sends the file calls of a running model through its thread's overlay.

Python's calls are replaced while a model runs. An audit hook stands behind them, for code that
took hold of the originals earlier.
"""

import builtins
import errno
import io
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, Self

from cqtol.analysis.errors import InputError
from cqtol.geometry.file_reads import report_files
from cqtol.sandbox.overlay import (
    Overlay,
    Writer,
    cad_stamps,
    in_scratch,
    original,
    overlay,
)

_READING = ("stat", "lstat", "access", "readlink")
# How many of the first arguments are paths that change.
_CHANGING = {"remove": 1, "unlink": 1, "rmdir": 1, "rename": 2, "replace": 2, "link": 2}
_CHANGING |= {"chmod": 1, "utime": 1, "truncate": 1}
STARTS_A_PROGRAM = {"subprocess.Popen", "os.system", "os.spawn", "os.posix_spawn", "os.startfile"}
_AUDITED = {"open", "os.listdir", "os.scandir", "os.mkdir", "os.remove", "os.rename", "os.rmdir"}
_AUDITED |= {
    "shutil.rmtree",
    "sqlite3.connect",
    "tempfile.mkdtemp",
    "tempfile.mkstemp",
    *STARTS_A_PROGRAM,
}
_WRITES = os.O_WRONLY | os.O_RDWR


class _Thread(threading.local):
    """`active` is the overlay of the model that runs here, or that started this thread."""

    def __init__(self) -> None:
        self.active: Overlay | None = getattr(threading.current_thread(), "cqtol_overlay", None)
        self.stamps: dict[Path, dict[Path, int]] | None = None


_thread = _Thread()
_depth = 0
_read_unseen: set[Path] = set()


@contextmanager
def diverted(folder: Path, work_there: bool) -> Iterator[None]:
    """While a model of this folder runs. Only one thread at a time may be in here."""
    global _depth
    own, before = _thread.active or overlay(), _thread.active
    _install_audit_hook()
    watch_kernel()
    with ExitStack() as stack:
        with _undiverted():
            if folder != folder.parent:
                own.folders.add(folder)
            if _thread.stamps is not None and folder not in _thread.stamps:
                _thread.stamps[folder] = cad_stamps(folder)
            if work_there:
                stack.enter_context(chdir(own.enter(folder)))
            if folder in _read_unseen:
                own.fill()
        replaced = [] if _depth else [(o, n, getattr(o, n), call) for o, n, call in _CALLS]
        for owner, name, real, call in replaced:
            setattr(owner, name, call(real))
        _depth, _thread.active = _depth + 1, own
        try:
            yield
        finally:
            _depth, _thread.active = _depth - 1, before
            for owner, name, real, _ in replaced:
                setattr(owner, name, real)


@contextmanager
def _undiverted() -> Iterator[None]:
    before, _thread.active = _thread.active, None
    try:
        yield
    finally:
        _thread.active = before


def _with_overlay(action: Callable[..., Any], *arguments: Any) -> Any:
    """Call `action(overlay, …)` if a model is running here."""
    if own := _thread.active:
        with _undiverted():
            return action(own, *arguments)
    return None


def begin_rebuild() -> None:
    if not _thread.active:
        overlay().clear()


def hold_back(path: str | os.PathLike[str], write: Writer) -> bool:
    """Put off an export until something looks for the file. False if it is a temporary one."""

    def hold(own: Overlay, real: Path) -> bool:
        if held := own.temporary.isdisjoint((real, *real.parents)):
            own.hold(real, write)
        return held

    return bool(_with_overlay(hold, original(path)))


def is_own(real: Path) -> bool:
    """Whether the running model has written this file itself."""
    own = _thread.active or overlay()
    return own.wrote(real) or own.altered(real)


def expect_unseen_reads() -> None:
    """The running model has compiled code, so from now on its folder is copied for it."""
    if _thread.active:
        _read_unseen.update(_thread.active.folders)
        _with_overlay(Overlay.fill)


@contextmanager
def refusing_escapes() -> Iterator[None]:
    """Around the nominal rebuild: a write that got past the overlay must not be made again."""
    before, _thread.stamps = _thread.stamps, {}
    try:
        yield
        for folder, stamps in _thread.stamps.items():
            for path, _ in sorted(cad_stamps(folder).items() - stamps.items()):
                raise InputError(
                    f"{path} was written during the nominal rebuild, by a means that cannot be "
                    "held back, so other dimensions were not tried. Name the model as a file, and "
                    "have it write by a relative path or one made from __file__"
                )
    finally:
        _thread.stamps = before


def _placed(given: Any, place: Callable[..., Path], *options: bool) -> Any:
    """The path to use for one that was given, or that itself if it will do."""
    if not _thread.active or not isinstance(given, str | bytes | os.PathLike):
        return given
    if not (text := os.fsdecode(given)) or "\0" in text:
        return given
    found = _with_overlay(place, original(text), *options)
    if str(found) == os.path.abspath(text):  # noqa: PTH100
        return given
    return os.fsencode(found) if isinstance(given, bytes) else str(found)


class _Call:
    """Stands in for a built-in function, and like one does not become a method in a class."""

    def __init__(self, divert: Callable[..., Any], real: Callable[..., Any]) -> None:
        self._divert, self.__wrapped__ = divert, real

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        by_descriptor = any(kwargs.get(f"{k}dir_fd") is not None for k in ("", "src_", "dst_"))
        if not _thread.active or by_descriptor:
            return self.__wrapped__(*args, **kwargs)
        for keyword in ("file", "path", "src", "dst"):
            args += (kwargs.pop(keyword),) if keyword in kwargs else ()
        return self._divert(self.__wrapped__, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__wrapped__, name)


def _open(real: Any, file: Any, mode: str = "r", *args: Any, **kwargs: Any) -> Any:
    if kwargs.get("opener"):
        return real(file, mode, *args, **kwargs)
    if set("wax+").isdisjoint(mode):
        return real(_placed(file, Overlay.to_read), mode, *args, **kwargs)
    return real(_placed(file, Overlay.to_write, "w" in mode), mode, *args, **kwargs)


def _os_open(real: Any, path: Any, flags: int, *args: Any, **kwargs: Any) -> Any:
    """What is done through a folder's descriptor is not seen, so that counts as writing it."""
    to_read = _placed(path, Overlay.to_read)
    folder = os.path.isdir(to_read)  # noqa: PTH112
    if bool(flags & (_WRITES | os.O_CREAT)) == folder:
        return real(to_read, flags, *args, **kwargs)
    return real(_placed(path, Overlay.to_write, bool(flags & os.O_TRUNC)), flags, *args, **kwargs)


def _reading(real: Any, path: Any, *args: Any, **kwargs: Any) -> Any:
    return real(_placed(path, Overlay.to_read), *args, **kwargs)


def _changing(count: int, real: Any, *args: Any, **kwargs: Any) -> Any:
    paths = [_placed(each, Overlay.to_write, False, False) for each in args[:count]]
    return real(*paths, *args[count:], **kwargs)


def _mkdir(real: Any, path: Any, *args: Any, **kwargs: Any) -> Any:
    if os.path.isfile(path):  # noqa: PTH113
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), path)
    return real(_placed(path, Overlay.to_write, True), *args, **kwargs)


def _symlink(real: Any, target: Any, path: Any, *args: Any, **kwargs: Any) -> Any:
    def brought(own: Overlay, real: Path) -> Path:
        return own.to_write(real) if own.guards(real) else real

    _placed(Path(os.fsdecode(path)).parent / os.fsdecode(target), brought)
    target = _placed(target, brought) if Path(os.fsdecode(target)).is_absolute() else target
    return real(target, _placed(path, Overlay.to_write, False, False), *args, **kwargs)


def _chdir(real: Any, path: Any) -> Any:
    def entered(own: Overlay, folder: Path) -> Path:
        found = own.to_read(folder)
        return own.enter(folder) if found.is_dir() and own.guards(folder) else found

    return real(_placed(path, entered))


def _listdir(real: Any, path: Any = ".") -> Any:
    if not isinstance(path, str | os.PathLike):
        return real(_placed(path, Overlay.to_read))
    return _with_overlay(Overlay.names, original(path))


class _Entry(os.PathLike[str]):
    """As `os.DirEntry`."""

    def __init__(self, folder: str, name: str) -> None:
        self.name, self.path = name, os.path.join(folder, name)  # noqa: PTH118

    def __fspath__(self) -> str:
        return self.path

    def is_symlink(self) -> bool:
        return Path(self).is_symlink()

    def is_junction(self) -> bool:
        return False

    def is_dir(self, *, follow_symlinks: bool = True) -> bool:
        return Path(self).is_dir() and (follow_symlinks or not self.is_symlink())

    def is_file(self, *, follow_symlinks: bool = True) -> bool:
        return Path(self).is_file() and (follow_symlinks or not self.is_symlink())

    def stat(self, *, follow_symlinks: bool = True) -> os.stat_result:
        return Path(self).stat(follow_symlinks=follow_symlinks)

    def inode(self) -> int:
        return self.stat(follow_symlinks=False).st_ino


class _Entries(map):
    """As what `os.scandir` returns."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def close(self) -> None:
        pass


def _scandir(real: Any, path: Any = ".") -> Any:
    if not isinstance(path, str | os.PathLike):
        return real(_placed(path, Overlay.to_read))
    return _Entries(partial(_Entry, os.fspath(path)), _listdir(real, path))


def _starting(real: Callable[[threading.Thread], None]) -> Callable[[Any], None]:
    def start(thread: Any) -> None:
        thread.cqtol_overlay = _thread.active
        real(thread)

    return start


_DIVERTS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(_READING, _reading),
    **{name: partial(_changing, count) for name, count in _CHANGING.items()},
    **{"open": _os_open, "mkdir": _mkdir, "symlink": _symlink, "chdir": _chdir},
    **{"listdir": _listdir, "scandir": _scandir},
}
_DIVERTS |= dict.fromkeys(("listxattr", "getxattr") if sys.platform == "linux" else (), _reading)
_CALLS: list[tuple[Any, str, Callable[[Any], Any]]] = [
    *((owner, "open", partial(_Call, _open)) for owner in (builtins, io)),
    *((os, name, partial(_Call, divert)) for name, divert in _DIVERTS.items()),
    # On Windows these do not go through `os.stat`.
    *((os.path, name, partial(_Call, _reading)) for name in ("exists", "isfile", "isdir")),
    (threading.Thread, "start", _starting),
]


def watch_kernel() -> None:
    if hasattr(sys.modules.get("OCP"), "XSControl"):
        report_files(_kernel_reads, _kernel_writes)


def _kernel_reads(path: str) -> str:
    """A file is copied, since the kernel may come back to it or to its neighbours by itself."""
    if in_scratch(path):
        _with_overlay(Overlay.copy, original(path))
        return path
    return str(_placed(path, Overlay.to_read))


def _kernel_writes(path: str) -> str:
    return str(_placed(path, Overlay.to_write, True))


@cache
def _install_audit_hook() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _depth and event in _AUDITED:
            _with_overlay(_audited, event, arguments)

    sys.addaudithook(hook)


def _audited(own: Overlay, event: str, arguments: tuple[Any, ...]) -> None:
    if event in STARTS_A_PROGRAM:
        own.fill()
        if event == "subprocess.Popen" and isinstance(words := arguments[1], list):
            words[1:] = [_argument(own, each) for each in words[1:]]
        return
    if not isinstance(arguments[0], str | bytes | os.PathLike):
        return
    real = original(text := os.fsdecode(arguments[0]))
    if event.startswith("tempfile."):
        if not in_scratch(text) and real.parent == Path(tempfile.gettempdir()):
            own.temporary.add(real)
    elif event == "shutil.rmtree":  # it checks that the folder stays the same one
        if arguments[-1] is None:
            own.to_write(real, follow=False)
    elif event in ("os.mkdir", "os.remove", "os.rename", "os.rmdir"):
        if not in_scratch(text) and arguments[-1] in (None, -1):
            _refuse(own, real)
    elif not in_scratch(text):
        if event == "open" and arguments[2] & _WRITES and own.guards(real) and not real.is_dir():
            _refuse(own, real)
    elif event in ("open", "sqlite3.connect"):
        own.copy(real)
    else:
        for name in own.names(real):
            own.copy(real / name)


def _argument(own: Overlay, word: Any) -> Any:
    """Another program's, if it names a file that the model has written or must not write."""
    if isinstance(word, str | Path) and os.path.isabs(word):  # noqa: PTH117
        real = original(word)
        if own.wrote(real) or (own.guards(real) and not own.folders.isdisjoint(real.parents)):
            return str(own.to_write(real) if not real.is_dir() else own.scratch(real))
    return word


def _refuse(own: Overlay, real: Path) -> None:
    if own.guards(real):
        text = "a rebuild may not change this file, and this call cannot be sent to a scratch copy"
        raise PermissionError(errno.EACCES, text, str(real))
