"""Finds the measures that leave out something which the study declared."""

from collections.abc import Callable, Collection, Iterable, Mapping

from cqtol.analysis.table import Note
from cqtol.evaluation.assembly.pipeline import BY_FORMULA, quoted
from cqtol.evaluation.assembly.scene import AssemblyScene
from cqtol.evaluation.measure import Measure
from cqtol.evaluation.scene import Scene
from cqtol.geometry.gdt.callouts import Callout, Control, FaceDimension
from cqtol.geometry.gdt.fits import Fit
from cqtol.geometry.gdt.toleranced_assembly import TolerancedAssembly
from cqtol.geometry.placed import PlacedParts
from cqtol.geometry.query import carries
from cqtol.geometry.touching import Touching

Check = Callable[[AssemblyScene, Mapping[str, Measure]], Iterable[Note]]
"""Is given the nominal scene, once the measures have been read on it."""


class Doubts:
    """Gathered while the nominal solids are surveyed."""

    def __init__(self, solids: TolerancedAssembly, touching: Touching, warnings: list[str]) -> None:
        self.solids, self.warnings, self._touching = solids, warnings, touching
        self.checks: list[Check] = []
        self._misplaced: list[tuple[set[str], str]] = []

    def of_second_bearing(self, fit: Fit) -> None:
        """For a pin that is held in one place only, so that its play shifts it."""
        if fit.has_second_bearing:
            pin, opening = (each.name for each in fit.parts)
            text = (
                f"the play of {fit.declared.name!r} shifts {pin!r} bodily, although it also runs "
                "in a second bore, about which it would tilt. Hold it by a joint at each bore, or "
                "let `hole` pick both if it does shift in both"
            )
            self._misplaced.append(({*self._touching.resting_on(pin, but=opening), opening}, text))

    def notes(self, scene: Scene, measures: Mapping[str, Measure]) -> set[Note]:
        """Warnings, and a doubt of each measure that misses a deviation which moves it."""
        assert isinstance(scene, AssemblyScene)
        notes = set(map(Note, self.warnings))
        for name, measure in measures.items():
            if missed := dict.fromkeys(quoted(self._left_out(measure))):
                text = f"it leaves out {', '.join(missed)}, which do not reshape the solids"
                notes.add(Note(f"{text}; {BY_FORMULA}", name, distrust=True))
        for parts, text in self._misplaced:
            doubted = [n for n, each in measures.items() if is_on(each, parts, self.solids.placed)]
            notes |= {Note(text, name, distrust=True) for name in doubted} or {Note(text)}
        return notes.union(*(check(scene, measures) for check in self.checks))

    def _left_out(self, measure: Measure) -> list[Callout | FaceDimension]:
        if measure.operands:
            return [own for each in measure.operands for own in self._left_out(each)]
        if not measure.needs_solids:
            return []
        own = self.solids.declared_on([query.part for query in measure.queries] or [""])
        if measure.unit != "volume":
            return own
        return [e for e in own if not isinstance(e, Callout) or e.control is Control.PROFILE]


def is_on(measure: Measure, parts: Collection[str], placed: PlacedParts) -> bool:
    """Whether a measure may change with where one of some parts stands."""
    if measure.operands:
        return any(is_on(each, parts, placed) for each in measure.operands)
    own = {placed.owner(query) for query in measure.queries}
    if len(own) == 1 and measure.is_intrinsic and not placed.is_assembly(min(own)):
        return False
    if not own or any(placed.is_root(name) and placed.is_assembly(name) for name in own):
        return bool(own) or measure.needs_solids
    return any(carries(own, part) for part in parts)
