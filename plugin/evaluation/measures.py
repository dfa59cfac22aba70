"""The built-in measures."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from cqtol.analysis.angle_units import Scales
from cqtol.analysis.arrays import Array, dot
from cqtol.analysis.combinations import Extreme
from cqtol.analysis.errors import InputError, ModelError, located
from cqtol.analysis.estimate import UNSIGNED, Limits
from cqtol.analysis.table import Cause, Fault, Note
from cqtol.evaluation.measure import Measure, Reading
from cqtol.evaluation.scene import Scene
from cqtol.evaluation.scripts.rebuild import as_number
from cqtol.evaluation.scripts.source import Source, running
from cqtol.geometry import measures
from cqtol.geometry.features import Feature, Kind
from cqtol.geometry.query import Query

if TYPE_CHECKING:
    from cqtol.geometry.kernel import cq
    from cqtol.geometry.tracking import Tracker

AXES = "xyz"
_NOTICEABLE_TILT = 1e-5
_BOUNDS = {"distance": UNSIGNED, "width": UNSIGNED, "angle": Limits(0.0, 180.0)}


def _each_assembly(scene: Scene, measure: Callable[[int], float]) -> Reading:
    """Measure the assemblies one by one. One that fails does not take the others with it."""
    values = np.full(scene.size, np.nan)
    for index in range(scene.size):
        if index not in scene.faults:
            try:
                values[index] = measure(index)
            except ModelError as error:
                scene.faults[index] = Fault(Cause.ERROR, str(error))
    return Reading.of(values)


def _note_centroid(scene: Scene, query: Query, feature: Feature) -> None:
    if feature.is_centroid and not query.whole_part and query.kind != "solids":
        text = (
            f"'{query}' is {feature.what}, so this is taken at its centroid and not on it; for a "
            "place on it, select a vertex"
        )
        scene.notes.add(Note(text))


@dataclass
class Between(Measure):
    """A gap, flush, width, distance or angle."""

    kind: str
    first: Query
    second: Query
    _compared: bool = field(default=False, init=False)
    is_intrinsic = True

    def __post_init__(self) -> None:
        self.unit = "angle" if self.kind == "angle" else "length"

    @property
    def queries(self) -> tuple[Query, ...]:
        return self.first, self.second

    @property
    def bounds(self) -> Limits:
        return _BOUNDS.get(self.kind, Limits())

    def describe(self) -> str:
        return f"{self.kind} from {self.first} to {self.second}"

    def read(self, scene: Scene) -> Reading:
        first, second = scene.feature(self.first), scene.feature(self.second)
        if self.kind == "gap" and first.kind is second.kind is Kind.PLANE:
            self._check_faces(scene, first, second)
        with located(self.describe()):
            reading = Reading(*getattr(measures, self.kind)(first, second))
            if not self._compared and not scene.faults:
                self._compared = True
                self._check_nominal(scene, first, second, float(reading.values[0]))
        return reading

    def _check_nominal(self, scene: Scene, first: Feature, second: Feature, value: float) -> None:
        """That what was worked out from whole surfaces is true of the faces themselves."""
        round_ = bool(first.radius[0] or second.radius[0])
        if self.kind == "distance":
            _note_centroid(scene, self.first, first)
            _note_centroid(scene, self.second, second)
        elif self.kind == "flush" and second.kind in (Kind.CYLINDER, Kind.SPHERE):
            self._check_crest(scene, first, value)
        elif self.kind == "gap" and value < -_NOTICEABLE_TILT:
            self._check_overlap(scene, first, second, round_)
        elif self.kind == "gap" and round_ and value > 0:
            parts = scene.parts(0)
            apart = parts.shape(self.first).distance(parts.shape(self.second))
            if apart > value + _NOTICEABLE_TILT:
                text = (
                    f"this is the gap between the surfaces extended, {value:.6g} at nominal; the "
                    f"faces themselves come no nearer than {apart:.6g}"
                )
                scene.notes.add(Note(text))

    def _check_crest(self, scene: Scene, plane: Feature, step: float) -> None:
        from cqtol.geometry.solids import height_of

        reach = height_of(scene.parts(0).shape(self.second), plane.origin[0], plane.direction[0])
        if reach < step - _NOTICEABLE_TILT:
            raise InputError(
                f"'{self.second}' is only part of a round surface, and stops short of its crest; "
                "select its highest edge or vertex"
            )

    def _check_overlap(self, scene: Scene, first: Feature, second: Feature, round_: bool) -> None:
        """A solid cannot interfere with itself, and a hole takes only a pin that lies in it."""
        from cqtol.geometry.solids import on_one_solid

        parts = scene.parts(0)
        names = {parts.find(query.part).name for query in self.queries}
        own = len(names) == 1 and on_one_solid(
            parts.find(self.first.part).shape, [parts.shape(query) for query in self.queries]
        )
        if round_ and (
            own or ((first.inside or second.inside) and not measures.encloses(first, second))
        ):
            raise InputError(
                "material lies between these faces, so that is a wall and not a gap. Work a wall "
                "out in a formula, from the `distance` of the two and their `radius`"
            )
        if (
            own
            and first.kind is second.kind is Kind.PLANE
            and dot(first.direction, second.direction)[0] < 0
        ):
            text = (
                "its faces are back to back on one part, so this is less the wall between them, "
                "and no interference; `width` gives the wall"
            )
            scene.notes.add(Note(text))

    def _check_faces(self, scene: Scene, first: Feature, second: Feature) -> None:
        if np.any(dot(first.direction, second.direction) > 0):
            text = (
                "its two faces look the same way, so this is the step along the first one's "
                "outward normal (flush), and its sign does not mean interference"
            )
            scene.notes.add(Note(text))
        elif np.any(measures.tilt_across(first, second) > _NOTICEABLE_TILT):
            text = (
                f"its faces are not always parallel. The gap is taken at the centre of "
                f"'{self.second}' and is smaller at an edge; for that, take the min of the gaps "
                "to its vertices"
            )
            scene.notes.add(Note(text))


@dataclass
class _OnSolids(Measure):
    query: Query
    _tracker: "Tracker | None" = field(default=None, init=False)

    def _shape(self, scene: Scene, index: int, query: Query) -> "cq.Shape":
        parts = scene.parts(index)
        from cqtol.geometry.tracking import Tracker

        self._tracker = self._tracker or Tracker()
        return parts.shape(query, self._tracker)

    @property
    def queries(self) -> tuple[Query, ...]:
        return (self.query,)

    @property
    def needs_solids(self) -> bool:
        return True


@dataclass
class Clearance(_OnSolids):
    """The gap to a whole part: the kernel's shortest distance."""

    other: Query
    _centre: tuple[float, float, float] | None = field(default=None, init=False)

    @property
    def queries(self) -> tuple[Query, ...]:
        return self.query, self.other

    def describe(self) -> str:
        return f"gap from {self.query} to {self.other}"

    def read(self, scene: Scene) -> Reading:
        def measure(index: int) -> float:
            shapes = [self._shape(scene, index, query) for query in self.queries]
            from cqtol.geometry.solids import clearance

            try:
                return clearance(*shapes)
            except ModelError as error:
                raise ModelError(f"{self.describe()}: {error}") from None

        return _each_assembly(scene, measure)

    def read_side(self, alone: Scene, rebuilt: Scene, own: Collection[Query]) -> Array:
        from cqtol.geometry.solids import reach_towards

        queries = sorted(self.queries, key=lambda query: query not in own)
        near, far = (self._shape(rebuilt, 0, query) for query in queries)
        self._centre = self._centre or near.BoundingBox().center.toTuple()
        return np.array([-reach_towards(near, far, self._centre)])


