"""The law of a dimension from measured parts, and their Pp and Ppk."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cqtol.analysis.arrays import Array
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError
from cqtol.analysis.laws import NORMAL_MOMENTS, Law, LocationScale, Normal

FEWEST_VALUES = 3
FEWEST_FOR_SHAPE = 30

# Kernel widths in σ, widest first, and the step to which the values are grouped.
_WIDTHS = np.geomspace(0.9, 0.04, 24)
_GROUP = 0.04
# A sample's cdf strays from its own fitted law's by less than this over √n, 19 times in 20.
_USUAL_DISTANCE = 0.8
# A tail that should have held more values than this would hardly have been found empty.
_UNSEEN_VALUES = 3.0
_CHUNK = 4096


@dataclass(frozen=True)
class MeasuredNormal(Normal):
    """A normal law fitted to `count` values. `toleranced` says that the drawing gave limits."""

    kind = "measured-normal"
    count: int = 0
    toleranced: bool = True

    def transformed(self, shift: float, scale: float) -> Self:
        return replace(super().transformed(shift, scale), count=0)

    def describe(self) -> str:
        return f"normal, {self.count} measured" if self.count else "normal"


@dataclass(frozen=True)
class Measured(LocationScale):
    """centre + sigma·u, where u is a mixture of normal kernels with mean 0 and variance 1.

    The kernels stand at `places` with these `weights`, and each has the σ `width`. `count` is
    the number of measured values, and 0 once the law has been moved away from them.
    """

    kind = "measured"
    places: tuple[float, ...]
    weights: tuple[float, ...]
    width: float
    count: int = 0
    toleranced: bool = True

    @cached_property
    def moments(self) -> Array:
        of_places = np.array(self.weights) @ np.vander(self.places, 9, increasing=True)
        of_kernel = NORMAL_MOMENTS * self.width ** np.arange(9)
        factorials = special.factorial(np.arange(9))
        moments = np.convolve(of_places / factorials, of_kernel / factorials)[:9] * factorials
        moments[:3] = 1, 0, 1
        return moments

    def _mixed(self, kernel: Callable[[Array], Array], u: Array) -> Array:
        places, weights, flat = np.array(self.places), np.array(self.weights), u.ravel()
        mixed = np.empty(len(flat))
        for start in range(0, len(flat), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            mixed[chunk] = kernel((flat[chunk, None] - places) / self.width) @ weights
        return mixed.reshape(u.shape)

    def pdf(self, x: ArrayLike) -> Array:
        return self._mixed(Normal(0, 1).pdf, self._standard(x)) / (self.width * self.sigma)

    def cdf(self, x: ArrayLike) -> Array:
        return np.minimum(self._mixed(special.ndtr, self._standard(x)), 1)

    def sf(self, x: ArrayLike) -> Array:
        return np.minimum(self._mixed(lambda z: special.ndtr(-z), self._standard(x)), 1)

    @cached_property
    def _quantiles(self) -> tuple[Array, Array]:
        """u against its normal score, which is so nearly straight that it interpolates well."""
        steps = np.unique(np.round(np.array(self.places) / self.width))
        cells = np.unique(steps[:, None] + np.arange(-10, 10))
        u = self.width * (cells[:, None] + np.arange(64) / 64).ravel()
        left = u < 0
        scores = np.concatenate(
            [
                special.ndtri(self._mixed(special.ndtr, u[left])),
                -special.ndtri(self._mixed(lambda z: special.ndtr(-z), u[~left])),
            ]
        )
        return np.maximum.accumulate(scores), u

    def ppf(self, probability: ArrayLike) -> Array:
        scores = special.ndtri(probability)
        u = np.interp(scores, *self._quantiles, left=np.nan, right=np.nan)
        # Beyond the table only the outermost kernel counts, and it has a normal tail.
        for end, beyond in ((0, np.less), (-1, np.greater)):
            score, place = (column[end] for column in self._quantiles)
            if (outside := beyond(scores, score)).any():
                u = np.where(outside, place + self.width * (scores - score), u)
        return self.centre + self.sigma * u

    def transformed(self, shift: float, scale: float) -> Self:
        return replace(super().transformed(shift, scale), count=0)

    def describe(self) -> str:
        return f"{self.count} measured" if self.count else "measured shape"


def fit_measured(values: ArrayLike, *, normal: bool = False, toleranced: bool = True) -> Law:
    """The smoothest law that has the sample's mean, σ, skewness and kurtosis, and follows its cdf.

    Wide kernels give nearly normal tails, so they are narrowed only as far as the sample
    demands: by a second peak, say, or by the edge that screening leaves. A small sample says
    too little of its shape, and gets a normal law.
    """
    sample = np.sort(np.asarray(values, dtype=float))
    count = len(sample)
    if count < FEWEST_VALUES:
        raise InputError(f"a law needs at least {FEWEST_VALUES} measured values, not {count}")
    mean, std = float(sample.mean()), float(sample.std(ddof=1))
    if sample[0] == sample[-1] or not std > 0:
        raise InputError(
            f"all {count} values are {sample[0]:.12g}, so they show no spread. "
            "Check the column, and the gauge's resolution"
        )
    if normal or count < FEWEST_FOR_SHAPE:
        return MeasuredNormal(mean, std, count, toleranced)
    u = (sample - mean) / sample.std()
    shape = np.array([np.mean(u**3), np.mean(u**4) - 3])
    _, group, sizes = np.unique(np.round(u / _GROUP), return_inverse=True, return_counts=True)
    groups, weights = np.bincount(group, u) / sizes, sizes / count
    for width in map(float, _WIDTHS):
        places, matched = _kernel_places(groups, weights, width, shape)
        kernels = tuple(places.tolist()), tuple(weights.tolist()), width
        law = Measured(mean, std, *kernels, count, toleranced)
        if matched and _follows(law, sample):
            break
    return law


def _kernel_places(groups: Array, weights: Array, width: float, shape: Array) -> tuple[Array, bool]:
    """Where kernels must stand to give a skewness and excess kurtosis, and whether they can.

    Smoothing adds variance and dilutes the shape. Drawing the places in gives back the one, and
    bending them along a cubic gives back the other.
    """
    from scipy.optimize import root

    def placed(bend: Array) -> Array:
        bent = groups + bend[0] * groups**2 + bend[1] * groups**3
        bent = bent - weights @ bent
        return bent * math.sqrt((1 - width**2) / (weights @ bent**2))

    def misfit(bend: Array) -> Array:
        places = placed(bend)
        excess = weights @ places**4 - 3 * (1 - width**2) ** 2
        return np.array([weights @ places**3, excess]) - shape

    bend = root(misfit, np.zeros(2), tol=1e-12).x
    matched = bool(np.abs(misfit(bend)).max() < 1e-8 * (1 + abs(shape[1])))
    return placed(bend if matched else np.zeros(2)), matched


def _follows(law: Law, sample: Array) -> bool:
    """Whether the sample could well have come from the law."""
    count = len(sample)
    checked = np.unique(sample[np.linspace(0, count - 1, 200).astype(int)])
    # Equal readings are a gauge's rounding, so each stands for the middle of its step.
    ranks = (np.searchsorted(sample, checked) + np.searchsorted(sample, checked, "right")) / 2
    distance = np.abs(law.cdf(checked) - ranks / count).max()
    unseen = count * law.cdf(checked[0]) - ranks[0], count * law.sf(checked[-1]) - count + ranks[-1]
    return bool(distance < _USUAL_DISTANCE / math.sqrt(count) and max(unseen) < _UNSEEN_VALUES)


@dataclass(frozen=True)
class Capability:
    """How measured parts meet their tolerance. Without a tolerance there is no Pp or Ppk."""

    count: int
    mean: float
    std: float
    pp: float | None
    ppk: float | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def capability(dimension: Dimension) -> Capability | None:
    """Pp = band / 6s and Ppk = (mean to the nearer limit) / 3s, if the dimension was measured."""
    law = dimension.law
    if not isinstance(law, Measured | MeasuredNormal) or not law.count:
        return None
    if not law.toleranced:
        return Capability(law.count, law.mean, law.std, None, None)
    margin = min(dimension.upper - law.mean, law.mean - dimension.lower)
    pp, ppk = dimension.half_band / (3 * law.std), margin / (3 * law.std)
    return Capability(law.count, law.mean, law.std, pp, ppk)
