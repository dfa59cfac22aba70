"""The zone of a callout or of a floating pin.

Its variables are the displacements themselves. A bonus or a clearance scales them as they are
drawn, so a model stays as linear in them as it is, and no method has a product to discover.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from cqtol.analysis.arrays import Array
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.regions import Region, Spread
from cqtol.analysis.stored import Stored
from cqtol.analysis.zones import Sizes, Zone

_SCORES = special.ndtri((np.arange(2000) + 0.5) / 2000)
_SAMPLES_AVERAGED = 8192
# A zone that has shrunk to nothing keeps this width, since its variables are divided by their σ.
_NARROWEST = 1e-12


def bonus_tolerance(departure: Array, band: float) -> Array:
    """What a zone gains as a size departs from its material condition: at most the size's band."""
    return np.clip(departure, 0, band)


@dataclass(frozen=True)
class Size(Stored):
    """A diameter, a width or a clearance: constant + Σ slope·dimension."""

    kind = "size"
    constant: float
    names: tuple[str, ...] = ()
    slopes: tuple[float, ...] = ()

    @property
    def terms(self) -> Iterator[tuple[str, float]]:
        return zip(self.names, self.slopes, strict=True)

    def at(self, values: Mapping[str, Any]) -> Any:
        return self.constant + sum(slope * values[name] for name, slope in self.terms)

    def limits(self, dimensions: Mapping[str, Dimension]) -> tuple[float, float]:
        """The least and the most that it can be, with every dimension in its band."""
        middle = self.at({name: dimensions[name].centre for name in self.names})
        half = sum(abs(slope) * dimensions[name].half_band for name, slope in self.terms)
        return middle - half, middle + half


@dataclass(frozen=True)
class Member(Stored):
    """One feature's variables under the callout or float `source`.

    Its width is `tolerance`, plus how far `bonus` is above its least, or plus `clearance`. A tilt
    that `refines` another member, by its number, uses up that member's width as well. `wording`
    is the callout in words, with {} where the tolerance goes.
    """

    kind = "zone member"
    source: str
    variables: tuple[str, ...]
    region: Region
    spread: str
    tolerance: float
    bonus: Size | None = None
    clearance: Size | None = None
    refines: int | None = None
    wording: str = "{}"

    @property
    def size(self) -> Size | None:
        return self.bonus or self.clearance


