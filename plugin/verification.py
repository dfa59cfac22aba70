"""Checks a study's model against its vector loop."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError, located
from cqtol.analysis.loops.agreement import Comparison, Pair
from cqtol.analysis.loops.comparison import Comparer, Side
from cqtol.evaluation.arithmetic import Arithmetic
from cqtol.evaluation.evaluator import Evaluator
from cqtol.evaluation.loop_model import LoopModel
from cqtol.evaluation.measure import Measure, Reading
from cqtol.evaluation.motion import Motion
from cqtol.evaluation.scene import Scene
from cqtol.execution.runner import Execution, Runner
from cqtol.printable import Printable
from cqtol.reading.characteristics import Characteristic
from cqtol.reading.definition import Definition

TOLERANCE = 1e-6


@dataclass(frozen=True, repr=False)
class Verification(Printable):
    """A model beside its loop. It is true where they agree.

    `characteristics` holds one comparison for each, or one for each station of a curve, whose
    drive is in `drives`. Those in `unchecked` have no output in the loop. `conflicts` describes
    the assemblies that only one of the two could build.
    """

    characteristics: Mapping[str, tuple[Comparison, ...]]
    drives: Mapping[str, str]
    unchecked: tuple[str, ...]
    conflicts: tuple[str, ...]
    warnings: tuple[str, ...]
    tolerance: float
    evaluations: int

    @property
    def agrees(self) -> bool:
        stations = (each for all_ in self.characteristics.values() for each in all_)
        return not self.conflicts and all(each.agrees for each in stations)

    def __bool__(self) -> bool:
        return self.agrees

    def __getitem__(self, name: str) -> Comparison:
        """A characteristic's comparison; for a curve, the station where they agree least."""
        return max(self.characteristics[name], key=lambda each: (not each.agrees, each.excess))

    @property
    def disagreeing(self) -> dict[str, tuple[str, ...]]:
        """The dimensions to look at, for each characteristic on which the two disagree."""
        return {
            name: tuple(dict.fromkeys(d for each in (self[name], *all_) for d in each.disagreeing))
            for name, all_ in self.characteristics.items()
            if not self[name].agrees
        }

    def to_dict(self) -> dict[str, Any]:
        characteristics = {name: _comparison_data(self[name]) for name in self.characteristics}
        for name, drive in self.drives.items():
            characteristics[name] |= {
                "disagreeing": list(self.disagreeing.get(name, ())),
                "drive": drive,
                "stations": list(map(_comparison_data, self.characteristics[name])),
            }
        return {
            "format": 1,
            "agrees": self.agrees,
            "tolerance": self.tolerance,
            "evaluations": self.evaluations,
            "characteristics": characteristics,
            "unchecked": list(self.unchecked),
            "conflicts": list(self.conflicts),
            "warnings": list(self.warnings),
        }


def verify(study: Definition, tolerance: float | None, execution: Execution) -> Verification:
    """Compare each characteristic with the loop's output of the same name, in the same motion.

    `tolerance` is a share of the largest sensitivity, 1e-6 by default.
    """
    tolerance = TOLERANCE if tolerance is None else tolerance
    if not 0 < tolerance < 1:
        raise InputError(
            f"the tolerance is a share of the largest sensitivity, between 0 and 1, not {tolerance}"
        )
    loop, checked = _loop_and_outputs(study)
    model = study.evaluator()
    model = replace(model, measures={name: model.measures[name] for name in checked})
    had_zones = model.model.undeclare(only_zones=True)
    left_out = ["callouts and floats were left out: a loop has none"] * had_zones
    with Runner(model, execution, 8 * model.inputs.size + 6) as run:
        nominal = run.prepare()
        model, inputs = run.evaluator, run.evaluator.inputs
        for each in (each for each in inputs.dimensions if each.draw_of):
            raise InputError(
                f"{each.draw_of!r} has several draws, but a loop has one value for it; verify the "
                "study without its `per_part`, or with a dimension for each feature"
            )
        motions = _motions(study, checked, model, loop)
        measures = {
            name: motion.apply([_LoopOutput(name, point=motion.take == "straightness")])
            for name, motion in motions.items()
        }
        twin = Evaluator(loop, measures, inputs, model.origins)
        twin_nominal = twin.prepare()
        comparer = Comparer(
            Side(run, model.outputs, nominal),
            Side(twin, twin.outputs, twin_nominal),
            inputs,
            model.model.noise,
        )
        comparisons = comparer.compare(_analytic(loop, twin, motions), tolerance)
    notes = (": ".join(filter(None, (note.characteristic, note.text))) for note in comparer.notes)
    return Verification(
        {name: tuple(c for c in comparisons if c.characteristic == name) for name in checked},
        model.drives,
        tuple(name for name in study.characteristics if name not in checked),
        tuple(comparer.conflicts),
        (*left_out, *sorted(notes)),
        tolerance,
        comparer.evaluations,
    )


