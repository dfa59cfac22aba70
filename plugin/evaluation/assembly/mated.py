"""The pipeline's third stage: n assemblies at one pose, with their parts placed by a rig."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError, suggest
from cqtol.analysis.table import Cause, Fault, Note
from cqtol.evaluation.assembly.parts import PartSet
from cqtol.evaluation.assembly.pipeline import Pipeline
from cqtol.evaluation.assembly.rig import Rig
from cqtol.evaluation.assembly.scene import AssemblyScene, NudgedScene
from cqtol.evaluation.measure import Measure, Reading
from cqtol.evaluation.scene import Points, Pose
from cqtol.geometry.features import Feature
from cqtol.geometry.mechanism.failures import SolveFailure, listed
from cqtol.geometry.mechanism.frames import Frame, mounts_of
from cqtol.geometry.mechanism.freedoms import described, joint_value
from cqtol.geometry.mechanism.linkage import Placement
from cqtol.geometry.mechanism.sites import MateGeometry, SolverInputs
from cqtol.geometry.query import Query

if TYPE_CHECKING:
    from cqtol.geometry.placed import PlacedParts

# A characteristic that changes by less, relatively and absolutely, does not follow a freedom.
_UNMOVED, _UNMOVED_SOLIDS = (1e-11, 1e-9), (1e-7, 1e-6)
_FREEDOMS_NAMED = 4
_POSES_KEPT = 128

_Solved = tuple[SolverInputs, Array, dict[int, SolveFailure]]


class MatedScene(AssemblyScene):
    """The rig moves parts from where the scene `below` has them.

    `pose` has the drives that were moved from those at `home`. A toleranced drive keeps its error
    at every pose.
    """

    def __init__(
        self,
        rig: Rig,
        below: AssemblyScene,
        pose: Mapping[str, Array] | None = None,
        home: "MatedScene | None" = None,
    ) -> None:
        super().__init__(below.source, below.pipeline, below.points)
        self.faults, self.notes = below.faults, below.notes
        self._rig, self._solver, self._below = rig, rig.solver, below
        self._pose, self._elsewhere = pose or {}, home
        self._solved: dict[tuple[Any, ...], _Solved] = {}
        self._loose: dict[tuple[bool, tuple[int, ...]], AssemblyScene] = {}
        self._sizes: SolverInputs = home._sizes if home else self._read_sizes()
        if home and below is not home._below:
            roots = {p: below.pose(Query(p)) for p, parent in rig.parents.items() if not parent}
            sizes = replace(self._sizes, mounts={**self._sizes.mounts, **roots})
            sizes, state, failures = self._solve(self._pose, sizes)
        else:
            sizes, state, failures = self._home._solve_once(self._pose)
        self._placement = Placement(self._solver.linkage, sizes, state)
        self._fail(failures, self._pose)

    @classmethod
    def of(cls, source: PartSet, pipeline: Pipeline, points: Points) -> AssemblyScene:
        """The whole pipeline, for some parts."""
        scene = AssemblyScene(source, pipeline, points)
        scene = cls(pipeline.own_rig, scene) if pipeline.own_rig else scene
        scene = NudgedScene(scene) if pipeline.nudges else scene
        return cls(pipeline.study_rig, scene) if pipeline.study_rig else scene

    @property
    def _home(self) -> "MatedScene":
        return self._elsewhere or self

    def _read_sizes(self) -> SolverInputs:
        rig, nominal = self._rig, self._solver.sizes
        geometry = {q: MateGeometry.of(self.local(rig.aliases.get(q, q))) for q in nominal.geometry}
        given = {name: self.points[name] for name in nominal.values if name in self.points}
        mounts = mounts_of(rig.parents, lambda part: self._below.pose(Query(part)))
        self.notes.update(map(Note, self._solver.swung))
        if self._solver.guessed:
            advice = "draw the parts nearer their places" if mounts else "give them a better `near`"
            text = (
                f"the parts' rough poses do not show which way {listed(self._solver.guessed)} "
                f"should close, so one way was picked; {advice}"
            )
            self.notes.add(Note(text, distrust=True))
        return SolverInputs(geometry, {**nominal.values, **given}, mounts)

    def _solve_once(self, pose: Mapping[str, Array]) -> _Solved:
        """Characteristics share their stations, so a pose common to all assemblies is kept."""
        if any(len(places) > 1 for places in pose.values()):
            return self._solve(pose, self._sizes)
        key = tuple((drive, float(places[0])) for drive, places in pose.items())
        solved = self._solved.get(key) or self._solve(pose, self._sizes)
        if len(self._solved) < _POSES_KEPT:
            self._solved[key] = solved
        return solved

    def _solve(self, pose: Mapping[str, Array], sizes: SolverInputs) -> _Solved:
        starts, own = self._solver.sizes.values, sizes.values
        sizes = sizes.with_values({d: p + (own[d] - starts[d]) for d, p in pose.items()})
        sizes = self._rig.seated(sizes, self.points, pose, self.size)
        solution = self._solver.solve(sizes, pose, self.size, self.faults)
        return sizes, solution.state, solution.failures

    def _fail(self, failures: Mapping[int, SolveFailure], pose: Mapping[str, Array]) -> None:
        for row, failure in failures.items():
            if row not in self.faults:
                places = (f"{drive} = {at[row % len(at)]:.6g}" for drive, at in pose.items())
                where = failure.where or (f" at {', '.join(places)}" if pose else "")
                text = str(replace(failure, where=where))
                self.faults[row] = Fault(Cause.DOES_NOT_ASSEMBLE, text)

    def at(self, pose: Pose) -> "MatedScene":
        drives, moved, others = self.drives(), dict(self._pose), {}
        for drive, place in pose.items():
            if drive not in drives:
                owner = "study" if self._rig.parents else "mechanism"
                raise InputError(f"the {owner} has no drive {drive!r}. {suggest(drive, drives)}")
            if drive in self._solver.strides:
                places, start = np.atleast_1d(np.asarray(place, float)), self._solver.sizes.values
                moved[drive] = np.where(np.isfinite(places), places, start[drive])
            else:
                others[drive] = place
        below = self._below.at(others) if others else self._below
        assert isinstance(below, AssemblyScene)
        scene = MatedScene(self._rig, below, moved, self._home)
        self._home._pass_tight_spots(moved)
        return scene

    def _pass_tight_spots(self, pose: Mapping[str, Array]) -> None:
        """An assembly that locks on the way cannot reach a pose, even if it would close there."""
        for spot, passing in self._solver.tight_spots(pose):
            there = {drive: np.array([place]) for drive, place in spot.items()}
            _, _, locked = self._solve_once(there)
            self._fail({row: locked[row] for row in locked if passing[row % len(passing)]}, there)

    def local(self, query: Query) -> Feature:
        return self._below.local(query)

    def pose(self, query: Query) -> Frame:
        if (carrier := self._rig.carrier(query)) is None:
            return self._below.pose(query)
        pose, modelled = self._placement.pose(carrier), self._home._below.pose
        if carrier == query.part:
            return pose
        return pose.then(modelled(Query(carrier)).inverse().then(modelled(query)))

    def parts(self, index: int) -> "PlacedParts":
        poses = {part: self._placement.pose(part).row(index) for part in self._rig.moved}
        return self._below.parts(index).moved(poses)

    def drives(self) -> Mapping[str, float | Array]:
        values = self._placement.sizes.values
        own = {drive: np.broadcast_to(values[drive], self.size) for drive in self._solver.strides}
        return {**self._below.drives(), **own}

    def value(self, name: str) -> Array:
        if name in self._solver.strides:
            return self._each(self._placement.sizes.values[name])
        if name in self._rig.joint_values:
            return self._each(joint_value(self._placement, *self._rig.joint_values[name]))
        if self._rig.parents:
            return self._below.value(name)
        known = [*self._solver.strides, *self._rig.joint_values]
        raise InputError(
            f"the mechanism has no drive or named revolute, slider or cylindrical joint "
            f"{name!r}. {suggest(name, known)}"
        )

    def read(self, measure: Measure) -> Reading:
        """The reading, with a note if it follows a freedom of a mechanism.

        Every build is tried: a roller's spin, unseen at nominal, shows once it is eccentric.
        """
        reading, rig = super().read(measure), self.pipeline.own_rig
        if rig and (freedoms := self.followed(measure, reading, rig, rig.solver.freedoms)):
            text = (
                f"it depends on a freedom that the mates leave open ({freedoms}), which was kept "
                "as the rough pose has it; add a mate or a drive"
            )
            self.notes.add(Note(text, distrust=True))
        return reading

    def followed(self, measure: Measure, reading: Reading, rig: Rig, among: Sequence[int]) -> str:
        """Those of a rig's open freedoms that a measure changes with, in words."""

        def follows(freedoms: Sequence[int]) -> bool:
            key = rig is self.pipeline.own_rig, tuple(freedoms)
            if key not in self._loose:
                nudged: dict[str, Any] = {"own_rig" if key[0] else "study_rig": rig.nudged(key[1])}
                pipeline = replace(self.pipeline, **nudged)
                self._loose[key] = self.restacked(self.source.few(), pipeline)
            loose = self._loose[key]
            moved, before = measure.read(loose).rows(loose.size), reading.rows(loose.size)
            relative, absolute = _UNMOVED_SOLIDS if measure.needs_solids else _UNMOVED
            return bool((np.abs(moved - before) > absolute + relative * abs(before)).any())

        if not (among and len(self.faults) < self.size and follows(among)):
            return ""
        seen = [each for each in among if follows([each])] or among
        names = dict.fromkeys(described(rig.solver, each) for each in seen)
        return "; ".join(list(names)[:_FREEDOMS_NAMED])
