"""The page of a verification: the model beside its vector loop."""

from collections.abc import Sequence

import numpy as np

from cqtol.analysis.loops.agreement import Comparison, Pair
from cqtol.report.chart import Axis, Chart, Line, Mark, Points
from cqtol.report.pages.page import (
    Bar,
    Beside,
    Block,
    Cell,
    Entry,
    Page,
    Remark,
    Section,
    Table,
    TerminalOnly,
    page_of,
)
from cqtol.report.words import cautions, counted, listed, minus, number
from cqtol.verification import Verification

_DIGITS = 7
_MOST_NAMED = 9
_LABELS = {"std": "σ"}


@page_of.register
def verification_page(verification: Verification) -> Page:
    remarks = [
        Remark(f"On {name}, {_disagreement(verification[name], dimensions)}.", "bad")
        for name, dimensions in verification.disagreeing.items()
    ]
    if conflicts := verification.conflicts:
        count = f"{len(conflicts)} of {verification.evaluations} assemblies"
        remarks.append(Remark(f"Only one of the two can build {count}; {conflicts[0]}.", "bad"))
    if names := ", ".join(verification.unchecked):
        text = f"Not checked, for want of an independent loop output: {names}."
        remarks.append(Remark(text, "warn"))
    remarks += cautions(verification.warnings)
    sections = [_section(verification, name) for name in verification.characteristics]
    subtitle = (
        f"{counted(verification.evaluations, 'evaluation')} · sensitivities may differ by "
        f"{verification.tolerance:g} of the largest"
    )
    title = "The model beside its vector loop"
    return Page("Verification", title, subtitle, _verdict(verification), sections, remarks)


def _disagreement(worst: Comparison, dimensions: Sequence[str]) -> str:
    """What differs, in a clause that points to the likely slip."""
    opposite = [name for name in dimensions if worst.sensitivities[name].opposite]
    missing = [
        name
        for name in dimensions
        if worst.sensitivities[name].loop == 0 and not worst.sensitivities[name].agrees
    ]
    others = [name for name in dimensions if name not in (*opposite, *missing, *worst.curved)]
    findings = {
        "the sensitivity to {} has the opposite sign": opposite,
        "the loop does not respond to {}": missing,
        "the sensitivity to {} differs": others,
        "the slope at {} is the same, but not the curvature": worst.curved,
    }
    if dimensions:
        return "; ".join(
            text.format(listed(names, _MOST_NAMED)) for text, names in findings.items() if names
        )
    nominal, furthest = worst.figures["nominal"], worst.furthest
    if not nominal.agrees:
        return (
            f"the sensitivities agree, but the nominals are {nominal.difference:.6g} apart; "
            "look for a constant length or a datum"
        )
    if not furthest.agrees:
        return (
            f"each dimension alone has the same effect, but they give {furthest.model:.9g} and "
            f"{furthest.loop:.9g} at {worst.where}"
        )
    apart = [name for name, pair in worst.figures.items() if not pair.agrees]
    return f"{listed(apart, _MOST_NAMED)} differ"


def _verdict(verification: Verification) -> Remark:
    if verification.agrees:
        checked = verification.characteristics
        largest = max(each.relative_difference for own in checked.values() for each in own)
        text = f"{listed(list(checked))}: sensitivities differ by {largest:.0e} of the largest"
        return Remark(f"The model and the loop agree on {text}.", "good")
    subject = listed(list(verification.disagreeing)) or "which assemblies can be built"
    return Remark(f"The model and the loop disagree on {subject}.", "bad")


def _section(verification: Verification, name: str) -> Section:
    worst, drive = verification[name], verification.drives.get(name)
    spread = worst.figures["std"].model
    rows = [
        _row(_LABELS.get(key, key), pair, 1.0 if key in ("skewness", "kurtosis") else spread)
        for key, pair in worst.figures.items()
    ]
    figures = Table(["", "Model", "Loop", "Difference", ""], rows, "lrrrr", "Figures")
    blocks: list[Block] = [figures]
    if worst.sensitivities:
        blocks = [Beside(_parity(worst), figures, 0.42), _sensitivities(worst)]
    blocks.append(Remark(_methods(worst, verification.tolerance), "muted"))
    if drive:
        stations = verification.characteristics[name]
        blocks += [_travel(drive, stations), _stations(drive, stations)]
    badge = (
        Cell("Agree", "", "good", "badge") if worst.agrees else Cell("Disagree", "", "bad", "badge")
    )
    where = f"at {drive} = {worst.station:.6g}, where they differ most" if drive else ""
    return Section(name, blocks, where, badge)


