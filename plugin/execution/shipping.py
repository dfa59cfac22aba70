"""Carries a model's files to a machine that does not share this one's disk."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path, PurePosixPath, PureWindowsPath

from cqtol.analysis.table import Table
from cqtol.sandbox.reads import Reads

NEIGHBOUR_BYTES = 64 << 20
_MOST_NEIGHBOURS = 2000
_DEEPEST = 3
_UNWANTED = {"__pycache__", "node_modules", "site-packages"}


@dataclass(frozen=True)
class Copy:
    content: bytes
    modified_ns: int


def pack(folders: Iterable[Path], reads: Reads) -> dict[str, Copy]:
    """Every file known to be needed, wherever it is, and then the neighbours, smallest first."""
    looked_at = (fact.name for fact in reads.facts if fact.aspect.of_path)
    needed = {Path(os.path.normpath(name)) for name in (*looked_at, *reads.modules)}
    homes = {*folders}
    for module in map(Path, reads.modules):
        if module.name == "__init__.py":
            homes.add(module.parent)  # a package may import more of itself at other points
    sizes = {}
    for home in homes:
        for path in islice(_neighbours(home), _MOST_NEIGHBOURS):
            with suppress(OSError):
                sizes[path] = path.stat().st_size
    room = NEIGHBOUR_BYTES
    for path in sorted(sizes.keys() - needed, key=lambda path: (sizes[path], path)):
        if (room := room - sizes[path]) >= 0:
            needed.add(path)
    copies = {}
    for path in needed:
        with suppress(OSError):
            if path.is_file():
                copies[str(path)] = Copy(path.read_bytes(), path.stat().st_mtime_ns)
    return copies


def _neighbours(home: Path) -> Iterator[Path]:
    """Nearest first, leaving out hidden files and Python environments."""
    level = [home]
    for _ in range(_DEEPEST + 1):
        below = []
        for folder in level:
            with suppress(OSError):
                for path in sorted(folder.iterdir()):
                    if path.name.startswith(".") or path.name in _UNWANTED:
                        continue
                    if not path.is_dir():
                        yield path
                    elif not (path / "pyvenv.cfg").exists():
                        below.append(path)
        level = below


@dataclass(frozen=True)
class Mirror:
    """A folder that repeats the sender's tree, so that `../parts/base.step` still leads there."""

    root: Path

    def place(self, original: str) -> Path:
        windows = re.match(r"[A-Za-z]:|\\\\", original)
        path = PureWindowsPath(original) if windows else PurePosixPath(original)
        return self.root.joinpath(path.anchor.encode().hex(), *path.parts[1:])

    def if_present(self, original: str) -> str:
        place = self.place(original)
        return str(place) if place.exists() else original

    def fill(self, files: Mapping[str, Copy], folder: str) -> None:
        self.place(folder).mkdir(parents=True, exist_ok=True)
        for name, copy in files.items():
            path = self.place(name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(copy.content)
            os.utime(path, ns=(copy.modified_ns, copy.modified_ns))

    def at_home(self, text: str) -> str:
        """The same text with the sender's paths."""
        pattern = re.escape(str(self.root) + os.sep) + r"((?:[0-9a-f]{2})+)[\\/]?"
        return re.sub(pattern, lambda found: bytes.fromhex(found[1]).decode(), text)

    def reads_at_home(self, reads: Reads) -> Reads:
        return replace(
            reads,
            facts={fact._replace(name=self.at_home(fact.name)) for fact in reads.facts},
            modules=set(map(self.at_home, reads.modules)),
            compiled=set(map(self.at_home, reads.compiled)),
            rewritten=set(map(self.at_home, reads.rewritten)),
            unknowable=self.at_home(reads.unknowable),
        )

    def table_at_home(self, table: Table) -> Table:
        faults = {r: replace(f, message=self.at_home(f.message)) for r, f in table.faults.items()}
        return replace(table, faults=faults)
