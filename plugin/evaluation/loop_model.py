"""A vector loop as a study's model."""

from collections.abc import Mapping

import numpy as np

from cqtol.analysis.angle_units import AngleUnits, Scales
from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError, ModelError, located
from cqtol.analysis.loops.branch import Branch
from cqtol.analysis.loops.system import System
from cqtol.analysis.loops.units import angles_of
from cqtol.analysis.table import Cause, Fault
from cqtol.evaluation.scene import Effort, Model, Points, Pose, Scene


class LoopModel(Model):
    """Solves all the samples at once. `origin` is where the loop was declared, for messages."""

    label = "the vector loop"
    effort = Effort.FREE

    def __init__(self, system: System, origin: str = "") -> None:
        self.system = system
        self.origin = origin
        self._branch: Branch | None = None

    @property
    def value_names(self) -> tuple[str, ...]:
        """The single numbers that its scenes give through `value`."""
        return self.system.value_names

    def angles(self, dimensions: AngleUnits) -> Mapping[str, Scales]:
        with located(self.origin):
            return angles_of(self.system, dimensions)

    def check_dimension(self, name: str) -> None:
        """A loop has no parameters of its own: it was read with the study's dimensions."""

    def build(self, points: Points, size: int) -> "LoopScene":
        if self._branch is None:
            nominal = {name: float(points[name][0]) for name in points}
            try:
                with located(self.origin):
                    self._branch = Branch(self.system, nominal)
            except ModelError as error:
                raise ModelError(": ".join(filter(None, (self.origin, str(error))))) from None
        return LoopScene(self._branch, points, size, self._branch.pose)


class LoopScene(Scene):
    """n loops, closed at one pose each."""

    def __init__(
        self, branch: Branch, points: Points, size: int, pose: Pose, parent: Scene | None = None
    ) -> None:
        super().__init__(points, size)
        if parent is not None:
            self.faults, self.notes = parent.faults, parent.notes
        self._branch = branch
        self._pose = pose
        self._solution = branch.solve(points, pose, size)
        for row, reason in self._solution.failures.items():
            self.faults.setdefault(row, Fault(Cause.DOES_NOT_ASSEMBLE, reason))

    def value(self, name: str) -> Array:
        """An output: n values, or n × 2 or 3 for a point."""
        return self._solution.value(name)

    def sensitivities(self, name: str) -> dict[str, Array]:
        """An output's exact derivatives, by each drive and each dimension that it uses."""
        slopes = np.moveaxis(self._solution.sensitivities(name), -1, 0)
        return dict(zip(self._branch.system.parameters, slopes, strict=True))

    def at(self, pose: Pose) -> "LoopScene":
        if pose and not self._pose:
            raise InputError(f"the loop has no drives; declare {next(iter(pose))!r} under `drives`")
        return LoopScene(self._branch, self.points, self.size, {**self._pose, **pose}, self)

    def drives(self) -> Mapping[str, float | Array]:
        return {name: self._solution.value(name) for name in self._pose}
