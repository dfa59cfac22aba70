"""The keys of a dimension that is written as a mapping."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, WithJsonSchema

from cqtol.analysis.errors import InputError, suggest
from cqtol.reading.numerals import plain_text, read_number, shown
from cqtol.reading.spec import Number, Quantity, Spec

SHAPES = ("normal", "uniform", "triangular", "beta")
_OTHER_NAMES = {
    **dict.fromkeys(("gaussian", "gauss", "norm", "normal distribution"), "normal"),
    **dict.fromkeys(("rectangular", "flat"), "uniform"),
    **dict.fromkeys(("triangle", "triang"), "triangular"),
}
_AMOUNT = re.compile(r"\s*[-+±⌀Ø]?[\d.][^@?]*")


@dataclass(frozen=True)
class Context:
    """What dimensions take from their study.

    `defaults` holds the model's own parameter values, and `notes` collects warnings.
    """

    units: str = "mm"
    folder: Path = Path()
    general_tolerance: str | None = None
    defaults: Mapping[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def _as_typed(value: Any) -> float | str:
    """Text is kept for later, when the units and the rest of the dimension are known."""
    return value if isinstance(value, str) else read_number(value)


def _as_text(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _data(value: Any) -> str | tuple[float, ...]:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if (
        isinstance(value, Mapping)
        or not hasattr(value, "__len__")
        or getattr(value, "ndim", 1) != 1
    ):
        raise InputError(f"expected a file name or a list of values, not {shown(value)}")
    return tuple(map(read_number, value))


def _distribution(value: Any) -> Any:
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return value
    if not isinstance(value, str):
        raise InputError(f"expected a name such as uniform, or a frozen scipy law, not {value!r}")
    name = plain_text(value).lower()
    name = re.sub(r"^(scipy\.stats|stats)\.", "scipy.", _OTHER_NAMES.get(name, name))
    if name in SHAPES or name.startswith("scipy."):
        return name
    from scipy import stats

    laws = (stats.rv_continuous, stats.rv_discrete)
    families = [key for key, each in vars(stats).items() if isinstance(each, laws)]
    advice = suggest(name, SHAPES)
    if name in families or name == "lognormal" or not advice.startswith("Did"):
        nearest = suggest(name, families).replace("mean '", "mean 'scipy.")
        listed = f"Choose from {', '.join(SHAPES)} or scipy.NAME."
        advice = nearest if nearest.startswith("Did") else listed
    raise InputError(f"{shown(value)} is not a known law. {advice}")


def _sized(value: Any) -> Any:
    """A number under `size` was surely meant as the nominal."""
    if isinstance(value, int | float) or (isinstance(value, str) and _AMOUNT.fullmatch(value)):
        raise InputError("`size` names a feature by its query. Did you mean 'nominal'?")
    return [value] if isinstance(value, str) else value


def _scipy_keys_are_free(schema: dict[str, Any]) -> None:
    del schema["additionalProperties"]
    scipy = {"distribution": {"pattern": r"^([sS]ci[pP]y|stats)\."}}
    schema["if"] = {"properties": scipy, "required": ["distribution"]}
    schema["else"] = {"propertyNames": {"enum": list(schema["properties"])}}


_SIZED = BeforeValidator(_sized, str | list[str])
Typed = Annotated[float | str, PlainValidator(_as_typed, float | str)]
Text = Annotated[str, BeforeValidator(_as_text, str | int)]
_ANY_NUMBER = WithJsonSchema({"type": ["number", "string"]})
Positive = Annotated[Number, Field(gt=0), _ANY_NUMBER]


class CostSpec(Spec):
    """What holding a half-band T costs, a + b / T^k, for `cqtol allocate`."""

    a: Annotated[Number, Field(ge=0), _ANY_NUMBER] = 0.0
    """The cost that no tolerance changes."""
    b: Positive = 1.0
    """The cost of a half-band of one unit, beyond a."""
    k: Positive = 1.0
    """How steeply the cost rises as the tolerance tightens."""
    tightest: Quantity | None = None
    """The smallest half-band that the process can hold."""
    loosest: Quantity | None = None
    """The largest half-band worth giving."""


class DimensionSpec(Spec):
    """A dimension's size, its band, and how the process spreads it."""

    model_config = ConfigDict(json_schema_extra=_scipy_keys_are_free)

    nominal: Typed | None = None
    """The size on the drawing. By default, the model's own value."""
    tolerance: Typed | None = None
    """As on the drawing: 50 ±0.1, +0.2/-0.1, 49.9..50.1 or H7. A bare number means ±."""
    plus: Typed | None = None
    """How far the upper limit lies above the nominal."""
    minus: Typed | None = None
    """How far the lower limit lies below the nominal: 0.05 and -0.05 mean the same."""
    lower: Typed | None = None
    """The lower limit itself, not its deviation."""
    upper: Typed | None = None
    """The upper limit itself, not its deviation."""
    distribution: Annotated[Any, PlainValidator(_distribution, str)] | None = Field(
        default=None, examples=[*SHAPES, "scipy.gamma"]
    )
    """normal (the default), uniform, triangular, beta, or scipy.NAME with its parameters."""
    mean: Typed | None = None
    """The process mean. By default, the middle of the band."""
    mean_shift: Typed | None = None
    """The mean from the middle of the band: a length, `1.5 sigma`, `25%` of the half-band,
    or `up` or `down` when both cp and cpk are given."""
    std: Typed | None = None
    """The process's standard deviation σ. By default, a sixth of the band."""
    cp: Positive | None = None
    """The band over 6σ."""
    cpk: Positive | None = None
    """The distance from the mean to the nearer limit, over 3σ."""
    truncate: Annotated[bool | str, Field(union_mode="left_to_right")] | None = None
    """true if parts outside the band are screened out, or a reach such as `3 sigma`."""
    mode: Typed | None = None
    """The peak of a triangular law. By default, the middle of the band."""
    a: Number | None = None
    """The first shape parameter of a beta law."""
    b: Number | None = None
    """The second shape parameter of a beta law."""
    data: Annotated[Any, PlainValidator(_data, str | list[float | str])] | None = None
    """Measured values, from which the law is taken: a CSV or xlsx file, or a list."""
    column: Text | None = None
    """The heading of the measured values."""
    sheet: Text | None = None
    """The sheet of the workbook that holds them."""
    kind: Literal["length", "radius", "chamfer", "angle"] | None = None
    """Which table of the general tolerance applies."""
    shorter_side: Quantity | None = None
    """The length of an angle's shorter side, on which its general tolerance depends."""
    cost: CostSpec | None = None
    """What its tolerance costs."""
    fixed: bool | None = None
    """true for a bought-in dimension, whose tolerance allocation may not change."""
    per_part: bool | None = None
    """true if each part that it shapes is made by itself, and false if they do vary as one."""
    between: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    """Two faces or axes of one part, in place of a parameter. It moves the second."""
    size: Annotated[list[str], Field(min_length=1, max_length=2), _SIZED] | None = None
    """A hole, a pin or a ball, or the two sides of a slot or a tab, in place of a parameter."""
    description: Text | None = None
    """A remark for the reader of the study."""

    def given(self, *keys: str) -> list[str]:
        """Those of the keys that have a value."""
        return [key for key in keys if getattr(self, key) is not None]

    def refuse(self, reason: str, *keys: str) -> None:
        """A key that would have no effect is a mistake, and is never passed over."""
        if given := self.given(*keys):
            raise InputError(f"{given[0]!r} {reason}. Remove it")

    def allow_one(self, purpose: str, *keys: str) -> None:
        if len(given := self.given(*keys)) > 1:
            raise InputError(f"{given[0]!r} and {given[1]!r} both set {purpose}. Keep one")


DimensionEntry = str | float | DimensionSpec | None
"""What a study file may have under a dimension's name, for the JSON Schema."""
