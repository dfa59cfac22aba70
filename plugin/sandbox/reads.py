"""The record of everything that a model has looked at while it ran."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from cqtol.sandbox.facts import Aspect, Fact, chance_or_clock, digest
from cqtol.sandbox.observer import observing

_digest = lru_cache(maxsize=256)(digest)


@dataclass
class Reads:
    """It only grows, because a model may remember what it read in an earlier rebuild.

    facts       the state of each thing when it was read; two states of one thing if it changed
    modules     the files of the local modules that it ran or imported
    compiled    the files among them whose text is known, and is in `facts`
    rewritten   the files that it both reads and writes
    libraries   the installed modules that it imported
    unknowable  why its values may depend on more than `facts`, or empty
    """

    facts: set[Fact] = field(default_factory=set)
    modules: set[str] = field(default_factory=set)
    compiled: set[str] = field(default_factory=set)
    rewritten: set[str] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)
    unknowable: str = ""

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Add what this thread reads meanwhile. Recordings may nest."""
        with observing(self):
            yield

    @property
    def extent(self) -> int:
        """A number that rises whenever something is added."""
        parts = (self.facts, self.modules, self.compiled, self.rewritten, self.libraries)
        return sum(len(part) for part in parts) + int(bool(self.unknowable))

    def give_up(self, reason: str) -> None:
        self.unknowable = self.unknowable or reason

    def include(self, other: "Reads") -> None:
        self.facts |= other.facts
        self.modules |= other.modules
        self.compiled |= other.compiled
        self.rewritten |= other.rewritten
        self.libraries |= other.libraries
        self.give_up(other.unknowable)

    def include_code(self, sources: Mapping[Path, bytes]) -> None:
        """Add Python files, as they were when they were compiled."""
        for path, text in sources.items():
            self.compiled.add(str(path))
            self.facts.add(Fact(Aspect.CONTENT, str(path), _digest(text)))
            if name := chance_or_clock(text):
                self.give_up(f"{path.name} uses {name}, which may differ from run to run")
