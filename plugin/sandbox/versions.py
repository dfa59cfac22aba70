"""Which code, other than the user's, a value was computed with."""

import hashlib
import os
import platform
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import cqtol
import cqtol.analysis
import cqtol.geometry

OWN_FOLDERS = tuple(
    str(Path(package.__file__ or "").parent) + os.sep
    for package in (cqtol, cqtol.analysis, cqtol.geometry)
)
_NUMERICAL = ("cadquery", "cadquery_ocp", "casadi", "nlopt", "numpy", "scipy")
_RECORDS = (".dist-info", ".egg-info")


@cache
def own_source() -> str:
    """A digest of cqtol's files, which an editable install changes without a new version."""
    files = {path for folder in OWN_FOLDERS for path in Path(folder).rglob("*.py")}
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()


def installed() -> dict[str, int]:
    """Every distribution on the path, as `name-version.dist-info`, and when it was installed."""
    found: dict[str, int] = {}
    for folder in reversed([*sys.path, str(Path(sys.prefix, "conda-meta"))]):
        endings = (".json",) if folder.endswith("conda-meta") else _RECORDS
        with suppress(OSError), os.scandir(folder or ".") as entries:
            found |= {e.name: e.stat().st_mtime_ns for e in entries if e.name.endswith(endings)}
    return found


@cache
def environment() -> str:
    """Everything installed, as it was when first asked: the loaded libraries are no newer."""
    return repr((sys.version, sys.platform, platform.machine(), sorted(installed().items())))


def portable(libraries: Iterable[str]) -> frozenset[str]:
    """The versions that must match for another machine to give the same values."""
    wanted = {*_NUMERICAL, *(name.partition(".")[0].lower() for name in libraries)}
    records = (name for name in installed() if name.endswith(_RECORDS))
    return frozenset(
        {name.rpartition(".")[0] for name in records if name.partition("-")[0].lower() in wanted}
        | {"python-{}.{}".format(*sys.version_info), f"cqtol-{own_source()[:8]}"}
    )
