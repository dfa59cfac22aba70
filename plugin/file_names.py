"""Finds the files that users name, whichever system the names were typed on."""

import os
import unicodedata
from pathlib import Path, PureWindowsPath

from cqtol.analysis.errors import InputError


def read_path(text: str | os.PathLike[str], folder: Path) -> Path:
    """The file that a study in `folder` names, with either kind of slash. It need not exist."""
    typed = os.fspath(text).strip()
    if len(typed) > 1 and typed[0] == typed[-1] == '"':  # as Explorer's "Copy as path" gives it
        typed = typed[1:-1]
    if not typed or not typed.replace("\u00a0", " ").isprintable():
        raise InputError(
            f"{typed[:200]!r} is not a file name. Write a Windows path with / or in single quotes"
        )
    if os.name != "nt" and PureWindowsPath(typed.replace("//", "/")).drive:
        raise InputError(
            f"{typed} is on a Windows drive, which this computer does not have. "
            "Give the path from the study's folder"
        )
    if typed.startswith(("~/", "~\\")):
        return Path.home() / typed[2:].replace("\\", "/")
    path = folder / typed.replace("\\", "/")
    return path if os.path.exists(path) else _as_stored(path)  # noqa: PTH110 (never raises)


def _as_stored(path: Path) -> Path:
    """The one existing path that differs only in case or accents' form, as on Windows or macOS."""
    found = Path(path.anchor)
    for part in path.parts[bool(path.anchor) :]:
        if not os.path.exists(found / part):  # noqa: PTH110
            alike = [name for name in _names_in(found) if _folded(name) == _folded(part)]
            if len(alike) != 1:
                return path
            part = alike[0]
        found /= part
    return found


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _names_in(folder: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in folder.iterdir())
    except OSError:
        return []
