"""A page's charts as plotly figures, for notebooks and slides."""

import html
from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cqtol.analysis.errors import InputError, suggest
from cqtol.report.chart import COLOURS, Axis, Band, Chart, Line, Mark, Points, Span
from cqtol.report.pages.page import Bar, Page, Table
from cqtol.wording import escaped


def plot(page: Page, name: str | None = None) -> go.Figure:
    """One of a page's charts; the first, unless it is named."""
    found = dict(_plots(page))
    if not found:
        raise InputError("this result has nothing to plot")
    name = next(iter(found)) if name is None else name
    if name not in found:
        raise InputError(f"there is no plot {name!r}. {suggest(name, found)}")
    shown = found[name]
    figure = _figure(shown) if isinstance(shown, Chart) else _bars(*shown)
    return figure.update_layout(template="simple_white", margin={"t": 70})


def _plots(page: Page) -> Iterator[tuple[str, Chart | tuple[Table, int]]]:
    """On a page of several characteristics, a name is as in `gap.distribution`."""
    for section in page.sections:
        prefix = f"{section.title}." if section.badge and page.title else ""
        for block in section.unpacked():
            if isinstance(block, Chart):
                yield prefix + block.name, block
            elif isinstance(block, Table):
                yield from ((prefix + name, (block, at)) for name, at in block.plots.items())


def _literal(text: str) -> str:
    """plotly reads tags, entities and TeX in any label."""
    return html.escape(escaped(text), quote=False).replace("$", "&#36;")


def _axis(axis: Axis) -> dict[str, Any]:
    return {
        "title": {"text": _literal(axis.title)},
        "range": axis.range,
        "visible": bool(axis.title),
    }


def _figure(chart: Chart) -> go.Figure:
    layout = {
        "title": {"text": _literal(chart.title)},
        "xaxis": _axis(chart.x),
        "yaxis": _axis(chart.y),
    }
    figure = go.Figure(layout=layout)
    listed = [id(mark) for mark in chart.legend]
    for mark in chart.marks:
        name = _literal(mark.name)
        figure.add_scatter(
            **_trace(mark), name=name, legendgroup=name, showlegend=id(mark) in listed
        )
    for rule in chart.rules:
        add = figure.add_vline if rule.axis == "x" else figure.add_hline
        line = {"color": COLOURS[rule.ink], "dash": "dash", "width": 1.2}
        place = "top" if rule.axis == "x" else "top right"
        add(
            rule.at,
            line=line,
            opacity=1,
            annotation_text=_literal(rule.label),
            annotation_position=place,
        )
    if chart.to_scale:
        figure.update_yaxes(scaleanchor="x")
    return figure


def _trace(mark: Mark) -> dict[str, Any]:
    colour = COLOURS[mark.ink]
    if isinstance(mark, Line):
        line = {"color": colour, "dash": "dash" if mark.dashed else "solid"}
        return {"x": mark.x, "y": mark.y, "mode": "lines", "line": line}
    if isinstance(mark, Band):
        x, low, high = np.broadcast_arrays(mark.x, mark.low, mark.high)
        outline = {"x": np.append(x, x[::-1]), "y": np.append(high, low[::-1])}
        return outline | {"mode": "none", "fill": "toself", "fillcolor": colour}
    if isinstance(mark, Span):
        ends = {"symbol": "line-ns-open", "color": colour}
        return {
            "x": [mark.low, mark.high],
            "y": [mark.y] * 2,
            "mode": "lines+markers",
            "marker": ends,
        }
    return _points(mark)


def _points(points: Points) -> dict[str, Any]:
    trace = {
        "x": points.x,
        "y": points.y,
        "mode": "markers+text",
        "marker": {"color": COLOURS[points.ink], "size": points.size, "opacity": 1},
        "text": list(map(_literal, points.labels)),
        "textposition": "top center",
    }
    if points.intervals is not None:
        below, above = np.abs(np.transpose(points.intervals) - np.asarray(points.y))
        trace["error_y"] = {"array": above, "arrayminus": below, "thickness": 1}
    return trace


def _bars(table: Table, column: int) -> go.Figure:
    bars = {
        _literal(row[0] if isinstance(row[0], str) else row[0].text): cell
        for row in table.rows
        if isinstance(cell := row[column], Bar)
    }
    trace = go.Bar(
        x=[bar.value for bar in bars.values()],
        y=list(bars),
        text=[bar.text for bar in bars.values()],
        orientation="h",
        marker_color=COLOURS["main"],
    )
    return go.Figure(trace).update_layout(
        title_text=_literal(table.headers[column]),
        yaxis={"autorange": "reversed", "type": "category"},
        height=max(160 + 26 * len(bars), 260),
    )
