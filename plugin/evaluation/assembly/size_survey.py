"""The few rebuilds that show what the dimensions do to the features of callouts and floats."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import CqtolError, ModelError
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.tolerance_zone import Size
from cqtol.evaluation.assembly.size_laws import learn_sizes, single_steps
from cqtol.geometry.feature_reader import FeatureReader
from cqtol.geometry.features import Feature
from cqtol.geometry.gdt.basics import Basics, Parts
from cqtol.geometry.gdt.subjects import TOUCHING, GeometricFeature
from cqtol.geometry.query import Query

# A dimension's σ may move a feature by this share of its zone without a warning.
_NEGLIGIBLE = 0.002
_MOST_NAMED = 6


class SizeSurvey:
    """One rebuild moves every dimension; only if that is not enough is each moved by itself.

    Sizes and basic dimensions are read on the same rebuilds. `rebuild` takes a value for each
    varying dimension, and `deviated` adds what the face dimensions among those do to a feature.
    """

    def __init__(
        self,
        inputs: Inputs,
        rebuild: Callable[[Array], Parts],
        deviated: Callable[[Query, Feature, Array], Feature],
        sized: Sequence[GeometricFeature],
        basics: Sequence[Basics],
    ) -> None:
        self._inputs, self._rebuild, self._sized, self._basics = inputs, rebuild, sized, basics
        self._reader, self._deviated = FeatureReader(), deviated
        self._seen: dict[bytes, tuple[Array, Array]] = {}
        self._nominal_sizes = self._sizes(inputs.nominal)

    def _look(self, x: Array) -> tuple[Array, Array]:
        """The sizes, and each callout's departure from basic, on one rebuild."""
        if x.tobytes() not in self._seen:
            parts = self._rebuild(x)

            def read(query: Query) -> Feature:
                return self._deviated(query, self._reader.read(parts(query.part), query), x)

            self._seen[x.tobytes()] = (
                np.array([subject.size(read) for subject in self._sized]),
                np.array([each.departure(parts) for each in self._basics]),
            )
        return self._seen[x.tobytes()]

    def _sizes(self, x: Array) -> Array:
        return self._look(x)[0]

    @cached_property
    def _spreads(self) -> Array:
        return np.fmin(self._inputs.std, np.ptp(self._inputs.bands, axis=0) / 2)

    @cached_property
    def _steps(self) -> Array:
        """Unequal, so that the effects of two dimensions neither cancel nor look alike."""
        steps = self._spreads * np.random.default_rng(0).uniform(0.5, 1, self._inputs.size)
        try:
            self._look(self._inputs.nominal + steps)
        except ModelError:  # an assembly that is close to failing
            return steps / 50
        return steps

    def size_laws(self) -> list[Size | None]:
        """The law of each size, or None for one that is not linear."""
        if not (self._inputs.size and self._sized):
            return [Size(size) for size in self._nominal_sizes.tolist()]
        return learn_sizes(self._inputs, self._nominal_sizes, self._sizes, self._steps)

    def toleranced_basics(self) -> list[str]:
        """A warning for each callout whose features a dimension moves among their datums."""
        if not (self._inputs.size and self._basics):
            return []
        with suppress(CqtolError):  # the analysis reports an assembly that fails
            if self._departs(self._steps).any():
                moves = np.array([self._departs(step) for step in self._each_alone()])
                return [
                    _warning(basics, [self._inputs.names[index] for index in np.flatnonzero(by)])
                    for basics, by in zip(self._basics, moves.T, strict=True)
                    if by.any()
                ]
        return []

    def _each_alone(self) -> Array:
        return single_steps(self._steps) if self._inputs.size > 1 else self._steps[None]

    def _departs(self, steps: Array) -> Array:
        moved = steps != 0
        share = (steps[moved] / self._spreads[moved]).min() if moved.any() else 1.0
        zones = np.array([each.callout.tolerance for each in self._basics])
        departures = self._look(self._inputs.nominal + steps)[1]
        return departures > np.maximum(_NEGLIGIBLE * share * zones, TOUCHING)


def _warning(basics: Basics, names: Sequence[str]) -> str:
    listed = ", ".join(map(repr, names[:_MOST_NAMED])) + ", …" * (len(names) > _MOST_NAMED)
    callout = basics.callout
    frame = "relative to its datums" if callout.datums else "on its part"
    return (
        f"the tolerance of {listed} moves the feature of {callout.name!r} {frame}, and that is "
        "added to the zone. A basic dimension has no tolerance: take it off, or have the model "
        "place the feature from its datums"
    )
