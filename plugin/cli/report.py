"""`cqtol report`."""

from pathlib import Path
from typing import Annotated

import typer

from cqtol.analysis.errors import InputError

_PAGE_SUFFIXES = (".html", ".htm")


def command(
    result_file: Annotated[
        Path, typer.Argument(metavar="RESULT", help="What `cqtol run --json` wrote.")
    ],
    targets: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Each ends in .html, .xlsx or .csv.")
    ],
    table: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Export only this table, such as contributions."),
    ] = None,
) -> None:
    """Turn a saved result into a report or a spreadsheet, without rebuilding."""
    from cqtol.results.json_file import load_result

    pages = [path for path in targets if path.suffix.lower() in _PAGE_SUFFIXES]
    sheets = [path for path in targets if path.suffix.lower() in (".xlsx", ".csv")]
    if others := [path for path in targets if path not in (*pages, *sheets)]:
        raise InputError(f"cannot write {others[0]}: its name must end in .html, .xlsx or .csv")
    if table and not sheets:
        raise InputError("--table chooses what goes into a .xlsx or .csv file; name one")
    result = load_result(result_file)
    for path in sheets:
        result.export(path, table)
    for path in pages:
        result.report(path)
