"""Evaluates a model and its loop at the same points, and treats their values alike.

A method's own errors, from the length of a step or the luck of a sample, are then the same on both
sides. What difference is left belongs to the two descriptions of the assembly.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.combinations import Single
from cqtol.analysis.errors import ModelError
from cqtol.analysis.estimate import Limits
from cqtol.analysis.expansion.axes import choose_steps
from cqtol.analysis.expansion.expand import Expander, Order
from cqtol.analysis.expansion.statistics import estimate_all
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.loops.agreement import Comparison, Pair
from cqtol.analysis.table import Cause, Evaluate, Fault, Note, Output, Table

_MOMENTS = ("mean", "std", "skewness", "kurtosis")
_FEW_SAMPLES, _MANY_SAMPLES = 4, 64
_ROUNDING = 1e-13
# The expansion takes the steps that suit this much noise, which leaves rounding far behind.
_STEP_NOISE = 1e-7
_SHAPE_GAIN = 30  # at most, from an error as a share of σ to one in skewness or kurtosis


@dataclass(frozen=True)
class Side:
    """A prepared model or loop. `nominal` is its table at the nominal point."""

    evaluate: Evaluate
    outputs: Sequence[Output]
    nominal: Table

    def values(self, table: Table) -> Array:
        return np.column_stack([output.of(table.values) for output in self.outputs])


class _Seen(NamedTuple):
    values: Array
    fault: Fault | None = None


class Comparer:
    """One run. Arrays of values end in 2 × W: the model's and the loop's, of W outputs.

    `noise` is the model's absolute error. `conflicts` collects the assemblies that only one builds.
    """

    def __init__(self, model: Side, loop: Side, inputs: Inputs, noise: float) -> None:
        self._sides, self._inputs, self._model_noise = (model, loop), inputs, noise
        self._nominal = np.concatenate([side.values(side.nominal) for side in self._sides])
        size = 1 + np.abs(self._nominal[0]) + np.abs(inputs.mean).max(initial=0)
        self._noise = noise + _ROUNDING * size
        self._seen = {tuple(inputs.nominal.tolist()): _Seen(self._nominal)}
        self.notes: set[Note] = set(model.nominal.notes)
        self.conflicts: list[str] = []

    @property
    def evaluations(self) -> int:
        return len(self._seen)

    def compare(self, analytic: Mapping[int, Array], tolerance: float) -> list[Comparison]:
        """`analytic` holds the loop's N exact sensitivities, for the outputs that have them."""
        slopes = self._slopes()
        moments, samples = self._moments()
        bends = 2 * np.sum(choose_steps(self._inputs, _STEP_NOISE) ** -2.0)
        comparisons = []
        for index, output in enumerate(self._sides[0].outputs):
            noise, scale = self._noise[index], slopes.scale(index)
            allowed = tolerance * scale + 2 * noise / slopes.steps
            slack = tolerance * scale * 3 * self._inputs.std.sum() + noise
            figures = {"nominal": _pair(self._nominal[0, index], self._nominal[1, index], slack)}
            figures |= _moment_pairs(moments[..., index], slack + bends * noise)
            pairs, exact = slopes.pairs(index, analytic.get(index), allowed)
            furthest, where = self._furthest(index, slack)
            comparison = Comparison(
                characteristic=output.characteristic,
                station=output.station,
                figures=figures,
                samples=samples[index],
                sensitivities=pairs,
                analytic=exact,
                scale=scale,
                curved=tuple(name for name in slopes.apart(index, allowed) if pairs[name].agrees),
                furthest=furthest,
                where=where,
            )
            comparisons.append(comparison)
        return comparisons

    def _furthest(self, index: int, slack: float) -> tuple[Pair, str]:
        """The values of one output where they differ most, of all the points evaluated."""
        values = np.array([seen.values[:, index] for seen in self._seen.values()])
        row = np.nanargmax(np.abs(values[:, 0] - values[:, 1]))
        where = self._inputs.describe(np.array(list(self._seen)[row]))
        return _pair(values[row, 0], values[row, 1], slack), where

    def _evaluate(self, x: Array) -> Table:
        """Both sides' values in one table. Every point asked for joins the comparison."""
        points = list(map(tuple, x.tolist()))
        if new := [point for point in dict.fromkeys(points) if point not in self._seen]:
            tables = [side.evaluate(np.array(new)) for side in self._sides]
            self.notes |= tables[0].notes
            values = np.stack([s.values(t) for s, t in zip(self._sides, tables, strict=True)], 1)
            for row, point in enumerate(new):
                fault = self._fault(point, *(table.faults.get(row) for table in tables))
                self._seen[point] = _Seen(values[row], fault)
        rows = [self._seen[point] for point in points]
        faults = {row: seen.fault for row, seen in enumerate(rows) if seen.fault}
        return Table(np.array([seen.values.ravel() for seen in rows]), faults)

    def _fault(
        self, point: tuple[float, ...], model: Fault | None, loop: Fault | None
    ) -> Fault | None:
        if not (fault := model or loop):
            return None
        label, where = "the model" if model else "the loop", self._inputs.describe(np.array(point))
        if not (model and loop):
            if model and model.cause is not Cause.DOES_NOT_ASSEMBLE:
                raise ModelError(f"at {where}: {model.message}")
            self.conflicts.append(f"at {where}, only {label} fails: {fault.message}")
        # By now it is a finding about this point, and no reason to stop.
        return Fault(Cause.DOES_NOT_ASSEMBLE, f"in {label}, {fault.message}")

    def _slopes(self) -> "_Slopes":
        inputs, count = self._inputs, self._inputs.size
        # The expansion's own steps cost nothing more, but a noisy model needs longer ones.
        steps = choose_steps(inputs, _STEP_NOISE)
        if self._model_noise > 0.1 * _STEP_NOISE:
            steps = np.maximum(steps, np.minimum(0.45 * np.abs(inputs.reach).min(axis=0), 1))
        for _ in range(3):  # shorter steps, should the assembly stand close to a dead point
            offsets = [k * np.diag(steps) for k in (1, -1, 2, -2)]
            x = inputs.physical(np.vstack([np.zeros(count), *offsets]))
            table = self._evaluate(x)
            if not table.faults:
                rises = (table.values[1:] - table.values[0]).reshape(4, count, *self._nominal.shape)
                return _Slopes(inputs.names, steps * inputs.std, rises)
            steps = steps / 10
        row = min(table.faults)
        raise ModelError(f"at {inputs.describe(x[row])}: {table.faults[row].message}")

    def _moments(self) -> tuple[Array, list[int]]:
        """Second-order moments where they can be trusted, and elsewhere those of one sample."""
        inputs = self._inputs
        moments, trusted = self._expanded()
        if not inputs.size:
            return moments, [0] * len(trusted)
        count = _FEW_SAMPLES if trusted.all() else _MANY_SAMPLES
        table = self._evaluate(
            inputs.sample(np.random.default_rng(0).random((count, inputs.draws)))
        )
        values = np.delete(table.values, list(table.faults), axis=0)
        if len(values):
            sampled = _sample_moments(values).reshape(moments.shape)
            moments = np.where(trusted, moments, sampled)
        return moments, [0 if each else len(values) for each in trusted]

    def _expanded(self) -> tuple[Array, Array]:
        inputs, shape = self._inputs, self._nominal.shape
        if not all(np.isfinite(each.law.moments[8]) for each in inputs.varying if each.law):
            return np.full((4, *shape), np.nan), np.zeros(shape[1], bool)
        outputs = [
            Output(output.characteristic, column, Single(), output.station)
            for column, output in enumerate([*self._sides[0].outputs] * 2)
        ]
        expander = Expander(self._evaluate, inputs, outputs, self._nominal.ravel())
        expansion = expander.expand(
            Order.BUDGETED, choose_steps(self._inputs, _STEP_NOISE), np.tile(self._noise, 2)
        )
        estimates = estimate_all(expansion, inputs, [Limits()] * len(outputs))
        moments = np.array([[getattr(each, name) for each in estimates] for name in _MOMENTS])
        doubted = np.array([bool(each.doubts) for each in estimates]).reshape(shape)
        return moments.reshape(4, *shape), ~(doubted[0] | doubted[1])