@dataclass
class Volume(_OnSolids):
    unit = "volume"
    is_intrinsic = True
    bounds = UNSIGNED

    def describe(self) -> str:
        return f"volume of {self.query}"

    def read(self, scene: Scene) -> Reading:
        def measure(index: int) -> float:
            shape = self._shape(scene, index, self.query)
            from cqtol.geometry.solids import volume

            return volume(shape)

        return _each_assembly(scene, measure)


@dataclass
class CentreOfMass(_OnSolids):
    axis: int

    def describe(self) -> str:
        return f"{AXES[self.axis]} of the centre of mass of {self.query}"

    def read(self, scene: Scene) -> Reading:
        def measure(index: int) -> float:
            shape = self._shape(scene, index, self.query)
            from cqtol.geometry.solids import centre_of_mass

            return float(centre_of_mass(shape)[self.axis])

        return _each_assembly(scene, measure)


@dataclass
class Coordinate(Measure):
    query: Query
    axis: int

    @property
    def queries(self) -> tuple[Query, ...]:
        return (self.query,)

    def describe(self) -> str:
        return f"{AXES[self.axis]} of {self.query}"

    def read(self, scene: Scene) -> Reading:
        feature = scene.feature(self.query)
        _note_centroid(scene, self.query, feature)
        return Reading.of(feature.origin[:, self.axis])


