"""A scratch copy of the disk, which takes what a rebuild writes and shows it to that rebuild.

A model runs in the scratch copy of its folder, and its `__file__` is there too, so whatever
writes beside it writes there. The copy starts empty, and a file is looked for in it first and on
the real disk next. Nothing real is changed, so nothing has to be put back if the run is killed.
"""

import io
import os
import shutil
import stat
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import IO

from cqtol.sandbox import SCRATCH_VARIABLE

Writer = Callable[[str], object]
"""Writes one file at the path that it is given."""

CAD_SUFFIXES = frozenset(
    {".step", ".stp", ".iges", ".igs", ".brep", ".brp", ".xbf", ".dxf", ".dwg", ".svg", ".stl"}
    | {".3mf", ".amf", ".obj", ".ply", ".gltf", ".glb", ".vrml", ".wrl", ".vtp", ".scad", ".gcode"}
)
_MOST_COPIED_FILES, _MOST_COPIED_BYTES = 2000, 200_000_000

# Bound now, because they are replaced while a model runs.
_stat, _lstat, _listdir, _open = os.stat, os.lstat, os.listdir, io.open


@cache
def _base() -> Path:
    """A worker is told where, since it is killed and its parent has to clear up."""
    if given := os.environ.pop(SCRATCH_VARIABLE, None):
        Path(given).mkdir(mode=0o700)
        return Path(given).resolve()
    made = Path(tempfile.mkdtemp(prefix="cqtol-")).resolve()
    weakref.finalize(_base, shutil.rmtree, made, ignore_errors=True)
    return made


_drives: list[str] = []


def in_scratch(path: str | os.PathLike[str]) -> bool:
    return bool(_drives) and os.path.abspath(path).startswith(f"{_base()}{os.sep}")  # noqa: PTH100


def original(path: str | os.PathLike[str]) -> Path:
    """The real, absolute path that a path stands for."""
    whole = Path(os.path.abspath(path))  # noqa: PTH100 (this one also takes out `..`)
    if not in_scratch(whole):
        return whole
    inside = whole.relative_to(_base()).parts
    return Path(_drives[int(inside[1])], *inside[2:]) if len(inside) > 1 else whole


def _mode(path: Path, look: Callable[[Path], os.stat_result] = _stat) -> int:
    """0 if there is nothing there."""
    try:
        return look(path).st_mode
    except (OSError, ValueError):
        return 0


