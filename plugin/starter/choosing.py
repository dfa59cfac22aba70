"""Finds the model in a file that is named without saying which of its things is meant."""

import inspect
import os
import shlex
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from cqtol.analysis.errors import CqtolError, InputError
from cqtol.evaluation.models import SourceFiles, is_mechanism, make_model
from cqtol.evaluation.scene import Model, Scene
from cqtol.evaluation.scripts.call_names import without_verb
from cqtol.evaluation.scripts.entry import BUILDERS, methods_of
from cqtol.evaluation.scripts.script_model import ScriptModel
from cqtol.evaluation.scripts.source import SourceFile
from cqtol.reading.binding import declared_nominals
from cqtol.study import load_study

if TYPE_CHECKING:
    from cqtol.geometry.placed import PlacedParts

_WHOLE = (*BUILDERS, "main")
_MOST_TRIED = 8


@dataclass(frozen=True)
class Choice:
    """A model, built once at its own values.

    names    what follows the file's name in a study, such as `:build`; or that by part
    seconds  how long the build took
    given    the nominals that a study gave it
    """

    file: SourceFile | None
    names: str | Mapping[str, str]
    model: Model
    scene: Scene
    seconds: float
    given: Mapping[str, float] = field(default_factory=dict)

    @property
    def parts(self) -> "PlacedParts | None":
        with suppress(InputError):
            return self.scene.parts(0)
        return None

    def reference(self, folder: Path) -> str | dict[str, str]:
        """The `model` of a study in `folder`."""
        assert self.file
        path = Path(os.path.relpath(self.file.path, folder.resolve())).as_posix()
        return _reference(self.file, self.names, path)


def _reference(file: SourceFile, names: str | Mapping[str, str], path: str) -> str | dict[str, str]:
    def whole(name: str) -> str:
        return f"{path}{name} {shlex.join(file.arguments)}".strip()

    return whole(names) if isinstance(names, str) else {p: whole(n) for p, n in names.items()}


def choose(reference: str) -> Choice:
    """The script, if it makes geometry. Or else its Mechanism, functions or classes."""
    files = SourceFiles(Path.cwd())
    file, name = files.find(reference)

    def built(names: str | Mapping[str, str]) -> Choice:
        model = make_model(_reference(file, names, str(file.path)), files)
        model.bind([])
        file.local.read(file.path)  # which loads the kernel, so that only the build is timed
        start = time.perf_counter()
        scene = model.build({}, 1)
        return Choice(file, names, model, scene, time.perf_counter() - start)

    if name:
        return built(f":{name}")
    if b"Mechanism" in file.local.read(file.path, to_run=False):
        for key in [key for key, value in file.namespace.items() if is_mechanism(value)][-1:]:
            return built(f":{key}")
    try:
        script: Choice | CqtolError = built("")
    except CqtolError as error:
        script = error
    if isinstance(script, Choice) and script.parts:
        return script
    found: list[Choice] = []
    with suppress(CqtolError):
        for key in list(_entries(file))[:_MOST_TRIED]:
            with suppress(CqtolError):
                found.append(last := built(f":{key}"))
                if last.parts and (_is_whole(key) or len(last.parts.finished()) > 1):
                    return last
    if solid := [each for each in found if each.parts]:
        names = {without_verb(str(each.names)[1:]): str(each.names) for each in solid[::-1]}
        return built(names) if len(names) > 1 and "" not in names else solid[0]
    if isinstance(script, CqtolError):
        raise script
    functions = (
        each for each in found if inspect.isfunction(file.namespace.get(str(each.names)[1:]))
    )
    return next((each for each in functions if each.model.defaults()), script)


def choose_from_study(path: Path) -> Choice:
    """A study's model at the study's nominals, whatever its queries and callouts say."""
    study = load_study(path)
    model, inputs = study.model, study._unmeasured
    model.undeclare()
    scene = model.build(inputs.points(inputs.nominal[None]), 1)
    return Choice(None, "", model, scene, 0.0, declared_nominals(model, inputs.dimensions))


def _is_whole(name: str) -> bool:
    return "assembl" in name.lower() or name.rpartition(".")[2] in _WHOLE


def _entries(file: SourceFile) -> Iterator[str]:
    """The file's public functions and classes: those that sound like the whole first, and then
    from the last one up."""
    names = []
    for name in ScriptModel(file).top_level.definitions[::-1]:
        thing = file.namespace.get(name)
        if name.startswith("_") or thing is None:
            continue
        names.append(name)
        if inspect.isclass(thing) and not set(BUILDERS) & set(methods := methods_of(thing)):
            names += [f"{name}.{method}" for method in methods[::-1]] * (len(methods) > 1)
    yield from sorted(names, key=lambda name: ("assembl" not in name.lower(), not _is_whole(name)))
