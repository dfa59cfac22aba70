"""What it takes to reproduce a result: the inputs, the method, the seed and the versions."""

import shlex
from collections.abc import Iterator, Mapping

from cqtol.analysis.inputs import Inputs
from cqtol.report.pages.page import Block, Cell, Entry, Facts, Section, Table
from cqtol.report.words import counted, minus, number
from cqtol.results.callouts import callouts
from cqtol.results.result import Result
from cqtol.wording import tolerance_text


def method_text(result: Result) -> str:
    noun = "sample" if "samples" in result.provenance else "evaluation"
    method = "Monte Carlo" if result.method == "monte-carlo" else f"{result.method} method"
    changed = ", then changed without rebuilding" * bool(result.provenance.get("what_if"))
    if checked := result.provenance.get("checked_samples"):
        changed = f", checked on {checked:,} samples"
    return f"{method[0].upper()}{method[1:]}, {counted(result.evaluations, noun)}{changed}"


def fast_path_text(fast: Mapping[str, float]) -> str:
    return f"within {100 * fast['error']:.1g} % of σ of real rebuilds"


def run_facts(result: Result) -> Iterator[tuple[str, str]]:
    facts = result.provenance
    if facts.get("study"):
        yield "Study", facts["study"]
    yield "Model", facts.get("model") or "–"
    if facts.get("model_sha256"):
        yield "SHA-256 of the model", facts["model_sha256"]
    yield "Method", method_text(result)
    if "sampler" in facts:
        yield "Seed", f"{facts['seed']} ({facts['sampler']} sampler)"
    elif "seed" in facts:
        yield "Seed", str(facts["seed"])
    else:
        yield "Seed", "none: the method gives the same figures on every run"
    if fast := facts.get("fast_path"):
        yield "Fast path", fast_path_text(fast)
    yield "Versions", ", ".join(map(" ".join, facts.get("versions", {}).items()))
    if facts.get("study") and not facts.get("what_if"):
        yield "Command", _command(result)


def reproduction_section(result: Result) -> Section:
    verbatim = ("SHA-256 of the model", "Command")
    facts = [
        (label, Cell(text, style="code" if label in verbatim else ""))
        for label, text in run_facts(result)
    ]
    blocks = [*_inputs(result.basis.inputs, result.units), Facts(facts, "The run")]
    return Section("To reproduce this", blocks, anchor="reproduce", page_only=True)


def _command(result: Result) -> str:
    facts = result.provenance
    words = ["cqtol", "run", facts["study"], "--method", result.method]
    if "samples" in facts:
        words += ["--samples", facts["samples"], "--seed", facts["seed"]]
        words += ["--sampler", facts["sampler"]] * (facts["sampler"] != "sobol")
    elif facts.get("seed"):
        words += ["--seed", facts["seed"]]
    return shlex.join(map(str, words))


def _inputs(inputs: Inputs, units: str) -> Iterator[Block]:
    rows: list[list[Entry]] = [
        [
            each.name,
            Cell(minus(tolerance_text(each)), unit="bought in" * each.fixed),
            each.law.describe() if each.law else "constant",
            number(each.mean, each.std) if each.law else "",
            number(each.std) if each.law else "",
        ]
        for each in inputs.dimensions
    ]
    if rows:
        headers = ["Dimension", "Tolerance", "Distribution", "Mean", "σ"]
        yield Table(headers, rows, "lllrr", f"Dimensions ({units} or degrees)")
    if zones := [[name, each.text] for name, each in callouts(inputs).items()]:
        yield Table(["Name", "Zone"], zones, "ll", f"Callouts and floats ({units})")
    if inputs.correlations:
        pairs = [[", ".join(c.dimensions), f"{c.coefficient:g}"] for c in inputs.correlations]
        yield Table(["Dimensions", "Coefficient"], pairs, "wr", "Correlations")
