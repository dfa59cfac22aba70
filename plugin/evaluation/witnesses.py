"""Shows which parts a script's dimensions shape, with no rebuild of its own.

Each rebuild also gives witnesses: every part's outline, and every characteristic between parts as
it would be if one part alone had changed. The separate solids of one shape count as parts.
"""

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import CqtolError
from cqtol.analysis.inputs import Inputs
from cqtol.evaluation.measure import Measure
from cqtol.evaluation.scene import KERNEL_NOISE, Points, Scene
from cqtol.evaluation.sharing import Shared, made_together, undecided
from cqtol.geometry.features import Feature, Kind
from cqtol.geometry.outlines import Piece, Pieces, Rest
from cqtol.geometry.query import Query

_MOST_PIECES = 200


@dataclass
class _OnePart(Scene):
    """The nominal assembly, but for some features, which are as in `rebuilt`, less a `shift`."""

    witnesses: "Witnesses"
    rebuilt: Scene
    changed: Collection[Query]
    shift: Array

    def __post_init__(self) -> None:
        super().__init__(self.witnesses.points, 1)

    def feature(self, query: Query) -> Feature:
        if query in self.changed:
            return self.rebuilt.feature(query).moved(np.eye(3), -self.shift)
        if query not in self.witnesses.features:
            self.witnesses.features[query] = self.rebuilt.feature(query)
        return self.witnesses.features[query]

    def value(self, name: str) -> Array:
        return self.witnesses.values.setdefault(name, self.rebuilt.value(name))


@dataclass(frozen=True)
class _Fit:
    """A characteristic between pieces. Their faces count from where they `rest` on each other."""

    sides: dict[Piece, list[Query]]
    width: int
    rest: Rest | None


@dataclass
class Witnesses:
    """Made on the nominal scene, and first read on it. It holds numbers only, so it pickles."""

    points: Points
    pieces: Sequence[Piece]
    fits: dict[str, _Fit]
    features: dict[Query, Feature] = field(default_factory=dict)
    values: dict[str, Array] = field(default_factory=dict)

    @staticmethod
    def of(
        scene: Scene, measures: Mapping[str, Measure], widths: Mapping[str, int]
    ) -> "Witnesses | None":
        """None unless the model has several pieces."""
        pieces, fits = Pieces(scene.parts(0)), {}
        for name, measure in measures.items():
            sides: dict[Piece, list[Query]] = {}
            for query in measure.queries:
                sides.setdefault(pieces.owner(query), []).append(query)
            if len(sides) > 1:
                fits[name] = _Fit(sides, widths[name], _rest(scene, measure, pieces))
        measured = [piece for each in fits.values() for piece in each.sides]
        every = list(dict.fromkeys([*measured, *pieces.finished()]))[:_MOST_PIECES]
        return Witnesses(scene.points, every, fits) if len(every) > 1 else None

    @property
    def width(self) -> int:
        return 2 * len(self.pieces) + sum(len(f.sides) * f.width for f in self.fits.values())

    def read(self, scene: Scene, measures: Mapping[str, Measure]) -> Array:
        """NaN for whatever cannot be read, since a witness must not fail a rebuild."""
        pieces, notes = Pieces(scene.parts(0)), set(scene.notes)
        found = [pieces.outline(each) for each in self.pieces]
        for name, fit in self.fits.items():
            rows = np.full((len(fit.sides), fit.width), np.nan)
            with suppress(CqtolError), np.errstate(all="ignore"):
                shift = fit.rest.shift(pieces) if fit.rest else np.zeros(3)
                for row, own in zip(rows, fit.sides.values(), strict=True):
                    row[:] = measures[name].read_side(_OnePart(self, scene, own, shift), scene, own)
            found.append(rows.ravel())
        scene.notes.intersection_update(notes)
        return np.concatenate(found)

    def reshaped(self, inputs: Inputs, x: Array, table: Array) -> dict[str, list[Piece]]:
        """The pieces whose outlines follow each parameter that they share."""
        clear = _slopes(inputs.standardise(x), table)[1][:, table.shape[1] - self.width :]
        shapes = clear[:, : 2 * len(self.pieces) : 2] | clear[:, 1 : 2 * len(self.pieces) : 2]
        return {
            inputs.names[index]: list(itertools.compress(self.pieces, shapes[index]))
            for index in made_together(inputs)
        }

    def shared(self, inputs: Inputs, x: Array, table: Array) -> Iterator[Shared]:
        """From the first evaluations of a run, whose last columns are the witnesses."""
        slopes, clear = _slopes(inputs.standardise(x), table)
        start, reshaped = table.shape[1] - self.width, self.reshaped(inputs, x, table)
        for index in undecided(inputs):
            shaped = reshaped[inputs.names[index]]
            changes, at, alone = slopes[index] * clear[index], start + 2 * len(self.pieces), {}
            for name, fit in self.fits.items():
                rows = changes[at : (at := at + len(fit.sides) * fit.width)].reshape(-1, fit.width)
                own = [row for row, piece in zip(rows, fit.sides, strict=True) if piece in shaped]
                alone[name] = own if len(own) > 1 else []
            if len(shaped) > 1:
                name = inputs.varying[index].name
                yield Shared(name, list(map(str, shaped)), changes[:start], alone)


def _rest(scene: Scene, measure: Measure, pieces: Pieces) -> Rest | None:
    if len(measure.queries) != 2 or measure.needs_solids or measure.operands:
        return None
    with suppress(CqtolError):
        if (face := scene.feature(measure.queries[0])).kind is Kind.PLANE:
            return Rest.between(pieces, [pieces.owner(each) for each in measure.queries], face)
    return None


def _slopes(u: Array, table: Array) -> tuple[Array, Array]:
    """Each column's change for one σ of each variable, and whether that stands out from noise.

    Steps along the axes give it exactly. Samples give it by regression, with standard errors.
    """
    slopes = np.zeros((u.shape[1], table.shape[1]))
    clear = np.zeros(slopes.shape, bool)
    sampled = (np.count_nonzero(np.abs(u - np.median(u, axis=0)) > 1e-9, axis=1) > 1).mean() > 0.5
    patterns, which = np.unique(np.isfinite(table), axis=1, return_inverse=True)
    for number, rows in enumerate(patterns.T):
        columns, design = which.ravel() == number, np.column_stack([np.ones(rows.sum()), u[rows]])
        if rows.sum() <= u.shape[1] + sampled:
            continue
        values, inverse = table[np.ix_(rows, columns)], np.linalg.pinv(design)
        fit = inverse @ (values - values[0])
        scatter = np.std(values - values[0] - design @ fit, axis=0) * sampled
        noise = 8 * scatter + KERNEL_NOISE + 1e-11 * np.abs(values[0])
        slopes[:, columns] = fit[1:]
        clear[:, columns] = np.abs(fit[1:]) > np.outer(np.linalg.norm(inverse[1:], axis=1), noise)
    return slopes, clear