@dataclass(frozen=True)
class _Slopes:
    """`rises` is 4 × N × 2 × W: each output's change over h, −h, 2h and −2h, for N `steps` h."""

    names: tuple[str, ...]
    steps: Array
    rises: Array

    def central(self, index: int) -> Array:
        """2 × N differences of fourth order."""
        up, down, far_up, far_down = self.rises[..., index]
        return (8 * (up - down) - (far_up - far_down)).T / (12 * self.steps)

    def scale(self, index: int) -> float:
        """The model's largest sensitivity or, at a kink where they vanish, the slopes beside it."""
        beside = self.rises[:2, :, 0, index] / (2 * self.steps)
        return float(np.abs([self.central(index)[0], *beside]).max(initial=0))

    def pairs(
        self, index: int, analytic: Array | None, allowed: Array
    ) -> tuple[dict[str, Pair], bool]:
        """The sensitivities, and whether the loop's are the analytic ones.

        Where the loop's own differences miss those, the model's cannot be held to them.
        """
        model, loop = self.central(index)
        exact = analytic is not None and bool(np.all(np.abs(analytic - loop) <= 0.1 * allowed))
        pairs = map(_pair, model, analytic if exact and analytic is not None else loop, allowed)
        return dict(zip(self.names, pairs, strict=True)), exact

    def apart(self, index: int, allowed: Array) -> list[str]:
        """The dimensions of which a step to one side has different effects on the two."""
        differences = np.abs(self.rises[:2, :, 0, index] - self.rises[:2, :, 1, index]).max(axis=0)
        return [self.names[i] for i in np.flatnonzero(differences > allowed * self.steps)]


def _pair(model: float, loop: float, allowed: float) -> Pair:
    return Pair(float(model), float(loop), float(allowed))


def _moment_pairs(moments: Array, slack: float) -> dict[str, Pair]:
    shape_slack = _SHAPE_GAIN * slack / max(moments[1, 0], slack)
    allowed = (slack, slack, shape_slack, shape_slack)
    return dict(zip(_MOMENTS, map(_pair, *moments.T, allowed), strict=True))


def _sample_moments(values: Array) -> Array:
    mean, std = values.mean(axis=0), values.std(axis=0)
    scores = (values - mean) / np.where(std > 0, std, 1)
    return np.array([mean, std, np.mean(scores**3, axis=0), np.mean(scores**4, axis=0)])
