"""A mechanism as a tree of joints that places every part, and the mates that close its loops.

The unknowns are the joints' coordinates, so an open chain needs no solving and a four-bar has two.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.geometry.mechanism.conditions import Condition
from cqtol.geometry.mechanism.frames import WORLD, Frame, cross
from cqtol.geometry.mechanism.joints import Joint
from cqtol.geometry.mechanism.sites import MateGeometry, Site, SolverInputs

GROUND = ""


@dataclass(frozen=True)
class Link:
    """A joint of the tree. `backward` if the child is on its first seat.

    `mate` is empty where no joint reaches the child, which then has all six freedoms. `rows` are
    its coordinates in the state, and `unknowns` number its freedoms.
    """

    mate: str
    joint: Joint
    parent: str
    child: str
    backward: bool
    rows: slice
    unknowns: range

    @property
    def part(self) -> str:
        """The child, or the part of which the child is a copy."""
        return self.child.partition("?")[0]


@dataclass(frozen=True)
class Closure:
    """A mate that is not in the tree, as equations."""

    mate: str
    conditions: tuple[Condition, ...]

    @property
    def rows(self) -> int:
        return sum(condition.count for condition in self.conditions)


class Linkage:
    """`links` are by child, parents first. `scale` is a typical length of its parts."""

    def __init__(
        self, links: Mapping[str, Link], closures: Sequence[Closure], scale: float
    ) -> None:
        self.links = links
        self.closures = closures
        self.scale = scale
        self.owners = [link for link in links.values() for _ in link.unknowns]
        self.children: dict[str, list[str]] = defaultdict(list)
        self._depth = {GROUND: 0}
        for link in links.values():
            self.children[link.parent].append(link.child)
            self._depth[link.child] = self._depth[link.parent] + 1
        self.units = np.ones((sum(link.joint.coordinates for link in links.values()), 1))
        for link in links.values():
            self.units[link.rows][: len(link.joint.slides)] = scale

    def between(self, first: str, second: str) -> list[tuple[Link, float]]:
        """The links between two parts, and the sign with which each moves the second."""
        path = []
        ends = [first, second]
        while ends[0] != ends[1]:
            side = int(self._depth[ends[1]] > self._depth[ends[0]])
            link = self.links[ends[side]]
            path.append((link, 1.0 if side != link.backward else -1.0))
            ends[side] = link.parent
        return path

    def loop(self, closure: Closure) -> list[Link]:
        return [link for link, _ in self.between(*closure.conditions[0].parts)]

    def mates_with(self, closures: Iterable[Closure]) -> tuple[str, ...]:
        """These mates and the others on their loops."""
        names = [
            name
            for each in closures
            for name in (each.mate, *(one.mate for one in self.loop(each)))
        ]
        return tuple(filter(None, dict.fromkeys(names)))

    def apart(self, first: Array, second: Array) -> Array:
        """How different two states are, in radians or shares of the scale."""
        return np.abs((first - second) / self.units).max(axis=0, initial=0.0)


class Placement:
    """Where a state puts the parts of n assemblies. A part is placed when it is first asked for."""

    def __init__(self, linkage: Linkage, sizes: SolverInputs, state: Array) -> None:
        self.linkage = linkage
        self.sizes = sizes
        self.state = state
        self._poses = {GROUND: WORLD}
        self._mounts: dict[str, Frame] = {}
        self._carried: dict[str, Frame] = {}

    def pose(self, part: str) -> Frame:
        waiting = []
        ancestor = part
        while ancestor not in self._poses:
            waiting.append(self.linkage.links[ancestor])
            ancestor = waiting[-1].parent
        for link in reversed(waiting):
            self._place(link)
        return self._poses[part]

    def seats(self, link: Link) -> tuple[Frame, Frame]:
        """The frames of a link's first and second seats."""
        self.pose(link.child)
        mount, carried = self._mounts[link.child], self._carried[link.child]
        return (carried, mount) if link.backward else (mount, carried)

    def advance(self, link: Link, step: Array) -> None:
        link.joint.advance(self.state[link.rows], step, self.linkage.scale)
        self._poses.pop(link.child, None)
        moved = list(self.linkage.children.get(link.child, ()))
        while moved:
            part = moved.pop()
            self._poses.pop(part, None)
            if self._mounts.pop(part, None) is not None:
                moved += self.linkage.children.get(part, ())

    def _place(self, link: Link) -> None:
        joint, child = link.joint, link.child
        held, holding = joint.seats if link.backward else joint.seats[::-1]
        if child not in self._mounts:
            self._mounts[child] = self._poses[link.parent].then(holding.frame(self.sizes))
        through = joint.backward if link.backward else joint.forward
        self._carried[child] = through(self._mounts[child], self.state[link.rows], self.sizes)
        self._poses[child] = self._carried[child].then(held.inverse(self.sizes))


