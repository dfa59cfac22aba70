"""A characteristic's verdict in plain words, and what would improve it."""

from collections.abc import Mapping
from dataclasses import replace

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import CqtolError
from cqtol.report.pages.page import Cell
from cqtol.report.words import index, number, odds, rate, unit_symbol, with_unit
from cqtol.results.callouts import callouts
from cqtol.results.characteristic import CharacteristicResult
from cqtol.results.result import Result

# The usual grades of Cpk, and the rejects that a centred normal law has at each, rounded up.
_CAPABLE_CPK, _CAPABLE_PPM = 1.33, 100
_MARGINAL_CPK, _MARGINAL_PPM = 1.0, 3000
_ROUNDING = 0.005
_WORTH_CENTRING = 0.1

GRADES = (
    f"Capable: Cpk from {_CAPABLE_CPK} and rejects within {_CAPABLE_PPM} ppm. Not capable: rejects "
    f"above {_MARGINAL_PPM:,} ppm, or Cpk below {_MARGINAL_CPK:g} with rejects above "
    f"{_CAPABLE_PPM} ppm. Marginal: in between."
)


def grade(each: CharacteristicResult) -> Cell:
    """Cpk alone would pass a long tail or assemblies that jam, so the rejects count as well."""
    if not each.trusted:
        return Cell("Not trusted", tone="bad", style="badge")
    if not each.specification.stated and not each.ppm_failed:
        return Cell("No limits", tone="muted", style="badge")
    cpk = float("inf") if each.cpk is None else each.cpk + _ROUNDING
    if cpk >= _CAPABLE_CPK and each.ppm <= _CAPABLE_PPM:
        return Cell("Capable", tone="good", style="badge")
    most_rejects = each.intervals.get("ppm", (0.0, each.ppm))[1]
    if (cpk >= _MARGINAL_CPK and each.ppm <= _MARGINAL_PPM) or most_rejects <= _CAPABLE_PPM:
        return Cell("Marginal", tone="warn", style="badge")
    return Cell("Not capable", tone="bad", style="badge")


def tail_ppm(parts_per_million: float, each: CharacteristicResult) -> float:
    """A tail too thin to compute is not thereby empty."""
    computed = each.std and not each.histogram
    return max(parts_per_million, 1e-9) if computed else parts_per_million


def capability_index(each: CharacteristicResult) -> Cell:
    if each.cpk is None or each.withheld:
        return Cell("–", tone="muted")
    shaped = None if each.is_normal else each.cpk_percentile
    note = "" if shaped is None else f"{index(shaped)} by percentiles"
    return Cell(index(each.cpk), note, tone="" if each.trusted else "muted", style="large")


def rejects(each: CharacteristicResult) -> Cell:
    if each.withheld or (not each.limits.stated and not each.ppm_failed):
        return Cell("–", tone="muted")
    low, high = each.intervals.get("ppm", (each.ppm, each.ppm))
    if each.ppm == 0 < high:
        return Cell("none seen", f"95 %: under {rate(high)}", style="large")
    note = odds(each.ppm) if high - low <= 0.2 * each.ppm else f"95 %: {rate(low)} to {rate(high)}"
    return Cell(rate(tail_ppm(each.ppm, each)), note, "" if each.trusted else "muted", "large")


def ranked(each: CharacteristicResult) -> list[tuple[str, float]]:
    """The sources of variation that have a share of its variance, largest first."""
    shares = (item for item in each.contributions.items() if abs(item[1]) > 1e-9)
    return sorted(shares, key=lambda item: -item[1])


def advice(result: Result, name: str, quick: bool = False) -> Cell:
    """What to tighten first and what that buys, and under it whether centring would help.

    If it is to be `quick`, a gain that would have to be sampled is left out.
    """
    each, dimensions = result[name], result.dimensions
    if not each.trusted:
        return Cell("Do not decide on these figures; see the warning.")
    if not ranked(each):
        return Cell("Nothing moves it." if not each.std else "No contributors are known.")
    if (margin := each.specification.margin(each.mean)) < 0:
        amount = with_unit(number(-margin, each.std, 2), unit_symbol(each.unit, result.units))
        text = f"Its mean is {amount} out of spec, which no tolerance mends. Change a nominal."
        return Cell(text, _centring(result, each))
    bought = {key for key, dimension in dimensions.items() if dimension.fixed}
    free = [(key, share) for key, share in ranked(each) if key not in bought and share >= 0.5]
    if not free:
        return Cell("Its variation comes from bought-in dimensions.", _centring(result, each))
    source, share = free[0]
    if grade(each).tone in ("good", "muted"):
        text = f"The most to gain is in {source} ({share:.0f} % of the variance)."
    else:
        text = f"Tighten {source} first ({share:.0f} % of the variance)."
    if not (quick and each.histogram):
        text += _gain(result, each, source)
    return Cell(text, _centring(result, each))


def _gain(result: Result, each: CharacteristicResult, source: str) -> str:
    """What halving a dimension's or a callout's tolerance would give, if that can be told."""
    change: Dimension | float
    if dimension := result.dimensions.get(source):
        change = dimension.with_half_band(dimension.half_band / 2)
        band = with_unit(f"±{change.half_band:.4g}", "°" if dimension.angular else result.units)
    elif tolerance := callouts(result.basis.inputs)[source].tolerance:
        change, band = tolerance / 2, f"{tolerance / 2:.4g} {result.units}"
    else:
        return ""
    halved = _changed(result, each, {source: change})
    if halved is None or halved.std > each.std:
        return ""
    start = f" Halving its tolerance, to {band}, gives"
    if halved.cpk is None:
        symbol = unit_symbol(each.unit, result.units)
        return f"{start} σ {with_unit(number(halved.std, each.std), symbol)}."
    return f"{start} Cpk {index(halved.cpk)}" + (
        f" and rejects of {rate(halved.ppm)}." if each.ppm else "."
    )


def _changed(
    result: Result, each: CharacteristicResult, change: Mapping[str, Dimension | float]
) -> CharacteristicResult | None:
    """By `what_if`, on this characteristic alone. None if that cannot be trusted."""
    expansion = result.basis.expansion
    if expansion is None:
        return None
    own = tuple(output for output in expansion.outputs if output.characteristic == each.name)
    basis = replace(result.basis, expansion=replace(expansion, outputs=own))
    alone = replace(result, characteristics={each.name: each}, basis=basis)
    try:
        changed = alone.what_if(change)
    except CqtolError:
        return None
    return changed[each.name] if changed.trusted else None


def _centring(result: Result, each: CharacteristicResult) -> str:
    low, high = each.limits
    if each.curve or low is None or high is None or each.cp is None or each.cpk is None:
        return ""
    if each.cp - each.cpk < _WORTH_CENTRING or grade(each).tone == "good":
        return ""
    off = each.mean - (low + high) / 2
    amount = with_unit(number(abs(off), each.std, 2), unit_symbol(each.unit, result.units))
    return (
        f"The mean is {amount} {'above' if off > 0 else 'below'} the middle of the limits: "
        f"centring it alone gives Cpk {index(each.cp)}."
    )
