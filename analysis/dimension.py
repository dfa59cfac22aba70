"""A toleranced dimension: what the drawing says, and how the process spreads it."""

from dataclasses import dataclass, replace
from typing import Self

from cqtol.analysis.laws import Law
from cqtol.analysis.stored import Stored


@dataclass(frozen=True)
class Cost(Stored):
    """What holding a half-band T costs, a + b / T^k, and the T that the process can hold."""

    kind = "cost"
    a: float = 0.0
    b: float = 1.0
    k: float = 1.0
    tightest: float | None = None
    loosest: float | None = None


@dataclass(frozen=True)
class Dimension(Stored):
    """A dimension with the band `lower` to `upper`. Without a law it is a constant.

    `fixed` marks a bought-in dimension, whose tolerance allocation may not change.
    `band_from_law` marks one with no tolerance on its drawing, whose band only spans its law.
    `per_part` says whether each part that it shapes is made by itself, if that is known.
    `between` or `size` has the queries of one that stands on faces, and on no parameter.
    `draw_of` names the study's dimension, if this is one of several draws of that.
    """

    kind = "dimension"
    name: str
    nominal: float
    lower: float
    upper: float
    law: Law | None
    angular: bool = False
    cost: Cost | None = None
    fixed: bool = False
    band_from_law: bool = False
    per_part: bool | None = None
    between: tuple[str, ...] = ()
    size: tuple[str, ...] = ()
    draw_of: str = ""

    @property
    def stated_name(self) -> str:
        """The name under which the study has it."""
        return self.draw_of or self.name

    def draw(self, name: str) -> Self:
        """One of its independent draws."""
        return replace(self, name=name, draw_of=self.stated_name)

    @property
    def centre(self) -> float:
        """The middle of the band."""
        return (self.lower + self.upper) / 2

    @property
    def half_band(self) -> float:
        return (self.upper - self.lower) / 2

    @property
    def mean(self) -> float:
        return self.law.mean if self.law else self.centre

    @property
    def std(self) -> float:
        return self.law.std if self.law else 0.0

    def with_half_band(self, half_band: float) -> Self:
        """Another tolerance about the same centre. The law keeps its shape and its Cp."""
        if self.law is None:
            return self
        scale = half_band / self.half_band
        return replace(
            self,
            lower=self.centre - half_band,
            upper=self.centre + half_band,
            law=self.law.transformed(self.centre * (1 - scale), scale),
        )

    def shifted(self, shift: float) -> Self:
        """The nominal, the band and the law moved together."""
        return replace(
            self,
            nominal=self.nominal + shift,
            lower=self.lower + shift,
            upper=self.upper + shift,
            law=self.law and self.law.transformed(shift, 1.0),
        )
