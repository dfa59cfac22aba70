"""Passes floats on to what places the parts: mates, constraints, or else equations of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cqtol.analysis.errors import InputError
from cqtol.evaluation.assembly.doubts import Doubts
from cqtol.evaluation.assembly.mating import Mating
from cqtol.evaluation.assembly.model import AssemblyModel
from cqtol.evaluation.assembly.pipeline import quoted
from cqtol.evaluation.assembly.rig import Offset
from cqtol.evaluation.assembly.study_rig import Loose, source_of
from cqtol.geometry.features import Kind
from cqtol.geometry.gdt.fits import Fit, movers_of
from cqtol.geometry.gdt.play import Play
from cqtol.geometry.gdt.toleranced_assembly import TolerancedAssembly
from cqtol.geometry.gdt.torsors import Torsor
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.query import Query, carries
from cqtol.geometry.selection import select

_CENTRING = ("rigid", "revolute", "slider", "cylindrical", "ball", "coincident", "concentric")


class Placing:
    def __init__(
        self, model: AssemblyModel, mating: Mating, solids: TolerancedAssembly, doubts: Doubts
    ) -> None:
        self._model, self._mating, self._solids, self._doubts = model, mating, solids, doubts
        self._source = mating.rigger.laid.source
        self._ties = model.tie(self._source, solids)

    def connect(self, floats: Sequence[tuple[Fit, Play]]) -> None:
        model, mating, pipeline = self._model, self._mating, self._model.pipeline
        loose = []
        offsets: dict[Query, Offset] = {}
        for fit, play in floats:
            with fit.declared.located():
                joints = self._seat(fit, play, mating.mates, offsets)
                if not joints and pipeline.own_rig:
                    joints = self._seat(fit, play, model.own_mates, pipeline.own_rig.offsets)
                elif not joints and self._ties:
                    joints = self._ties.add(fit, play, self._solids)
                if not joints:
                    loose.append(self._loose(fit, play))
                if joints < 2:
                    self._doubts.of_second_bearing(fit)
        if rigged := mating.rigger.rig(mating.mates, loose) if loose else mating.rigged:
            pipeline.study_rig = replace(rigged.rig, offsets=rigged.rig.offsets | offsets)
        pipeline.moving = ["the study's mates"] * bool(mating.mates)
        pipeline.moving += quoted(each.play.declared for each in loose)

    def passed_on(self, part: str, other: str) -> bool:
        """Whether the model's own joint of two parts holds a displaced feature of the first."""
        joints = (mate for mate in self._model.own_mates if set(mate.parts) == {part, other})
        queries = (query for mate in joints for query in mate.queries if query.part == part)
        tied = self._ties and self._ties.pass_on(part, other)
        return any(map(self._solids.torsor_of, queries)) or bool(tied)

    def _loose(self, fit: Fit, play: Play) -> Loose:
        movers = movers_of(fit, self._solids.placed)
        pin, opening = (each.name for each in fit.parts)
        if not fit.declared.moves and any(m.parts == (pin, opening) for m in self._mating.mates):
            movers = (opening,)
        if any(carries(movers, part) for mate in self._model.own_mates for part in mate.parts):
            raise InputError(
                "no mate holds the pin in the middle of its opening; join them with a "
                "revolute, cylindrical, concentric or pin_in_slot mate"
            )
        if self._ties:
            self._ties.check_unconstrained(movers)
        return Loose(fit, play, movers)

    def _seat(
        self, fit: Fit, play: Play, mates: Sequence[Mate], offsets: dict[Query, Offset]
    ) -> int:
        """Put a float into the mates that hold its pin. Gives how many there are."""
        mates = [mate for mate in mates if self._centres(mate)]
        joints = [own for mate in mates if (own := self._joint(mate, fit, play))]
        if joints and fit.declared.moves:
            raise InputError("the mates decide which part moves; leave `moves` out")
        opening = fit.parts[1]
        held = [next(query for query, each in own.items() if each.play) for own in joints]
        for index in fit.holders([select(opening.part, source_of(query)) for query in held]):
            self._add(joints[index], fit, mates, offsets)
        return len(joints)

    def _centres(self, mate: Mate) -> bool:
        if mate.queries[0].whole_part:
            return False
        flat = any(self._source.local(source_of(q)).kind is Kind.PLANE for q in mate.queries)
        lays_flat = flat and mate.kind == "coincident"
        return mate.kind == "pin_in_slot" or (mate.kind in _CENTRING and not lays_flat)

    def _joint(self, mate: Mate, fit: Fit, play: Play) -> dict[Query, Offset]:
        """The offsets of a mate's features, if it is the one that holds the pin in its opening."""
        names = [each.name for each in fit.parts]
        if set(mate.parts) != set(names):
            return {}
        own = {}
        for query in mate.queries:
            side, part = names.index(query.part), self._solids.part(query.part)
            entities = select(part.part, source_of(query))
            centring = fit.centring(side, entities, part)
            if centring is None and side and mate.kind == "pin_in_slot":
                centring = Torsor() if fit.opening.hold(entities[0]) else None  # a wall
            if centring is None:
                return {}
            own[query] = Offset(centring, play if side else None)
        return own

    def _add(
        self,
        own: Mapping[Query, Offset],
        fit: Fit,
        mates: Sequence[Mate],
        offsets: dict[Query, Offset],
    ) -> None:
        names = {each.name for each in fit.parts}
        for query, offset in own.items():
            before = offsets.get(query, offset).play
            shared = [mate for mate in mates if query in mate.queries and set(mate.parts) != names]
            if before is not offset.play:
                raise InputError(f"another float moves '{query}' already")
            if offset.play and shared:
                raise InputError(
                    f"{shared[0].label} holds '{query}' too, and would float with it; give one "
                    "of the two mates another tag for that feature"
                )
            offsets[query] = offset
