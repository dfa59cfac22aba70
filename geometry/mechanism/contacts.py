"""The equations of the mates that are not joints. The rough pose settles what they leave open."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from cqtol.analysis.errors import InputError
from cqtol.geometry.features import Kind
from cqtol.geometry.mechanism import conditions as rules
from cqtol.geometry.mechanism.conditions import Condition
from cqtol.geometry.mechanism.frames import across, cross, dot, norm
from cqtol.geometry.mechanism.mates import AXES, CENTRES, Mate
from cqtol.geometry.mechanism.sites import At, BetweenEnds, BetweenWalls, MateGeometry, Midway, Site
from cqtol.geometry.query import Query

# Axes that the rough pose shows within 30° of parallel are meant to be parallel.
_PARALLEL = 0.5
_ORDER = (Kind.PLANE, Kind.CYLINDER, Kind.LINE, Kind.CIRCLE, Kind.SPHERE, Kind.POINT)


class End(NamedTuple):
    """One of a mate's features, and where the rough pose has it."""

    query: Query
    kind: Kind
    hollow: bool
    rough: MateGeometry


@dataclass(frozen=True)
class _Pair:
    """A mate's two features, the one with more extent first."""

    mate: Mate
    a: End
    b: End

    def rule(self, kind: type[Condition], *arguments: Any, **options: Any) -> Condition:
        parts = self.a.query.part, self.b.query.part
        return kind(parts, (At(self.a.query), At(self.b.query)), *arguments, **options)

    @property
    def parallel(self) -> bool:
        return bool(norm(cross(self.a.rough.direction, self.b.rough.direction))[0] < _PARALLEL)

    def aligned(self) -> Condition:
        opposed = self.mate.opposed
        if opposed is None:
            opposed = bool(dot(self.a.rough.direction, self.b.rough.direction)[0] < -1e-9)
        return self.rule(rules.Parallel, sense=-1.0 if opposed else 1.0)

    def square(self) -> Condition:
        return self.rule(rules.Inclined, 90.0)

    def crossing(self, **options: Any) -> Condition:
        a, b = self.a.rough, self.b.rough
        side = dot(b.origin - a.origin, cross(a.direction, b.direction))[0]
        return self.rule(rules.Crossing, sense=-1.0 if side < 0 else 1.0, **options)

    def refuse(self, advice: str) -> InputError:
        return InputError(f"it cannot join a {self.a.kind} and a {self.b.kind}; {advice}")


def conditions_of(mate: Mate, ends: list[End]) -> list[Condition]:
    if mate.kind == "pin_in_slot":
        return [_pin_in_slot(mate, *ends)]
    return _RULES[mate.kind](_Pair(mate, *sorted(ends, key=lambda end: _ORDER.index(end.kind))))


def _coincident(pair: _Pair) -> list[Condition]:
    if pair.a.kind is not Kind.PLANE:
        if pair.b.kind is Kind.CIRCLE:
            raise pair.refuse("use concentric, or tangent")
        if (pair.a.kind, pair.b.kind) == (Kind.CYLINDER, Kind.POINT):
            raise pair.refuse("use concentric for its axis, or on_face for its surface")
        return [pair.rule(rules.OnAxis)]
    return [pair.rule(rules.PointPlaneDistance), *([pair.square()] if pair.b.kind in AXES else [])]


def _concentric(pair: _Pair) -> list[Condition]:
    if pair.a.kind is Kind.PLANE:
        raise pair.refuse("select a cylinder or a circular edge")
    return [pair.rule(rules.OnAxis)]


def _parallel(pair: _Pair) -> list[Condition]:
    if pair.b.kind in CENTRES:
        raise pair.refuse(f"a {pair.b.kind} has no direction")
    return [pair.square() if pair.a.kind is Kind.PLANE and pair.b.kind in AXES else pair.aligned()]


def _angle(pair: _Pair) -> list[Condition]:
    if pair.b.kind in CENTRES:
        raise pair.refuse(f"a {pair.b.kind} has no direction")
    return [pair.rule(rules.Inclined, pair.mate.amount)]


def _distance(pair: _Pair) -> list[Condition]:
    value, along = pair.mate.amount, pair.b.kind in AXES
    if pair.a.kind is Kind.PLANE:
        return [pair.rule(rules.PointPlaneDistance, value), *([pair.square()] if along else [])]
    if along and not pair.parallel:
        return [pair.crossing(value=value)]
    if not isinstance(value, str) and value <= 0:
        raise InputError(
            "a distance between centres or axes must be above 0; for 0, use coincident"
        )
    apart = pair.rule(
        rules.PointAxisDistance if pair.a.kind in AXES else rules.PointDistance, value
    )
    return [apart, *([pair.aligned()] if along else [])]


