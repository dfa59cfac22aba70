"""Learns from rebuilt solids how the sizes behind bonuses and clearances follow the dimensions."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import ModelError
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.tolerance_zone import Size

_ROUNDING = 1e-11
# A size is nearly always one dimension, as a diameter or as a radius.
_PLAIN_SLOPES = (1.0, 2.0)
_BEND_ALLOWED = 0.02

Measure = Callable[[Array], Array]
"""From a value for each varying dimension to the sizes on that rebuild."""


def learn_sizes(
    inputs: Inputs, nominal: Array, measure: Measure, steps: Array
) -> list[Size | None]:
    """The law of each of the `nominal` sizes, or None for one that is not linear.

    One rebuild moves the dimensions by `steps`, and a size that moves by just one of those
    amounts has shown its dimension. Only other sizes cost a rebuild for each dimension.
    """
    floor = _ROUNDING * (1 + np.abs(nominal))
    changes = measure(inputs.nominal + steps) - nominal
    plain = [_plain(change, steps, noise) for change, noise in zip(changes, floor, strict=True)]
    linear = np.ones(len(nominal), bool)
    if any(each is None for each in plain):
        slopes, linear = _fitted(inputs, nominal, measure, single_steps(steps), floor)
    else:
        slopes = np.array(plain)
    return [
        _size(inputs, size, row) if good else None
        for size, row, good in zip(nominal, slopes, linear, strict=True)
    ]


def single_steps(steps: Array) -> Array:
    """N × N: a short step of each dimension by itself."""
    return np.diag(steps / 10)


def _plain(change: float, steps: Array, noise: float) -> Array | None:
    if abs(change) <= noise:
        return np.zeros(len(steps))
    slopes = sum(slope * (np.abs(slope * steps - change) <= noise) for slope in _PLAIN_SLOPES)
    return np.asarray(slopes) if np.count_nonzero(slopes) == 1 else None


def _fitted(
    inputs: Inputs, nominal: Array, measure: Measure, steps: Array, floor: Array
) -> tuple[Array, Array]:
    """Sizes × N slopes, and whether each size keeps to them out to the ends of the bands."""
    changes = np.array([measure(inputs.nominal + step) - nominal for step in steps])
    slopes = (np.where(np.abs(changes) > floor, changes, 0.0) / steps.diagonal()[:, None]).T
    leading = slopes[np.abs(slopes).argmax(axis=0), np.arange(inputs.size)]
    spans = np.abs(slopes) @ np.ptp(inputs.bands, axis=0)
    linear = np.ones(len(nominal), bool)
    for x in (inputs.extreme(leading), inputs.extreme(-leading)):
        with suppress(ModelError):  # the analysis reports an assembly that fails
            misses = measure(x) - nominal - slopes @ (x - inputs.nominal)
            linear &= np.abs(misses) <= _BEND_ALLOWED * spans + floor
    return slopes.round(7), linear


def _size(inputs: Inputs, nominal: float, slopes: Array) -> Size:
    used = np.flatnonzero(slopes)
    names = tuple(inputs.names[index] for index in used)
    return Size(float(nominal - slopes @ inputs.nominal), names, tuple(slopes[used].tolist()))


def combined(*terms: tuple[float, Size]) -> Size:
    """The sum of some sizes, each times a factor."""
    slopes: dict[str, float] = {}
    for factor, size in terms:
        for name, slope in size.terms:
            slopes[name] = slopes.get(name, 0.0) + factor * slope
    kept = {name: slope for name, slope in slopes.items() if slope}
    constant = round(sum(factor * size.constant for factor, size in terms), 12)
    return Size(constant, tuple(kept), tuple(kept.values()))
