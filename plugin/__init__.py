"""Tolerance analysis for CadQuery assemblies."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING, Any

from cqtol.analysis.errors import CqtolError, InputError, ModelError
from cqtol.printable import Printable

if TYPE_CHECKING:
    from cqtol.analysis.loops.loop import Loop
    from cqtol.geometry.mechanism.mechanism import Mechanism
    from cqtol.patterns.calculator import pattern_fit
    from cqtol.patterns.surfaces import PatternSurfaces, pattern_surfaces
    from cqtol.results.comparison import compare
    from cqtol.results.json_file import load_result
    from cqtol.results.result import Result
    from cqtol.study import Study, load_study

__all__ = [
    "CqtolError",
    "InputError",
    "Loop",
    "Mechanism",
    "ModelError",
    "PatternSurfaces",
    "Result",
    "Study",
    "compare",
    "load_result",
    "load_study",
    "pattern_fit",
    "pattern_surfaces",
]

# Each name is imported when it is first used, so that `cqtol --help` loads no numerics.
_HOMES = {
    "Loop": "analysis.loops.loop",
    "Mechanism": "geometry.mechanism.mechanism",
    "PatternSurfaces": "patterns.surfaces",
    "Result": "results.result",
    "Study": "study",
    "compare": "results.comparison",
    "load_result": "results.json_file",
    "load_study": "study",
    "pattern_fit": "patterns.calculator",
    "pattern_surfaces": "patterns.surfaces",
}


def _report_front() -> ModuleType:
    from cqtol.report import front

    return front


# Results lie below the reports in the order of imports, and reach them through this alone.
Printable._front = _report_front


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("cqtol")
    if name not in _HOMES:
        raise AttributeError(f"module 'cqtol' has no attribute {name!r}")
    return getattr(importlib.import_module(f"cqtol.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
