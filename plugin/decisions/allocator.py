"""Chooses tolerances on an expansion and tries them on the real model, until the two agree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.decisions.allocate import expected_reserves, least_cost, rough_logs
from cqtol.analysis.decisions.centring import centring_shifts
from cqtol.analysis.decisions.least_cost import LeastCost, price
from cqtol.analysis.decisions.rounding import floored
from cqtol.analysis.decisions.slack import Slack
from cqtol.analysis.decisions.targets import ROUNDING, Aim, Demand
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import ModelError
from cqtol.analysis.expansion.view import View
from cqtol.analysis.inputs import Inputs
from cqtol.decisions.blockers import CALLOUT, FLOAT, Obstacles, blockers
from cqtol.decisions.confirmation import Confirmer, Evidence
from cqtol.decisions.entries import redrawn
from cqtol.decisions.freedom import TIGHTEST, Freedom, moving
from cqtol.reading.definition import Definition
from cqtol.reading.units import exact

_MOST_ROUNDS, _MOST_CENTRINGS = 8, 4
_WORTH_A_ROUND = 0.005  # of the cost
_SAMPLING_ALLOWANCE = 0.003  # of the σ needed: about what the interval of the samples will take
_AGREEMENT = 0.015  # σ
_FITTED_REACH = 4  # how much tighter than its samples a fitted model is believed


@dataclass(frozen=True)
class Proposal:
    """`free` names the half-bands that were optimised, and `reserves` are those expected."""

    half_bands: dict[str, float]
    shifts: dict[str, float]
    free: tuple[str, ...]
    dimensions: dict[str, Dimension]
    feasible: bool
    reserves: Array | None = None

    @property
    def cost(self) -> float:
        """The part of the cost that tolerances change."""
        own = [self.dimensions[name] for name in self.half_bands]
        return sum(price(d.cost, d.half_band) - (d.cost.a if d.cost else 0) for d in own)


@dataclass(frozen=True)
class Trial:
    proposal: Proposal
    study: Definition
    evidence: Evidence


@dataclass
class Allocator:
    """After `run`, `best` is the cheapest trial that met the demands, or `blockers` say why not."""

    study: Definition
    demands: Sequence[Demand]
    freedom: Freedom
    room: Mapping[str, Array]
    confirmer: Confirmer
    best: Trial | None = None
    blockers: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rounds: int = 0
    evaluations: int = 0

    def run(self, basis: Evidence) -> None:
        shifts: dict[str, float] = {}
        bias, misses, before = self._first_bias(basis), 0, -np.inf
        while self.rounds < _MOST_ROUNDS:
            proposal = self._propose(basis, shifts, bias)
            if self.best and not (
                proposal.feasible and proposal.cost < self.best.proposal.cost * (1 - _WORTH_A_ROUND)
            ):
                return
            if not proposal.feasible:
                self.blockers = self._blocked(basis, proposal)
                reached = float(basis.reserves(self.demands).min())
                if not _fitted(basis) or reached < before + 0.05:
                    return
                proposal, before = self._within_reach(basis, proposal), reached
            if (trial := self._try(proposal)) is None:
                continue
            basis, shifts = trial.evidence, proposal.shifts
            if not self.confirmer.trusted(basis.result):
                self.blockers = self._untrusted(basis)
                return
            reserves = basis.reserves(self.demands)
            if reserves.min() >= -ROUNDING:
                self.best = trial
                if _as_expected(reserves, proposal.reserves):
                    return
            else:
                self.blockers, misses = self._missed(basis, reserves), misses + 1
            bias = self._bias(basis, reserves) - (2e-4 * 3**misses if misses else 0)

    def _first_bias(self, basis: Evidence) -> Array:
        if _fitted(basis):
            return self._bias(basis, basis.reserves(self.demands))
        sampled = self.confirmer.will_sample(self.study, basis.expansion)
        return -_SAMPLING_ALLOWANCE * sampled * np.abs([each.sigmas for each in self.demands])

    def _bias(self, basis: Evidence, reserves: Array) -> Array:
        """How much more the real model has to spare than its expansion says, in σ."""
        slack = Slack(View(basis.expansion, basis.expansion.inputs), self.demands, ())
        expected = expected_reserves(slack, slack.present)
        bias = np.where(np.minimum(reserves, expected) < 1, reserves - expected, 0)
        outputs = basis.expansion.outputs
        for name in self.confirmer.targets:  # a curve's worst case is rebuilt at one station only
            own = [
                place
                for place, each in enumerate(self.demands)
                if each.aim is Aim.WORST_CASE and outputs[each.output].characteristic == name
            ]
            if own:
                nearest = own[int(np.argmin(expected[own]))]
                bias[own] = bias[nearest] if name in basis.extremes else 0
        return np.clip(bias, -3, 0.5)

    def _propose(self, basis: Evidence, shifts: Mapping[str, float], bias: Array) -> Proposal:
        """A mean that is off its band's middle moves with the band, so centring takes turns."""
        expansion = basis.expansion
        active = moving(expansion, self.demands, _fitted(basis))
        inputs, total, choice = expansion.inputs, dict(shifts), None
        free = [name for name in self.freedom.open if name in active]
        # Tails are slow to judge, and hardly move the centre, so that is left until it is found.
        rough = bool(self.room) and any(each.aim is Aim.PPM for each in self.demands)
        for turn in range(_MOST_CENTRINGS):
            room = {n: ends - total.get(n, 0) for n, ends in self.room.items() if n in active}
            more = centring_shifts(expansion, inputs, self.demands, room)
            if turn and not more:
                break
            total |= {n: float(exact(total.get(n, 0)) + exact(by)) for n, by in more.items()}
            now = inputs.stated
            inputs = inputs.with_dimensions({n: now[n].shifted(by) for n, by in more.items()})
            slack = Slack(View(expansion, inputs), self.demands, free)
            if not (self.rounds or turn):
                self.freedom.headroom = _headroom(slack)
            ranges = {name: self.freedom.range(name, total.get(name, 0)) for name in free}
            if rough:
                inputs = slack.inputs(rough_logs(slack, ranges, bias))
            else:
                choice = least_cost(slack, ranges, bias)
                inputs = slack.inputs(np.log(list(choice.half_bands.values())))
        choice = choice or least_cost(slack, ranges, bias)
        idle = {n: self.freedom.idle_half_band(n) for n in self.freedom.open if n not in active}
        half_bands = choice.half_bands | {name: half for name, half in idle.items() if half}
        proposal = self._proposal(half_bands, total, free, choice.feasible)
        return replace(proposal, reserves=choice.reserves)

    def _proposal(
        self,
        half_bands: dict[str, float],
        shifts: dict[str, float],
        free: Sequence[str],
        feasible: bool,
    ) -> Proposal:
        dimensions = {
            each.name: redrawn(each, half_bands.get(each.name), shifts.get(each.name, 0.0))
            for each in self.freedom.varying
        }
        return Proposal(half_bands, shifts, tuple(free), dimensions, feasible)

    def _within_reach(self, basis: Evidence, proposal: Proposal) -> Proposal:
        """A fit to samples of a kink cannot tell that a target is impossible, so step and look."""
        now, half_bands = basis.result.basis.inputs.stated, dict(proposal.half_bands)
        for name in proposal.free:
            wanted = max(half_bands[name], floored(now[name].half_band / _FITTED_REACH))
            allowed = self.freedom.range(name, proposal.shifts.get(name, 0))
            rungs = [min(wanted, allowed.ends[1])] if allowed.ladder is None else allowed.ladder
            half_bands[name] = float(max(each for each in rungs if each <= wanted))
        return self._proposal(half_bands, proposal.shifts, proposal.free, False)

    def _try(self, proposal: Proposal) -> Trial | None:
        """None if the model fails there, after which the half-bands are kept further in."""
        self.rounds += 1
        study = self.study.tolerance(proposal.dimensions)
        culprits = grown = self.freedom.grown(proposal.half_bands)
        try:
            evidence = self.confirmer.confirm(study, grown)
        except ModelError as error:
            if self.rounds == _MOST_ROUNDS and not self.best:
                raise ModelError(f"with the new tolerances, {error}") from None
            failure = str(error)
        else:
            self.evaluations += evidence.evaluations
            if not (failure := evidence.failure):
                return Trial(proposal, study, evidence)
            culprits = list(evidence.culprits) or grown
        self.freedom.retreat(proposal.half_bands, culprits)
        self.blockers = [f"no tolerances were found that the model can take: {failure}"]
        self.warnings = [f"some tolerances are kept tighter than the cheapest: {failure}"]
        return None

    def _blocked(self, basis: Evidence, proposal: Proposal) -> list[str]:
        tightest: Inputs = basis.expansion.inputs.with_dimensions(proposal.dimensions)
        reasons = {
            name: self.freedom.held.get(name, TIGHTEST if name in proposal.free else "held")
            for name in proposal.dimensions
        }
        floats = self.study.declaration.get("floats") or {}
        for name in list(tightest.sources)[len(tightest.varying) :]:
            reasons[name] = FLOAT if name in floats else CALLOUT
        travel = {}
        for each in self.freedom.varying:
            if each.name in self.room:  # shifts are rounded to a hundredth of the half-band
                left = np.abs(self.room[each.name] - proposal.shifts.get(each.name, 0))
                travel[each.name] = np.where(left > 0.01 * each.half_band, left, 0)
        return list(blockers(basis.expansion, self.demands, Obstacles(tightest, reasons, travel)))

    def _untrusted(self, basis: Evidence) -> list[str]:
        return [
            f"{name} cannot be confirmed, since its figures are not trusted: {each.warnings[0]}"
            for name in self.confirmer.targets
            if not (each := basis.result[name]).trusted
        ]

    def _missed(self, basis: Evidence, reserves: Array) -> list[str]:
        demand = self.demands[int(np.argmin(reserves))]
        return [
            f"after {self.rounds} rounds on the real model, "
            f"{basis.expansion.outputs[demand.output].characteristic} still misses "
            f"{demand.describe()} by {-reserves.min():.2g}σ; draw more samples, or bound the "
            "tolerances with `tightest` and `loosest`"
        ]


def _as_expected(found: Array, expected: Array | None) -> bool:
    """Whether the real model has so little new to say that another round would gain nothing."""
    if expected is None:
        return False
    return bool(np.all((np.abs(found - expected) < _AGREEMENT) | (np.minimum(found, expected) > 1)))


def _headroom(slack: Slack) -> float:
    """By how much all the free tolerances could grow together."""
    alike = LeastCost(slack, [], slack.present - 30, slack.present + 8).scaled_alike()
    return 1.0 if alike is None else float(np.exp(alike - slack.present).max(initial=1))


def _fitted(basis: Evidence) -> bool:
    return basis.sampled is not None and basis.expansion is basis.sampled.basis.expansion
