"""What it takes to reproduce a result."""

import hashlib
import inspect
import platform
import sys
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from cqtol.evaluation.assembly.model import AssemblyModel
from cqtol.evaluation.scene import Model
from cqtol.reading.definition import Definition


@cache
def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def provenance(study: Definition, model: Model) -> dict[str, Any]:
    packages = ["cqtol", "numpy", "scipy"]
    if isinstance(model, AssemblyModel) and "cadquery" in sys.modules:
        packages += ["cadquery", "cadquery-ocp"]
    versions = {name: found for name in packages if (found := _version(name))}
    return {
        "study": study.path.name if study.path else None,
        "model": model.label,
        "model_sha256": _digest(study, model),
        "versions": {**versions, "python": platform.python_version()},
    }


def _digest(study: Definition, model: Model) -> str | None:
    """Of the model's file and the local modules that it imported, or of a function's source."""
    if not (texts := model.texts()):
        try:
            texts = [inspect.getsource(study.declaration["model"]).encode()]
        except (KeyError, OSError, TypeError):
            return None
    return hashlib.sha256(b"".join(texts)).hexdigest()
