"""The shapes of tolerance zones, at a width of one, and the ways in which parts spread in them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from scipy import special

from cqtol.analysis.arrays import Array, dot, norm, unit
from cqtol.analysis.stored import Stored

_SIGMAS_A_WIDTH = 6
_DIRECTIONS_AVERAGED = 1024


class Spread(StrEnum):
    NORMAL = "normal"
    """The zone's edge is at 3σ where it is nearest, and a few parts lie beyond it."""
    SCREENED = "screened"
    """The same, cut off at the zone's edge."""
    UNIFORM = "uniform"
    RIM = "rim"
    """On the edge itself."""


class Region(Stored, ABC):
    """A convex region of k variables, symmetric about zero."""

    @abstractmethod
    def usage(self, values: Array) -> Array:
        """The width of the narrowest such zone that holds each of n × k values."""

    @abstractmethod
    def extreme(self, direction: Array, lift: float = 0.0) -> Array:
        """The point v that makes direction·v − lift·middle(v) largest."""

    def middle(self, values: Array) -> Array:
        """How far the middle of that narrowest zone is from the feature's centre."""
        return np.zeros(len(values))

    @abstractmethod
    def _uniform(self, uniforms: Array) -> Array: ...

    @property
    @abstractmethod
    def _uniform_covariance(self) -> Array: ...

    @property
    @abstractmethod
    def _normal_factor(self) -> Array:
        """L, where L·Lᵀ is the normal spread's covariance."""

    def sample(self, spread: str, uniforms: Array) -> Array:
        """Turn n × k numbers between 0 and 1 into n × k values."""
        if spread == Spread.UNIFORM:
            return self._uniform(uniforms)
        return self.from_scores(spread, special.ndtri(uniforms))

    def from_scores(self, spread: str, scores: Array) -> Array:
        """Turn n × k standard normal scores into n × k values of any spread but the uniform."""
        if spread == Spread.NORMAL:
            return scores @ self._normal_factor.T
        rays, room = self._rays(scores)
        if spread == Spread.RIM:
            return rays * room[:, None]
        half, drawn, edge = scores.shape[1] / 2, dot(scores, scores) / 2, room**2 / 2
        if half == 1:  # the radius is Rayleigh's, whose closed form is many times quicker
            cut = -np.log1p(-np.expm1(-drawn) * np.expm1(-edge))
        else:
            share = special.gammainc(half, drawn) * special.gammainc(half, edge)
            cut = special.gammaincinv(half, share)
        return rays * np.minimum(np.sqrt(2 * cut), room)[:, None]

    def covariance(self, spread: str) -> Array:
        normal, count = self._normal_factor @ self._normal_factor.T, len(self._normal_factor)
        if spread == Spread.NORMAL:
            return normal
        if spread == Spread.SCREENED:
            scores = np.random.default_rng(0).standard_normal((_DIRECTIONS_AVERAGED, count))
            cut = self._rays(scores)[1] ** 2 / 2
            kept = special.gammainc(count / 2 + 1, cut) / special.gammainc(count / 2, cut)
            return normal * kept.mean()
        return self._uniform_covariance * ((count + 2) / count if spread == Spread.RIM else 1)

    def _rays(self, scores: Array) -> tuple[Array, Array]:
        """One σ in the direction of each row of normal scores, and how many σ reach the edge."""
        rays = (
            unit(np.where(scores.any(axis=1, keepdims=True), scores, 1.0)) @ self._normal_factor.T
        )
        return rays, 1 / self.usage(rays)


@dataclass(frozen=True)
class Ball(Region):
    """A circle of diameter one, or with one variable the interval ±½."""

    kind = "ball"
    count: int

    def usage(self, values: Array) -> Array:
        return 2 * norm(values)

    def extreme(self, direction: Array, lift: float = 0.0) -> Array:
        return direction / (2 * math.hypot(*direction) or 1.0)

    def _uniform(self, uniforms: Array) -> Array:
        scores = special.ndtri(uniforms)
        share = special.gammainc(self.count / 2, dot(scores, scores) / 2)
        return unit(scores) * share[:, None] ** (1 / self.count) / 2

    @property
    def _uniform_covariance(self) -> Array:
        return np.eye(self.count) / (4 * (self.count + 2))

    @property
    def _normal_factor(self) -> Array:
        return np.eye(self.count) / _SIGMAS_A_WIDTH


