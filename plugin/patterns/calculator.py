"""The hole-pattern calculator: will the fasteners go in? It needs no CAD model."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cqtol.analysis.errors import InputError
from cqtol.analysis.patterns.growth import Exponential, Line, fit_growth
from cqtol.analysis.patterns.layouts import Layout, closest_spacing
from cqtol.analysis.patterns.process import Joint, SizeAndPosition
from cqtol.analysis.patterns.rates import MostHoles, Rate, Sampler
from cqtol.printable import Printable
from cqtol.reading.limits import MOST_SAMPLES
from cqtol.reading.pattern_input import (
    Length,
    read_callout,
    read_count,
    read_floating,
    read_layout,
    read_target,
)

_SAMPLES = 400_000
_FASTENERS_SAMPLED = 4_000_000
_CURVE_SHARE = 20
_FEWEST_ON_CURVE = 2000
_CURVE_HOLES = 20
_FURTHER_POINTS = 5


@dataclass(frozen=True)
class Hole:
    """A hole's nominal place, and its percentage of the blame if enough assemblies failed."""

    x: float
    y: float
    blame: float | None


@dataclass(frozen=True, repr=False)
class PatternResult(Printable):
    """`curve` is the reject rate against the number of holes, and `law` is what fits it.

    Each key of `to_dict`, but `format`, is an attribute of the same name.
    """

    joint: Joint
    layout: Layout
    units: str
    seed: int
    holes: tuple[Hole, ...]
    rate: Rate
    curve: tuple[Rate, ...]
    law: Exponential | Line | None
    most_holes: MostHoles | None
    warnings: tuple[str, ...]

    @property
    def reject_rate(self) -> float:
        """The share of assemblies whose fasteners do not all go in."""
        return self.rate.reject_rate

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % confidence interval of `reject_rate`."""
        return self.rate.interval

    @property
    def rejects(self) -> int:
        return self.rate.rejects

    @property
    def samples(self) -> int:
        return self.rate.samples

    @property
    def alignment(self) -> str:
        return "floating" if self.joint.floating else "fixed"

    @property
    def hole(self) -> SizeAndPosition:
        return self.joint.hole

    @property
    def second_hole(self) -> SizeAndPosition | None:
        return self.joint.second_hole

    @property
    def pin(self) -> SizeAndPosition | None:
        return None if self.second_hole else self.joint.pin

    @property
    def fastener(self) -> SizeAndPosition | None:
        return self.joint.pin if self.second_hole else None

    @property
    def screened(self) -> bool:
        return self.joint.screened

    @property
    def same_size(self) -> bool:
        return self.joint.same_size

    @property
    def worst_case(self) -> float:
        """The least radial clearance of parts in tolerance. From zero up, they always fit."""
        return round(self.joint.worst_case(len(self.holes)), 12) + 0.0

    def to_dict(self) -> dict[str, Any]:
        kind = {Exponential: "exponential", Line: "line"}
        return {
            "format": 1,
            "reject_rate": self.reject_rate,
            "interval": list(self.interval),
            "rejects": self.rejects,
            "samples": self.samples,
            "seed": self.seed,
            "worst_case": self.worst_case,
            "units": self.units,
            "layout": self.layout.describe(),
            "alignment": self.alignment,
            "hole": asdict(self.hole),
            "pin": self.pin and asdict(self.pin),
            "fastener": self.fastener and asdict(self.fastener),
            "second_hole": self.second_hole and asdict(self.second_hole),
            "screened": self.screened,
            "same_size": self.same_size,
            "holes": [asdict(hole) for hole in self.holes],
            "curve": [_rate_data(rate) for rate in self.curve],
            "law": None if self.law is None else {"kind": kind[type(self.law)], **asdict(self.law)},
            "most_holes": self.most_holes and asdict(self.most_holes),
            "warnings": list(self.warnings),
        }


def _rate_data(rate: Rate) -> dict[str, Any]:
    return {"reject_rate": rate.reject_rate, "interval": list(rate.interval), **asdict(rate)}


def pattern_fit(
    holes: int | None = None,
    *,
    hole: Length,
    alignment: str,
    pin: Length | None = None,
    hole_position: Length = 0,
    pin_position: Length | None = None,
    fastener: Length | None = None,
    second_hole: Length | None = None,
    second_position: Length | None = None,
    bolt_circle: Length | None = None,
    pitch: Length | Sequence[Length] | None = None,
    grid: str | Sequence[int] | None = None,
    coordinates: Sequence[Sequence[Length] | str] | str | Path | None = None,
    mmc: bool = False,
    screened: bool = False,
    same_size: bool = False,
    target: float | str | None = None,
    curve: bool = True,
    units: str = "mm",
    samples: int | None = None,
    seed: int = 0,
) -> PatternResult:
    """How often a pattern of fasteners will not go in.

    The layout is `holes` on a `bolt_circle` or in a row at a `pitch`, a `grid` of columns and rows
    at a `pitch`, or `coordinates`. Sizes are tolerance text, and positions are zone diameters.
    Fixed fasteners are a `pin` in each `hole`. Floating ones are a loose `fastener` through a
    `hole` and a `second_hole`, which is toleranced like the first unless it is given.

    `alignment` is "fixed" if datums locate the parts, and "floating" if one may shift and turn.
    `mmc` gives every position its bonus. `screened` parts are all within tolerance. `same_size`
    draws one diameter for all the holes of a part. `target` asks for the most holes that keep
    within that reject rate. `curve=False` saves the time that R(n) takes.
    """
    layout, count = read_layout(holes, bolt_circle, pitch, grid, coordinates, units)
    first = read_callout("hole", hole, hole_position, mmc, units)
    _check_fastener(pin, pin_position, fastener, second_hole, second_position)
    if fastener is None:
        shank, second = read_callout("pin", pin, pin_position or 0, mmc, units), None
    else:
        shank = read_callout("fastener", fastener, 0, False, units)
        size = hole if second_hole is None else second_hole
        position = hole_position if second_position is None else second_position
        second = read_callout("second hole", size, position, mmc, units)
    joint = Joint(first, shank, read_floating(alignment), second, screened, same_size)
    if samples is None:
        samples = min(_SAMPLES, _FASTENERS_SAMPLED // count)
    samples = read_count("samples", samples, 1, MOST_SAMPLES)
    sampler = Sampler(joint, layout, read_count("seed", seed, 0, 2**64))
    limit = None if target is None else read_target(target)

    result = _sampled(sampler, count, samples, units)
    capacity = max(layout.capacity(first.mean), count)
    if curve:
        result = _with_curve(result, sampler, capacity)
    if limit is not None:
        result = replace(result, most_holes=sampler.most_holes(limit, capacity, samples))
    return result


def _check_fastener(pin: Any, pin_position: Any, fastener: Any, *second: Any) -> None:
    if (pin is None) == (fastener is None):
        raise InputError(
            "give either a pin (fixed in the other part) or else a fastener (a bolt, loose in both)"
        )
    if fastener is None and any(each is not None for each in second):
        raise InputError("a second hole goes with a loose fastener, and not with a pin")
    if fastener is not None and pin_position is not None:
        raise InputError("a loose fastener has no position; give that of the second hole")


def _sampled(sampler: Sampler, count: int, samples: int, units: str) -> PatternResult:
    joint, layout = sampler.joint, sampler.layout
    rate = sampler.rate(count, samples)
    shares = sampler.blame(rate)
    blame = [None] * count if shares is None else shares.tolist()
    places = (np.round(layout.points(count), 9) + 0j).tolist()
    holes = tuple(Hole(at.real, at.imag, share) for at, share in zip(places, blame, strict=True))
    warnings = _warnings(joint, layout, count)
    return PatternResult(joint, layout, units, sampler.seed, holes, rate, (), None, None, warnings)


def _with_curve(result: PatternResult, sampler: Sampler, capacity: int) -> PatternResult:
    """Every count up to 20, and a few more on the way to a larger pattern's own."""
    count, samples = result.rate.holes, result.rate.samples
    counts = set(range(2, min(capacity, _CURVE_HOLES) + 1))
    if count > _CURVE_HOLES:
        counts |= set(
            np.geomspace(_CURVE_HOLES, count, _FURTHER_POINTS).round().astype(int).tolist()
        )
    fewer = max(samples // _CURVE_SHARE, min(samples, _FEWEST_ON_CURVE))
    rates = sampler.curve(sorted(counts - {count}), fewer) + [result.rate] * (count > 1)
    curve = tuple(sorted(rates, key=lambda rate: rate.holes))
    law = None
    if any(rate.rejects for rate in curve):
        law = fit_growth([rate.holes for rate in curve], [rate.reject_rate for rate in curve])
    return replace(result, curve=curve, law=law)


def _warnings(joint: Joint, layout: Layout, count: int) -> tuple[str, ...]:
    warnings = []
    spacing = closest_spacing(layout.points(count))
    if spacing < joint.hole.mean:
        warnings.append(f"the holes overlap: their centres are {spacing:.4g} apart")
    if joint.pin.mean > min(hole.mean for hole in (joint.hole, joint.second_hole) if hole):
        warnings.append("the fastener is larger than its hole, on average")
    if min(each.lower for each in (joint.hole, joint.pin, joint.second_hole) if each) <= 0:
        warnings.append("a tolerance reaches below zero diameter, and is sampled as it stands")
    return tuple(warnings)
