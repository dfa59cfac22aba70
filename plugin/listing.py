"""A model's parameters, parts, features and contacts, each as a study would name it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cqtol.analysis.errors import InputError
from cqtol.evaluation.parameters.catalogue import Parameter
from cqtol.geometry.picked import Picked
from cqtol.geometry.query import Query
from cqtol.printable import Printable

if TYPE_CHECKING:
    from cqtol.geometry.naming import Namer
    from cqtol.geometry.placed import Placed, PlacedParts

_FEATURES_IN_BRIEF = 40
_FEWEST_A_PART = 4
_NEAREST = 8


@dataclass(frozen=True)
class Filter:
    """Which features to list.

    selector  any selector of a query, which picks them
    near      a point in the part's coordinates; the nearest are listed, in order
    brief     whether only the largest are wanted, with like ones counted and not listed
    """

    part: str | None = None
    kind: str = "faces"
    selector: str | None = None
    near: tuple[float, ...] | None = None
    brief: bool = True


@dataclass(frozen=True)
class ListedPart:
    """`count` features pass the filter. `brief` holds a few, each counting those like it."""

    name: str
    size: tuple[float, ...]
    solids: int
    valid: bool
    tags: tuple[str, ...]
    same_as: str | None
    count: int
    features: tuple[Picked, ...]
    brief: tuple[Picked, ...]


@dataclass(frozen=True)
class Contact:
    """`clearance` is radial for a pin in a hole, whose pin comes first."""

    kind: str
    parts: tuple[str, str]
    features: tuple[str, str]
    clearance: float


@dataclass(frozen=True, repr=False)
class Listing(Printable):
    model: str
    filter: Filter
    parameters: Sequence[Parameter]
    parts: Sequence[ListedPart] = field(default_factory=list)
    contacts: Sequence[Contact] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        keys = ("name", "value", "place", "derived", "literal")
        parts = [
            {k: v for k, v in asdict(p).items() if k not in ("brief", "count")} for p in self.parts
        ]
        return {
            "model": self.model,
            "parameters": [{key: getattr(each, key) for key in keys} for each in self.parameters],
            "parts": parts,
            "contacts": list(map(asdict, self.contacts)),
        }


def listing(
    label: str,
    parameters: Sequence[Parameter],
    placed: "PlacedParts | None",
    wanted: Filter,
    whole: bool,
) -> Listing:
    """Args:
    whole: whether every feature that passes the filter needs its query, as in JSON.
    """
    if placed is None:
        return Listing(label, wanted, parameters)
    from cqtol.geometry.bodies import namers_of

    everything = placed.finished()
    parts = everything if wanted.part is None else _named(placed, everything, wanted.part)
    faces = namers_of([*everything, *parts])
    namers = faces if wanted.kind == "faces" else namers_of(parts, wanted.kind)
    unsound = placed.unsound()
    most = max(_FEATURES_IN_BRIEF // len({id(each.part) for each in parts}), _FEWEST_A_PART)
    first: dict[int, ListedPart] = {}
    listed = []
    for each in parts:
        if twin := first.get(id(each.part)):
            listed.append(_copy(twin, each.name))
        else:
            own = _part(each, namers[id(each.part)], wanted, most, whole)
            listed.append(
                first.setdefault(id(each.part), replace(own, valid=each.name not in unsound))
            )
    if wanted.selector and not any(each.count for each in listed):
        _picked_by(parts[0], namers[id(parts[0].part)], wanted, strict=True)
    names = {each.name for each in parts}
    contacts = [each for each in _contacts(everything, faces) if names.intersection(each.parts)]
    return Listing(label, wanted, parameters, listed, contacts)


def _named(placed: "PlacedParts", parts: Sequence["Placed"], name: str) -> list["Placed"]:
    """A part, or the parts of a sub-assembly."""
    if own := [each for each in parts if each.name == name]:
        return own
    found = placed.find(name)
    return [each for each in parts if each.name.startswith(f"{found.name}/")] or [found]


def _copy(twin: ListedPart, name: str) -> ListedPart:
    features = (
        replace(f, query=f.query and name + f.query[len(twin.name) :]) for f in twin.features
    )
    return replace(twin, name=name, same_as=twin.name, features=tuple(features), brief=())


def _part(part: "Placed", namer: "Namer", wanted: Filter, most: int, whole: bool) -> ListedPart:
    from cqtol.geometry.naming import describe
    from cqtol.geometry.shapes import shape_of

    indices = _picked_by(part, namer, wanted)
    described = {index: describe("", [namer.shapes[index]]) for index in indices}
    if wanted.near is None:
        indices.sort(key=lambda i: (-round(_extent(described[i]), 6), described[i].centre))

    def named(index: int, count: int = 1) -> Picked:
        query = namer.query(index)
        return replace(
            described[index],
            query=str(replace(query, part=part.name) if query else ""),
            count=count,
        )

    def likeness(index: int) -> object:
        each = described[index]
        return (
            index if len(indices) <= most else (each.kind, each.size, each.hollow, each.direction)
        )

    counts = Counter(map(likeness, indices))
    leaders = list({likeness(index): index for index in reversed(indices)}.values())
    leaders.sort(key=indices.index)
    if wanted.brief:
        brief = [
            named(index, counts[likeness(index)]) for index in _varied(leaders, described, most)
        ]
    features = tuple(map(named, indices)) if whole or not wanted.brief else ()
    shape = shape_of(part.part)
    box = shape.BoundingBox() if namer.shapes else None
    return ListedPart(
        name=part.name,
        size=tuple(round(each, 6) for each in (box.xlen, box.ylen, box.zlen)) if box else (),
        solids=len(shape.Solids()),
        valid=True,
        tags=tuple(map(str, getattr(getattr(part.part, "ctx", None), "tags", ()))),
        same_as=None,
        count=len(indices),
        features=features,
        brief=tuple(brief) if wanted.brief else features,
    )


def _extent(feature: Picked) -> float:
    return float(np.prod(sorted(feature.size)[-2:]) if len(feature.size) > 1 else sum(feature.size))


def _varied(leaders: list[int], described: dict[int, Picked], most: int) -> list[int]:
    """The largest, but with room kept for holes, which are small and often what is looked for."""
    holes = [index for index in leaders if described[index].hollow][: most // 3]
    others = [index for index in leaders if index not in holes][: most - len(holes)]
    return [index for index in leaders if index in holes or index in others]


def _picked_by(part: "Placed", namer: "Namer", wanted: Filter, strict: bool = False) -> list[int]:
    from cqtol.geometry.locators import closest_point
    from cqtol.geometry.selection import select

    indices = list(range(len(namer.shapes)))
    if wanted.selector:
        try:
            chosen = set(select(part.part, Query(part.name, None, wanted.kind, wanted.selector)))
        except InputError:
            if strict:
                raise
            chosen = set()
        indices = [index for index in indices if namer.shapes[index] in chosen]
    if wanted.near is not None:
        point = np.array(wanted.near)
        apart = {i: np.linalg.norm(closest_point(namer.shapes[i], point) - point) for i in indices}
        indices = sorted(indices, key=lambda index: round(apart[index], 9))[:_NEAREST]
    return indices


def _contacts(parts: Sequence["Placed"], namers: "dict[int, Namer]") -> list[Contact]:
    from cqtol.geometry.bodies import bodies_of
    from cqtol.geometry.neighbours import contacts

    found = []
    for kind, pair in contacts(list(bodies_of(parts, namers))):
        first, second = pair.first.query, pair.second.query
        if first and second:
            clearance = round(pair.clearance, 6) + 0.0
            found.append(
                Contact(kind, (first.part, second.part), (str(first), str(second)), clearance)
            )
    return found
