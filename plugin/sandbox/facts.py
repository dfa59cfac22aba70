"""What a value depends on outside its point, in a form that can be checked again later."""

import ast
import hashlib
import os
import stat
import sys
import time
from enum import StrEnum
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

MISSING = "missing"
UNREADABLE = "not a plain file"

_LARGE_FILE = 1 << 20
# An edit this soon after the last may leave the same timestamp, on FAT and on network shares.
_SETTLED_NS = 3_000_000_000
_CHANCE_AND_CLOCK = frozenset(
    {"random", "secrets", "urandom", "default_rng", "rvs", "qmc"}
    | {"differential_evolution", "dual_annealing", "basinhopping"}
    | {"now", "utcnow", "today", "time_ns", "localtime", "gmtime", "ctime", "strftime"}
)

# Bound now, because they are replaced while a model runs.
_stat, _readlink = os.stat, os.readlink


class Aspect(StrEnum):
    """What was looked at. The last two have no name, and the rest name a path or a variable."""

    CONTENT = "content"
    EXISTENCE = "existence"
    STAMP = "stamp"
    LISTING = "listing"
    LINK = "link"
    VARIABLE = "variable"
    VARIABLE_NAMES = "variable names"
    SEARCH_PATH = "search path"

    @property
    def of_path(self) -> bool:
        return self not in (Aspect.VARIABLE, Aspect.VARIABLE_NAMES, Aspect.SEARCH_PATH)


class Fact(NamedTuple):
    """`state` is a digest wherever the thing itself could be a secret."""

    aspect: Aspect
    name: str
    state: str

    @staticmethod
    def now(aspect: Aspect, name: str = "") -> "Fact":
        try:
            return Fact(aspect, name, _state(aspect, name))
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return Fact(aspect, name, MISSING)
        except OSError:
            return Fact(aspect, name, UNREADABLE)

    @property
    def holds(self) -> bool:
        return self == Fact.now(self.aspect, self.name)


def digest(data: bytes | str) -> str:
    raw = data if isinstance(data, bytes) else data.encode(errors="surrogatepass")
    return hashlib.sha256(raw).hexdigest()


def _state(aspect: Aspect, name: str) -> str:
    match aspect:
        case Aspect.CONTENT:
            return _content(name)
        case Aspect.EXISTENCE:
            return "folder" if stat.S_ISDIR(_stat(name).st_mode) else "file"
        case Aspect.STAMP:
            found = _stat(name)
            return f"{found.st_size} {found.st_mtime_ns}"
        case Aspect.LISTING:
            return digest(repr(sorted(entry.name for entry in Path(name).iterdir())))
        case Aspect.LINK:
            return _target(name)
        case Aspect.VARIABLE:
            return digest(os.environ[name]) if name in os.environ else MISSING
        case Aspect.VARIABLE_NAMES:
            return digest(repr(sorted(os.environ)))
        case Aspect.SEARCH_PATH:
            return digest(repr(sys.path))


def _target(path: str) -> str:
    """Where a symbolic link points. Anything else, or nothing at all, gives the empty text."""
    try:
        return _readlink(path)
    except OSError:
        return ""


def _content(path: str) -> str:
    found = _stat(path)
    if not stat.S_ISREG(found.st_mode):
        return UNREADABLE
    changed = max(found.st_mtime_ns, found.st_ctime_ns)
    if found.st_size > _LARGE_FILE and time.time_ns() - changed > _SETTLED_NS:
        return _settled_digest(path, (found.st_size, found.st_ino, found.st_mtime_ns, changed))
    return _file_digest(path)


def _file_digest(path: str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@lru_cache(maxsize=256)
def _settled_digest(path: str, stamp: tuple[int, ...]) -> str:
    return _file_digest(path)


@lru_cache(maxsize=256)
def chance_or_clock(source: bytes) -> str:
    """The first name in some code that draws random numbers or tells the time, if there is one.

    Neither can be seen happening. Stopwatches such as `perf_counter` are let through.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return ""
    clocks = {"time"}
    for node in ast.walk(tree):
        names: list[str] = []
        if isinstance(node, ast.Import):
            names = [part for alias in node.names for part in alias.name.split(".")]
            clocks |= {alias.asname or "time" for alias in node.names if alias.name == "time"}
        elif isinstance(node, ast.ImportFrom):
            names = [*(node.module or "").split("."), *(alias.name for alias in node.names)]
            if node.module == "time" and {"time", "*"} & set(names[1:]):
                return "time.time"
        elif isinstance(node, ast.Attribute):
            names = [node.attr]
            if node.attr == "time" and isinstance(node.value, ast.Name) and node.value.id in clocks:
                return "time.time"
        if found := _CHANCE_AND_CLOCK.intersection(names):
            return min(found)
    return ""
