"""What the real model says of a set of tolerances."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.combinations import Single
from cqtol.analysis.decisions.targets import Aim, Demand, Target
from cqtol.analysis.errors import InputError
from cqtol.analysis.estimate import Interval
from cqtol.analysis.expansion.expansion import Expansion
from cqtol.analysis.sampling.intervals import ppm_interval
from cqtol.execution.runner import Execution, Runner
from cqtol.methods import MONTE_CARLO, Sampling, analyze
from cqtol.reading.definition import Definition
from cqtol.results.characteristic import CharacteristicResult, Station
from cqtol.results.result import Result
from cqtol.worst_case import search

SECOND_ORDER = "second-order"
# Expected rejects among the samples: enough to tell a rate to a few percent, and to tell it at all.
_PLENTY, _FEWEST = 1000, 10
_USUAL_SAMPLES, _MOST_AS_A_CHECK, _MOST_UNASKED = 100_000, 2**20, 2**23


@dataclass(frozen=True)
class Evidence:
    """`result` is the second-order one if that is trusted, and otherwise Monte Carlo's.

    `sampled` is Monte Carlo's, if it was run, and `extremes` the worst cases that were rebuilt.
    `failure` says where the model failed, and `culprits` at the limits of which dimensions.
    """

    result: Result
    sampled: Result | None
    expansion: Expansion
    extremes: dict[str, Interval]
    failure: str
    evaluations: int
    culprits: tuple[str, ...] = ()

    def reserves(self, demands: Sequence[Demand]) -> Array:
        """The σ to spare on each demand. Samples count at the poor end of their interval."""
        outputs, found = self.expansion.outputs, []
        for demand in demands:
            name = outputs[demand.output].characteristic
            place = sum(each.characteristic == name for each in outputs[: demand.output])
            own = _station(self.result[name], place)
            worst = self.extremes.get(name, own.worst_case)
            spare = demand.reserve(own.mean, own.std, own.ppm, worst)
            if self.sampled and demand.aim is not Aim.WORST_CASE:
                spare = min(spare, self._sampled_reserve(demand, self.sampled[name], place))
            found.append(spare)
        return np.array(found)

    def _sampled_reserve(self, demand: Demand, whole: CharacteristicResult, place: int) -> float:
        assert self.sampled
        own, count = _station(whole, place), self.sampled.evaluations
        low, high = ppm_interval(round(own.ppm * count / 1e6), count)
        # Too few rejects can contradict a trusted figure, but they cannot improve on it.
        decisive = self.result is self.sampled or count * demand.value / 1e6 >= _PLENTY
        spare = demand.reserve(own.mean, own.std, high if decisive else low, own.worst_case)
        if demand.aim is Aim.CPK:
            spare -= 1.5 * float(np.ptp(whole.intervals.get("cpk", (0, 0))))
        return spare


def _station(whole: CharacteristicResult, place: int) -> Station | CharacteristicResult:
    return whole.curve.stations[place] if whole.curve else whole


@dataclass(frozen=True)
class Confirmer:
    """With no `method`: second order where it is trusted, and samples where they are cheap."""

    targets: Mapping[str, Target]
    method: str | None
    samples: int | None
    seed: int
    execution: Execution

    def survey(self, study: Definition, known: Result | None = None) -> Evidence:
        """The least that gives an expansion to choose tolerances on."""
        first = known if known and known.method.startswith(SECOND_ORDER) else None
        spent = 0
        if first is None and (self.method != MONTE_CARLO or _has_moments(study)):
            first = analyze(study, SECOND_ORDER, Sampling(), self.execution)
            spent = first.evaluations
        if first and first.basis.expansion and (self._holds(first) or self.method == SECOND_ORDER):
            return Evidence(first, None, first.basis.expansion, {}, "", spent)
        sampled = known if known and known.method == MONTE_CARLO else self._sample(study, True)
        expansion = sampled.basis.expansion or (first and first.basis.expansion)
        if not expansion:
            raise InputError("the samples are too few to allocate by; draw more")
        spent += sampled.evaluations * (sampled is not known)
        return Evidence(sampled, sampled, expansion, {}, self._failures(sampled), spent)

    def confirm(self, study: Definition, grown: Sequence[str]) -> Evidence:
        """`grown` names the dimensions that are looser than they were drawn."""
        found = self.survey(study)
        sampled, failure, spent = found.sampled, found.failure, found.evaluations
        if sampled is None and self.will_sample(study, found.expansion):
            sampled = self._sample(study, decisive=self.method == MONTE_CARLO)
            failure, spent = self._failures(sampled), spent + sampled.evaluations
        culprits: dict[str, str] = {}
        if grown and sampled is None:
            culprits = self._at_limits(study, found, grown)
            failure, spent = next(iter(culprits.values()), ""), spent + 2 * len(grown) + 1
        extremes = {}
        for name in (name for name, target in self.targets.items() if target.worst_case):
            worst = search(study, name, self.execution)
            extremes[name] = worst[name].low.value, worst[name].high.value
            failure = next((text for text in worst.warnings if "model fails" in text), failure)
            spent += worst.evaluations
        result = sampled if sampled and self.method == MONTE_CARLO else found.result
        return Evidence(result, sampled, found.expansion, extremes, failure, spent, tuple(culprits))

    def _at_limits(
        self, study: Definition, found: Evidence, names: Sequence[str]
    ) -> dict[str, str]:
        """What goes wrong at each dimension's limits, where no probe goes if it matters little."""
        expansion, inputs = found.expansion, found.expansion.inputs
        ends = [
            (name, end)
            for name in names
            for end in (inputs.stated[name].lower, inputs.stated[name].upper)
        ]
        x = np.tile(inputs.mean, (len(ends), 1))
        for point, (name, end) in zip(x, ends, strict=True):
            point[inputs.columns_of(name)] = end
        with Runner(study.evaluator(), self.execution, len(x)) as run:
            run.prepare()
            table = run(x)
        troubles = {row: fault.message for row, fault in table.faults.items()}
        expected = expansion.quadratic(inputs.standardise(x))
        for output in expansion.outputs:
            if (name := output.characteristic) in self.targets:
                misses = np.abs(output.of(table.values) - output.of(expected))
                for row in np.flatnonzero(misses > found.result[name].std + 1e-7):
                    troubles[int(row)] = f"{name} jumps by {misses[row]:.3g}"
        return {ends[row][0]: f"at {inputs.describe(x[row])}, {troubles[row]}" for row in troubles}

    def trusted(self, result: Result) -> bool:
        return all(result[name].trusted for name in self.targets)

    def _holds(self, result: Result) -> bool:
        """Whether its expansion is trusted, and not only the samples that stood in for that."""
        return self.trusted(result) and not any(map(result.basis.doubts, self.targets))

    def will_sample(self, study: Definition, expansion: Expansion) -> bool:
        if self.method is not None:
            return self.method == MONTE_CARLO
        aims = {aim for target in self.targets.values() for aim in target.aims}
        exact = self._is_linear(expansion) and (Aim.PPM not in aims or expansion.inputs.normal)
        return not (study.model.effort.rebuilds_samples() or aims == {Aim.WORST_CASE} or exact)

    def _is_linear(self, expansion: Expansion) -> bool:
        outputs = [each for each in expansion.outputs if each.characteristic in self.targets]
        quadratics = [expansion.quadratic[each.columns] for each in outputs]
        return all(isinstance(each.combination, Single) for each in outputs) and all(
            np.linalg.norm(each.hessian) <= 1e-6 * np.linalg.norm(each.gradient)
            for each in quadratics
        )

    def _sample(self, study: Definition, decisive: bool) -> Result:
        rate = min((each.ppm / 1e6 for each in self.targets.values() if each.ppm), default=None)
        samples = self.samples
        if samples is None and rate and not study.model.effort.costly:
            most = _MOST_UNASKED if decisive else _MOST_AS_A_CHECK
            samples = max(min(math.ceil(_PLENTY / rate) + 1, most), _USUAL_SAMPLES)
        result = analyze(study, MONTE_CARLO, Sampling(samples, self.seed), self.execution)
        if decisive and rate and result.evaluations * rate < _FEWEST:
            raise InputError(
                f"only samples can confirm this model's rejects, and {result.evaluations:,} cannot "
                f"show {1e6 * rate:g} ppm; ask for {math.ceil(_FEWEST / rate):,} samples or more, "
                "or for a Cpk"
            )
        return result

    def _failures(self, sampled: Result) -> str:
        """A ppm counts the assemblies that fail, but no other target does."""
        for name, target in self.targets.items():
            if (each := sampled[name]).ppm_failed and (target.cpk or target.worst_case):
                cause = f" ({each.warnings[0]})" if each.warnings else ""
                return f"{each.ppm_failed:.3g} ppm of the samples cannot be assembled{cause}"
        return ""


def _has_moments(study: Definition) -> bool:
    return all(np.isfinite(each.law.moments[8]) for each in study.inputs.varying if each.law)
