"""Everything that varies in a study, as one vector of N variables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import special

from cqtol.analysis.arrays import Array
from cqtol.analysis.correlation import Correlation, copula_factor, correlation_matrix, square_root
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError
from cqtol.analysis.laws import NORMAL_MOMENTS, Law, Normal
from cqtol.analysis.stored import Stored
from cqtol.analysis.zones import Zone

_EDGE = 2.0**-53


@dataclass(frozen=True)
class Inputs(Stored):
    """The variables are the dimensions that vary, in order, and then those of each zone.

    x is a point in the variables' own units, and u = (x − mean) / std is the same point
    standardised.
    """

    kind = "inputs"
    dimensions: tuple[Dimension, ...]
    zones: tuple[Zone, ...] = ()
    correlations: tuple[Correlation, ...] = ()

    @cached_property
    def varying(self) -> tuple[Dimension, ...]:
        return tuple(dimension for dimension in self.dimensions if dimension.law)

    @cached_property
    def _laws(self) -> tuple[Law, ...]:
        return tuple(dimension.law for dimension in self.dimensions if dimension.law)

    @cached_property
    def constants(self) -> dict[str, float]:
        return {each.name: each.mean for each in self.dimensions if not each.law}

    @cached_property
    def names(self) -> tuple[str, ...]:
        zoned = (variable for zone in self.zones for variable in zone.variables)
        return (*(dimension.name for dimension in self.varying), *zoned)

    @property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def sources(self) -> dict[str, slice]:
        """The variables of each dimension and zone: the names that contributions go under."""
        sources = {each.name: slice(i, i + 1) for i, each in enumerate(self.varying)}
        start = len(sources)
        for zone in self.zones:
            for name, count in zone.shares.items():
                sources[name] = slice(start, start := start + count)
        return sources

    @cached_property
    def _zoned(self) -> list[tuple[Zone, slice]]:
        """Each zone, and its variables."""
        start = len(self.varying)
        return [(zone, slice(start, start := start + len(zone.variables))) for zone in self.zones]

    def _padded(self, values: list[float] | Array) -> Array:
        return np.concatenate([values, np.zeros(self.size - len(values))])

    @cached_property
    def nominal(self) -> Array:
        return self._padded([dimension.nominal for dimension in self.varying])

    @cached_property
    def mean(self) -> Array:
        """A mean within rounding of its nominal is that nominal, which saves an evaluation."""
        means = self._padded([law.mean for law in self._laws])
        return np.where(
            np.isclose(means, self.nominal, 1e-14, 1e-12 * self.std), self.nominal, means
        )

    @cached_property
    def std(self) -> Array:
        zoned = [np.sqrt(np.diag(zone.covariance)) for zone in self.zones]
        return np.concatenate([[law.std for law in self._laws], *zoned])

    @cached_property
    def correlation(self) -> Array:
        """N × N: the covariance of u."""
        matrix = np.eye(self.size)
        count = len(self.varying)
        matrix[:count, :count] = correlation_matrix(self.names[:count], self.correlations)
        for zone, own in self._zoned:
            matrix[own, own] = zone.covariance / np.outer(self.std[own], self.std[own])
        return matrix

    @cached_property
    def _correlated(self) -> Array:
        """Indices of the dimensions that are correlated with another."""
        count = len(self.varying)
        return np.flatnonzero(np.count_nonzero(self.correlation[:count], axis=1) > 1)

    @cached_property
    def _copula(self) -> Array:
        chosen = self._correlated
        laws = {self.names[i]: self._laws[i] for i in chosen}
        return copula_factor(laws, self.correlation[np.ix_(chosen, chosen)])

    @property
    def normal(self) -> bool:
        """Whether all the variables are jointly normal."""
        return all(isinstance(law, Normal) for law in self._laws) and all(
            zone.normal for zone in self.zones
        )

    def check_correlations(self) -> None:
        """Refuse correlations that no parts with these laws can have."""
        if self.correlations and len(self._correlated):
            _ = self._copula

    def require_moments(self, order: int, method: str) -> None:
        """Refuse a law whose tails are too heavy for a method."""
        for name, law in zip(self.names, self._laws, strict=False):
            if not np.isfinite(law.moments[order]):
                raise InputError(
                    f"dimension {name!r}: the {method} method needs its first {order} moments, "
                    f"and this {law.describe()} law's tails are too heavy to have them. "
                    "Use the monte-carlo method"
                )

    def independent_form(self) -> tuple[Array, Array] | None:
        """L and the N × 9 moments of independent variables z with u = L z, if there are such."""
        if not all(isinstance(self._laws[i], Normal) for i in self._correlated) or not all(
            zone.normal for zone in self.zones
        ):
            return None
        moments = np.tile(NORMAL_MOMENTS, (self.size, 1))
        for index, law in enumerate(self._laws):
            moments[index] = law.moments
        factor = np.eye(self.size)
        coupled = np.flatnonzero(np.count_nonzero(self.correlation, axis=1) > 1)
        block = np.ix_(coupled, coupled)
        factor[block] = square_root(self.correlation[block])
        return factor, moments

    @property
    def draws(self) -> int:
        """How many uniform numbers one sample takes."""
        return len(self.varying) + sum(zone.draws for zone in self.zones)

    def sample(self, uniforms: Array) -> Array:
        """Turn n × draws numbers between 0 and 1 into n points x."""
        uniforms = np.clip(uniforms, _EDGE, 1 - _EDGE)
        if len(self._correlated):
            scores = special.ndtri(uniforms[:, self._correlated]) @ self._copula.T
            uniforms[:, self._correlated] = np.clip(special.ndtr(scores), _EDGE, 1 - _EDGE)
        points = np.empty((len(uniforms), self.size), order="F")
        for index, law in enumerate(self._laws):
            points[:, index] = law.ppf(uniforms[:, index])
        return self._with_zones(points, uniforms[:, len(self._laws) :])

    def _with_zones(self, points: Array, uniforms: Array) -> Array:
        start = 0
        for zone, own in self._zoned:
            drawn = uniforms[:, start : (start := start + zone.draws)]
            points[:, own] = zone.sample(drawn, self.points(points))
        return points

    def at_scores(self, scores: Array) -> Array:
        """Turn n × draws standard normal numbers into n points x."""
        count, own = len(self._laws), scores.copy()
        if len(self._correlated):
            own[:, self._correlated] = scores[:, self._correlated] @ self._copula.T
        points = np.empty((len(scores), self.size), order="F")
        for index, quantile in enumerate(self._quantiles):
            points[:, index] = quantile(own[:, index])
        uniforms = np.clip(special.ndtr(scores[:, count:]), _EDGE, 1 - _EDGE)
        return self._with_zones(points, uniforms)

    @cached_property
    def _quantiles(self) -> list[Callable[[Array], Array]]:
        return [_by_score(law) for law in self._laws]

    @cached_property
    def bands(self) -> Array:
        """The lower ends of the varying dimensions, and their upper ends."""
        return np.array([(each.lower, each.upper) for each in self.varying]).reshape(-1, 2).T

    def extreme(self, direction: Array) -> Array:
        """The point x within all tolerances that makes direction·x largest."""
        slopes = direction[: len(self.varying)]
        pulled = slopes.astype(float)
        for zone, own in self._zoned:
            pulls = zone.pull(direction[own])
            pulled += [pulls.get(each.name, 0.0) for each in self.varying] if pulls else 0.0
        # A fit that may be tight has no float there to lose, so its pull can mislead.
        choices = [pulled] if np.array_equal(pulled, slopes) else [pulled, slopes]
        corners = [self._corner(each, direction) for each in choices]
        return max(corners, key=lambda x: float(direction @ (x - self.mean)))

    def _corner(self, slopes: Array, direction: Array) -> Array:
        lower, upper = self.bands
        x = self._padded(np.select([slopes > 0, slopes < 0], [upper, lower], (lower + upper) / 2))
        sizes = self.points(x[None]) if self.zones else {}
        for zone, own in self._zoned:
            x[own] = zone.extreme(direction[own], sizes)
        return x

    def confined(self, x: Array) -> Array:
        """n × N points, with each zone's variables kept to what the point's own sizes allow."""
        x = x.copy()
        for zone, own in self._zoned:
            x[:, own] = zone.confined(x[:, own], self.points(x))
        return x

    def possible(self, x: Array) -> Array:
        """As `confined`, but for zones with a normal distribution, which has no edge."""
        x = x.copy()
        for zone, own in self._zoned:
            x[:, own] = x[:, own] if zone.normal else zone.confined(x[:, own], self.points(x))
        return x

    def nearest_within(self, x: Array) -> Array:
        """n points, each drawn in to the tolerances."""
        count = len(self.varying)
        return self.confined(np.column_stack([np.clip(x[:, :count], *self.bands), x[:, count:]]))

    def within(self, x: Array) -> Array:
        """Whether each of n points keeps to every tolerance."""
        return np.asarray((np.abs(self.nearest_within(x) - x) <= 1e-6 * self.std).all(axis=1))

    def linear_range(self, value: float, slopes: Array) -> tuple[float, float]:
        """The worst case of value + slopes·(x − mean) over the tolerances."""
        low, high = (value + slopes @ (self.extreme(sign * slopes) - self.mean) for sign in (-1, 1))
        return float(low), float(high)

    @cached_property
    def shapes(self) -> Array:
        """2 × N: each variable's skewness and kurtosis. A zone's are taken to be normal."""
        shapes = np.tile(NORMAL_MOMENTS[3:5], (self.size, 1))
        for index, law in enumerate(self._laws):
            shapes[index] = law.moments[3:5]
        return shapes.T

    @cached_property
    def reach(self) -> Array:
        """2 × N: the u between which each variable falls as often as a normal one within ±3."""
        return self.range_at(3.0)

    def range_at(self, sigmas: float) -> Array:
        """2 × N: the u between which each variable falls as often as a normal one within ±sigmas.

        A zone's variables end at its edge or, if they are normal, as far as that is at 3σ.
        """
        if sigmas not in self._ranges:
            ends = [law.ppf(special.ndtr([-sigmas, sigmas])) for law in self._laws]
            for zone in self.zones:
                stretch = sigmas / 3 if zone.normal else 1.0
                for index, axis in enumerate(np.eye(len(zone.variables))):
                    edges = zone.extreme(-axis)[index], zone.extreme(axis)[index]
                    ends.append(stretch * np.array(edges))
            self._ranges[sigmas] = self.standardise(np.array(ends).reshape(-1, 2).T)
        return self._ranges[sigmas]

    @cached_property
    def _ranges(self) -> dict[float, Array]:
        return {}

    def distance(self, u: Array) -> Array:
        """Mahalanobis's distance of each point from the means."""
        return np.sqrt(np.abs(np.sum(u @ self._precision * u, axis=-1)))

    @cached_property
    def _precision(self) -> Array:
        return np.linalg.pinv(self.correlation, 1e-9, hermitian=True)

    def standardise(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def physical(self, u: Array) -> Array:
        return self.mean + self.std * u

    def points(self, x: Array) -> dict[str, Array]:
        """n × N values as a model is given them: by name, with the constants."""
        constants = {name: np.full(len(x), value) for name, value in self.constants.items()}
        return constants | dict(zip(self.names, x.T, strict=True))

    def describe(self, x: Array, most: int = 12) -> str:
        """One point in words, for a message: the variables furthest from their means."""
        if np.array_equal(x, self.nominal):
            return "the nominal dimensions"
        away = np.abs(self.standardise(x))
        moved = sorted(i for i in np.argsort(-away)[:most] if away[i] > 0)
        if not moved:
            return "the mean dimensions"
        text = ", ".join(f"{self.names[i]} = {x[i]:.10g}" for i in moved)
        if np.count_nonzero(away) > most:
            return f"{text}, …"
        return text if len(moved) == self.size else f"{text} (the rest at their means)"

    @cached_property
    def stated(self) -> dict[str, Dimension]:
        """The dimensions as the study has them: one for all the draws of a tolerance."""
        return {
            each.stated_name: replace(each, name=each.stated_name, draw_of="")
            for each in self.dimensions
        }

    def columns_of(self, name: str) -> list[int]:
        """The variable of a dimension, or those of all its draws."""
        return [i for i, each in enumerate(self.varying) if name in (each.name, each.draw_of)]

    def with_dimensions(self, changed: Mapping[str, Dimension]) -> Self:
        """A dimension that has several draws changes them all."""
        draws = (each for each in self.dimensions if each.draw_of in changed)
        changed = {
            **{each.name: changed[each.draw_of].draw(each.name) for each in draws},
            **changed,
        }
        return replace(
            self,
            dimensions=tuple(changed.get(each.name, each) for each in self.dimensions),
            zones=tuple(zone.under(changed) for zone in self.zones),
        )


def _by_score(law: Law) -> Callable[[Array], Array]:
    """A law's value at a normal score. It is interpolated, since some quantiles are slow."""
    if isinstance(law, Normal):
        return np.polynomial.Polynomial([law.mean, law.std])
    scores = np.linspace(-8, 8, 3201)
    values = _exactly(law, scores)
    if len(np.unique(values)) < len(values) / 2:  # it is discrete
        return partial(_exactly, law)
    return partial(_interpolated, scores, values)


def _interpolated(scores: Array, values: Array, at: Array) -> Array:
    return np.interp(at, scores, values)


def _exactly(law: Law, scores: Array) -> Array:
    return law.ppf(np.clip(special.ndtr(scores), _EDGE, 1 - _EDGE))