@dataclass(frozen=True)
class ToleranceZone(Zone):
    """`dimensions` are those that the members' sizes follow, and `parts` those that it is on."""

    kind = "tolerance zone"
    name: str
    members: tuple[Member, ...]
    dimensions: tuple[Dimension, ...] = ()
    parts: tuple[str, ...] = ()

    def describe(self, share: str | None = None) -> str:
        texts = (
            f"{each.wording.replace('{}', format(each.tolerance, 'g'), 1)} ({each.spread})"
            for each in self.members
            if share in (None, each.source)
        )
        return "; ".join(dict.fromkeys(texts))

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return tuple(variable for member in self.members for variable in member.variables)

    @property
    def shares(self) -> dict[str, int]:
        return dict(Counter(member.source for member in self.members for _ in member.variables))

    @property
    def normal(self) -> bool:
        return not self.dimensions and all(each.spread == Spread.NORMAL for each in self.members)

    @property
    def draws(self) -> int:
        return len(self.variables)

    def under(self, dimensions: Mapping[str, Dimension]) -> Self:
        return replace(self, dimensions=tuple(dimensions.get(d.name, d) for d in self.dimensions))

    @cached_property
    def _columns(self) -> list[slice]:
        ends = np.cumsum([0, *(len(member.variables) for member in self.members)]).tolist()
        return [slice(*ends[index : index + 2]) for index in range(len(self.members))]

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        """Each tilt that refines a shift, and that shift."""
        return [
            (i, each.refines) for i, each in enumerate(self.members) if each.refines is not None
        ]

    @cached_property
    def _named(self) -> dict[str, Dimension]:
        return {dimension.name: dimension for dimension in self.dimensions}

    @cached_property
    def _limits(self) -> list[tuple[float, float]]:
        return [(member.size or Size(0.0)).limits(self._named) for member in self.members]

    def _width(self, index: int, size: Any) -> Array:
        member, (least, most) = self.members[index], self._limits[index]
        extra = bonus_tolerance(size - least, most - least) if member.bonus else np.maximum(size, 0)
        return np.reshape(member.tolerance + extra, (-1, 1))

    def _widths(self, sizes: Sizes | None) -> list[Array]:
        """Each member's width, as a column."""
        alike: dict[tuple[str, Size | None], Array] = {}
        for index, member in enumerate(self.members):
            if (member.source, member.size) not in alike:
                size = member.size.at(sizes) if member.size and sizes else self._limits[index][1]
                alike[member.source, member.size] = self._width(index, size)
        widths = [alike[member.source, member.size] for member in self.members]
        for tilt, shift in self._pairs:
            widths[tilt] = np.minimum(widths[tilt], widths[shift])
        return widths

    def _typical_width(self, index: int) -> float:
        """The root mean square, taking the size to be normal."""
        size = self.members[index].size or Size(0.0)
        mean = size.at({name: self._named[name].mean for name in size.names})
        std = np.linalg.norm([slope * self._named[name].std for name, slope in size.terms])
        squares = self._width(index, mean + std * _SCORES) ** 2
        widest = self._width(index, self._limits[index][1]).item()
        return max(float(np.sqrt(squares.mean())), 1e-3 * widest, _NARROWEST)

    @cached_property
    def covariance(self) -> Array:
        matrix = np.zeros((self.draws, self.draws))
        widths = [self._typical_width(index) for index in range(len(self.members))]
        for member, own, width in zip(self.members, self._columns, widths, strict=True):
            matrix[own, own] = width**2 * member.region.covariance(member.spread)
        if squeezed := [i for _, i in self._pairs if self.members[i].spread != Spread.NORMAL]:
            uniforms = np.random.default_rng(0).random((_SAMPLES_AVERAGED, self.draws))
            values = self._sample(uniforms, [np.array([[width]]) for width in widths])
            for own in (self._columns[index] for index in squeezed):
                matrix[own, own] = np.mean(values[:, own] ** 2) * np.eye(own.stop - own.start)
        return matrix

    def sample(self, uniforms: Array, sizes: Sizes | None = None) -> Array:
        return self._sample(uniforms, self._widths(sizes))

    def _sample(self, uniforms: Array, widths: list[Array]) -> Array:
        drawn = [
            member.region.sample(member.spread, uniforms[:, own])
            for member, own in zip(self.members, self._columns, strict=True)
        ]
        values = [each * width for each, width in zip(drawn, widths, strict=True)]
        for tilt, shift in self._pairs:
            if self.members[shift].spread != Spread.NORMAL:
                room, centre = self._left(tilt, values[tilt], widths[shift])
                values[shift] = centre + drawn[shift] * room
        return np.hstack(values)

    def _left(self, tilt: int, values: Array, width: Array) -> tuple[Array, Array]:
        """The width that a tilt leaves for the shift that it refines, and the middle of that."""
        region = self.members[tilt].region
        return np.maximum(width - region.usage(values)[:, None], 0), -region.middle(values)[:, None]

    def _furthest(self, direction: Array) -> tuple[list[Array], list[float]]:
        """Each member's extreme at a width of one, and what a unit of its width is worth."""
        slopes = [direction[own] for own in self._columns]
        points = [m.region.extreme(slope) for m, slope in zip(self.members, slopes, strict=True)]
        gains = [float(slope @ point) for slope, point in zip(slopes, points, strict=True)]
        for tilt, shift in self._pairs:
            region, lift = self.members[tilt].region, float(slopes[shift][0])
            point = region.extreme(slopes[tilt], lift)
            gain = slopes[tilt] @ point - lift * region.middle(point[None])[0] - gains[shift]
            points[tilt], gains[tilt] = point * (gain > 0), max(float(gain), 0.0)
        return points, gains

    def extreme(self, direction: Array, sizes: Sizes | None = None) -> Array:
        points, widths = self._furthest(direction)[0], self._widths(sizes)
        values = [point * width for point, width in zip(points, widths, strict=True)]
        for tilt, shift in self._pairs:
            room, centre = self._left(tilt, values[tilt], widths[shift])
            values[shift] = centre + points[shift] * room
        return np.hstack(values)[0]

    def pull(self, direction: Array) -> dict[str, float]:
        pulls = dict.fromkeys(self._named, 0.0)
        if pulls:
            for member, gain in zip(self.members, self._furthest(direction)[1], strict=True):
                for name, slope in member.size.terms if member.size else ():
                    pulls[name] += gain * slope
        return pulls

    def confined(self, values: Array, sizes: Sizes | None = None) -> Array:
        widths, shifts = self._widths(sizes), {shift for _, shift in self._pairs}
        pieces = [values[:, own] for own in self._columns]
        for index, member in enumerate(self.members):
            if index not in shifts:
                pieces[index] = _drawn_in(member.region, pieces[index], widths[index], 0.0)
        for tilt, shift in self._pairs:
            room, centre = self._left(tilt, pieces[tilt], widths[shift])
            pieces[shift] = _drawn_in(self.members[shift].region, pieces[shift], room, centre)
        return np.hstack(pieces)


def _drawn_in(region: Region, values: Array, width: Array, centre: Array | float) -> Array:
    usage = region.usage(values - centre)[:, None]
    outside = usage > width * (1 + 1e-12)
    return np.where(
        outside, centre + (values - centre) * width / np.where(outside, usage, 1), values
    )
