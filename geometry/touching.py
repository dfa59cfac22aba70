"""Which parts of a nominal assembly touch each other, and where."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cqtol.analysis.arrays import Array, across, norm, unit
from cqtol.geometry.bodies import Body, Face, bodies_of, namers_of
from cqtol.geometry.features import Feature, Kind
from cqtol.geometry.neighbours import (
    TOUCHING,
    Pair,
    facing,
    interpenetrate,
    pins_in_holes,
    tangents,
)
from cqtol.geometry.placed import Placed, PlacedParts
from cqtol.geometry.query import Query
from cqtol.geometry.shapes import shape_of


@dataclass(frozen=True, eq=False)
class Contact:
    """Two faces that a `planar`, `concentric` or `tangent` mate would join, or of which one
    rests an `edge` on the other.

    `parts` are the parts or pieces that have them. `overlap` says how large a contact it is.
    """

    kind: str
    parts: tuple[str, str]
    faces: tuple[Face, Face]
    clearance: float
    overlap: float

    @property
    def bears(self) -> bool:
        """Whether the faces really touch, as a pin in a clearance hole does not."""
        return self.clearance < TOUCHING

    @property
    def queries(self) -> tuple[Query, ...]:
        """Empty if no query picks one of the faces alone."""
        first, second = (each.query for each in self.faces)
        return (first, second) if first and second else ()

    def starting_at(self, part: str) -> "Contact":
        if part == self.parts[0]:
            return self
        return replace(self, parts=self.parts[::-1], faces=self.faces[::-1])

    def opening(self, first: Feature, second: Feature) -> Array:
        """How far two features are from lying as its faces do: a gap, and a tilt at their edge."""
        nominal = [each.feature for each in self.faces]
        reach = min(each.length[0] + each.radius[0] for each in nominal)
        change = np.abs(self._misfit(first, second) - self._misfit(*nominal))
        if self.kind == "edge":
            change += np.abs(self._misfit(second, first) - self._misfit(*nominal[::-1]))
        return change * [1, reach]

    def _misfit(self, first: Feature, second: Feature) -> Array:
        if second.kind is Kind.PLANE or first.kind is Kind.SPHERE:
            first, second = second, first
        offset, way = (second.origin - first.origin)[0], first.direction[0]
        tilt = norm(np.cross(way, second.direction[0]))
        if first.kind is Kind.PLANE:
            lying = second.kind is Kind.CYLINDER
            tilt = way @ second.direction[0] if lying else tilt
            return np.array([offset @ way - second.radius[0], tilt])
        radii = sum((-1 if each.inside else 1) * each.radius[0] for each in (first, second))
        return np.array([norm(across(offset, way)) - abs(radii) * (self.kind == "tangent"), tilt])

    @property
    def ways(self) -> Array:
        """The directions in which it holds the parts, in the assembly's axes."""
        first, second = (each.feature for each in self.faces)
        if flats := [each.direction for each in (first, second) if each.kind is Kind.PLANE]:
            return np.concatenate(flats if self.kind == "edge" else flats[:1])
        if self.kind == "concentric":
            return across(np.eye(3), first.direction[0])
        if first.stands_for or second.stands_for:
            return np.eye(3)
        return unit(across(second.origin - first.origin, first.direction[0]))


class Touching:
    """Contacts are looked for between two parts when they are first asked for.

    Args:
        named: the parts that a study names, which count even if the model does not show them.
    """

    def __init__(self, placed: PlacedParts, named: Collection[str]) -> None:
        self._placed = placed
        self._parts = parts_in_play(placed, named)
        self._found: dict[frozenset[str], list[Contact]] = {}

    @cached_property
    def bodies(self) -> dict[str, list[Body]]:
        """Those of each part or piece, in the model's order."""
        namers, found = namers_of(self._parts), {}
        for part in self._parts:
            if part.name not in self._placed.extras.split:
                found[part.name] = list(bodies_of([part], namers))
                continue
            namer = namers[id(part.part)]
            numbers = {face: index for index, face in enumerate(namer.shapes)}
            for piece in self._placed.pieces(part):
                (solid,), whole = (
                    shape_of(piece.part).Solids(),
                    replace(part, location=piece.location),
                )
                found[piece.name] = [Body(whole, solid, namer, [numbers[f] for f in solid.Faces()])]
        return {name: own for name, own in found.items() if own}

    @cached_property
    def _boxes(self) -> Array:
        boxes = [np.array([body.box for body in own]) for own in self.bodies.values()]
        return np.reshape([(e[:, 0].min(axis=0), e[:, 1].max(axis=0)) for e in boxes], (-1, 2, 3))

    def size(self, name: str) -> float:
        return max(body.size for body in self.bodies[name])

    def of(self, name: str) -> Iterator[Contact]:
        """A part's contacts, each with that part first."""
        if name not in self.bodies:
            return
        names = list(self.bodies)
        low, high = self._boxes[names.index(name)]
        apart = np.maximum(self._boxes[:, 0] - high, low - self._boxes[:, 1]).max(axis=1)
        for other in (names[index] for index in np.flatnonzero(apart <= TOUCHING)):
            if other != name:
                if (key := frozenset((name, other))) not in self._found:
                    self._found[key] = self._between(name, other)
                yield from (each.starting_at(name) for each in self._found[key])

    def _between(self, name: str, other: str) -> list[Contact]:
        found = []
        for first, second in ((a, b) for a in self.bodies[name] for b in self.bodies[other]):
            flats = facing(first, second, -TOUCHING, TOUCHING, every=True)
            pairs: list[tuple[str, Pair]] = [("planar", each) for each in flats]
            pairs += [("concentric", each) for each in pins_in_holes(first, second)]
            if all(pair.clearance > TOUCHING for _, pair in pairs):
                pairs += tangents(first, second)
            if pairs and not interpenetrate(first, second):
                for kind, pair in pairs:
                    parts = (name, other) if pair.first.body is first else (other, name)
                    faces = pair.first, pair.second
                    found.append(Contact(kind, parts, faces, pair.clearance, pair.overlap))
        return found

    def resting_on(self, name: str, but: str) -> list[str]:
        """A part, and all that may be placed through it: whatever touches it, and so on."""
        found = [name]
        for reached in found:
            others = (each.parts[1] for each in self.of(reached) if each.bears)
            found += [each for each in dict.fromkeys(others) if each not in (*found, but)]
        return found


def parts_in_play(placed: PlacedParts, named: Collection[str]) -> Sequence[Placed]:
    """The finished parts, and any others that a study names.

    A script often shows one shape that it has made of several. If the study names those, then the
    shape that holds them over again is left out.
    """
    finished = placed.finished()
    own = {each.name: each for each in map(placed.canonical, named)}
    shown = {each.name for each in finished}
    spare = [e for name, e in own.items() if name not in shown and not placed.is_assembly(name)]
    if not spare:
        return finished
    namers = namers_of([*finished, *spare])
    others = list(bodies_of(spare, namers))

    def repeats(part: Placed) -> bool:
        return any(interpenetrate(a, b) for a in bodies_of([part], namers) for b in others)

    return [*(each for each in finished if each.name in own or not repeats(each)), *spare]