@dataclass
class _LoopOutput(Measure):
    name: str
    point: bool

    def describe(self) -> str:
        return f"the loop's {self.name}"

    def read(self, scene: Scene) -> Reading:
        values = scene.value(self.name)
        if self.point != (values.ndim > 1):
            wanted = "a point, [x, y] or [x, y, z]" if self.point else "one number, not a point"
            raise InputError(f"the loop's output {self.name!r} must be {wanted}")
        return Reading(values.reshape(scene.size, -1))


def _loop_and_outputs(study: Definition) -> tuple[LoopModel, list[str]]:
    loop = study.loop
    if loop is None:
        raise InputError(
            "there is nothing to verify the model against: add a `loop` section, with an output "
            "named after each characteristic"
        )
    with located(loop.origin):
        names = list(study.characteristics)
        if study.model is loop:
            names = [name for name in names if _closed_form(study.characteristics[name], loop)]
        if study.characteristics and not names:
            raise InputError(
                "the loop is this study's only model, so there is nothing to compare it with; "
                "add `model:`"
            )
        offered = {*loop.value_names, *loop.system.points}
        checked = [name for name in names if name in offered]
        if not checked:
            raise InputError(
                "no output of the loop is named after a characteristic, so nothing can be "
                f"compared; add outputs named {', '.join(names)}"
            )
    return loop, checked


def _closed_form(characteristic: Characteristic, loop: LoopModel) -> bool:
    """Whether it is a formula that owes the loop nothing but where its drives stand."""
    computed = set(loop.value_names) - set(loop.system.drives)
    return all(
        isinstance(measure, Arithmetic)
        and not measure.operands
        and computed.isdisjoint(measure.formula.names)
        for measure in characteristic.measures
    )


def _motions(
    study: Definition, names: list[str], model: Evaluator, loop: LoopModel
) -> dict[str, Motion]:
    """Each characteristic's motion. Its stations, and the drives left alone, are the model's."""
    standing = model.scene(model.inputs.nominal[None]).drives() if loop.system.drives else {}
    pose = {n: float(np.ravel(v)[0]) for n, v in standing.items() if n in loop.system.drives}
    motions = {name: study.characteristics[name].motion or Motion() for name in names}
    for name, motion in motions.items():
        own = [each.station for each in model.outputs if each.characteristic == name]
        places = tuple(station for station in own if station is not None)
        over = motion.over and replace(motion.over, places=places)
        motions[name] = replace(motion, at={**pose, **motion.at}, over=over)
    return motions


def _analytic(loop: LoopModel, twin: Evaluator, motions: Mapping[str, Motion]) -> dict[int, Array]:
    """The loop's exact sensitivities at the means, for the outputs that are taken at one pose."""
    inputs = twin.inputs
    scene = loop.build(inputs.points(inputs.mean[None]), 1)
    found = {}
    for index, output in enumerate(twin.outputs):
        motion = motions[output.characteristic]
        pose = dict(motion.at)
        if motion.over:
            if output.station is None:
                continue
            pose[motion.over.drive] = output.station
        slopes = scene.at(pose).sensitivities(output.characteristic)
        found[index] = np.array([slopes[n][0] if n in slopes else 0.0 for n in inputs.names])
    return found


def _comparison_data(comparison: Comparison) -> dict[str, Any]:
    return {
        "station": comparison.station,
        "agrees": comparison.agrees,
        "disagreeing": list(comparison.disagreeing),
        "relative_difference": comparison.relative_difference,
        **{name: _pair_data(pair) for name, pair in comparison.figures.items()},
        "samples": comparison.samples,
        "analytic": comparison.analytic,
        "sensitivities": {
            name: _pair_data(pair) | {"opposite": pair.opposite}
            for name, pair in comparison.sensitivities.items()
        },
        "furthest": _pair_data(comparison.furthest) | {"where": comparison.where},
    }


def _pair_data(pair: Pair) -> dict[str, Any]:
    figures = {key: value if math.isfinite(value) else None for key, value in vars(pair).items()}
    return figures | {"agrees": pair.agrees}
