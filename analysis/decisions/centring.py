"""Moves a few nominals, so that the characteristics lie in the middle of their limits."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.decisions.allocate import estimates_for
from cqtol.analysis.decisions.targets import Aim, Demand
from cqtol.analysis.estimate import Estimate
from cqtol.analysis.expansion.expansion import Expansion
from cqtol.analysis.inputs import Inputs

_NEWTON_STEPS = 4
# A move must do this share of what the most telling one would, which keeps the moves few.
_WORTH_MOVING = 0.01


def centring_shifts(
    expansion: Expansion, inputs: Inputs, demands: Sequence[Demand], room: Mapping[str, Array]
) -> dict[str, float]:
    """How far to move each dimension, within its `room`: the least and the greatest shift.

    With one limit there is no middle. The mean then moves as far as the tolerances need, and no
    further. Shifts are rounded to about a hundredth of the dimension's half-band.
    """
    movable = [each for each in inputs.stated.values() if each.name in room]
    if not movable:
        return {}
    columns = [inputs.columns_of(each.name) for each in movable]
    half_bands = np.array([each.half_band for each in movable])
    decimals = [2 - math.floor(math.log10(half) + 1e-9) for half in half_bands]
    bounds = np.array([room[each.name] for each in movable]) / half_bands[:, None]
    names = [expansion.outputs[demand.output].characteristic for demand in demands]
    groups = np.unique(names, return_inverse=True)[1]

    def rows_at(shifts: Array) -> tuple[Array, Array, Array]:
        pairs = zip(movable, shifts.tolist(), strict=True)
        moved = inputs.with_dimensions({each.name: each.shifted(shift) for each, shift in pairs})
        estimates = estimates_for(expansion, moved, demands, tails=False)
        found = zip(demands, estimates, groups, strict=True)
        rows = [
            (
                miss,
                rate * half_bands * [estimate.sensitivities[own].sum() for own in columns],
                group,
            )
            for demand, estimate, group in found
            for miss, rate in _misses(demand, estimate)
        ]
        misses, slopes, owners = map(np.array, zip(*rows, strict=True))
        return misses, np.nan_to_num(slopes), owners

    shifts = np.zeros(len(movable))
    rows = rows_at(shifts)
    for _ in range(_NEWTON_STEPS):
        wanted = half_bands * _sparse_moves(*rows, shifts / half_bands, bounds)
        trial = np.array(
            [round(each, places) for each, places in zip(wanted, decimals, strict=True)]
        )
        if np.array_equal(trial, shifts) or _total(found := rows_at(trial)) > _total(rows) - 1e-3:
            break
        shifts, rows = trial, found
    return {each.name: shift for each, shift in zip(movable, shifts.tolist(), strict=True) if shift}


def _misses(demand: Demand, estimate: Estimate) -> list[tuple[float, float]]:
    """How far off the output is on each side, and the rate at which that grows with its mean."""
    centre, reach = estimate.mean, demand.sigmas * estimate.std
    if demand.aim is Aim.WORST_CASE:
        centre, reach = sum(estimate.worst_case) / 2, float(np.ptp(estimate.worst_case)) / 2
    low, high = demand.limits
    if low is not None and high is not None:
        reach = (high - low) / 2
    unit = max(reach, estimate.std) or 1.0
    return [((reach - sign * (limit - centre)) / unit, sign / unit) for sign, limit in demand.sides]


def _total(rows: tuple[Array, Array, Array]) -> float:
    misses, _, owners = rows
    return float(sum(misses[owners == owner].max(initial=0) for owner in set(owners)))


def _sparse_moves(misses: Array, slopes: Array, owners: Array, now: Array, bounds: Array) -> Array:
    """A linear programme: the least sum of the characteristics' worst misses, and of the moves."""
    from scipy.optimize import linprog

    count, own = len(now), np.eye(owners.max() + 1)[owners]
    toll = _WORTH_MOVING * min(np.abs(slopes).max(), 1.0) or 1.0
    found = linprog(
        np.concatenate([np.tile(toll * (1 + 1e-4 * np.arange(count)), 2), np.ones(own.shape[1])]),
        A_ub=np.hstack([slopes, -slopes, -own]),
        b_ub=slopes @ now - misses,
        bounds=[
            (0, max(most, 0)) for most in (*bounds[:, 1], *-bounds[:, 0], *[np.inf] * own.shape[1])
        ],
    )
    return found.x[:count] - found.x[count : 2 * count] if found.success else now
