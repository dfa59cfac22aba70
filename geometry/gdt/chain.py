"""How the face dimensions of one part move its features, so that each measures what it is told.

A dimension holds its first feature and moves its second, with whatever is dimensioned from that.
A twist is a feature's move and turn at its centre: six numbers.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from cqtol.analysis.arrays import Array, square_to
from cqtol.analysis.errors import InputError
from cqtol.geometry.gdt.callouts import departure
from cqtol.geometry.gdt.spans import Span
from cqtol.geometry.gdt.subjects import GeometricFeature, overlap
from cqtol.geometry.gdt.torsors import Torsor

_NEGLIGIBLE = 1e-9
# Dimensions that are nearer than this to saying the same thing make a closed chain.
_DEPENDENT = 1e-4


class Chain:
    """`features` are those that the spans join.

    Args:
        locator: names the callout that locates a feature, if any does.
    """

    def __init__(
        self, spans: Sequence[Span], locator: Callable[[GeometricFeature], str | None]
    ) -> None:
        self.features: list[GeometricFeature] = []
        self._spans: list[Span] = []
        self._locator = locator
        for span in spans:
            with span.declared.located():
                self._add(replace(span, ends=tuple(map(self._known, span.ends))))
        self._located = [each for each in self.features if locator(each)]
        self._twists = self._solved()

    def _known(self, feature: GeometricFeature) -> GeometricFeature:
        known = next((each for each in self.features if overlap(each, feature)), None)
        if known is None:
            self.features.append(feature)
        elif not np.isclose(known.area, feature.area):
            raise InputError(
                f"'{feature.queries[0]}' shares some of its faces with '{known.queries[0]}', but "
                "not all; give both dimensions the same feature"
            )
        return known or feature

    def _add(self, span: Span) -> None:
        """If earlier dimensions have placed its second feature, it moves its first instead."""
        first, second = map(self._locator, span.ends)
        if second and first == second and not span.angular:
            span = replace(span, centred=True)  # the width of a slot that has a position
        if second and not span.centred:
            raise InputError(
                f"the callout {second!r} locates '{span.ends[1].queries[0]}' already, so this "
                "dimension is basic and has no tolerance. Remove one of the two"
            )
        reverse = replace(span, ends=span.ends[::-1], direction=-span.direction)
        earlier = self._spans
        for choice in [span] if first else [span, reverse]:
            self._spans = [*earlier, choice]
            matrix = self._rows() @ self._columns()
            if np.linalg.svd(matrix, compute_uv=False)[-1] > _DEPENDENT:
                return
        self._spans = [*earlier, span]
        weights = np.linalg.svd(self._rows() @ self._columns())[0][:-1, -1]
        others = [each.name for each, own in zip(earlier, weights, strict=True) if abs(own) > 1e-6]
        raise InputError(
            f"it closes a chain with {', '.join(map(repr, others)) or 'the others'}, which fix it "
            "already. Remove the one that the drawing gives for reference, and measure that instead"
        )

    def _carried(self, start: GeometricFeature, twist: Array) -> Array:
        """Every feature's twist, one above the other, when one is given this 6 × k twist."""
        twists, reached = {start: _felt(start) @ twist}, [start]
        for holder in reached:
            for first, second in (each.ends for each in self._spans if not each.centred):
                if first is holder and second not in twists:
                    carried = _transport(first.centre, second.centre) @ twists[first]
                    twists[second] = _felt(second) @ carried
                    reached.append(second)
        return np.vstack([twists.get(each, 0 * twist) for each in self.features])

    def _columns(self) -> Array:
        """What a unit of each span does, before the others set it right."""
        columns = []
        for span in self._spans:
            (first, second), twist = span.ends, _along(span)[:, None]
            if span.pivot is not None:
                twist = _transport(span.pivot, second.centre) @ twist
            column = self._carried(second, twist)
            columns.append((column - self._carried(first, twist)) / 2 if span.centred else column)
        return np.hstack(columns)

    def _rows(self) -> Array:
        """How each span follows the twists."""
        rows = np.zeros((len(self._spans), len(self.features), 6))
        for row, span in zip(rows, self._spans, strict=True):
            first, second = span.ends
            row[self.features.index(second)] = _along(span)
            row[self.features.index(first)] = -_along(span) @ _transport(
                first.centre, second.centre
            )
        return rows.reshape(len(self._spans), -1)

    def _solved(self) -> Array:
        """For each feature, its twist by each span and by the twists of the located features."""
        if not self._spans:
            return np.empty((0, 6, 0))
        rows, columns = self._rows(), self._columns()
        own = columns @ np.linalg.inv(rows @ columns)
        followed = []
        for feature in self._located:
            carried = self._carried(feature, np.eye(6))
            carried -= own @ rows @ carried
            carried.reshape(-1, 6, 6)[self.features.index(feature)] -= _felt(feature)
            followed.append(carried)
        twists = np.hstack([own, *followed]).reshape(len(self.features), 6, -1)
        return np.where(np.abs(twists) > _NEGLIGIBLE, twists, 0.0)

    def torsor(
        self, feature: GeometricFeature, by_callouts: Callable[[GeometricFeature], Torsor]
    ) -> Torsor:
        """What is added to a feature's displacement by its own callouts."""
        twists, count = self._twists[self.features.index(feature)], len(self._spans)
        names = tuple(departure(each.name) for each in self._spans)
        total = Torsor(names, twists[:3, :count], twists[3:, :count])
        for number, holder in enumerate(self._located):
            if (share := twists[:, count + 6 * number :][:, :6]).any():
                own = by_callouts(holder)
                total += Torsor(own.names, *np.split(share @ np.vstack([own.moves, own.turns]), 2))
        return total


def _along(span: Span) -> Array:
    return np.roll(np.append(span.direction, np.zeros(3)), 3 * span.angular)


def _felt(feature: GeometricFeature) -> Array:
    """Drops the moves and turns that leave a feature as it is."""
    return np.asarray(block_diag(feature.sensed, square_to(feature.direction)))


def _transport(start: Array, end: Array) -> Array:
    """Takes the twist of a rigid motion from one point to another."""
    matrix = np.eye(6)
    matrix[:3, 3:] = np.cross(np.eye(3), end - start).T
    return matrix
