"""What each mate means for the kinds of feature that it is given."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from cqtol.analysis.errors import InputError, located
from cqtol.geometry.features import Feature, Kind
from cqtol.geometry.mechanism.joints import Turn
from cqtol.geometry.mechanism.sites import Amount
from cqtol.geometry.query import Query

JOINTS: dict[str, tuple[tuple[int, ...], Turn]] = {
    "rigid": ((), Turn.NONE),
    "revolute": ((), Turn.AXIS),
    "slider": ((2,), Turn.NONE),
    "cylindrical": ((2,), Turn.AXIS),
    "ball": ((), Turn.ANY),
    "planar": ((0, 1), Turn.AXIS),
}
"""The axes along which each kind of joint slides, and how it turns."""

CENTRES = frozenset({Kind.POINT, Kind.SPHERE})
AXES = frozenset({Kind.LINE, Kind.CYLINDER})
_ON_SURFACES = ("tangent", "on_face", "coincident", "planar")
_TURNING = ("revolute", "cylindrical", "angle")


@dataclass(frozen=True)
class Mate:
    """A mate as it was declared. `value` is its distance or angle, or where its drive starts.

    `origin` is where a study has it.
    """

    kind: str
    queries: tuple[Query, ...]
    label: str
    name: str | None = None
    value: Amount | None = None
    offset: Amount = 0.0
    angle: Amount | None = None
    drive: str | None = None
    opposed: bool | None = None
    inside: bool | None = None
    crowned: bool = False
    origin: str = ""

    def located(self) -> AbstractContextManager[None]:
        return located(f"{self.origin}: mate {self.label}" if self.origin else self.label)

    @property
    def parts(self) -> tuple[str, str]:
        return self.queries[0].part, self.queries[1].part

    @property
    def amount(self) -> Amount:
        return self.drive or self.value or 0.0

    @property
    def dimensions(self) -> list[str]:
        """Those that it uses. A drive is one too."""
        amounts = self.drive, self.value, self.offset, self.angle
        return [amount for amount in amounts if isinstance(amount, str)]

    @property
    def turns(self) -> bool:
        """Whether its drive is an angle."""
        return self.kind in _TURNING

    @property
    def motions(self) -> tuple[tuple[int, ...], Turn]:
        """What a joint leaves free, once its drive has taken a freedom."""
        slides, turn = JOINTS[self.kind]
        if self.drive:
            return (slides, Turn.NONE) if self.turns else ((), turn)
        return slides, turn


def check_mate(mate: Mate, earlier: Sequence[Mate], dimensions: Collection[str]) -> None:
    """Refuse what can be told to be wrong without geometry. `dimensions` include the drives."""
    if mate.queries[-1].part != mate.parts[1]:
        raise InputError("the two sides of a slot must be on one part")
    whole = [query.part for query in mate.queries if query.whole_part]
    if whole and (mate.kind != "rigid" or len(whole) == 1):
        raise InputError(
            f"{whole[0]!r} is a whole part; name a feature, as in '{whole[0]}?tag' or "
            f"'{whole[0]}@faces@>Z'"
        )
    if any(other.label == mate.label for other in earlier):
        raise InputError("the mechanism already has this mate")
    if mate.name in dimensions and mate.name != mate.drive:
        raise InputError(f"{mate.name!r} is already the name of a dimension or a drive")
    if mate.drive is not None:
        _check_drive(mate, earlier, dimensions)


def _check_drive(mate: Mate, earlier: Sequence[Mate], dimensions: Collection[str]) -> None:
    """Several mates may share a drive, and then move together."""
    drive = mate.drive
    if not isinstance(drive, str) or not drive:
        raise InputError(f'drive is {drive!r}; give it a name, as in drive="crank_angle"')
    if isinstance(mate.value, str):
        raise InputError(f"a drive is a dimension itself, so tolerance {drive!r} in the study")
    if drive in {*dimensions, *(each.name for each in earlier)} - {each.drive for each in earlier}:
        raise InputError(f"{drive!r} is already the name of a dimension or a mate")
    for other in earlier:
        starts = {other.value, mate.value} - {None}
        if other.drive == drive and (other.turns != mate.turns or len(starts) > 1):
            raise InputError(f"{other.label} has the drive {drive!r} too, but not alike")


def as_joint(mate: Mate, features: Mapping[Query, Feature]) -> Mate:
    """The mate as the joint that it amounts to, if it does. A joint needs no solving."""
    if mate.queries[0].whole_part:
        return mate
    kinds = [features[query].kind for query in mate.queries]
    for place, query in enumerate(mate.queries):
        _check_stand_in(mate, place, features[query], features[mate.queries[not place]])
    if mate.kind in JOINTS:
        _check_joint(mate, kinds)
        return mate
    return _joint_for(mate, set(kinds)) or mate


def _check_stand_in(mate: Mate, place: int, feature: Feature, other: Feature) -> None:
    """Of a cone or a torus only the axis is known, and of a free form only the centroid."""
    query, in_slot = mate.queries[place], mate.kind == "pin_in_slot" and place > 0
    if feature.is_centroid:
        raise InputError(
            f"'{query}' is {feature.what}, which has no axis or centre to mate by, and whose "
            "surface no mate follows; select a flat, cylindrical or spherical face, an edge of "
            "one, or a vertex"
        )
    seats_a_ball = mate.kind == "ball" and feature.stands_for == "cone"
    on_an_axis = mate.kind == "coincident" and other.kind in AXES and not other.stands_for
    if (
        feature.stands_for
        and not on_an_axis
        and (mate.kind in _ON_SURFACES or in_slot or seats_a_ball)
    ):
        raise InputError(
            f"'{query}' is {feature.what}, whose surface no mate follows; join its axis with "
            "concentric, or select one of its circular edges"
        )


def _joint_for(mate: Mate, kinds: set[Kind]) -> Mate | None:
    match mate.kind:
        case "coincident" | "tangent" | "on_face" if kinds == {Kind.PLANE}:
            return replace(mate, kind="planar", opposed=mate.kind != "coincident" or mate.opposed)
        case "distance" if kinds == {Kind.PLANE}:
            return replace(mate, kind="planar", offset=mate.amount, drive=None)
        case "coincident" if kinds == {Kind.CIRCLE, Kind.PLANE}:
            return replace(mate, kind="planar")
        case "coincident" if kinds == {Kind.CIRCLE}:
            return replace(mate, kind="revolute")
        case "coincident" if kinds <= AXES:
            return replace(mate, kind="cylindrical")
        case "concentric" if kinds <= AXES | {Kind.CIRCLE}:
            return replace(mate, kind="cylindrical")
        case "coincident" if kinds <= CENTRES | {Kind.CIRCLE}:
            return replace(mate, kind="ball")
        case "concentric" if kinds <= CENTRES:
            return replace(mate, kind="ball")
    return None


def _check_joint(mate: Mate, kinds: list[Kind]) -> None:
    if mate.kind == "ball" or (mate.kind == "rigid" and set(kinds) <= CENTRES):
        return
    for query, kind in zip(mate.queries, kinds, strict=True):
        if mate.kind == "planar" and kind not in (Kind.PLANE, Kind.CIRCLE):
            raise InputError(f"'{query}' is a {kind}; select a flat face or a circular edge")
        if kind in CENTRES:
            raise InputError(
                f"'{query}' is a {kind}, which has no direction; select a cylinder, an edge or a "
                "flat face"
            )
