"""What `allocate` found."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cqtol.analysis.decisions.targets import Target
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError
from cqtol.analysis.estimate import Interval
from cqtol.decisions.entries import drawing_text
from cqtol.printable import Printable
from cqtol.reading.definition import Definition
from cqtol.results.characteristic import CharacteristicResult
from cqtol.results.result import Result


@dataclass(frozen=True)
class Change:
    """One dimension before and after. One that is held and states no cost has none.

    shift   how far its nominal and its band moved
    remark  why it was held, or which bound stopped it
    grade   its IT grade, if it was rounded to one
    """

    name: str
    before: Dimension
    after: Dimension
    half_band: float
    shift: float
    cost_before: float | None
    cost_after: float | None
    remark: str
    grade: str | None


@dataclass(frozen=True, repr=False, eq=False)
class Allocation(Printable):
    """If the targets cannot be met, `blockers` say why, and there are no changes.

    after        the analysis of the real model with the new tolerances
    sampled      its Monte Carlo analysis, if one was run
    worst_cases  the extremes that were searched for and rebuilt, where they are a target
    rounds       how many sets of tolerances were tried on the real model
    study        the study with the new tolerances
    """

    title: str
    units: str
    targets: dict[str, Target]
    changes: tuple[Change, ...]
    before: Result
    after: Result | None
    sampled: Result | None
    worst_cases: dict[str, Interval]
    blockers: tuple[str, ...]
    rounds: int
    evaluations: int
    warnings: tuple[str, ...]
    study: Definition | None
    original: Definition

    @property
    def met(self) -> bool:
        return self.after is not None

    @property
    def tolerances(self) -> dict[str, float]:
        """The half-band of every dimension that varies, whether it changed or not."""
        return {each.name: each.half_band for each in self.changes}

    @property
    def nominals(self) -> dict[str, float]:
        """The nominal of every dimension that varies, whether it moved or not."""
        return {each.name: each.after.nominal for each in self.changes}

    @property
    def dimensions(self) -> dict[str, Change]:
        """The `changes` by name."""
        return {each.name: each for each in self.changes}

    @property
    def characteristics(self) -> dict[str, dict[str, Any]]:
        """Each one's `limits` and `target`, and its figures `before`, `after` and `sampled`."""
        return {name: self._characteristic(name) for name in self.before}

    @property
    def confirmed_by(self) -> tuple[str, ...]:
        """The methods that analysed the real model with the new tolerances."""
        return tuple(dict.fromkeys(each.method for each in (self.after, self.sampled) if each))

    @property
    def cost_before(self) -> float | None:
        return sum(each.cost_before or 0.0 for each in self.changes) if self.met else None

    @property
    def cost_after(self) -> float | None:
        return sum(each.cost_after or 0.0 for each in self.changes) if self.met else None

    def write(self, path: str | Path) -> None:
        """Write the new study to another file, with the comments and layout of the original."""
        from cqtol.decisions.study_file import write_study

        if not self.met:
            raise InputError(f"there is no new study to write: {self.blockers[0]}")
        write_study(self.original, {each.name: each.after for each in self.changes}, path)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "met": self.met,
            "units": self.units,
            "tolerances": self.tolerances,
            "nominals": self.nominals,
            "cost_before": self.cost_before,
            "cost_after": self.cost_after,
            "dimensions": {each.name: _change(each) for each in self.changes},
            "characteristics": self.characteristics,
            "confirmed_by": list(self.confirmed_by),
            "rounds": self.rounds,
            "evaluations": self.evaluations,
            "blockers": list(self.blockers),
            "warnings": list(self.warnings),
        }

    def _characteristic(self, name: str) -> dict[str, Any]:
        results = {"before": self.before, "after": self.after, "sampled": self.sampled}
        data = {key: _figures(each[name]) if each else None for key, each in results.items()}
        if (after := data["after"]) and name in self.worst_cases:
            after["worst_case"] = list(self.worst_cases[name])
        target = asdict(self.targets[name]) if name in self.targets else None
        return {"limits": list(self.before[name].limits), "target": target, **data}


def _change(change: Change) -> dict[str, Any]:
    keys = ("half_band", "shift", "cost_before", "cost_after", "remark", "grade")
    return {
        "before": drawing_text(change.before),
        "after": drawing_text(change.after),
        "lower": change.after.lower,
        "upper": change.after.upper,
        **{key: getattr(change, key) for key in keys},
    }


def _figures(each: CharacteristicResult) -> dict[str, Any]:
    return {
        **{key: getattr(each, key) for key in ("mean", "std", "cpk", "ppm", "trusted")},
        "worst_case": list(each.worst_case),
        "intervals": {key: each.intervals[key] for key in ("cpk", "ppm") if key in each.intervals},
    }
