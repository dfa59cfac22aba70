"""Whether a result meets a stated Cpk or reject rate."""

import math
from collections.abc import Iterable

from cqtol.analysis.errors import InputError
from cqtol.analysis.estimate import Limits
from cqtol.results.characteristic import CharacteristicResult
from cqtol.results.result import Result
from cqtol.wording import ppm

_UNTRUSTED = "its figures are not trusted, so they cannot show the requirement met"
_ROUNDING = 1e-9


def check_requirements(
    limits: Iterable[Limits], min_cpk: float | None, max_ppm: float | None
) -> None:
    """Refuse a requirement that nothing could miss."""
    if min_cpk is not None and not math.isfinite(min_cpk):
        raise InputError(f"the least Cpk must be a number, not {min_cpk}")
    if max_ppm is not None and not 0 <= max_ppm < math.inf:
        raise InputError(f"the most ppm must be a number, 0 or more, not {max_ppm}")
    if (min_cpk is not None or max_ppm is not None) and not any(each.stated for each in limits):
        raise InputError("no characteristic has limits, so there is no Cpk or ppm to require")


def shortfalls(result: Result, min_cpk: float | None, max_ppm: float | None) -> list[str]:
    check_requirements((each.limits for each in result.values()), min_cpk, max_ppm)
    if min_cpk is None and max_ppm is None:
        return []
    if min_cpk is not None and not any(each.specification.stated for each in result.values()):
        raise InputError(
            "every limit lies at a bound that its measure cannot pass, so there is no Cpk to "
            "require. For a clearance that is negative where parts interfere, measure a gap"
        )
    return [
        f"{name}: {reason}"
        for name, each in result.items()
        if each.limits.stated or each.ppm_failed
        for reason in _missed(each, min_cpk, max_ppm)
    ]


def _missed(each: CharacteristicResult, min_cpk: float | None, max_ppm: float | None) -> list[str]:
    if each.withheld:
        return [_UNTRUSTED]
    reasons = [] if min_cpk is None else list(filter(None, [_misses_cpk(each, min_cpk)]))
    if max_ppm is not None and each.ppm > max_ppm:
        reasons.append(f"{ppm(each.ppm)} ppm is above {max_ppm:g}")
    elif max_ppm is not None and (high := each.intervals.get("ppm", (0, 0))[1]) > max_ppm:
        reasons.append(f"its samples cannot rule out {ppm(high)} ppm, which is above {max_ppm:g}")
    if not reasons and not each.trusted:
        reasons.append(_UNTRUSTED)
    return reasons


def _misses_cpk(each: CharacteristicResult, least: float) -> str:
    """A Cpk is met only if the rejects are as few as a normal distribution's would be at it."""
    limits, stations = each.specification, each.curve.stations if each.curve else [each]
    cpk = min(_cpk(limits, station.mean, station.std) for station in stations)
    if cpk < least - _ROUNDING:
        return f"Cpk {cpk:.3f} is below {least:g}"
    if each.ppm_failed:
        return f"{ppm(each.ppm_failed)} ppm fail to assemble, which no Cpk shows"
    if hidden := hidden_rejects(each, least):
        return hidden
    if (low := each.intervals.get("cpk", (cpk, cpk))[0]) < least - _ROUNDING:
        return f"its samples cannot rule out a Cpk of {low:.3f}, which is below {least:g}"
    unseen = each.intervals.get("ppm", (0, 0))[1] > _promised(limits, least) and not each.is_normal
    if unseen and each.cpk_percentile is not None and each.cpk_percentile < least:
        return f"it is not normal, and by percentiles its Cpk is {each.cpk_percentile:.3f}"
    return ""


def hidden_rejects(each: CharacteristicResult, cpk: float) -> str:
    """In words, if there are more than a normal distribution has at this Cpk."""
    promised = _promised(each.specification, cpk)
    if each.cpk is None or each.ppm <= promised * (1 + 1e-4):
        return ""
    return (
        f"Cpk {each.cpk:.3f} hides {ppm(each.ppm)} ppm of rejects, where {cpk:g} promises at most "
        f"{ppm(promised)}"
    )


def _promised(limits: Limits, cpk: float) -> float:
    return 1e6 * sum(end is not None for end in limits) * math.erfc(3 * cpk / math.sqrt(2)) / 2


def _cpk(limits: Limits, mean: float, std: float) -> float:
    cpk = limits.cpk(mean, std)
    return cpk if cpk is not None else math.inf if limits.margin(mean) >= 0 else -math.inf