@dataclass
class Radius(Measure):
    query: Query
    diameter: bool = False
    is_intrinsic = True
    bounds = UNSIGNED

    @property
    def queries(self) -> tuple[Query, ...]:
        return (self.query,)

    def describe(self) -> str:
        return f"{'diameter' if self.diameter else 'radius'} of {self.query}"

    def read(self, scene: Scene) -> Reading:
        feature = scene.feature(self.query)
        if feature.kind not in (Kind.CIRCLE, Kind.CYLINDER, Kind.SPHERE):
            raise InputError(f"'{self.query}' is {feature.what}, which has no radius")
        return Reading.of(feature.radius * (2 if self.diameter else 1))


@dataclass
class Value(Measure):
    """A script's variable, a key of a returned dict, a joint's value or a loop's output."""

    name: str
    point: bool = False
    scales: Scales = frozenset()
    unit = ""

    @property
    def angle_scales(self) -> Scales:
        return self.scales

    def describe(self) -> str:
        return f"the model's {self.name}"

    def read(self, scene: Scene) -> Reading:
        values = scene.value(self.name)
        if values.ndim == 2 and not self.point:
            raise InputError(f"{self.name!r} is a point; write {self.name}.x or {self.name}.y")
        return Reading(values) if values.ndim == 2 else Reading.of(values)


@dataclass
class Function(Measure):
    target: Callable[..., Any] | Source
    unit = ""

    @property
    def needs_solids(self) -> bool:
        return True

    def describe(self) -> str:
        name = (
            self.target
            if isinstance(self.target, Source)
            else getattr(self.target, "__qualname__", self.target)
        )
        return f"function {name}"

    def read(self, scene: Scene) -> Reading:
        function = scene.function(self.target) if isinstance(self.target, Source) else self._live

        def measure(index: int) -> float:
            value = function(scene.returned(index))
            return float(as_number(value, f"the result of {self.describe()}")[0])

        return _each_assembly(scene, measure)

    def _live(self, argument: Any) -> Any:
        assert callable(self.target)
        with running(self.target):
            return self.target(argument)


@dataclass
class Extremum(Measure):
    """The smallest or largest of several measures, such as the tightest of four clearances."""

    candidates: tuple[Measure, ...]
    largest: bool

    def __post_init__(self) -> None:
        self.unit = self.candidates[0].unit

    @property
    def queries(self) -> tuple[Query, ...]:
        return tuple(query for each in self.candidates for query in each.queries)

    @property
    def needs_solids(self) -> bool:
        return any(each.needs_solids for each in self.candidates)

    @property
    def operands(self) -> tuple[Measure, ...]:
        return self.candidates

    @property
    def bounds(self) -> Limits:
        own = {each.bounds for each in self.candidates}
        return own.pop() if len(own) == 1 else Limits()

    @property
    def angle_scales(self) -> Scales:
        return frozenset().union(*(each.angle_scales for each in self.candidates))

    def describe(self) -> str:
        listed = "; ".join(each.describe() for each in self.candidates)
        return f"{'largest' if self.largest else 'smallest'} of ({listed})"

    def read(self, scene: Scene) -> Reading:
        readings = [each.read(scene) for each in self.candidates]
        if any(reading.stations for reading in readings):
            raise InputError("min and max take single values; add `take: min` or `take: max`")
        columns = [
            np.broadcast_to(each.components, (scene.size, each.combination.width))
            for each in readings
        ]
        combinations = tuple(reading.combination for reading in readings)
        return Reading(np.column_stack(columns), Extreme(combinations, self.largest))
