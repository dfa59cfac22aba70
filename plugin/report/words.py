"""Figures as the reports word them."""

import math
import re
from collections.abc import Iterable, Sequence

from cqtol.report.pages.page import Remark
from cqtol.wording import figure, ppm


def unit_symbol(unit: str, units: str) -> str:
    """The symbol of a measure's kind of unit. It is empty where the unit is the user's own."""
    return {"length": units, "angle": "°", "volume": f"{units}³"}.get(unit, "")


def with_unit(text: str, symbol: str) -> str:
    return f"{text}{symbol}" if symbol in ("", "°") else f"{text} {symbol}"


def titled(name: str, symbol: str) -> str:
    """An axis's title or a column's heading."""
    return f"{name} ({symbol})" if symbol else name


def minus(text: str) -> str:
    """Figures with true minus signs."""
    return re.sub(r"(?<![\w.])-(?=\d)", "−", text)


def number(value: float | None, scale: float | None = None, digits: int = 3) -> str:
    return minus(figure(value, scale or None, digits))


def signed(value: float, scale: float | None = None, digits: int = 3) -> str:
    text = number(value, scale, digits)
    return f"+{text}" if value > 0 and text.strip("0.") else text


def index(value: float | None) -> str:
    """A Cp or a Cpk."""
    return number(value, 1)


def percent(share: float) -> str:
    """A share that is already in percent."""
    return f"{number(share, 10)} %"


def rate(parts_per_million: float) -> str:
    """A reject rate: in percent from 1 % up, and never 100 % for a little less."""
    if parts_per_million < 10_000:
        return f"{ppm(parts_per_million)} ppm"
    if 999_500 <= parts_per_million < 1e6:
        return "over 99.9 %"
    return f"{number(parts_per_million / 1e4)} %"


def portion(share: float) -> str:
    """A share from 0 to 1, in percent unless it is tiny."""
    return (
        f"{number(100 * share)} %" if 1e-4 <= share < 0.01 else rate(1e6 * share) if share else "0"
    )


def odds(parts_per_million: float) -> str:
    """A reject rate as `1 in 430`, or nothing where that would be no clearer."""
    if not 0 < parts_per_million <= 300_000:
        return ""
    count = float(f"{1e6 / max(parts_per_million, 1e-4):.2g}")
    if count >= 1e9:
        return "under 1 in a billion"
    return f"1 in {count / 1e6:g} million" if count >= 1e6 else f"1 in {count:,.0f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str], most: int = 4) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def cautions(warnings: Iterable[str]) -> list[Remark]:
    """Warnings, which are worded to follow a colon, and may end with an option to copy."""
    return [Remark(f"Warning: {' '.join(text.split())}", "warn") for text in warnings]


def fine_percent(share: float | None) -> str:
    """A share from 0 to 1, which is never rounded to look like all or nothing."""
    if share is None:
        return "–"
    if 0 < share < 1e-9:
        return "<1e-07 %"
    nearest = min(share, 1 - share)
    decimals = 2 if nearest < 1e-9 else max(2, -1 - math.floor(math.log10(nearest)))
    return f"{100 * share:.{decimals}f} %"
