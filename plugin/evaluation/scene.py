"""The two things that every kind of model provides: a `Model`, and the `Scene` that it builds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cqtol.analysis.angle_units import AngleUnits, Scales
from cqtol.analysis.arrays import Array
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError
from cqtol.analysis.table import Fault, Note
from cqtol.geometry.features import Feature
from cqtol.geometry.picked import Picked, UsedMate
from cqtol.geometry.query import Query

if TYPE_CHECKING:
    from cqtol.analysis.inputs import Inputs
    from cqtol.evaluation.measure import Measure, Reading
    from cqtol.evaluation.parameters.catalogue import Parameter
    from cqtol.evaluation.scripts.source import Source, SourceFile
    from cqtol.evaluation.witnesses import Witnesses
    from cqtol.geometry.placed import PlacedParts

Points = Mapping[str, Array]
"""n values of every dimension and zone variable, constants included, by name."""

Pose = Mapping[str, float | Array]
"""Where each drive stands: one value for all the assemblies, or one each."""

KERNEL_NOISE = 1e-7
"""OpenCascade's own tolerance. Anything measured after a rebuild may be this far off."""


ON_SOLIDS = "a characteristic is measured on the solids"
"""Why a model has no surrogate."""


class Scene:
    """n assemblies, built and placed. Each kind of model answers what it can and refuses the rest.

    An assembly that failed has an entry in `faults`, and NaN in whatever is read from it.
    Scenes that come from `at` share `faults` and `notes` with the scene that made them.
    """

    def __init__(self, points: Points, size: int) -> None:
        self.points = points
        self.size = size
        self.faults: dict[int, Fault] = {}
        self.notes: set[Note] = set()

    def read(self, measure: "Measure") -> "Reading":
        """Take a measure. A scene that has checks of its own to make overrides this."""
        return measure.read(self)

    def feature(self, query: Query) -> Feature:
        """A feature where the assembly puts it."""
        raise InputError(f"'{query}' needs a model that builds geometry")

    def value(self, name: str) -> Array:
        """A number that the model computed, for each assembly."""
        raise InputError(f"the value {name!r} needs a model that computes it")

    def at(self, pose: Pose) -> "Scene":
        """The same assemblies with some drives moved."""
        raise InputError("only a mechanism, a vector loop or a mate with a drive can be driven")

    def returned(self, index: int) -> Any:
        """What a `function` characteristic is passed for one assembly."""
        raise InputError("a function characteristic needs a model, whose result it is passed")

    def parts(self, index: int) -> "PlacedParts":
        """The solids of one assembly, in place."""
        raise InputError("this needs a model that builds geometry")

    def drives(self) -> Mapping[str, float | Array]:
        """Where the drives stand in this scene."""
        return {}

    def function(self, source: "Source") -> Callable[[Any], Any]:
        """The function that a characteristic names, which runs in its file's folder."""
        return source.function()

    def remarks(self, measures: Mapping[str, "Measure"]) -> set[Note]:
        """Warnings about the parts, asked for once the nominal assembly has been measured."""
        return set()


def picked_by(
    scene: Scene, queries: Mapping[str, Sequence[Query]]
) -> dict[str, tuple[Picked, ...]]:
    """What each characteristic's queries pick in the nominal scene."""
    if not any(queries.values()):
        return {}
    parts = scene.parts(0)
    return {name: parts.picked(own) for name, own in queries.items()}


class Effort(Enum):
    """What one point of a model takes."""

    FREE = "arithmetic on arrays"
    PARTS = "rebuilding the parts that change, for many points at once"
    WHOLE = "running the user's code, for one point at a time"

    @property
    def costly(self) -> bool:
        """Whether a point is worth a worker process and the cache."""
        return self is not Effort.FREE

    def rebuilds_samples(self, asked: bool = False) -> bool:
        """Whether sampling is expected to rebuild each sample, and not to use a surrogate."""
        return self is Effort.WHOLE or (asked and self.costly)


@dataclass(frozen=True)
class Findings:
    """What a survey of the nominal solids found.

    picked  by each callout, float and face dimension
    parts   those that each of their sources of variation is on
    mates   those of the study that were used, in order of precedence
    chains  for each characteristic, those that it follows, from its first feature to its second
    """

    picked: dict[str, tuple[Picked, ...]] = field(default_factory=dict)
    parts: dict[str, list[str]] = field(default_factory=dict)
    mates: list[UsedMate] = field(default_factory=list)
    chains: dict[str, tuple[UsedMate, ...]] = field(default_factory=dict)


