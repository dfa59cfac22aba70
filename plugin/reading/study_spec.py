"""The top level of a study."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from cqtol.analysis.errors import InputError
from cqtol.reading.spec import Count, Number, Spec

FORMAT = 1
_UNITS = {"inch": "in", "inches": "in", "millimetre": "mm", "millimeter": "mm"}


def _units(text: Any) -> Any:
    word = text.strip().lower() if isinstance(text, str) else None
    return text if word is None else _UNITS.get(word, _UNITS.get(word.removesuffix("s"), word))


class CorrelationSpec(Spec):
    dimensions: Annotated[list[str], Field(min_length=2)]
    """Dimensions that vary together, such as those of one mould."""

    coefficient: Annotated[Number, Field(ge=-1, le=1)]
    """The correlation coefficient of every two of them."""


class StudySpec(Spec):
    """The sections typed `Any` are checked by their own readers, one entry at a time."""

    format: Count = FORMAT
    """The version of this file format."""

    title: str | None = None
    """The heading of the report."""

    model: Any = None
    """`file.py` for a script; `file.py:name` for a function, class, method or Mechanism; or one
    of these, or a STEP file, for each part."""

    units: Annotated[Literal["mm", "in"], BeforeValidator(_units)] = "mm"
    """The model's unit of length. Angles are in degrees."""

    general_tolerance: str | None = None
    """The class, such as `ISO 2768-m`, of dimensions that are written without a tolerance."""

    dimensions: Any = None
    """The toleranced dimensions by name, or the path of a CSV or xlsx table of them."""

    correlations: list[CorrelationSpec] | None = None
    """Groups of dimensions that vary together."""

    mates: Any = None
    """What puts the parts together, in order of precedence; or `contacts`, for those that touch."""

    callouts: dict[str, Any] | None = None
    """Geometric tolerances on the parts' features, by name."""

    floats: dict[str, Any] | None = None
    """Pins that have play in their holes or slots, by name."""

    characteristics: dict[str, Any] | None = None
    """What matters in the assembly, by name."""

    loop: Any = None
    """A vector loop: the model if there is no other, or else what `cqtol verify` checks it by."""

    @field_validator("format")
    @classmethod
    def _known_format(cls, value: int) -> int:
        if value != FORMAT:
            raise InputError(f"this version of cqtol reads format {FORMAT}, not {value}")
        return value