@dataclass(frozen=True)
class Slab(Region):
    """A flat face that stays between two planes, one apart.

    `outline` is the face's convex hull, in order, about its centre. The variables are the slopes
    along the outline's one or two coordinates. A `located` face has its height before them, and
    the planes stay put; otherwise they follow the face.
    """

    kind = "slab"
    outline: tuple[tuple[float, ...], ...]
    located: bool = False

    @cached_property
    def _levers(self) -> Array:
        """How far each variable lifts each point of the outline."""
        points = np.array(self.outline)
        return np.column_stack([np.ones(len(points)), points]) if self.located else points

    def usage(self, values: Array) -> Array:
        heights = values @ self._levers.T
        return 2 * np.abs(heights).max(axis=1) if self.located else np.ptp(heights, axis=1)

    def middle(self, values: Array) -> Array:
        heights = values @ self._levers.T
        return (heights.max(axis=1) + heights.min(axis=1)) / 2

    @cached_property
    def _facets(self) -> Array:
        """m × k × k: the corners of the region's facets.

        A face leans furthest when it hinges on one side of its outline, so the corners are those
        tilts and, for a located face, the two in which it lies flat on a plane.
        """
        points = np.array(self.outline)
        if points.shape[1] == 1:
            return np.array([[[1.0]], [[-1.0]]]) / np.ptp(points)
        along, up = (np.roll(points, 1, axis=0) - points).T
        turns = np.arctan2(along, -up) % np.pi
        turns = np.sort(np.concatenate([turns, turns + np.pi]))
        tilts = np.column_stack([np.cos(turns), np.sin(turns)])
        tilts /= np.ptp(tilts @ points.T, axis=1)[:, None]
        if self.located:
            tilts = np.column_stack([-Slab(self.outline).middle(tilts), tilts])
        sides = np.stack([tilts, np.roll(tilts, 1, axis=0)], axis=1)
        if not self.located:
            return sides
        tips = (np.broadcast_to([height, 0, 0], (len(sides), 1, 3)) for height in (0.5, -0.5))
        return np.concatenate([np.concatenate([sides, tip], axis=1) for tip in tips])

    @cached_property
    def _corners(self) -> tuple[Array, Array]:
        corners = np.unique(self._facets.reshape(-1, self._facets.shape[2]), axis=0)
        return corners, self.middle(corners)

    @cached_property
    def _volumes(self) -> Array:
        """The share of the region that lies between each facet and zero."""
        volumes = np.abs(np.linalg.det(self._facets))
        return volumes / volumes.sum()

    def extreme(self, direction: Array, lift: float = 0.0) -> Array:
        corners, middles = self._corners
        reach = corners @ direction - lift * middles
        return corners[reach.argmax()] * (reach.max() > 0)

    def _uniform(self, uniforms: Array) -> Array:
        """The first number picks a facet and a place along it; the others go in to the centre."""
        ends = np.cumsum(self._volumes)
        chosen = np.minimum(np.searchsorted(ends, uniforms[:, 0]), len(ends) - 1)
        along = np.clip((ends[chosen] - uniforms[:, 0]) / self._volumes[chosen], 0, 1)
        corners = [*self._facets[chosen].transpose(1, 0, 2), np.zeros(1)]
        points: Array = corners[0]
        for step, share in enumerate([along, *uniforms.T[1:]], start=1):
            points = corners[step] + share[:, None] ** (1 / step) * (points - corners[step])
        return points

    @cached_property
    def _uniform_covariance(self) -> Array:
        facets, count = self._facets, self._facets.shape[2]
        terms = np.concatenate([facets, facets.sum(axis=1, keepdims=True)], axis=1)
        moments = np.einsum("m,mci,mcj->ij", self._volumes, terms, terms)
        moments[np.abs(moments) < 1e-12 * moments.max()] = 0
        return moments / ((count + 1) * (count + 2))

    @cached_property
    def _normal_factor(self) -> Array:
        """The uniform spread's proportions, at the size that puts the nearest edge at 3σ."""
        factor = np.linalg.cholesky(self._uniform_covariance)
        swings = self._levers @ factor
        widest = 2 * norm(swings).max() if self.located else norm(swings[:, None] - swings).max()
        return factor / (widest * _SIGMAS_A_WIDTH / 2)
