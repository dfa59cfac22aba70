"""The scene of any model with parts: features from its source, deviated, and put in place."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.table import Note
from cqtol.evaluation.assembly.parts import THE_ASSEMBLY, PartSet
from cqtol.evaluation.assembly.pipeline import BY_FORMULA, Pipeline
from cqtol.evaluation.measure import Measure, Reading
from cqtol.evaluation.scene import KERNEL_NOISE, Points, Pose, Scene
from cqtol.evaluation.scripts.source import Source
from cqtol.geometry.features import Feature
from cqtol.geometry.mechanism.frames import Frame
from cqtol.geometry.query import Query

if TYPE_CHECKING:
    from cqtol.geometry.placed import PlacedParts


class AssemblyScene(Scene):
    """The parts stand where their source puts them. `MatedScene` moves them from there."""

    def __init__(self, source: PartSet, pipeline: Pipeline, points: Points) -> None:
        super().__init__(points, source.size)
        self.source, self.pipeline = source, pipeline
        self.notes |= source.notes
        self._local: dict[Query, Feature] = {}

    def local(self, query: Query) -> Feature:
        """A feature in its part's coordinates. Mates and measures get every feature from here."""
        if query not in self._local:
            modelled = self.source.local(query)
            self._local[query] = self.pipeline.deviated(query, modelled, self.points)
        for row, fault in self.source.faults.items():
            self.faults.setdefault(row, fault)
        self.notes |= self.source.notes_on(query)
        return self._local[query]

    def pose(self, query: Query) -> Frame:
        """Of the part that has a feature."""
        return self.source.pose(query.part)

    def feature(self, query: Query) -> Feature:
        local, pose = self.local(query), self.pose(query)
        return replace(
            local,
            origin=self._each(pose.point(local.origin.T).T),
            direction=self._each(pose.direction(local.direction.T).T),
            radius=self._each(local.radius),
            length=self._each(local.length),
        )

    def _each(self, values: Array) -> Array:
        """A row for each assembly, NaN for those that failed."""
        values = np.broadcast_to(values, (self.size, *values.shape[1:]))
        if self.faults:
            values = values.copy()
            values[list(self.faults)] = np.nan
        return values

    def parts(self, index: int) -> "PlacedParts":
        return self.source.solids(index)

    def value(self, name: str) -> Array:
        if (measured := self.source.may_measure(name)) is not None:
            missed = [*self.pipeline.displacing, *self.pipeline.moving]
            self._note_missed(f"the model works {name!r} out", missed, measured)
        values = self.source.value(name)
        self._note_missed(f"the model works {name!r} out", self.source.missed_by(name), True)
        return self._each(values)

    def returned(self, index: int) -> Any:
        if (given := self.source.returned(index)) is THE_ASSEMBLY:
            parts = self.parts(index)
            return parts.whole if parts.extras.split else parts.assembly
        missed = [*self.pipeline.moving, *self.source.missed_by(None)]
        self._note_missed("what the function is passed is made", missed, True)
        return given

    def _note_missed(self, what: str, missed: Sequence[str], distrust: bool) -> None:
        if missed:
            text = f"{what} without {', '.join(missed)}, which act on named features only"
            self.notes.add(Note(f"{text}; {BY_FORMULA}", distrust=distrust))

    def function(self, source: Source) -> Callable[[Any], Any]:
        return self.source.function(source)

    def restacked(self, source: PartSet, pipeline: Pipeline) -> "AssemblyScene":
        """The first of these assemblies, from another source or through another pipeline."""
        points = {name: values[: source.size] for name, values in self.points.items()}
        return type(self).of(source, pipeline, points)

    @classmethod
    def of(cls, source: PartSet, pipeline: Pipeline, points: Points) -> "AssemblyScene":
        scene = AssemblyScene(source, pipeline, points)
        return NudgedScene(scene) if pipeline.nudges else scene

    def read(self, measure: Measure) -> Reading:
        if measure.needs_solids:
            self.source.expect_solids()
        return measure.read(self)

    def remarks(self, measures: Mapping[str, Measure]) -> set[Note]:
        doubts = self.pipeline.doubts(self, measures) if self.pipeline.doubts else set()
        return self._drifting(measures) | self.source.remarks(measures) | doubts

    def _drifting(self, measures: Mapping[str, Measure]) -> set[Note]:
        """A doubt of each measure that follows a freedom which the constraints leave open."""
        with self.source.loosened() as loose:
            moved = self._values(measures) if loose else {}
        text = (
            f"it depends on a freedom that the constraints leave open (in "
            f"{', '.join(map(repr, loose))}), where solve() drifts; add a constraint"
        )
        return {
            Note(text, name, distrust=True)
            for name, before in (self._values(measures) if loose else {}).items()
            if not np.allclose(moved[name], before, 1e-9, 10 * KERNEL_NOISE)
        }

    def _values(self, measures: Mapping[str, Measure]) -> dict[str, Array]:
        """Solids that a move has pushed together read NaN."""
        scene = self.restacked(self.source, self.pipeline)
        with np.errstate(all="ignore"):
            return {name: each.read(scene).rows(scene.size) for name, each in measures.items()}


class NudgedScene(AssemblyScene):
    """The features of another scene, with the pipeline's `nudges` given to their parts."""

    def __init__(self, below: AssemblyScene) -> None:
        super().__init__(below.source, below.pipeline, below.points)
        self.faults, self.notes, self._below = below.faults, below.notes, below
        assert below.pipeline.nudges
        self._nudges = below.pipeline.nudges

    def pose(self, query: Query) -> Frame:
        return self._nudges.of(self.pipeline.owner(query)).then(self._below.pose(query))

    def local(self, query: Query) -> Feature:
        """A part that is nudged within a sub-assembly moves in that one's coordinates."""
        own, whole = (self._nudges.of(e(query)) for e in (self._nudges.member, self.pipeline.owner))
        if own is whole:
            return self._below.local(query)
        within = self.pose(query).inverse().then(own).then(self._below.pose(query))
        return self._below.local(query).moved(*within.row(0))

    def at(self, pose: Pose) -> "NudgedScene":
        below = self._below.at(pose)
        assert isinstance(below, AssemblyScene)
        return NudgedScene(below)

    def drives(self) -> Mapping[str, float | Array]:
        return self._below.drives()

    def value(self, name: str) -> Array:
        return self._below.value(name)
