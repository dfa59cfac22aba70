"""The page of an allocation: the new tolerances, their cost, and what they achieve."""

from collections.abc import Sequence
from dataclasses import replace

from cqtol.analysis.decisions.targets import Target
from cqtol.decisions.allocation_result import Allocation
from cqtol.decisions.entries import drawing_text
from cqtol.report.charts import before_and_after, distribution_chart
from cqtol.report.pages.page import (
    Bar,
    Beside,
    Block,
    Cell,
    Entry,
    Page,
    PageOnly,
    Remark,
    Section,
    Table,
    page_of,
)
from cqtol.report.pages.reproduction import reproduction_section
from cqtol.report.verdict import grade
from cqtol.report.words import cautions, counted, minus, number, signed, titled, unit_symbol
from cqtol.results.characteristic import CharacteristicResult
from cqtol.wording import limits_text, ppm, tolerance_text

_UNCHANGED = 0.05


@page_of.register
def allocation_page(allocation: Allocation) -> Page:
    sections = [Section("", [_changes(allocation)])] if allocation.met else []
    for name, each in allocation.before.items():
        if each.limits.stated:
            aims = f"{minus(limits_text(each.limits))}; {_target(allocation.targets.get(name))}"
            blocks = [_effect(allocation, name)]
            sections.append(Section(name, blocks, aims, _badge(allocation, name)))
    sections.append(
        replace(reproduction_section(allocation.before), title="The study as it was", anchor="")
    )
    remarks = [Remark(f"Impossible: {text.rstrip('.')}.", "bad") for text in allocation.blockers]
    remarks += cautions(allocation.warnings)
    heading = "Tolerance allocation", allocation.title, _confirmation(allocation)
    return Page(*heading, _verdict(allocation), sections, remarks)


def _target(target: Target | None) -> str:
    if target is None:
        return "no target"
    aims = [f"Cpk {target.cpk:g}"] if target.cpk else []
    aims += [f"{target.ppm:g} ppm"] if target.ppm else []
    return "target " + " and ".join(aims + ["worst case in spec"] * target.worst_case)


def _confirmation(allocation: Allocation) -> str:
    means = (
        ["second order"] if allocation.after and allocation.after is not allocation.sampled else []
    )
    means += [f"{allocation.sampled.evaluations:,} samples"] if allocation.sampled else []
    means += ["a search for the worst case"] if allocation.worst_cases else []
    words = [f"confirmed on the model by {' and '.join(means)}"] if means else []
    words += [counted(allocation.rounds, "round")] if means else []
    return ", ".join([*words, f"lengths in {allocation.units}"])


def _badge(allocation: Allocation, name: str) -> Cell:
    if allocation.met and name in allocation.targets:
        return Cell("Target met", tone="good", style="badge")
    return grade((allocation.after or allocation.before)[name])


def _verdict(allocation: Allocation) -> Remark:
    before, after = allocation.cost_before, allocation.cost_after
    if not allocation.met:
        return Remark("No tolerances were found that meet the targets.", "bad")
    if not before or after is None:
        return Remark("These tolerances meet the targets.", "good")
    rise = 100 * (after / before - 1)
    cost = f"{abs(rise):.3g} % {'more' if rise > 0 else 'less'} than"
    if abs(rise) < _UNCHANGED:
        cost = "the same as"
    elif rise >= 100:
        cost = f"{after / before:.3g} times as much as"
    return Remark(f"These tolerances meet the targets, and cost {cost} the present ones.", "good")


def _changes(allocation: Allocation) -> Table:
    def costs(*values: float | None) -> list[str]:
        return [number(value, allocation.cost_after, 4) for value in values]

    growth = {
        each.name: 100 * (each.after.half_band / each.before.half_band - 1)
        for each in allocation.changes
    }
    most = max(map(abs, growth.values()), default=0.0)
    rows: list[list[Entry]] = []
    for each in allocation.changes:
        remarks = each.grade, each.remark, minus(f"moved {each.shift:+g}") if each.shift else ""
        same, change = each.after == each.before, growth[each.name]
        rows.append(
            [
                each.name,
                minus(tolerance_text(each.before)),
                Cell("the same", tone="muted")
                if same
                else Cell(minus(drawing_text(each.after)), style="strong"),
                Cell(", ".join(filter(None, remarks)), tone="muted"),
                "" if same else Bar(f"{signed(change, 100)} %", change, most, signed=True),
                *costs(each.cost_before, each.cost_after),
            ]
        )
    totals = (Cell(t, style="strong") for t in costs(allocation.cost_before, allocation.cost_after))
    rows.append([Cell("Total", style="strong"), "", "", "", "", *totals])
    headers = [
        "Dimension",
        "Before",
        "After",
        "",
        "Change of the band",
        "Cost before",
        "Cost after",
    ]
    return Table(
        headers, rows, "llllrrr", "The tolerances", plots={"tolerances": 4}, page_columns=[4]
    )


def _effect(allocation: Allocation, name: str) -> Block:
    before, after, sampled = allocation.before[name], allocation.after, allocation.sampled
    symbol, scale = (
        unit_symbol(before.unit, allocation.units),
        (after or allocation.before)[name].std,
    )
    rows = [_row("Before", before, scale, before.worst_case)]
    if after:
        worst = allocation.worst_cases.get(name, after[name].worst_case)
        rows.append(_row("After", after[name], scale, worst))
    if sampled and sampled is not after:
        rows.append(_row("Sampled", sampled[name], scale, ()))
    headers = ["", "Mean", "σ", "Cpk", "ppm", "Worst case"]
    figures = Table(headers, rows, "lrrrrr", titled("Figures", symbol))
    if not before.std or not scale:
        return figures
    if after is None:
        return Beside(PageOnly(lambda: distribution_chart(before, symbol)), figures, 0.45)
    chart = PageOnly(lambda: before_and_after(before, after[name], symbol, "before", "after"))
    return Beside(chart, figures, 0.45)


def _row(
    label: str, each: CharacteristicResult, scale: float, worst: Sequence[float]
) -> list[Entry]:
    low, high = each.intervals.get("cpk", (0, 0))
    doubt = f"±{(high - low) / 2:.3f}" * (high > low)
    return [
        label,
        *(number(value, scale, 4) for value in (each.mean, each.std)),
        Cell(number(each.cpk, 1, 4), style="strong", unit=doubt),
        Cell(ppm(each.ppm), style="strong"),
        " to ".join(number(end, scale) for end in worst),
    ]
