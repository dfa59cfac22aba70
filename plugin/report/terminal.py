"""Renders a page in a terminal: its tables, facts and remarks. Users' text stays text."""

import re
from collections.abc import Iterator, Sequence
from functools import singledispatch

import rich.table
from rich import box
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from cqtol.report.pages.page import (
    Bar,
    Beside,
    Cell,
    Entry,
    Facts,
    Page,
    Remark,
    Section,
    Table,
    TerminalOnly,
)
from cqtol.wording import escaped

_COLOURS = {"": "", "good": "green", "warn": "yellow", "bad": "red", "muted": "dim"}
_BAR_WIDTH = 10
_WIDEST_COLUMN = 56


def to_terminal(page: Page) -> RenderableType:
    """The page's own remarks and its verdict come last, where the eye rests after a command."""
    pieces: list[RenderableType] = []
    for section in page.sections:
        if not section.page_only and (shown := list(_section(section))):
            pieces += [*shown, ""]
    for remark in (*page.remarks, page.verdict):
        if remark:
            pieces.append(_text(remark.text, _COLOURS[remark.tone], remark is page.verdict))
    pieces += [_text(page.subtitle, "dim")] if page.subtitle else []
    return Group(*pieces)


def _section(section: Section) -> Iterator[RenderableType]:
    if section.title:
        badge = _cell(section.badge) if section.badge else None
        heading = _text(section.title, bold=True), badge, _text(section.note, "dim")
        yield Text("  ").join(filter(None, heading))
    for count, piece in enumerate(piece for block in section.blocks for piece in _render(block)):
        if count and not isinstance(piece, Text):
            yield ""
        # Padding would cut off a line that is not to be folded.
        unfolded = isinstance(piece, Text) and piece.no_wrap
        yield Padding(piece, (0, 0, 0, 2), expand=False) if not unfolded else piece


def _text(text: str, style: str = "", bold: bool = False) -> Text:
    """Neither rich's markup nor escape codes take effect. Minus signs are those one can type."""
    return Text(re.sub(r"−(?=\d)", "-", escaped(text)), f"{style} {'bold' * bold}".strip())


def _cell(entry: Entry) -> Text:
    if isinstance(entry, Bar):
        return _text(entry.text)
    cell = Cell(entry) if isinstance(entry, str) else entry
    alarm = cell.style == "badge" and cell.tone == "bad"
    text = cell.text.upper() if alarm else cell.text
    return Text.assemble(
        _text(text, _COLOURS[cell.tone], cell.style not in ("", "code")),
        _text(f" {cell.unit}" * bool(cell.unit), "dim"),
        _text(f" ({cell.note})" * bool(cell.note)),
    )


@singledispatch
def _render(block: object) -> Iterator[RenderableType]:
    """Charts, widgets and what is marked as page-only are left out."""
    yield from ()


@_render.register
def _remark(remark: Remark) -> Iterator[RenderableType]:
    yield _text(remark.text, _COLOURS[remark.tone])


@_render.register
def _beside(pair: Beside) -> Iterator[RenderableType]:
    yield from (*_render(pair.first), *_render(pair.second))


@_render.register
def _terminal_only(only: TerminalOnly) -> Iterator[RenderableType]:
    yield from _render(only.block)


@_render.register
def _facts(facts: Facts) -> Iterator[RenderableType]:
    lines: list[tuple[Text, Text]] = []
    for label, entry in facts.rows:
        if lines and label in facts.run_on:
            lines[-1][1].append(_text(f"   {facts.run_on[label]} ")).append(_cell(entry))
        else:
            lines.append((_text(label), _cell(entry)))
    grid = rich.table.Table.grid(rich.table.Column(no_wrap=True), padding=(0, 2))
    grid.add_column(overflow="fold")
    for line in lines:
        grid.add_row(*line)
    yield grid


@_render.register
def _table(table: Table) -> Iterator[RenderableType]:
    rows = table.rows[: table.shown] if table.folded and not table.whole_in_terminal else table.rows
    if not table.headers:
        yield from _unfolded([[_cell(entry).plain for entry in row] for row in rows])
        return
    kept = [at for at in range(len(table.headers)) if at not in table.page_columns]
    grid = rich.table.Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for at in kept:
        right = table.align[at] == "r"
        grid.add_column(
            _text(table.headers[at]), justify="right" if right else "left", overflow="fold"
        )
    for row in rows:
        cells = [_cell(row[at]) for at in kept]
        if isinstance(last := row[-1], Bar):  # only the last column has room for its bars
            cells.append(Text("█" * round(_BAR_WIDTH * last.extent[1] / 100), "cyan"))
        grid.add_row(*cells)
    yield grid
    if len(rows) < len(table.rows):
        yield _text(table.more, "dim")


def _unfolded(rows: Sequence[Sequence[str]]) -> Iterator[Text]:
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*rows, strict=True)]
    for row in rows:
        line = "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
        yield Text(line, no_wrap=True, overflow="ignore")