class Overlay:
    """One thread's. Its methods take real paths, and must not run under the diverted calls.

    folders    those of the running models, where every write is diverted
    temporary  what the rebuild has made with `tempfile`, which is its own already
    """

    def __init__(self) -> None:
        self.folders: set[Path] = set()
        self.temporary: set[Path] = set()
        self._root = _base() / str(threading.get_ident())
        self._written: set[Path] = set()
        self._held: dict[Path, Writer] = {}
        self._copied: set[Path] = set()
        self._filled: set[Path] = set()
        self._entered: set[Path] = set()
        shutil.rmtree(self._root, ignore_errors=True)

    def scratch(self, real: Path) -> Path:
        if real.anchor not in _drives:
            _drives.append(real.anchor)
        return self._root.joinpath(str(_drives.index(real.anchor)), *real.parts[1:])

    def unmasked(self, text: str) -> str:
        """A message with real paths in it."""
        for drive in _drives:
            text = text.replace(f"{self.scratch(Path(drive))}{os.sep}", drive)
        return text

    def clear(self) -> None:
        """Before a rebuild, which must not see what the last one wrote."""
        with suppress(OSError):
            if self._written or self._copied or any(map(_listdir, self._entered)):
                shutil.rmtree(self._root, ignore_errors=True)
        for each in (self.folders, self.temporary, self._written, self._held, self._copied):
            each.clear()
        self._filled.clear()
        self._entered.clear()

    def enter(self, folder: Path) -> Path:
        """The folder in which to work in place of this one."""
        own = self.scratch(folder)
        if not stat.S_ISDIR(_mode(own, _lstat)):
            self._make_folder(own)
        self._entered.add(own)
        return own

    def changes(self) -> dict[Path, Writer]:
        """The files that have been written, for `hold_all`."""
        paths = (Path(top, name) for top, _, names in os.walk(self._root) for name in names)
        files = {original(each): each for each in paths if stat.S_ISREG(_mode(each, _lstat))}
        own = (real for real in files if self.wrote(real) or real not in self._copied)
        return {real: partial(_write, files[real].read_bytes()) for real in own} | self._held

    def hold(self, real: Path, write: Writer) -> None:
        """Take a file as written, and write it only if something looks for it."""
        real = self._key(real)
        self._held[real] = write
        self._written.add(real)

    def hold_all(self, files: Mapping[Path, Writer]) -> None:
        for real in files.keys() - self._written:
            self.hold(real, files[real])

    def wrote(self, real: Path) -> bool:
        """Whether this rebuild has made, changed or removed it, or a folder that it is in."""
        return bool(self._written) and not self._written.isdisjoint((real, *real.parents))

    def altered(self, real: Path) -> bool:
        """Whether another program, or compiled code, has written its copy in a filled folder."""
        if self._filled.isdisjoint(real.parents):
            return False
        return _stamp(self.scratch(real)) not in (None, _stamp(real))

    def wrote_python_in(self, folder: Path) -> bool:
        return any(each.suffix == ".py" and folder in each.parents for each in self._written)

    def guards(self, real: Path) -> bool:
        """Whether a write here is to be diverted."""
        around = (real, *real.parents)
        if not self.temporary.isdisjoint(around) or {"site-packages", "dist-packages"} & {
            *real.parts
        }:
            return False
        mine = real.suffix.lower() in CAD_SUFFIXES or not self.folders.isdisjoint(around)
        kind = stat.S_IFMT(_mode(real))
        return (mine or self.wrote(real)) and kind in (0, stat.S_IFREG, stat.S_IFDIR)

    def to_read(self, real: Path) -> Path:
        key = self._key(real) if self._written else real
        self._write_held(lambda each: each.parent == key.parent and each.stem == key.stem)
        own = self.scratch(key)
        mode = _mode(own, _lstat)
        shared_folder = stat.S_ISDIR(mode) and _mode(real)
        return own if self.wrote(key) or (mode and not shared_folder) else real

    def to_write(self, real: Path, afresh: bool = False, follow: bool = True) -> Path:
        """Unless it is written `afresh`, the scratch file starts as the real one is."""
        key = self._key(real) if follow else self._key(real.parent) / real.name
        if not self.guards(key):
            return real
        self._write_held(lambda each: each == key or key in each.parents)
        own = self.scratch(key)
        if stat.S_ISDIR(_mode(self.to_read(key.parent))):
            self._make_folder(own.parent)
            if stat.S_ISLNK(_mode(own, _lstat)) and not self.wrote(key):
                own.unlink()
            # `exists` is observed, so that the cache notices a file that appears later.
            if (not afresh and key.exists()) or stat.S_ISDIR(_mode(key)):
                self.copy(key, whole=not afresh)
            if not (afresh and stat.S_ISDIR(_mode(key))):
                self._written.add(key)
        return own

    def copy(self, real: Path, whole: bool = False) -> None:
        """Put a real file or folder in the scratch copy, for what cannot be sent to the real one.

        Args:
            whole: with all that is in it, if it is a folder.
        """
        self._write_held(lambda each: each == real)
        own, mode = self.scratch(real), _mode(real)
        if self.wrote(real):
            return
        if stat.S_ISDIR(mode):
            self._make_folder(own)
            for name in _listdir(real) if whole and not stat.S_ISLNK(_mode(real, _lstat)) else ():
                self.copy(real / name, whole)
        elif stat.S_ISREG(mode) and not _mode(own, _lstat):
            self._make_folder(own.parent)
            with _open(real, "rb") as source, _new_copy(own) as target:
                shutil.copyfileobj(source, target)
            found = _stat(real)
            own.chmod(stat.S_IMODE(mode))
            os.utime(own, ns=(found.st_atime_ns, found.st_mtime_ns))
        self._copied.add(real)

    def names(self, real: Path) -> list[str]:
        """What a folder holds, as this rebuild has left it."""
        self._write_held(lambda each: real in each.parents)
        own = self.scratch(real)
        if self.wrote(real) or (_mode(own) and not _mode(real)):
            return _listdir(own)
        kept = [name for name in _listdir(real) if real / name not in self._written]
        return list(dict.fromkeys([*kept, *(_listdir(own) if _mode(own) else ())]))

    def fill(self) -> None:
        """Copy the models' folders, for another program or compiled code, whose reads are unseen.

        Hidden folders, environments and all that lies outside are linked to, and not copied.
        """
        self._write_held(lambda each: True)
        for folder in self.folders - self._filled if self._entered else ():
            self._filled.add(folder)
            room = _MOST_COPIED_BYTES
            for real in contents(folder):
                with suppress(OSError):
                    if _is_foreign(real):
                        self._link(real)
                    elif (size := _stat(real).st_size) <= room:
                        room -= size
                        self.copy(real)
            for above in folder.parents[:2]:
                with suppress(OSError):
                    for name in _listdir(above)[:_MOST_COPIED_FILES]:
                        self._link(above / name)

    def _link(self, real: Path) -> None:
        if not self.wrote(real) and not _mode(own := self.scratch(real), _lstat):
            own.symlink_to(real)
            self._copied.add(real)

    def _key(self, real: Path) -> Path:
        """One name for a file in a model's folder, through whatever links it is reached."""
        resolved = Path(os.path.realpath(real))
        return real if self.folders.isdisjoint((resolved, *resolved.parents)) else resolved

    def _write_held(self, wanted: Callable[[Path], bool]) -> None:
        for real in [each for each in self._held if wanted(each)]:
            self._make_folder((own := self.scratch(real)).parent)
            if stat.S_ISLNK(_mode(own, _lstat)):
                own.unlink()
            self._held.pop(real)(str(own))

    def _make_folder(self, own: Path) -> None:
        """A link on the way would lead to the real disk, so it gives way to a folder."""
        for each in reversed([own, *own.parents[: len(own.parts) - len(self._root.parts)]]):
            if stat.S_ISLNK(mode := _mode(each, _lstat)):
                each.unlink()
            if not stat.S_ISDIR(mode):
                each.mkdir()


