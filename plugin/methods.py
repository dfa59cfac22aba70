"""Runs one of the methods on a study."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np

from cqtol.analysis.adaptive.method import Adaptive
from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError, suggest
from cqtol.analysis.estimate import Estimate, Limits
from cqtol.analysis.expansion.expand import Expander, Order
from cqtol.analysis.expansion.expansion import Expansion
from cqtol.analysis.expansion.free_check import FreeCheck
from cqtol.analysis.expansion.regression import fit_expansion
from cqtol.analysis.expansion.statistics import estimate_all
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.sampling.simulate import Plan, Simulation
from cqtol.analysis.table import Note
from cqtol.evaluation.evaluator import Evaluator
from cqtol.execution.runner import Execution, Runner
from cqtol.reading.definition import Definition
from cqtol.reading.limits import MOST_SAMPLES
from cqtol.results.provenance import provenance
from cqtol.results.result import Basis, Result
from cqtol.results.summary import Subject, summarise

ORDERS = {"second-order": Order.BUDGETED, "second-order-full": Order.FULL, "linear": Order.LINEAR}
ADAPTIVE, MONTE_CARLO = "adaptive", "monte-carlo"
METHODS = (*ORDERS, ADAPTIVE, MONTE_CARLO)
_LOG = logging.getLogger("cqtol")
_SAMPLERS = ("sobol", "random")
_FEWEST_SAMPLES = 2
_USUAL_ADAPTIVE = 150


@dataclass(frozen=True)
class Sampling:
    """Monte Carlo's options, as `Study.analyze` describes them."""

    samples: int | None = None
    seed: int = 0
    sampler: str = "sobol"
    precision: float | None = None
    ppm_precision: float | None = None
    rebuild: bool = False

    def __post_init__(self) -> None:
        samples = _FEWEST_SAMPLES if self.samples is None else self.samples
        if not _FEWEST_SAMPLES <= samples <= MOST_SAMPLES or samples != int(samples):
            raise InputError(
                f"samples must be a whole number from {_FEWEST_SAMPLES} to {MOST_SAMPLES:,}, "
                f"not {samples}"
            )
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"the seed must be a whole number, 0 or more, not {self.seed!r}")
        if self.sampler not in _SAMPLERS:
            raise InputError(
                f"there is no sampler {self.sampler!r}. {suggest(self.sampler, _SAMPLERS)}"
            )
        for value in (self.precision, self.ppm_precision):
            if value is not None and not 0 < value < np.inf:
                raise InputError(f"a precision must be a positive number, not {value}")

    def plan(self, rebuilds: bool) -> Plan:
        stops = self.precision is not None or self.ppm_precision is not None
        default = (1000 if rebuilds else 100_000) * (100 if stops else 1)
        rows = 256 if rebuilds else 4096 if stops else Plan.rows
        sobol = self.sampler == "sobol"
        samples = int(self.samples or default)
        return Plan(samples, int(self.seed), sobol, self.precision, self.ppm_precision, rows)


@dataclass
class _Findings:
    estimates: Sequence[Estimate]
    expansion: Expansion | None
    evaluations: int
    notes: set[Note]
    settings: dict[str, Any] = field(default_factory=dict)
    beyond_quadratic: set[str] = field(default_factory=set)


