"""A nominal part with its callouts and face dimensions, and how they displace its entities."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cqtol.analysis.arrays import Array, across, square_to, unit
from cqtol.analysis.errors import InputError
from cqtol.analysis.tolerance_zone import Size
from cqtol.geometry.brep import Entity, feature_of, merged
from cqtol.geometry.features import Feature, Kind
from cqtol.geometry.gdt.callouts import Callout, departure
from cqtol.geometry.gdt.chain import Chain
from cqtol.geometry.gdt.datums import DatumFrame, frame_of
from cqtol.geometry.gdt.deviations import Deviation, check, location_of, only_tilts, tilt_of
from cqtol.geometry.gdt.picking import subjects_of
from cqtol.geometry.gdt.spans import Span
from cqtol.geometry.gdt.subjects import Axis, Flat, GeometricFeature, Hold, Width, overlap
from cqtol.geometry.gdt.torsors import Torsor
from cqtol.geometry.query import Query
from cqtol.geometry.selection import select
from cqtol.geometry.shapes import Part


@dataclass(eq=False)
class ControlFrame:
    """One callout on one feature. `label` starts the names of its variables."""

    callout: Callout
    label: str
    in_pattern: bool
    deviations: list[Deviation] = field(default_factory=list)


@dataclass(eq=False)
class TolerancedFeature:
    """A feature, with the callouts that locate it and tilt it. `torsor` is its centre's."""

    subject: GeometricFeature
    location: ControlFrame | None = None
    orientation: ControlFrame | None = None
    torsor: Torsor | None = None

    @property
    def marks(self) -> list[ControlFrame]:
        return [mark for mark in (self.location, self.orientation) if mark]


