"""Renders a page as one HTML file that needs nothing else, or as a fragment for a notebook."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from cqtol.files import write_text
from cqtol.report.chart import COLOURS, Band, Chart, Line, Points, Span
from cqtol.report.pages.page import Bar, Beside, Facts, Page, Remark, Table, Widget
from cqtol.report.svg import draw
from cqtol.wording import escaped

_CSS_CLASSES = {Table: "table", Facts: "facts", Chart: "chart"}
_CSS_CLASSES |= {Line: "key-line", Band: "key-band", Points: "key-points", Span: "key-span"}


def write_document(page: Page, path: str | Path) -> None:
    blocks = (block for section in page.sections for block in section.blocks)
    scripts = [name for block in blocks if isinstance(block, Widget) for name in block.scripts]
    template = _templates().get_template("document.html")
    write_text(path, template.render(page=page, scripts=scripts, version=version("cqtol")))


def fragment(page: Page) -> str:
    """The page's tables and charts, with no script."""
    return _templates().get_template("fragment.html").render(page=page)


def _asset(name: str) -> Markup:
    return Markup((files("cqtol.report") / "assets" / name).read_text(encoding="utf-8"))


def _visible(value: object) -> object:
    """Control characters in users' text are spelt out, as they are in the terminal."""
    text = isinstance(value, str) and not isinstance(value, Markup)
    return escaped(value, keep="\n") if text else value


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(
            lambda name: (files("cqtol.report") / "templates" / name).read_text(encoding="utf-8")
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {"asset": _asset, "draw": draw, "colours": COLOURS}
    environment.globals |= {"Bar": Bar, "Beside": Beside, "Facts": Facts, "Line": Line}
    environment.globals |= {"Remark": Remark, "Table": Table, "Widget": Widget}
    environment.tests["a"] = isinstance
    environment.filters["css"] = lambda thing: _CSS_CLASSES[type(thing)]
    return environment
