"""Moves parts that a model has placed, by equations in order of precedence."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import NamedTuple

from cqtol.geometry.features import Feature
from cqtol.geometry.mechanism.conditions import Condition
from cqtol.geometry.mechanism.frames import WORLD, Frame, mounts_of
from cqtol.geometry.mechanism.joints import Joint, Turn
from cqtol.geometry.mechanism.layout import Layout
from cqtol.geometry.mechanism.linkage import Closure, Placement
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.mechanism.precedence import Precedence, Taken
from cqtol.geometry.mechanism.sites import Mount, Seat
from cqtol.geometry.mechanism.solver import Solver
from cqtol.geometry.mechanism.structure import groups_of, stages_of
from cqtol.geometry.query import Query


class Hanging(NamedTuple):
    """How a part hangs on its `parent` before any equation holds it.

    It is free in every way about a `feature`, or in the plane of a `frame`, or else it is fixed.
    """

    parent: str
    feature: Query | None = None
    frame: Frame | None = None


class Arrangement(Layout):
    """Each part starts where the model has it. What no equation takes stays so, on its parent.

    Args:
        poses: where the model has each part.
        tree: how each of them hangs on another, or on the ground.
    """

    def __init__(
        self,
        mates: Sequence[Mate],
        features: Mapping[Query, Feature],
        values: Mapping[str, float],
        poses: Mapping[str, Frame],
        tree: Mapping[str, Hanging],
    ) -> None:
        super().__init__(mates, features, values)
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
