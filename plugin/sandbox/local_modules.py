"""The Python files beside a model, kept apart from every other model's and never stale."""

import os
import re
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from cqtol.files import note_input
from cqtol.sandbox.diversion import is_own
from cqtol.sandbox.overlay import in_scratch, original, overlay

_RELATIVE_IMPORT = re.compile(rb"^\s*from\s+(\.+)", re.MULTILINE)
_PROJECT_MARKS = (".git", "pyproject.toml", "setup.py")
_MOST_FOLDERS_UP = 4
_UNNAMED_PACKAGE = "_model_package"


@cache
def _library_folders() -> tuple[Path, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[key] for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return tuple(Path(folder).resolve() for folder in folders)


def is_local(name: str, file: str | None) -> bool:
    """Whether a module is the user's own, and not part of Python or of an installed package."""
    if not file or name.partition(".")[0] in ("cqtol", "__main__"):
        return False
    path = Path(file).resolve()
    return not {"site-packages", "dist-packages"} & set(path.parts) and not any(
        path.is_relative_to(folder) for folder in _library_folders()
    )


class _SourceOnlyLoader(SourceFileLoader):
    """Ignores .pyc files, which Python believes after an edit of the same size and second."""

    def __init__(self, name: str, path: str, owner: "LocalModules") -> None:
        super().__init__(name, path)
        self._owner = owner

    def exec_module(self, module: ModuleType) -> None:
        self._owner.importing += 1
        module.__file__ = str(overlay().scratch(original(self.path)))
        try:
            self._owner.execute(Path(self.path), self.name, vars(module))
        finally:
            self._owner.importing -= 1


class LocalModules:
    """While `active`, imports see the folder of `main` first, and local modules belong to this.

    `sources` holds each file as it was first read, so that one analysis sees one version of the
    model even if it is edited meanwhile. `on_read` is shown each file before it runs. `taps` are
    put into every module that is run, and `importing` counts the imports under way.
    """

    def __init__(self, main: Path, on_read: Callable[[bytes], None]) -> None:
        self.folder = folder = main.parent
        self.sources: dict[Path, bytes] = {}
        self.modules: dict[str, ModuleType] = {}
        self.taps: Any = None
        self.importing = 0
        self._main = main
        self._on_read = on_read
        self._found: set[str] = set()
        self._packages: dict[str, Path] = {}
        self._search_first = [str(folder)]
        self._neighbours = {path.stem for path in folder.iterdir() if path.suffix in ("", ".py")}

    def read(self, path: Path, to_run: bool = True) -> bytes:
        if is_own(original(path)):
            return path.read_bytes()
        if path not in self.sources:
            self.adopt(path, path.read_bytes())
        if to_run:
            self._on_read(self.sources[path])
        return self.sources[path]

    def adopt(self, path: Path, text: bytes) -> None:
        self.sources.setdefault(path, text)
        note_input(path)

    def execute(self, path: Path, name: str, namespace: dict[str, Any]) -> None:
        """Run a file as the module `name`."""
        text = self.read(path)
        if self.taps is None:
            exec(compile(text, str(path), "exec", dont_inherit=True), namespace)
        else:
            module = () if path == self._main else tuple(name.split("."))
            self.taps.execute(text, str(path), self.label(path), module, namespace)

    def label(self, path: Path) -> str:
        """A file's path from the model's folder, which is the same on a cluster."""
        try:
            return Path(os.path.relpath(path, self.folder)).as_posix()
        except ValueError:  # another drive
            return path.name

    def package_of(self, path: Path) -> str:
        """The package in which a file's relative imports start. Empty if it has none."""
        levels = max(map(len, _RELATIVE_IMPORT.findall(self.read(path, False))), default=0)
        folders: list[Path] = []
        for folder in path.parents if levels else ():
            if len(folders) >= levels and not (folder / "__init__.py").is_file():
                break
            folders.insert(0, folder)
        if not folders:
            return ""
        top = folders[0].name
        if top not in self._packages and not self._is_free(top):
            top = _UNNAMED_PACKAGE
        self._packages[top] = folders[0]
        self._neighbours.add(top)
        return ".".join([top, *(folder.name for folder in folders[1:])])

    def _is_free(self, name: str) -> bool:
        """Whether a folder may be imported by its name without hiding a library or a neighbour."""
        if not name.isidentifier() or name in {*sys.stdlib_module_names, *self._neighbours}:
            return False
        spec = PathFinder.find_spec(name)
        return spec is None or is_local(name, spec.origin or _first_folder(spec))

    def _search(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None
    ) -> ModuleSpec | None:
        if folder := self._packages.get(name):
            if (folder / "__init__.py").is_file():
                return spec_from_file_location(name, folder / "__init__.py")
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = [str(folder)]
            return spec
        for finder in sys.meta_path[sys.meta_path.index(PathFinder) :]:
            folders = _on_disk(sys.path if path is None else path) if finder is PathFinder else path
            if found := finder.find_spec(name, folders, target):
                return found
        if path is None and _imported_by_user():
            return PathFinder.find_spec(name, self._project_folders())
        return None

    def _project_folders(self) -> list[str]:
        """The folders above, from which an author may run the model, or install its package."""
        folders = []
        for folder in (self.folder, *self.folder.parents)[: _MOST_FOLDERS_UP + 1]:
            folders += [str(folder), str(folder / "src")]
            if any(os.path.lexists(folder / mark) for mark in _PROJECT_MARKS):
                break
        return folders

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = self._search(name, path, target)
        if spec is None:
            return None
        if isinstance(spec.loader, SourceFileLoader) and is_local(name, spec.origin):
            spec.loader = _SourceOnlyLoader(name, spec.loader.path, self)
            self._found.add(name)
        elif spec.origin is None and is_local(name, _first_folder(spec)):
            self._found.add(name)
        return spec

    @contextmanager
    def active(self) -> Iterator[None]:
        hidden = {name: sys.modules.pop(name) for name in self._namesakes()}
        sys.modules.update(self.modules)
        search_path = sys.path[:]
        sys.path[:0] = self._search_first
        sys.path_importer_cache.pop(str(self.folder), None)
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            # A model that extends sys.path as it loads may import from there when it is called.
            added = [entry for entry in sys.path if entry not in search_path]
            self._search_first = list(dict.fromkeys([str(self.folder), *added]))
            sys.path[:] = search_path
            for name in self._found | set(self.modules):
                if name in sys.modules:
                    self.modules[name] = sys.modules.pop(name)
            sys.modules.update(hidden)

    def _namesakes(self) -> list[str]:
        """Modules of the host program that have the name of one of the model's neighbours."""
        roots = {
            name
            for name in (self._neighbours | set(self.modules)) & sys.modules.keys()
            if is_local(name, _file_of(sys.modules[name]))
        }
        return [name for name in sys.modules if name.partition(".")[0] in roots] if roots else []


def _on_disk(search_path: Sequence[str]) -> list[str]:
    """Where the folders of a search path really are. A module that was just written comes first."""
    folders = []
    for entry in (each for each in search_path if isinstance(each, str)):
        if not os.path.isabs(entry) or in_scratch(entry):  # noqa: PTH117
            entry = entry if entry.endswith("__path_hook__") else str(original(entry))
        if overlay().wrote_python_in(Path(entry)):
            folders.append(str(overlay().scratch(Path(entry))))
            sys.path_importer_cache.pop(folders[-1], None)
        folders.append(entry)
    return folders


def _imported_by_user() -> bool:
    """Libraries try imports that may fail, and must not find the user's folders in their stead."""
    frame: FrameType | None = sys._getframe(1)
    while frame:
        home = str(frame.f_globals.get("__name__"))
        if not home.startswith(("importlib", "_frozen_importlib", "cqtol.")):
            return is_local("", frame.f_code.co_filename)
        frame = frame.f_back
    return False


def _first_folder(spec: ModuleSpec) -> str | None:
    return next(iter(spec.submodule_search_locations or ()), None)


def _file_of(module: ModuleType) -> str | None:
    spec = getattr(module, "__spec__", None)
    return getattr(module, "__file__", None) or (_first_folder(spec) if spec else None)
