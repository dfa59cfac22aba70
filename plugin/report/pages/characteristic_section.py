"""One characteristic's part of the report of an analysis."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.estimate import WorstCaseKind
from cqtol.geometry.picked import Picked, UsedMate
from cqtol.report.charts import distribution_chart, holes_chart, travel_charts
from cqtol.report.pages.page import (
    Bar,
    Beside,
    Block,
    Cell,
    Entry,
    Facts,
    Page,
    PageOnly,
    Section,
    Table,
    TerminalOnly,
    page_of,
)
from cqtol.report.verdict import grade, ranked, tail_ppm
from cqtol.report.words import (
    cautions,
    index,
    minus,
    number,
    percent,
    signed,
    titled,
    unit_symbol,
    with_unit,
)
from cqtol.results.callouts import ZoneRecord
from cqtol.results.characteristic import CharacteristicResult, Curve
from cqtol.wording import figure, limits_text, ppm, tolerance_text

_CONTRIBUTORS_SHOWN = 10
_HOLES_SHOWN = 6
_FEATURES_SHOWN = 8
_STATIONS_SHOWN = 11
_PERCENTILES = "Cpk by percentiles (ISO 22514)"
_RUN_ON = {"Cp": "Cp", "Cpk": "Cpk", _PERCENTILES: "by percentiles", "Standard deviation σ": "σ"}
_RUN_ON |= {"Skewness": "skewness", "Kurtosis": "kurtosis"}


@page_of.register
def characteristic_page(each: CharacteristicResult) -> Page:
    """A characteristic on its own, which knows neither the study's units nor its dimensions."""
    return Page("", "", "", None, [characteristic_section(each, "", {})])


def characteristic_section(
    each: CharacteristicResult,
    units: str,
    sources: Mapping[str, Dimension | ZoneRecord],
    anchor: str = "",
    said_elsewhere: Collection[str] = (),
) -> Section:
    symbol = unit_symbol(each.unit, units) if units or each.unit == "angle" else ""
    blocks: list[Block] = [*cautions(w for w in each.warnings if w not in said_elsewhere)]
    figures = Facts(list(_figures(each, symbol)), "Figures", _RUN_ON)
    chart = PageOnly(lambda: distribution_chart(each, symbol))
    blocks.append(Beside(chart, figures, 0.54) if each.std and not each.withheld else figures)
    if ranked(each):
        blocks.append(_contributors(each, symbol, units, sources))
    if each.curve and not each.withheld:
        blocks += [*travel_charts(each, each.curve, symbol), _stations(each.curve, each.std)]
    if each.details.get("holes"):
        blocks.append(_holes(each, units))
    if each.features:
        blocks.append(picked_table(each.features, "What is measured"))
    if each.chain:
        blocks.append(_chain(each.chain))
    return Section(each.name, blocks, each.description, grade(each), anchor)


def picked_table(features: Sequence[Picked], title: str = "") -> Table:
    """What each query picked, so that a wrong face is noticed."""
    rows: list[list[Entry]] = [
        [Cell(each.query or "everything", style="code"), minus(str(each))]
        for each in dict.fromkeys(features)
    ]
    note = "At the nominal dimensions, and in each part's own coordinates."
    return Table(["Query", "Picks"], rows, "ll", title, note, _FEATURES_SHOWN)


def _chain(mates: Sequence[UsedMate]) -> Table:
    rows: list[list[Entry]] = [
        [Cell(each.features[0], style="code"), each.kind, Cell(each.features[-1], style="code")]
        for each in mates
    ]
    note = "The mates that it follows, from its first feature to its second."
    return Table(["From", "Through", "To"], rows, "lll", "The chain", note, _FEATURES_SHOWN)


def _figures(each: CharacteristicResult, symbol: str) -> Iterator[tuple[str, str | Cell]]:
    def amount(*values: float) -> str:
        ends = (number(value, each.std, 4 if each.std else 7) for value in values)
        return with_unit(" to ".join(ends), symbol)

    def sampled(key: str, text: str) -> Cell:
        """With its 95 % interval, if it has one."""
        low, high = each.intervals.get(key, (0.0, 0.0))
        exact = high - low <= 1e-11 * max(abs(high), each.std)
        return Cell(text, unit="" if exact else f"±{figure((high - low) / 2, digits=2)}")

    limits = (
        [("Limits", with_unit(minus(limits_text(each.limits)), symbol))]
        if each.limits.stated
        else []
    )
    if each.withheld:
        yield from (*limits, ("Nominal", amount(each.nominal)), ("Other figures", "withheld"))
        return
    if each.curve:
        yield "Critical pose", f"{each.curve.drive} = {each.curve.critical:.6g}"
    if each.specification.stated or each.ppm_failed:
        yield "Out of spec", _out_of_spec(each)
    yield from limits
    for key, value in (("cp", each.cp), ("cpk", each.cpk)):
        if value is not None:
            yield key.capitalize(), sampled(key, index(value))
    if each.cpk_percentile is not None and not each.is_normal:
        yield _PERCENTILES, index(each.cpk_percentile)
    yield "Nominal", amount(each.nominal)
    yield "Mean", sampled("mean", amount(each.mean))
    yield "Standard deviation σ", sampled("std", amount(each.std) if each.std else "0")
    if each.std:
        yield "Shape", "normal" if each.pearson_type == "normal" else f"Pearson {each.pearson_type}"
        yield "Skewness", sampled("skewness", number(each.skewness, 1, 4))
        within = " to ".join(number(end, 1) for end in each.intervals.get("kurtosis", ()))
        yield "Kurtosis", Cell(number(each.kurtosis, 1, 4), unit=within and f"({within})")
        yield "Mean ±3σ (RSS)", amount(*each.rss)
        kind = "" if each.worst_case_kind is WorstCaseKind.TRUE else f"({each.worst_case_kind})"
        yield "Worst case", Cell(amount(*each.worst_case), unit=kind)