class TolerancedPart:
    """`features` are those of the callouts. What the spans do is added to their displacements."""

    def __init__(self, part: Part, callouts: Sequence[Callout], spans: Sequence[Span] = ()) -> None:
        self.part = part
        self.features: list[TolerancedFeature] = []
        self._frames: dict[str, tuple[DatumFrame | None, list[list[Feature]]]] = {}
        self._open: list[TolerancedFeature] = []
        for callout in callouts:
            with callout.located():
                subjects = subjects_of(part, callout)
                for number, subject in enumerate(subjects, start=1):
                    label = f"{callout.name}.{number}" if len(subjects) > 1 else callout.name
                    self._add(subject, ControlFrame(callout, label, len(subjects) > 1))
        self._diameters = _checked_diameters([each for each in spans if each.is_diameter])
        self._chain = Chain([each for each in spans if not each.is_diameter], self._locator)
        self._dimensioned = [TolerancedFeature(subject) for subject in self._chain.features]
        for feature in (*self.features, *self._dimensioned):
            self._settle(feature)

    def _marked(self, subject: GeometricFeature) -> TolerancedFeature | None:
        return next((each for each in self.features if overlap(each.subject, subject)), None)

    def _locator(self, subject: GeometricFeature) -> str | None:
        feature = self._marked(subject)
        return feature.location.label if feature and feature.location else None

    def _add(self, subject: GeometricFeature, mark: ControlFrame) -> None:
        feature = self._marked(subject)
        if feature is None:
            self.features.append(feature := TolerancedFeature(subject))
        elif not np.isclose(feature.subject.area, subject.area):
            raise InputError(
                f"it shares some of its faces with {feature.marks[0].callout.name!r}, but not "
                "all, which is not modelled; give both the same feature"
            )
        role = "orientation" if only_tilts(mark.callout, subject) else "location"
        if other := getattr(feature, role):
            raise InputError(
                f"{other.callout.name!r} controls this feature's {role} already. A composite "
                "tolerance is not modelled: keep one callout, and give it all the datums"
            )
        setattr(feature, role, mark)

    def _settle(self, feature: TolerancedFeature) -> Torsor:
        """A feature's displacement, once those of its datums are known."""
        if feature.torsor is None and not feature.marks:
            feature.torsor = self._by_dimensions(feature.subject)
        if feature.torsor is None:
            if feature in self._open:
                with feature.marks[0].callout.located():
                    raise InputError(
                        "its feature is a datum of itself or of one of its datums, or one of its "
                        "datums is dimensioned from it"
                    )
            self._open.append(feature)
            frames = [self._frame(mark.callout) for mark in feature.marks]
            for mark, (_, datums) in zip(feature.marks, frames, strict=True):
                with mark.callout.located():
                    check(mark.callout, feature.subject, datums)
            feature.torsor = _deviate(feature, [frame for frame, _ in frames])
            self._open.pop()
        return feature.torsor

    def _by_dimensions(self, subject: GeometricFeature) -> Torsor:
        def by_callouts(holder: GeometricFeature) -> Torsor:
            return self._displacement(self.features, holder.faces, surface=False)

        torsor, marked = self._chain.torsor(subject, by_callouts), self._marked(subject)
        return torsor.mapped(1.0, 0.0) if marked and marked.orientation else torsor

    def _frame(self, callout: Callout) -> tuple[DatumFrame | None, list[list[Feature]]]:
        if not callout.datums:
            return None, []
        if callout.name not in self._frames:
            with callout.located():
                groups = [
                    [g for query in each for g in self._datum(query)] for each in callout.datums
                ]
            datums = [
                [(f, self.torsor_of(own, surface=True)) for f, own in each] for each in groups
            ]
            features = [[feature for feature, _ in each] for each in datums]
            self._frames[callout.name] = frame_of(datums), features
        return self._frames[callout.name]

    def _datum(self, query: Query) -> list[tuple[Feature, list[Entity]]]:
        if query.whole_part:
            raise InputError(f"the datum '{query}' is a whole part; name a face or an edge of it")
        entities = select(self.part, query)
        if whole := merged(entities):
            return [(whole, entities)]
        features = [feature_of(entity) for entity in entities]
        if not all(feature.kind in (Kind.CYLINDER, Kind.CIRCLE) for feature in features):
            raise InputError(
                f"the datum '{query}' is ambiguous: it matches {len(entities)} different features. "
                "Narrow the selector, or list those of a common datum"
            )
        return [(feature, [entity]) for feature, entity in zip(features, entities, strict=True)]

    def torsor_of(self, entities: Sequence[Entity], surface: bool = False) -> Torsor:
        """The displacement of the one feature that some entities make, at its origin.

        As a `surface`, a face is only its plane and a circle only its axis, as for a datum.
        """
        layers = filter(None, (self.features, self._dimensioned))
        own = (self._displacement(layer, entities, surface) for layer in layers)
        return sum(own, self._outwards(entities))

    def growth_of(self, entities: Sequence[Entity]) -> Size:
        """How much `size` dimensions add to the radius of some entities."""
        on = [
            departure(span.name)
            for span in self._diameters
            for entity in entities
            if any(end.hold(entity) is Hold.ON for end in span.ends)
        ]
        return Size(0.0, tuple(on), (0.5 / len(entities),) * len(on))

    def _outwards(self, entities: Sequence[Entity]) -> Torsor:
        """A vertex or a straight edge on a cylinder moves as its diameter grows."""
        whole = merged(entities) if self._diameters else None
        if whole and whole.kind in (Kind.POINT, Kind.LINE) and not whole.stands_for:
            for span, end in ((each, end) for each in self._diameters for end in each.ends):
                if end.hold(entities[0]) is Hold.ON:
                    way = unit(across(whole.origin - end.centre, end.direction))
                    return Torsor.sliding((departure(span.name),), way / 2)
        return Torsor()

    def _displacement(
        self, features: Sequence[TolerancedFeature], entities: Sequence[Entity], surface: bool
    ) -> Torsor:
        whole, holders = merged(entities), [_holders(features, entity) for entity in entities]
        if whole is None:
            return Torsor()
        if surface and whole.kind in (Kind.PLANE, Kind.CIRCLE):
            kind = Flat if whole.kind is Kind.PLANE else Axis
            holders = [{f: h for f, h in e.items() if isinstance(f.subject, kind)} for e in holders]
        if all(each == holders[0] for each in holders):
            return self._torsor(whole, holders[0])
        # Faces that stray apart, such as the bores of a fork, are taken as a common datum is.
        pieces = zip(map(feature_of, entities), holders, strict=True)
        frame = frame_of([[(piece, self._torsor(piece, own)) for piece, own in pieces]])
        return frame.torsor_at(whole.origin[0])

    def _torsor(self, feature: Feature, holders: dict[TolerancedFeature, Hold]) -> Torsor:
        """Where several features meet, each decides the moves that it senses."""
        origin, direction = feature.origin[0], feature.direction[0]
        mixing = np.linalg.pinv(sum((f.subject.sensed for f in holders), np.zeros((3, 3))), 1e-6)

        def moves(point: Array) -> Torsor:
            own = (
                self._settle(f).at(point - f.subject.centre).mapped(mixing @ f.subject.sensed, 0.0)
                for f in holders
            )
            return sum(own, Torsor())

        here = moves(origin)
        if feature.kind is Kind.LINE:
            leans = moves(origin + direction).moves - here.moves
            return Torsor(here.names, here.moves, np.cross(direction, leans.T).T)
        # A hole's edge stands for its axis, so the hole's tilt comes before that of the face.
        for holder in sorted(holders, key=lambda each: not isinstance(each.subject, Axis)):
            turns = self._settle(holder).mapped(0.0, square_to(holder.subject.direction))
            if turns and holders[holder] is not Hold.CENTRE:
                return here + turns
        return here


