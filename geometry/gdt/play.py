"""Where a floating pin sits. Importing this does not load the kernel."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from cqtol.analysis.arrays import Array, unit
from cqtol.analysis.tolerance_zone import Size
from cqtol.geometry.gdt.callouts import Float
from cqtol.geometry.gdt.torsors import Torsor
from cqtol.geometry.query import Query


@dataclass(frozen=True, eq=False)
class Play:
    """Where a pin's axis is in its opening.

    `ways` are the one or two directions, on the opening's part, in which the pin has room.
    `clearance` is on the diameter, and `toward` is in the assembly's axes.
    """

    declared: Float
    pin: Query
    opening: tuple[Query, ...]
    ways: Array
    variables: tuple[str, ...]
    clearance: Size

    def offset(self, points: Mapping[str, Array], rotation: Callable[[], Array]) -> Array:
        """n × 3, on the opening's part. A push asks for that part's n × 3 × 3 `rotation`."""
        if self.declared.toward is None:
            return Torsor.sliding(self.variables, self.ways).of(points)[0]
        push = np.einsum("...ij,i->...j", rotation(), self.declared.toward) @ self.ways.T
        room = np.maximum(self.clearance.at(points), 0) / 2
        return np.reshape(room, (-1, 1)) * (unit(push) @ self.ways)
