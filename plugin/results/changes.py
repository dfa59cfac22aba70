"""What `compare` found. The field names are the keys of its JSON."""

from dataclasses import asdict, dataclass, field
from typing import Any

from cqtol.analysis.estimate import Interval, Limits
from cqtol.printable import Printable
from cqtol.results.result import Result


@dataclass(frozen=True)
class FigureChange:
    """`interval` is the 95 % interval of new − old, which has a width only if one was sampled.

    The change is `significant` if that interval leaves out zero, and it is more than rounding.
    """

    old: float
    new: float
    interval: Interval
    significant: bool


@dataclass(frozen=True)
class CharacteristicChange:
    """Pairs are old and new, with None on the side where the characteristic does not exist.

    status   added, removed, worse, better, changed or same
    figures  those of nominal, mean, std, cpk and ppm that both results have
    """

    status: str
    limits: tuple[Limits | None, Limits | None]
    trusted: tuple[bool | None, bool | None]
    figures: dict[str, FigureChange] = field(default_factory=dict)


@dataclass(frozen=True)
class InputChange:
    """A dimension, zone or correlation in words, or None where it does not exist."""

    name: str
    old: str | None
    new: str | None


@dataclass(frozen=True, repr=False, eq=False)
class Changes(Printable):
    """`regressions` words each way in which the `thresholds` are exceeded."""

    old: Result
    new: Result
    thresholds: dict[str, float]
    inputs: tuple[InputChange, ...]
    model_changed: bool
    characteristics: dict[str, CharacteristicChange]
    regressions: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        sides = {
            side: {"title": each.title, "method": each.method, "provenance": each.provenance}
            for side, each in (("old", self.old), ("new", self.new))
        }
        return {
            "format": 1,
            "regressions": list(self.regressions),
            "warnings": list(self.warnings),
            "thresholds": self.thresholds,
            "characteristics": {name: asdict(each) for name, each in self.characteristics.items()},
            "inputs": [asdict(each) for each in self.inputs],
            "model_changed": self.model_changed,
            **sides,
        }
