"""Reads, from the call that a model is making, what its author calls an argument."""

import ast
import re
import sys
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from cqtol.geometry.watch import Origin
from cqtol.sandbox.local_modules import LocalModules

_VERB = re.compile(r"^_*(?:make|build|create|get|generate|gen|mk)(?:_|(?=[A-Z])|$)")
# After these, the result is no longer the thing that the chain began with.
_JOINS = {"union", "fuse", "add"}
_MOVES = {
    *("translate", "rotate", "rotateAboutCenter", "mirror", "scale", "move", "moved", "locate"),
    *("located", "val", "vals", "findSolid", "solids", "clean", "copy", "toCompound"),
}
_LIBRARIES = ("cadquery", "build123d", "OCP")


def origin_of_argument(local: LocalModules, position: int) -> Origin:
    """For the innermost call in the user's code. Position −1 is a method's own object."""
    frame: FrameType | None = sys._getframe(1)
    while frame and Path(frame.f_code.co_filename) not in local.sources:
        frame = frame.f_back
    call = frame and _call_in(frame, local.sources[Path(frame.f_code.co_filename)])
    imported = local.importing > 0
    if not frame or not call:
        return Origin(imported=imported)
    given = [*call.args, *(each.value for each in call.keywords)]
    node = getattr(call.func, "value", None) if position < 0 else None
    if 0 <= position < len(given):
        node = given[position]
    names = {**frame.f_globals, **frame.f_locals}
    members = tuple(_origin(each, names) for each in getattr(node, "elts", ()))
    return replace(_origin(node, names), imported=imported, members=members)


def _origin(node: ast.expr | None, names: dict[str, Any]) -> Origin:
    name, thing = _named(node, names)
    methods = set()
    while isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        methods.add(node.func.attr)
        node = node.func.value
    reshaped = not methods <= _MOVES or isinstance(getattr(node, "op", None), ast.Sub)
    return Origin(name, thing, _other_name(name, thing, names), reshaped)


def without_verb(name: str) -> str:
    """`make_lid` makes a `lid`."""
    return _VERB.sub("", name)


def _call_in(frame: FrameType, text: bytes) -> ast.Call | None:
    _, line, _, column = next(islice(frame.f_code.co_positions(), frame.f_lasti // 2, None))
    return _calls(text).get((line, column))


@lru_cache(maxsize=64)
def _calls(text: bytes) -> dict[tuple[int | None, int | None], ast.Call]:
    """By where each ends."""
    calls = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call))
    return {(node.end_lineno, node.end_col_offset): node for node in calls}


def _named(node: ast.expr | None, names: dict[str, Any]) -> tuple[str, Any]:
    """An expression's name, and the object that goes by it. No code of the model's is run."""
    match node:
        case ast.Name(id=name):
            return name, names.get(name)
        case ast.Attribute(value=owner, attr=name):
            own, thing = _named(owner, names)
            if _is_shape(thing):  # as build123d's `builder.part`
                return own, thing
            return name, getattr(thing, "__dict__", {}).get(name)
        case ast.Subscript(value=owner, slice=index):
            own, things = _named(owner, names)
            key: Any = (
                index.value
                if isinstance(index, ast.Constant)
                else names.get(getattr(index, "id", ""))
            )
            if isinstance(key, str):
                return key, things.get(key) if isinstance(things, dict) else None
            listed = isinstance(things, list | tuple) and isinstance(key, int) and key < len(things)
            return (f"{own}_{key}", things[key]) if listed and key >= 0 else (own, None)
        case ast.Call(func=ast.Name(id=name)):
            return ("" if _from_library(names.get(name)) else without_verb(name)), None
        case ast.Call(func=ast.Attribute(value=owner, attr=method)) if method not in _JOINS:
            own, thing = _named(owner, names)
            if _from_library(thing) and isinstance(thing, ModuleType | type):
                return "", None
            if _is_shape(thing) or thing is None:
                return own, thing
            return without_verb(method) or own, None
        case ast.BinOp(op=ast.Mult(), right=moved) | ast.BinOp(op=ast.Sub(), left=moved):
            return _named(moved, names)
    return "", None


def _other_name(name: str, thing: Any, names: dict[str, Any]) -> str:
    if not _is_shape(thing):
        return ""
    tables = [
        names,
        *(each for key, each in names.items() if type(each) is dict and key[:2] != "__"),
    ]
    keys = (key for table in tables for key, value in table.items() if value is thing)
    return next((key for key in keys if isinstance(key, str) and key != name), "")


def _from_library(thing: Any) -> bool:
    home = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", "")
    return str(home).startswith(_LIBRARIES)


def _is_shape(thing: Any) -> bool:
    return any(kind.__module__.startswith(_LIBRARIES) for kind in type(thing).__mro__)
