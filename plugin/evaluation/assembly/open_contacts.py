"""Doubts the measures that depend on a contact which comes open as the parts vary.

All is tried on one probe: an assembly in which every variable is off its nominal.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from cqtol.analysis.arrays import Array, across, norm, unit
from cqtol.analysis.errors import CqtolError
from cqtol.analysis.table import Note
from cqtol.evaluation.assembly.doubts import is_on
from cqtol.evaluation.assembly.mating import Mating
from cqtol.evaluation.assembly.pipeline import Learnt, Nudges
from cqtol.evaluation.assembly.scene import AssemblyScene
from cqtol.evaluation.measure import Measure
from cqtol.geometry.mechanism.frames import Frame
from cqtol.geometry.picked import mate_text
from cqtol.geometry.query import Query, carries
from cqtol.geometry.touching import Contact

_OPEN = 1e-6
_NUDGE, _FOLLOWS = 1e-3, 2e-6
# Another route matters if it changes a measure by this share of what the probe itself does.
_MATTERS = 0.01
_MOST_ROUTES = 40
_MOST_LISTED = 8


@dataclass
class OpenContacts:
    """Each method gives notes on the measures.

    nominal  the scene on which they have been read
    probe    gives the probe, or None if that does not assemble
    named    the parts and sub-assemblies that the study names
    """

    mating: Mating
    nominal: AssemblyScene
    measures: Mapping[str, Measure]
    probe: Callable[[], AssemblyScene | None]
    named: Collection[str]
    _random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def notes(self, contacts: Sequence[Contact], finds_mates: bool) -> Iterator[Note]:
        """A contact that opens wants a mate, unless the mates hold its parts by another route."""
        hanging: dict[str | None, list[Contact]] = defaultdict(list)
        bypassed = []
        for contact in contacts:
            if not (opening := self._opening(contact)).max() > _OPEN:
                continue
            contact = self.mating.forwards(contact)
            tilts = bool(opening[1] > _OPEN)
            loose = self._loose_end(contact, tilts)
            if loose is None:
                bypassed.append(contact)
            elif contact.bears:
                for name in self._following(loose, tilts) or [None]:
                    hanging[name].append(loose)
        for name, own in hanging.items():
            yield Note(self._hanging_text(own, name is None), name, distrust=name is not None)
        yield from self._other_routes(bypassed, finds_mates)

    def _opening(self, contact: Contact, scene: AssemblyScene | None = None) -> Array:
        """What cannot be read counts as open."""
        try:
            for query in contact.queries:
                self.nominal.feature(query)
            if contact.queries and (scene := scene or self.probe()):
                opening = contact.opening(*map(scene.feature, contact.queries))
                return np.nan_to_num(opening, nan=np.inf)
        except CqtolError:
            pass
        return np.full(2, np.inf)

    def _loose_end(self, contact: Contact, tilts: bool) -> Contact | None:
        """The contact, ending at a part that no mate of the study holds against the other."""
        if not self.mating.mates or not contact.queries:
            return contact
        before = self._opening(contact, self.nominal)
        for each in (contact, contact.starting_at(contact.parts[1])):
            scene = self._nudged(self._nudges(each, each.parts[1:], tilts))
            if not np.abs(self._opening(each, scene) - before).max() <= _FOLLOWS:
                return each
        return None

    def _nudges(self, contact: Contact, parts: Sequence[str], tilts: bool) -> dict[str, Frame]:
        """Each part is moved by an amount of its own, in the ways that the contact holds."""
        ways, centre = contact.ways, contact.faces[1].feature.origin[0]
        own = contact.faces[0].feature
        nudges = {}
        for part in parts:
            move, askew = self._random.uniform(0.5, 1, len(ways)) @ ways, self._random.random(3)
            axis = unit(across(askew, own.direction[0])) * tilts
            turn = Rotation.from_rotvec(_NUDGE * axis / max(own.length[0], 1.0)).as_matrix()
            origin = centre - turn @ centre + _NUDGE * move
            nudges[self._unit(part, contact.parts[0])] = Frame.single(turn, origin)
        return nudges

    def _unit(self, part: str, other: str) -> str:
        """The largest sub-assembly of a part that the study names, and that lacks another part."""
        wholes = (
            each for each in self.named if carries([each], part) and not carries([each], other)
        )
        split = self.mating.placed.extras.split
        return min((each for each in wholes if each not in split), key=len, default=part)

    def _nudged(self, nudges: Mapping[str, Frame]) -> AssemblyScene:
        """The nudges are given in the assembly as it is put together, and made before that."""
        laid, before = self.mating.rigger.laid, {}
        for part, nudge in nudges.items():
            brought = self.nominal.pose(Query(part)).then(laid.pose(Query(part)).inverse())
            before[part] = brought.inverse().then(nudge).then(brought)
        return self._laid_out(before)

    def _laid_out(self, frames: Mapping[str, Frame]) -> AssemblyScene:
        """The nominal assembly, had the model placed some parts otherwise."""
        nudges = Nudges(frames, self._member)
        return self.nominal.restacked(
            self.nominal.source, replace(self.nominal.pipeline, nudges=nudges)
        )

    @cached_property
    def _member(self) -> Learnt[str]:
        return Learnt(self.mating.rigger.placed.member_with)

    def _following(self, contact: Contact, tilts: bool) -> list[str | None]:
        """The measures that change if a contact's second part moves, with all that rests on it."""
        first, second = contact.parts
        parts = self.mating.touching.resting_on(second, but=first)
        return [*self._moved_by(self._nudges(contact, parts, tilts), parts)]

    def _moved_by(self, nudges: Mapping[str, Frame], parts: Collection[str]) -> list[str]:
        placed, scene = self.mating.placed, self._nudged(nudges)
        carried = [*parts, *(self.mating.rigged.rig.moved if self.mating.rigged else ())]
        return [
            name
            for name, measure in self.measures.items()
            if (
                is_on(measure, carried, placed)
                if measure.needs_solids
                else _change(measure, self.nominal, scene) > _FOLLOWS
            )
        ]

    def _hanging_text(self, contacts: Sequence[Contact], harmless: bool) -> str:
        distinct = list({(each.kind, each.parts): each for each in contacts[::-1]}.values())[::-1]
        (first, second), more = distinct[0].parts, len(distinct) - 1
        text = (
            f"{second!r} lies against {first!r}, and is left hanging or sunk as the parts vary, "
            "since no mate joins them there"
        )
        text += f"; so are {more} more" if more > 1 else "; so is one more" * more
        text += ". No characteristic depends on that" * harmless
        mates = [
            mate_text(each.kind, each.queries)
            for each in distinct
            if each.queries and each.kind != "edge"
        ]
        place = "to the Mechanism" if second in self.mating.rigger.fixed else "under `mates`"
        listed = "".join(f"\n  - {each}" for each in mates[:_MOST_LISTED])
        listed += "\n  - contacts" * (len(mates) > _MOST_LISTED)
        return f"{text}. Add {place}:{listed}" if mates else f"{text}. Add that mate {place}"

    def _other_routes(self, contacts: Sequence[Contact], finds_mates: bool) -> Iterator[Note]:
        """Each contact is tried as a mate that comes before those found, or before all."""
        mating = self.mating
        contacts = [
            c
            for c in contacts
            if c.kind != "edge" and not (mating.is_measured(c) or mating.is_stated(c))
        ]
        told: set[tuple[str, bool]] = set()
        for number, contact in enumerate(contacts):
            changed, chosen = self._rerouted(contact, finds_mates, number < _MOST_ROUTES)
            for name in (name for name in changed if (name, chosen) not in told):
                told.add((name, chosen))
                first, second = contact.parts
                text = (
                    f"{second!r} also bears on {first!r}, and resting it there would change the "
                    "answer"
                )
                mate = mate_text(contact.kind, contact.queries)
                advice = (
                    f"The mates hold it elsewhere; to rest it there, put `{mate}` before them"
                    if chosen
                    else "Choose the route by writing its mate first, before `- contacts`:"
                    f"\n  - {mate}\nor the one that was used:{self._used_by(second)}"
                )
                yield Note(f"{text}. {advice}", name, distrust=not chosen)

    def _used_by(self, part: str) -> str:
        own = (mate for mate in self.mating.found if mate.parts[1] == part)
        return "".join(f"\n  - {mate_text(each.kind, each.queries)}" for each in own)

    def _rerouted(self, contact: Contact, finds_mates: bool, tried: bool) -> tuple[list[str], bool]:
        """The measures that change if a contact is a mate, and whether the study chose against."""
        mating, probe = self.mating, self.probe()
        chosen = not (finds_mates and mating.can_mate(contact))
        try:
            if not (probe and tried and (contact.bears or not chosen)):
                raise _UntriedError
            mate = mating.mate_of(contact)
            found = [each for each in mating.found if each.label != mate.label]
            # Floats are left out on both sides, since they sit in the mates that were used.
            plain = mating.scene_with(mating.mates, probe)[0]
            if not chosen:
                scene, rigged = mating.scene_with([*mating.stated, mate, *found], probe)
                chosen = not rigged.joined[len(mating.stated)].own
            if chosen and not contact.bears:
                return [], True
            if chosen:
                rivals = [each for each in mating.stated if each.parts[1] == mate.parts[1]]
                others = [each for each in mating.stated if each not in rivals]
                scene = mating.scene_with([mate, *others, *found, *rivals], probe)[0]
        except (CqtolError, _UntriedError):
            own = self.measures.items() if contact.bears or not chosen else ()
            return [n for n, each in own if is_on(each, contact.parts[1:], mating.placed)], chosen
        return [
            name
            for name, each in self.measures.items()
            if _change(each, plain, scene) > _OPEN + _MATTERS * _change(each, self.nominal, plain)
        ], chosen

    def left_behind(self, name: str, moves: Mapping[str, Array]) -> Iterator[Note]:
        """For a `per_part` parameter with which the model also `moves` some parts."""
        longest = max(map(norm, moves.values()))
        nudges = {p: Frame.single(np.eye(3), _NUDGE * move / longest) for p, move in moves.items()}
        scene = self._laid_out(nudges)
        held = self.mating.rigged.rig.moved if self.mating.rigged else []
        unheld = [part for part in moves if not carries(held, part)]
        text = (
            f"the model places {', '.join(map(repr, (unheld or list(moves))[:_MOST_LISTED]))} by "
            f"{name!r}, but a draw changes only shapes. Add the mates that place them, or "
            "`mates: contacts` if they touch"
        )
        for key, measure in self.measures.items():
            if measure.needs_solids:
                follows = bool(unheld) and is_on(measure, unheld, self.mating.placed)
            else:
                follows = _change(measure, self.nominal, scene) > _FOLLOWS
            if follows:
                yield Note(text, key, distrust=True)


class _UntriedError(Exception):
    """A route cannot be tried, so whatever it may change is doubted."""


def _change(measure: Measure, before: AssemblyScene, after: AssemblyScene) -> float:
    """The largest among its components. It is infinite if either cannot be read."""
    try:
        with np.errstate(all="ignore"):
            first, second = (measure.read(scene).components[0] for scene in (before, after))
    except CqtolError:
        return np.inf
    return float(np.nan_to_num(np.abs(second - first), nan=np.inf).max())
