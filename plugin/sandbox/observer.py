"""Notices what running code reads: files, folders, variables, modules and the outside world.

Python's audit events cover most of it. The few functions that raise none are wrapped, only while
something is observed. What a library does as it is imported is covered by its version.
"""

import builtins
import importlib
import importlib.util
import linecache
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from functools import cache, lru_cache, wraps
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING, Any

from cqtol.geometry.file_reads import report_files
from cqtol.sandbox import diversion, overlay
from cqtol.sandbox.facts import UNREADABLE, Aspect, Fact
from cqtol.sandbox.local_modules import is_local
from cqtol.sandbox.versions import OWN_FOLDERS

if TYPE_CHECKING:
    from cqtol.sandbox.reads import Reads

_OUTSIDE_WORLD = {
    **dict.fromkeys((*diversion.STARTS_A_PROGRAM, "os.fork"), "starts another program"),
    **dict.fromkeys(("socket.connect", "socket.sendto", "socket.bind"), "uses the network"),
    "Thread.start": "uses threads",
    "ctypes.dlopen": "loads a native library",
    "builtins.input": "asks for input",
    "winreg.OpenKey": "reads the registry",
}
_WATCHED = {"open", "exec", "os.listdir", "os.scandir", "sqlite3.connect", "tempfile.mkdtemp"}
_WATCHED |= _OUTSIDE_WORLD.keys()
# Libraries with compiled code that open files only through Python or the wrapped kernel.
_TRANSPARENT = {"cadquery", "OCP", "numpy", "scipy", "pandas", "yaml", "ezdxf", "casadi", "nlopt"}
_TRANSPARENT |= {"matplotlib", "PIL", "shapely", "numba", "cqtol", *sys.stdlib_module_names}
_TRANSPARENT -= {"ctypes", "dbm", "multiprocessing"}
_TESTS_EXISTENCE = {"exists", "lexists", "is_file", "is_dir", "isfile", "isdir", "updatecache"}
# Library functions whose looking about does not reach the model's values.
_HOUSEKEEPING = {
    "mkdir",
    "makedirs",
    "rmtree",
    "gettempdir",
    "_key",
    "_make_folder",
    "_new_copy",
    "get_exec_path",
}
_FOLLOWS_LINKS = {"resolve", "realpath", "islink", "is_symlink"}
_GO_BETWEENS = {__file__, diversion.__file__, overlay.__file__}


class _Code(Enum):
    USER = "user"
    CQTOL = "cqtol"
    LIBRARY = "library"
    IMPORTER = "importer"


class _Thread(threading.local):
    """`own` holds the files and folders that the observed code has made for itself, and `lines`
    the names of the files that it has read through `linecache`."""

    def __init__(self) -> None:
        self.records: list[Reads] = []
        self.own: set[str] = set()
        self.lines: set[str] = set()
        self.busy = False


_thread = _Thread()
_lock = threading.Lock()
_observers: list[object] = []
_replaced: list[tuple[Any, str, Any]] = []


@contextmanager
def observing(reads: "Reads") -> Iterator[None]:
    _install_audit_hook()
    _watch_kernel()
    with _lock:
        if not _observers:
            _wrap_functions()
        _observers.append(reads)
    _thread.records.append(reads)
    try:
        yield
    finally:
        _thread.records.pop()
        _forget_lines()
        if not _thread.records:
            _thread.own.clear()
        with _lock:
            _observers.pop()
            while _replaced and not _observers:
                setattr(*_replaced.pop())


@lru_cache(maxsize=4096)
def _whose(file: str) -> _Code:
    if file.startswith("<frozen "):
        return _Code.IMPORTER if "importlib._" in file or "zipimport" in file else _Code.LIBRARY
    if file.startswith(OWN_FOLDERS) and "models" not in Path(file).parts[-4:-1]:
        return _Code.LIBRARY if file in _GO_BETWEENS else _Code.CQTOL
    own = file.startswith(("<", *OWN_FOLDERS))
    return _Code.USER if own or is_local("", file) else _Code.LIBRARY


def _caller() -> tuple[_Code, set[str]]:
    """On whose behalf this runs, and the library functions through which it was reached."""
    through: set[str] = set()
    frame: FrameType | None = sys._getframe(1)
    while frame:
        code = _whose(frame.f_code.co_filename)
        # A loader's `get_data` also serves `pkgutil`, and then reads for whoever called that.
        if code is not _Code.LIBRARY and (code, frame.f_code.co_name) != (
            _Code.IMPORTER,
            "get_data",
        ):
            return code, through
        through.add(frame.f_code.co_name)
        frame = frame.f_back
    return _Code.LIBRARY, through


