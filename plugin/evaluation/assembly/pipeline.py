"""What a study adds to the parts that its model makes, as numbers that pickle."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from cqtol.analysis.errors import ModelError
from cqtol.analysis.table import Note
from cqtol.evaluation.assembly.rig import Rig
from cqtol.evaluation.measure import Measure
from cqtol.evaluation.scene import Points, Scene
from cqtol.geometry.features import Feature
from cqtol.geometry.gdt.callouts import Callout, Float
from cqtol.geometry.gdt.torsors import Torsor
from cqtol.geometry.query import Query

BY_FORMULA = "measure between named features, and work the rest out in a formula of those"

V = TypeVar("V")


@dataclass(frozen=True)
class Declared:
    """What a study says of its model's features."""

    callouts: Sequence[Callout] = ()
    floats: Sequence[Float] = ()

    @property
    def named(self) -> list[Callout | Float]:
        return [*self.callouts, *self.floats]

    def __bool__(self) -> bool:
        return bool(self.named)


class Learnt(Generic[V]):
    """Answers about queries. Each is found on the nominal solids, and kept without them."""

    def __init__(self, find: Callable[[Query], V]) -> None:
        self._find: Callable[[Query], V] | None = find
        self._known: dict[Query, V] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_find": None}

    def __call__(self, query: Query) -> V:
        if query not in self._known:
            if self._find is None:
                raise ModelError(f"'{query}' was not measured at the nominal dimensions")
            self._known[query] = self._find(query)
        return self._known[query]


@dataclass
class Pipeline:
    """It is filled in by a survey of the nominal solids.

    torsors     how each feature deviates
    own_rig     the mates of a `Mechanism`
    study_rig   what the study moves, from where the model has it
    displacing  in words, what deviates features and leaves the solids as they are
    moving      in words, what the study's rig stands for
    doubts      gives notes on the measures, until the solids are dropped
    """

    torsors: Learnt[Torsor] | None = None
    own_rig: Rig | None = None
    study_rig: Rig | None = None
    displacing: Sequence[str] = ()
    moving: Sequence[str] = ()
    doubts: Callable[[Scene, Mapping[str, Measure]], set[Note]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "doubts": None}

    @property
    def rigs(self) -> list[Rig]:
        return [rig for rig in (self.own_rig, self.study_rig) if rig]

    def deviated(self, query: Query, feature: Feature, points: Points) -> Feature:
        """The second stage: a feature in its part's coordinates, as it is really made."""
        return self.torsors(query).displaced(feature, points) if self.torsors else feature


def quoted(declared: Iterable[Callout | Float]) -> list[str]:
    return [repr(each.name) for each in declared]
