"""Probability laws of single dimensions."""

import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError, suggest
from cqtol.analysis.stored import Stored

NORMAL_MOMENTS = np.array([1.0, 0, 1, 0, 3, 0, 15, 0, 105])
THREE_SIGMA_TAIL = float(special.ndtr(-3))
_MOST_ATOMS = 2_000_000


class Law(Stored, ABC):
    """How one dimension is distributed. The method names are those of scipy.stats."""

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def std(self) -> float: ...

    @property
    @abstractmethod
    def moments(self) -> Array:
        """E[u⁰] … E[u⁸] of u = (x − mean) / std, with inf for those that do not exist."""

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Array: ...

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Array: ...

    @abstractmethod
    def sf(self, x: ArrayLike) -> Array: ...

    @abstractmethod
    def ppf(self, probability: ArrayLike) -> Array: ...

    @abstractmethod
    def transformed(self, shift: float, scale: float) -> Self:
        """The law of shift + scale·x, for a positive scale."""

    @abstractmethod
    def describe(self) -> str:
        """A word or two for a table."""


@dataclass(frozen=True)
class LocationScale(Law):
    """centre + sigma·u, where u has mean 0 and variance 1."""

    centre: float
    sigma: float

    @property
    def mean(self) -> float:
        return self.centre

    @property
    def std(self) -> float:
        return self.sigma

    def _standard(self, x: ArrayLike) -> Array:
        return (np.asarray(x, dtype=float) - self.centre) / self.sigma

    def transformed(self, shift: float, scale: float) -> Self:
        return replace(self, centre=shift + scale * self.centre, sigma=scale * self.sigma)


@dataclass(frozen=True)
class Normal(LocationScale):
    """The default law. It has a class of its own because scipy.stats is slow to load and call."""

    kind = "normal"

    @property
    def moments(self) -> Array:
        return NORMAL_MOMENTS

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(-0.5 * self._standard(x) ** 2) / (self.sigma * math.sqrt(2 * math.pi))

    def cdf(self, x: ArrayLike) -> Array:
        return special.ndtr(self._standard(x))

    def sf(self, x: ArrayLike) -> Array:
        return special.ndtr(-self._standard(x))

    def ppf(self, probability: ArrayLike) -> Array:
        return self.centre + self.sigma * special.ndtri(probability)

    def describe(self) -> str:
        return "normal"


@dataclass(frozen=True)
class ScipyLaw(Law):
    """shift + scale·X, where X follows the scipy.stats law `family` with these parameters."""

    kind = "scipy"
    family: str
    parameters: tuple[tuple[str, float], ...] = ()
    shift: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        if np.isnan(self._frozen.support()).any():
            given = ", ".join(f"{name}={value:g}" for name, value in self.parameters)
            raise InputError(f"scipy.stats.{self.family} does not accept {given}")
        if not (math.isfinite(self.mean) and 0 < self.std < math.inf):
            raise InputError(
                f"scipy.stats.{self.family} has no finite mean and σ with these parameters, "
                "so no method applies; choose a law with lighter tails"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.family, self.parameters, self.shift, self.scale)

    @cached_property
    def _frozen(self) -> Any:
        from scipy import stats

        kinds = (stats.rv_continuous, stats.rv_discrete)
        family = getattr(stats, self.family, None)
        if not isinstance(family, kinds):
            known = [name for name, value in vars(stats).items() if isinstance(value, kinds)]
            raise InputError(
                f"scipy.stats has no law {self.family!r}. {suggest(self.family, known)}"
            )
        needed = (family.shapes or "").replace(",", " ").split()
        allowed = [*needed, "loc", *(["scale"] if hasattr(family, "pdf") else [])]
        given = dict(self.parameters)
        for name in given:
            if name not in allowed:
                raise InputError(
                    f"scipy.stats.{self.family} has no parameter {name!r}. {suggest(name, allowed)}"
                )
        if missing := [name for name in needed if name not in given]:
            raise InputError(f"scipy.stats.{self.family} needs {' and '.join(missing)}")
        return family(**given)

    @cached_property
    def _mean_and_variance(self) -> tuple[float, float]:
        mean, variance = self._frozen.stats("mv")
        return float(mean), float(variance)

    @property
    def mean(self) -> float:
        return self.shift + self.scale * self._mean_and_variance[0]

    @property
    def std(self) -> float:
        return self.scale * math.sqrt(abs(self._mean_and_variance[1]))

    @cached_property
    def moments(self) -> Array:
        key = (self.family, self.parameters)
        if key not in _MOMENTS:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                _MOMENTS[key] = _standard_moments(self._frozen)
        return _MOMENTS[key]

    def _inner(self, x: ArrayLike) -> Array:
        return (np.asarray(x, dtype=float) - self.shift) / self.scale

    def pdf(self, x: ArrayLike) -> Array:
        if not hasattr(self._frozen.dist, "pdf"):
            raise InputError(f"scipy.stats.{self.family} is discrete, so it has no density")
        return self._frozen.pdf(self._inner(x)) / self.scale

    def cdf(self, x: ArrayLike) -> Array:
        return self._frozen.cdf(self._inner(x))

    def sf(self, x: ArrayLike) -> Array:
        return self._frozen.sf(self._inner(x))

    def ppf(self, probability: ArrayLike) -> Array:
        return self.shift + self.scale * self._frozen.ppf(probability)

    def transformed(self, shift: float, scale: float) -> Self:
        return replace(self, shift=shift + scale * self.shift, scale=scale * self.scale)

    def describe(self) -> str:
        return {"truncnorm": "truncated normal", "triang": "triangular"}.get(
            self.family, self.family
        )


