"""Paths such as `dims.hub.depth` and `blank[0]`, and the numbers that they lead to."""

import argparse
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, ValuesView
from enum import Enum
from functools import cache
from itertools import islice
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from cqtol.sandbox.local_modules import is_local

Keys = tuple[str, ...]
"""A path: one key for each attribute, dict entry or index."""

_DEEPEST = 12
_MOST_VISITED = 4000
_KEY = re.compile(r"""\[\s*(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|([^\]]*?))\s*\]|\.?([^.\[]+)""")
_NUMERAL = re.compile(r"-?\d+(\.\d+)?")


class TracedInt(int):
    """An int with an identity of its own, which Python's small ints lack."""

    def __deepcopy__(self, memo: object) -> "TracedInt":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return int, (int(self),)


def is_number(value: Any) -> bool:
    kind = type(value)
    if kind is float or kind is np.float64:
        return math.isfinite(value)
    return kind is int or isinstance(value, TracedInt)


def parse_path(text: str) -> Keys:
    """`a.b[0]` and `a["b"][0]` both give ("a", "b", "0")."""
    return tuple(
        re.sub(r"\\(.)", r"\1", found[1]) if found[1] else "".join(filter(None, found.groups()))
        for found in _KEY.finditer(text.strip())
    )


def path_text(keys: Keys) -> str:
    def piece(key: str) -> str:
        if key.isidentifier():
            return f".{key}"
        return f"[{key if _NUMERAL.fullmatch(key) else json.dumps(key, ensure_ascii=False)}]"

    return "".join(map(piece, keys)).removeprefix(".")


def key_text(key: Any) -> str:
    return key.name if isinstance(key, Enum) else str(key)


def members(value: Any) -> Iterable[tuple[Any, Any]]:
    """The entries, elements or attributes of a value that may hold sizes, each with its key."""
    if isinstance(value, Mapping):
        return [(k, v) for k, v in value.items() if isinstance(k, str | int | float | Enum)]
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return [*zip(value._fields, value, strict=True), *enumerate(value)]
    if isinstance(value, list | tuple | ValuesView):
        return enumerate(value)
    if isinstance(value, np.ndarray):
        return enumerate(value.tolist()) if value.ndim and value.size < _MOST_VISITED else ()
    kind: type = type(value)
    if not _holds_sizes(kind):
        return ()
    slots = [name for each in kind.__mro__ for name in vars(each).get("__slots__", ())]
    found = {name: getattr(value, name, None) for name in slots if not name.startswith("__")}
    found |= getattr(value, "__dict__", {})
    return [(name, each) for name, each in found.items() if not name.startswith("__")]


def is_users_class(kind: type) -> bool:
    """Once a script has run, `__main__` is the host program again, and says nothing of it."""
    module = sys.modules.get(kind.__module__) if kind.__module__ != "__main__" else None
    return module is None or _is_users_file(getattr(module, "__file__", None))


@cache
def _is_users_file(file: str | None) -> bool:
    return is_local("", file)


def _holds_sizes(kind: type) -> bool:
    if issubclass(kind, SimpleNamespace | argparse.Namespace) or hasattr(
        kind, "__dataclass_fields__"
    ):
        return True
    return is_users_class(kind) and not issubclass(kind, type | ModuleType | Enum)


def numbers_in(value: Any) -> Iterator[tuple[Keys, Any]]:
    """Each number in a value, with its path. Very large values are read only in part."""
    everything = _walk(value, (), ())
    return (each for each in islice(everything, _MOST_VISITED) if is_number(each[1]))


def _walk(value: Any, keys: Keys, above: tuple[int, ...]) -> Iterator[tuple[Keys, Any]]:
    yield keys, value
    if not is_number(value) and len(keys) < _DEEPEST and id(value) not in above:
        for key, member in members(value):
            yield from _walk(member, (*keys, key_text(key)), (*above, id(value)))


def look_up(value: Any, keys: Keys) -> Any:
    """What a path leads to. Raises `LookupError` if it leads nowhere."""
    for key in keys:
        found = {key_text(name): member for name, member in members(value)}
        try:
            value = found[key] if key in found else getattr(value, key)
        except AttributeError:
            raise LookupError(key) from None
    return value


def put(data: Any, keys: Keys, number: Any) -> bool:
    """Replace a number in loaded data, in place. False if what holds it cannot be changed."""
    holder = look_up(data, keys[:-1])
    key = next((name for name, _ in members(holder) if key_text(name) == keys[-1]), None)
    if key is None or not isinstance(holder, dict | list | SimpleNamespace):
        return False
    entries: Any = vars(holder) if isinstance(holder, SimpleNamespace) else holder
    entries[key] = number
    return True
