"""The page of a selective assembly: what sorting gains, and the groups to sort into."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cqtol.decisions.selection_result import BatchPairing, Selection
from cqtol.report.chart import Axis, Chart, Ink, Line, Mark, Points, Rule
from cqtol.report.charts import area_between
from cqtol.report.pages.page import (
    Bar,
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
from cqtol.report.words import cautions, counted, fine_percent, minus, titled
from cqtol.wording import limits_text

_MOST_LABELLED = 12
_SETS_SHOWN = 10


@page_of.register
def selection_page(selection: Selection) -> Page:
    figures = Facts(list(_figures(selection)), "Figures")
    lead: list[Block] = [figures]
    if selection.trade_off:
        lead = [Beside(figures, _trade_off(selection), 0.45), _other_counts(selection)]
    groups: list[Block] = [_groups(selection)]
    if selection.densities:
        groups.insert(0, Beside(_sorted(selection, 0), _sorted(selection, 1), 0.5))
    sections = [
        Section("", lead),
        Section("The groups", groups, "Parts go with the parts of the same bin; shares are in %"),
    ]
    if selection.batches:
        sections.append(Section("The measured batches", _batches(selection, selection.batches)))
    sections.append(Section("To reproduce this", [Facts(list(_method(selection)))]))
    limits = minus(limits_text(selection.limits))
    subtitle = f"{selection.characteristic}, {limits} · lengths in {selection.units}"
    heading = "Selective assembly", selection.title, subtitle
    return Page(*heading, _verdict(selection), sections, cautions(selection.warnings))


def _by_part(selection: Selection, texts: Iterable[str]) -> str:
    return ", ".join(map(" ".join, zip(selection.parts, texts, strict=True)))


def _verdict(selection: Selection) -> Remark:
    gains = selection.good_fraction > selection.random_yield
    return Remark(
        f"Sorting {' and '.join(selection.parts)} into {counted(selection.group_count, 'group')} "
        f"makes good assemblies of {fine_percent(selection.good_fraction)} of the parts, against "
        f"{fine_percent(selection.random_yield)} without sorting.",
        "good" if gains else "warn",
    )


def _figures(selection: Selection) -> Iterator[tuple[str, str | Cell]]:
    low, high = map(fine_percent, selection.intervals["in_spec"])
    yield "Good assemblies", Cell(fine_percent(selection.good_fraction), style="large")
    yield "Parts that find a partner", fine_percent(selection.matched_fraction)
    yield "Of those, in spec", Cell(fine_percent(selection.in_spec), f"95 %: {low} to {high}")
    yield "Good without sorting", fine_percent(selection.random_yield)
    for label, shares in (("Left over", selection.surplus), ("In no group", selection.scrap)):
        yield label, _by_part(selection, map(fine_percent, shares))


def _trade_off(selection: Selection) -> Chart:
    marks: list[Mark] = []
    inks: dict[bool, Ink] = {False: "main", True: "accent"}
    for fill, name in (
        (False, f"{selection.width_rule} widths"),
        (True, "widths that fill the bands"),
    ):
        points = [
            (each.groups, 100 * each.good_fraction)
            for each in selection.trade_off
            if each.fill_bands == fill and each.good_fraction is not None
        ]
        if points:
            counts, good = np.array(sorted(points)).T
            marks += [
                Line(counts, good, name, inks[fill]),
                Points(counts, good, ink=inks[fill], size=6),
            ]
    rules = (
        Rule("y", 100 * selection.random_yield, "without sorting", "grey"),
        Rule("x", selection.group_count, "chosen", "dark"),
    )
    axes = Axis("groups", whole=True), Axis("good assemblies (%)")
    return Chart("trade-off", "With more or fewer groups", *axes, tuple(marks), rules)


def _sorted(selection: Selection, part: int) -> Chart:
    """A part's distribution, cut into its groups."""
    name, groups, density = selection.parts[part], selection.groups[part], selection.densities[part]
    x, y = np.array(density.x), np.array(density.y)
    marks: list[Mark] = []
    for count, group in enumerate(groups):
        marks += area_between(x, y, group.low, group.high, "", "faint" if count % 2 else "soft")
    marks += area_between(x, y, -np.inf, min(group.low for group in groups), "in no group", "bad")
    marks += area_between(x, y, max(group.high for group in groups), np.inf, "in no group", "bad")
    marks.append(Line(x, y))
    if len(groups) <= _MOST_LABELLED:
        middles = [(group.low + group.high) / 2 for group in groups]
        labels = tuple(group.label for group in groups)
        marks.append(Points(middles, np.full(len(groups), -0.12 * y.max()), size=0, labels=labels))
    axes = Axis(titled(name, selection.units)), Axis(range=(-0.13 * y.max(), 1.05 * y.max()))
    return Chart(f"groups of {name}", f"Groups of {name}", *axes, tuple(marks), height=210)