def _tangent(pair: _Pair) -> list[Condition]:
    """A point or a straight edge touches as a sphere or a cylinder of no radius does."""
    a, b = pair.a, pair.b
    along = b.kind in AXES and not pair.mate.crowned
    if a.kind is Kind.PLANE:
        if b.hollow:
            raise pair.refuse(f"'{b.query}' is a hollow, which a flat face cannot touch")
        if b.kind is Kind.CIRCLE:
            if pair.parallel:
                raise pair.refuse("the circle lies nearly flat on the face, so use coincident")
            return [pair.rule(rules.RimOn)]
        return [
            pair.rule(rules.PointPlaneDistance, radii=(0, 1)),
            *([pair.square()] if along else []),
        ]
    if {a.kind, b.kind} <= {Kind.LINE, Kind.POINT} and (b.kind is Kind.POINT or pair.parallel):
        raise pair.refuse("use coincident")
    if b.kind in AXES and not pair.parallel:
        if a.hollow or b.hollow:
            raise pair.refuse("inside a hollow the axes must be parallel; turn the part with near")
        return [pair.crossing(radii=(1, 1))]
    if b.kind is Kind.CIRCLE and not pair.parallel:
        raise pair.refuse("a circular edge touches only what is parallel to its axis")
    if b.kind is Kind.SPHERE and a.kind is not Kind.SPHERE and b.hollow:
        raise pair.refuse("only a sphere or a point can touch the inside of a sphere")
    if a.kind is Kind.CIRCLE and b.kind is Kind.SPHERE:
        raise pair.refuse(
            "select the cylindrical face, or seat the ball with concentric and distance"
        )
    apart = rules.PointDistance if a.kind is Kind.SPHERE else rules.PointAxisDistance
    return [pair.rule(apart, radii=_radii(pair)), *([pair.aligned()] if along else [])]


def _radii(pair: _Pair) -> tuple[float, float]:
    """How the radii add up to the distance between two round features that touch."""
    a, b = pair.a, pair.b
    radii = float(a.rough.radius[0]), float(b.rough.radius[0])
    if a.hollow and b.hollow:
        raise pair.refuse("two hollows cannot touch")
    inside = pair.mate.inside
    if inside is None:
        inside = a.hollow or b.hollow
        if b.kind is Kind.CIRCLE and a.kind is not Kind.LINE:
            # An edge has no material side, so the rough pose decides.
            apart = norm(across(b.rough.origin - a.rough.origin, a.rough.direction))[0]
            inside = inside or bool(apart < max(radii))
    if not inside:
        return 1, 1
    outer = int(b.hollow) if a.hollow or b.hollow else int(radii[1] > radii[0])
    if radii[outer] - radii[1 - outer] < 1e-7:
        raise InputError(
            f"a radius of {radii[1 - outer]:g} has no room inside one of {radii[outer]:g}; for a "
            "close fit, use concentric"
        )
    return (-1, 1) if outer else (1, -1)


def _on_face(pair: _Pair) -> list[Condition]:
    resting, face = (pair.a, pair.b) if pair.a.query == pair.mate.queries[0] else (pair.b, pair.a)
    if resting.kind not in (Kind.POINT, Kind.LINE, Kind.CIRCLE):
        raise InputError(
            f"'{resting.query}' is a {resting.kind}, not a point or an edge; use tangent"
        )
    if face.kind not in (Kind.PLANE, Kind.CYLINDER, Kind.SPHERE):
        raise InputError(f"'{face.query}' is not a flat, cylindrical or spherical face")
    if resting.kind is Kind.CIRCLE and face.kind is Kind.PLANE and pair.parallel:
        return [pair.rule(rules.PointPlaneDistance), pair.aligned()]
    return _tangent(pair)


def _pin_in_slot(mate: Mate, pin: End, *slot: End) -> Condition:
    if pin.kind is Kind.PLANE:
        raise InputError(f"the pin '{pin.query}' is a plane; select its cylinder or its edge")
    parts, kinds = mate.parts[::-1], {end.kind for end in slot}
    first, last = slot[0], slot[-1]

    def rule(kind: type[Condition], site: Site, **options: Any) -> Condition:
        return kind(parts, (site, At(pin.query)), **options)

    if len(slot) == 1 and kinds == {Kind.LINE}:
        return rule(rules.OnAxis if pin.kind in CENTRES else rules.Crossing, At(first.query))
    if len(slot) == 1 and kinds == {Kind.CIRCLE}:
        return rule(rules.PointAxisDistance, At(first.query), radii=(1, 0))
    facing = dot(first.rough.direction, last.rough.direction)[0]
    if len(slot) == 2 and kinds == {Kind.PLANE} and facing < -_PARALLEL:
        return rule(rules.PointPlaneDistance, BetweenWalls(first.query, last.query))
    if len(slot) == 2 and kinds <= {Kind.CYLINDER, Kind.CIRCLE}:
        apart = norm(across(last.rough.origin - first.rough.origin, first.rough.direction))[0]
        if apart < abs(first.rough.radius - last.rough.radius)[0] / 2:
            return rule(rules.PointAxisDistance, Midway(first.query, last.query), radii=(1, 0))
        if apart > 1e-7:
            return rule(rules.PointPlaneDistance, BetweenEnds(first.query, last.query))
    raise InputError(
        "a slot is its centre line or arc, its two facing walls, or its two round ends; for a pin "
        "that bears on one wall, use tangent"
    )


_RULES: dict[str, Callable[[_Pair], list[Condition]]] = {
    "coincident": _coincident,
    "concentric": _concentric,
    "parallel": _parallel,
    "angle": _angle,
    "distance": _distance,
    "tangent": _tangent,
    "on_face": _on_face,
}
