"""Writes a starter study as YAML that its user will edit."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from cqtol.evaluation.parameters.catalogue import Parameter
from cqtol.execution.runner import Execution
from cqtol.geometry.guesses import Guess, Measured
from cqtol.geometry.picked import number_text
from cqtol.reading.definition import Definition
from cqtol.reading.yaml_file import parse_yaml
from cqtol.starter.assembling import Draft, assembled
from cqtol.starter.choosing import Choice, choose
from cqtol.starter.proposal import placeholder, propose

_MOST_COMMENTED = 60
_MOST_PARTS = 40


def starter_study(reference: str, folder: Path, execution: Execution) -> str:
    """The text of a study, to be saved in `folder`. Its tolerances are placeholders."""
    choice = choose(reference)

    def read(draft: Draft) -> Definition:
        study = Definition.__new__(Definition)
        study._read(*parse_yaml(_text(choice, draft, Path.cwd()), "study.yaml"), None)
        return study

    return _text(choice, assembled(choice, propose(choice, execution), read), folder)


def _text(choice: Choice, draft: Draft, folder: Path) -> str:
    proposal, model = draft.proposal, choice.reference(folder)
    if isinstance(model, str):
        lines = [f"model: {_quoted(model)}"]
    else:
        lines = ["model:", *(f"  {_quoted(part)}: {_quoted(own)}" for part, own in model.items())]
    lines += ["units: mm", ""]
    lines += ["# These tolerances are placeholders: put in the drawing's, and delete the rest."]
    if draft.per_part:
        lines += ["# `per_part` ones shape several parts. Make it false if those are made as one."]
    lines += ["dimensions:"]
    lines += [f"  {_dimension(each, each.name in draft.per_part)}" for each in proposal.active]
    for heading, parameters in {
        "These move the solids, but nothing that is suggested below.": proposal.shapers,
        "These move nothing suggested below; some move the solids.": proposal.untold,
        "These are counts, or a small change broke the model or a measure.": proposal.counts,
    }.items():
        lines += _commented(heading, parameters)
    if draft.mates:
        lines += [
            "",
            "# The contacts in the model, in order of precedence. Each locates its second part.",
        ]
        lines += ["mates:", *(f"  - {each}" for each in draft.mates)]
    lines += ["", "# Suggestions. Keep what matters, and give each its limits.", "characteristics:"]
    lines += [f"  {line}" for guess in proposal.guesses for line in _characteristics(guess)]
    for guess in proposal.steady:
        lines.append(
            "  # A likely fit, but the same sizes shape both of its sides, so they cancel."
        )
        lines += [f"  # {line}" for line in _characteristics(guess)]
    return "\n".join([*lines, *_part_list(choice)]) + "\n"


def _dimension(parameter: Parameter, per_part: bool = False) -> str:
    half, angular = placeholder(parameter)
    sign = "°" * angular
    place = f"  # {parameter.place}" * bool(re.search(r"[\[@]", parameter.name))
    entry = f"{parameter.value:.15g}{sign} ±{half:g}{sign}"
    entry = f"{{tolerance: {entry}, per_part: true}}" if per_part else entry
    return f"{_quoted(parameter.name)}: {entry}{place}"


def _commented(heading: str, parameters: Sequence[Parameter]) -> list[str]:
    lines = [heading, *map(_dimension, parameters[:_MOST_COMMENTED])]
    if len(parameters) > _MOST_COMMENTED:
        lines.append(f"and {len(parameters) - _MOST_COMMENTED} more, which `cqtol parts` lists")
    return [f"  # {line}" for line in lines] if parameters else []


def _characteristics(guess: Guess) -> Iterator[str]:
    value = number_text(guess.value, 6)
    yield f"{_quoted(guess.name)}:  # {guess.about}"
    if len(guess.measures) == 1:
        yield f"  {_measure(guess.measures[0])}"
    else:
        yield f"  formula: {' - '.join(each.name for each in guess.measures)}"
    low = "0" if guess.is_fit and float(value) > 0 else "null"
    yield f"  limits: [{low}, null]  # it is {value} at the nominal dimensions"
    for each in guess.measures if len(guess.measures) > 1 else ():
        yield f"{_quoted(each.name)}: {{{_measure(each)}}}"


def _measure(given: Measured) -> str:
    texts = [str(query) for query in given.queries]
    if not texts:
        return f"{given.kind}: {_quoted(given.text)}"
    return f"{given.kind}: {json.dumps(texts if len(texts) > 1 else texts[0], ensure_ascii=False)}"


def _part_list(choice: Choice) -> list[str]:
    placed = choice.parts.finished() if choice.parts else []
    lines = ["", "# The parts. `cqtol parts` lists their faces, with a query for each."]
    for each in placed[:_MOST_PARTS]:
        tags = ", ".join(map(str, getattr(getattr(each.part, "ctx", None), "tags", ())))
        lines.append(" ".join(f"#   {each.name}{f' (tags: {tags})' if tags else ''}".splitlines()))
    lines += [f"#   and {len(placed) - _MOST_PARTS} more"] * (len(placed) > _MOST_PARTS)
    return lines if placed else []


def _quoted(text: str) -> str:
    plain = re.fullmatch(r"\w[\w./:@-]*\w|\w", text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=False)
