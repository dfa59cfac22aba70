"""The page of an inspection: what a gauge's error lets through, and what it throws away."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple

import numpy as np

from cqtol.analysis.decisions.risk import Outcomes
from cqtol.analysis.estimate import Limits
from cqtol.decisions.inspection_result import Inspection
from cqtol.report.chart import Axis, Chart, Ink, Line, Points, Rule
from cqtol.report.charts import limit_rules
from cqtol.report.pages.page import (
    Beside,
    Block,
    Cell,
    Entry,
    Facts,
    Page,
    Remark,
    Section,
    Table,
    TerminalOnly,
    page_of,
)
from cqtol.report.words import cautions, fine_percent, minus, number, odds, portion
from cqtol.wording import limits_text

_PARTS_DRAWN, _PARTS_PRINTED = 1500, 8
# In the order of the fields of `Outcomes`: whether the part is good, and whether it is accepted.
_OUTCOMES: dict[tuple[bool, bool], tuple[str, str, Ink]] = {
    (True, True): ("Good, accepted", "", "soft"),
    (False, True): ("Bad, accepted", "the consumer's risk", "bad"),
    (False, False): ("Bad, rejected", "", "grey"),
    (True, False): ("Good, rejected", "the producer's risk", "accent"),
}


@page_of.register
def inspection_page(inspection: Inspection) -> Page:
    lead = Beside(_outcomes(inspection), _scatter(inspection), 0.5)
    lower: list[Block] = [Beside(*_risk_charts(inspection), 0.5), _other_gauges(inspection)]
    if inspection.guard_band:
        lower.insert(0, Facts(list(_remedies(inspection)), "To meet the targets"))
    sections = [
        Section("", [lead, _first_parts(inspection)]),
        Section("What would lower the risks", lower),
        Section("To reproduce this", [Facts(list(_inputs(inspection)))]),
    ]
    remarks = [Remark(f"{text[0].upper()}{text[1:]}.", "bad") for text in inspection.blockers]
    remarks += cautions(inspection.warnings)
    limits = minus(limits_text(inspection.limits))
    subtitle = f"{inspection.name}, {limits} · lengths in {inspection.units}"
    return Page("Inspection", inspection.title, subtitle, _verdict(inspection), sections, remarks)


def _verdict(inspection: Inspection) -> Remark:
    text = (
        f"Of all parts, {portion(inspection.consumer_risk)} are bad but accepted, and "
        f"{portion(inspection.producer_risk)} are good but rejected."
    )
    targets = inspection.max_consumer_risk, inspection.max_producer_risk
    if targets == (None, None):
        return Remark(text)
    risks = inspection.consumer_risk, inspection.producer_risk
    if all(most is None or risk <= most for risk, most in zip(risks, targets, strict=True)):
        return Remark(f"{text} That is on target.", "good")
    if inspection.blockers:
        return Remark(f"{text} No guard band meets the targets.", "bad")
    return Remark(f"{text} That is off target, until a guard band is set.", "warn")


def _share(share: float) -> str:
    return f"{100 * share:.4f} %" if share >= 1e-4 else portion(share)


def _outcomes(inspection: Inspection) -> Table:
    columns = astuple(inspection.outcomes), astuple(inspection.simulated)
    rows: list[list[Entry]] = [
        [
            Cell(label, risk, style="strong" if risk else ""),
            Cell(_share(exact), odds(1e6 * exact) if risk else "", style="large" if risk else ""),
            Cell(fine_percent(counted), unit=f"±{100 * (high - low) / 2:.2g}"),
        ]
        for (label, risk, _), exact, counted, (low, high) in zip(
            _OUTCOMES.values(), *columns, inspection.intervals.values(), strict=True
        )
    ]
    note = "Each is a share of all the parts that are made. The simulation checks the quadrature."
    return Table(["Outcome", "By quadrature", "Simulated (95 %)"], rows, "lrr", "Outcomes", note)


def _first_parts(inspection: Inspection) -> TerminalOnly:
    rows = [
        [
            str(part.part),
            _OUTCOMES[part.good, part.accepted][0],
            *(number(x, inspection.process.std) for x in (part.true, part.error, part.measured)),
        ]
        for part in inspection.parts(_PARTS_PRINTED)
    ]
    return TerminalOnly(Table(["Part", "Outcome", "True", "Error", "Measured"], rows, "llrrr"))


def _other_gauges(inspection: Inspection) -> TerminalOnly:
    gauge = inspection.gauge
    rows = [
        [
            f"{point.uncertainty:.4g}{' ◀' * math.isclose(point.uncertainty, gauge.uncertainty)}",
            _share(point.outcomes.consumer_risk),
            _share(point.outcomes.producer_risk),
        ]
        for point in (inspection.curve[index] for index in (1, 4, 10, 20, 30, 40))
    ]
    headers = [f"Error {'±' if gauge.uniform else 'σ'}", "Consumer's risk", "Producer's risk"]
    return TerminalOnly(Table(headers, rows, "lrr"))


def _scatter(inspection: Inspection) -> Chart:
    true, measured = (
        inspection.true_values[:_PARTS_DRAWN],
        inspection.measured_values[:_PARTS_DRAWN],
    )
    good, accepted = inspection.inspector.verdicts(true, measured)
    marks = []
    for (is_good, is_accepted), (label, risk, ink) in _OUTCOMES.items():
        chosen = (good == is_good) & (accepted == is_accepted)
        marks.append(
            Points(true[chosen], measured[chosen], label.lower(), ink, size=4 if risk else 3)
        )
    gates = tuple(
        Rule("y", end, f"accept {side} {minus(f'{end:.8g}')}", "dark", left=side == "up to")
        for side, end in zip(("from", "up to"), inspection.accept, strict=True)
        if end is not None
    )
    axes = Axis(f"true {inspection.name}"), Axis("measured")
    rules = limit_rules(inspection.limits) + gates
    return Chart("parts", f"{len(true):,} simulated parts", *axes, tuple(marks), rules, height=300)


def _risks(x: Sequence[float], outcomes: Sequence[Outcomes]) -> tuple[Line, Line]:
    consumer, producer = 100 * np.array([(o.consumer_risk, o.producer_risk) for o in outcomes]).T
    return Line(x, consumer, "consumer's risk", "bad"), Line(
        x, producer, "producer's risk", "accent"
    )


def _risk_charts(inspection: Inspection) -> tuple[Chart, Chart]:
    gauge, curve, bands = inspection.gauge, inspection.curve, inspection.guard_curve
    share = Axis("share of all parts (%)")
    error = Axis(f"error of a reading ({'±' if gauge.uniform else 'σ'})")
    by_error = _risks([each.uncertainty for each in curve], [each.outcomes for each in curve])
    own = (Rule("x", gauge.uncertainty, "this gauge", "dark"),)
    by_band = _risks([each.width for each in bands], [each.outcomes for each in bands])
    band = inspection.guard_band
    shifted = minus(f"shifted {bands[0].shift:+.3g}, then ") * bool(bands[0].shift)
    chosen = (Rule("x", band.width, "for the target", "dark"),) if band else ()
    return (
        Chart("gauge", "With another gauge", error, share, by_error, own),
        Chart(
            "guard-band",
            "With a guard band",
            Axis(f"acceptance limits {shifted}moved inwards by"),
            share,
            by_band,
            chosen,
        ),
    )


def _left(outcomes: Outcomes) -> str:
    return (
        f"consumer's risk {_share(outcomes.consumer_risk)}, "
        f"producer's risk {_share(outcomes.producer_risk)}"
    )


def _remedies(inspection: Inspection) -> Iterator[tuple[str, str | Cell]]:
    targets = {"consumer": inspection.max_consumer_risk, "producer": inspection.max_producer_risk}
    yield (
        "Targets",
        ", ".join(f"{who}'s risk at most {portion(most)}" for who, most in targets.items() if most),
    )
    band, largest = inspection.guard_band, inspection.largest_uncertainty
    if band and (band.width or band.shift):
        accept = Limits(*(None if end is None else float(f"{end:.7g}") for end in band.accept))
        shifted = f", after a shift of {band.shift:+.4g}" * bool(band.shift)
        text = minus(f"{band.width:.4g}{shifted}: accept {limits_text(accept)}")
        yield "Guard band", Cell(text, _left(band.outcomes), style="strong")
    else:
        yield "Guard band", "none is needed"
    if largest is None or math.isinf(largest.uncertainty):
        none = "none will do, with this bias and these acceptance limits"
        yield "Or another gauge", "any will do" if largest else none
    else:
        text = f"an error of at most {largest.uncertainty:.4g}"
        yield "Or another gauge", Cell(text, _left(largest.outcomes), style="strong")


def _inputs(inspection: Inspection) -> Iterator[tuple[str, str]]:
    process, gauge = inspection.process, inspection.gauge
    spread = f"mean {number(process.mean, process.std, 4)}, σ {number(process.std, digits=4)}"
    yield "Process", f"{spread} ({inspection.origin})"
    yield "Limits", minus(limits_text(inspection.limits))
    yield "Accepted", minus(limits_text(inspection.accept))
    whole = f"; σ {number(gauge.std, digits=4)} in all" * (gauge.std != gauge.uncertainty)
    yield "Measurement error", gauge.describe() + whole
    yield "Simulation", f"{len(inspection.true_values):,} parts, seed {inspection.seed}"
