"""Passes callouts and floats through CadQuery's constraints, by moving what each one holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from OCP.BRepTools import BRepTools
from OCP.Precision import Precision
from scipy.spatial.transform import Rotation

from cqtol.analysis.arrays import Array, norm, parallel
from cqtol.analysis.errors import InputError, ModelError
from cqtol.geometry.brep import feature_of
from cqtol.geometry.gdt.fits import Fit
from cqtol.geometry.gdt.play import Play
from cqtol.geometry.gdt.toleranced_assembly import TolerancedAssembly
from cqtol.geometry.gdt.torsors import Torsor
from cqtol.geometry.kernel import cq
from cqtol.geometry.query import Query, carries
from cqtol.geometry.shapes import placement

_LOCATING = ("Point", "Plane", "PointOnLine")
_LARGE = 1e4


@dataclass(frozen=True)
class Call:
    """One call of `constrain`: its kind, and for each side the part's name, node and entity."""

    kind: str
    names: tuple[str, ...]
    nodes: tuple[cq.Assembly, ...]
    entities: tuple[cq.Shape, ...]

    @staticmethod
    def of(assembly: cq.Assembly, arguments: tuple[Any, ...]) -> "Call":
        constraint = assembly.constraints[-1]
        if len(arguments) > 4:
            names = arguments[0:3:2]
        else:
            texts = arguments[: len(constraint.args)]
            names = tuple(Query.parse(text).part for text in texts)
        nodes = tuple(assembly.objects[name] for name in names)
        return Call(constraint.kind, tuple(names), nodes, tuple(constraint.args))


@dataclass(frozen=True, eq=False)
class Tie:
    """How one side of a constraint is displaced. With a `play`, it is the side with the opening."""

    torsor: Torsor
    play: Play | None = None
    rotation: Array = field(default_factory=lambda: np.eye(3))

    def motion(self, points: Mapping[str, Array]) -> tuple[Array, Array]:
        move, turn = (each[0] for each in self.torsor.of(points))
        if self.play:
            move = move + self.play.offset(points, lambda: self.rotation)[0]
        return move, turn