def _notice(handler: Callable[..., None], *details: Any) -> None:
    """Run a handler if this thread is observed, and without observing the handler itself."""
    if _thread.records and not _thread.busy:
        _thread.busy = True
        try:
            handler(*details)
        finally:
            _thread.busy = False


def _add(fact: Fact) -> None:
    for reads in _thread.records:
        reads.facts.add(fact)


def _give_up(reason: str) -> None:
    for reads in _thread.records:
        reads.give_up(f"the model {reason}")


def _absolute(given: object) -> str | None:
    """The path, unless it is a descriptor, a library's or one of the code's own making."""
    if not isinstance(given, str | bytes | os.PathLike) or "\0" in (text := os.fsdecode(given)):
        return None
    path = overlay.original(text) if overlay.in_scratch(text) else Path(text).absolute()
    made = _thread.own and not _thread.own.isdisjoint(map(str, (path, *path.parents)))
    made = made or diversion.is_own(path)
    return None if made or text == os.devnull or _whose(str(path)) is _Code.LIBRARY else str(path)


def _read(given: object) -> None:
    if path := _absolute(given):
        _add(fact := Fact.now(Aspect.CONTENT, path))
        if fact.state == UNREADABLE:
            _give_up(f"reads {path}, which is not a plain file")


def _written(given: object, afresh: bool = True) -> None:
    if path := _absolute(given):
        for reads in _thread.records:
            if any(fact.name == path and fact.aspect is Aspect.CONTENT for fact in reads.facts):
                reads.rewritten.add(path)
                reads.give_up(f"the model both reads and writes {path}")
        if afresh:
            _thread.own.add(path)


def _looked(aspect: Aspect, given: object = "") -> None:
    code, through = _caller()
    if code is not _Code.USER or through & _HOUSEKEEPING:
        return
    if aspect is Aspect.STAMP and through & _TESTS_EXISTENCE:
        aspect = Aspect.EXISTENCE
    elif aspect is Aspect.STAMP and through & _FOLLOWS_LINKS:
        aspect = Aspect.LINK
    name = _absolute(given) if aspect.of_path else given
    if aspect is Aspect.LINK and overlay.original(".").is_relative_to(str(name)):
        return  # the folders above the working one are real, and differ on a cluster
    if isinstance(name, str):
        _add(Fact.now(aspect, name))


@cache
def _install_audit_hook() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _observers and event in _WATCHED:
            _notice(_audited, event, arguments)

    sys.addaudithook(hook)