def _both(pair: Pair, scale: float, digits: int = _DIGITS) -> list[str]:
    return [number(value, max(scale, pair.allowed), digits) for value in (pair.model, pair.loop)]


def _row(label: str, pair: Pair, scale: float, curved: bool = False) -> list[Entry]:
    verdict = Cell("agree", tone="good")
    if curved or not pair.agrees:
        text = "curvature differs" if curved else "opposite sign" if pair.opposite else "differ"
        verdict = Cell(text, tone="bad", style="strong")
    difference = minus(f"{pair.difference:.1e}") if pair.difference else "0"
    return [label, *_both(pair, scale), difference, verdict]


def _sensitivities(worst: Comparison) -> Table:
    pairs = worst.sensitivities
    others = sorted(
        pairs.keys() - {*worst.disagreeing}, key=lambda name: (-abs(pairs[name].model), name)
    )
    rows = [
        _row(n, pairs[n], worst.scale, n in worst.curved) for n in (*worst.disagreeing, *others)
    ]
    for row, name in zip(rows, (*worst.disagreeing, *others), strict=True):
        row[1] = Bar(str(row[1]), pairs[name].model, worst.scale, signed=True)
    shown = max(len(worst.disagreeing), 10)
    headers, rest = ["Sensitivity to", "Model", "Loop", "Difference", ""], ", which agree"
    return Table(headers, rows, "lrrrr", "Sensitivities", "", shown, rest, whole_in_terminal=True)


def _parity(worst: Comparison) -> Chart:
    points = {name: (pair.loop, pair.model) for name, pair in worst.sensitivities.items()}
    ends = [min(0, np.min(list(points.values()))), max(0, np.max(list(points.values())))]
    marks: list[Mark] = [Line(ends, ends, "equal", "grey", dashed=True)]
    if agreeing := [point for name, point in points.items() if name not in worst.disagreeing]:
        loop, model = np.transpose(agreeing)
        marks.append(Points(loop, model, "agree"))
    if worst.disagreeing:
        loop, model = np.transpose([points[name] for name in worst.disagreeing])
        marks.append(Points(loop, model, "differ", "bad", size=9))
    axes = Axis("by the loop"), Axis("by the model")
    return Chart("sensitivities", "Each dimension's sensitivity", *axes, tuple(marks))


def _travel(drive: str, stations: Sequence[Comparison]) -> Chart:
    places = [each.station or 0.0 for each in stations]
    spreads = [each.figures["std"] for each in stations]
    marks: list[Mark] = [
        Line(places, [pair.loop for pair in spreads], "loop", "grey"),
        Points(places, [pair.model for pair in spreads], "model"),
    ]
    if apart := [(each.station, each.figures["std"].model) for each in stations if not each.agrees]:
        where, std = np.array(apart).T
        marks.append(Points(where, std, "model, where they disagree", "bad"))
    return Chart("travel", "σ along the travel", Axis(drive), Axis("σ"), tuple(marks))


def _methods(comparison: Comparison, tolerance: float) -> str:
    """How its figures were found."""
    text = "Moments are of second order."
    if comparison.samples:
        text = (
            "A quadratic does not describe it, so the moments are those of the same "
            f"{comparison.samples} assemblies."
        )
    if not comparison.sensitivities:
        return "No dimension varies, so only the nominal is compared."
    text += f" The loop's sensitivities are {'analytic' if comparison.analytic else 'differences'}."
    allowed = max(pair.allowed for pair in comparison.sensitivities.values())
    if allowed > 2 * tolerance * comparison.scale:
        text += f" The model's precision widens the allowance on them, to {allowed:.0e} at most."
    return text


def _stations(drive: str, stations: Sequence[Comparison]) -> TerminalOnly:
    rows: list[list[Entry]] = [
        [
            f"{each.station:.6g}",
            *_both(each.figures["nominal"], each.figures["std"].model, 5),
            *_both(each.figures["std"], each.figures["std"].model, 5),
            f"{each.relative_difference:.0e}",
            Cell("agree", tone="good") if each.agrees else Cell("differ", tone="bad"),
        ]
        for each in stations
    ]
    headers = [drive, "Nominal: model", "loop", "σ: model", "loop", "Sensitivities", ""]
    return TerminalOnly(Table(headers, rows, "rrrrrrr"))