def analyze(study: Definition, method: str, sampling: Sampling, execution: Execution) -> Result:
    if method not in METHODS:
        raise InputError(f"there is no method {method!r}. {suggest(method, METHODS)}")
    evaluator = study.evaluator()
    size = evaluator.inputs.size
    if method == MONTE_CARLO:
        # A surrogate needs no workers to be fitted.
        rebuilds = evaluator.model.effort.rebuilds_samples(sampling.rebuild)
        expected = sampling.plan(True).samples if rebuilds else 1
    else:
        expected = expected_evaluations(method, size)

    moments = {"linear": 4, MONTE_CARLO: 0}.get(method, 8)
    evaluator.inputs.require_moments(moments, method)
    with Runner(evaluator, execution, expected) as run:
        nominal = run.prepare()
        evaluator.inputs.require_moments(moments, method)  # now with the face dimensions
        if run.uncached and execution.cache and evaluator.costly:
            _LOG.info("rebuilds are not cached: %s", run.uncached)
        limits = [study.characteristics[o.characteristic].specification for o in evaluator.outputs]
        if method == MONTE_CARLO:
            found = _sample(run, sampling, limits)
        else:
            found = _expand(run, nominal.values[0], method, sampling, limits)
        found.notes |= run.sharing([each.std for each in found.estimates])
        if evaluator.solids:
            evaluator.solids.changed |= run.reshaped()

    notes = found.notes | nominal.notes | {Note(text) for text in evaluator.warnings}
    used = Sampling(sampling.samples if method == ADAPTIVE else None)
    if method != MONTE_CARLO and replace(sampling, seed=0) != used:
        notes.add(Note(f"the sampling options were not used, since the method is {method}"))
    subjects = [
        Subject(
            name,
            each.describe(),
            study.characteristics[name].unit,
            study.characteristics[name].limits,
            evaluator.drives.get(name),
            evaluator.picked.get(name, ()),
            each.bounds,
            evaluator.model.findings.chains.get(name, ()),
        )
        for name, each in evaluator.measures.items()
    ]
    nominals = [float(output.of(nominal.values)[0]) for output in evaluator.outputs]
    inputs = evaluator.inputs
    lasting = nominal.notes | {n for n in found.notes if method != MONTE_CARLO or n.distrust}
    text = "the quadratic does not suit it, so other tolerances or limits need a new run"
    lasting |= {Note(text, name, distrust=True) for name in found.beyond_quadratic}
    return Result(
        title=study.title,
        method=method,
        evaluations=found.evaluations,
        units=study.units,
        characteristics=summarise(
            subjects, inputs, evaluator.outputs, nominals, found.estimates, notes
        ),
        provenance=provenance(study, evaluator.model) | found.settings,
        basis=Basis(inputs, found.expansion, tuple(sorted(lasting, key=str))),
        study=study,
        features=evaluator.model.findings.picked,
        mates=tuple(evaluator.model.findings.mates),
        _solids=evaluator.solids,
    )


def expected_evaluations(method: str, size: int) -> int:
    """About how many evaluations a method other than Monte Carlo takes."""
    if method == "linear":
        return 2 * size + 5
    return 2 * size**2 + 9 if method == "second-order-full" else 6 * size + 1


def expand(
    run: Runner, nominal: Array, order: Order, limits: Sequence[Limits] | None = None
) -> tuple[Expansion, Expander]:
    """The expansion of a prepared runner's model."""
    evaluator = run.evaluator
    sampled = not evaluator.costly
    expander = Expander(run, evaluator.inputs, evaluator.outputs, nominal, limits, sampled)
    expander.evaluations += evaluator.overhead
    return expander.expand(order, evaluator.steps, evaluator.column_noise), expander


