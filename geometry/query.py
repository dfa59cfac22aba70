"""CadQuery's way of naming a feature: `part[?tag][@kind@selector]`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from cqtol.analysis.errors import InputError, suggest

LOCATOR = re.compile(r"(?i)\b(?:near|diameter)\s*\(")

_KINDS = ("solids", "faces", "edges", "vertices")


@dataclass(frozen=True)
class Round:
    """One hole or pin as it is on the nominal part, in the part's own coordinates.

    On a rebuilt part it is the one that differs from this by less than `reach`, which is half of
    what the most similar other hole or pin differs by.
    """

    centre: tuple[float, ...]
    axis: tuple[float, ...]
    diameter: float
    inside: bool
    reach: float

    def __str__(self) -> str:
        place = ", ".join(f"{round(value, 6) + 0.0:.6g}" for value in self.centre)
        return f"{'hole' if self.inside else 'pin'} ⌀{self.diameter:.6g} at ({place})"


@dataclass(frozen=True)
class Query:
    """A parsed query. `part` may be empty for a model that gives a single shape.

    `round` names one hole or pin. No text gives it; see `holes.round_features`.
    """

    part: str
    tag: str | None = None
    kind: str | None = None
    selector: str | None = None
    round: Round | None = None

    @staticmethod
    def parse(text: str) -> "Query":
        """Read a query. Unlike CadQuery's grammar, this allows any letters in a name."""
        head, *rest = (piece.strip() for piece in text.split("@"))
        part, mark, tag = (piece.strip() for piece in head.partition("?"))
        if len(rest) not in (0, 2) or not all(rest) or (mark and not tag) or not (head or rest):
            raise InputError(
                f"{text!r} is not a query; write part, part?tag or part@kind@selector, "
                "as in 'cover@faces@<Z'"
            )
        if rest and rest[0] not in _KINDS:
            raise InputError(f"{text!r}: {rest[0]!r} is not a kind. {suggest(rest[0], _KINDS)}")
        kind, selector = rest or (None, None)
        return Query(part, tag or None, kind, selector)

    @property
    def whole_part(self) -> bool:
        return self.tag is None and self.kind is None and self.round is None

    @property
    def located(self) -> bool:
        """Whether it picks by `near` or `diameter`, which hold on the nominal part only."""
        return bool(self.selector and LOCATOR.search(self.selector))

    def __str__(self) -> str:
        if self.round:
            return f"{self.part} {self.round}".strip()
        tag = f"?{self.tag}" if self.tag else ""
        return self.part + tag + (f"@{self.kind}@{self.selector}" if self.kind else "")


def carries(movers: Iterable[str], name: str) -> bool:
    """Whether a part is one of some parts or sub-assemblies, or is inside one."""
    return any(name == each or name.startswith(f"{each}/") for each in movers)


def innermost(parts: Iterable[str], name: str) -> str | None:
    """Of some parts and sub-assemblies, the smallest that is or holds this one."""
    return max((each for each in parts if carries([each], name)), key=len, default=None)
