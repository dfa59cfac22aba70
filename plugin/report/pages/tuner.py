"""The part of the page in which the reader tries other tolerances."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cqtol.analysis.expansion.view import View
from cqtol.analysis.inputs import Inputs
from cqtol.report.pages.page import Remark, Section, Widget
from cqtol.report.pages.tuner_model import NoEstimateError, PageModel, upper_entries
from cqtol.report.words import minus, unit_symbol
from cqtol.results.callouts import callouts
from cqtol.results.characteristic import CharacteristicResult
from cqtol.results.result import Result
from cqtol.wording import tolerance_text

_TITLE = "Try other tolerances"
# A kink is at least 12σ from a smooth characteristic, so this leaves it 4σ away.
_MOST_LOOSENING = 3


def tuner_section(result: Result) -> Section | None:
    expansion, inputs = result.basis.expansion, result.basis.inputs
    if expansion is None or not inputs.size or not np.isfinite(inputs.shapes).all():
        return None
    model = PageModel(View(expansion, inputs))
    characteristics = [_characteristic(result, model, each) for each in result.values()]
    if all(each["reason"] for each in characteristics):
        reasons = (f"{c['name']} cannot be estimated here: {c['reason']}." for c in characteristics)
        return Section(_TITLE, [Remark(reason, "muted") for reason in reasons], anchor="try")
    sampled = any(s["combination"] for each in characteristics for s in each["stations"])
    data = {
        "samples": model.packed_samples() if sampled else None,
        "sources": list(_sources(result)),
        "variables": _variables(inputs),
        "correlation": upper_entries(inputs.correlation),
        "characteristics": characteristics,
        "mostLoosening": _MOST_LOOSENING,
    }
    note = "An estimate from the analysis's own quadratic model. Nothing is rebuilt."
    return Section(
        _TITLE, [Widget("tuner", ("sample", "estimate", "tuner"), data)], note, anchor="try"
    )


def _sources(result: Result) -> Iterator[dict[str, Any]]:
    """`size` is what the reader can change: a dimension's half-band, or a zone's width."""
    inputs = result.basis.inputs
    zones = callouts(inputs)
    widened = {dimension: name for name, zone in zones.items() for dimension in zone.follows}
    for each in inputs.varying:
        yield {
            "name": each.name,
            "tolerance": minus(tolerance_text(each)),
            "size": None if each.name in widened else each.half_band,
            "offset": each.centre - each.nominal,
            "unit": "°" if each.angular else result.units,
            "fixed": each.fixed,
            "held": f"it also widens {widened[each.name]}" if each.name in widened else "",
        }
    for name, zone in zones.items():
        yield {
            "name": name,
            "tolerance": zone.text,
            "size": zone.tolerance if zone.scales else None,
            "offset": None,
            "unit": result.units,
            "fixed": False,
            "held": "" if zone.scales else "its width follows other tolerances",
        }


def _variables(inputs: Inputs) -> list[dict[str, float]]:
    """`drift` is how many σ a mean lies from the middle of its band, about which a law scales."""
    drifts = [(each.mean - each.centre) / each.std for each in inputs.varying]
    drifts += [0.0] * (inputs.size - len(drifts))
    owners = [
        k for k, own in enumerate(inputs.sources.values()) for _ in range(own.start, own.stop)
    ]
    keys = "source", "drift", "skewness", "kurtosis"
    rows = zip(owners, drifts, *inputs.shapes.tolist(), strict=True)
    return [dict(zip(keys, row, strict=True)) for row in rows]


def _characteristic(result: Result, model: PageModel, each: CharacteristicResult) -> dict[str, Any]:
    data = {
        "name": each.name,
        "unit": unit_symbol(each.unit, result.units),
        "limits": list(each.specification),
        "drive": each.curve and each.curve.drive,
        "std": each.std,
        "cpk": each.cpk,
        "shares": [each.contributions.get(name, 0.0) for name in result.basis.inputs.sources],
    }
    try:
        return data | {
            "stations": model.stations(each, result.basis.doubts(each.name)),
            "reason": "",
        }
    except NoEstimateError as reason:
        return data | {"stations": [], "reason": str(reason)}