def _audited(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "exec":
        file = getattr(arguments[0], "co_filename", "<")
        if not file.startswith(("<", *OWN_FOLDERS)) and _whose(file) is _Code.USER:
            _add_module(file)
        return
    code, through = _caller()
    if code is _Code.IMPORTER:
        return
    if event in _OUTSIDE_WORLD:
        if code is _Code.USER:
            _give_up(_OUTSIDE_WORLD[event])
            if event == "ctypes.dlopen":
                diversion.expect_unseen_reads()
    elif event == "tempfile.mkdtemp":
        _written(arguments[0])
    elif event == "sqlite3.connect":
        if arguments[0] != ":memory:":
            _give_up("opens a database")
    elif event != "open":
        _looked(Aspect.LISTING, "." if arguments[0] is None else arguments[0])
    elif not through & _HOUSEKEEPING:
        _opened(arguments[0], arguments[2], through)


def _opened(given: object, flags: int, through: set[str]) -> None:
    afresh = bool(flags & (os.O_TRUNC | os.O_EXCL))
    if flags & (os.O_WRONLY | os.O_RDWR):
        _written(given, afresh)
    if not (flags & os.O_WRONLY or afresh or "TemporaryFile" in through):
        _read(given)
        if "updatecache" in through and isinstance(given, str):
            _thread.lines.add(Path(given).name)


def _forget_lines() -> None:
    """`linecache` would serve the next rebuild from memory, where its reading is not seen."""
    for name in list(linecache.cache) if _thread.lines else ():
        if Path(name).name in _thread.lines:
            del linecache.cache[name]
    _thread.lines.clear()


def _add_module(file: str) -> None:
    if not diversion.is_own(path := overlay.original(file)):
        for reads in _thread.records:
            reads.modules.add(str(path) if overlay.in_scratch(file) else file)


def _watch_kernel() -> None:
    if hasattr(sys.modules.get("OCP"), "XSControl"):
        report_files(_kernel_reads, _kernel_writes)
        diversion.watch_kernel()


def _kernel_reads(path: str) -> None:
    _notice(_read, path)


def _kernel_writes(path: str) -> None:
    _notice(_written, path)


def _imported(frame: FrameType, name: str, package: str | None, members: Sequence[str]) -> None:
    """Called after an import has succeeded or failed."""
    if _whose(frame.f_code.co_filename) is not _Code.USER:
        return
    _watch_kernel()
    try:
        parts = importlib.util.resolve_name(name, package).split(".")
    except ImportError:
        return
    chain = [".".join(parts[: count + 1]) for count in range(len(parts))]
    for each in (*chain, *(f"{chain[-1]}.{member}" for member in members)):
        if not all(each in reads.libraries for reads in _thread.records):
            _note_module(each)


def _note_module(name: str) -> None:
    parent, _, last = name.rpartition(".")
    # A file that appears in one of these places would be imported in its stead.
    for folder in getattr(sys.modules.get(parent), "__path__", ()) if parent else sys.path:
        for candidate in (f"{last}.py", last):
            if path := _absolute(Path(folder, candidate)):
                _add(Fact.now(Aspect.EXISTENCE, path))
    if (module := sys.modules.get(name)) is None:
        return
    file = vars(module).get("__file__")
    local = file and not name.startswith("cqtol") and _whose(file) is _Code.USER
    if local:
        _add_module(str(file))
    for reads in () if local else _thread.records:
        reads.libraries.add(name)
    if not local and not parent and _opaque(name):
        _give_up(f"imports {name}, whose compiled code can read files unseen")
        diversion.expect_unseen_reads()


def _opaque(package: str) -> bool:
    if package in _TRANSPARENT:
        return False
    own = (each for name, each in list(sys.modules.items()) if name.partition(".")[0] == package)
    files = (str(getattr(each, "__dict__", {}).get("__file__")) for each in own)
    compiled = any(file.endswith(tuple(EXTENSION_SUFFIXES)) for file in files)
    return compiled or package in sys.stdlib_module_names


def _wrap_functions() -> None:
    for owner, name, wrapper in _wrappers(builtins.__import__):
        _replaced.append((owner, name, getattr(owner, name)))
        setattr(owner, name, wrapper)


@cache
def _wrappers(real_import: Callable[..., Any]) -> list[tuple[Any, str, Any]]:
    real_import_module, real_start = importlib.import_module, threading.Thread.start

    def import_statement(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        try:
            return real_import(name, globals, locals, fromlist, level)
        finally:
            package = (globals or {}).get("__package__") if level else None
            _notice(_imported, sys._getframe(1), "." * level + name, package, fromlist or ())

    def import_module(name: str, package: str | None = None) -> Any:
        try:
            return real_import_module(name, package)
        finally:
            _notice(_imported, sys._getframe(1), name, package, ())

    def start_thread(thread: threading.Thread) -> None:
        _notice(_audited, "Thread.start", ())  # not every Python raises an event for it
        real_start(thread)

    def looking(owner: Any, name: str, aspect: Aspect, at: int = 0) -> tuple[Any, str, Any]:
        real = getattr(owner, name)

        @wraps(real)
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            _notice(_looked, aspect, *(args or tuple(kwargs.values()))[at : at + 1])
            return real(*args, **kwargs)

        return owner, name, wrapper

    return [
        (builtins, "__import__", import_statement),
        (importlib, "import_module", import_module),
        (threading.Thread, "start", start_thread),
        *(looking(os, name, Aspect.STAMP) for name in ("stat", "lstat")),
        looking(os, "access", Aspect.EXISTENCE),
        looking(os, "readlink", Aspect.LINK),
        # On Windows these do not go through `os.stat`.
        *(looking(os.path, name, Aspect.EXISTENCE) for name in ("exists", "isfile", "isdir")),
        looking(type(os.environ), "__getitem__", Aspect.VARIABLE, at=1),
        looking(type(os.environ), "__iter__", Aspect.VARIABLE_NAMES, at=1),
    ]
