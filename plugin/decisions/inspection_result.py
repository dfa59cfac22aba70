"""What `inspect` found. The field names are the keys of its JSON."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from cqtol.analysis.arrays import Array
from cqtol.analysis.decisions.gauge import Gauge
from cqtol.analysis.decisions.process import Density, Process
from cqtol.analysis.decisions.risk import GuardBand, Inspector, Outcomes, RiskPoint
from cqtol.analysis.estimate import Interval, Limits
from cqtol.analysis.sampling.intervals import ppm_interval
from cqtol.files import replacing
from cqtol.printable import Printable

_PARTS_IN_JSON = 100


class InspectedPart(NamedTuple):
    part: int
    true: float
    error: float
    measured: float
    good: bool
    accepted: bool


@dataclass(frozen=True, repr=False, eq=False)
class Inspection(Printable):
    """Every risk is a joint probability: a share of all the parts that are made.

    origin       where the law of the process comes from
    outcomes     by quadrature; `simulated` are the same, counted among the simulated parts
    curve        the outcomes against the uncertainty of a reading
    guard_curve  the outcomes against the width of a guard band, once the bias is allowed for
    guard_band, largest_uncertainty  two ways to meet the targets, if there are any. The second
                 is None if no gauge meets them, and infinite if every gauge does
    """

    title: str
    units: str
    name: str
    kind: str
    origin: str
    inspector: Inspector
    outcomes: Outcomes
    simulated: Outcomes
    true_values: Array
    measured_values: Array
    seed: int
    curve: tuple[RiskPoint, ...]
    guard_curve: tuple[GuardBand, ...]
    max_consumer_risk: float | None
    max_producer_risk: float | None
    guard_band: GuardBand | None
    largest_uncertainty: RiskPoint | None
    density: Density
    warnings: tuple[str, ...]

    @property
    def consumer_risk(self) -> float:
        """The share of all parts that are bad and accepted."""
        return self.outcomes.consumer_risk

    @property
    def producer_risk(self) -> float:
        """The share of all parts that are good and rejected."""
        return self.outcomes.producer_risk

    @property
    def good_accepted(self) -> float:
        return self.outcomes.good_accepted

    @property
    def bad_rejected(self) -> float:
        return self.outcomes.bad_rejected

    @property
    def process(self) -> Process:
        """The law of the true values."""
        return self.inspector.process

    @property
    def limits(self) -> Limits:
        return self.inspector.limits

    @property
    def accept(self) -> Limits:
        return self.inspector.accept

    @property
    def gauge(self) -> Gauge:
        return self.inspector.gauge

    @property
    def intervals(self) -> dict[str, Interval]:
        """The 95 % confidence interval of each simulated share."""
        count = len(self.true_values)
        found = {
            k: ppm_interval(round(v * count), count) for k, v in asdict(self.simulated).items()
        }
        return {name: (low / 1e6, high / 1e6) for name, (low, high) in found.items()}

    @property
    def blockers(self) -> tuple[str, ...]:
        """Why this gauge cannot meet the targets with any guard band, if it cannot."""
        band, most = self.guard_band, self.max_producer_risk
        if band is None or most is None or band.outcomes.producer_risk <= most:
            return ()
        largest = self.largest_uncertainty
        remedy = f"; an uncertainty of {largest.uncertainty:.3g} would meet both" if largest else ""
        return (
            f"the gauge is too coarse for both targets: at a consumer's risk of "
            f"{band.outcomes.consumer_risk:.3g} the producer's is "
            f"{band.outcomes.producer_risk:.3g}, which is above {most:g}{remedy}",
        )

    def parts(self, count: int | None = None) -> Iterator[InspectedPart]:
        """The simulated parts one by one, or the first `count` of them."""
        true, measured = self.true_values[:count], self.measured_values[:count]
        columns = true, measured - true, measured, *self.inspector.verdicts(true, measured)
        for number, row in enumerate(zip(*(each.tolist() for each in columns), strict=True), 1):
            yield InspectedPart(number, *row)

    def export(self, path: str | Path) -> None:
        """Write every simulated part as a row of a CSV file."""
        with replacing(path) as scratch, scratch.open("w", encoding="utf-8") as file:
            file.write(",".join(InspectedPart._fields) + "\n")
            file.writelines(
                "{},{:.12g},{:.12g},{:.12g},{:d},{:d}\n".format(*part) for part in self.parts()
            )

    def to_dict(self) -> dict[str, Any]:
        process, largest = self.process, self.largest_uncertainty
        return {
            "format": 1,
            "name": self.name,
            "kind": self.kind,
            "units": self.units,
            **asdict(self.outcomes),
            "limits": list(self.limits),
            "accept": list(self.accept),
            "process": {"mean": process.mean, "std": process.std, "origin": self.origin},
            "gauge": {**asdict(self.gauge), "std": self.gauge.std},
            "simulated": {
                **asdict(self.simulated),
                "samples": len(self.true_values),
                "seed": self.seed,
                "intervals": self.intervals,
                "parts": [part._asdict() for part in self.parts(_PARTS_IN_JSON)],
            },
            "curve": [_point(each) for each in self.curve],
            "guard_curve": [_band(each) for each in self.guard_curve],
            "max_consumer_risk": self.max_consumer_risk,
            "max_producer_risk": self.max_producer_risk,
            "guard_band": self.guard_band and _band(self.guard_band),
            "largest_uncertainty": largest and _point(largest),
            "blockers": list(self.blockers),
            "warnings": list(self.warnings),
        }


def _point(point: RiskPoint) -> dict[str, Any]:
    if math.isinf(point.uncertainty):
        return {"uncertainty": None}
    return {"uncertainty": point.uncertainty, **asdict(point.outcomes)}


def _band(band: GuardBand) -> dict[str, Any]:
    moves = {"width": band.width, "shift": band.shift}
    return {**moves, "accept": list(band.accept), **asdict(band.outcomes)}
