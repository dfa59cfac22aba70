"""Draws a chart as SVG, which needs no script, prints sharply and weighs a few kilobytes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from cqtol.analysis.arrays import Array
from cqtol.report.chart import COLOURS, Axis, Band, Chart, Line, Mark, Points, Rule, Span
from cqtol.wording import escaped

_LETTER = 6.7  # a generous width of one character, in pixels
_LINE = 14


@dataclass(frozen=True)
class _Scale:
    """Maps the values `low` to `high` onto the pixels `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, values: ArrayLike) -> Array:
        share = (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)
        return np.round(self.start + np.clip(share, -9, 9) * (self.end - self.start), 1)

    def at(self, value: float) -> float:
        return float(self(value))

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    def widened(self, per_pixel: float) -> "_Scale":
        middle, half = (self.low + self.high) / 2, per_pixel * abs(self.end - self.start) / 2
        return _Scale(middle - half, middle + half, self.start, self.end)


def draw(chart: Chart, width: int) -> Markup:
    x, y = _scales(chart, width)
    frame = x.start, y.end, x.end - x.start, y.start - y.end
    marks = Markup("").join(piece for mark in chart.marks for piece in _mark(mark, x, y))
    # An inner svg clips what it holds, and needs no id that another chart might share.
    box = dict(zip(("x", "y", "width", "height"), frame, strict=True))
    clipped = _tag("svg", marks, viewBox=" ".join(map(str, frame)), **box)
    pieces = [*_axes(chart, x, y), clipped, *_rules(chart.rules, x, y)]
    return _tag(
        "svg",
        Markup("").join(pieces),
        viewBox=f"0 0 {width} {chart.height}",
        role="img",
        aria_label=chart.title,
    )


def ticks(low: float, high: float, most: int, whole: bool = False) -> dict[float, str]:
    """At most `most` + 1 round values in a range, each with its label."""
    rough = max((high - low) / most, 1.0 if whole else 0.0)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(k * power for k in (1, 2, 5, 10) if k * power >= rough * (1 - 1e-9))
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    size = max(abs(low), abs(high))
    form = f".{decimals}f"
    if not 1e-4 < size < 1e7:
        form = f".{max(math.ceil(math.log10(size / step)), 0) + 1}g"
    return {k * step: format(k * step, form).replace("-", "−") for k in counts}


def _tag(name: str, inside: str = "", /, **attributes: object) -> Markup:
    pairs = Markup("").join(
        Markup(' {}="{}"').format(key.replace("_", "-"), escaped(value))
        for key, value in attributes.items()
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, pairs, inside)


def _text(text: str, x: float, y: float, anchor: str = "middle", **more: object) -> Markup:
    return _tag("text", escaped(text), x=round(x, 1), y=round(y, 1), text_anchor=anchor, **more)


def _stroke(path: str, colour: str, width: float = 1, **more: object) -> Markup:
    return _tag("path", d=path, fill="none", stroke=colour, stroke_width=width, **more)


def _shortened(text: str, pixels: float) -> str:
    most = int(pixels / _LETTER)
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 + 1 :]}"


def _extent(chart: Chart, which: str) -> tuple[float, float]:
    axis: Axis = getattr(chart, which)
    if axis.range:
        low, high = axis.range
    else:
        found: list[ArrayLike] = [rule.at for rule in chart.rules if rule.axis == which]
        for mark in chart.marks:
            if isinstance(mark, Span):
                found += [mark.low, mark.high] if which == "x" else [mark.y]
            elif which == "x":
                found.append(mark.x)
            else:
                found += [mark.low, mark.high] if isinstance(mark, Band) else [mark.y]
                if isinstance(mark, Points) and mark.intervals is not None:
                    found.append(mark.intervals)
        values = np.concatenate([np.ravel(each) for each in found])
        values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        margin = (0.2 if chart.to_scale else 0.06) * np.ptp(values)
        low, high = float(values.min() - margin), float(values.max() + margin)
    if high - low <= 1e-12 * abs(high):
        margin = 0.01 * abs(high) or 1.0
        return low - margin, high + margin
    return low, high


def _y_ticks(chart: Chart, y: _Scale) -> dict[float, str]:
    return ticks(y.low, y.high, max(chart.height // 40, 3), chart.y.whole) if chart.y.title else {}


def _scales(chart: Chart, width: int) -> tuple[_Scale, _Scale]:
    labelled = any(rule.axis == "x" and rule.label for rule in chart.rules)
    y = _Scale(*_extent(chart, "y"), chart.height - 40, 22 if labelled else 8)
    longest = max([*map(len, _y_ticks(chart, y).values()), 4 * chart.to_scale])
    left = round(28 + _LETTER * longest) if chart.y.title else 10
    x = _Scale(*_extent(chart, "x"), left, width - 10)
    if not chart.to_scale:
        return x, y
    per_pixel = max((each.high - each.low) / abs(each.end - each.start) for each in (x, y))
    return x.widened(per_pixel), y.widened(per_pixel)


def _axes(chart: Chart, x: _Scale, y: _Scale) -> Iterator[Markup]:
    for value, label in _y_ticks(chart, y).items():
        yield _stroke(f"M{x.start},{y.at(value)}H{x.end}", "#e8ebef")
        yield _text(label, x.start - 6, y.at(value) + 4, "end")
    if chart.y.title:
        title = _shortened(chart.y.title, chart.height - 40)
        yield _text(title, -(y.start + y.end) / 2, 12, transform="rotate(-90)")
    room = x.end - x.start
    longest = max(map(len, ticks(x.low, x.high, 10).values()))
    most = int(np.clip(room / (_LETTER * longest + 18), 2, 12))
    for value, label in ticks(x.low, x.high, most, chart.x.whole).items():
        place, half = x.at(value), _LETTER * len(label) / 2
        yield _stroke(f"M{place},{y.start}v4", COLOURS["grey"])
        if half <= place <= x.end + 10 - half:
            yield _text(label, place, y.start + 17)
    yield _stroke(f"M{x.start},{y.start}H{x.end}", COLOURS["grey"])
    yield _text(_shortened(chart.x.title, room), x.start + room / 2, y.start + 35)


def _path(xs: Array, ys: Array) -> str:
    pairs = zip(*np.broadcast_arrays(xs, ys), strict=True)
    return "M" + " ".join(f"{a:g},{b:g}" for a, b in pairs if np.isfinite(a + b))


def _mark(mark: Mark, x: _Scale, y: _Scale) -> Iterator[Markup]:
    colour = COLOURS[mark.ink]
    if isinstance(mark, Line):
        dashes = "5 4" if mark.dashed else "none"
        yield _stroke(_path(x(mark.x), y(mark.y)), colour, 1.6, stroke_dasharray=dashes)
    elif isinstance(mark, Band):
        xs, low, high = np.broadcast_arrays(x(mark.x), y(mark.low), y(mark.high))
        outline = _path(np.append(xs, xs[::-1]), np.append(high, low[::-1]))
        yield _tag("path", d=f"{outline}Z", fill=colour)
    elif isinstance(mark, Span):
        low, high, level = x(mark.low), x(mark.high), y.at(mark.y)
        yield _stroke(f"M{low},{level - 4:g}v8m0,-4H{high}m0,-4v8", colour, 1.6)
    else:
        yield from _points(mark, x, y)


def _points(points: Points, x: _Scale, y: _Scale) -> Iterator[Markup]:
    colour = COLOURS[points.ink]
    xs, ys, sizes = np.broadcast_arrays(np.ravel(x(points.x)), y(points.y), points.size)
    if points.intervals is not None:
        for place, (low, high) in zip(xs, y(points.intervals), strict=True):
            yield _stroke(f"M{place},{low}V{high}", colour, 1.2)
    for across, up, size in zip(xs, ys, sizes, strict=True):
        if np.isfinite(across + up):
            yield _tag("circle", cx=across, cy=up, r=round(size / 2, 1), fill=colour)
    for across, up, size, label in zip(xs, ys, sizes, points.labels, strict=False):
        yield _text(label, across, up - size / 2 - 4, **{"class": "over"})


def _rules(rules: tuple[Rule, ...], x: _Scale, y: _Scale) -> Iterator[Markup]:
    upright = [r for r in sorted(rules, key=lambda r: r.at) if r.axis == "x" and x.holds(r.at)]
    for rule, middle in zip(upright, _label_places(upright, x), strict=True):
        yield _dashed(f"M{x.at(rule.at)},{y.start}V{y.end - 3}", rule)
        yield _label(rule, middle, y.end - 8, "middle")
    for rule in (r for r in rules if r.axis == "y" and y.holds(r.at)):
        level = y.at(rule.at)
        yield _dashed(f"M{x.start},{level}H{x.end}", rule)
        height = level + 13 if level < y.end + _LINE else level - 5
        yield _label(
            rule, *((x.start + 3, height, "start") if rule.left else (x.end - 3, height, "end"))
        )


def _dashed(path: str, rule: Rule) -> Markup:
    return _stroke(path, COLOURS[rule.ink], 1.2, stroke_dasharray="4 3")


def _label(rule: Rule, x: float, y: float, anchor: str) -> Markup:
    return _text(rule.label, x, y, anchor, style=f"fill:{COLOURS[rule.ink]}", **{"class": "over"})


def _label_places(rules: list[Rule], x: _Scale) -> list[float]:
    """The middle of each label: over its rule, unless a neighbour or the edge is in the way."""
    halves = np.array([_LETTER * len(rule.label) / 2 for rule in rules])
    middles = x([rule.at for rule in rules])
    for _ in range(30):
        middles = np.clip(middles, halves, x.end + 10 - halves)
        overlaps = np.maximum(halves[1:] + halves[:-1] - np.diff(middles), 0)
        middles[:-1] -= overlaps / 2
        middles[1:] += overlaps / 2
    return middles.tolist()
