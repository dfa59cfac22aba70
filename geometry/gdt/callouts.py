"""Callouts, floats and face dimensions as a study states them. This does not load the kernel."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import StrEnum

from cqtol.analysis.errors import located
from cqtol.geometry.query import Query


class Control(StrEnum):
    POSITION = "position"
    COAXIALITY = "coaxiality"
    RUNOUT = "runout"
    PROFILE = "profile"
    PERPENDICULARITY = "perpendicularity"
    PARALLELISM = "parallelism"
    ANGULARITY = "angularity"


ORIENTATIONS = (Control.PERPENDICULARITY, Control.PARALLELISM, Control.ANGULARITY)


@dataclass(frozen=True)
class Callout:
    """Each of `datums`, in order of precedence, is one feature or the several of a common datum.

    `origin` says where it was written. `material` is rfs, mmc or lmc.
    """

    name: str
    origin: str
    features: tuple[Query, ...]
    control: Control
    tolerance: float
    datums: tuple[tuple[Query, ...], ...]
    material: str
    spread: str
    tilt: bool | None
    diameter: float | None

    @property
    def queries(self) -> tuple[Query, ...]:
        return *self.features, *(query for datum in self.datums for query in datum)

    def located(self) -> AbstractContextManager[None]:
        return _located(self.origin, f"callout {self.name!r}")


@dataclass(frozen=True)
class Float:
    """`opening` is the hole, or the walls of a `slot`.

    The pin has a `spread`, or is pushed `toward` a direction of the assembly, or else is centred.
    """

    name: str
    origin: str
    pin: Query
    opening: tuple[Query, ...]
    slot: bool
    spread: str | None
    toward: tuple[float, ...] | None
    moves: tuple[str, ...]

    @property
    def queries(self) -> tuple[Query, ...]:
        return self.pin, *self.opening

    def located(self) -> AbstractContextManager[None]:
        return _located(self.origin, f"float {self.name!r}")


@dataclass(frozen=True)
class FaceDimension:
    """A dimension from the first of its `queries` to the second, or else their size.

    It is `angular` if its tolerance was typed in degrees.
    """

    name: str
    origin: str
    queries: tuple[Query, ...]
    is_size: bool
    angular: bool

    def located(self) -> AbstractContextManager[None]:
        return _located(self.origin, f"dimension {self.name!r}")


def departure(name: str) -> str:
    """The variable for how far a face dimension is from the solid's. No dimension has a tab."""
    return f"Δ\t{name}"


def _located(origin: str, subject: str) -> AbstractContextManager[None]:
    return located(f"{origin}: {subject}" if origin else subject)