class Model(ABC):
    """Turns points into a scene.

    The first build is of the nominal point alone, and a model may remember what it saw there.
    After that it must survive cloudpickle, so it drops any shapes that it holds when pickled.
    """

    label: str
    """How messages name it, such as `gearbox.py:build`."""

    path: Path | None = None
    file: "SourceFile | None" = None
    """The file that it comes from, if there is one."""

    effort: Effort = Effort.WHOLE
    """What a point takes. It may be revised by the first build."""

    findings: Findings = Findings()

    noise: float = 0.0
    """The absolute error of its values beyond rounding, known after the first build."""

    @property
    def value_names(self) -> tuple[str, ...]:
        """The values that it is known to give before it is built. Formulas may use them."""
        return ()

    def angles(self, dimensions: AngleUnits) -> Mapping[str, Scales]:
        """The scales of the values and drives that are angles, given those of the dimensions."""
        return {}

    @abstractmethod
    def check_dimension(self, name: str) -> None:
        """Raise `InputError` unless the model declares a parameter of this name."""

    def may_have(self, name: str) -> bool:
        """Whether `search` could find this name."""
        return False

    def search(self, name: str, given: Mapping[str, float]) -> "Parameter":
        """Run the model to find a parameter inside it, or a declared one's value.

        Args:
            given: the nominals of the declared dimensions, which the run may need.
        """
        self.check_dimension(name)
        raise InputError(f"{self.label} has no value of its own for {name!r}")

    def parameters(self, given: Mapping[str, float]) -> "list[Parameter]":
        """Every number that a dimension can stand for. It may run the model, as `search` does."""
        from cqtol.evaluation.parameters.catalogue import Parameter

        place = self.path.name if self.path else ""
        return [Parameter(name, value, place) for name, value in self.defaults().items()]

    @property
    def overhead(self) -> int:
        """How many runs it has had besides the nominal one. They count as evaluations."""
        return 0

    def texts(self) -> list[bytes]:
        """The files that it is made from, as far as they have been read."""
        return [text for _, text in sorted(self.file.local.sources.items())] if self.file else []

    def bind(self, dimensions: Sequence[Dimension]) -> None:  # noqa: B027
        """Told the study's dimensions, once they are checked and before any build."""

    def defaults(self) -> Mapping[str, float]:
        """The values that the model itself gives its numeric parameters."""
        return {}

    def constants(self) -> Mapping[str, float]:
        """The defaults that hold whatever the dimensions are, so that formulas may use them."""
        return self.defaults()

    def undeclare(self, only_zones: bool = False) -> bool:
        """Drop what the study says of its parts. Gives whether it had callouts or floats."""
        return False

    def survey(self, inputs: "Inputs", measures: Mapping[str, "Measure"]) -> "Inputs":
        """The inputs, with whatever only the nominal solids can tell."""
        return inputs

    @abstractmethod
    def build(self, points: Points, size: int) -> Scene:
        """Build `size` assemblies. An exception fails them all; see `Scene.faults`."""

    def witnesses(
        self, scene: Scene, measures: Mapping[str, "Measure"], widths: Mapping[str, int]
    ) -> "Witnesses | None":
        """What shows which parts a dimension shapes, for a model that makes them all at once."""
        return None

    def copies_of(self, dimension: str) -> dict[str, str]:
        """For each part known to take a dimension, the key of a point that sets it there alone."""
        return {}

    def reshaped(self, inputs: "Inputs") -> dict[str, set[str]]:
        """For each source of variation, the parts that it is known to act on."""
        return {}

    @property
    def first_builds(self) -> int:
        """About how many rebuilds it may take to survey and measure the nominal assembly."""
        return 1

    def surrogate(self, inputs: "Inputs", values: "Values") -> "Surrogate | None":
        """What samples without rebuilding, for a model that is rebuilt by parts."""
        return None


Values = Callable[[Model, Array], Array]
"""Measures every output on a model, at n × N points."""


@dataclass(frozen=True)
class Surrogate:
    """A fitted stand-in for a model. Without a `model`, `reason` says why sampling must rebuild.

    `error` is its largest error on the check samples, as a share of σ, and `rebuilds` counts the
    parts rebuilt to fit and to check it.
    """

    model: Model | None
    error: float = float("inf")
    rebuilds: int = 0
    reason: str = ""
