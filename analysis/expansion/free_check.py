"""Checks an expansion on samples of a model that costs nothing to evaluate, such as a formula."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.estimate import SIDES, Estimate, Limits, Values, WorstCaseKind
from cqtol.analysis.expansion.expansion import Expansion
from cqtol.analysis.expansion.extremes import predicted_extremes
from cqtol.analysis.expansion.residuals import Residuals
from cqtol.analysis.sampling.simulate import Plan, Simulation
from cqtol.analysis.sampling.tails import with_rare_tails
from cqtol.analysis.table import Evaluate, Table, curves
from cqtol.analysis.worst_case import cheap_extremes

_SCREEN, _CORNERS = 2048, 64
_SAMPLES, _SAMPLES_OF_A_CURVE = 2**16, 2**14
# In σ: the residual below which samples would add nothing, and how far σ and the mean may be from
# theirs. Then the share by which the rejects may differ.
_RESIDUAL, _STD, _MEAN, _REJECTS = 0.03, 0.005, 0.01, 0.05


class FreeCheck:
    """`samples` counts the evaluations, and `replaced` names the characteristics whose figures
    are now the samples'.

    Args:
        smooth: characteristics that keep the figures of a quadratic which its probes reject. Those
            are the second-order method's as it is published, and stay untrusted.
    """

    def __init__(self, evaluate: Evaluate, expansion: Expansion, smooth: Collection[str]) -> None:
        self._smooth = smooth
        self._model, self._expansion, self._inputs = evaluate, expansion, expansion.inputs
        self.samples = 0
        self.replaced: set[str] = set()

    def _evaluate(self, x: Array) -> Table:
        self.samples += len(x)
        return self._model(x)

    def run(self, first: Sequence[Estimate], limits: Sequence[Limits]) -> list[Estimate]:
        """`first` with the samples' figures wherever those differ, and with true worst cases."""
        inputs, outputs = self._inputs, self._expansion.outputs
        generator = np.random.default_rng(0)
        # Half are twice as wide as assemblies, which takes them to one in a billion.
        scores = generator.standard_normal((_SCREEN, inputs.draws))
        scores[_SCREEN // 2 :] *= 2
        corners = [
            inputs.extreme(each) for each in generator.standard_normal((_CORNERS, inputs.size))
        ]
        x = np.vstack([inputs.at_scores(scores), corners])
        values, u = self._evaluate(x).values, inputs.standardise(x)
        grown = np.maximum(np.sum(u**2, axis=1) / (inputs.size + 9), 1) ** 1.5
        residuals = [
            each.of(values) - Residuals(self._expansion, each).corrected(u) for each in outputs
        ]
        close = [
            not own.doubts and np.all(np.abs(each) <= (_RESIDUAL * own.std + 1e-9) * grown)
            for each, own in zip(residuals, first, strict=True)
        ]
        names = {each.characteristic for each, ok in zip(outputs, close, strict=True) if not ok}
        chosen = [index for index, each in enumerate(outputs) if each.characteristic in names]
        found = list(first)
        for index, estimate in zip(chosen, self._sampled(chosen, first, limits), strict=True):
            found[index] = estimate
        return self._with_worst_cases(found, residuals)

    def _values(self, index: int) -> Values:
        return lambda x: self._expansion.outputs[index].of(self._evaluate(x).values)

    def _sampled(
        self, chosen: Sequence[int], first: Sequence[Estimate], limits: Sequence[Limits]
    ) -> list[Estimate]:
        if not chosen:
            return []
        outputs = [self._expansion.outputs[index] for index in chosen]
        count = _SAMPLES_OF_A_CURVE if curves(self._expansion.outputs) else _SAMPLES
        simulation = Simulation(self._inputs, outputs, [limits[index] for index in chosen])
        sampled = simulation.run(self._evaluate, Plan(count)).estimates()
        for place, (index, output) in enumerate(zip(chosen, outputs, strict=True)):
            if output.station is None:
                values = self._values(index)
                sampled[place] = with_rare_tails(
                    sampled[place], values, self._inputs, limits[index], count
                )
            if not _agree(first[index].over_travel(), sampled[place].over_travel()):
                self.replaced.add(output.characteristic)
        doubted = {
            output.characteristic
            for index, output, own in zip(chosen, outputs, sampled, strict=True)
            if first[index].doubts and not (first[index].withheld or own.ppm_failed)
        }
        kept = self.replaced & doubted.intersection(self._smooth)
        self.replaced -= kept
        text = (
            f"the quadratic does not suit it, so these figures are from {count:,} samples of the "
            "model itself"
        )
        return [
            replace(own.with_clear_slopes(self._inputs.names), warnings=(*own.warnings, text))
            if output.characteristic in self.replaced
            else replace(first[index], doubts=first[index].doubts * (output.characteristic in kept))
            for index, output, own in zip(chosen, outputs, sampled, strict=True)
        ]

    def _with_worst_cases(self, found: list[Estimate], residuals: list[Array]) -> list[Estimate]:
        """Measured at the predicted corners where the quadratic holds there, and else searched."""
        inputs, outputs = self._inputs, self._expansion.outputs
        corners = np.array(
            [
                predicted_extremes(inputs, self._expansion.quadratic[o.columns], o.combination)
                for o in outputs
            ]
        )
        x = corners.reshape(-1, inputs.size)
        measured = self._evaluate(x).values
        for index, (output, estimate) in enumerate(zip(outputs, found, strict=True)):
            own = output.of(measured[2 * index : 2 * index + 2])
            predicted = output.of(self._expansion.quadratic(inputs.standardise(corners[index])))
            errors = np.abs(np.append(residuals[index][-_CORNERS:], own - predicted))
            true = bool(np.all(errors <= 1e-3 * np.ptp(own)))
            if not true and output.station is None:
                own = cheap_extremes(self._values(index), inputs, *corners[index])[1]
                true = bool(np.isfinite(errors).all())
            sampled = output.characteristic in self.replaced or not true
            own = np.append(own[np.isfinite(own)], estimate.worst_case if sampled else [])
            kind = WorstCaseKind.TRUE if true else WorstCaseKind.ESTIMATE
            worst_case = float(own.min()), float(own.max())
            found[index] = replace(estimate, worst_case=worst_case, worst_case_kind=kind)
        return found


def _agree(first: Estimate, sampled: Estimate) -> bool:
    def near(name: str, value: float, allowed: float) -> bool:
        low, high = sampled.intervals.get(name, (getattr(sampled, name),) * 2)
        return low - allowed <= value <= high + allowed

    rates = {name: getattr(first.refined, name) for name in SIDES}
    return (
        not (first.withheld or sampled.ppm_failed)
        and near("std", first.std, _STD * sampled.std)
        and near("mean", first.mean, _MEAN * sampled.std)
        and all(near(name, rate, _REJECTS * rate + 0.1) for name, rate in rates.items())
    )
