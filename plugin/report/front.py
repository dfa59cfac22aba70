"""The one entry to the reports: any result as terminal text, HTML, a figure or a spreadsheet.

Each medium is imported when it is asked for, so that printing a result loads little.
"""

import importlib
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console, RenderableType

from cqtol.report.pages.page import Page, page_of
from cqtol.report.terminal import to_terminal

if TYPE_CHECKING:
    from cqtol.evaluation.nominal_solids import NominalSolids
    from cqtol.results.result import Result

# Where each kind of result is defined, and the module that registers its page. A page is imported
# only once its result has been: importing them all would double the time of a short command.
_PAGES = {
    "decisions.allocation_result": "allocation",
    "decisions.inspection_result": "inspection",
    "decisions.selection_result": "selection",
    "listing": "listing",
    "patterns.calculator": "pattern",
    "patterns.surfaces": "pattern",
    "results.changes": "comparison",
    "results.characteristic": "characteristic_section",
    "results.result": "analysis",
    "verification": "verification",
    "worst_case": "worst_case",
}


def _page(outcome: object) -> Page:
    for home, page in _PAGES.items():
        known = page_of.dispatch(type(outcome)) is not page_of.dispatch(object)
        if not known and f"cqtol.{home}" in sys.modules:
            importlib.import_module(f"cqtol.report.pages.{page}")
    return page_of(outcome)


def renderable(outcome: object) -> RenderableType:
    return to_terminal(_page(outcome))


def text(outcome: object) -> str:
    """What a terminal of 100 columns without colour would show."""
    output = io.StringIO()
    console = Console(file=output, width=100, color_system=None, force_jupyter=False)
    console.print(renderable(outcome), crop=False)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines()).strip("\n")


def notebook_html(outcome: object) -> str:
    from cqtol.report.html import fragment

    return fragment(_page(outcome))


def write_report(outcome: object, path: str | Path) -> None:
    from cqtol.report.html import write_document

    write_document(_page(outcome), path)


def write_analysis(result: "Result", path: str | Path, solids: "NominalSolids | None") -> None:
    """Write an analysis's report, with a 3D view of any `solids`."""
    from cqtol.report.html import write_document
    from cqtol.report.pages.analysis import whole_analysis_page

    write_document(whole_analysis_page(result, solids), path)


def plot(outcome: object, name: str | None) -> Any:
    from cqtol.report import figures

    return figures.plot(_page(outcome), name)


def export(result: "Result", path: str | Path, table: str | None) -> None:
    from cqtol.report.export import export

    export(result, path, table)
