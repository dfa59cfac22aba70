"""The page of a worst case: each characteristic's extremes, and the assemblies that give them."""

from cqtol.analysis.dimension import Dimension
from cqtol.report.chart import Axis, Band, Chart, Points
from cqtol.report.charts import limit_rules
from cqtol.report.pages.page import Block, Cell, Entry, Page, Remark, Section, Table, page_of
from cqtol.report.words import (
    cautions,
    counted,
    listed,
    minus,
    number,
    titled,
    unit_symbol,
    with_unit,
)
from cqtol.wording import limits_text, tolerance_text
from cqtol.worst_case import Extremes, WorstCase


@page_of.register
def worst_case_page(worst: WorstCase) -> Page:
    study = worst.study
    symbols = {n: unit_symbol(study.characteristics[n].measure().unit, study.units) for n in worst}
    rows = [_overview(name, each, symbols[name]) for name, each in worst.items()]
    headers = ["Characteristic", "Verdict", "Limits", "Lowest", "Highest", "Least margin"]
    sections = [Section("", [Table(headers, rows, "llrrrr")])]
    for name, each in worst.items():
        blocks: list[Block] = [_range(name, each, symbols[name]), _settings(each, worst.dimensions)]
        sections.append(
            Section(name, blocks, study.characteristics[name].measure().describe(), _badge(each))
        )
    subtitle = (
        f"{counted(worst.evaluations, 'evaluation')} · each extreme measured on the real model · "
        f"lengths in {study.units}"
    )
    return Page(
        "Worst case", study.title, subtitle, _verdict(worst), sections, cautions(worst.warnings)
    )


def _verdict(worst: WorstCase) -> Remark:
    if outside := [name for name, each in worst.items() if not each.in_spec]:
        return Remark(
            f"Parts that are all in tolerance can put {listed(outside)} out of spec.", "bad"
        )
    limited = [name for name, each in worst.items() if each.limits.stated]
    if not limited:
        return Remark("No limits are stated, so this shows the extremes without judging them.")
    text = f"No assembly was found within the tolerances that puts {listed(limited)} out of spec"
    if worst.warnings:
        return Remark(f"{text}, but see the warning.", "warn")
    return Remark(f"{text}.", "good")


def _badge(each: Extremes) -> Cell:
    if not each.limits.stated:
        return Cell("No limits", tone="muted", style="badge")
    if each.in_spec:
        return Cell("Within", tone="good", style="badge")
    return Cell("Outside", tone="bad", style="badge")


def _overview(name: str, each: Extremes, symbol: str) -> list[Entry]:
    ends = each.low.value, each.high.value
    low, high, margin = (
        with_unit(number(value, ends[1] - ends[0], 5), symbol)
        for value in (*ends, min(map(each.limits.margin, ends)))
    )
    stated = each.limits.stated
    limits = with_unit(minus(limits_text(each.limits)), symbol) if stated else "–"
    return [Cell(name, style="strong"), _badge(each), limits, low, high, margin if stated else "–"]


def _range(name: str, each: Extremes, symbol: str) -> Chart:
    low, high = each.low.value, each.high.value
    marks = [Band([low, high], 0.25, 0.75, "from lowest to highest")]
    if each.limits.low is not None and low < each.limits.low:
        marks.append(Band([low, min(each.limits.low, high)], 0.25, 0.75, "out of spec", "bad"))
    if each.limits.high is not None and high > each.limits.high:
        marks.append(Band([max(each.limits.high, low), high], 0.25, 0.75, "out of spec", "bad"))
    nominal = Points([each.nominal], [0.5], "nominal", "dark", size=9)
    axes = Axis(titled(name, symbol)), Axis(range=(0, 1))
    return Chart("range", "Range", *axes, (*marks, nominal), limit_rules(each.limits), height=110)


def _settings(each: Extremes, dimensions: dict[str, Dimension]) -> Table:
    rows: list[list[Entry]] = [
        [
            name,
            minus(tolerance_text(dimensions[name]))
            if name in dimensions
            else Cell("zone", tone="muted"),
            *(_setting(value, dimensions.get(name)) for value in (low, each.high.dimensions[name])),
        ]
        for name, low in each.low.dimensions.items()
        if low != each.high.dimensions[name]
        or (name in dimensions and low != dimensions[name].centre)
    ]
    headers = ["Dimension", "Tolerance", "In the lowest", "In the highest"]
    return Table(headers, rows, "llrr", "The two assemblies")


def _setting(value: float, dimension: Dimension | None) -> Cell:
    ends = {dimension.lower: "min", dimension.upper: "max"} if dimension else {}
    return Cell(minus(f"{round(value, 10) + 0.0:.8g}"), unit=ends.get(value, ""))
