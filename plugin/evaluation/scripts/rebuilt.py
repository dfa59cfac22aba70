"""What function models and script models share: one rebuild at a time."""

import os
import sys
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from inspect import isfunction
from types import ModuleType
from typing import TYPE_CHECKING, Any

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError, ModelError
from cqtol.analysis.inputs import Inputs
from cqtol.evaluation.assembly.model import AssemblyModel
from cqtol.evaluation.assembly.parts import PartSet, Repeated
from cqtol.evaluation.measure import Measure
from cqtol.evaluation.parameters.reach import Reach
from cqtol.evaluation.parameters.taps import Override, Overriding
from cqtol.evaluation.scene import KERNEL_NOISE, Effort, Points, Scene
from cqtol.evaluation.scripts.part_by_part import PartByPart
from cqtol.evaluation.scripts.rebuild import Rebuild, type_words
from cqtol.evaluation.scripts.solve_checks import SolveChecks, new_reader
from cqtol.evaluation.scripts.source import Run
from cqtol.geometry.watch import Watch
from cqtol.sandbox.local_modules import is_local

if TYPE_CHECKING:
    from cqtol.evaluation.witnesses import Witnesses
    from cqtol.geometry.feature_reader import FeatureReader
    from cqtol.geometry.gdt.constraint_ties import Call, Ties
    from cqtol.geometry.gdt.toleranced_assembly import TolerancedAssembly
    from cqtol.geometry.placed import PlacedParts

# Plain Python may hide an iterative solver, which stops well short of the last digit.
_PYTHON_NOISE = 1e-7
_REBUILDS_KEPT = 3
_CAD_PACKAGES = ("cadquery", "OCP", "OCC", "build123d")


@dataclass(frozen=True)
class Built:
    """What one run of the user's code left.

    result     what the function returned, or the script's variables
    runs       the runs of files that it had to itself
    arguments  the function's defaults in this run
    """

    result: Any
    watch: Watch
    runs: tuple[Run, ...] = ()
    arguments: Mapping[str, float] = field(default_factory=dict)


