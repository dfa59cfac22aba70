"""A floating pin and the hole or slot that it is in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cqtol.analysis.arrays import Array, across, norm, unit
from cqtol.analysis.errors import InputError
from cqtol.analysis.tolerance_zone import Size
from cqtol.geometry.bodies import bodies_of, namers_of
from cqtol.geometry.brep import Entity, feature_of, merged
from cqtol.geometry.gdt.callouts import Float
from cqtol.geometry.gdt.picking import axes_of, width_of
from cqtol.geometry.gdt.play import Play
from cqtol.geometry.gdt.subjects import TOUCHING, Axis, Hold, Width
from cqtol.geometry.gdt.toleranced_part import TolerancedPart
from cqtol.geometry.gdt.torsors import Torsor, sides_of
from cqtol.geometry.neighbours import pins_in_holes
from cqtol.geometry.placed import Placed, PlacedParts
from cqtol.geometry.query import Query, carries
from cqtol.geometry.shapes import placement

_NEARLY_PARALLEL = 1e-3
# A pin may be this much larger than its hole, as in a press fit, and still be meant for it.
_TIGHTEST = 1.05


@dataclass(frozen=True)
class Fit:
    """A float's features on the nominal parts."""

    declared: Float
    pin: Axis
    opening: Axis | Width
    parts: tuple[Placed, Placed]

    @staticmethod
    def of(declared: Float, find: Callable[[str], Placed]) -> "Fit":
        inner, outer = find(declared.pin.part), find(declared.opening[0].part)
        if any(find(query.part).name != outer.name for query in declared.opening):
            raise InputError("the two walls of a slot must be on one part")
        if inner.name == outer.name:
            raise InputError("the pin and its opening are on one part; a float needs two")
        openings: Sequence[Axis | Width]
        if declared.slot:
            openings = [_slot(outer, declared.opening)]
        else:
            openings = axes_of(outer.part, declared.opening[0], inside=True)
        pins = axes_of(inner.part, declared.pin, inside=False)
        fits = [Fit(declared, pin, each, (inner, outer)) for pin in pins for each in openings]
        fit = _the_one([each for each in fits if each._is_entered])
        if declared.toward and norm(fit._push) < _NEARLY_PARALLEL:
            raise InputError("`toward` is along the pin or the slot, so it pushes to neither side")
        return fit

    @property
    def ways(self) -> Array:
        direction = self.opening.direction
        return direction[None] if isinstance(self.opening, Width) else sides_of(direction)[1]

    def play(self, clearance: Size) -> Play:
        declared = self.declared
        letters = ("across",) if declared.slot else sides_of(self.opening.direction)[0]
        room = clearance.names or clearance.constant > 0
        names = tuple(f"{declared.name}.{each}" for each in letters if declared.spread and room)
        return Play(
            declared, self.pin.queries[0], self.opening.queries, self.ways, names, clearance
        )

    def centring(
        self, side: int, entities: Sequence[Entity], part: TolerancedPart
    ) -> Torsor | None:
        """For what a constraint holds of the pin's part (`side` 0) or the opening's (1).

        None unless it stands for the pin's or the opening's middle. Otherwise, what is to be added
        to its own displacement to keep it there: a washer's face does not follow its bore.
        """
        subject, feature = (self.pin, self.opening)[side], merged(entities)
        if feature is None:
            return None
        lever, sensed = feature.origin[0] - subject.centre, subject.sensed
        if norm(sensed @ lever) > TOUCHING:
            return None
        walls = subject.sides if isinstance(subject, Width) else [subject]
        true = sum(
            (part.torsor_of(each.faces).at(feature.origin[0] - each.centre) for each in walls),
            Torsor(),
        )
        return true.mapped(sensed / len(walls), 0.0) + part.torsor_of(entities).mapped(-sensed, 0.0)

    def holders(self, held: Sequence[Sequence[Entity]]) -> list[int]:
        """Which of the joints on the pin's axis have this play: not those in another bore.

        Args:
            held: what each holds of the opening's part.
        """
        opening, features = self.opening, [merged(each) for each in held]
        if not isinstance(opening, Axis):
            return list(range(len(held)))
        here = [
            index
            for index, each in enumerate(features)
            if each
            and abs((each.origin[0] - opening.centre) @ opening.direction) < opening.half + TOUCHING
        ]
        if not here and len(held) > 1:
            raise InputError(
                "several joints hold the pin on its axis, and none of them in this hole; make the "
                "one that has the play on the hole itself"
            )
        return here or list(range(len(held)))

    @property
    def has_second_bearing(self) -> bool:
        """Whether the pin's part also runs, about as closely, in a bore that is not named."""
        if not isinstance(self.opening, Axis):
            return False
        bodies = list(bodies_of(self.parts, namers_of(self.parts)))
        inner, outer = ([each for each in bodies if each.part is own] for own in self.parts)
        named = axes_of(self.parts[1].part, self.declared.opening[0], inside=True)
        play = self.opening.radius - self.pin.radius
        for pair in (p for a in inner for b in outer for p in pins_in_holes(a, b)):
            hole = pair.second.body.namer.shapes[pair.second.index]
            if pair.second.body in outer and self.opening.is_coaxial(feature_of(hole)):
                other = not any(each.hold(hole) is Hold.ON for each in named)
                if other and pair.clearance < 2 * play + TOUCHING:
                    return True
        return False

    @property
    def _push(self) -> Array:
        toward = unit(np.array(self.declared.toward))
        return self.ways @ (placement(self.parts[1].location)[0].T @ toward)

    @property
    def _pin_seen(self) -> tuple[Array, Array]:
        """The pin's centre, from the opening's, and its axis, on the opening's part."""
        rotation, translation = placement(self.parts[1].location.inverse * self.parts[0].location)
        centre = rotation @ self.pin.centre + translation
        return centre - self.opening.centre, rotation @ self.pin.direction

    @property
    def _is_entered(self) -> bool:
        (offset, axis), radius = self._pin_seen, self.opening.radius
        if norm(self.ways @ axis) > _NEARLY_PARALLEL or self.pin.radius > _TIGHTEST * radius:
            return False
        if isinstance(self.opening, Width):
            lengthwise = np.cross(axis, self.opening.direction)
            low, high = self.opening.outline(lengthwise[None])[:, 0]
            if not low - radius < offset @ lengthwise < high + radius:
                return False
        return bool(norm(self.ways @ offset) < max(radius - self.pin.radius, 0) + TOUCHING)

    @property
    def _is_engaged(self) -> bool:
        offset, axis = self._pin_seen
        half = self.opening.half if isinstance(self.opening, Axis) else 0.0
        return bool(abs(offset @ axis) < self.pin.half + half - TOUCHING)


