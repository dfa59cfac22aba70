"""The base class through which results print and report, without importing the reports."""

from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar


class Printable:
    """A result that shows itself in a terminal, in a notebook and as an HTML report.

    `_front` gives the module `cqtol.report.front`; the package's `__init__` sets it. A dataclass
    that inherits this must set `repr=False`.
    """

    _front: ClassVar[Callable[[], ModuleType]]

    def __rich__(self) -> Any:
        return Printable._front().renderable(self)

    def __repr__(self) -> str:
        return Printable._front().text(self)

    def _repr_html_(self) -> str:
        return Printable._front().notebook_html(self)

    def report(self, path: str | Path) -> None:
        """Write a one-file HTML report."""
        Printable._front().write_report(self, path)

    def plot(self, name: str | None = None) -> Any:
        """One of the report's charts, as a plotly figure; the first, unless it is named."""
        return Printable._front().plot(self, name)
