"""Assembles a mechanism: a tree of its joints places the parts, and the other mates close loops."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cqtol.geometry.features import Feature
from cqtol.geometry.mechanism.declaration import Declaration
from cqtol.geometry.mechanism.failures import DoesNotAssemble
from cqtol.geometry.mechanism.frames import WORLD
from cqtol.geometry.mechanism.joints import Joint, Turn
from cqtol.geometry.mechanism.layout import Layout
from cqtol.geometry.mechanism.linkage import GROUND, Closure
from cqtol.geometry.mechanism.mates import JOINTS, Mate
from cqtol.geometry.mechanism.parts import PartSpec
from cqtol.geometry.mechanism.sites import Seat
from cqtol.geometry.mechanism.solver import Solver
from cqtol.geometry.mechanism.store import PartStore
from cqtol.geometry.query import Query

_ALL_FREE = 6
# A stated turn this far from the rough pose suggests that its zero was misread. On an inclined
# axis the zero is harder to foresee, and may be out by only a quarter turn.
_FAR_TURN, _FAR_TURN_INCLINED = 135.0, 60.0


def first_assembly(declaration: Declaration, store: PartStore) -> Solver:
    """Assemble the nominal mechanism. A drive that has no value stays where the rough pose has it.

    The rough pose shows the branch, so it is assembled as it stands and then driven to the values.
    """
    mates, nominal = declaration.mates, store.nominal
    features = {query: store.nominal_feature(query) for query in declaration.queries}
    values = {name: nominal[name] for name in declaration.mate_dimensions if name in nominal}
    layout = _Tree(declaration.parts, mates, features, values)
    linkage, rough, strides = layout.linkage, layout.state, layout.strides
    posed = {name for name, spec in declaration.parts.items() if spec.near}
    shown = layout.sizes.with_values(layout.shown)
    try:
        solver = Solver.assembled(linkage, shown, rough, strides, posed)
    except DoesNotAssemble:
        if all(layout.sizes.values[drive] == place for drive, place in layout.shown.items()):
            raise
        solver = Solver.assembled(linkage, layout.sizes, rough, strides, posed)
    else:
        solver = solver.driven({drive: layout.sizes.values[drive] for drive in strides})
    return replace(solver, swung=layout.swung)


class _Tree(Layout):
    def __init__(
        self,
        parts: Mapping[str, PartSpec],
        mates: Sequence[Mate],
        features: Mapping[Query, Feature],
        values: Mapping[str, float],
    ) -> None:
        super().__init__(mates, features, values)
        self.parts = parts
        self.swung: list[str] = []
        for mate in self._grow_tree():
            with mate.located():
                self.closures.append(Closure(mate.label, tuple(self._close(mate))))

    def _grow_tree(self) -> list[Mate]:
        """Reach each part by the joints with fewest freedoms, and give the mates left over."""
        touching = defaultdict(list)
        for index, mate in enumerate(self.mates):
            for part in mate.parts:
                touching[part].append(index)
        waiting: list[tuple[int, int, int, str]] = []
        depth: dict[str, int] = {}
        used = set()

        def reach(part: str, steps: int) -> None:
            depth[part] = steps
            for index in touching[part]:
                heapq.heappush(waiting, (_freedoms(self.mates[index]), steps, index, part))

        for root in self._roots():
            reach(root, 0)
            if any(spec.fixed and name not in depth for name, spec in self.parts.items()):
                continue
            while waiting:
                _, steps, index, parent = heapq.heappop(waiting)
                mate = self.mates[index]
                child = mate.parts[mate.parts[0] == parent]
                if child not in depth:
                    with mate.located():
                        self._attach(mate, parent, child)
                    used |= {index} if mate.kind in JOINTS else set()
                    reach(child, steps + 1)
        return [mate for index, mate in enumerate(self.mates) if index not in used]

    def _roots(self) -> Iterator[str]:
        """The fixed parts, and then any that no mate ties to them."""
        for name, spec in sorted(self.parts.items(), key=lambda item: not item[1].fixed):
            if name not in self.rough:
                self.rough[name] = spec.near or WORLD
                held = Joint((Seat(given=self.rough[name]), Seat()))
                self._link("", held if spec.fixed else _free(Seat()), GROUND, name, False)
                yield name

    def _attach(self, mate: Mate, parent: str, child: str) -> None:
        """A part without a rough pose starts in its parent's coordinates, moved onto the joint."""
        near = self.parts[child].near
        self.rough[child] = near or self.rough[parent]
        backward = mate.parts[0] == child
        if mate.kind not in JOINTS:
            self._link("", _free(self._seat(mate.queries[not backward])), parent, child, False)
            return
        joint = self._joint(mate, posed=near is not None)
        if backward and joint.turn is Turn.ANY:
            joint, backward = replace(joint, seats=joint.seats[::-1]), False
        self._link(mate.label, joint, parent, child, backward)
        if near is None:
            held, holding = joint.seats if backward else joint.seats[::-1]
            sizes = self.sizes.with_values(self.shown)
            mount = self.rough[parent].then(holding.frame(sizes))
            through = joint.backward if backward else joint.forward
            self.rough[child] = through(mount, self.coordinates[-1], sizes).then(
                held.inverse(sizes)
            )

    def _note_swing(self, mate: Mate, twist: float) -> None:
        assert mate.drive
        value = float(self.values[mate.drive][0])
        apart = abs(math.remainder(value - twist, 360))
        inclined = any(np.abs(self.features[q].direction).max() < 1 - 1e-9 for q in mate.queries)
        moving = [self.parts[part] for part in mate.parts if not self.parts[part].fixed]
        far = _FAR_TURN_INCLINED if inclined else _FAR_TURN
        if apart > far and any(spec.near for spec in moving):
            self.swung.append(
                f"the drive {mate.drive!r} starts at {value:.6g}°, but the rough poses have "
                f"{mate.label} at {round(twist, 1) + 0.0:g}°, so it was turned {apart:.0f}° from "
                "them. Check where the drive's zero is, and make `value` and `near` agree"
            )


def _freedoms(mate: Mate) -> int:
    if mate.kind not in JOINTS:
        return _ALL_FREE
    slides, turn = mate.motions
    return len(slides) + turn


def _free(seat: Seat) -> Joint:
    return Joint((Seat(), seat), (0, 1, 2), Turn.ANY)
