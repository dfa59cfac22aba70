"""Newton's method for n assemblies at once, from a nearby solution whose branch it keeps."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.geometry.mechanism.failures import FailureKind, SolveFailure
from cqtol.geometry.mechanism.linkage import Linkage, Placement, Stage
from cqtol.geometry.mechanism.sites import SolverInputs, taken

CONSISTENT = 1e-7
"""Redundant mates may disagree by the kernel's own tolerance, and by no more."""

SINGULAR = 1e-5
"""A step that changes the residuals by less than this share of itself is not resisted."""

# Steps are in radians, or shares of the mechanism's scale. What is left after a step is about its
# square, so after one this small only rounding is left.
_SETTLED = 1e-8
_LONGEST_STEP = 0.25
_SAME_BRANCH = 0.4
_PATIENT = 40
_SHORTEST_SHARE = 2.0**-9


@dataclass
class Solution:
    """The state of n assemblies and the Jacobian of each stage there, which tell the branch."""

    state: Array
    jacobians: list[Array]
    failures: dict[int, SolveFailure] = field(default_factory=dict)

    def take(self, rows: Array) -> "Solution":
        return Solution(taken(self.state, rows), [taken(each, rows) for each in self.jacobians])

    def spread(self, size: int) -> "Solution":
        """A copy with its own numbers for each of `size` assemblies."""
        arrays = [self.state, *self.jacobians]
        state, *jacobians = (np.broadcast_to(a, (*a.shape[:-1], size)).copy() for a in arrays)
        return Solution(state, jacobians)

    def put(self, rows: Array, other: "Solution") -> None:
        self.state[:, rows] = other.state
        for own, theirs in zip(self.jacobians, other.jacobians, strict=True):
            own[..., rows] = theirs


def eliminate(matrices: Array) -> Array:
    """Gauss's elimination in place, on u × (u or more) × n. It gives the pivots, u × n.

    The matrices are nearly symmetric and positive, so no rows are exchanged.
    """
    for k in range(len(matrices) - 1):
        factors = matrices[k + 1 :, k] / matrices[k, k]
        matrices[k + 1 :, k + 1 :] -= factors[:, None] * matrices[k, k + 1 :]
    return np.einsum("iin->in", matrices[:, : len(matrices)])


def _newton_step(residuals: Array, jacobian: Array) -> tuple[Array, Array]:
    """The least-squares step, which redundant equations do not disturb, and the pivots."""
    count = jacobian.shape[1]
    system = np.empty((count, count + 1, residuals.shape[1]))
    np.einsum("min,mjn->ijn", jacobian, jacobian, out=system[:, :count])
    np.einsum("min,mn->in", jacobian, residuals, out=system[:, count])
    pivots = eliminate(system)
    step = -system[:, count]
    for k in reversed(range(count)):
        step[k] /= pivots[k]
        step[:k] -= system[:k, k] * step[k]
    return step, pivots


def close(
    linkage: Linkage,
    stages: Sequence[Stage],
    sizes: SolverInputs,
    start: Solution,
    size: int,
    rounds: int = _PATIENT,
) -> Solution:
    """Solve the stages in turn. An assembly that fails in one is left alone in the rest."""
    state = np.broadcast_to(start.state, (len(start.state), size)).copy()
    placement = Placement(linkage, sizes, state)
    solution = Solution(state, [])
    live = np.ones(size, bool)
    with np.errstate(all="ignore"):
        for stage, reference in zip(stages, start.jacobians, strict=True):
            jacobian, failures = _close_stage(stage, placement, reference, live, rounds)
            solution.jacobians.append(jacobian)
            solution.failures |= failures
            live[list(failures)] = False
    return solution


