"""How the holes and fasteners of a drawing come out in production.

A size is normal, centred in its band, with σ = band / 6. A position is drawn in its zone as a
callout's is, with the same bonus at maximum material.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from cqtol.analysis.arrays import Array
from cqtol.analysis.laws import THREE_SIGMA_TAIL
from cqtol.analysis.patterns.fasteners import Bolts, Fasteners, Pins
from cqtol.analysis.regions import Ball, Spread
from cqtol.analysis.tolerance_zone import bonus_tolerance

_POSITION_ZONE = Ball(2)


@dataclass(frozen=True)
class SizeAndPosition:
    """The limits of a diameter, and the diameter of its position zone, at MMC if `mmc`."""

    lower: float
    upper: float
    position: float = 0.0
    mmc: bool = False

    @property
    def mean(self) -> float:
        return (self.lower + self.upper) / 2

    @property
    def band(self) -> float:
        return self.upper - self.lower


@dataclass(frozen=True)
class Joint:
    """Pins in holes or, given a `second_hole`, loose bolts of the size `pin` through both.

    `floating` lets one part shift and turn. `screened` parts are all within tolerance. With
    `same_size`, one diameter is drawn for all the holes of a part, and one for all its pins.
    """

    hole: SizeAndPosition
    pin: SizeAndPosition
    floating: bool
    second_hole: SizeAndPosition | None = None
    screened: bool = False
    same_size: bool = False

    def worst_case(self, holes: int) -> float:
        """The least radial clearance of parts in tolerance: the fastener formulas' margin.

        Floating wins nothing here, since two holes may stray apart as their pins close in.
        """
        located = holes > 1 or not self.floating
        room = (self.hole.lower - self.pin.upper) / 2
        if self.second_hole is None:
            return room - located * (self.hole.position + self.pin.position) / 2
        other = (self.second_hole.lower - self.pin.upper) / 2
        apart = located * (self.hole.position + self.second_hole.position) / 2
        return min(room, other, (room + other - apart) / 2)

    def sample(self, points: Array, count: int, random: np.random.Generator) -> Fasteners:
        """`count` assemblies with holes at the nominal `points`."""
        shape = (len(points), count)
        hole_sizes = self._sizes(self.hole, shape, random)
        pin_sizes = self._sizes(self.pin, shape, random)
        errors = self._position_errors(self.hole, hole_sizes - self.hole.lower, random)
        holes, room = points[:, None] + errors, (hole_sizes - pin_sizes) / 2
        if self.second_hole is None:
            others = self._position_errors(self.pin, self.pin.upper - pin_sizes, random)
            return Pins(holes, others - errors, room)
        sizes = self._sizes(self.second_hole, shape, random)
        others = self._position_errors(self.second_hole, sizes - self.second_hole.lower, random)
        return Bolts(holes, others - errors, np.stack([room, (sizes - pin_sizes) / 2]))

    def _sizes(
        self, of: SizeAndPosition, shape: tuple[int, int], random: np.random.Generator
    ) -> Array:
        drawn = (1, shape[1]) if self.same_size else shape
        if self.screened:
            scores = special.ndtri(random.uniform(THREE_SIGMA_TAIL, 1 - THREE_SIGMA_TAIL, drawn))
        else:
            scores = random.standard_normal(drawn)
        return np.broadcast_to(of.mean + of.band / 6 * scores, shape)

    def _position_errors(
        self, of: SizeAndPosition, departure: Array, random: np.random.Generator
    ) -> Array:
        """Offsets from true position. `departure` is each size's from maximum material."""
        shape, spread = departure.shape, Spread.SCREENED if self.screened else Spread.NORMAL
        if self.screened:  # Box and Muller's scores, which fix what a seed gives
            radii = np.sqrt(-2 * np.log1p(-random.random(shape)))
            scores = (radii * np.exp(2j * np.pi * random.random(shape))).view(float)
        else:
            scores = random.standard_normal((*shape, 2))
        offsets = _POSITION_ZONE.from_scores(spread, scores.reshape(-1, 2)).view(complex)
        bonus = bonus_tolerance(departure, of.band) if of.mmc else 0.0
        return (of.position + bonus) * offsets.reshape(shape)