def _other_counts(selection: Selection) -> TerminalOnly:
    def cells(count: int, fill: bool) -> list[str]:
        if (each := found.get((count, fill))) is None:
            return ["–", "–"]
        own = (count, fill) == (selection.group_count, selection.fill_bands)
        return [fine_percent(each.matched_fraction), "▶ " * own + fine_percent(each.good_fraction)]

    found = {(each.groups, each.fill_bands): each for each in selection.trade_off}
    counts = sorted({count for count, _ in found})
    rows = [[str(count), *cells(count, False), *cells(count, True)] for count in counts]
    headers = ["Groups", "By the rule: matched", "good", "Filling the bands: matched", "good"]
    return TerminalOnly(Table(headers, rows, "lrrrr"))


def _range(ends: Sequence[float], scale: float) -> str:
    """Two sizes to about a thousandth of `scale`, without trailing zeros."""
    decimals = max(3 - math.floor(math.log10(scale)), 1)
    texts = (f"{round(end, decimals) + 0.0:.{decimals}f}".rstrip("0").rstrip(".") for end in ends)
    return minus(" to ".join(texts))


def _groups(selection: Selection) -> Table:
    most = max((pair.share for pair in selection.pairs), default=0.0)
    rows: list[list[Entry]] = []
    seen = set()
    for pair in selection.pairs:
        row: list[Entry] = [Cell(pair.label, style="strong")]
        for part, place in enumerate((pair.first, pair.second)):
            group = selection.groups[part][place]
            row.append(_range((group.low, group.high), selection.widths[part]))
            row.append("" if (part, place) in seen else f"{100 * group.surplus:.2f}")
            seen.add((part, place))
        width = pair.range and pair.range[1] - pair.range[0]
        row.append(_range(pair.range, width) if pair.range and width else "–")
        row.append(Bar(fine_percent(pair.share).removesuffix(" %"), pair.share, most))
        rows.append([*row, fine_percent(pair.in_spec).removesuffix(" %")])
    first, second = selection.parts
    headers = [
        "Bin",
        first,
        "Left",
        second,
        "Left",
        selection.characteristic,
        "Sets",
        "In spec",
    ]
    note = (
        "A group takes parts over its first size and up to its second. What is left over, and "
        "the sets, are shares of the parts made."
    )
    return Table(headers, rows, "lrrrrrrr", note=note, page_columns=[5])


def _batches(selection: Selection, batches: BatchPairing) -> list[Block]:
    summary = Remark(
        f"Paired one by one, batches of {batches.sizes[0]} and {batches.sizes[1]} give "
        f"{len(batches.sets)} good assemblies. The groups give "
        f"{counted(batches.by_groups, 'set')}, and chance {batches.at_random:.0f} good ones."
    )
    rows = [
        [
            *(str(count), str(each.rows[0]), minus(f"{each.values[0]:.10g}")),
            *(str(each.rows[1]), minus(f"{each.values[1]:.10g}"), minus(f"{each.value:.7g}")),
        ]
        for count, each in enumerate(batches.sets, 1)
    ]
    first, second = selection.parts
    headers = ["Set", f"Row of {first}", first, f"Row of {second}", second]
    table = Table([*headers, selection.characteristic], rows, "lrrrrr", shown=_SETS_SHOWN)
    return [summary, table] if rows else [summary]


def _method(selection: Selection) -> Iterator[tuple[str, str]]:
    widths = _by_part(selection, (f"{width:.4g}" for width in selection.widths))
    rule = selection.width_rule + ", filling the bands" * selection.fill_bands
    yield "Widths", f"{widths} ({rule})"
    for plane in selection.linearisations:
        slopes = minus(_by_part(selection, (f"{slope:.6g}" for slope in plane.slopes)))
        used = " (used)" * (plane.method == selection.linearisation)
        yield f"Slopes, {plane.method}", f"{slopes}; mean error {round(plane.error, 11):.3g}{used}"
    yield "Check", f"{selection.samples:,} sets on {selection.origin}, seed {selection.seed}"
