"""What every measure provides."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from cqtol.analysis.angle_units import IN_DEGREES, Scales
from cqtol.analysis.arrays import Array
from cqtol.analysis.combinations import Combination, Single
from cqtol.analysis.estimate import Limits
from cqtol.evaluation.scene import Scene
from cqtol.geometry.query import Query


@dataclass(frozen=True)
class Reading:
    """A characteristic's smooth components in n assemblies, and how they give its value.

    A curve has `stations`, the values of its `drive`, and then holds the components of each
    station side by side. Widths and stations are the same on every build. `from_kernel` says
    which components carry the kernel's noise, where the measure's unit does not.
    """

    components: Array
    combination: Combination = field(default_factory=Single)
    drive: str | None = None
    stations: tuple[float, ...] | None = None
    from_kernel: tuple[bool, ...] | None = None

    @staticmethod
    def of(values: Array) -> "Reading":
        """A smooth characteristic."""
        return Reading(np.reshape(values, (-1, 1)))

    @property
    def values(self) -> Array:
        """The characteristic itself, if it is not a curve."""
        return self.combination(self.components)

    def rows(self, size: int) -> Array:
        """The values of the first assemblies, with a column for each station of a curve."""
        components = np.broadcast_to(self.components[:size], (size, self.components.shape[1]))
        return self.combination(components.reshape(-1, self.combination.width)).reshape(size, -1)


class Measure(ABC):
    """Reads one characteristic from a scene. It may remember what it saw on the nominal one."""

    unit: str = "length"
    """`length`, `angle`, `volume`, or empty where the unit is the user's own."""

    is_intrinsic: bool = False
    """Whether, taken on one part, it is the same wherever that part stands."""

    @abstractmethod
    def read(self, scene: Scene) -> Reading: ...

    def read_side(self, alone: Scene, rebuilt: Scene, own: Collection[Query]) -> Array:
        """Its components in `alone`: the nominal assembly with only its `own` as in `rebuilt`.

        Only their changes from one rebuild to the next are used.
        """
        return self.read(alone).components[0]

    @abstractmethod
    def describe(self) -> str:
        """What is measured, in a line. Two different measures never share a description."""

    @property
    def queries(self) -> tuple[Query, ...]:
        """The features that it is taken on."""
        return ()

    @property
    def operands(self) -> "tuple[Measure, ...]":
        """The other characteristics that it is worked out from."""
        return ()

    @property
    def may_kink(self) -> bool:
        """Whether its components themselves may lack a series, as a formula's `abs` does."""
        return any(each.may_kink for each in self.operands)

    @property
    def bounds(self) -> Limits:
        """What its value cannot pass, such as zero for a distance."""
        return Limits()

    @property
    def angle_scales(self) -> Scales:
        """Whether it is in degrees or in radians, if it is an angle."""
        return IN_DEGREES if self.unit == "angle" else frozenset()

    @property
    def needs_solids(self) -> bool:
        """Whether it reads `Scene.parts` or `Scene.returned`, which only a real rebuild has."""
        return False
