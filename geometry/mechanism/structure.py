"""Assembles a linkage from a rough pose, and finds its freedoms and its order of solving."""

from collections.abc import Sequence
from graphlib import TopologicalSorter

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from cqtol.analysis.arrays import Array
from cqtol.geometry.mechanism.failures import DoesNotAssemble, FailureKind, SolveFailure
from cqtol.geometry.mechanism.linkage import Closure, Linkage, Placement, Stage
from cqtol.geometry.mechanism.newton import CONSISTENT, SINGULAR
from cqtol.geometry.mechanism.sites import SolverInputs

_ROUNDS = 200
_LONGEST_TURN = 0.3
_SHAKES = (0.05, 0.2, 0.5, 1.0, 1.0, 2.0)
# Far enough that a dead point, which resists only to second order, misses by much.
_TRIAL_MOVE = 0.02


def groups_of(linkage: Linkage) -> list[Stage]:
    """The sets of loops that share no unknown with one another."""
    closures, count = linkage.closures, len(linkage.closures)
    graph = sparse.lil_array((count + len(linkage.owners),) * 2, dtype=bool)
    for index, closure in enumerate(closures):
        graph[index, [count + unknown for unknown in unknowns_of(linkage, closure)]] = True
    labels = (
        csgraph.connected_components(graph.tocsr(), directed=False)[1] if count else np.zeros(0)
    )
    return [
        Stage(
            linkage,
            [closures[index] for index in np.flatnonzero(labels[:count] == label).tolist()],
            np.flatnonzero(labels[count:] == label).tolist(),
        )
        for label in dict.fromkeys(labels[:count])
    ]


def unknowns_of(linkage: Linkage, closure: Closure) -> list[int]:
    return [unknown for link in linkage.loop(closure) for unknown in link.unknowns]


def assemble(group: Stage, sizes: SolverInputs, rough: Array) -> tuple[Array, bool]:
    """The solution nearest to a rough state, and whether it had to be shaken to find one.

    A rough pose midway between two assemblies, such as links drawn in line, leads to neither.
    """
    state, residuals = _descend(group, sizes, rough)
    if np.abs(residuals).max() <= CONSISTENT:
        return state, False
    random = np.random.default_rng(0)
    for shake in _SHAKES if group.unknowns else ():
        step = shake * group.linkage.scale * random.uniform(-1, 1, len(group.unknowns))
        other, left = _descend(group, sizes, moved(group, sizes, rough, step))
        if np.abs(left).max() <= CONSISTENT:
            return other, True
        if left @ left < 0.99 * residuals @ residuals:
            state, residuals = other, left
    # Stretched to its limit a linkage loses a direction of motion; in a conflict it does not.
    stretched = _rank(_jacobian(group, sizes, state), 1e-3) < _rank(
        _jacobian(group, sizes, moved(group, sizes, state, _wobble(group))), 1e-3
    )
    blamed = group.closure_of_row[
        np.abs(residuals) > max(CONSISTENT, 1e-4 * np.abs(residuals).max())
    ]
    mates = group.linkage.mates_with(group.closures[index] for index in blamed)
    failure = SolveFailure(FailureKind.OUT_OF_REACH if stretched else FailureKind.CONFLICT, mates)
    raise DoesNotAssemble(f"{failure}. At best they miss by {np.abs(residuals).max():.3g}")


def closed_from(group: Stage, sizes: SolverInputs, state: Array, step: Array) -> Array | None:
    """The solution that is reached from a step away from a state, if one is."""
    reached, residuals = _descend(group, sizes, moved(group, sizes, state, step))
    return reached if np.abs(residuals).max() <= CONSISTENT else None


def _wobble(group: Stage) -> Array:
    return 0.2 * group.linkage.scale * np.random.default_rng(1).uniform(-1, 1, len(group.unknowns))


def moved(group: Stage, sizes: SolverInputs, state: Array, step: Array) -> Array:
    placement = Placement(group.linkage, sizes, state.copy())
    group.advance(placement, step[:, None])
    return placement.state


def _jacobian(group: Stage, sizes: SolverInputs, state: Array) -> Array:
    return group.linearise(Placement(group.linkage, sizes, state))[1][:, :, 0]


def _rank(matrix: Array, least: float) -> int:
    return int(np.count_nonzero(linalg.svdvals(matrix) > least)) if matrix.size else 0


