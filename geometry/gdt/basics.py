"""How far a rebuild has moved a callout's features from their basic places among its datums."""

from collections.abc import Callable, Sequence

import numpy as np

from cqtol.analysis.arrays import Array, norm, square_to
from cqtol.geometry.brep import feature_of, merged
from cqtol.geometry.features import Feature
from cqtol.geometry.gdt.callouts import Callout
from cqtol.geometry.gdt.datums import DatumFrame, frame_of
from cqtol.geometry.gdt.deviations import only_tilts
from cqtol.geometry.gdt.subjects import GeometricFeature
from cqtol.geometry.gdt.torsors import Torsor
from cqtol.geometry.query import Query
from cqtol.geometry.shapes import Part
from cqtol.geometry.tracking import Tracker

Parts = Callable[[str], Part]
"""The parts of one rebuild, by name."""

_OWN_COORDINATES = DatumFrame(np.zeros(3), Torsor(), np.zeros((6, 0)))


class Basics:
    """A callout's features and datums on the nominal part."""

    def __init__(
        self, callout: Callout, subjects: Sequence[GeometricFeature], nominal: Parts
    ) -> None:
        self.callout, self._subjects = callout, subjects
        part = nominal(callout.features[0].part)
        own = [query for subject in subjects for query in subject.queries]
        datums = [query for datum in callout.datums for query in datum]
        self._tracker = Tracker()
        self._nominal = {query: self._features(part, query) for query in (*own, *datums)}

    def departure(self, parts: Parts) -> float:
        """The most that a feature has moved, beyond any motion that the datums leave free."""
        part = parts(self.callout.features[0].part)
        frame = self._frame(part)
        rows, misses = [], []
        for subject in self._subjects:
            moved = [each for query in subject.queries for each in self._moved(part, query)]
            own = np.mean([_twist(torsor) for _, torsor in moved], axis=0)
            # A tilt counts by what it does at the feature's end.
            sensed = np.zeros((6, 6))
            sensed[:3, :3] = subject.sensed * (not only_tilts(self.callout, subject))
            sensed[3:, 3:] = square_to(subject.direction) * moved[0][0].length[0] / 2
            carried = np.eye(6)
            carried[:3, 3:] = np.cross(np.eye(3), subject.centre - frame.origin).T
            rows.append(sensed @ carried @ frame.free)
            misses.append(sensed @ (own - carried @ _twist(frame.torsor)))
        free, miss = np.vstack(rows), np.concatenate(misses)
        ways, singular, _ = np.linalg.svd(free, full_matrices=False)
        ways = ways[:, singular > 1e-6]
        return float(norm((miss - ways @ (ways.T @ miss)).reshape(-1, 3)).max())

    def _frame(self, part: Part) -> DatumFrame:
        datums = [
            [each for query in datum for each in self._moved(part, query)]
            for datum in self.callout.datums
        ]
        return frame_of(datums) if datums else _OWN_COORDINATES

    def _moved(self, part: Part, query: Query) -> list[tuple[Feature, Torsor]]:
        """A query's nominal features, each with its displacement as one variable."""
        found, moved = self._features(part, query), []
        for before in self._nominal[query]:
            now = found[np.argmin([norm(each.origin - before.origin) for each in found])]
            sense = np.sign(before.direction[0] @ now.direction[0])
            turn = sense * np.cross(before.direction, now.direction)
            moved.append((before, Torsor((str(query),), (now.origin - before.origin).T, turn.T)))
        return moved

    def _features(self, part: Part, query: Query) -> list[Feature]:
        """Several, for a datum that is a pattern of holes."""
        entities = self._tracker.select(part, query)
        whole = merged(entities)
        return [whole] if whole else [feature_of(entity) for entity in entities]


def _twist(torsor: Torsor) -> Array:
    """The move and the turn, with every variable at 1."""
    return np.concatenate([torsor.moves.sum(axis=1), torsor.turns.sum(axis=1)])
