"""Figures, limits and tolerances as text, for messages and reports alike."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cqtol.analysis.dimension import Dimension
    from cqtol.analysis.estimate import Limits


def escaped(text: object, keep: str = "") -> str:
    """Text with its control characters spelt out, except those in `keep`."""
    return "".join(c if c.isprintable() or c in keep else repr(c)[1:-1] for c in str(text))


def figure(value: float | None, scale: float | None = None, digits: int = 4) -> str:
    """A number to `digits` significant digits of `scale`, so that a mean matches its σ."""
    if value is None or not math.isfinite(value):
        return "–"
    scale = abs(scale or value)
    if scale == 0:
        return "0"
    decimals = digits - 1 - math.floor(math.log10(float(f"{scale:.{digits}g}")))
    if decimals > 10 or abs(value) >= 1e12:
        return f"{value:.{max(digits, min(12, digits + int(math.log10(abs(value) / scale + 1))))}g}"
    return f"{round(value, max(decimals, 0)) + 0.0:.{max(decimals, 0)}f}"


def ppm(value: float | None) -> str:
    """Parts per million, with no more digits than such a figure deserves."""
    if value is None:
        return "–"
    if value < 0.001:
        return "0" if value == 0 else "<0.001"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def limits_text(limits: "Limits") -> str:
    low, high = limits
    if low is None or high is None:
        return f"at most {high:.10g}" if low is None else f"at least {low:.10g}"
    return f"{low:.10g} to {high:.10g}"


def tolerance_text(dimension: "Dimension") -> str:
    """As on a drawing: `50 ±0.1` or `50 +0.2/-0.1`."""
    plus, minus = (
        float(f"{end - dimension.nominal:.4g}") for end in (dimension.upper, dimension.lower)
    )
    nominal = f"{dimension.nominal:.8g}{'°' if dimension.angular else ''}"
    if plus == -minus:
        return f"{nominal} ±{plus:g}" if plus else nominal
    return f"{nominal} " + "/".join(f"{each:+g}" if each else "0" for each in (plus, minus))