_MOMENTS: dict[tuple[Any, ...], Array] = {}


def _standard_moments(frozen: Any) -> Array:
    """Standardised moments up to the eighth, by quadrature over the quantile function.

    scipy's own `moment` is raw, so it cancels badly on a narrow law far from zero, and for
    some laws it returns a finite number where the moment does not exist.
    """
    values, weights = _atoms(frozen) if hasattr(frozen.dist, "pmf") else _quantile_nodes(frozen)
    usable = np.isfinite(values) & (weights > 0)
    values, weights = values[usable], weights[usable] / weights[usable].sum()
    centred = values - weights @ values
    standard = centred / math.sqrt(weights @ centred**2)
    moments = np.array([np.nansum(weights * standard**order) for order in range(9)])
    moments[:3] = 1, 0, 1
    moments[3:][np.arange(3, 9) > _tail_index(frozen) - 0.05] = math.inf
    return moments


def _atoms(frozen: Any) -> tuple[Array, Array]:
    low, reach = frozen.ppf(1e-15), 100 * frozen.std() + 100
    high = min(frozen.support()[1], frozen.mean() + reach)
    if high - low > _MOST_ATOMS:
        return _quantile_nodes(frozen)
    values = np.arange(low, high + 0.5)
    return values, frozen.pmf(values)


def _quantile_nodes(frozen: Any) -> tuple[Array, Array]:
    """Gauss–Legendre panels in −log p: fine in the body, and reaching far into both tails."""
    edges = -np.log(np.linspace(0.5, 0.05, 19))
    edges = np.concatenate([edges, np.geomspace(edges[-1], 600, 25)[1:]])
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    tail = np.exp(-(edges[:-1, None] + half * (1 + nodes))).ravel()
    mass = tail * (half * weights).ravel()
    lower, upper = _trusted_quantiles(frozen, tail)
    return np.concatenate([lower, upper]), np.tile(mass, 2)


def _trusted_quantiles(frozen: Any, tail: Array) -> tuple[Array, Array]:
    """Both tails' quantiles, with NaN where scipy's inverse has run out of precision."""
    found = []
    for inverse, forward, end in zip(
        (frozen.ppf, frozen.isf), (frozen.cdf, frozen.sf), frozen.support(), strict=True
    ):
        values = np.full(len(tail), np.nan)
        for chosen in (tail >= 1e-12, tail < 1e-12):
            try:
                values[chosen] = inverse(tail[chosen])
            except (ArithmeticError, RuntimeError, ValueError):
                break
        if math.isinf(end):
            values[(tail < 1e-9) & ~(np.abs(forward(values) / tail - 1) < 0.1)] = np.nan
        found.append(values)
    return found[0], found[1]


def _tail_index(frozen: Any) -> float:
    """The α of tails that fall as |x|^−α. Moments of order α and above do not exist."""
    tail = np.array([1e-6, 1e-9, 1e-12, 1e-30, 1e-60, 1e-120])
    index = math.inf
    for values in _trusted_quantiles(frozen, tail):
        reach = np.abs(values - frozen.median())
        known = np.flatnonzero(np.isfinite(reach))[-2:]
        if len(known) == 2 and reach[known[1]] > reach[known[0]] > 0:
            near, far = known
            index = min(
                index, math.log(tail[near] / tail[far]) / math.log(reach[far] / reach[near])
            )
    return index