class Stage:
    """Some closures, and the unknowns that are solved from them."""

    def __init__(
        self, linkage: Linkage, closures: Sequence[Closure], unknowns: Sequence[int]
    ) -> None:
        self.linkage = linkage
        self.closures = tuple(closures)
        self.unknowns = tuple(unknowns)
        self.rows = sum(closure.rows for closure in closures)
        self.closure_of_row = np.repeat(np.arange(len(closures)), [each.rows for each in closures])
        self._columns: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for column, unknown in enumerate(unknowns):
            link = linkage.owners[unknown]
            self._columns[link.child].append((column, unknown - link.unknowns.start))
        self._conditions = [
            (condition, *self._acting(condition))
            for closure in closures
            for condition in closure.conditions
        ]

    def _acting(self, condition: Condition) -> tuple[Array, Array]:
        """The columns that a condition depends on, and the sign of each."""
        acting = [
            (column, sign)
            for link, sign in self.linkage.between(*condition.parts)
            for column, _ in self._columns.get(link.child, ())
        ]
        columns, signs = np.array(acting).reshape(-1, 2).T
        return columns.astype(int), signs[:, None]

    def linearise(self, placement: Placement) -> tuple[Array, Array]:
        """The residuals as lengths, rows × n, and their Jacobian, rows × unknowns × n."""
        size, sizes, scale = placement.state.shape[1], placement.sizes, self.linkage.scale
        residuals = np.empty((self.rows, size))
        jacobian = np.zeros((self.rows, len(self.unknowns), size))
        spins, drifts = self._twists(placement)
        placed: dict[tuple[str, Site], MateGeometry] = {}
        start = 0
        for condition, columns, signs in self._conditions:
            ends = list(zip(condition.parts, condition.sites, strict=True))
            for part, site in ends:
                if (part, site) not in placed:
                    placed[part, site] = site.geometry(sizes).placed(placement.pose(part))
            a, b = (placed[end] for end in ends)
            rows = slice(start, start := start + condition.count)
            weight = scale if condition.angular else 1.0
            target = condition.target(a, b, sizes.amount(condition.value))
            residual = condition.residual(a, b, target)
            kept = None
            if condition.kept is not None:
                rotation = placement.pose(condition.parts[1]).rotation
                kept = np.einsum("kj,ijn->kin", condition.kept, rotation)
            residuals[rows] = weight * (residual if kept is None else _project(kept, residual))
            if len(columns):
                shift = swing = spin = spins[:, columns]
                if not condition.angular:
                    shift = drifts[:, columns] + cross(spin, b.origin[:, None])
                if condition.sees_direction:
                    swing = cross(spin, b.direction[:, None])
                rate = condition.jacobian(a, b, shift, swing)
                if kept is not None:  # the kept directions turn with the second part
                    rate = _project(kept[:, :, None], rate - cross(spin, residual[:, None]))
                jacobian[rows, columns] = weight * signs * rate
        return residuals, jacobian

    def _twists(self, placement: Placement) -> tuple[Array, Array]:
        """How fast each unknown turns its joint's second side, and moves the world's origin."""
        spins, drifts = np.zeros((2, 3, len(self.unknowns), placement.state.shape[1]))
        for child, columns in self._columns.items():
            link = self.linkage.links[child]
            first, second = placement.seats(link)
            for column, freedom in columns:
                axis, turns = link.joint.axis_of(freedom)
                if turns:
                    spins[:, column] = second.rotation[:, axis] / self.linkage.scale
                    drifts[:, column] = cross(second.origin, spins[:, column])
                else:
                    drifts[:, column] = first.rotation[:, axis]
        return spins, drifts

    def advance(self, placement: Placement, step: Array) -> None:
        """Move the unknowns by a step, unknowns × n."""
        for child, columns in self._columns.items():
            link = self.linkage.links[child]
            own = np.zeros((link.joint.freedoms, step.shape[1]))
            for column, freedom in columns:
                own[freedom] = step[column]
            placement.advance(link, own)

    def turning(self) -> Array:
        """Which of the unknowns are turns."""
        owners = [(self.linkage.owners[unknown], unknown) for unknown in self.unknowns]
        return np.array(
            [link.joint.axis_of(unknown - link.unknowns.start)[1] for link, unknown in owners], bool
        )


def _project(directions: Array, vectors: Array) -> Array:
    return np.einsum("ki...,i...->k...", directions, vectors)
