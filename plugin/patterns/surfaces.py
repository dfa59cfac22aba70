"""Reject rates of hole patterns without sampling, from surfaces fitted over five ratios."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError, located, suggest
from cqtol.analysis.patterns.growth import exponential_law
from cqtol.analysis.patterns.layouts import MOST_HOLES
from cqtol.analysis.patterns.surfaces import (
    COUNTS,
    RATIOS,
    TERMS,
    THESIS_RANGES,
    CrossValidation,
    Run,
    Surfaces,
    fit_surfaces,
    ratios_of,
    run_design,
)
from cqtol.files import write_text
from cqtol.printable import Printable
from cqtol.reading.limits import MOST_SAMPLES, MOST_STUDY_BYTES
from cqtol.reading.numerals import read_number, shown
from cqtol.reading.pattern_input import Length, read_callout, read_count, read_floating
from cqtol.reading.text_file import decode, read_bytes

_SAMPLES = 4000
_LARGEST_RATIO = 1000


@dataclass(frozen=True, repr=False)
class PatternPrediction(Printable):
    """A reject rate read from the surfaces. `errors` are the surfaces' own."""

    holes: int
    alignment: str
    ratios: Mapping[str, float]
    theta1: float
    theta2: float
    errors: CrossValidation

    @property
    def reject_rate(self) -> float:
        return float(exponential_law(self.holes, self.theta1, self.theta2))

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, "reject_rate": self.reject_rate, **asdict(self)}


@dataclass(frozen=True, repr=False)
class PatternSurfaces(Printable):
    """θ₁ and θ₂ of pins in holes on a bolt circle, as quadratics in five ratios."""

    fitted: Surfaces
    alignment: str
    samples: int
    seed: int

    @property
    def errors(self) -> CrossValidation:
        """How far each run is from what the other runs predict of it."""
        return self.fitted.errors

    def predict(
        self,
        holes: int,
        *,
        hole: Length,
        pin: Length,
        hole_position: Length,
        pin_position: Length,
        units: str = "mm",
    ) -> PatternPrediction:
        """The reject rate of a drawing's pattern. Outside the design it raises `InputError`."""
        first = read_callout("hole", hole, hole_position, False, units)
        second = read_callout("pin", pin, pin_position, False, units)
        if first.mmc or second.mmc:
            raise InputError("the surfaces know no bonus at MMC. Sample this pattern instead")
        return self.at_ratios(holes, ratios_of(first, second))

    def at_ratios(self, holes: int, ratios: Sequence[float]) -> PatternPrediction:
        """The same from TOL/D, POS/D, tol/TOL, pos/POS and d/D, in that order."""
        count = read_count("holes", holes, 1, MOST_HOLES)
        if count not in COUNTS:
            raise InputError(
                f"the surfaces will not extrapolate: they cover {COUNTS[0]} to {COUNTS[-1]} holes. "
                "Sample this pattern instead"
            )
        values = [read_number(ratio) for ratio in ratios]
        if len(values) != len(RATIOS):
            raise InputError(f"give the five ratios {', '.join(RATIOS)}")
        named = dict(zip(RATIOS, values, strict=True))
        return PatternPrediction(
            count, self.alignment, named, *self.fitted.thetas(values), self.errors
        )

    def to_dict(self) -> dict[str, Any]:
        terms = (dict(zip(TERMS, row, strict=True)) for row in self.fitted.coefficients.tolist())
        return {
            "format": 1,
            "alignment": self.alignment,
            "samples": self.samples,
            "seed": self.seed,
            "ranges": dict(zip(RATIOS, self.fitted.ranges.tolist(), strict=True)),
            "coefficients": dict(zip(("log_theta1", "logit_theta2"), terms, strict=True)),
            "errors": asdict(self.errors),
            "runs": [
                {name: value and list(value) for name, value in asdict(run).items()}
                for run in self.fitted.runs
            ],
        }

    def save(self, path: str | Path) -> None:
        write_text(path, json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """What `save` or `--json` wrote. The surfaces are fitted again, from the saved runs."""
        text = decode(read_bytes(Path(path), MOST_STUDY_BYTES), str(path))
        try:
            data = json.loads(text)
            if data["format"] != 1:
                raise ValueError("another format")
            with np.errstate(all="raise", under="ignore"):
                fitted = fit_surfaces(_ranges(data["ranges"]), [_run(run) for run in data["runs"]])
            alignment = "floating" if read_floating(data["alignment"]) else "fixed"
            return cls(fitted, alignment, int(data["samples"]), int(data["seed"]))
        except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError):
            raise InputError(
                f"{path} does not hold surfaces that this version of cqtol saved. Make them with "
                "cqtol pattern --fit-surfaces --json FILE"
            ) from None


def pattern_surfaces(
    alignment: str = "floating",
    ranges: Mapping[str, Sequence[float] | str] | None = None,
    *,
    samples: int | None = None,
    seed: int = 0,
) -> PatternSurfaces:
    """Sample R(n) at the 43 points of a central composite design, and fit θ₁ and θ₂ over them.

    `ranges` replaces some of the thesis's, as in {"d/D": (0.9, 0.99)}. `samples` are for each
    number of holes at each point.
    """
    floating, box = read_floating(alignment), _ranges(ranges or {})
    samples = read_count("samples", _SAMPLES if samples is None else samples, 100, MOST_SAMPLES)
    seed = read_count("seed", seed, 0, 2**64)
    fitted = fit_surfaces(box, run_design(box, floating, samples, seed))
    return PatternSurfaces(fitted, "floating" if floating else "fixed", samples, seed)


def _ranges(given: Mapping[str, Sequence[float] | str]) -> Array:
    ranges = dict(THESIS_RANGES)
    for name, text in given.items():
        if name not in ranges:
            raise InputError(f"{shown(name)} is not a ratio. {suggest(name, RATIOS)}")
        with located(f"the range of {name}"):
            pieces = text.split("..") if isinstance(text, str) else np.ravel(text).tolist()
            ends = [read_number(piece) for piece in pieces]
            if len(ends) != 2 or not 0 <= ends[0] < ends[1] <= _LARGEST_RATIO:
                raise InputError(
                    f"give its low and high ends, between 0 and {_LARGEST_RATIO}, as in 0.01..0.2"
                )
        ranges[name] = ends[0], ends[1]
    return np.array(list(ranges.values()))


def _run(data: Mapping[str, Any]) -> Run:
    ratios, rates = (tuple(map(read_number, data[key])) for key in ("ratios", "rates"))
    if data["thetas"] is None:
        return Run(ratios, rates, None)
    theta1, theta2 = map(read_number, data["thetas"])
    if not (theta1 > 0 and 0 < theta2 < 1 and len(ratios) == len(RATIOS)):
        raise ValueError("not a law")
    return Run(ratios, rates, (theta1, theta2))
