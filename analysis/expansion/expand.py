"""Spends the evaluations of the linear and second-order methods.

After Sadikhani and Hashemian (2018) and Glancy and Chase (1999), within 6N + 1 evaluations.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from cqtol.analysis.arrays import Array, norm, unit
from cqtol.analysis.errors import ModelError
from cqtol.analysis.estimate import Limits
from cqtol.analysis.expansion import mixed, probes
from cqtol.analysis.expansion.axes import Axes
from cqtol.analysis.expansion.expansion import Expansion
from cqtol.analysis.expansion.probes import Probe, Role
from cqtol.analysis.expansion.quadratic import Quadratic
from cqtol.analysis.expansion.sparse import sharpened
from cqtol.analysis.expansion.validation import Direction, Validation
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.table import Cause, Evaluate, Note, Output, Table

# The share of σ by which a plane may miss two typical assemblies of a model without interactions.
_FLAT = 1e-5
_FEWEST_PROBES = 6
_MOST_LINEAR_PROBES = 4


class Order(Enum):
    LINEAR = auto()
    BUDGETED = auto()
    FULL = auto()


class Expander:
    """One run. `evaluations` counts the nominal point, which the caller has evaluated.

    Args:
        nominal: the table's row at the nominal dimensions.
        limits: each output's, which is where the quadratic is checked.
        sampled: whether samples of the model will check it too.
    """

    def __init__(
        self,
        evaluate: Evaluate,
        inputs: Inputs,
        outputs: Sequence[Output],
        nominal: Array,
        limits: Sequence[Limits] | None = None,
        sampled: bool = False,
    ) -> None:
        self._evaluate = evaluate
        self._inputs = inputs
        self._outputs = tuple(outputs)
        self._nominal = nominal
        self._limits = limits or [Limits()] * len(outputs)
        self._sampled = sampled
        self._probes: list[Probe] = []
        self.evaluations = 1
        self.notes: set[Note] = set()

    def expand(self, order: Order, steps: Array, column_noise: Array) -> Expansion:
        """`steps` are in σ, and `column_noise` is what counts as no change in each column."""
        inputs, linear = self._inputs, order is Order.LINEAR
        axes = self._axes(steps, column_noise)
        found = Expansion(inputs, self._outputs, axes.quadratic, (), axes.floor, linear)
        if not inputs.size:
            return found
        directions = self._directions(axes.quadratic)
        if linear:
            flat = replace(axes.quadratic, hessian=0 * axes.quadratic.hessian)
            found = replace(found, quadratic=flat)
            budget = min(self._spare, 2 * len(directions) + _MOST_LINEAR_PROBES)
        elif order is Order.FULL:
            corners = mixed.corners(mixed.all_pairs(inputs.size), steps, 4)
            found = replace(found, quadratic=mixed.fit_mixed(axes, *self._surviving(corners)))
            budget = 6 * len(directions) + 2 * inputs.size + 8
        else:
            found = self._with_interactions(found, axes, directions, steps)
            budget = self._spare
        found = replace(found, probes=tuple(self._probes))
        return Validation(found, self._limits, self._probe, steps).run(directions, budget)

    @property
    def _spare(self) -> int:
        return 6 * self._inputs.size + 1 - self.evaluations

    def _with_interactions(
        self, found: Expansion, axes: Axes, directions: Sequence[Direction], steps: Array
    ) -> Expansion:
        """Two typical assemblies show whether there are any, and later choose among the fits."""
        inputs = self._inputs
        active = np.array([axes.quadratic[o.columns].moving for o in self._outputs])
        pairs = len(mixed.likely_pairs(active))
        judges = np.empty((0, inputs.size)), np.empty((0, len(self._nominal)))
        if pairs > 1 and self._spare > _FEWEST_PROBES:
            built = self._probe(Role.TYPICAL, probes.typical_points(inputs, 2))
            self._probes += built
            if not any(each.fault for each in built):
                judges = np.array([p.point for p in built]), np.array([p.values for p in built])
                if _is_flat(axes, *judges):
                    return found
        gradients = np.reshape([each.gradient for each in directions], (-1, inputs.size))
        count = len(probes.distinct_directions(gradients, inputs.size))
        budget = mixed.share_of_budget(self._spare, pairs, inputs.size, count, _FEWEST_PROBES)
        if self._sampled and 2 * pairs <= self._spare - _MOST_LINEAR_PROBES:
            budget = max(budget, 2 * pairs)  # probes would add little to the samples
        points = mixed.choose_points(axes, active, gradients, steps, budget)
        measured = self._surviving(points)
        quadratic, complete = mixed.fit_mixed(axes, *measured), len(points) >= pairs
        if not complete:
            quadratic = sharpened(axes.quadratic, quadratic, measured, judges)
        return replace(found, quadratic=quadratic, complete=complete)

    def _run(self, u: Array) -> tuple[Array, Table]:
        """The points as they were after rounding, and their table."""
        x = self._inputs.physical(u)
        table = self._evaluate(x) if len(x) else Table(np.empty((0, len(self._nominal))))
        self.evaluations += len(x)
        self.notes |= table.notes
        return self._inputs.standardise(x), table

    def _near(self, u: Array) -> tuple[Array, Table]:
        """Run points of the fit, which are so close to the centre that a failure is a finding.

        Their steps are microns. Where two faces are flush those leave a sliver, which the kernel
        may botch at one size and not at the next, and that is only an evaluation lost.
        """
        points, table = self._run(u)
        for row, fault in sorted(table.faults.items()):
            if fault.cause in (Cause.CRASH, Cause.TIMEOUT, Cause.INVALID_SOLID):
                where = self._inputs.describe(self._inputs.physical(points[row]))
                self.notes.add(Note(f"one evaluation was lost at {where}: {fault.message}"))
            else:
                self._probes.append(Probe(Role.TYPICAL, tuple(points[row]), fault=fault.message))
        return points, table

    def _axes(self, steps: Array, noise: Array) -> Axes:
        """About the means or, if those do not assemble, about the nominal."""
        inputs, centre, origin = self._inputs, self._nominal, np.zeros(self._inputs.size)
        if not np.array_equal(inputs.nominal, inputs.mean):
            table = self._near(origin[None])[1]
            centre = centre if table.faults else table.values[0]
            origin = inputs.standardise(inputs.nominal) if table.faults else origin
        moves = np.vstack([np.diag(steps), -np.diag(steps)])
        points, table = self._near(origin + moves)
        values, lost = table.values.copy(), sorted(table.faults)
        if lost:
            # A kernel that dies on one exact size usually survives its neighbour. Where an axis
            # fails on one side, a second step on the other gives the derivatives.
            one_sided = [
                table.faults[row].cause in (Cause.ERROR, Cause.DOES_NOT_ASSEMBLE) for row in lost
            ]
            scales = np.where(one_sided, -2.0, 0.77)[:, None]
            points[lost], again = self._run(origin + scales * moves[lost])
            values[lost] = again.values
            for row in sorted(again.faults):
                where = inputs.describe(inputs.physical(origin + moves[lost[row]]))
                raise ModelError(f"at {where}: {table.faults[lost[row]].message}")
        taken = (points - origin).sum(axis=1).reshape(2, inputs.size)
        axes = Axes.fit(inputs, centre, taken, values.reshape(2, inputs.size, len(centre)), noise)
        if origin.any():
            return replace(axes, quadratic=axes.quadratic.substituted(-origin, np.eye(inputs.size)))
        return axes

    def _directions(self, quadratic: Quadratic) -> list[Direction]:
        """The directions that matter, one or more to an output, longer where they matter more."""
        stations = Counter(output.characteristic for output in self._outputs)
        found = []
        for index, output in enumerate(self._outputs):
            components = quadratic[output.columns]
            weight = stations[output.characteristic] ** -0.5
            weight *= 1 if self._limits[index].stated else 0.9
            if smooth := components.combined(output.combination):
                rows = unit(smooth.gradient)
                if not rows.any():
                    rows = unit(np.abs(np.diagonal(smooth.hessian, axis1=1, axis2=2)))
            else:
                _, singular, vectors = np.linalg.svd(components.gradient, full_matrices=False)
                shares = np.where(singular > 0.05 * singular[0], unit(singular), 0)
                rows = shares[:3, None] * vectors[:3]
            found += [Direction(index, weight * row) for row in rows if row.any()]
        return found

    def _surviving(self, points: Array) -> tuple[Array, Array]:
        points, table = self._near(points)
        kept = np.isfinite(table.values).all(axis=1)
        return points[kept], table.values[kept]

    def _probe(self, roles: Role | Sequence[Role], planned: Array) -> list[Probe]:
        points, table = self._run(planned)
        own = [roles] * len(points) if isinstance(roles, Role) else roles
        return [
            Probe(role, tuple(point), fault=table.faults[row].message)
            if row in table.faults
            else Probe(role, tuple(point), tuple(table.values[row]))
            for row, (role, point) in enumerate(zip(own, points, strict=True))
        ]


def _is_flat(axes: Axes, points: Array, values: Array) -> bool:
    """Whether the plane through the centre meets these points in every column."""
    quadratic = axes.quadratic
    residuals = values - quadratic.value - points @ quadratic.gradient.T
    return bool(np.all(np.abs(residuals) <= _FLAT * norm(quadratic.gradient) + 100 * axes.floor))