class RebuiltModel(AssemblyModel):
    """A model whose every point runs the user's code from the start.

    `reach` finds the parameters inside its file, and `overrides` are those of the dimensions.
    `pieces` names the parts whose solids are made and placed one by one.
    """

    reach: Reach | None = None

    def __init__(self) -> None:
        super().__init__()
        self._ties: Ties | None = None
        self._recent: dict[Hashable, Rebuild] | None = {}
        self._varies: dict[str, bool] = {}
        self.overrides: dict[str, tuple[Override, ...]] = {}
        self.readers: defaultdict[int, FeatureReader] = defaultdict(new_reader)
        self._hidden: list[str] = []
        self._built_nominal, self._runs = False, 0
        self._nominal_ending: tuple[str, ...] = ()
        self.pieces: set[str] = set()
        self._record: dict[Any, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_recent": None if self._recent is None else {}}

    @abstractmethod
    def run(self, values: dict[str, float], watch: Watch) -> Built: ...

    @abstractmethod
    def uses_kernel(self, built: Built) -> bool:
        """Whether the code has CAD in it, even if it gives only numbers."""

    def geometry(self, built: Built) -> "PlacedParts | None":
        return gathered(built.result, built.watch)

    def without_geometry(self, built: Built) -> str:
        """What a model that has no geometry does, for a message."""
        return f"gives {type_words(built.result)}"

    def named(self, built: Built) -> Mapping[Any, Any]:
        """A script's variables, or the entries or fields of what a function returned."""
        fields = getattr(type(built.result), "_fields", ())
        named = dict(zip(fields, built.result, strict=True)) if fields else built.result
        own = named if isinstance(named, Mapping) else getattr(named, "__dict__", {})
        return {**built.arguments, **own} if built.arguments else own

    def returned(self, built: Built, placed: "PlacedParts | None") -> Any:
        """What a `function` characteristic is passed."""
        return built.result

    def warnings(self) -> list[str]:
        """About its dimensions, once it has been built."""
        return self._hidden

    def may_have(self, name: str) -> bool:
        return bool(self.reach and self.reach.may_have(name))

    @property
    def traces(self) -> int:
        """How many runs `search` has taken."""
        return int(bool(self.reach and self.reach.traced))

    def defaults(self) -> Mapping[str, float]:
        return self.reach.values if self.reach else {}

    def bind(self, dimensions: Sequence[Dimension]) -> None:
        self._varies = {each.name: each.law is not None for each in dimensions}
        self.overrides = self.reach.keep(self._varies) if self.reach else {}
        varying = {name: own for name, own in self.overrides.items() if self._varies[name]}
        self._hidden = self.reach.hidden(varying) if self.reach else []

    def afresh(self, values: Mapping[str, float], execute: Callable[[Run], Built]) -> Built:
        """Run the file from nothing, with the dimensions put in where they are set."""
        assert self.file
        taps = Overriding(self.overrides, values)
        built = execute(Run(self.file, taps))
        taps.check()
        return built

    def values(self, points: Points, part: str = "") -> dict[str, float]:
        """What the user's code is given for one point, to make one part or to lay them all out."""
        own, defaults = self.draws.get(part, {}), self.defaults()
        given = {name: float(each[0]) for name, each in points.items()}
        given = {**given, **self.undrawn, **{name: given[draw] for name, draw in own.items()}}
        return {
            name: _like(given[name], defaults.get(name), varies)
            for name, varies in self._varies.items()
        }

    def survey(self, inputs: Inputs, measures: Mapping[str, Measure]) -> Inputs:
        """If nothing that varies reaches its code, its one rebuild serves for every assembly."""
        inputs = super().survey(inputs, measures)
        varies = any(self._varies.values()) or (self._ties and self._ties.displaces)
        if self.declared and not varies and not any(m.needs_solids for m in measures.values()):
            self.effort = Effort.FREE
        return inputs

    def parts(self, points: Points, size: int) -> PartSet:
        if self.effort is Effort.FREE:
            return Repeated(partial(self.rebuilt, points), size, self._record)
        return PartByPart(self, points) if self.draws else self.rebuilt(points)

    def rebuilt(
        self, points: Points, part: str = "", drawn: Mapping[str, Rebuild] | None = None
    ) -> Rebuild:
        """A point that differs from a recent one only in its deviations is not rebuilt, unless
        those reach a constraint.

        Args:
            part: the one whose draws it takes, if it is made for that part's shape.
            drawn: the rebuilds that have the shapes which its constraints are to hold.
        """
        values, drawn = self.values(points, part), drawn or {}
        motions = self._ties.motions(points) if self._ties and not part else b""
        shapes = [(each, *self.values(points, each).values()) for each in drawn]
        key = *values.values(), motions, *shapes
        recent = self._recent if self.declared and self._recent is not None else {}
        if key not in recent:
            recent[key] = self._rebuild(values, points if motions or drawn else None, drawn)
            self._runs -= bool(part)  # it belongs to its layout's evaluation
        if len(recent) > _REBUILDS_KEPT:  # the first is the nominal one, which is always kept
            del recent[next(each for each in list(recent)[1:] if each != key)]
        return recent[key]

    def split(self, part: str) -> None:
        self.pieces.add(part)

    def is_tied(self, part: str) -> bool:
        return bool(self._ties and self._ties.holds(part))

    def forget(self) -> None:
        """A user's function has been given a rebuild, and may have changed it."""
        self._recent = None

    def tie(self, nominal: PartSet, solids: "TolerancedAssembly") -> "Ties | None":
        from cqtol.geometry.gdt.constraint_ties import Ties

        nominal = nominal.layout if isinstance(nominal, PartByPart) else nominal
        assert isinstance(nominal, Rebuild)
        self._ties = Ties(nominal.calls, solids) if nominal.calls else None
        return self._ties

    def _rebuild(
        self, values: dict[str, float], deviations: Points | None, drawn: Mapping[str, Rebuild]
    ) -> Rebuild:
        calls: list[Call] = []
        own = {part: each.calls for part, each in drawn.items()}

        def constrained(assembly: Any, arguments: tuple[Any, ...]) -> None:
            from cqtol.geometry.gdt.constraint_ties import Call

            calls.append(Call.of(assembly, arguments))
            if self._ties and deviations:
                held = self._ties.displaced(len(calls) - 1, calls[-1], deviations, own)
                assembly.constraints[-1].args = held

        checks = SolveChecks(self.readers, constrained if self.declared else None)
        watch = Watch(constrain=checks.after_constrain, solved=checks.after_solve)
        self._runs += 1
        built = self.run(values, watch)
        self._check_ending(built)
        rebuild = Rebuild(self, built, checks, calls)
        if not self._built_nominal:
            self._built_nominal = True
            uses_kernel = rebuild.placed or self.uses_kernel(built)
            self.noise = KERNEL_NOISE if uses_kernel else _PYTHON_NOISE
        return rebuild

    @property
    def overhead(self) -> int:
        return self.traces + self._runs - 1

    def witnesses(
        self, scene: Scene, measures: Mapping[str, Measure], widths: Mapping[str, int]
    ) -> "Witnesses | None":
        try:
            scene.parts(0)
        except InputError:  # it gives only numbers
            return None
        if self.effort is Effort.FREE:
            return None
        from cqtol.evaluation.witnesses import Witnesses

        return Witnesses.of(scene, measures, widths)

    def _check_ending(self, built: Built) -> None:
        """A script that gives up leaves its variables half made."""
        ending = self.ending(built)
        if not self._built_nominal:
            self._nominal_ending = ending
        elif ending and ending != self._nominal_ending:
            raise ModelError(f"{ending[0]}: the model gave up by calling exit()")
        elif ending != self._nominal_ending:
            raise ModelError(
                f"the model ran past {self._nominal_ending[0]}, where it calls exit() at the "
                "nominal dimensions"
            )

    def ending(self, built: Built) -> tuple[str, ...]:
        """The lines through which the code called `sys.exit`, the innermost first."""
        return built.watch.ended_at


def gathered(result: Any, watch: Watch) -> "PlacedParts | None":
    """The geometry of a run. The kernel is not loaded for a model that has only numbers."""
    from_file = isinstance(result, str | os.PathLike)
    if "OCP" not in sys.modules and not from_file:
        return None
    from cqtol.geometry.gathering import gather

    return gather(result, watch)


def mentions_kernel(namespace: Mapping[str, Any], depth: int = 3) -> bool:
    """Whether a module's names, or those of the local modules behind them, come from CAD."""
    for value in list(namespace.values()):
        is_module = isinstance(value, ModuleType)
        home = value.__name__ if is_module else str(getattr(value, "__module__", ""))
        if home.partition(".")[0] in _CAD_PACKAGES:
            return True
        # An object of the user's may answer any attribute, or raise what it likes.
        inner = vars(value) if is_module else value.__globals__ if isfunction(value) else None
        if depth and isinstance(inner, dict) and inner is not namespace:
            local = is_local(home, inner.get("__file__"))
            if local and mentions_kernel(inner, depth - 1):
                return True
    return False


def _like(value: float, default: float | None, varies: bool) -> float:
    """What the model wrote as an int stays one until it is varied, since it may be a count."""
    whole = isinstance(default, int) and value.is_integer()
    return int(value) if whole and (value == default or not varies) else value
