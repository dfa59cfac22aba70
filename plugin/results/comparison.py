"""Compares the results before and after a design change."""

import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from cqtol.analysis.errors import InputError
from cqtol.analysis.inputs import Inputs
from cqtol.results.callouts import callouts
from cqtol.results.changes import Changes, CharacteristicChange, FigureChange, InputChange
from cqtol.results.characteristic import CharacteristicResult
from cqtol.results.json_file import load_result
from cqtol.results.result import Result
from cqtol.wording import figure, limits_text, ppm

# Two machines' kernels give figures that differ by less than this share of σ.
_ROUNDING = 1e-4
# Rejects magnify that difference, and below a part in a billion they mean nothing.
_PPM_ROUNDING, _LEAST_PPM = 1e-3, 1e-3
_JUDGED = {"max_cpk_drop": "cpk", "max_ppm_rise": "ppm", "max_std_rise": "std"}


def compare(
    old: Result | str | Path,
    new: Result | str | Path,
    *,
    max_cpk_drop: float | None = None,
    max_ppm_rise: float | None = None,
    max_std_rise: float | None = None,
) -> Changes:
    """What changed between two results, or the files that they were saved in.

    `max_std_rise` is in percent. A sampled figure regresses only if its whole 95 % interval is
    beyond the threshold. Under any threshold it is also a regression if a characteristic is no
    longer checked: it is gone, has lost a limit, or is not trusted.
    """
    given = zip(_JUDGED, (max_cpk_drop, max_ppm_rise, max_std_rise), strict=True)
    thresholds = {key: value for key, value in given if value is not None}
    before, after = (each if isinstance(each, Result) else load_result(each) for each in (old, new))
    _check(before, after, thresholds)
    characteristics = {
        name: _characteristic(before.get(name), after.get(name)) for name in {**after, **before}
    }
    regressions: list[str] = []
    warnings = list(_run_warnings(before, after))
    for name, change in characteristics.items():
        lapses, both = list(_lapses(change)), name in before and name in after
        if both and "max_ppm_rise" not in thresholds:
            lapses += _new_failures(before[name], after[name])
        (regressions if thresholds else warnings).extend(f"{name}: {text}" for text in lapses)
        for certain, text in _excesses(change, thresholds):
            (regressions if certain else warnings).append(f"{name}: {text}")
        if both:
            warnings += [f"{name}: {text}" for text in _caveats(before[name], after[name])]
    was, now = (_inputs(each.basis.inputs) for each in (before, after))
    inputs = [InputChange(key[1], was.get(key), now.get(key)) for key in now | was]
    digests = {each.provenance.get("model_sha256") for each in (before, after)}
    return Changes(
        before,
        after,
        thresholds,
        tuple(each for each in inputs if each.old != each.new),
        len(digests) > 1,
        characteristics,
        tuple(regressions),
        tuple(warnings),
    )


def _check(old: Result, new: Result, thresholds: Mapping[str, float]) -> None:
    for key, value in thresholds.items():
        if not 0 <= value < math.inf:
            raise InputError(f"{key.replace('_', '-')} must be a number, 0 or more, not {value}")
    if old.units != new.units:
        raise InputError(
            f"the old result is in {old.units} and the new one in {new.units}; run both in one unit"
        )
    limited = any(each.limits.stated for each in old.values())
    if thresholds.keys() - {"max_std_rise"} and not limited:
        raise InputError(
            "no characteristic of the old result has limits, so there is no Cpk or ppm to "
            "compare; set a threshold on σ instead"
        )


def _inputs(inputs: Inputs) -> dict[tuple[str, str], str]:
    """Each input in words that change if, and only if, it does."""
    words = {}
    for each in inputs.dimensions:
        text = f"{each.nominal:.10g}{'°' * each.angular}"
        if each.law:
            plus, minus = (round(end - each.nominal, 12) + 0.0 for end in (each.upper, each.lower))
            text += f" ±{plus:.6g}" if plus == -minus else f" {plus:+.6g}/{minus:+.6g}"
            usual = each.law.describe() == "normal" and math.isclose(each.std, each.half_band / 3)
            text += f", {each.law.describe()}, σ {each.std:.5g}" * (not usual)
            if abs(each.mean - each.centre) > _ROUNDING * each.std:
                text += f", mean {figure(each.mean, each.std, 5)}"
        words["dimension", each.name] = text
    words |= {("zone", name): each.text for name, each in callouts(inputs).items()}
    for group in inputs.correlations:
        for pair in itertools.combinations(sorted(group.dimensions), 2):
            words["correlation", " with ".join(pair)] = f"correlation {group.coefficient:g}"
    return words


def _figures(each: CharacteristicResult) -> dict[str, float]:
    """A curve is judged by its lowest Cpk and its largest σ, wherever on the travel they are."""
    stations = each.curve.stations if each.curve else (each,)
    found = {"nominal": each.nominal, "mean": each.mean, "std": max(s.std for s in stations)}
    if cpks := [
        cpk for s in stations if (cpk := each.specification.cpk(s.mean, s.std)) is not None
    ]:
        found["cpk"] = min(cpks)
    return found | {"ppm": each.ppm}


