"""The true worst case: searched over the tolerances, and confirmed on the real model."""

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError, ModelError, suggest
from cqtol.analysis.estimate import Limits
from cqtol.analysis.expansion.expand import Order
from cqtol.analysis.expansion.expansion import Expansion
from cqtol.analysis.table import Output
from cqtol.analysis.worst_case import cheap_maximum, climb, promising_starts
from cqtol.execution.runner import Execution, Runner
from cqtol.files import replacing
from cqtol.methods import expand
from cqtol.printable import Printable
from cqtol.reading.definition import Definition

# A rebuilt model tries few corners at random: enough to catch most contacts that take over.
_RANDOM_STARTS = {True: 8, False: 128}


@dataclass(frozen=True)
class Extreme:
    """One assembly: the value measured on it, and the dimensions that make it."""

    value: float
    dimensions: dict[str, float]


@dataclass(frozen=True)
class Extremes:
    """One characteristic's lowest and highest assemblies."""

    nominal: float
    limits: Limits
    low: Extreme
    high: Extreme

    @property
    def in_spec(self) -> bool:
        return min(self.limits.margin(self.low.value), self.limits.margin(self.high.value)) >= 0


@dataclass(frozen=True, repr=False, eq=False)
class WorstCase(Printable, Mapping[str, Extremes]):
    """The extremes by characteristic: `worst["gap"].low.dimensions`."""

    characteristics: dict[str, Extremes]
    evaluations: int
    warnings: tuple[str, ...]
    study: Definition
    dimensions: dict[str, Dimension] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Extremes:
        return self.characteristics[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.characteristics)

    def __len__(self) -> int:
        return len(self.characteristics)

    def export_step(self, folder: str | Path) -> list[Path]:
        """Write each extreme assembly, as `NAME-low.step` and `NAME-high.step`."""
        written: list[Path] = []
        on_faces = any(each.between or each.size for each in self.dimensions.values())
        if on_faces or self.study.declaration.get("callouts"):
            logging.getLogger("cqtol").warning(
                "callouts and dimensions on faces do not reshape the solids, so the STEP files "
                "show only how they move the parts"
            )
        for index, (name, each) in enumerate(self.items(), 1):
            stem = re.sub(r"[^\w.-]", "_", name).lstrip(".")
            if any(path.name.casefold() == f"{stem}-low.step".casefold() for path in written):
                stem += f"-{index}"
            for side, extreme in (("low", each.low), ("high", each.high)):
                assembly = self.study.assembly(extreme.dimensions)
                written.append(Path(folder) / f"{stem}-{side}.step")
                with replacing(written[-1]) as scratch:
                    unit: Any = "INCH" if self.study.units == "in" else "MM"
                    assembly.export(str(scratch), unit=unit)
        return written

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "evaluations": self.evaluations,
            "characteristics": {
                name: {**asdict(each), "limits": list(each.limits), "in_spec": each.in_spec}
                for name, each in self.items()
            },
            "warnings": list(self.warnings),
        }


def search(study: Definition, characteristic: str | None, execution: Execution) -> WorstCase:
    names = [characteristic] if characteristic else list(study.characteristics)
    if characteristic and characteristic not in study.characteristics:
        raise InputError(
            f"there is no characteristic {characteristic!r}. "
            f"{suggest(characteristic, study.characteristics)}"
        )
    evaluator = study.evaluator()
    evaluator.measures = {name: evaluator.measures[name] for name in names}
    evaluator.inputs.require_moments(2, "worst-case")
    with Runner(evaluator, execution, (6 + 4 * len(names)) * evaluator.inputs.size) as run:
        nominal = run.prepare()
        if not evaluator.inputs.size:
            raise InputError("no dimension has a tolerance, so there is nothing to search")
        searcher = _Searcher(run, nominal.values[0])
        found = {
            name: searcher.extremes(name, study.characteristics[name].limits) for name in names
        }
    notes = sorted({note.text for note in nominal.notes} | set(evaluator.warnings))
    warnings = *searcher.failures[:1], *notes
    dimensions = {each.name: each for each in evaluator.inputs.dimensions}
    return WorstCase(found, searcher.evaluations, warnings, study, dimensions)


class _Searcher:
    """Climbs on the real model from where its quadratic and a few random corners point."""

    def __init__(self, run: Runner, nominal: Array) -> None:
        self._run, self._inputs, self._nominal = run, run.evaluator.inputs, nominal
        self._rows: dict[bytes, Array] = {}
        self.failures: list[str] = []
        self._expansion: Expansion | None
        try:
            self._expansion, expander = expand(run, nominal, Order.BUDGETED)
            self.evaluations = expander.evaluations
        except ModelError:  # at a probe, which may lie outside the tolerances
            self._expansion, self.evaluations = None, 1

    def extremes(self, name: str, limits: Limits) -> Extremes:
        outputs = [each for each in self._run.evaluator.outputs if each.characteristic == name]
        nominals = [float(output.of(self._nominal[None])[0]) for output in outputs]
        low, high = (self._furthest(outputs, sign) for sign in (-1, 1))
        return Extremes(min(nominals, key=limits.margin), limits, low, high)

    def _furthest(self, outputs: list[Output], sign: int) -> Extreme:
        inputs, evaluator = self._inputs, self._run.evaluator

        def height(rows: Array) -> Array:
            """A curve is as bad as its worst station."""
            return np.max([sign * output.of(rows) for output in outputs], axis=0)

        def real(x: Array) -> Array:
            return height(self._table(x))

        starts = promising_starts(
            real, inputs, 1 if evaluator.costly else 4, _RANDOM_STARTS[evaluator.costly]
        )
        if self._expansion:
            quadratic = self._expansion.quadratic
            guess, _ = cheap_maximum(lambda x: height(quadratic(inputs.standardise(x))), inputs)
            starts = np.vstack([guess, starts])
        if evaluator.costly:
            starts = starts[np.argsort(-np.nan_to_num(real(starts), nan=-np.inf))[:1]]
        steps = evaluator.steps
        climbs = [climb(real, inputs, start, steps) for start in starts]
        point, reached = max(climbs, key=lambda found: found[1])
        if not np.isfinite(reached):
            raise ModelError(self.failures[0])
        return Extreme(sign * reached, dict(zip(inputs.names, point.tolist(), strict=True)))

    def _table(self, x: Array) -> Array:
        """The rows of these points. None is evaluated twice."""
        new = {row.tobytes(): row for row in x if row.tobytes() not in self._rows}
        if new:
            points = np.array(list(new.values()))
            table = self._run(points)
            self.evaluations += len(points)
            self._rows.update(zip(new, table.values, strict=True))
            self.failures += [
                f"within its tolerances the model fails, at {self._inputs.describe(points[row])}: "
                f"{fault.message}. That is worse than any value given here"
                for row, fault in table.faults.items()
            ]
        return np.array([self._rows[row.tobytes()] for row in x])