def _stamp(path: Path) -> tuple[int, int] | None:
    """The size and time of a plain file."""
    if not stat.S_ISREG(_mode(path)):
        return None
    found = _stat(path)
    return found.st_size, found.st_mtime_ns


def _new_copy(own: Path) -> IO[bytes]:
    """The observer of reads knows this by its name, and does not take it for the model's write."""
    return _open(own, "wb")


def _write(data: bytes, path: str) -> None:
    Path(path).write_bytes(data)


def _is_foreign(path: Path) -> bool:
    hidden = path.name.startswith(".") or path.name in ("__pycache__", "node_modules")
    return stat.S_ISDIR(_mode(path)) and bool(hidden or _mode(path / "pyvenv.cfg"))


def contents(folder: Path) -> Iterator[Path]:
    """What is in a folder and below it, the nearest first, and not beyond a few thousand."""
    waiting, left = deque([folder]), _MOST_COPIED_FILES
    while waiting and left > 0:
        try:
            found = [waiting[0] / name for name in sorted(_listdir(waiting[0]))[:left]]
        except OSError:
            found = []
        waiting.popleft()
        left -= len(found)
        waiting += [e for e in found if stat.S_ISDIR(_mode(e, _lstat)) and not _is_foreign(e)]
        yield from found


def cad_stamps(folder: Path) -> dict[Path, int]:
    """When each CAD file in a real folder was last written."""
    stamps = {}
    for each in (each for each in contents(folder) if each.suffix.lower() in CAD_SUFFIXES):
        with suppress(OSError):
            stamps[each] = _stat(each).st_mtime_ns
    return stamps


_threads = threading.local()


def overlay() -> Overlay:
    """This thread's."""
    if not hasattr(_threads, "overlay"):
        _threads.overlay = Overlay()
    return _threads.overlay
