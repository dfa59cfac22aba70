"""Allocation's constraints as smooth functions of the logarithms of the free half-bands."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from cqtol.analysis.arrays import Array
from cqtol.analysis.decisions.spreads import SampledSpread, SmoothSpread
from cqtol.analysis.decisions.targets import Aim, Demand
from cqtol.analysis.expansion.view import View
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.sampling.draws import uniform_chunks
from cqtol.analysis.worst_case import cheap_maximum

_SAMPLES = 4096
_STEP = 1e-5
_GROWTH = 3  # a kink counts as near if tolerances this many times wider would reach it


def followed_by_zones(inputs: Inputs) -> dict[str, list[str]]:
    """For each variable of a zone, the dimensions that the zone's width follows."""
    return {
        variable: [each.stated_name for each in getattr(zone, "dimensions", ())]
        for zone in inputs.zones
        for variable in zone.variables
    }


class Slack:
    """Each demand gives one or more rows, which are in its output's units and met at 0 or above.

    `offsets` are the σ by which a better model than this is known to differ on each demand.
    A worst case has a row for each corner of the tolerances that has been found to matter.
    """

    def __init__(self, view: View, demands: Sequence[Demand], free: Sequence[str]) -> None:
        self.view, self.demands, self.free = view, demands, tuple(free)
        self.offsets = np.zeros(len(demands))
        inputs = view.inputs
        # For each free half-band, the variables that have it: a dimension's draws share one.
        self._free = np.zeros((len(free), inputs.size))
        for row, name in zip(self._free, free, strict=True):
            row[inputs.columns_of(name)] = 1
        self.present = np.log([inputs.stated[name].half_band for name in free])
        self._middles = np.zeros(inputs.size)
        self._middles[: len(inputs.varying)] = [
            (each.centre - each.mean) / each.std for each in inputs.varying
        ]
        followed = {name for names in followed_by_zones(inputs).values() for name in names}
        self._zoned = [place for place, name in enumerate(free) if name in followed]
        self._spreads = {each: self._spread(each) for each in {d.output for d in demands}}
        self._corners: list[list[tuple[int, float, Array]]] = [[] for _ in demands]
        self.add_corners(self.present)

    @property
    def sampled(self) -> bool:
        """Whether some output has a kink, which makes the rows slow to evaluate."""
        return any(isinstance(each, SampledSpread) for each in self._spreads.values())

    @cached_property
    def _sample(self) -> Array:
        inputs = self.view.inputs
        uniforms = next(uniform_chunks(inputs.draws, _SAMPLES, _SAMPLES, seed=0))
        return inputs.standardise(inputs.sample(uniforms))

    def _spread(self, index: int) -> SmoothSpread | SampledSpread:
        output = self.view.expansion.outputs[index]
        components, combination = self.view.quadratic[output.columns], output.combination
        clear = combination.smooth_near(components.value, _GROWTH * components.gradient)
        if clear and (smooth := components.combined(combination)):
            return SmoothSpread(components, smooth, self.view.inputs, self._middles)
        return SampledSpread(components, combination, self._sample, self._middles)

    def _scales(self, logs: Array) -> Array:
        scales: Array = np.exp((logs - self.present) @ self._free)
        if self._zoned:  # a bonus or a clearance follows its sizes
            count = len(self.view.inputs.varying)
            scales[count:] = (self.inputs(logs).std / self.view.inputs.std)[count:]
        return scales

    def _directions(self, logs: Array, scales: Array) -> Array:
        """How the logarithm of each variable's scale follows that of each free half-band."""
        directions = self._free.copy()
        for place in self._zoned:
            moved = self._scales(logs + _STEP * (np.arange(len(logs)) == place))
            directions[place] = np.log(moved / scales) / _STEP
        return directions

    def inputs(self, logs: Array) -> Inputs:
        """The inputs with these half-bands."""
        inputs = self.view.inputs
        chosen = zip((inputs.stated[name] for name in self.free), np.exp(logs), strict=True)
        return inputs.with_dimensions({d.name: d.with_half_band(float(half)) for d, half in chosen})

    def _values(self, demand: Demand, u: Array) -> Array:
        output = self.view.expansion.outputs[demand.output]
        return output.combination(self._spreads[demand.output].components(u))

    def add_corners(self, logs: Array) -> bool:
        """Search for the worst cases at these half-bands, and say whether any is new."""
        scales, added = self._scales(logs), False
        for demand, corners in zip(self.demands, self._corners, strict=True):
            for sign, limit in demand.sides if demand.aim is Aim.WORST_CASE else ():
                u = self._worst(demand, sign, logs)
                known = [self._middles + scales * own for side, _, own in corners if side == sign]
                heights = sign * self._values(demand, np.array([u, *known]))
                std = self._spreads[demand.output].figures(scales)[1]
                if heights[0] > heights[1:].max(initial=-np.inf) + 1e-9 * std:
                    corners.append((sign, limit, (u - self._middles) / scales))
                    added = True
        return added

    def _worst(self, demand: Demand, sign: int, logs: Array) -> Array:
        base, trial, spread = self.view.inputs, self.inputs(logs), self._spreads[demand.output]
        if isinstance(spread, SmoothSpread):
            gradient, hessian = spread.quadratic.gradient[0], spread.quadratic.hessian[0]
            u = base.standardise(trial.extreme(sign * gradient / base.std))
            reach = np.abs(u - self._middles) + np.abs(self._middles)
            if (np.abs(hessian) @ reach <= np.abs(gradient)).all():  # no slope can change its sign
                return u
        x, _ = cheap_maximum(lambda x: sign * self._values(demand, base.standardise(x)), trial)
        return base.standardise(x)

    def rows(self, logs: Array, slopes: bool = False) -> list[Array]:
        """Each demand's rows. A row has its value, its output's σ, and if wanted its slopes."""
        scales = self._scales(logs)
        directions = self._directions(logs, scales) if slopes else np.empty((0, len(scales)))
        spreads = {index: each.figures(scales)[:, None] for index, each in self._spreads.items()}
        for index, each in self._spreads.items() if slopes else ():
            spreads[index] = np.hstack([spreads[index], each.slopes(scales, directions)])
        found = []
        for demand, offset, corners in zip(self.demands, self.offsets, self._corners, strict=True):
            spread = spreads[demand.output]
            if demand.aim is Aim.WORST_CASE:
                rows = [self._corner_row(demand, *each, scales, directions) for each in corners]
            elif demand.aim is Aim.CPK:
                rows = [_margin(spread, *side) - demand.sigmas * spread[1] for side in demand.sides]
            else:
                rows = [_reject_row(demand, spread)]
            found.append(np.insert(np.array(rows) + offset * spread[1], 1, spread[1, 0], axis=1))
        return found

    def reserves(self, logs: Array) -> Array:
        """Each demand's σ to spare."""
        return np.clip([np.min(rows[:, 0] / rows[:, 1]) for rows in self.rows(logs)], -1e3, 1e3)

    def _corner_row(
        self,
        demand: Demand,
        sign: int,
        limit: float,
        corner: Array,
        scales: Array,
        directions: Array,
    ) -> Array:
        offset = scales * corner
        moves = _STEP * offset * directions
        values = self._values(
            demand, self._middles + offset + np.vstack([0 * offset, moves, -moves])
        )
        ahead, behind = np.split(values[1:], 2)
        return sign * np.concatenate([[limit - values[0]], (behind - ahead) / (2 * _STEP)])


def _margin(spread: Array, sign: int, limit: float) -> Array:
    """From the mean to a limit, and then its slopes."""
    row = -sign * spread[0]
    row[0] += sign * limit
    return row


def _reject_row(demand: Demand, spread: Array) -> Array:
    """σ·(z − the z wanted), where a normal law's one tail beyond z holds both tails' rejects."""
    tails = np.array([spread[2 if sign < 0 else 3] for sign, _ in demand.sides])
    margins = np.array([_margin(spread, *side) for side in demand.sides])
    scores = margins[:, 0] / tails[:, 0]
    if 0 < scores.min() < 30:
        score = -special.ndtri_exp(np.logaddexp.reduce(special.log_ndtr(-scores)))
        weights = np.exp((score**2 - np.minimum(scores, 100) ** 2) / 2)
    else:  # the nearer limit is all that matters
        score, weights = scores.min(), np.eye(len(scores))[np.argmin(scores)]
    changes = (weights / tails[:, 0]) @ (margins - scores[:, None] * tails)
    return (score - demand.sigmas) * spread[1] + spread[1, 0] * changes
