"""Finds the measures that leave out something which the study declared."""

from collections.abc import Callable, Mapping, Sequence

from cqtol.analysis.table import Note
from cqtol.evaluation.assembly.pipeline import BY_FORMULA, quoted
from cqtol.evaluation.measure import Measure
from cqtol.evaluation.scene import Scene
from cqtol.geometry.gdt.callouts import Callout, Control
from cqtol.geometry.gdt.fits import Fit
from cqtol.geometry.gdt.play import Play
from cqtol.geometry.gdt.toleranced_assembly import TolerancedAssembly


class Doubts:
    """Gathered while the nominal solids are surveyed."""

    def __init__(self, solids: TolerancedAssembly) -> None:
        self.solids = solids
        self.warnings: list[str] = []
        self._misplaced: list[tuple[set[str], str]] = []

    def of_contacts(
        self, floats: Sequence[tuple[Fit, Play]], passed_on: Callable[[str, str], bool], joint: str
    ) -> None:
        """`passed_on(part, other)` is whether a `joint` of the two holds a displaced feature."""
        floating = [{each.name for each in fit.parts} for fit, _ in floats]
        for feature, part, other in self.solids.contacts():
            floats_on_it = {part, other} in floating and feature.subject.inside is not None
            if not floats_on_it and not passed_on(part, other):
                names = ", ".join(quoted(mark.callout for mark in feature.marks))
                text = (
                    f"{other!r} lies against the feature of "
                    f"{names}, but no {joint} joins "
                    f"them there, so it does not follow that feature; add that {joint}"
                )
                self._misplaced.append((self.solids.resting_on(other, but=part), text))

    def of_second_bearing(self, fit: Fit) -> None:
        """For a pin that is held in one place only, so that its play shifts it."""
        if fit.has_second_bearing:
            pin, opening = (each.name for each in fit.parts)
            text = (
                f"the play of {fit.declared.name!r} shifts {pin!r} bodily, although it also runs "
                "in a second bore, about which it would tilt. Hold it by a joint at each bore, or "
                "let `hole` pick both if it does shift in both"
            )
            moved = self.solids.resting_on(pin, but=opening) | {opening}
            self._misplaced.append((moved, text))

    def notes(self, scene: Scene, measures: Mapping[str, Measure]) -> set[Note]:
        """Warnings, and a doubt of each measure that misses a callout or float which moves it."""
        notes = set(map(Note, self.warnings))
        for name, measure in measures.items():
            if missed := self._left_out(measure):
                text = f"it leaves out {', '.join(quoted(missed))}, which do not reshape the solids"
                notes.add(Note(f"{text}; {BY_FORMULA}", name, distrust=True))
        for parts, text in self._misplaced:
            doubted = [name for name, each in measures.items() if self._follows(each, parts)]
            notes |= {Note(text, name, distrust=True) for name in doubted} or {Note(text)}
        return notes

    def _follows(self, measure: Measure, parts: set[str]) -> bool:
        """Whether it changes with where one of these parts stands."""
        if measure.operands:
            return any(self._follows(each, parts) for each in measure.operands)
        own = {self.solids.placed.find(query.part).name for query in measure.queries}
        if len(own) == 1 and measure.is_intrinsic:
            return False
        return self.solids.takes_in(own, parts) if own else measure.needs_solids

    def _left_out(self, measure: Measure) -> list[Callout]:
        if measure.operands:
            return list(dict.fromkeys(c for each in measure.operands for c in self._left_out(each)))
        if not measure.needs_solids:
            return []
        own = self.solids.callouts_on([query.part for query in measure.queries] or [""])
        return [c for c in own if measure.unit != "volume" or c.control is Control.PROFILE]
