"""θ₁ and θ₂ as quadratic surfaces over five ratios, from a central composite design.

The ratios are Fontana's. D and d are the diameters of hole and pin, ±TOL and ±tol their size
tolerances, and POS and pos the sides of the squares that their round position zones enclose.
The surfaces are of log θ₁ and of the log-odds of θ₂, which keeps every prediction a rate.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError
from cqtol.analysis.patterns.growth import LAW_HOLDS_FROM, Exponential, exponential_law, fit_growth
from cqtol.analysis.patterns.layouts import BoltCircle
from cqtol.analysis.patterns.process import Joint, SizeAndPosition
from cqtol.analysis.patterns.rates import Sampler

THESIS_RANGES = {
    "TOL/D": (0.014, 0.202),
    "POS/D": (0.014, 0.202),
    "tol/TOL": (1.0, 4.5),
    "pos/POS": (1.0, 4.5),
    "d/D": (0.85, 0.98),
}
RATIOS = tuple(THESIS_RANGES)
COUNTS = range(2, 21)
_PRODUCTS = tuple(itertools.combinations_with_replacement(range(len(RATIOS)), 2))
TERMS = ("1", *RATIOS, *(f"{RATIOS[i]} × {RATIOS[j]}" for i, j in _PRODUCTS))

# In hole diameters. Its size hardly matters once the errors are small beside it.
_BOLT_CIRCLE = BoltCircle(20.0)
# Nearer to 0 or 1, the log-odds of θ₂ are mostly sampling noise.
_USABLE_THETA2 = (0.05, 0.995)
_ON_THE_EDGE = 1e-6


@dataclass(frozen=True)
class Run:
    """One point of the design: its ratios, R(2), R(3) and so on, and θ₁, θ₂ if the law holds."""

    ratios: tuple[float, ...]
    rates: tuple[float, ...]
    thetas: tuple[float, float] | None


@dataclass(frozen=True)
class CrossValidation:
    """Errors of predicting each run from all the others. θ₁'s is a factor, the rest are rates."""

    theta1_factor: float
    theta2_rms: float
    rate_rms: float
    rate_largest: float


@dataclass(frozen=True)
class Surfaces:
    """`coefficients` are 2 × 21, of `TERMS` in ratios scaled to run from −1 to 1."""

    ranges: Array
    runs: tuple[Run, ...]
    coefficients: Array
    errors: CrossValidation

    def thetas(self, ratios: Sequence[float]) -> tuple[float, float]:
        """θ₁ and θ₂ at some ratios. Raises `InputError` rather than extrapolate."""
        point = _coded(ratios, self.ranges)
        for name, value, coded, (low, high) in zip(RATIOS, ratios, point, self.ranges, strict=True):
            if not abs(coded) <= 1 + _ON_THE_EDGE:
                raise _refusal(f"{name} is {value:.4g}, and the design covers {low:g} to {high:g}")
        theta1, theta2 = _thetas(_terms(point[None]) @ self.coefficients.T)
        fitted = _coded([run.ratios for run in self.runs if run.thetas], self.ranges)
        if not _among(point, fitted):
            raise _refusal("the law did not hold at the design's runs on this side")
        if theta2[0] < LAW_HOLDS_FROM:
            raise _refusal(f"R(2) is below {LAW_HOLDS_FROM} here, where the law may fail")
        return float(theta1[0]), float(theta2[0])


def _refusal(reason: str) -> InputError:
    return InputError(f"the surfaces will not extrapolate: {reason}. Sample this pattern instead")


def joint_at(ratios: Sequence[float], floating: bool) -> Joint:
    """The joint with these ratios and D = 1."""
    size, position, pin_size, pin_position, pin = ratios
    zone = math.sqrt(2) * position
    return Joint(
        SizeAndPosition(1 - size, 1 + size, zone),
        SizeAndPosition(pin - size * pin_size, pin + size * pin_size, zone * pin_position),
        floating,
    )


