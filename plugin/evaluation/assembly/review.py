"""Checks how a study's parts are put together, once its measures have been read at nominal."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import CqtolError, ModelError
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.table import Note
from cqtol.evaluation.assembly.chains import chains_of
from cqtol.evaluation.assembly.draws import Shaping
from cqtol.evaluation.assembly.face_dimensions import doubled
from cqtol.evaluation.assembly.mated import MatedScene
from cqtol.evaluation.assembly.mating import Mating
from cqtol.evaluation.assembly.model import AssemblyModel
from cqtol.evaluation.assembly.open_contacts import OpenContacts
from cqtol.evaluation.assembly.placing import Placing
from cqtol.evaluation.assembly.scene import AssemblyScene
from cqtol.evaluation.measure import Measure
from cqtol.geometry.gdt.fits import Fit
from cqtol.geometry.gdt.spans import Span
from cqtol.geometry.gdt.toleranced_assembly import TolerancedAssembly
from cqtol.geometry.query import carries
from cqtol.geometry.touching import Contact

# Shares of each variable's σ by which the probe is off nominal, until it assembles.
_PROBE_STEPS = (1.0, 0.02)
_UNMOVED = 1e-5


@dataclass
class Review:
    """`shapings` are those of the `per_part` parameters, and `named` the parts that are named."""

    model: AssemblyModel
    inputs: Inputs
    mating: Mating
    placing: Placing
    solids: TolerancedAssembly
    spans: Sequence[Span]
    shapings: Mapping[str, Shaping]
    fits: Sequence[Fit]
    named: Sequence[str]

    def notes(self, scene: AssemblyScene, measures: Mapping[str, Measure]) -> set[Note]:
        """It also tells the model's findings of the mates and chains."""
        mating, findings = self.mating, self.model.findings
        nominal = scene.restacked(scene.source, scene.pipeline)  # whose notes nobody reads
        contacts = OpenContacts(mating, nominal, measures, lambda: self.probe, self.named)
        notes = set(contacts.notes(self._suspects(), self.model.declared.contacts is not None))
        doubted = {note.characteristic for note in notes if note.distrust}
        for name, shaping in self.shapings.items():
            moves = self._untied(shaping.moves)
            behind = contacts.left_behind(name, moves) if moves else ()
            notes.update(note for note in behind if note.characteristic not in doubted)
        if self.spans and any(not (e.between or e.size) for e in self.inputs.varying):
            with suppress(CqtolError):
                notes |= doubled(self.spans, nominal, self.probe) if self.probe else set()
        if mating.mates:
            findings.mates[:] = mating.used()
            findings.chains.update(chains_of(nominal, measures, mating.mates, findings.mates))
        return notes.union(mating.notes(), self._open_freedoms(nominal, measures))

    @cached_property
    def probe(self) -> AssemblyScene | None:
        """Callouts and floats alone need no rebuild, so for them the dimensions stay nominal."""
        inputs, declared = self.inputs, self.model.declared
        steps = inputs.std * np.random.default_rng(1).uniform(0.5, 1, inputs.size)
        count = len(inputs.varying)
        steps[:count] = np.fmin(steps[:count], np.ptp(inputs.bands, axis=0) / 2)
        steps[:count] *= bool(declared.has_mates or declared.per_part or declared.dimensions)
        for share in _PROBE_STEPS:
            with suppress(ModelError):
                scene = self.model.build(inputs.points(inputs.nominal[None] + share * steps), 1)
                if isinstance(scene, AssemblyScene) and not scene.faults:
                    return scene
        return None

    def _untied(self, moves: Mapping[str, Array]) -> dict[str, Array]:
        """Less what constraints do, which move a whole sub-assembly by one of its parts."""
        tied = {
            part.partition("/")[0]: own for part, own in moves.items() if self.model.is_tied(part)
        }
        left = {part: own - tied.get(part.partition("/")[0], 0) for part, own in moves.items()}
        return {part: own for part, own in left.items() if np.abs(own).max() > _UNMOVED}

    def _suspects(self) -> list[Contact]:
        """The contacts of a face that deviates, or of a part that is drawn or moved."""
        mating, rig = self.mating, self.model.pipeline.study_rig
        varied = [*self.model.draws, *(rig.moved if rig else ())]
        found: dict[object, Contact] = {}
        for name in mating.touching.bodies if varied or self.solids.parts else ():
            if not carries([*varied, *self.solids.parts], name):
                continue
            parted = mating.as_laid.of(name) if carries(mating.brought, name) else ()
            for contact in (*mating.touching.of(name), *filter(self._is_unjoined, parted)):
                if not self._floats(contact) and (carries(varied, name) or self._deviates(contact)):
                    faces = zip(contact.parts, (face.index for face in contact.faces), strict=True)
                    found.setdefault(frozenset(faces), contact)
        finds_mates = self.model.declared.contacts is not None
        return [each for each in found.values() if each.bears or finds_mates]

    def _is_unjoined(self, contact: Contact) -> bool:
        """Whether one of its parts has no mate, so that it stays behind as the other is moved."""
        mated = [part for mate in self.mating.mates for part in mate.parts]
        return contact.bears and not all(carries(mated, part) for part in contact.parts)

    def _floats(self, contact: Contact) -> bool:
        pairs = ({each.name for each in fit.parts} for fit in self.fits)
        return contact.kind != "planar" and {*contact.parts} in pairs

    def _deviates(self, contact: Contact) -> bool:
        """Whether its first face does, and the model's own joints do not pass that on."""
        face = contact.faces[0]
        part, shapes = self.solids.part(face.body.part.name), [face.body.namer.shapes[face.index]]
        grows = contact.kind != "concentric" and part.growth_of(shapes).names
        return bool(grows or part.torsor_of(shapes)) and not self.placing.passed_on(*contact.parts)

    def _open_freedoms(
        self, scene: AssemblyScene, measures: Mapping[str, Measure]
    ) -> Iterator[Note]:
        """A part that was brought from elsewhere may be right only in what its mates hold."""
        rig = scene.pipeline.study_rig
        if not (rig and isinstance(scene, MatedScene)):
            return
        owners, brought = rig.solver.linkage.owners, self.mating.brought
        among = [each for each in rig.solver.freedoms if owners[each].part in brought]
        for name, measure in measures.items() if among else ():
            try:
                freedoms = scene.followed(measure, measure.read(scene), rig, among)
            except CqtolError:  # solids that the nudge has pushed together
                continue
            if freedoms:
                text = (
                    f"it depends on a freedom that no mate takes ({freedoms}), which stays as the "
                    "model lays the part out; add a mate if that is not where it belongs"
                )
                yield Note(text, name)
