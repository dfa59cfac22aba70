"""Tells which kind of model a study names."""

import os
import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cqtol.analysis.errors import InputError, located
from cqtol.evaluation.scene import Model
from cqtol.evaluation.scripts.function_model import FunctionModel
from cqtol.evaluation.scripts.parts_model import PartsModel
from cqtol.evaluation.scripts.rebuilt import RebuiltModel
from cqtol.evaluation.scripts.script_model import ScriptModel
from cqtol.evaluation.scripts.source import Source, SourceFile
from cqtol.file_names import read_path
from cqtol.files import note_input

SOLID_FILE = re.compile(r"\.(step|stp|brep|brp)$", re.IGNORECASE)

_REFERENCE = re.compile(
    r"(?P<file>.+?\.py)\s*(?::\s*(?P<name>\w+(?:\.\w+)*))?(?:\s+(?P<arguments>[^:\s].*))?",
    re.IGNORECASE,
)


class SourceFiles:
    """The Python files that one study names, each loaded once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._files: dict[tuple[Path, tuple[str, ...]], SourceFile] = {}

    def find(self, text: str) -> tuple[SourceFile, str | None]:
        match = _REFERENCE.fullmatch(text.strip())
        if not match:
            raise InputError(f"{text!r} is not file.py, file.py:function or file.py:Class.method")
        path = read_path(match["file"], self.folder).resolve()
        try:
            arguments = tuple(shlex.split(match["arguments"] or ""))
        except ValueError as error:
            raise InputError(f"the command line in {text!r} cannot be read: {error}") from None
        file = self._files.setdefault((path, arguments), SourceFile(path, arguments))
        file.local.read(path, to_run=False)
        return file, match["name"]

    def function(self, text: str) -> Source:
        file, name = self.find(text)
        if not name:
            raise InputError(f"name the function too, as in {file.path.name}:measure")
        return Source(file, name)


def make_model(given: Any, files: SourceFiles) -> Model:
    """From `file.py`, `file.py:name`, a function, a class, a Mechanism, or a mapping of parts."""
    if isinstance(given, Mapping):
        return PartsModel(_part_sources(given, files))
    target = thing = given
    if isinstance(given, str | os.PathLike):
        file, name = files.find(os.fspath(given))
        if not name:
            return ScriptModel(file)
        target, script = Source(file, name), ScriptModel(file, name)
        if "." in name and isinstance(file.namespace.get(name.partition(".")[0]), type):
            return FunctionModel(target)
        thing = file.namespace.get(name)
        if name in script.top_level.values and not (callable(thing) or is_mechanism(thing)):
            return script
        thing = target.load()
    if is_mechanism(thing):
        from cqtol.evaluation.mechanisms.model import MechanismModel

        return MechanismModel(thing, target if isinstance(target, Source) else None)
    if not callable(thing):
        raise InputError(
            f"the model is a finished {type(thing).__name__}, which cannot be rebuilt with other "
            "dimensions; give the function that makes it, or its script's file"
        )
    return FunctionModel(target)


def _part_sources(given: Mapping[Any, Any], files: SourceFiles) -> dict[str, RebuiltModel | Path]:
    if not given:
        raise InputError("the model has no parts; write, say, {block: block.py, peg: peg.step}")
    sources: dict[str, RebuiltModel | Path] = {}
    for name, source in given.items():
        if not isinstance(name, str) or not re.fullmatch(r"[^@?/\s]([^@?/]*[^@?/\s])?", name):
            raise InputError(f"a part cannot be called {name!r}: a query could not name it")
        with located(f"part {name!r}"):
            sources[name] = _part_source(source, files)
    return sources


def _part_source(given: Any, files: SourceFiles) -> RebuiltModel | Path:
    if isinstance(given, str | os.PathLike) and SOLID_FILE.search(os.fspath(given).strip()):
        path = read_path(os.fspath(given).strip(), files.folder).resolve()
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        note_input(path)
        return path
    usable = isinstance(given, str | os.PathLike) or callable(given)
    model = make_model(given, files) if usable else None
    if not isinstance(model, RebuiltModel):
        raise InputError("give a script, a function or class in one, or a STEP or BREP file")
    return model


def is_mechanism(thing: Any) -> bool:
    module = sys.modules.get("cqtol.geometry.mechanism.mechanism")
    return module is not None and isinstance(thing, module.Mechanism)
