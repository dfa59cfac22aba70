"""The nominal assembly along one drive. Every sample starts from it, and keeps its branch."""

from collections.abc import Sequence

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError
from cqtol.geometry.mechanism.failures import FailureKind, SolveFailure
from cqtol.geometry.mechanism.linkage import Linkage, Stage
from cqtol.geometry.mechanism.newton import Solution, close
from cqtol.geometry.mechanism.sites import SolverInputs

_MOST_NODES = 3000
_FIRST_STRIDE = 2.0**-6
_SHORTEST_STRIDE = 2.0**-30
# In radians, or shares of the mechanism's scale.
_LONGEST_MOVE = 0.15
_NODES_BEYOND = 2


class Track:
    """Nodes either side of a start, added as they are needed and always at the same places."""

    def __init__(
        self,
        linkage: Linkage,
        stages: Sequence[Stage],
        sizes: SolverInputs,
        start: Solution,
        drive: str,
        stride: float,
    ) -> None:
        self._linkage, self._stages, self._sizes = linkage, stages, sizes
        self._drive, self._longest = drive, stride
        self.origin = float(sizes.values[drive][0])
        self._sides = {sign: [(self.origin, start)] for sign in (-1, 1)}
        self._strides = dict.fromkeys(self._sides, stride * _FIRST_STRIDE)
        self._ends: dict[int, SolveFailure] = {}
        self._tabulate()

    def at(self, places: Array) -> Solution:
        """The nominal state near each place. Those beyond the end of the travel have a failure."""
        if self._extend(-1, places.min()) | self._extend(1, places.max()):
            self._tabulate()
        nodes, count = self._places, len(self._places)
        position = np.interp(places, nodes, np.arange(count))
        first = np.minimum(position.astype(int), max(count - 2, 0))
        second, share = np.minimum(first + 1, count - 1), position - first
        state = self._states[:, first] * (1 - share) + self._states[:, second] * share
        nearest = np.where(share < 0.5, first, second)
        solution = Solution(state, [each[..., nearest] for each in self._jacobians])
        for sign, beyond in ((-1, places < nodes[0]), (1, places > nodes[-1])):
            solution.failures |= {int(row): self._ends[sign] for row in np.flatnonzero(beyond)}
        return solution

    def tight_spots(self, places: Array) -> list[float]:
        """Where, on the way to these places, a loop comes nearest to locking."""
        low, high = min(places.min(), self.origin), max(places.max(), self.origin)
        return [spot for spot in self._tight_spots if low < spot < high]

    def _extend(self, sign: int, target: float) -> bool:
        nodes = self._sides[sign]
        count = len(nodes)
        while sign not in self._ends and self._falls_short(sign, target):
            if len(nodes) > _MOST_NODES:
                raise InputError(
                    f"{self._drive} = {target:g} is too far from its start, {self.origin:g}"
                )
            self._step(sign)
        return len(nodes) > count

    def _falls_short(self, sign: int, target: float) -> bool:
        nodes = self._sides[sign]
        return sign * (target - nodes[max(len(nodes) - _NODES_BEYOND, 0)][0]) > 0

    def _step(self, sign: int) -> None:
        nodes, stride = self._sides[sign], self._strides[sign]
        place, last = nodes[-1]
        guess = last.state
        if len(nodes) > 1:
            guess = guess + (guess - nodes[-2][1].state) * stride / abs(place - nodes[-2][0])
        sizes = self._sizes.with_values({self._drive: np.array([place + sign * stride])})
        found = close(self._linkage, self._stages, sizes, Solution(guess, last.jacobians), 1)
        move = self._linkage.apart(found.state, last.state)[0]
        # Strides shrink with the determinant, so none can leap a change point, where another
        # branch crosses this one.
        pairs = zip(found.jacobians, last.jacobians, strict=True)
        kept = 0.0 if found.failures else min((_volume(a) / _volume(b))[0] for a, b in pairs)
        if kept > 0.5 and move < _LONGEST_MOVE:
            nodes.append((place + sign * stride, found))
            growth = 2 if kept > 0.8 and move < _LONGEST_MOVE / 2 else 1
            self._strides[sign] = min(stride * growth, self._longest)
            return
        self._strides[sign] = stride / 3
        if stride < _SHORTEST_STRIDE * self._longest:
            self._ends[sign] = self._end(place, found.failures.get(0))

    def _end(self, place: float, failure: SolveFailure | None) -> SolveFailure:
        where = f"{self._drive} = {round(place, 4) + 0:.6g}"
        if failure and failure.kind is FailureKind.CONFLICT:
            return SolveFailure(FailureKind.CONFLICT, failure.mates, f" beyond {where}")
        mates = failure.mates if failure else self._linkage.mates_with(self._linkage.closures)
        return SolveFailure(FailureKind.TRAVEL_ENDS, mates, f" at {where}")

    def _tabulate(self) -> None:
        nodes = self._sides[-1][:0:-1] + self._sides[1]
        self._places = np.array([place for place, _ in nodes])
        self._states = np.hstack([solution.state for _, solution in nodes])
        self._jacobians = [
            np.concatenate(each, axis=2)
            for each in zip(*(solution.jacobians for _, solution in nodes), strict=True)
        ]
        spots = {spot for each in self._jacobians for spot in _dips(self._places, each)}
        self._tight_spots = sorted(spots)


def _volume(jacobians: Array) -> Array:
    """The size of the determinant, as it is meant where equations are redundant."""
    return np.sqrt(np.abs(np.linalg.det(np.einsum("min,mjn->nij", jacobians, jacobians))))


def _dips(places: Array, jacobians: Array) -> list[float]:
    """The places where a stage's determinant has a local minimum."""
    squared = _volume(jacobians) ** 2
    inner, sides = squared[1:-1], np.array([squared[:-2], squared[2:]])
    dips = (inner <= sides.min(axis=0)) & (inner < (1 - 1e-6) * sides.max(axis=0))
    spots = []
    for index in np.flatnonzero(dips):
        around = slice(index, index + 3)
        bend, slope, _ = np.polyfit(places[around] - places[index + 1], squared[around], 2)
        spots.append(float(places[index + 1] - slope / (2 * bend)))
    return spots
