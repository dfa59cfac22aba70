"""The neutral description of a report. All its text is plain text, which each renderer escapes."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any, Literal

from cqtol.report.chart import Chart

Tone = Literal["", "good", "warn", "bad", "muted"]


@dataclass(frozen=True)
class Cell:
    """`unit` follows the text, and `note` goes under it. `link` is a section's anchor."""

    text: str
    note: str = ""
    tone: Tone = ""
    style: Literal["", "strong", "large", "badge", "code"] = ""
    unit: str = ""
    link: str = ""


@dataclass(frozen=True)
class Bar:
    """A figure with a bar that is full at `most`. A `signed` bar starts from the middle."""

    text: str
    value: float
    most: float
    signed: bool = False
    tone: Tone = ""

    @property
    def extent(self) -> tuple[float, float]:
        """Where it starts and how long it is, in percent."""
        length = 100 * min(abs(self.value) / self.most, 1) if self.most else 0.0
        if not self.signed:
            return 0.0, round(length, 1)
        return round(50 - length / 2 * (self.value < 0), 1), round(length / 2, 1)


Entry = str | Cell | Bar


@dataclass(frozen=True)
class Table:
    """`align` has a letter for each column: l or r, or w for a wide one of sentences.

    title, note        are for the page; a terminal has the headers alone. A table without headers
                       is printed in lines that are never folded, so that they can be copied
    shown, rest        rows beyond `shown` are folded away, and counted with the words `rest`
    plots              names the columns of bars that `plot` can draw
    page_columns       the columns that a terminal has no room for
    whole_in_terminal  whether a terminal prints the folded rows as well
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[Entry]]
    align: str
    title: str = ""
    note: str = ""
    shown: int | None = None
    rest: str = ""
    plots: Mapping[str, int] = field(default_factory=dict)
    page_columns: Collection[int] = ()
    whole_in_terminal: bool = False

    @property
    def folded(self) -> bool:
        return self.shown is not None and len(self.rows) > self.shown + 1

    @property
    def more(self) -> str:
        return f"{len(self.rows[self.shown :])} more{self.rest}"

    @property
    def figure_widths(self) -> list[int]:
        """The longest figure beside a bar in each column, so that the bars line up."""
        return [
            max(len(cell.text) if isinstance(cell, Bar) else 0 for cell in column)
            for column in zip(*self.rows, strict=True)
        ]


@dataclass(frozen=True)
class Facts:
    """In a terminal, a label in `run_on` continues the line before, under its shorter name."""

    rows: Sequence[tuple[str, str | Cell]]
    title: str = ""
    run_on: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Remark:
    """A paragraph. One with a tone other than `muted` is set off."""

    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Beside:
    """Two blocks side by side, the first taking `share` of the width."""

    first: "Block"
    second: "Block"
    share: float = 0.6


@dataclass(frozen=True)
class Widget:
    """The template `NAME.html`, brought to life by these scripts, which are given `data`."""

    name: str
    scripts: tuple[str, ...]
    data: Mapping[str, Any]


@dataclass(frozen=True)
class PageOnly:
    """A block that a terminal leaves out. It is made on demand, since that can be slow."""

    make: Callable[[], "Block"]


@dataclass(frozen=True)
class TerminalOnly:
    """A block that stands in for what the page shows as a chart."""

    block: "Block"


Block = Table | Facts | Remark | Beside | Widget | Chart | PageOnly | TerminalOnly


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    note: str = ""
    badge: Cell | None = None
    anchor: str = ""
    page_only: bool = False

    def page_blocks(self) -> Iterator[Block]:
        for block in self.blocks:
            if not isinstance(block, TerminalOnly):
                yield _made(block)

    def unpacked(self) -> Iterator[Block]:
        for block in self.page_blocks():
            yield from (block.first, block.second) if isinstance(block, Beside) else [block]


def _made(block: Block) -> Block:
    if isinstance(block, Beside):
        return Beside(_made(block.first), _made(block.second), block.share)
    return block.make() if isinstance(block, PageOnly) else block


@dataclass(frozen=True)
class Page:
    """`kind` and `subtitle` stand with the title, and the `verdict` and `remarks` follow it."""

    kind: str
    title: str
    subtitle: str
    verdict: Remark | None
    sections: Sequence[Section]
    remarks: Sequence[Remark] = ()


@singledispatch
def page_of(outcome: object) -> Page:
    """The description of a result. Each kind registers its own, in a module beside this one."""
    raise TypeError(f"there is no report for a {type(outcome).__name__}")
