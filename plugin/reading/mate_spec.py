"""A study's `mates`."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from cqtol.analysis.errors import InputError, located, suggest
from cqtol.geometry.mechanism.mates import Mate, check_mate
from cqtol.geometry.mechanism.sites import Amount
from cqtol.geometry.query import Query
from cqtol.reading.dimension_spec import Typed
from cqtol.reading.numerals import shown
from cqtol.reading.place import Place
from cqtol.reading.spec import Spec, read_quantity, validate

CONTACTS = "contacts"
_MOST_MATES = 2000

OPTIONS = {
    "rigid": ("offset", "angle", "opposed"),
    "revolute": ("offset", "drive", "value", "opposed"),
    "slider": ("angle", "drive", "value", "opposed"),
    "cylindrical": ("drive", "value", "opposed"),
    "ball": (),
    "planar": ("offset", "opposed"),
    "coincident": ("opposed",),
    "concentric": ("opposed",),
    "parallel": ("opposed",),
    "distance": ("value", "drive"),
    "angle": ("value", "drive"),
    "on_face": (),
    "tangent": ("crowned", "inside"),
    "pin_in_slot": (),
}
"""What each kind of mate takes besides a name, as `Mechanism`'s method of that name does."""

_MEASURING = ("distance", "angle")

Features = Annotated[list[Typed], Field(min_length=2, max_length=3)]


class MateSpec(Spec):
    """One mate: its kind with two queries, and its options. The first part locates the second."""

    rigid: Features | None = None
    """Holds two features together, or two whole parts as the model has them."""
    revolute: Features | None = None
    """A hinge."""
    slider: Features | None = None
    """Slides along a common axis without turning."""
    cylindrical: Features | None = None
    """Turns about and slides along a common axis."""
    ball: Features | None = None
    """Holds two centres together."""
    planar: Features | None = None
    """Rests one flat face on another."""
    coincident: Features | None = None
    """Puts a centre, an axis or a plane on another."""
    concentric: Features | None = None
    """Gives two round features a common axis, or two spheres a common centre."""
    parallel: Features | None = None
    """Keeps two faces or axes parallel."""
    distance: Features | None = None
    """Keeps centres, axes or planes `value` apart."""
    angle: Features | Typed | None = None
    """Keeps `value` degrees between two features; or a rigid or sliding joint's turn."""
    on_face: Features | None = None
    """Rests a point or an edge on a face."""
    tangent: Features | None = None
    """Makes planes, cylinders or spheres touch."""
    pin_in_slot: Features | None = None
    """Keeps a pin in the middle of a slot: its centre line, or its two walls or ends."""

    offset: Typed | None = None
    """Along the first feature's direction: a length, or the name of a dimension."""
    drive: str | None = None
    """Names the freedom, so that `at` and `over` can move it."""
    value: Typed | None = None
    """The distance or the angle, or where the drive starts."""
    opposed: bool | None = None
    """Whether the two directions point opposite ways. Flat faces do by default."""
    crowned: bool | None = None
    """Whether a tangent cylinder touches only at its middle."""
    inside: bool | None = None
    """Whether tangent circles touch from the inside."""
    name: str | None = None
    """For messages, and for measuring a joint with `value: NAME`."""


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Contacts = Annotated[Literal["contacts"], BeforeValidator(_word)]
MatesSection = Contacts | list[MateSpec | Contacts]
"""What a study file may have under `mates`, for the JSON Schema."""


def read_mates(section: Any, place: Place, units: str) -> tuple[list[Mate], str | None]:
    """The mates that are written, and the place of `contacts` if that follows them."""
    entries = [section] if isinstance(section, str) else section
    with located(str(place)), located("mates"):
        if not isinstance(entries, list | tuple):
            raise InputError(
                "expected `contacts`, or lines with a dash, such as "
                f'`- planar: ["base@faces@>Z", "lid@faces@<Z"]`, not {shown(section)}'
            )
        if len(entries) > _MOST_MATES:
            raise InputError(f"a study has at most {_MOST_MATES:,} mates")
    mates: list[Mate] = []
    for index, entry in enumerate(entries):
        here = place if isinstance(section, str) else place / index
        if isinstance(entry, str):
            with located(str(here)), located("mates"):
                if _word(entry) != CONTACTS:
                    raise InputError(f"{shown(entry)} is no mate. {suggest(entry, [CONTACTS])}")
                if index < len(entries) - 1:
                    raise InputError("`contacts` takes what the other mates leave, so put it last")
            return mates, str(here)
        spec = validate(MateSpec, entry, here, f"mate {index + 1}")
        with located(str(here)), located(f"mate {index + 1}"):
            mate = _mate(spec, str(here), units)
            if any(other.label == mate.label for other in mates):
                raise InputError("the study has this mate already")
            check_mate(mate, mates, ())
        mates.append(mate)
    return mates, None


def _mate(spec: MateSpec, origin: str, units: str) -> Mate:
    given = {key: value for key, value in spec if value is not None}
    kinds = [kind for kind in OPTIONS if isinstance(given.get(kind), list)]
    if len(kinds) != 1:
        raise InputError(
            f"{' and '.join(kinds)} are two mates; start each with a dash"
            if kinds
            else f"give its kind and its two features, as one of {', '.join(OPTIONS)}"
        )
    kind, texts = kinds[0], given.pop(kinds[0])
    if kind in _MEASURING and len(texts) == 3 and "value" not in given:
        *texts, given["value"] = texts
    if len(texts) > 2 + (kind == "pin_in_slot") or not all(isinstance(t, str) for t in texts):
        raise InputError(f"{kind} takes two queries")
    for key in given.keys() - {"name", *OPTIONS[kind]}:
        raise InputError(f"{kind} takes no {key!r}. {suggest(key, ['name', *OPTIONS[kind]])}")
    if kind in _MEASURING and not given.keys() & {"value", "drive"}:
        raise InputError(f"{kind} needs a `value`, or a `drive`")
    if kind not in _MEASURING and "value" in given and "drive" not in given:
        raise InputError("`value` is where a drive starts; add `drive`")
    label = repr(spec.name) if spec.name else f"{kind}({', '.join(texts)})"
    turns = Mate(kind, (), label).turns
    for key in given.keys() & {"offset", "angle", "value"}:
        with located(key):
            given[key] = _amount(given[key], units, key == "angle" or (key == "value" and turns))
    if kind == "angle" and isinstance(value := given.get("value"), float) and not 0 < value < 180:
        raise InputError(f"an angle of {value:g} is not between 0 and 180; at those, use parallel")
    return Mate(kind, tuple(map(Query.parse, texts)), label, origin=origin, **given)


def _amount(given: float | str, units: str, angular: bool) -> Amount:
    """Text that starts as a name does is a dimension's."""
    if isinstance(given, str) and (given.strip()[:1].isalpha() or given.strip()[:1] == "_"):
        return given.strip()
    return float(read_quantity(given, units, angular=angular))


def check_amounts(mates: Collection[Mate], known: Collection[str], own: Collection[str]) -> None:
    """Check the names that mates use and give.

    Args:
        known: those of the dimensions, and of the model's constants.
        own: the model's own parameters and values, which a drive must not hide.
    """
    for mate in mates:
        with mate.located():
            for name in (mate.drive, mate.name):
                if name in own:
                    raise InputError(f"the model has a {name!r} of its own; choose another name")
            if mate.name in known and mate.name != mate.drive:
                raise InputError(f"{mate.name!r} is already the name of a dimension")
            for name in mate.dimensions:
                if name != mate.drive and name not in known:
                    raise InputError(f"there is no dimension {name!r}. {suggest(name, known)}")
