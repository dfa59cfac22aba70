"""Finds on the nominal part the features that a callout or a float names."""

from collections.abc import Sequence

from cqtol.analysis.arrays import parallel
from cqtol.analysis.errors import InputError
from cqtol.geometry.brep import Entity, feature_of, merged
from cqtol.geometry.features import Kind
from cqtol.geometry.gdt.callouts import Callout, Control
from cqtol.geometry.gdt.subjects import TOUCHING, Axis, Flat, GeometricFeature, Width
from cqtol.geometry.holes import round_features
from cqtol.geometry.kernel import cq
from cqtol.geometry.query import Query
from cqtol.geometry.selection import select
from cqtol.geometry.shapes import Part, shape_of

_LOCATE_AXES = (Control.POSITION, Control.COAXIALITY)


def subjects_of(part: Part, callout: Callout) -> list[GeometricFeature]:
    """A flat face stands for its holes where the callout could not be on the face itself."""
    queries = callout.features
    if callout.diameter is None and all(_is_flat(select(part, query)) for query in queries):
        if len(queries) > 1 and (width := width_of(part, queries)):
            return [width]
        if callout.control not in _LOCATE_AXES:
            return [flat_of(part, queries)]
    if callout.control is Control.PROFILE:
        raise InputError(
            "profile is modelled on flat faces only; for a hole or a pin, use position"
        )
    found: dict[Query, GeometricFeature] = {}
    for query in queries:
        try:
            axes = axes_of(part, query, diameter=callout.diameter)
        except InputError as error:
            flat = callout.diameter is None and _is_flat(select(part, query))
            advice = ". To locate the flat face itself, use profile" if flat else ""
            raise InputError(f"{error}{advice}") from None
        _check_alike(query, axes)
        found |= {
            Query("", round=a.queries[0].round) if a.queries[0].round else query: a for a in axes
        }
    return list(found.values())


def axes_of(
    part: Part, query: Query, inside: bool | None = None, diameter: float | None = None
) -> list[Axis]:
    """The holes or pins that a query picks. An edge picks its own before others on its axis."""
    shape, entities = shape_of(part), select(part, query)
    try:
        singles = round_features(part, query, inside, diameter)
    except InputError:
        whole = merged(entities)
        if diameter or not whole or whole.kind is not Kind.CYLINDER or inside == (not whole.inside):
            raise
        return [Axis(shape, query, _faces(entities))]  # part of a turn, such as half a bore
    axes = [Axis(shape, single, _faces(select(part, single))) for single in singles]
    if query.whole_part or _is_flat(entities):
        return axes
    holds = [[axis.hold(entity) for axis in axes] for entity in entities]
    own = [a for i, a in enumerate(axes) if any(row[i] and row[i] == max(row) for row in holds)]
    return own or axes


def width_of(part: Part, queries: Sequence[Query]) -> Width | None:
    """The slot or the tab between two faces, if they are parallel and look opposite ways."""
    if len(queries) != 2 or not all(_is_flat(select(part, query)) for query in queries):
        return None
    first, second = (flat_of(part, [query]) for query in queries)
    opposite = (
        parallel(first.direction, second.direction) and first.direction @ second.direction < 0
    )
    return Width(first, second) if opposite else None


def flat_of(part: Part, queries: Sequence[Query]) -> Flat:
    faces = list(dict.fromkeys(_faces([each for query in queries for each in select(part, query)])))
    listed = " and ".join(f"'{query}'" for query in queries)
    if merged(faces) is None:
        raise InputError(f"the faces of {listed} are not in one plane; give each its own callout")
    shape, tagged = shape_of(part), Flat(shape_of(part), queries, faces)
    # A tag keeps a face as it was before later cuts, and the zone is over what is left of it.
    real = [
        face
        for face in shape.Faces()
        if face.geomType() == "PLANE"
        and feature_of(face).direction[0] @ tagged.direction > 0
        and tagged.lies_in_plane(feature_of(face).origin)
        and any(face.isSame(own) or face.intersect(own).Area() > TOUCHING for own in faces)
    ]
    if not real:
        raise InputError(
            f"the face of {listed} is not on the finished part: a tag stays where it was when "
            "the part is moved or cut afterwards"
        )
    return Flat(shape, queries, real)


def _check_alike(query: Query, axes: Sequence[Axis]) -> None:
    kinds = sorted({(round(2 * axis.radius, 6), bool(axis.inside)) for axis in axes})
    if len(kinds) > 1:
        listed = ", ".join(f"{'hole' if inside else 'pin'} ⌀{size:g}" for size, inside in kinds[:8])
        raise InputError(
            f"'{query}' picks features of several sizes ({listed}); say which, as in "
            f"`diameter: {kinds[0][0]:g}`, or narrow the query"
        )


def _is_flat(entities: Sequence[Entity]) -> bool:
    return all(isinstance(each, cq.Face) and each.geomType() == "PLANE" for each in entities)


def _faces(entities: Sequence[Entity]) -> list[cq.Face]:
    return [each for each in entities if isinstance(each, cq.Face)]
