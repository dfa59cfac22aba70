"""Solves a linkage for any sizes and pose, on the branch on which it was first assembled."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.geometry.mechanism import branches, structure
from cqtol.geometry.mechanism.failures import DoesNotAssemble, FailureKind, SolveFailure
from cqtol.geometry.mechanism.linkage import Linkage, Placement, Stage
from cqtol.geometry.mechanism.newton import Solution, close, follow
from cqtol.geometry.mechanism.sites import SolverInputs
from cqtol.geometry.mechanism.track import Track

# Every assembly of a batch pays for a round, so the few that need more are taken apart.
_SHARED_ROUNDS = 6
_TRACKS_KEPT = 64
_NUDGES = (0.05, -0.05, 0.005, -0.005)


@dataclass
class Solver:
    """`home` solves the nominal `sizes`, whose values include where each drive starts.

    strides    the longest step along each drive
    freedoms   the unknowns that no mate holds; they stay as they are at home
    guessed    the mates whose branch the rough pose did not decide
    swung      in words, each drive whose stated value lies far from its part's rough pose
    """

    linkage: Linkage
    stages: Sequence[Stage]
    sizes: SolverInputs
    home: Solution
    strides: Mapping[str, float]
    freedoms: Sequence[int]
    guessed: Sequence[str]
    swung: Sequence[str] = ()
    _tracks: dict[object, Track] = field(default_factory=dict, init=False)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_tracks": {}}

    @staticmethod
    def assembled(
        linkage: Linkage,
        sizes: SolverInputs,
        rough: Array,
        strides: Mapping[str, float],
        posed: Collection[str],
    ) -> "Solver":
        """`posed` are the parts whose rough poses were stated."""
        stages: list[Stage] = []
        guessed: list[str] = []
        state, groups = rough, structure.groups_of(linkage)
        for group in groups:
            before = state
            state, shaken = structure.assemble(group, sizes, before)
            held = structure.held_unknowns(group, sizes, state)
            shown = any(linkage.owners[unknown].part in posed for unknown in group.unknowns)
            if (
                shaken
                or branches.on_a_knife_edge(group, sizes, before, state)
                or (not shown and branches.has_a_rival(group, held, sizes, before, state))
            ):
                guessed += linkage.mates_with(group.closures)
            stages += structure.stages_of(group, held, sizes, state)
        return Solver.closed(linkage, stages, sizes, state, strides, guessed)

    @staticmethod
    def closed(
        linkage: Linkage,
        stages: Sequence[Stage],
        sizes: SolverInputs,
        state: Array,
        strides: Mapping[str, float],
        guessed: Sequence[str],
    ) -> "Solver":
        """The solver whose home is an assembled state."""
        placement = Placement(linkage, sizes, state)
        start = Solution(state, [stage.linearise(placement)[1] for stage in stages])
        home = _sound(close(linkage, stages, sizes, start, 1))
        solved = {unknown for stage in stages for unknown in stage.unknowns}
        freedoms = [unknown for unknown in range(len(linkage.owners)) if unknown not in solved]
        return Solver(linkage, stages, sizes, home, strides, freedoms, guessed)

    @property
    def placement(self) -> Placement:
        """Of the nominal assembly."""
        return Placement(self.linkage, self.sizes, self.home.state)

    def resized(self, sizes: SolverInputs) -> "Solver":
        """The solver of other nominal sizes, reached from these without a change of branch."""
        home = follow(self.linkage, self.stages, self.sizes, sizes, self.home, 1)
        return replace(self, sizes=sizes, home=_sound(home))

    def driven(self, pose: Mapping[str, Array]) -> "Solver":
        """The solver whose home is at another pose."""
        sizes = self.sizes.with_values(pose)
        return replace(self, sizes=sizes, home=_sound(self.solve(sizes, pose, 1)))

    def nudged(self, freedoms: Sequence[int]) -> "Solver":
        """The solver that keeps some freedoms a little way from where this one does."""
        # Unequal moves, so that those of two freedoms cannot cancel.
        shares = np.random.default_rng(0).uniform(0.5, 1, (len(freedoms), 1))
        for nudge in _NUDGES:
            placement = Placement(self.linkage, self.sizes, self.home.state.copy())
            Stage(self.linkage, (), freedoms).advance(
                placement, nudge * self.linkage.scale * shares
            )
            start = Solution(placement.state, self.home.jacobians)
            home = close(self.linkage, self.stages, self.sizes, start, 1)
            if not home.failures:
                break
        return replace(self, home=_sound(home))

    def solve(
        self, sizes: SolverInputs, pose: Mapping[str, Array], size: int, skip: Collection[int] = ()
    ) -> Solution:
        """Solve `size` assemblies, whose drives in `sizes` stand at or close to `pose`.

        No effort is spent on the rows in `skip`, which have already failed.
        """
        start = self._reference(pose)
        solution = close(self.linkage, self.stages, sizes, start, size, _SHARED_ROUNDS)
        unreached = start.failures
        if start.state.shape[1] < size and unreached:
            unreached = dict.fromkeys(range(size), unreached[0])
        again = [
            row
            for row, failure in solution.failures.items()
            if failure.kind is FailureKind.OUT_OF_REACH and row not in skip and row not in unreached
        ]
        if again:
            rows = np.array(again)
            ends = self.sizes.with_values(pose).take(rows), sizes.take(rows)
            slow = follow(self.linkage, self.stages, *ends, start.take(rows), len(rows))
            solution.put(rows, slow)
            for index, row in enumerate(again):
                del solution.failures[row]
                if index in slow.failures:
                    solution.failures[row] = slow.failures[index]
        solution.failures |= unreached
        return solution

    def tight_spots(self, pose: Mapping[str, Array]) -> list[tuple[dict[str, float], Array]]:
        """The poses on the way to `pose` where an assembly could lock, and which must pass each."""
        if not (route := self._route(pose)):
            return []
        drive, others, track = route
        return [
            ({**others, drive: spot}, (pose[drive] - spot) * (spot - track.origin) > 0)
            for spot in track.tight_spots(pose[drive])
        ]

    def _reference(self, pose: Mapping[str, Array]) -> Solution:
        route = self._route(pose)
        return route[2].at(pose[route[0]]) if route else self.home

    def _route(self, pose: Mapping[str, Array]) -> tuple[str, dict[str, float], Track] | None:
        """The drive that varies most, where the others stand meanwhile, and the track of that."""
        away = {
            drive: (np.ptp(places) / self.strides[drive], np.abs(moves).max() / self.strides[drive])
            for drive, places in pose.items()
            if (moves := places - self.sizes.values[drive]).any()
        }
        if not away or not self.stages:
            return None
        drive = max(away, key=away.__getitem__)
        others = {name: float(np.median(pose[name])) for name in sorted(away) if name != drive}
        key = drive, *others.items()
        if key not in self._tracks:
            if len(self._tracks) >= _TRACKS_KEPT:
                del self._tracks[next(iter(self._tracks))]
            self._tracks[key] = self._track(drive, others, float(np.median(pose[drive])))
        return drive, others, self._tracks[key]

    def _track(self, drive: str, others: Mapping[str, float], wanted: float) -> Track:
        """The other drives move first. If they cannot do so alone, all move together."""
        moved = {name: np.array([place]) for name, place in others.items()}
        try:
            base = self.driven(moved) if moved else self
        except DoesNotAssemble:
            base = self.resized(self.sizes.with_values({**moved, drive: np.array([wanted])}))
        return Track(self.linkage, self.stages, base.sizes, base.home, drive, self.strides[drive])


def _sound(solution: Solution) -> Solution:
    failure: SolveFailure | None = solution.failures.get(0)
    if failure:
        raise DoesNotAssemble(str(failure))
    return solution