def _slot(placed: Placed, queries: Sequence[Query]) -> Width:
    width = width_of(placed.part, queries)
    if width is None or not width.inside:
        raise InputError("a slot is two queries, for flat, parallel walls that face each other")
    return width


def _the_one(fits: Sequence[Fit]) -> Fit:
    """A stepped pin in a stepped hole has the play of its tightest step."""
    if not fits:
        raise InputError(
            "in the model the pin is not in the opening: it must be parallel to it, no larger, "
            "and within the clearance of its middle"
        )
    first = fits[0].pin
    if any(norm(across(f.pin.centre - first.centre, first.direction)) > TOUCHING for f in fits):
        raise InputError(
            "several pins enter holes here; name one of them. To ask whether they all go in, "
            "use a `pattern` characteristic"
        )
    engaged = [fit for fit in fits if fit._is_engaged] or fits
    return min(engaged, key=lambda fit: fit.opening.radius - fit.pin.radius)


def movers_of(fit: Fit, placed: PlacedParts) -> tuple[str, ...]:
    """The parts that float, where nothing else says which: those under `moves`, or the pin's."""
    pin, opening = (each.name for each in fit.parts)
    names = {placed.find(name).name for name in fit.declared.moves} or {pin}
    if any(map(placed.is_root, names)):
        raise InputError("the assembly's root cannot float; name the other part under `moves`")
    if carries(names, pin) == carries(names, opening):
        raise InputError(f"`moves` must take in one of {pin!r} and {opening!r}, and not the other")
    return tuple(sorted(name for name in names if not carries(names - {name}, name)))