def _out_of_spec(each: CharacteristicResult) -> Cell:
    tails = {"below": each.refined.ppm_below, "above": each.refined.ppm_above}
    split = [
        f"{ppm(tail_ppm(tails[side], each))} {side}"
        for side, limit in zip(tails, each.specification, strict=True)
        if limit is not None
    ]
    split += [f"{ppm(each.ppm_failed)} fail to assemble"] * bool(each.ppm_failed)
    if "ppm" in each.intervals:
        split[-1] += "; 95 %: {} to {}".format(*map(ppm, each.intervals["ppm"]))
    total = f"{ppm(tail_ppm(each.ppm, each))} ppm"
    return Cell(total, ", ".join(split), "bad" if each.ppm_failed else "", "strong")


def _stations(curve: Curve, std: float) -> TerminalOnly:
    every = -(-len(curve.stations) // _STATIONS_SHOWN)
    rows = [
        [
            f"{station.position:.6g}{' ◀' * (station.position == curve.critical)}",
            *(figure(value, std) for value in (station.mean, station.std, *station.worst_case)),
            ppm(station.ppm),
        ]
        for count, station in enumerate(curve.stations)
        if count % every == 0 or station.position == curve.critical or station is curve.stations[-1]
    ]
    headers = [curve.drive, "Mean", "σ", "Worst low", "Worst high", "ppm"]
    return TerminalOnly(Table(headers, rows, "lrrrrr"))


def _contributors(
    each: CharacteristicResult,
    symbol: str,
    units: str,
    sources: Mapping[str, Dimension | ZoneRecord],
) -> Table:
    shares = sorted(ranked(each), key=lambda item: -abs(item[1]))
    slopes = each.sensitivities
    # Slopes per degree and per length share no scale, so the bars are of whole tolerances.
    reach = {name: s.half_band for name, s in sources.items() if isinstance(s, Dimension)}
    reach = reach if sources else dict.fromkeys(slopes, 1.0)
    effects = {
        name: slopes[name] * reach[name] for name, _ in shares if name in slopes and name in reach
    }
    largest = max(map(abs, effects.values()), default=0.0)
    rows = []
    for name, share in shares:
        row: list[Entry] = [name]
        if sources:
            row += _tolerance_and_slope(sources[name], slopes.get(name), symbol, units)
        effect = effects.get(name, 0.0)
        text = signed(effect, largest) if sources else signed(effect, digits=4)
        row.append(Bar(text, effect, largest, True) if name in effects else "")
        rows.append([*row, Bar(percent(share), max(share, 0), abs(shares[0][1]))])
    headers = ["Sensitivity"]
    note = "The sensitivity is the change for one unit of a dimension."
    if sources:
        headers = ["Tolerance", "Sensitivity", titled("Effect of its tolerance", symbol)]
        note = (
            "The sensitivity is the change for one unit of a dimension, and the effect is the "
            "change as it goes from the middle of its tolerance to the top."
        )
    if any(share < -0.05 for _, share in shares):
        note += " A negative share is that of a correlated dimension which offsets others."
    rest = shares[_CONTRIBUTORS_SHOWN:]
    return Table(
        ["Dimension", *headers, "Variance"],
        rows,
        "llrrr" if sources else "lrr",
        "Contributors and sensitivities",
        note,
        _CONTRIBUTORS_SHOWN,
        f", with {percent(sum(share for _, share in rest))} together",
        {"contributions": -1, "sensitivities": -2},
        page_columns=[3] if sources else [],
    )


def _tolerance_and_slope(
    dimension: Dimension | ZoneRecord, slope: float | None, symbol: str, units: str
) -> list[Entry]:
    if isinstance(dimension, ZoneRecord):
        return [dimension.text.partition(" to ")[0], ""]
    tolerance = Cell(minus(tolerance_text(dimension)), unit="bought in" * dimension.fixed)
    per = f"{symbol}/{'°' if dimension.angular else units}" if symbol else ""
    return [tolerance, "" if slope is None else Cell(signed(slope, digits=4), unit=per)]


def _holes(each: CharacteristicResult, units: str) -> Block:
    holes = each.details["holes"]
    blame = [hole["blame"] for hole in holes]
    note = f"Each hole's share of the {each.details.get('blame_of', 'rejects')}."
    chart = holes_chart([(hole["x"], hole["y"]) for hole in holes], blame, units, note)
    rows: list[list[Entry]] = [
        [minus(hole["name"]), Bar(percent(hole["blame"]), hole["blame"], max(blame))]
        for hole in holes
    ]
    table = Table(["Hole", "Blame"], rows, "lr", "Most blamed first", "", _HOLES_SHOWN)
    return Beside(chart, table, 0.45)