class Ties:
    """By the number of the call and the side. It pickles without its shapes."""

    def __init__(self, calls: Sequence[Call], solids: TolerancedAssembly) -> None:
        self._nominal = calls
        self._calls = [(call.kind, call.names) for call in calls]
        self._ties: dict[tuple[int, int], Tie] = {}
        self._parts = [
            [
                solids.candidates(node, name)
                for node, name in zip(call.nodes, call.names, strict=True)
            ]
            for call in calls
        ]
        for number, call in enumerate(calls):
            for side, entity in enumerate(call.entities):
                if call.kind not in ("Fixed", "FixedRotation"):
                    self._follow(number, side, entity, solids)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_nominal": ()}

    def _follow(self, number: int, side: int, entity: cq.Shape, solids: TolerancedAssembly) -> None:
        names = self._parts[number][side]
        for name in names:
            if torsor := solids.part(name).torsor_of([_bounded(entity)]):
                _check_single(names)
                self._ties[number, side] = Tie(torsor)

    def pass_on(self, name: str, other: str) -> bool:
        """Whether a constraint with another part holds something of a part that is displaced."""
        return any(
            self._parts[number][side] == [name] and other in self._parts[number][side - 1]
            for number, side in self._ties
        )

    def add(self, fit: Fit, play: Play, solids: TolerancedAssembly) -> int:
        """Put a float into the constraints that hold its pin. Gives how many there are."""
        names, calls, joints = [each.name for each in fit.parts], self._nominal, []
        for number, call in enumerate(calls):
            for sides in ((0, 1), (1, 0)) if _locates(call, fit) else ():
                parts = [self._parts[number][side] for side in sides]
                if not all(name in own for name, own in zip(names, parts, strict=True)):
                    continue
                pin, opening = (
                    fit.centring(role, [_bounded(call.entities[side])], solids.part(names[role]))
                    for role, side in enumerate(sides)
                )
                if pin is not None and opening is not None:
                    _check_single(max(parts, key=len))
                    joints.append((number, sides, pin, opening))
        held = [[_bounded(calls[number].entities[sides[1]])] for number, sides, *_ in joints]
        for number, sides, pin, opening in (joints[index] for index in fit.holders(held)):
            self._extend((number, sides[0]), Tie(pin))
            self._extend(
                (number, sides[1]), Tie(opening, play, placement(fit.parts[1].location)[0])
            )
        if joints and fit.declared.moves:
            raise InputError("the constraints decide which part moves; leave `moves` out")
        return len(joints)

    def _extend(self, key: tuple[int, int], tie: Tie) -> None:
        before = self._ties.get(key, Tie(Torsor()))
        if before.play:
            raise InputError(f"{before.play.declared.name!r} is the float of this pin already")
        self._ties[key] = replace(tie, torsor=before.torsor + tie.torsor)

    def check_unconstrained(self, movers: Sequence[str]) -> None:
        """For parts that float where no constraint holds the pin."""
        for (kind, names), parts in zip(self._calls, self._parts, strict=True):
            if len({carries(movers, name) for own in parts for name in own}) > 1:
                raise InputError(
                    f"the {kind} constraint of {' and '.join(map(repr, names))} holds the part "
                    "that floats, and none holds the pin in its opening. Join their centres with "
                    "a Point or Plane constraint, or list all the parts that float under `moves`"
                )

    def motions(self, points: Mapping[str, Array]) -> bytes:
        """Equal for two points at which the constraints are displaced alike."""
        motions = np.array([tie.motion(points) for tie in self._ties.values()]) + 0.0
        return motions.tobytes() if motions.any() else b""

    @property
    def displaces(self) -> bool:
        return bool(self._ties)

    def holds(self, name: str) -> bool:
        return any(name in own for sides in self._parts for own in sides)

    def displaced(
        self,
        number: int,
        call: Call,
        points: Mapping[str, Array],
        drawn: Mapping[str, Sequence[Call]],
    ) -> tuple[cq.Shape, ...]:
        """What a constraint is to hold in one assembly.

        Args:
            drawn: for each part that has draws of its own, the calls of the rebuild that made it.
        """
        for calls in ([call], *(each[number : number + 1] for each in drawn.values())):
            if self._calls[number : number + 1] != [(each.kind, each.names) for each in calls]:
                raise ModelError(
                    "the model makes other constraints than at its nominal dimensions, so the "
                    "parts' variation cannot be passed through them"
                )
        held = list(call.entities)
        for side, names in enumerate(self._parts[number]):
            for name in drawn.keys() & names:
                _check_single(names)
                held[side] = drawn[name][number].entities[side]
            if tie := self._ties.get((number, side)):
                pivot = feature_of(_bounded(held[side])).origin[0]
                held[side] = held[side].moved(_rigid_move(*tie.motion(points), pivot))
        return tuple(held)


def _locates(call: Call, fit: Fit) -> bool:
    if call.kind != "PointInPlane" or not fit.declared.slot:
        return call.kind in _LOCATING
    owner = next((each for each in fit.parts if each.part is call.nodes[1].obj), fit.parts[1])
    seen = placement(fit.parts[1].location.inverse * owner.location)[0]
    return parallel(seen @ feature_of(_bounded(call.entities[1])).direction[0], fit.ways[0])


def _check_single(names: Sequence[str]) -> None:
    if len(names) > 1:
        raise InputError(
            f"{' and '.join(map(repr, names))} are placed by one call of solve(), so one cannot "
            "vary alone; build and solve each sub-assembly by itself"
        )


def _bounded(entity: cq.Shape) -> cq.Shape:
    """A constraint may hold an endless plane, which has no centre."""
    if not isinstance(entity, cq.Face) or entity.geomType() != "PLANE":
        return entity
    if not any(map(Precision.IsInfinite_s, BRepTools.UVBounds_s(entity.wrapped))):
        return entity
    plane = entity.toPln()
    centre, normal = cq.Vector(plane.Location()), cq.Vector(plane.Axis().Direction())
    return cq.Face.makePlane(_LARGE, _LARGE, centre, normal)


def _rigid_move(move: Array, turn: Array, pivot: Array) -> cq.Location:
    """A turn about a point, given as a slope as in `Torsor`, and then a move."""
    slope = float(norm(turn))
    if not slope:
        return cq.Location(cq.Vector(*move))
    angle = np.arctan(slope)
    origin = pivot + move - Rotation.from_rotvec(turn * angle / slope).apply(pivot)
    return cq.Location(cq.Vector(*origin), cq.Vector(*turn / slope), float(np.degrees(angle)))