def _close_stage(
    stage: Stage, placement: Placement, reference: Array, live: Array, rounds: int
) -> tuple[Array, dict[int, SolveFailure]]:
    scale = stage.linkage.scale
    residuals, jacobian = stage.linearise(placement)
    lost = dead = np.zeros(len(live), bool)
    if stage.unknowns:
        last, travelled = np.full(len(live), np.inf), np.zeros(1)
        for count in range(1, rounds + 1):
            step, pivots = _newton_step(residuals, jacobian)
            length = np.abs(step).max(axis=0) / scale
            # Towards a solution the steps shrink, by half even where it is nearly a dead point.
            lost = lost | ~((length < last) | (length < _SETTLED))
            moving = live & ~lost
            step = np.where(moving, step * (_LONGEST_STEP / np.maximum(length, _LONGEST_STEP)), 0.0)
            stage.advance(placement, step)
            last, travelled = length, travelled + step
            if count == rounds or not (moving & (length > _SETTLED)).any():
                break
            residuals, jacobian = stage.linearise(placement)
        residuals += np.einsum("min,in->mn", jacobian, step)
        turned = eliminate(np.einsum("min,mjn->ijn", reference, jacobian))
        near = np.abs(travelled).max(axis=0) < _SAME_BRANCH * scale
        dead = ~(pivots.min(axis=0) > SINGULAR**2) & (np.abs(residuals).max(axis=0) < CONSISTENT)
        lost = lost | (length > _SETTLED) | ~near | ~(np.sign(turned).prod(axis=0) > 0)
        dead &= near
    missed = ~(np.abs(residuals) <= CONSISTENT)
    failed = live & (lost | dead | missed.any(axis=0))
    return jacobian, _failures(stage, np.flatnonzero(failed), lost, dead, missed)


def _failures(
    stage: Stage, rows: Array, lost: Array, dead: Array, missed: Array
) -> dict[int, SolveFailure]:
    known: dict[tuple[FailureKind, tuple[int, ...]], SolveFailure] = {}
    failures = {}
    for row in rows.tolist():
        why = (
            FailureKind.DEAD_POINT
            if dead[row]
            else FailureKind.OUT_OF_REACH
            if lost[row]
            else FailureKind.CONFLICT
        )
        blamed = stage.closure_of_row[
            missed[:, row] if why is FailureKind.CONFLICT else slice(None)
        ]
        key = why, tuple(blamed.tolist())
        if key not in known:
            closures = [stage.closures[index] for index in dict.fromkeys(key[1])]
            known[key] = SolveFailure(why, stage.linkage.mates_with(closures))
        failures[row] = known[key]
    return failures


def follow(
    linkage: Linkage,
    stages: Sequence[Stage],
    before: SolverInputs,
    after: SolverInputs,
    start: Solution,
    size: int,
) -> Solution:
    """Solve assemblies that are far from `start` by changing their sizes a little at a time."""
    solution = start.spread(size)
    done, stride = np.zeros(size), np.ones(size)
    rows = np.arange(size)
    while len(rows):
        share = np.minimum(done[rows] + stride[rows], 1.0)
        sizes = before.take(rows).towards(after.take(rows), share)
        trial = close(linkage, stages, sizes, solution.take(rows), len(rows))
        closed = np.ones(len(rows), bool)
        for index, failure in trial.failures.items():
            closed[index] = False
            if failure.kind is not FailureKind.OUT_OF_REACH and share[index] == 1:
                solution.failures[int(rows[index])] = failure
                stride[rows[index]] = 0
            elif stride[rows[index]] < 4 * _SHORTEST_SHARE:
                why = (
                    FailureKind.OUT_OF_REACH
                    if failure.kind is FailureKind.DEAD_POINT
                    else failure.kind
                )
                solution.failures[int(rows[index])] = SolveFailure(why, failure.mates)
        solution.put(rows[closed], trial.take(np.flatnonzero(closed)))
        done[rows[closed]] = share[closed]
        stride[rows] *= np.where(closed, 1.5, 0.25)
        rows = rows[(done[rows] < 1) & (stride[rows] >= _SHORTEST_SHARE)]
    return solution
