"""The pages of the hole-pattern calculator: a sampled pattern, surfaces, and their prediction."""

from collections.abc import Iterator

import numpy as np

from cqtol.analysis.patterns.growth import Exponential
from cqtol.analysis.patterns.growth import Line as Linear
from cqtol.analysis.patterns.layouts import BoltCircle
from cqtol.analysis.patterns.process import Joint, SizeAndPosition
from cqtol.analysis.patterns.rates import Rate
from cqtol.analysis.patterns.surfaces import RATIOS, TERMS, CrossValidation
from cqtol.patterns.calculator import PatternResult
from cqtol.patterns.surfaces import PatternPrediction, PatternSurfaces
from cqtol.report.chart import Axis, Chart, Line, Mark, Points, Rule
from cqtol.report.charts import holes_chart
from cqtol.report.pages.page import (
    Beside,
    Block,
    Cell,
    Facts,
    Page,
    Remark,
    Section,
    Table,
    page_of,
)
from cqtol.report.words import cautions, counted, minus, odds, portion
from cqtol.wording import figure

_BLAMED_SHOWN = 4
# Blame is called even unless one hole has this many times the share of another.
_UNEVEN = 1.3


@page_of.register
def pattern_page(result: PatternResult) -> Page:
    blame = [hole.blame for hole in result.holes if hole.blame is not None] or None
    note = "Each hole's share of the blame for the rejects." if blame else ""
    holes = holes_chart([(hole.x, hole.y) for hole in result.holes], blame, result.units, note)
    sections = [Section("", [Beside(Facts(list(_figures(result)), "Figures"), holes, 0.5)])]
    if any(rate.rejects for rate in result.curve):
        sections.append(Section("With more or fewer holes", list(_growth(result))))
    title = f"{counted(len(result.holes), 'hole')} {result.layout.describe()}"
    sampling = f"{result.samples:,} assemblies, seed {result.seed}"
    inputs = [("Layout", title), ("Parts", _joint(result.joint)), ("Sampling", sampling)]
    sections.append(Section("To reproduce this", [Facts(inputs)]))
    heading = "Hole pattern", title, f"lengths in {result.units}"
    return Page(*heading, _verdict(result), sections, cautions(result.warnings))


def _verdict(result: PatternResult) -> Remark:
    share, always = result.reject_rate, result.worst_case >= 0
    promise = " Parts that are in tolerance always fit." * always
    if not share:
        most = portion(result.interval[1])
        return Remark(
            f"Every sampled assembly goes together: rejects are under {most}.{promise}", "good"
        )
    about = f" (about {odds(1e6 * share)})" if odds(1e6 * share) else ""
    text = f"In {portion(share)} of assemblies{about} the fasteners do not all go in.{promise}"
    if result.most_holes:
        return Remark(text, "good" if share <= result.most_holes.target else "bad")
    return Remark(text, "good" if always else "warn")


def _percent(rate: float) -> str:
    """Four digits of a large rate, three of a small one, and never 100 % for a little less."""
    if 0.9999 < rate < 1:
        return f"{100 * rate:.4f} %"
    return f"{figure(100 * rate, digits=4 if rate >= 0.1 else 3)} %"


def _interval(rate: Rate) -> str:
    return " to ".join(map(_percent, rate.interval))


def _figures(result: PatternResult) -> Iterator[tuple[str, str | Cell]]:
    interval = f"95 %: {_interval(result.rate)}"
    yield "Reject rate", Cell(_percent(result.reject_rate), interval, style="large")
    yield "Counted", f"{result.rejects:,} of {result.samples:,} assemblies"
    fit = f"parts in tolerance {'always' if result.worst_case >= 0 else 'do not always'} fit"
    yield "Worst-case clearance", Cell(minus(f"{result.worst_case:.4g} {result.units} radial"), fit)
    floating = result.joint.floating
    yield "Alignment", "floating: a part may shift and turn" if floating else "fixed by datums"
    blamed = sorted(
        ((h.blame, h.x, h.y) for h in result.holes if h.blame is not None), reverse=True
    )
    alike = isinstance(result.layout, BoltCircle) or not floating
    if blamed and not alike and blamed[0][0] >= _UNEVEN * blamed[-1][0]:
        holes = (f"({x:g}, {y:g}) {share:.0f} %" for share, x, y in blamed[:_BLAMED_SHOWN])
        yield "To blame", minus(", ".join(holes))
    if most := result.most_holes:
        note = f"for rejects within {portion(most.target)}"
        note += ", and no more have room" * most.at_capacity
        note += "; too close to call, so draw more samples" * (not most.certain)
        yield "Most holes", Cell(str(most.holes), note, style="large")