def _doubt(each: CharacteristicResult, key: str) -> tuple[float, float]:
    """How far below and above a figure its interval reaches."""
    if key not in each.intervals:
        return 0.0, 0.0
    (low, high), value = each.intervals[key], getattr(each, key)
    return max(value - low, 0.0), max(high - value, 0.0)


def _figure_changes(
    old: CharacteristicResult, new: CharacteristicResult
) -> dict[str, FigureChange]:
    """The intervals combine as in Newcombe (1998), which suits the lopsided ones of rates."""
    before, after = _figures(old), _figures(new)
    if not (old.limits.stated and new.limits.stated) and not (old.ppm_failed or new.ppm_failed):
        del before["ppm"]
    changes = {}
    for key in (key for key in before if key in after):
        change = after[key] - before[key]
        (old_below, old_above), (new_below, new_above) = _doubt(old, key), _doubt(new, key)
        low, high = (
            change - math.hypot(new_below, old_above),
            change + math.hypot(new_above, old_below),
        )
        rounding = {
            "cpk": _ROUNDING * max(abs(before[key]), 1),
            "ppm": max(_PPM_ROUNDING * before[key], _LEAST_PPM),
        }.get(key, _ROUNDING * before["std"] + 1e-12 * abs(before[key]))
        significant = low > rounding or high < -rounding
        changes[key] = FigureChange(before[key], after[key], (low, high), significant)
    return changes


def _characteristic(
    old: CharacteristicResult | None, new: CharacteristicResult | None
) -> CharacteristicChange:
    limits = old.limits if old else None, new.limits if new else None
    trusted = old.trusted if old else None, new.trusted if new else None
    if old is None or new is None:
        return CharacteristicChange("removed" if old else "added", limits, trusted)
    figures = _figure_changes(old, new)
    moved = {key: each.new - each.old for key, each in figures.items() if each.significant}
    if harms := [
        -moved[key] if key == "cpk" else moved[key] for key in ("ppm", "cpk") if key in moved
    ]:
        status = "worse" if harms[0] > 0 else "better"
    elif "std" in moved and not new.limits.stated:
        status = "worse" if moved["std"] > 0 else "better"
    else:
        status = "changed" if moved or len(set(limits)) > 1 or len(set(trusted)) > 1 else "same"
    if status == "better" and (old.limits != new.limits or not new.trusted):
        status = "changed"
    return CharacteristicChange(status, limits, trusted, figures)


def _lapses(change: CharacteristicChange) -> Iterator[str]:
    """The ways in which the new result no longer checks what the old one did."""
    (old, new), (was_trusted, trusted) = change.limits, change.trusted
    if new is None:
        yield "it is no longer analysed"
    elif old is not None:
        for side, before, after in zip(("lower", "upper"), old, new, strict=True):
            if before is not None and after is None:
                yield f"it has lost its {side} limit"
    if trusted is False:
        yield f"its figures are {'no longer' if was_trusted else 'not'} trusted"


def _excesses(
    change: CharacteristicChange, thresholds: Mapping[str, float]
) -> Iterator[tuple[bool, str]]:
    """Each threshold that a figure is beyond, and whether that is certain."""
    for option, allowed in thresholds.items():
        key = _JUDGED[option]
        if (each := change.figures.get(key)) is None:
            continue
        harm, least = each.new - each.old, each.interval[0]
        if key == "cpk":
            harm, least = -harm, -each.interval[1]
            text = f"Cpk fell from {each.old:.3f} to {each.new:.3f}, by more than {allowed:g}"
        elif key == "ppm":
            rise = f"from {ppm(each.old)} to {ppm(each.new)} ppm"
            text = f"rejects rose {rise}, by more than {allowed:g}"
        else:
            text = f"σ grew from {each.old:.4g} to {each.new:.4g}, by more than {allowed:g} %"
            allowed = allowed * each.old / 100
        if least > allowed * (1 + 1e-9) and each.significant:
            yield True, text
        elif least < harm > allowed:
            yield False, f"{text}, but that may be chance; draw more samples"


def _new_failures(old: CharacteristicResult, new: CharacteristicResult) -> Iterator[str]:
    """Assemblies that jam drop out of σ and Cpk, and may even improve them."""
    if new.intervals.get("ppm_failed", (0, 0))[0] > old.intervals.get("ppm_failed", (0, 0))[1]:
        yield f"{ppm(new.ppm_failed)} ppm fail to assemble, against {ppm(old.ppm_failed)} before"


def _caveats(old: CharacteristicResult, new: CharacteristicResult) -> Iterator[str]:
    if old.description != new.description:
        yield f"it was {old.description}, and is now {new.description}"
    if old.limits != new.limits and old.limits.stated and new.limits.stated:
        yield (
            f"its limits were {limits_text(old.limits)} and are now {limits_text(new.limits)}; "
            "each result is judged by its own"
        )
    if not old.trusted:
        yield "its old figures were not trusted"


def _run_warnings(old: Result, new: Result) -> Iterator[str]:
    if old.method != new.method:
        yield f"the method was {old.method} and is now {new.method}, which alone moves figures"
    for side, result in (("old", old), ("new", new)):
        if result.provenance.get("what_if"):
            yield f"the {side} result is a what-if estimate, and not a run of the model"