def ratios_of(hole: SizeAndPosition, pin: SizeAndPosition) -> tuple[float, ...]:
    if not (hole.band and hole.position):
        raise _refusal("the ratios need a hole with a size tolerance and a position tolerance")
    return (
        hole.band / 2 / hole.mean,
        hole.position / math.sqrt(2) / hole.mean,
        pin.band / hole.band,
        pin.position / hole.position,
        pin.mean / hole.mean,
    )


def run_design(ranges: Array, floating: bool, samples: int, seed: int) -> list[Run]:
    """The 32 corners, 10 face centres and middle of the 5 × 2 `ranges`.

    Axial points further out than the faces would have negative tolerances.
    """
    axes = np.eye(len(RATIOS))
    coded = np.array([*itertools.product((-1, 1), repeat=len(axes)), *axes, *-axes, 0 * axes[0]])
    runs = []
    for index, ratios in enumerate(ranges.mean(axis=1) + coded * np.ptp(ranges, axis=1) / 2):
        # A seed of its own for each run, or their errors would move together and hide.
        sampler = Sampler(joint_at(ratios, floating), _BOLT_CIRCLE, seed * len(coded) + index)
        rates = tuple(rate.reject_rate for rate in sampler.curve(COUNTS, samples))
        law = fit_growth(COUNTS[: len(rates)], rates)
        thetas = None
        if isinstance(law, Exponential) and _USABLE_THETA2[0] < law.theta2 < _USABLE_THETA2[1]:
            thetas = law.theta1, law.theta2
        runs.append(Run(tuple(np.round(ratios, 12).tolist()), rates, thetas))
    return runs


def fit_surfaces(ranges: Array, runs: Sequence[Run]) -> Surfaces:
    """Least squares on the runs at which the law holds."""
    usable = [run for run in runs if run.thetas]
    terms = _terms(_coded(np.reshape([run.ratios for run in usable], (-1, len(RATIOS))), ranges))
    inverse = np.linalg.pinv(terms)
    leverage = np.einsum("ij,ji->i", terms, inverse)
    if leverage.sum() < len(TERMS) - 0.5 or leverage.max() > 1 - 1e-6:
        raise InputError(
            f"the law holds at only {len(usable)} of the design's {len(runs)} runs, which cannot "
            f"fix and check {len(TERMS)} coefficients. Choose ranges in which two holes are "
            "rejected between 5 % and 99 % of the time, or sample the pattern itself"
        )
    theta1, theta2 = np.array([run.thetas for run in usable]).T
    scaled = np.column_stack([np.log(theta1), special.logit(theta2)])
    coefficients = inverse @ scaled
    left_out = _thetas(scaled - (scaled - terms @ coefficients) / (1 - leverage[:, None]))
    misses = np.concatenate(
        [
            exponential_law(COUNTS[: len(run.rates)], first, second) - run.rates
            for run, first, second in zip(usable, *left_out, strict=True)
        ]
    )
    errors = CrossValidation(
        math.exp(_rms(np.log(left_out[0] / theta1))),
        _rms(left_out[1] - theta2),
        _rms(misses),
        float(np.abs(misses).max()),
    )
    return Surfaces(ranges, tuple(runs), coefficients.T, errors)


def _coded(ratios: Sequence[object] | Array, ranges: Array) -> Array:
    return (np.asarray(ratios) - ranges.mean(axis=1)) / (np.ptp(ranges, axis=1) / 2)


def _terms(coded: Array) -> Array:
    products = (coded[:, i] * coded[:, j] for i, j in _PRODUCTS)
    return np.column_stack([np.ones(len(coded)), coded, *products])


def _thetas(scaled: Array) -> tuple[Array, Array]:
    return np.exp(scaled[:, 0]), special.expit(scaled[:, 1])


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _among(point: Array, others: Array) -> bool:
    """Whether a point lies in the convex hull of others."""
    from scipy.optimize import nnls

    _, miss = nnls(np.vstack([others.T, np.ones(len(others))]), np.append(point, 1))
    return bool(miss < 10 * _ON_THE_EDGE)