def _growth(result: PatternResult) -> Iterator[Block]:
    counts = np.array([rate.holes for rate in result.curve])
    percents = [100 * rate.reject_rate for rate in result.curve]
    intervals = 100 * np.array([rate.interval for rate in result.curve])
    marks: list[Mark] = [
        Points(counts, percents, "sampled, with 95 % intervals", intervals=intervals)
    ]
    if result.law:
        along = np.linspace(counts.min(), counts.max(), 100)
        marks.insert(0, Line(along, 100 * np.clip(result.law(along), 0, 1), "fitted law", "grey"))
    rules = [Rule("x", len(result.holes), "this pattern", "dark")]
    if result.most_holes:
        rules.append(Rule("y", 100 * result.most_holes.target, "target"))
    axes, title = (
        (Axis("holes", whole=True), Axis("rejects (%)")),
        "Rejects against the number of holes",
    )
    chart = Chart("growth", title, *axes, tuple(marks), tuple(rules), height=330)
    headers = ["Holes", "Rejects", "95 % interval"]
    rows = [[str(rate.holes), _percent(rate.reject_rate), _interval(rate)] for rate in result.curve]
    if result.law:
        headers.append("Fitted")
        for row, fitted in zip(rows, result.law(counts), strict=True):
            row.append(_percent(max(fitted, 0)))
    table = Table(headers, rows, "lrrr", "Sampled", shown=11, whole_in_terminal=True)
    yield Beside(chart, table, 0.55)
    if result.law:
        yield Remark(minus(_growth_law(result.law)), "muted")


def _growth_law(law: Exponential | Linear) -> str:
    if isinstance(law, Exponential):
        formula = "R(n) = 1 − (1 − θ₂)·exp(−(n − 2)/θ₁)"
        terms = ("θ₁", law.theta1, law.theta1_error), ("θ₂", law.theta2, law.theta2_error)
    else:
        formula = "The exponential law fails here, so R(n) = a + b·(n − 2)"
        terms = ("a", law.at_two, law.at_two_error), ("b", law.slope, law.slope_error)
    values = " and ".join(
        "{} = {} ±{}".format(name, *(figure(x, max(error, 1e-6), 2) for x in (value, error)))
        for name, value, error in terms
    )
    misses = f"It misses by {law.rms_error:.2g} rms, and {law.largest_error:.2g} at most."
    return f"{formula}, with {values}. {misses}"


def _callout(name: str, callout: SizeAndPosition, placed: bool = True) -> str:
    size = f"{callout.lower:.8g}" + f"..{callout.upper:.8g}" * bool(callout.band)
    position = f" within ⌀{callout.position:g}{' at MMC' * callout.mmc}"
    return f"{name} ⌀{size}{position * placed}"


def _joint(joint: Joint) -> str:
    pieces = [_callout("holes", joint.hole)]
    if joint.second_hole:
        pieces += [_callout("second holes", joint.second_hole), _callout("bolts", joint.pin, False)]
    else:
        pieces.append(_callout("pins", joint.pin))
    return "; ".join(pieces + ["screened"] * joint.screened + ["one size a part"] * joint.same_size)


def _errors(errors: CrossValidation) -> str:
    return (
        f"Cross-validated error (rms): a factor of {errors.theta1_factor:.3g} in θ₁, "
        f"{errors.theta2_rms:.2g} in θ₂, and {errors.rate_rms:.2g} in the reject rate "
        f"({errors.rate_largest:.2g} at most)."
    )


@page_of.register
def surfaces_page(surfaces: PatternSurfaces) -> Page:
    fitted = surfaces.fitted
    ranges = [[n, f"{a:g}", f"{b:g}"] for n, (a, b) in zip(RATIOS, fitted.ranges, strict=True)]
    terms = [
        [name, minus(f"{a:.4f}"), minus(f"{b:.4f}")]
        for name, a, b in zip(TERMS, *fitted.coefficients, strict=True)
    ]
    tables = Beside(
        Table(["Ratio", "At −1", "At +1"], ranges, "lrr", "Ranges"),
        Table(["Term", "log θ₁", "logit θ₂"], terms, "lrr", "Coefficients"),
        0.45,
    )
    used = sum(run.thetas is not None for run in fitted.runs)
    verdict = Remark(
        f"The law holds at {used} of {len(fitted.runs)} runs. {_errors(fitted.errors)}"
    )
    subtitle = f"{surfaces.alignment} alignment"
    return Page("Hole pattern", "Fitted surfaces", subtitle, verdict, [Section("", [tables])])


@page_of.register
def prediction_page(prediction: PatternPrediction) -> Page:
    values = {**prediction.ratios, "θ₁": prediction.theta1, "θ₂": prediction.theta2}
    facts = Facts([(name, f"{value:.4g}") for name, value in values.items()])
    verdict = Remark(f"Predicted reject rate {figure(100 * prediction.reject_rate, digits=3)} %")
    subtitle = f"{counted(prediction.holes, 'hole')}, {prediction.alignment} alignment"
    sections, remarks = [Section("", [facts])], [Remark(_errors(prediction.errors))]
    return Page("Hole pattern", "Prediction", subtitle, verdict, sections, remarks)
