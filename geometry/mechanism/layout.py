"""Turns mates and their nominal features into joints and equations."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError
from cqtol.geometry.features import Feature, Kind
from cqtol.geometry.mechanism.conditions import Condition
from cqtol.geometry.mechanism.contacts import End, conditions_of
from cqtol.geometry.mechanism.frames import WORLD, Frame, dot
from cqtol.geometry.mechanism.joints import Joint, Turn, twist_of
from cqtol.geometry.mechanism.linkage import GROUND, Closure, Link, Linkage
from cqtol.geometry.mechanism.mates import CENTRES, JOINTS, Mate, as_joint
from cqtol.geometry.mechanism.sites import MateGeometry, Seat, SolverInputs
from cqtol.geometry.query import Query

_DEGREES_A_STRIDE = 5.0
_STRIDES_A_SCALE = 10
# A rough pose further than this from a quarter turn may mean some other angle.
_QUARTER_TURN_SLACK = 30.0
# The cosine beyond which a part's axis runs too nearly along a feature to mark a turn about it.
_ALONG = 0.75


class Layout:
    """`rough` has each part's rough pose, and `shown` where that pose has each drive."""

    def __init__(
        self, mates: Sequence[Mate], features: Mapping[Query, Feature], values: Mapping[str, float]
    ) -> None:
        self.features, self.scale = features, _scale(features)
        self.values = {name: np.array([value], float) for name, value in values.items()}
        geometry = {query: MateGeometry.of(feature) for query, feature in features.items()}
        self.sizes = SolverInputs(geometry, self.values)
        self.rough = {GROUND: WORLD}
        self.shown: dict[str, Array] = {}
        self.links: dict[str, Link] = {}
        self.coordinates: list[Array] = []
        self.closures: list[Closure] = []
        self.mates = []
        for mate in mates:
            with mate.located():
                self.mates.append(as_joint(mate, features))
        self.drives = {mate.label: mate for mate in mates if mate.drive}
        self.strides = {
            mate.drive: _DEGREES_A_STRIDE if mate.turns else self.scale / _STRIDES_A_SCALE
            for mate in mates
            if mate.drive
        }

    @property
    def linkage(self) -> Linkage:
        return Linkage(dict(self.links), list(self.closures), self.scale)

    @property
    def state(self) -> Array:
        return np.vstack([np.empty((0, 1)), *self.coordinates])

    def _link(self, mate: str, joint: Joint, parent: str, child: str, backward: bool) -> None:
        last = next(reversed(self.links.values()), None)
        row, unknown = (last.rows.stop, last.unknowns.stop) if last else (0, 0)
        rows, unknowns = (
            slice(row, row + joint.coordinates),
            range(unknown, unknown + joint.freedoms),
        )
        self.links[child] = Link(mate, joint, parent, child, backward, rows, unknowns)
        relative = self._relative(joint.seats, (child, parent) if backward else (parent, child))
        self.coordinates.append(joint.nearest(relative, self.sizes.with_values(self.shown)))

    def _relative(self, seats: tuple[Seat, Seat], parts: tuple[str, str]) -> Frame:
        """The second seat as the first sees it, in the rough pose."""
        first, second = (
            self.rough[part].then(seat.frame(self.sizes))
            for part, seat in zip(parts, seats, strict=True)
        )
        return first.inverse().then(second)

    def _seat(self, query: Query, partner: Query | None = None, reverse: bool = False) -> Seat:
        """Both seats of a joint count turns from the same axis: the first that suits them both."""
        if self.features[query].kind in CENTRES:
            return Seat(query)
        directions = [self.features[each].direction[0] for each in (query, partner or query)]
        return Seat(query, int(np.argmax(np.abs(directions).max(axis=0) <= _ALONG)), reverse)

    def _end(self, query: Query) -> End:
        feature = self.features[query]
        rough = self.sizes.geometry[query].placed(self.rough[query.part])
        return End(query, feature.kind, feature.inside, rough)

    def _seats(self, mate: Mate) -> tuple[Seat, Seat]:
        first, second = mate.queries
        if first.whole_part:
            return Seat(given=self._relative((Seat(), Seat()), mate.parts)), Seat()
        if mate.kind == "ball":
            return Seat(first), Seat(second)
        opposed = mate.opposed
        if opposed is None:
            ends = self._end(first), self._end(second)
            facing = dot(ends[0].rough.direction, ends[1].rough.direction)[0]
            faces = all(end.kind is Kind.PLANE for end in ends)
            opposed = bool(facing < (1e-9 if faces else -1e-9))
        return self._seat(first, second), self._seat(second, first, opposed)

    def _joint(self, mate: Mate, posed: bool = True) -> Joint:
        seats = self._seats(mate)
        relative = self._relative(seats, mate.parts)
        twist = math.degrees(twist_of(relative))
        offset, degrees = mate.offset, mate.angle
        if driven := self.drives.get(mate.label):
            assert driven.drive
            if driven.turns:
                degrees = driven.drive
            else:
                offset = driven.drive
            self._show(driven, twist if driven.turns else relative.origin[2, 0], posed)
            if driven.turns and posed:
                self._note_swing(driven, twist)
        slides, turn = mate.motions
        if degrees is None and turn is Turn.NONE:
            degrees = 90.0 * round(twist / 90)
            if abs(twist - degrees) > _QUARTER_TURN_SLACK:
                raise InputError(
                    f"the rough poses turn the second part by {twist:.3g}° about the joint's "
                    "axis, which is not near a quarter turn; state the angle, as angle=…"
                )
        return Joint(seats, slides, turn, offset, degrees or 0.0)

    def _show(self, mate: Mate, place: float, posed: bool = True) -> None:
        """Note where the rough pose has a drive."""
        assert mate.drive
        place = round(place, 12) + 0.0
        value = self.values.setdefault(mate.drive, np.array([place]))
        if mate.turns:
            place += 360 * round((value[0] - place) / 360)
        self.shown.setdefault(mate.drive, np.array([place]) if posed else value)

    def _note_swing(self, mate: Mate, twist: float) -> None:
        """Told of each driven turn, and of where the rough pose has it."""

    def _close(self, mate: Mate) -> list[Condition]:
        if mate.kind not in JOINTS:
            conditions = conditions_of(mate, [self._end(query) for query in mate.queries])
            if mate.drive:
                self._show(mate, self._measured(conditions[0]))
            return conditions
        joint = self._joint(mate)
        if not mate.name or not joint.freedoms or joint.turn is Turn.ANY:
            return joint.conditions(mate.parts)
        # A named joint has values, which must count whole turns. It gets coordinates as any other
        # does, by carrying a copy of its second part, and the copy is then tied to the original.
        first, second = mate.parts
        copy = f"{second}?{mate.name}"
        self.rough[copy] = self.rough[second]
        self._link(mate.label, joint, first, copy, False)
        return Joint((joint.seats[1], joint.seats[1])).conditions((copy, second))

    def _measured(self, condition: Condition) -> float:
        """The distance or angle that a condition has in the rough pose."""
        a, b = (
            site.geometry(self.sizes).placed(self.rough[part])
            for part, site in zip(condition.parts, condition.sites, strict=True)
        )
        if condition.angular:
            return math.degrees(math.acos(np.clip(dot(a.direction, b.direction)[0], -1, 1)))
        return condition.sense * float(condition.residual(a, b, np.zeros(1))[0])


def _scale(features: Mapping[Query, Feature]) -> float:
    """The size of a typical part, as its mates see it."""
    origins = defaultdict(list)
    sizes: dict[str, float] = defaultdict(float)
    for query, feature in features.items():
        origins[query.part].append(feature.origin[0])
        spread = float(np.linalg.norm(np.ptp(origins[query.part], axis=0)))
        sizes[query.part] = max(sizes[query.part], spread, feature.radius[0], feature.length[0])
    positive = [size for size in sizes.values() if size > 0]
    return float(np.median(positive)) if positive else 1.0
