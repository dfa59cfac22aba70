"""The page of an analysis: the verdicts first, and last what reproduces them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.measured import capability
from cqtol.evaluation.nominal_solids import NominalSolids
from cqtol.geometry.picked import UsedMate
from cqtol.report.pages.assembly_view import assembly_section
from cqtol.report.pages.characteristic_section import characteristic_section, picked_table
from cqtol.report.pages.page import Cell, Entry, Page, PageOnly, Remark, Section, Table, page_of
from cqtol.report.pages.reproduction import fast_path_text, method_text, reproduction_section
from cqtol.report.pages.tuner import tuner_section
from cqtol.report.verdict import GRADES, advice, capability_index, grade, rejects
from cqtol.report.words import cautions, index, listed, number, odds, rate
from cqtol.results.callouts import ZoneRecord, callouts
from cqtol.results.characteristic import CharacteristicResult
from cqtol.results.result import Result
from cqtol.wording import tolerance_text

_MATES_SHOWN = 12


@page_of.register
def analysis_page(result: Result, whole: bool = False) -> Page:
    """The figures. Only in a `whole` report do the verdicts link to them, and take their time."""
    first, *others = result.values()
    shared = [w for w in first.warnings if others and all(w in each.warnings for each in others)]
    anchors = {name: f"characteristic-{k}" if whole else "" for k, name in enumerate(result, 1)}
    sources: dict[str, Dimension | ZoneRecord] = {
        **result.dimensions,
        **callouts(result.basis.inputs),
    }
    sections = [
        Section("", [PageOnly(lambda: _verdicts(result, anchors, whole))]),
        *(
            characteristic_section(each, result.units, sources, anchors[name], shared)
            for name, each in result.items()
        ),
    ]
    if rows := list(_measured_rows(result)):
        headers = ["Dimension", "Tolerance", "Parts", "Mean", "σ", "Pp", "Ppk"]
        note = "Pp and Ppk are those of the measured parts, against each dimension's own tolerance."
        sections.append(Section("Measured parts", [Table(headers, rows, "llrrrrr", note=note)]))
    if features := [each for own in result.features.values() for each in own]:
        sections.append(Section("Toleranced features", [picked_table(features)]))
    if result.mates:
        sections.append(Section("Mates", [_mates_table(result.mates)]))
    facts, run = result.provenance, [method_text(result)]
    run += [f"seed {facts['seed']}"] if "seed" in facts else []
    run += [f"fast path {fast_path_text(facts['fast_path'])}"] if facts.get("fast_path") else []
    subtitle = f"{', '.join(run)} · lengths in {result.units}"
    verdict = _headline(result)
    return Page("Tolerance analysis", result.title, subtitle, verdict, sections, cautions(shared))


def whole_analysis_page(result: Result, solids: NominalSolids | None) -> Page:
    """The figures, and then the 3D view, the tolerances to try and what reproduces the run."""
    page = analysis_page(result, whole=True)
    view = assembly_section(result, solids) if solids else None
    more = filter(None, [view, tuner_section(result), reproduction_section(result)])
    return replace(page, sections=[*page.sections, *more])


def _headline(result: Result) -> Remark:
    graded: dict[str, list[str]] = {}
    for name, each in result.items():
        graded.setdefault(grade(each).text, []).append(name)
    graded.pop("No limits", None)
    if not graded:
        return Remark("No limits are stated, so this shows the variation without judging it.")
    sentences: list[str] = []
    for verdict in ("Not trusted", "Not capable", "Marginal", "Capable"):
        if names := graded.get(verdict):
            sentences.append(_sentence(verdict, [result[name] for name in names], not sentences))
    if graded.keys() & {"Not trusted", "Not capable"}:
        return Remark(" ".join(sentences), "bad")
    return Remark(" ".join(sentences), "warn" if "Marginal" in graded else "good")


def _sentence(verdict: str, group: list[CharacteristicResult], first: bool) -> str:
    names = listed([each.name for each in group])
    if verdict == "Not trusted":
        return f"The figures for {names} cannot be trusted."
    if len(group) > 1:
        return f"{names} are {verdict.lower()}."
    [each] = group
    if each.ppm < 1 or not first:
        return f"{names} is {verdict.lower()}."
    share = (
        f"{odds(each.ppm)} assemblies is"
        if odds(each.ppm)
        else f"{rate(each.ppm)} of assemblies are"
    )
    return f"{names} is {verdict.lower()}: {'about ' * bool(odds(each.ppm))}{share} out of spec."


def _verdicts(result: Result, anchors: dict[str, str], whole: bool) -> Table:
    rows = [
        [
            Cell(name, _pose(each), style="strong", link=anchors[name]),
            replace(grade(each), note=_trust(result, each)),
            rejects(each),
            capability_index(each),
            advice(result, name, quick=not whole),
        ]
        for name, each in result.items()
    ]
    note = GRADES if any(each.limits.stated for each in result.values()) else ""
    return Table(
        ["Characteristic", "Verdict", "Rejects", "Cpk", "What to do"], rows, "llrrw", note=note
    )


def _pose(each: CharacteristicResult) -> str:
    return f"worst at {each.curve.drive} = {each.curve.critical:.6g}" if each.curve else ""


def _trust(result: Result, each: CharacteristicResult) -> str:
    if not each.trusted:
        return ""
    if each.warnings:
        return "Trusted, with a warning" if len(each.warnings) == 1 else "Trusted, with warnings"
    return "Trusted, as an estimate" if result.provenance.get("what_if") else "Figures trusted"


def _mates_table(mates: Sequence[UsedMate]) -> Table:
    rows: list[list[Entry]] = [
        [
            Cell(each.kind, unit="contact" * each.found),
            Cell(each.features[0], style="code"),
            Cell(" and ".join(each.features[1:]), style="code"),
            str(each.freedoms),
        ]
        for each in mates
    ]
    note = "In order of precedence: each takes only the freedoms that the earlier ones left."
    return Table(["Mate", "On", "Locates", "Freedoms"], rows, "lllr", "", note, _MATES_SHOWN)


def _measured_rows(result: Result) -> Iterator[list[Entry]]:
    for name, dimension in result.dimensions.items():
        if found := capability(dimension):
            poor = found.ppk is not None and found.ppk < 1
            yield [
                name,
                "–" if found.pp is None else tolerance_text(dimension),
                f"{found.count:,}",
                number(found.mean, found.std, 4),
                number(found.std, digits=4),
                index(found.pp),
                Cell(index(found.ppk), tone="bad" if poor else "", style="strong"),
            ]
