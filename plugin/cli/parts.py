"""`cqtol parts`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cqtol.analysis.errors import InputError, suggest
from cqtol.cli import common

if TYPE_CHECKING:
    from cqtol.evaluation.parameters.catalogue import Parameter
    from cqtol.geometry.placed import PlacedParts

_KINDS = ("faces", "edges", "vertices")


def command(
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL", help="model.py, model.py:build, or a study that names one."
        ),
    ],
    part: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this part or sub-assembly.")
    ] = None,
    kind: Annotated[str, typer.Option(metavar="K", help="faces, edges or vertices.")] = "faces",
    select: Annotated[
        str | None,
        typer.Option(metavar="SELECTOR", help="Only what this picks: %CYLINDER, +Z, diameter(3)."),
    ] = None,
    near: Annotated[
        str | None,
        typer.Option(metavar="X,Y,Z", help="The nearest to a point, in the part's coordinates."),
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Leave nothing out.")] = False,
    json_file: common.JsonOption = None,
) -> None:
    """List a model's parameters, parts, features and contacts, as a study names them."""
    from cqtol.listing import Filter, listing

    if kind not in _KINDS:
        raise InputError(f"--kind: there is no kind {kind!r}. {suggest(kind, _KINDS)}")
    point = None if near is None else _point(near)
    wanted = Filter(part, kind, select, point, brief=not (everything or point))
    with common.model_output_to_stderr():
        found = listing(*_contents(model), wanted, whole=json_file is not None)
    common.emit(found, json_file)


def _point(text: str) -> tuple[float, ...]:
    try:
        point = tuple(float(each) for each in text.strip("() ").split(","))
    except ValueError:
        point = ()
    if len(point) != 3 or not all(map(math.isfinite, point)):
        raise InputError(f"--near takes three numbers, as in 10,0,2.5, and not {text!r}")
    return point


def _contents(model: str) -> "tuple[str, list[Parameter], PlacedParts | None]":
    from cqtol.starter.choosing import choose, choose_from_study

    choice = choose_from_study(Path(model)) if model.endswith((".yaml", ".yml")) else choose(model)
    return choice.model.label, choice.model.parameters(choice.given), choice.parts
