"""Writes a study with new tolerances to a file of its own."""

import math
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError
from cqtol.decisions.entries import changed_entry, entries_of
from cqtol.decisions.yaml_edit import edited
from cqtol.evaluation.models import SOLID_FILE
from cqtol.file_names import read_path
from cqtol.files import write_text
from cqtol.reading.definition import Definition
from cqtol.reading.dimensions import Context, read_dimension
from cqtol.reading.limits import MOST_STUDY_BYTES
from cqtol.reading.place import Place
from cqtol.reading.text_file import decode, read_bytes
from cqtol.reading.yaml_file import parse_yaml

_WITH_SUFFIX = re.compile(r"(?is)(.+?\.py)(\s*:.*|\s.*)?")


def require_new_file(study: Definition, path: str | Path) -> str:
    """The text of the study's file. It must still say what the study does, and not be `path`."""
    if study.path is None:
        raise InputError("this study was not read from a file; use the allocation's `.study`")
    target = Path(path)
    if target.exists() and target.samefile(study.path):
        raise InputError(f"{path} is the study itself, which is never changed; choose another name")
    if target.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{path}: a study's name ends in .yaml")
    text = decode(read_bytes(study.path, MOST_STUDY_BYTES), study.path.name)
    if parse_yaml(text, study.path.name)[0] != study.declaration:
        raise InputError(
            f"this study is no longer what {study.path} says; load the file and allocate again, "
            "or use the allocation's `.study`"
        )
    return text


def write_study(study: Definition, new: Mapping[str, Dimension], path: str | Path) -> None:
    """Dimensions that came from a table are written into the new file."""
    text, entries, old = require_new_file(study, path), entries_of(study), study.dimensions
    for name, dimension in new.items():
        if dimension != old[name]:
            entries[name] = changed_entry(entries[name], old[name], dimension, study.units)
            _require_same(entries[name], dimension, study.units)
    folder = Path(path).resolve().parent
    data = _as_text({**study.declaration, "dimensions": entries})
    if folder != study.folder:
        _move_paths(data, lambda typed: _path_from(folder, typed, study.folder))
    write_text(path, edited(text, data))


def _require_same(entry: Any, wanted: Dimension, units: str) -> None:
    read = read_dimension(wanted.name, entry, Place(), Context(units))
    for key in ("nominal", "lower", "upper", "mean", "std"):
        found, right = getattr(read, key), getattr(wanted, key)
        if not math.isclose(found, right, rel_tol=1e-13, abs_tol=1e-7 * wanted.std):
            raise InputError(
                f"dimension {wanted.name!r} cannot be written with its new tolerance: its {key} "
                f"would be {found:.10g}, not {right:.10g}. Change the study by hand"
            )


def _as_text(value: Any) -> Any:
    """A copy in which every scalar is what a study file would give."""
    if isinstance(value, Mapping):
        return {key: _as_text(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(each) for each in value]
    return value if value is None or isinstance(value, str) else str(value).lower()


def _path_from(folder: Path, typed: str, home: Path) -> str:
    if Path(typed).is_absolute() or typed.startswith("~"):
        return typed
    path = read_path(typed, home).resolve()
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # another drive
        return path.as_posix()


def _move_paths(data: dict[str, Any], moved: Callable[[str], str]) -> None:
    def source(holder: dict[str, Any], key: str) -> None:
        if isinstance(holder.get(key), str) and (
            named := _WITH_SUFFIX.fullmatch(holder[key].strip())
        ):
            holder[key] = moved(named[1]) + (named[2] or "")

    def measure(keys: Any) -> None:
        if isinstance(keys, dict):
            source(keys, "function")
            for each in keys.get("min") or keys.get("max") or ():
                measure(each)

    source(data, "model")
    for part, given in data["model"].items() if isinstance(data.get("model"), dict) else ():
        if SOLID_FILE.search(given.strip()):
            data["model"][part] = moved(given.strip())
        source(data["model"], part)
    for keys in data["characteristics"].values():
        measure(keys)
    for keys in data["dimensions"].values():
        if isinstance(keys, dict) and isinstance(keys.get("data"), str):
            keys["data"] = moved(keys["data"])
