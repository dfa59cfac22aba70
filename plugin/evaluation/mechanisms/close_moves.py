"""Spares the rebuilds of an expansion's close points, where they can add nothing.

Those points move a part's dimensions by a few thousandths of σ. A part is rebuilt one step up each
axis, and once as a witness with all its dimensions further down. If the witness shows that such
moves add up, to rounding, then those rebuilds already hold the features of every close point.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.expansion.axes import choose_steps
from cqtol.analysis.inputs import Inputs
from cqtol.evaluation.mechanisms.part_surrogate import PartSurrogate, Span, design
from cqtol.geometry.features import Feature
from cqtol.geometry.mechanism.store import Key, PartStore, Read
from cqtol.geometry.query import Query

_STEPS_COVERED = 2.01
_LONGEST_STEP = 0.05
_ROUNDING = 64 * float(np.finfo(float).eps)

Features = Mapping[Query, Feature]


class CloseMoves:
    """Reads parts as `store` does. What it gives for a point never depends on earlier points."""

    def __init__(self, store: PartStore, dimensions: Sequence[Dimension], noise: float) -> None:
        self.store = store
        inputs = Inputs(tuple(dimensions))
        steps = choose_steps(inputs, noise) if inputs.size else np.zeros(0)
        self._constants = inputs.constants
        self._spans: dict[str, Span] = {}
        for part, names in store.dimensions.items():
            own = [index for index, name in enumerate(inputs.names) if name in names]
            if own and steps[own].max() < _LONGEST_STEP:
                low, high = (inputs.physical(sign * steps)[own] for sign in (-1, 1))
                varying = tuple(inputs.names[index] for index in own)
                self._spans[part] = Span(varying, low, inputs.mean[own], high)
        self._fits: dict[tuple[str, int], PartSurrogate | None] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_fits": {}}

    def read(self, part: str, key: Key) -> Read:
        if span := self._spans.get(part):
            given = dict(zip(self.store.dimensions[part], key, strict=True))
            values = np.array([given[name] for name in span.names])
            steps = np.abs(values - span.centre) / (span.high - span.centre)
            moved = steps > 0
            step_up = moved.sum() <= 1 and np.array_equal(values[moved], span.high[moved])
            close = not step_up and steps.max() < _STEPS_COVERED
            if close and key == self._key(part, values) and (fit := self._fit(part)):
                return dict(fit.features(values[:, None]))
        return self.store.read(part, key)

    def _key(self, part: str, values: Array) -> Key:
        moved = dict(zip(self._spans[part].names, values.tolist(), strict=True))
        return self.store.key(part, {**self.store.nominal, **self._constants, **moved})

    def _fit(self, part: str) -> PartSurrogate | None:
        known = part, len(self.store.queries(part))
        if known not in self._fits:
            self._fits[known] = self._checked_fit(part, self._spans[part])
        return self._fits[known]

    def _checked_fit(self, part: str, span: Span) -> PartSurrogate | None:
        count = len(span.names)
        # Unequal, so that two products cannot cancel; and beyond the axes' steps, to show a kink.
        witness = span.at(-np.random.default_rng(0).uniform(1.3, 2, count))
        read = self._features(part, [*span.at(design(count, 0)[0][: count + 1]), witness])
        if not read:
            return None
        centre, *up, true = read
        # A dimension that turns a feature moves it on an arc. Most others move it in a line.
        turning = tuple(index for index, each in enumerate(up) if _turned(centre, each))
        for curved in dict.fromkeys([turning, tuple(range(count))]):
            fit = self._through_axes(part, span, curved)
            if fit and _agree(fit.features(witness[:, None]), true):
                return fit
        return None

    def _through_axes(self, part: str, span: Span, curved: Sequence[int]) -> PartSurrogate | None:
        """A parabola in each of the `curved` dimensions, and a line in the others."""
        count = len(span.names)
        nodes, terms = design(count, 0)
        kept = [*range(count + 1), *(count + 1 + index for index in curved)]
        values = span.at(nodes[kept])
        read = self._features(part, values)
        return PartSurrogate.through(span, [terms[i] for i in kept], values, read) if read else None

    def _features(self, part: str, rows: Iterable[Array]) -> list[Features]:
        """What real rebuilds show at each row of values, or nothing if any of them fails."""
        read = [self.store.read(part, self._key(part, row)) for row in rows]
        sound = all(isinstance(found, Feature) for each in read for found in each.values())
        return cast(list[Features], read) if sound else []


def _turned(before: Features, after: Features) -> bool:
    changes = (after[query].direction - each.direction for query, each in before.items())
    return any(np.abs(change).max() > _ROUNDING for change in changes)


def _agree(fitted: Features, rebuilt: Features) -> bool:
    for query, feature in fitted.items():
        true = rebuilt[query].numbers()[0]
        size = 1 + np.abs(true).max()
        allowed = _ROUNDING * np.array([size, size, size, 1, 1, 1, size, 1e3 * size])
        if (np.abs(feature.numbers()[0] - true) > allowed).any():
            return False
    return True