def _descend(group: Stage, sizes: SolverInputs, state: Array) -> tuple[Array, Array]:
    """Levenberg and Marquardt's method, in short turns so that it stays on the nearest branch.

    The damping falls with the square of the residuals, which keeps convergence quadratic when
    equations are redundant or freedoms are left (Yamashita and Fukushima's choice).
    """
    scale, turning = group.linkage.scale, group.turning()

    def linearised(state: Array) -> tuple[Array, Array]:
        residuals, jacobian = group.linearise(Placement(group.linkage, sizes, state))
        return residuals[:, 0], jacobian[:, :, 0]

    residuals, jacobian = linearised(state)
    caution = 0.1
    for _ in range(_ROUNDS if group.unknowns else 0):
        squared = residuals @ residuals
        if squared < (1e-15 * scale) ** 2 or caution > 1e8 / min(squared / scale**2, 1.0):
            break
        left, singular, right = linalg.svd(jacobian, full_matrices=False)
        damping = caution * min(squared / scale**2, 1.0) + 1e-20
        step = -right.T @ (singular / (singular**2 + damping) * (left.T @ residuals))
        turn = np.abs(step[turning]).max(initial=0.0) / scale
        trial = moved(group, sizes, state, step * _LONGEST_TURN / max(turn, _LONGEST_TURN))
        reached, jacobian = linearised(trial)
        if reached @ reached < squared:
            state, residuals, jacobian, caution = trial, reached, jacobian, max(caution / 3, 1e-3)
            if reached @ reached > (1 - 1e-10) * squared:
                break
        elif squared < (1e-13 * scale) ** 2:
            break
        else:
            caution *= 10
    return state, residuals


def held_unknowns(group: Stage, sizes: SolverInputs, state: Array) -> list[int]:
    """The unknowns that the mates fix, once the others are kept where they are.

    An unknown that nothing resists is a freedom if it can really be moved, and else a dead point.
    """
    jacobian = _jacobian(group, sizes, state)
    rank = _rank(jacobian, SINGULAR)
    order = linalg.qr(jacobian, mode="r", pivoting=True)[1] if rank else range(len(group.unknowns))
    held = sorted(group.unknowns[column] for column in order[:rank])
    rest = Stage(group.linkage, group.closures, held)
    for column in order[rank:]:
        step = _TRIAL_MOVE * group.linkage.scale * np.eye(len(group.unknowns))[column]
        tried = (_descend(rest, sizes, moved(group, sizes, state, s))[1] for s in (step, -step))
        if not any(np.abs(residuals).max() <= CONSISTENT for residuals in tried):
            mates = group.linkage.mates_with(group.closures)
            raise DoesNotAssemble(str(SolveFailure(FailureKind.DEAD_POINT, mates)))
    return held


def stages_of(group: Stage, held: Sequence[int], sizes: SolverInputs, state: Array) -> list[Stage]:
    """Split a group into the smallest stages that can be solved one after another.

    This is the block-triangular form of a square, independent part of the equations.
    """
    linkage = group.linkage
    if not held:
        return [Stage(linkage, group.closures, ())]
    column = {unknown: index for index, unknown in enumerate(held)}
    uses = np.zeros((len(group.closures), len(held)), bool)
    for index, closure in enumerate(group.closures):
        uses[index, [column[each] for each in unknowns_of(linkage, closure) if each in column]] = (
            True
        )
    jacobian = _jacobian(Stage(linkage, group.closures, held), sizes, state)
    independent = linalg.qr(jacobian.T, mode="r", pivoting=True)[1][: len(held)]
    pattern = uses[group.closure_of_row[independent]]
    needs = pattern[csgraph.maximum_bipartite_matching(sparse.csr_array(pattern), "row")]
    blocks = csgraph.connected_components(sparse.csr_array(needs), connection="strong")[1]
    before = {
        block: set(blocks[needs[blocks == block].any(axis=0)]) - {block} for block in set(blocks)
    }
    order = list(TopologicalSorter(before).static_order())
    turn = np.array([order.index(block) for block in blocks])
    ready = np.where(uses, turn, 0).max(axis=1)
    return [
        Stage(
            linkage,
            [group.closures[index] for index in np.flatnonzero(ready == place)],
            [held[index] for index in np.flatnonzero(turn == place).tolist()],
        )
        for place in range(len(order))
    ]
