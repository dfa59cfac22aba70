"""Meets equations in order of precedence: each takes only the freedoms that earlier ones left."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from cqtol.analysis.arrays import Array
from cqtol.geometry.mechanism import branches
from cqtol.geometry.mechanism.linkage import Closure, Linkage, Placement, Stage
from cqtol.geometry.mechanism.sites import SolverInputs
from cqtol.geometry.mechanism.structure import moved, unknowns_of

MET = 1e-6
"""The largest residual, as a length, of an equation that counts as met."""

_ROUNDS = 120
# In radians: the longest step, the push off a stationary pose, and a swing that may change branch.
_LONGEST_TURN, _KICK, _FAR = 0.3, 0.5, 1.0
# An unknown is taken if it changes the residuals by this share of its own step. Those that do so
# firmly go first, so that a draft angle does not decide which freedom a mate takes.
_FIRM, _SLIGHT = 0.1, 1e-4


@dataclass(frozen=True)
class Taken:
    """How near an equation came to being met.

    unknowns  those that it holds
    closure   the combinations of its rows that hold them
    residual  what is left, as a length
    guessed   whether it closed a loop in one of several ways
    """

    state: Array
    unknowns: list[int]
    closure: Closure
    residual: float
    guessed: bool = False


class Precedence:
    """One equation, the `closure`, on a linkage whose own closures hold the unknowns `held`.

    The freedoms of the part `mover` are taken before those of others, and slides before turns.
    """

    def __init__(
        self, linkage: Linkage, held: set[int], sizes: SolverInputs, closure: Closure, mover: str
    ) -> None:
        self._sizes, self._closure = sizes, closure
        earlier, unknowns = _coupled(linkage, closure)
        self._stage = Stage(linkage, [*earlier, closure], unknowns)
        self._held = np.isin(unknowns, list(held))
        self._turning = self._stage.turning()
        owners = [linkage.owners[unknown] for unknown in unknowns]
        self._foreign = np.array([each.part != mover for each in owners], bool)
        counters = np.array([each.part != each.child for each in owners], bool)
        self._ranks = np.where(counters, -1, 2 * self._foreign + self._turning)

    def take(self, start: Array) -> Taken:
        """The nearest state that meets it, or comes closest."""
        best, kicked = self._approach(start), False
        kick = _KICK * self._stage.linkage.scale * self._turning
        if best.residual > MET and kick[~self._held].any():
            # A part on its back, or links in line, are drawn to neither side.
            wobble = kick * ~self._held * np.random.default_rng(0).uniform(0.5, 1, len(kick))
            taken = self._approach(self._moved(start, wobble)).unknowns
            own = kick * np.isin(self._stage.unknowns, taken)
            for step in (*np.diag(own)[own > 0], own, -own):
                other = self._approach(self._moved(start, step))
                if other.residual < min(best.residual / 2, best.residual - MET):
                    best, kicked = other, True
        return replace(best, guessed=self._has_a_rival(start, best, kicked))

    def _has_a_rival(self, start: Array, found: Taken, kicked: bool) -> bool:
        stage, taken = self._stage, np.isin(self._stage.unknowns, found.unknowns)
        far = kicked or stage.linkage.apart(start, found.state)[0] > _FAR / 2
        if not (far and found.residual <= MET and (taken & self._foreign & self._turning).any()):
            return False
        held = np.array(stage.unknowns)[taken | self._held].tolist()
        return branches.has_a_rival(stage, held, self._sizes, start, found.state)

    def _moved(self, state: Array, step: Array) -> Array:
        return moved(self._stage, self._sizes, state, step)

    def _approach(self, state: Array) -> Taken:
        """Gauss and Newton's method, with the held unknowns eliminated by the earlier equations."""
        stage, held, own = self._stage, self._held, self._closure.rows
        scale = stage.linkage.scale
        for _ in range(_ROUNDS):
            placement = Placement(stage.linkage, self._sizes, state)
            residuals, jacobian = (each[..., 0] for each in stage.linearise(placement))
            table = np.column_stack([jacobian, residuals])
            following = -np.linalg.pinv(jacobian[:-own, held]) @ table[:-own]
            reduced = table[-own:] + jacobian[-own:, held] @ following
            columns = self._columns(reduced[:, :-1])
            step = np.zeros(len(held))
            step[columns] = -np.linalg.pinv(reduced[:, columns]) @ reduced[:, -1]
            step[held] = following @ np.append(step, 1.0)
            if np.abs(step).max(initial=0.0) < 1e-12 * scale:
                break
            turn = np.abs(step[self._turning]).max(initial=0.0) / scale
            state = self._moved(state, step * _LONGEST_TURN / max(turn, _LONGEST_TURN))
        (condition,) = self._closure.conditions
        if condition.rows > 1:
            rows = np.linalg.qr(reduced[:, columns])[0].T
            seen = placement.pose(condition.parts[1]).row(0)[0]
            condition = replace(
                condition, kept=rows @ (seen if condition.kept is None else condition.kept)
            )
        unknowns = [stage.unknowns[column] for column in columns]
        residual = float(np.linalg.norm(residuals[-own:]))
        return Taken(state, unknowns, Closure(self._closure.mate, (condition,)), residual)

    def _columns(self, reduced: Array) -> list[int]:
        chosen: list[int] = []
        for least in (_FIRM, _SLIGHT):
            for rank in np.unique(self._ranks[~self._held]):
                own = np.flatnonzero((self._ranks == rank) & ~self._held)
                basis = np.linalg.qr(reduced[:, chosen])[0]
                rest = reduced[:, own] - basis @ (basis.T @ reduced[:, own])
                triangle, order = linalg.qr(rest, mode="r", pivoting=True)
                count = np.count_nonzero(np.abs(np.diag(triangle)) > least)
                chosen += own[order[:count]].tolist()
        return chosen


def _coupled(linkage: Linkage, closure: Closure) -> tuple[list[Closure], list[int]]:
    """The linkage's closures that share unknowns with another, and all their unknowns."""
    unknowns, found = set(unknowns_of(linkage, closure)), []
    waiting = [(each, set(unknowns_of(linkage, each))) for each in linkage.closures]
    while joined := [each for each in waiting if each[1] & unknowns]:
        waiting = [each for each in waiting if not each[1] & unknowns]
        found += [each for each, _ in joined]
        unknowns = unknowns.union(*(own for _, own in joined))
    return found, sorted(unknowns)
