"""Options and output that the commands share. Nothing slow may be imported here."""

import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol

import typer
from rich.console import Console

from cqtol.cli.progress import progress_bar
from cqtol.files import write_text
from cqtol.wording import escaped

if TYPE_CHECKING:
    from cqtol.execution.runner import Execution
    from cqtol.study import Study

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
JsonOption = Annotated[
    str | None,
    typer.Option("--json", metavar="FILE", help="Write the result as JSON; - for standard output."),
]
ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="FILE", help="Write a one-file HTML report.")
]
ExportOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the tables as .xlsx or .csv.")
]
CacheOption = Annotated[
    bool, typer.Option("--cache/--no-cache", help="Keep and reuse finished rebuilds.")
]
MinCpkOption = Annotated[
    float | None, typer.Option(metavar="X", help="Exit with 1 if a Cpk is below this.")
]
MaxPpmOption = Annotated[
    float | None, typer.Option(metavar="X", help="Exit with 1 if a reject rate is above this.")
]
SamplesOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="How many samples to draw; for adaptive, about the most."),
]
SeedOption = Annotated[int, typer.Option(metavar="S", help="Seed of the samples.")]
WorkersOption = Annotated[
    int | None,
    typer.Option(metavar="W", help="Processes that rebuild. By default, as many as pay."),
]


class Outcome(Protocol):
    """What every command's result provides."""

    def to_dict(self) -> Mapping[str, Any]: ...

    def report(self, path: Path) -> None: ...


@contextmanager
def model_output_to_stderr() -> Iterator[None]:
    """Keep standard output for the result, whatever the model or the kernel prints."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _flush_below_python()
        os.dup2(kept, 1)
        os.close(kept)


def _flush_below_python() -> None:
    if sys.__stdout__:
        sys.__stdout__.flush()
    if os.name == "posix":
        import ctypes

        ctypes.CDLL(None).fflush(None)


@contextmanager
def running(
    study_file: Path,
    workers: int | None,
    cache: bool,
    total: Callable[["Study"], int] | None = None,
    **options: Any,
) -> Iterator[tuple["Study", "Execution"]]:
    """A study, and how to evaluate it: apart from this process, under a progress bar.

    Whatever the model prints inside this block goes to standard error.
    """
    from cqtol.execution.nominal import last_words
    from cqtol.execution.process import head_start
    from cqtol.execution.runner import Execution
    from cqtol.study import load_study

    with model_output_to_stderr(), head_start():
        with last_words():
            study = load_study(study_file)
        with progress_bar("evaluating", total(study) if total else None) as progress:
            yield study, Execution(workers, isolate=True, cache=cache, progress=progress, **options)


def exit_if_missed(reasons: Sequence[str]) -> None:
    """Exit with 1 if any requirement is missed, saying which."""
    for text in reasons:
        say(f"missed: {text}")
    if reasons:
        raise typer.Exit(1)


def say(text: str) -> None:
    """A line on standard error, with any control characters in users' text made harmless."""
    print(escaped(text, keep="\n"), file=sys.stderr)


def emit(outcome: Outcome, json_file: str | None, report: Path | None = None) -> None:
    """Print a result and write the files that were asked for."""
    Console(stderr=json_file == "-", highlight=False).print(outcome, crop=False)
    if json_file is not None:
        text = json.dumps(outcome.to_dict(), indent=2, allow_nan=False) + "\n"
        if json_file == "-":
            sys.stdout.write(text)
        else:
            write_text(json_file, text)
    if report is not None:
        with model_output_to_stderr():  # the 3D view rebuilds the model
            outcome.report(report)
