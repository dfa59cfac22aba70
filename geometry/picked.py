"""What a query picked, in the terms of a drawing. Importing this does not load the kernel."""

import json
from collections.abc import Iterable
from dataclasses import dataclass

_ROUND = ("cylinder", "circle", "sphere")


@dataclass(frozen=True)
class Picked:
    """Places and directions are in the part's own coordinates. The fields are keys of the JSON.

    kind       plane, cylinder, sphere, circle, line, point, solid, or the kernel's word for others
    size       a round feature's diameter, and a cylinder's length after it; else the extents
    direction  a plane's outward normal, or an axis
    hollow     whether the material is outside a cylinder or a sphere
    count      how many different features it stands for; the rest then describes the first
    """

    query: str
    kind: str
    size: tuple[float, ...]
    centre: tuple[float, ...]
    direction: tuple[float, ...] | None = None
    hollow: bool = False
    count: int = 1

    @property
    def what(self) -> str:
        """`plane 20 × 16 facing +Z`, or `hollow cylinder ⌀3 × 10 along Z`."""
        size = "⌀" * (self.kind in _ROUND) + " × ".join(f"{each:.5g}" for each in self.size)
        way = ""
        if self.direction:
            axis = next((i for i, each in enumerate(self.direction) if abs(each) > 1 - 1e-9), None)
            way = point_text(self.direction, 3) if axis is None else "XYZ"[axis]
            if axis is not None and self.kind == "plane":
                way = "-+"[self.direction[axis] > 0] + way
            way = f"facing {way}" if self.kind == "plane" else f"along {way}"
        return " ".join(filter(None, ["hollow" * self.hollow, self.kind, size, way]))

    def __str__(self) -> str:
        others = f", and {self.count - 1} more" if self.count > 1 else ""
        return f"{self.what} at {point_text(self.centre)}{others}"


@dataclass(frozen=True)
class UsedMate:
    """A mate of a study. The fields are keys of the JSON.

    found     whether it is a contact that was found, and not a mate that was written
    freedoms  how many it takes
    """

    kind: str
    features: tuple[str, ...]
    found: bool
    freedoms: int

    def __str__(self) -> str:
        """As a study writes it."""
        return mate_text(self.kind, self.features)


def mate_text(kind: str, features: Iterable[object]) -> str:
    return f"{kind}: {json.dumps(list(map(str, features)), ensure_ascii=False)}"


def point_text(point: Iterable[float], decimals: int = 4) -> str:
    return f"({', '.join(number_text(each, decimals) for each in point)})"


def number_text(value: float, decimals: int = 4) -> str:
    return f"{round(float(value), decimals) + 0.0:.12g}"