def _expand(
    run: Runner, nominal: Array, method: str, sampling: Sampling, limits: Sequence[Limits]
) -> _Findings:
    """Any method but Monte Carlo."""
    expansion, expander = expand(run, nominal, ORDERS.get(method, Order.BUDGETED), limits)
    inputs = expansion.inputs
    estimates = estimate_all(expansion, inputs, limits)
    found = _Findings(estimates, expansion, expander.evaluations, expander.notes)
    if inputs.size and not run.evaluator.costly and method != "linear":
        measures = run.evaluator.measures.items() if method != ADAPTIVE else ()
        check = FreeCheck(run.evaluator, expansion, [n for n, m in measures if not m.may_kink])
        advised = [each.advised(ADAPTIVE) for each in estimates]
        found.estimates = check.run(advised, limits)
        found.settings["checked_samples"] = check.samples
        found.evaluations += check.samples * (method == ADAPTIVE)
        found.beyond_quadratic = check.replaced
    elif inputs.size and method == ADAPTIVE:
        run.expected += _USUAL_ADAPTIVE
        adaptive = Adaptive(run, expansion, run.evaluator.steps, int(sampling.seed))
        found.estimates = adaptive.run(
            estimates, limits, sampling.samples and int(sampling.samples)
        )
        found.evaluations += adaptive.record.evaluations
        found.notes |= adaptive.record.notes
        found.settings["seed"] = int(sampling.seed)
        pairs = zip(expansion.outputs, estimates, found.estimates, strict=True)
        found.beyond_quadratic = {o.characteristic for o, old, new in pairs if old.std != new.std}
    else:
        remedy = "second-order" if method == "linear" else ADAPTIVE
        found.estimates = [each.advised(remedy) for each in estimates]
    if not found.beyond_quadratic and not any(each.doubts for each in found.estimates):
        found.notes |= _idle_by_expansion(expansion)
    return found


def _sample(run: Runner, sampling: Sampling, limits: Sequence[Limits]) -> _Findings:
    notes = set()
    settings: dict[str, Any] = {"seed": int(sampling.seed), "sampler": sampling.sampler}
    if fast := None if sampling.rebuild else run.speed_up():
        if fast.model:
            settings["fast_path"] = {"error": fast.error, "part_rebuilds": fast.rebuilds}
        else:
            notes.add(Note(f"every sample was rebuilt, since {fast.reason}"))
    evaluator = run.evaluator
    plan = sampling.plan(evaluator.costly)
    run.expected = plan.samples
    simulation = Simulation(evaluator.inputs, evaluator.outputs, limits).run(run, plan)
    estimates = simulation.estimates()
    u, components, *_ = simulation.kept()
    expansion = fit_expansion(evaluator.inputs, evaluator.outputs, u, components)
    notes |= simulation.notes | _idle_by_sampling(evaluator, estimates)
    settings["samples"] = simulation.samples
    return _Findings(estimates, expansion, simulation.samples, notes, settings)


def _idle_by_expansion(expansion: Expansion) -> set[Note]:
    active = expansion.quadratic.moving
    inputs = expansion.inputs
    return _idle(inputs, [name for name, own in inputs.sources.items() if not active[own].any()])


def _idle_by_sampling(evaluator: Evaluator, estimates: Sequence[Estimate]) -> set[Note]:
    """Samples can only show that an effect is zero where the fit is exact."""
    return _idle(
        evaluator.inputs,
        [
            name
            for name in evaluator.inputs.sources
            if all(abs(each.contributions.get(name, 1)) < 1e-12 for each in estimates)
        ],
    )


def _idle(inputs: Inputs, idle: Sequence[str]) -> set[Note]:
    zoned = [name for zone in inputs.zones for name in zone.shares if name in idle]
    sizing = {name for zone in inputs.zones for name in zone.pull(np.zeros(len(zone.variables)))}
    stated = {each.name: each.stated_name for each in inputs.varying}
    busy = {own for name, own in stated.items() if name not in idle or name in sizing}
    names = [name for name in dict.fromkeys(stated.values()) if name not in busy]
    advice = "a tilt shows at a feature's edges and ends, not at its centre"
    notes = {Note(f"{name!r} moves nothing that is measured; {advice}") for name in zoned}
    if not names:
        return notes
    listed = ", ".join(map(repr, names))
    subject = f"dimension {listed} moves" if len(names) == 1 else f"dimensions {listed} move"
    on_faces = all(inputs.stated[name].between or inputs.stated[name].size for name in names)
    advice = (
        "check its queries and the mates" if on_faces else "check that the model uses the value"
    )
    return notes | {Note(f"{subject} nothing that is measured; {advice}")}
