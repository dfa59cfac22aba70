"""Moves parts that a model has placed, by equations in order of precedence."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import NamedTuple

from cqtol.geometry.features import Feature, Kind
from cqtol.geometry.mechanism.conditions import Condition, OnAxis, PointPlaneDistance
from cqtol.geometry.mechanism.frames import WORLD, Frame, dot, mounts_of
from cqtol.geometry.mechanism.joints import Joint, Turn
from cqtol.geometry.mechanism.layout import Layout
from cqtol.geometry.mechanism.linkage import Closure, Placement
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.mechanism.precedence import Precedence, Taken
from cqtol.geometry.mechanism.sites import Mount, Seat
from cqtol.geometry.mechanism.solver import Solver
from cqtol.geometry.mechanism.structure import groups_of, stages_of
from cqtol.geometry.query import Query

_ALL = 6


class Hanging(NamedTuple):
    """How a part hangs on its `parent` before any equation holds it.

    It is free in every way about a `feature`, or in the plane of a `frame`, or else it is fixed.
    """

    parent: str
    feature: Query | None = None
    frame: Frame | None = None


class Joined(NamedTuple):
    """What a mate did.

    taken   how many freedoms it took
    own     how many of those were its second part's
    length  by how much it is still missed
    angle   likewise, in degrees
    """

    taken: int
    own: int
    length: float
    angle: float


class Arrangement(Layout):
    """Each part starts where the model has it. What no equation takes stays so, on its parent.

    Args:
        poses: where the model has each part.
        tree: how each of them hangs on another, or on the ground.
        posed: whether to assemble the drives where the model has them, and move them afterwards.
    """

    def __init__(
        self,
        mates: Sequence[Mate],
        features: Mapping[Query, Feature],
        values: Mapping[str, float],
        poses: Mapping[str, Frame],
        tree: Mapping[str, Hanging],
        posed: bool = True,
    ) -> None:
        super().__init__(mates, features, values)
        self._declared, self._posed = mates, posed
        self.rough |= poses
        self.held: set[int] = set()
        self.guessed: list[str] = []
        parents = {part: each.parent for part, each in tree.items()}
        self.sizes = replace(self.sizes, mounts=mounts_of(parents, self.rough.__getitem__))
        order = TopologicalSorter({part: [parent] for part, parent in parents.items()})
        for part in filter(None, order.static_order()):
            self._link("", self._hung(part, tree[part]), parents[part], part, False)

    def _hung(self, part: str, how: Hanging) -> Joint:
        seat = self._seat(how.feature) if how.feature else Seat(given=how.frame or WORLD)
        seats = Mount(part=part, seat=seat), seat
        if how.feature:
            return Joint(seats, (0, 1, 2), Turn.ANY)
        return Joint(seats, (0, 1), Turn.AXIS) if how.frame else Joint(seats)

    def pose(self, part: str) -> Frame:
        """Where the equations so far put a part."""
        return Placement(self.linkage, self.sizes.with_values(self.shown), self.state).pose(part)

    def join(self, number: int, flipped: bool = False) -> Joined:
        """Meet one of the mates, directions first. `flipped` reverses an unstated sense."""
        mate = self.mates[number]
        if mate.queries[0].whole_part:  # the tree has it fixed on its parent
            return Joined(_ALL, _ALL, 0.0, 0.0)
        self.rough |= {part: self.pose(part) for part in mate.parts}
        with mate.located():
            if mate.opposed is None:
                mate = replace(mate, opposed=self._opposed(self._declared[number]) != flipped)
            conditions = [self._at_the_smaller(mate, each) for each in self._close(mate)]
        unknowns, missed = [], {False: 0.0, True: 0.0}
        for condition in sorted(conditions, key=lambda each: not each.angular):
            taken = self.take(mate.label, condition, mate.parts[1])
            unknowns += taken.unknowns
            missed[condition.angular] = max(missed[condition.angular], taken.residual)
        owners = map(self.linkage.owners.__getitem__, unknowns)
        moved = [each.part for each in owners if each.part == each.child]
        angle = math.degrees(2 * math.asin(min(missed[True] / self.scale / 2, 1.0)))
        return Joined(len(moved), moved.count(mate.parts[1]), missed[False], angle)

    def may_flip(self, number: int) -> bool:
        """Whether a mate joins directions that could point either way."""
        mate = self.mates[number]
        if mate.opposed is not None or mate.queries[0].whole_part:
            return False
        return any(self.features[query].kind is not Kind.PLANE for query in mate.queries)

    def _opposed(self, mate: Mate) -> bool:
        """Flat faces meet face to face. Other directions stay as they nearly are."""
        first, second = (self._end(query) for query in mate.queries[:2])
        cosine = float(dot(first.rough.direction, second.rough.direction)[0])
        if first.kind is not Kind.PLANE or second.kind is not Kind.PLANE:
            return cosine < -1e-9
        return cosine < 1e-9 or mate.kind not in ("parallel", "distance")

    def _at_the_smaller(self, mate: Mate, condition: Condition) -> Condition:
        """Where the two cannot be made parallel, they meet at the middle of the smaller."""
        if mate.kind in ("planar", "cylindrical") and isinstance(
            condition, OnAxis | PointPlaneDistance
        ):
            first, second = (self.features[query].length[0] for query in mate.queries)
            if first < second:
                return replace(condition, parts=condition.parts[::-1], sites=condition.sites[::-1])
        return condition

    def _show(self, mate: Mate, place: float, posed: bool = True) -> None:
        super()._show(mate, place, self._posed)

    def take(self, label: str, condition: Condition, mover: str) -> Taken:
        """Meet one more condition, as far as the earlier ones allow."""
        linkage, sizes = self.linkage, self.sizes.with_values(self.shown)
        closure = Closure(label, (condition,))
        taken = Precedence(linkage, self.held, sizes, closure, mover).take(self.state)
        self.coordinates = [taken.state]
        if taken.unknowns:
            self.held.update(taken.unknowns)
            self.closures.append(taken.closure)
        self.guessed += linkage.mates_with([closure]) * taken.guessed
        return taken

    def solver(self) -> Solver:
        """With each drive at its starting value."""
        linkage, sizes, state = self.linkage, self.sizes.with_values(self.shown), self.state
        stages = [
            stage
            for group in groups_of(linkage)
            for stage in stages_of(group, sorted(self.held & {*group.unknowns}), sizes, state)
        ]
        solver = Solver.closed(linkage, stages, sizes, state, self.strides, self.guessed)
        return solver.driven({drive: self.values[drive] for drive in self.strides})
