"""Says what stands between the tightest tolerances and a target."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from cqtol.analysis.arrays import Array
from cqtol.analysis.decisions.allocate import estimates_for
from cqtol.analysis.decisions.targets import ROUNDING, Aim, Demand
from cqtol.analysis.estimate import Estimate
from cqtol.analysis.expansion.expansion import Expansion
from cqtol.analysis.inputs import Inputs
from cqtol.decisions.freedom import DISCRETE, FIXED, MEASURED, TIGHTEST
from cqtol.wording import ppm

CALLOUT, FLOAT = "a callout", "a float"

_MOST_NAMED = 6
_REMEDIES = {
    FIXED: "free {}",
    TIGHTEST: "allow a tighter {}",
    MEASURED: "improve the process of {}",
    DISCRETE: "narrow the law of {}",
    CALLOUT: "tighten the callout {}",
    FLOAT: "lessen the clearance in which {} floats",
}


@dataclass(frozen=True)
class Obstacles:
    """The `tightest` inputs allowed, and the `reasons` why each source is no tighter.

    `travel` is how much further each nominal that may move could go down, and up.
    """

    tightest: Inputs
    reasons: Mapping[str, str]
    travel: Mapping[str, Array]


def blockers(
    expansion: Expansion, demands: Sequence[Demand], obstacles: Obstacles
) -> Iterator[str]:
    """One sentence for each aim that is missed."""
    tightest = obstacles.tightest
    worst: dict[tuple[str, Aim], tuple[float, Demand, Estimate]] = {}
    for demand, each in zip(demands, estimates_for(expansion, tightest, demands), strict=True):
        reserve = demand.reserve(each.mean, each.std, _rejects(each), each.worst_case)
        key = expansion.outputs[demand.output].characteristic, demand.aim
        if key not in worst or reserve < worst[key][0]:
            worst[key] = reserve, demand, each
    missed = [found for found in worst.values() if found[0] < -ROUNDING]
    for _, demand, estimate in missed or [min(worst.values(), key=lambda found: found[0])]:
        output = expansion.outputs[demand.output]
        where = "" if output.station is None else f" at {output.station:g}"
        yield (
            f"{output.characteristic}{where} cannot reach {demand.describe()}: "
            f"{_cause(demand, estimate, obstacles)}"
        )


def _rejects(estimate: Estimate) -> float:
    return estimate.refined.ppm_below + estimate.refined.ppm_above


def _out_of_travel(demand: Demand, estimate: Estimate, obstacles: Obstacles) -> str:
    """Which nominals can go no further in the direction that would help, as a sentence."""
    outwards, _ = min(demand.sides, key=lambda side: side[0] * (side[1] - estimate.mean))
    inputs = obstacles.tightest
    slopes = {n: estimate.sensitivities[inputs.columns_of(n)].sum() for n in obstacles.travel}
    stuck = [
        f"{each.name} ran out of travel at {each.nominal:.6g}"
        for each in inputs.stated.values()
        if each.name in obstacles.travel
        and slopes[each.name]
        and not obstacles.travel[each.name][int(outwards * slopes[each.name] < 0)]
    ]
    rule = "since a size keeps its sign and moves only so far"
    return f"In re-centring, {', '.join(stuck[:_MOST_NAMED])}, {rule}. " if stuck else ""


def _advice(remedies: Sequence[str]) -> str:
    text = ", or ".join(filter(None, (", ".join(remedies[:-1]), remedies[-1])))
    return text[0].upper() + text[1:]


def _cause(demand: Demand, estimate: Estimate, obstacles: Obstacles) -> str:
    limits, mean, reasons = demand.limits, estimate.mean, obstacles.reasons
    low, high = limits
    lopsided = low is None or high is None or limits.margin(mean) < 0.45 * (high - low)
    stuck = _out_of_travel(demand, estimate, obstacles) * lopsided
    moves = ["move other nominals" if obstacles.travel else "re-centre the nominals"] * lopsided
    if limits.margin(mean) <= 1e-3 * estimate.std + 1e-12 * abs(mean):
        return (
            f"its mean, {mean:.6g}, is not inside its limits, which no tolerance can mend. "
            f"{stuck}{_advice([*moves, 'change the limits'])}"
        )
    if demand.aim is Aim.WORST_CASE:
        best = "{:.6g} to {:.6g}".format(*estimate.worst_case)
    elif demand.aim is Aim.CPK:
        best = f"Cpk {limits.cpk(mean, estimate.std) or 0:.4g}"
    else:
        best = f"{ppm(_rejects(estimate))} ppm"
    inputs, shares = obstacles.tightest, dict[str, float]()
    stated = {each.name: each.stated_name for each in inputs.varying}
    for name, share in estimate.contributions.items():
        shares[stated.get(name, name)] = shares.get(stated.get(name, name), 0.0) + share
    ranked = sorted(shares.items(), key=lambda item: -item[1])[:_MOST_NAMED]
    ranked = [(name, share) for name, share in ranked if share >= 0.5]
    half_bands = {each.stated_name: f"±{each.half_band:.4g}, " for each in inputs.varying}
    named = ", ".join(
        f"{name} ({half_bands.get(name, '')}{reasons[name]}; {share:.0f} %)"
        for name, share in ranked
    )
    remedies = [
        remedy.format(" or ".join(names))
        for reason, remedy in _REMEDIES.items()
        if (names := [name for name, _ in ranked if reasons[name] == reason])
    ]
    advice = _advice([*remedies, *moves, "widen the limits"])
    return f"the best is {best}, and that variance comes from {named}. {stuck}{advice}"