def _holders(
    features: Sequence[TolerancedFeature], entity: Entity
) -> dict[TolerancedFeature, Hold]:
    """The features that an entity goes with. Of several axes, those that it is most on."""
    holds = {feature: feature.subject.hold(entity) for feature in features}
    best = max((hold for f, hold in holds.items() if isinstance(f.subject, Axis)), default=0)
    return {
        feature: hold
        for feature, hold in holds.items()
        if hold and (hold == best or not isinstance(feature.subject, Axis))
    }


def _checked_diameters(spans: Sequence[Span]) -> Sequence[Span]:
    for first, second in itertools.combinations(spans, 2):
        if any(overlap(one, other) for one in first.ends for other in second.ends):
            with second.declared.located():
                raise InputError(f"{first.declared.name!r} is the size of this feature already")
    return spans


def _deviate(feature: TolerancedFeature, frames: Sequence[DatumFrame | None]) -> Torsor:
    """Make the marks' variables. The feature also follows its datums, in what they hold."""
    subject, location, orientation = feature.subject, feature.location, feature.orientation
    followed = frames[0].torsor_at(subject.centre) if location and frames[0] else Torsor()
    if orientation:
        assert frames[-1]
        with orientation.callout.located():
            orientation.deviations = [tilt := tilt_of(orientation.label, subject, frames[-1])]
        held = np.linalg.pinv(tilt.torsor.turns.T) @ tilt.torsor.turns.T
        followed = followed.mapped(1.0, np.eye(3) - held) + frames[-1].torsor.mapped(0.0, held)
    if location:
        with location.callout.located():
            # The features of a pattern locate each other, whatever freedoms the datums leave.
            frame = None if location.in_pattern else frames[0]
            tilts = _tilts_too(feature, location.callout)
            location.deviations = location_of(location.label, subject, frame, tilts)
    return sum((each.torsor for mark in feature.marks for each in mark.deviations), followed)


def _tilts_too(feature: TolerancedFeature, callout: Callout) -> bool:
    """Whether a location callout tilts its feature. An orientation callout takes that over."""
    face = not isinstance(feature.subject, Axis | Width)
    tilts = face if callout.tilt is None else callout.tilt
    if feature.orientation is None:
        return tilts
    refining = feature.orientation.callout
    if callout.tilt:
        raise InputError(f"{refining.name!r} sets this feature's tilt; leave `tilt` out")
    if refining.tolerance > callout.tolerance and callout.material == "rfs":
        raise InputError(
            f"{refining.name!r} is wider than this zone, so it refines nothing; leave it out"
        )
    if tilts and len(feature.orientation.deviations[0].torsor.names) == 1:
        raise InputError(
            f"{refining.name!r} bounds this face's tilt one way only. Give that callout a second "
            "datum, or leave the other tilt out with `tilt: false` here"
        )
    return False
