"""The page of a comparison: the design before and after a change."""

from collections.abc import Iterator

from cqtol.report.charts import before_and_after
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
    Tone,
    page_of,
)
from cqtol.report.pages.reproduction import run_facts
from cqtol.report.verdict import grade
from cqtol.report.words import cautions, index, minus, number, percent, rate, titled, unit_symbol
from cqtol.results.changes import Changes, FigureChange
from cqtol.results.characteristic import CharacteristicResult
from cqtol.wording import ppm

_TONES: dict[str, Tone] = {"worse": "bad", "removed": "bad", "better": "good", "same": "muted"}
_LABELS = {"nominal": "nominal", "mean": "mean", "std": "σ", "cpk": "Cpk", "ppm": "rejects (ppm)"}
_THRESHOLDS = {
    "max_cpk_drop": "a fall in Cpk of {:g}",
    "max_ppm_rise": "a rise in rejects of {:g} ppm",
    "max_std_rise": "a rise in σ of {:g} %",
}
_LEAST_SHIFT = 1.0
_SHARES_SHOWN = 6


@page_of.register
def comparison_page(changes: Changes) -> Page:
    sections = [
        Section("", [_overview(changes)]),
        Section("What was changed", list(_inputs(changes))),
        *(
            _characteristic(changes, name)
            for name, each in changes.characteristics.items()
            if each.figures and each.status != "same"
        ),
        Section("The two runs", [_runs(changes)], page_only=True),
    ]
    remarks = [Remark(f"Regression: {text}.", "bad") for text in changes.regressions]
    heading = "Design change", changes.new.title, f"lengths in {changes.new.units}"
    return Page(*heading, _verdict(changes), sections, remarks + cautions(changes.warnings))


def _verdict(changes: Changes) -> Remark:
    if not changes.thresholds:
        return Remark("No threshold was stated, so nothing counts as a regression.")
    allowed = " and ".join(_THRESHOLDS[key].format(v) for key, v in changes.thresholds.items())
    count = len(changes.regressions)
    text = f"{count or 'No'} regression{'s' * (count > 1)}, allowing {allowed}."
    return Remark(text, "bad" if count else "good")


def _status(changes: Changes, name: str) -> Cell:
    status = changes.characteristics[name].status
    return Cell(status.capitalize(), tone=_TONES.get(status, ""), style="badge")


def _overview(changes: Changes) -> Table:
    def step(old: str, new: str) -> str:
        return old if old == new else f"{old} → {new}"

    def words(each: CharacteristicResult | None) -> tuple[str, str, str]:
        if each is None:
            return "–", "–", "–"
        return grade(each).text, index(each.cpk), rate(each.ppm) if each.limits.stated else "–"

    rows: list[list[Entry]] = [
        [
            Cell(name, style="strong"),
            _status(changes, name),
            *map(step, words(changes.old.get(name)), words(changes.new.get(name))),
        ]
        for name in changes.characteristics
    ]
    return Table(["Characteristic", "Change", "Verdict", "Cpk", "Rejects"], rows, "lllrr")


def _inputs(changes: Changes) -> Iterator[Block]:
    if changes.inputs:
        rows = [
            [each.name, minus(each.old or "–"), minus(each.new or "–")] for each in changes.inputs
        ]
        yield Table(["Input", "Old", "New"], rows, "lll")
    else:
        yield Remark("No dimension has changed.")
    if changes.model_changed:
        yield Remark("The model's code has changed.")


def _characteristic(changes: Changes, name: str) -> Section:
    old, new, moved = changes.old[name], changes.new[name], changes.characteristics[name].figures
    symbol, std = unit_symbol(new.unit, changes.new.units), max(moved["std"].old, moved["std"].new)
    along = {"std": "largest ", "cpk": "lowest "} if new.curve else {}
    rows: list[list[Entry]] = [
        [
            along.get(key, "") + _LABELS[key],
            *(_value(key, value, std) for value in (each.old, each.new)),
            _change(key, each, std),
        ]
        for key, each in moved.items()
    ]
    figures = Table(["", "Old", "New", "Change"], rows, "lrrr", titled("Figures", symbol))
    chart = PageOnly(lambda: before_and_after(old, new, symbol, "old", "new"))
    lead = Beside(chart, figures, 0.52) if old.std and new.std else figures
    return Section(name, [lead, *_shares(old, new)], new.description, _status(changes, name))


def _value(key: str, value: float, std: float) -> str:
    return ppm(value) if key == "ppm" else number(value, 1 if key == "cpk" else std, 4)


def _change(key: str, each: FigureChange, std: float) -> Cell:
    def signed(value: float) -> str:
        return f"{'−' if value < 0 else '+'}{_value(key, abs(value), std)}"

    low, high = each.interval
    if not each.significant:
        sampled = low < high and each.new != each.old
        return Cell("within sampling error" if sampled else "none", tone="muted")
    text = signed(each.new - each.old)
    if key == "std" and each.old:
        text += minus(f" ({100 * (each.new / each.old - 1):+.1f} %)")
    return Cell(text, f"95 %: {signed(low)} to {signed(high)}" * (low < high))


def _shares(old: CharacteristicResult, new: CharacteristicResult) -> Iterator[Block]:
    pairs = {
        name: (old.contributions.get(name, 0.0), new.contributions.get(name, 0.0))
        for name in new.contributions | old.contributions
    }
    shifts = {name: abs(after - before) for name, (before, after) in pairs.items()}
    moved = sorted(
        (name for name in pairs if shifts[name] >= _LEAST_SHIFT), key=lambda n: -shifts[n]
    )
    if moved:
        most = max(max(pairs[name]) for name in moved)
        rows: list[list[Entry]] = [
            [name, *(Bar(percent(s), max(s, 0), most) for s in pairs[name])] for name in moved
        ]
        headers, title = ["Dimension", "Old", "New"], "Shares of the variance that moved"
        yield PageOnly(lambda: Table(headers, rows, "lrr", title, shown=_SHARES_SHOWN))


def _runs(changes: Changes) -> Table:
    old, new = (dict(run_facts(each)) for each in (changes.old, changes.new))
    rows: list[list[Entry]] = [
        [
            Cell(label, tone="muted"),
            old.get(label, "–"),
            "the same" if old.get(label) == new.get(label) else new.get(label, "–"),
        ]
        for label in old | new
    ]
    return Table(["", "Old", "New"], rows, "lww")
