"""Mates that are ready to be solved for any sizes. A rig holds no code and no solids."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from operator import attrgetter
from typing import Any

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.evaluation.scene import Points
from cqtol.geometry.gdt.play import Play
from cqtol.geometry.gdt.torsors import Torsor
from cqtol.geometry.mechanism.linkage import Placement
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.mechanism.sites import SolverInputs
from cqtol.geometry.mechanism.solver import Solver
from cqtol.geometry.query import Query


@dataclass(frozen=True)
class Offset:
    """What moves a mate's feature, for the mates alone: measures see it where it is.

    The `centring` keeps it on its pin's or its opening's axis. The opening's has the `play`.
    """

    centring: Torsor
    play: Play | None = None


@dataclass
class Rig:
    """Where there are no `parents`, it places every part.

    joint_values  the mate of each named joint's value, and whether that is an angle
    offsets       put each floating pin where it sits in its opening
    aliases       the query that reads each of the solver's features, where that is another
    parents       for parts that the model places, the one that each hangs on
    carrier       the part of the rig that a feature moves with, if any
    """

    solver: Solver
    joint_values: Mapping[str, tuple[Mate, bool]]
    offsets: dict[Query, Offset] = field(default_factory=dict)
    aliases: Mapping[Query, Query] = field(default_factory=dict)
    parents: Mapping[str, str] = field(default_factory=dict)
    carrier: Callable[[Query], str | None] = attrgetter("part")
    _nudged: dict[tuple[int, ...], "Rig"] = field(default_factory=dict, init=False)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_nudged": {}}

    @property
    def moved(self) -> list[str]:
        links = self.solver.linkage.links.values()
        return [e.part for e in links if e.part == e.child and self.parents.get(e.part, True)]

    def nudged(self, freedoms: Sequence[int]) -> "Rig":
        """The rig that keeps some open freedoms a little way from where this one does."""
        if tuple(freedoms) not in self._nudged:
            self._nudged[tuple(freedoms)] = replace(self, solver=self.solver.nudged(freedoms))
        return self._nudged[tuple(freedoms)]

    def seated(
        self, sizes: SolverInputs, points: Points, pose: Mapping[str, Array], size: int
    ) -> SolverInputs:
        """The features as the mates are to see them: each opening is where its pin is to be."""
        if not self.offsets:
            return sizes

        @cache
        def placement() -> Placement:
            """A push is in the assembly's axes, so a first solution shows how the parts stand."""
            return Placement(self.solver.linkage, sizes, self.solver.solve(sizes, pose, size).state)

        def rotation(part: str) -> Array:
            return np.nan_to_num(placement().pose(part).rotation.transpose(2, 0, 1))

        geometry = dict(sizes.geometry)
        for query, offset in self.offsets.items():
            move = offset.centring.of(points)[0]
            if offset.play:
                move = move + offset.play.offset(points, partial(rotation, query.part))
            geometry[query] = geometry[query]._replace(origin=geometry[query].origin + move.T)
        return replace(sizes, geometry=geometry)
