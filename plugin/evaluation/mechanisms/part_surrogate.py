"""A polynomial model of one part's features, in the part's own few dimensions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement, product

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.evaluation.scene import Points
from cqtol.geometry.features import Feature
from cqtol.geometry.query import Query

Term = tuple[int, ...]
"""A product of variables, by their numbers. (0, 0, 2) is t₀²·t₂."""

# What rounding in the kernel leaves in the coefficients of a number that does not change.
_ROUNDING = 2e-15


def design(count: int, level: int) -> tuple[Array, list[Term]]:
    """Where to rebuild a part of `count` dimensions, each between −1 and 1, and the terms to fit.

    Level 0 is a parabola in each dimension, level 1 a full quadratic, level 2 a full cubic with
    a quartic in each dimension. Each level keeps the rebuilds of the one before. At level 0 a
    node and its term have one index: the centre, each axis's upper end, and each one's lower.
    """
    axes, pairs = np.eye(count), list(combinations(range(count), 2))
    nodes = [np.zeros(count), *axes, *-axes]
    terms: list[Term] = [(), *((i,) * power for power in (1, 2) for i in range(count))]
    if level >= 1:
        nodes += [0.7 * (axes[i] + axes[j]) for i, j in pairs]
        terms += pairs
    if level >= 2:
        signs = [each for each in product((0.7, -0.7), repeat=2) if min(each) < 0]
        nodes += [*(0.55 * axes), *(-0.55 * axes)]
        nodes += [a * axes[i] + b * axes[j] for i, j in pairs for a, b in signs]
        nodes += [0.6 * axes[list(three)].sum(axis=0) for three in combinations(range(count), 3)]
        terms += [
            *combinations_with_replacement(range(count), 3),
            *((i,) * 4 for i in range(count)),
        ]
    return np.array(nodes), terms


@dataclass(frozen=True)
class Span:
    """A part's varying dimensions, scaled so that t = −1 is `low`, 0 `centre` and 1 `high`."""

    names: tuple[str, ...]
    low: Array
    centre: Array
    high: Array

    def at(self, nodes: Array) -> Array:
        """The dimensions at n × k nodes. At −1 and 1 they are the ends to the last bit."""
        ends = np.where(nodes < 0, self.low, self.high)
        return np.where(
            np.abs(nodes) == 1, ends, self.centre + np.abs(nodes) * (ends - self.centre)
        )

    def values(self, points: Points, size: int) -> Array:
        """dimensions × n."""
        return np.array([points[name] for name in self.names]).reshape(-1, size)

    def exceeded(self, values: Array, factor: float) -> bool:
        low, high = self.at(np.array([[-factor], [factor]]))
        return bool((values.min(axis=1) < low).any() or (values.max(axis=1) > high).any())

    def powers(self, values: Array, terms: Sequence[Term]) -> Array:
        """terms × n, from dimensions × n."""
        scaled = (values - self.centre[:, None]) / (self.high - self.low)[:, None] * 2
        rows = {term: index for index, term in enumerate(terms)}
        powers = np.ones((len(terms), values.shape[1]))
        for index, term in enumerate(terms[1:], start=1):
            np.multiply(powers[rows[term[:-1]]], scaled[term[-1]], out=powers[index])
        return powers


@dataclass(frozen=True)
class PartSurrogate:
    """`coefficients` are 8 × terms for each feature, in the order of `Feature.numbers`."""

    span: Span
    terms: Sequence[Term]
    templates: Mapping[Query, Feature]
    coefficients: Mapping[Query, Array]

    @staticmethod
    def through(
        span: Span, terms: Sequence[Term], values: Array, read: Sequence[Mapping[Query, Feature]]
    ) -> "PartSurrogate":
        """Fit the features `read` on rebuilds at `values`, the first of which is the centre."""
        inverse = np.linalg.pinv(span.powers(values.T, terms))
        coefficients = {}
        for query, centre in read[0].items():
            numbers = np.concatenate([each[query].numbers() for each in read])
            changes = numbers - numbers[0]
            changes[:, np.abs(changes).max(axis=0) <= _ROUNDING * (1 + np.abs(numbers[0]))] = 0
            coefficients[query] = changes.T @ inverse
            coefficients[query][:, 0] += centre.numbers()[0]
        return PartSurrogate(span, terms, read[0], coefficients)

    def feature(self, query: Query, powers: Array) -> Feature:
        coefficients = self.coefficients[query]
        if not coefficients[:, 1:].any():
            return self.templates[query]
        return self.templates[query].with_numbers((coefficients @ powers).T)

    def features(self, values: Array) -> dict[Query, Feature]:
        """Every feature, from dimensions × n."""
        powers = self.span.powers(values, self.terms)
        return {query: self.feature(query, powers) for query in self.templates}
