"""Puts a study's parts together: by the mates that it writes, and then by the contacts found."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cqtol.analysis.errors import CqtolError
from cqtol.analysis.table import Note
from cqtol.evaluation.assembly.mated import MatedScene
from cqtol.evaluation.assembly.pipeline import Declared
from cqtol.evaluation.assembly.scene import AssemblyScene
from cqtol.evaluation.assembly.study_rig import WRONG_WAY, Rigged, Rigger, source_of
from cqtol.evaluation.measure import Measure
from cqtol.geometry.brep import coincide
from cqtol.geometry.features import Kind
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.mechanism.precedence import MET
from cqtol.geometry.picked import UsedMate
from cqtol.geometry.query import Query, carries
from cqtol.geometry.touching import Contact, Touching

_MISSED = 10 * MET
_MISSED_DEGREES = 1e-3
_TOUCHING = 1e-5
# The first part stays where it is, unless another is this many times as large.
_MUCH_LARGER = 2


class Mating:
    """`stated` and `found` are the mates in order of precedence, and `scene` has them met.

    Args:
        named: the parts that the study names.
    """

    def __init__(
        self,
        rigger: Rigger,
        declared: Declared,
        measures: Mapping[str, Measure],
        named: Sequence[str],
    ) -> None:
        self.rigger, self._declared, self._named = rigger, declared, named
        self._pairs = [pair for measure in measures.values() for pair in _pairs_of(measure)]
        self.stated = [rigger.held(mate) for mate in declared.mates]
        self.found: list[Mate] = []
        self.rigged: Rigged | None = rigger.rig(self.stated) if self.stated else None
        self.scene = MatedScene(self.rigged.rig, rigger.laid) if self.rigged else rigger.laid
        self.placed = self.scene.parts(0) if self.rigged else rigger.placed
        self.touching = Touching(self.placed, named)
        if declared.contacts is not None:
            self._use_contacts()

    @property
    def mates(self) -> list[Mate]:
        return [*self.stated, *self.found]

    @cached_property
    def as_laid(self) -> Touching:
        """The contacts before any mate has moved a part."""
        return Touching(self.rigger.placed, self._named) if self.stated else self.touching

    @cached_property
    def order(self) -> list[str]:
        """The parts as they would be put together: outwards from a mechanism's or from the
        largest that no mate moves, and by flat faces sooner than by pins."""
        bodies, size = self.touching.bodies, self.touching.size
        located = [mate.parts[1] for mate in self.stated]
        order = [name for name in bodies if name in self.rigger.fixed]
        flats = others = 0
        while len(order) < len(bodies):
            if flats < len(order):
                order += self._neighbours(order[flats], order, flat=True)
                flats += 1
            elif others < len(order):
                found = self._neighbours(order[others], order, flat=False)[:1]
                order += found
                others += not found
            else:
                rest = [name for name in bodies if name not in order]
                rest = [name for name in rest if not carries(located, name)] or rest
                largest = max(map(size, rest))
                order.append(next(n for n in rest if _MUCH_LARGER * size(n) >= largest))
        return order

    def _neighbours(self, name: str, known: Sequence[str], flat: bool) -> list[str]:
        own = [each for each in self.touching.of(name) if (each.kind == "planar") == flat]
        own = [each for each in own if not self.is_measured(each)]
        own.sort(key=lambda each: -round(each.overlap, 6))
        return list(dict.fromkeys(each.parts[1] for each in own if each.parts[1] not in known))

    def forwards(self, contact: Contact) -> Contact:
        """With the part that is put in place earlier as its first."""
        return contact.starting_at(min(contact.parts, key=self.order.index))

    def mate_of(self, contact: Contact) -> Mate:
        label = f"{contact.kind}({', '.join(map(str, contact.queries))})"
        return self.rigger.held(Mate(contact.kind, contact.queries, label))

    def _use_contacts(self) -> None:
        """Those that a characteristic measures come last, so that they open if they can."""
        floats = [self._parts_of(each.pin, each.opening[0]) for each in self._declared.floats]

        def precedence(contact: Contact) -> tuple[object, ...]:
            later, has_float = self.order.index(contact.parts[1]), {*contact.parts} in floats
            size = -round(contact.overlap, 6)
            return self.is_measured(contact), later, contact.kind != "planar", not has_float, size

        contacts = [
            each
            for name in self.order
            for each in self.touching.of(name)
            if self.forwards(each) is each and self.can_mate(each)
        ]
        candidates = [self.mate_of(each) for each in sorted(contacts, key=precedence)]
        labels = {mate.label for mate in self.stated}
        candidates = list({m.label: m for m in candidates if m.label not in labels}.values())
        if candidates:
            joined = self.rigger.rig([*self.stated, *candidates]).joined[len(self.stated) :]
            self.found = [mate for mate, own in zip(candidates, joined, strict=True) if own.taken]
        if self.found:
            self.rigged = self.rigger.rig(self.mates)
            self.scene = MatedScene(self.rigged.rig, self.rigger.laid)
            self.placed = self.scene.parts(0)

    def can_mate(self, contact: Contact) -> bool:
        """Whether `mates: contacts` could use it. A sub-assembly that is mated moves as one."""
        wholes = [part for mate in self.stated for part in mate.parts]
        inside = any(contact.parts[1].startswith(f"{each}/") for each in wholes)
        movable = contact.parts[1] not in self.rigger.fixed and not inside
        return contact.kind in ("planar", "concentric") and movable and bool(contact.queries)

    def _parts_of(self, *queries: Query) -> set[str]:
        return {self.rigger.placed.owner(each) for each in queries}

    def is_measured(self, contact: Contact) -> bool:
        """Whether it is flat, and a characteristic measures across it."""
        return contact.kind == "planar" and any(self._joins(contact, pair) for pair in self._pairs)

    def is_stated(self, contact: Contact) -> bool:
        pairs = ([source_of(query) for query in mate.queries] for mate in self.stated)
        return any(self._joins(contact, pair) for pair in pairs if len(pair) == 2)

    def _joins(self, contact: Contact, queries: Sequence[Query]) -> bool:
        """Whether two features lie on a contact's faces, one on each."""
        try:
            owners = [self.rigger.placed.owner(each) for each in queries]
            if not carries(owners[:1], contact.parts[0]):
                contact = contact.starting_at(contact.parts[1])
            if not all(carries([o], part) for o, part in zip(owners, contact.parts, strict=True)):
                return False
            features = [self.scene.feature(each) for each in queries if not each.whole_part]
        except CqtolError:  # the characteristic reports it
            return False
        return len(features) == 2 and all(
            abs((own.origin - face.feature.origin)[0] @ face.feature.direction[0]) < _TOUCHING
            if face.feature.kind is Kind.PLANE
            else coincide(own, face.feature)
            for own, face in zip(features, contact.faces, strict=True)
        )

    @cached_property
    def brought(self) -> list[str]:
        """The parts that the mates bring from elsewhere."""
        moved, laid = self.rigged.rig.moved if self.rigged else [], self.rigger.laid
        return [
            part
            for part in moved
            for before, after in [(laid.pose(Query(part)), self.scene.pose(Query(part)))]
            if not all(
                np.allclose(*ends, 0, _TOUCHING) for ends in zip(before[:2], after[:2], strict=True)
            )
        ]

    def used(self) -> list[UsedMate]:
        joined = self.rigged.joined if self.rigged else []
        return [
            UsedMate(mate.kind, tuple(map(str, mate.queries)), mate in self.found, own.taken)
            for mate, own in zip(self.mates, joined, strict=True)
        ]

    def notes(self) -> Iterator[Note]:
        """Of the stated mates that are not met, and of contacts that are not there."""
        for mate, own in zip(self.stated, self.rigged.joined if self.rigged else [], strict=False):
            misses = [f"{own.length:.4g}"] * (own.length > _MISSED)
            misses += [f"{own.angle:.4g}°"] * (own.angle > _MISSED_DEGREES)
            subject = f"the mate {mate.label}"
            if misses and (not own.taken or own.angle > WRONG_WAY):
                text = f"{subject} is missed by {' and '.join(misses)}, since earlier mates hold"
                advice = "put it before them, or check its features"
                yield Note(f"{text} its parts otherwise; {advice}", distrust=True)
            elif misses:
                text = f"{subject} is met only as far as earlier mates allow, and is missed by"
                yield Note(f"{text} {' and '.join(misses)} at nominal")
            elif not own.taken:
                yield Note(f"{subject} has no effect, since earlier mates took all that it holds")
        if self._declared.contacts is not None and not self.mates:
            text = (
                "`mates: contacts` found no flat faces that touch and no pins in holes, so no "
                "part follows another; write the mates that bring the parts together"
            )
            yield Note(text, distrust=True)

    def scene_with(
        self, mates: Sequence[Mate], like: AssemblyScene
    ) -> tuple[AssemblyScene, Rigged]:
        """The assemblies of another scene, put together by other mates."""
        rigged = self.rigger.rig(mates)
        return like.restacked(like.source, replace(like.pipeline, study_rig=rigged.rig)), rigged


def _pairs_of(measure: Measure) -> Iterator[Sequence[Query]]:
    if measure.operands:
        yield from (pair for each in measure.operands for pair in _pairs_of(each))
    elif len(measure.queries) == 2:
        yield measure.queries
