"""What a study declares: a model, its toleranced dimensions and its characteristics."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError, located, suggest
from cqtol.analysis.inputs import Inputs
from cqtol.evaluation.evaluator import Evaluator
from cqtol.evaluation.loop_model import LoopModel
from cqtol.evaluation.scene import Model
from cqtol.evaluation.scripts.source import end_model_here
from cqtol.reading.characteristics import Characteristic
from cqtol.reading.dimensions import restated
from cqtol.reading.place import Place
from cqtol.reading.spec import validate
from cqtol.reading.study_reader import read_study
from cqtol.reading.study_spec import StudySpec
from cqtol.sandbox.diversion import refusing_escapes

if TYPE_CHECKING:
    import cadquery as cq


class Definition:
    """A study that has been read and checked. The public `Study` adds the analyses."""

    def __init__(
        self,
        model: Any = None,
        dimensions: Mapping[str, Any] | str | Path | None = None,
        characteristics: Mapping[str, Any] | None = None,
        *,
        units: str = "mm",
        general_tolerance: str | None = None,
        correlations: Sequence[Mapping[str, Any]] | None = None,
        callouts: Mapping[str, Any] | None = None,
        floats: Mapping[str, Any] | None = None,
        loop: Any = None,
        title: str | None = None,
        mates: Sequence[Mapping[str, Any] | str] | str | None = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if key != "self"}
        self._read({key: value for key, value in given.items() if value is not None}, Place(), None)

    def _read(self, declaration: Mapping[str, Any], place: Place, path: Path | None) -> None:
        end_model_here()
        self.declaration = declaration
        self.path = path
        self._place = place
        self.folder = path.parent if path else getattr(self, "folder", Path.cwd())
        self._spec = validate(StudySpec, declaration, place)
        self._contents = read_study(self._spec, place, self.folder)
        self._measured: Inputs | None = None

    def _changed(self, **sections: Any) -> Self:
        study = copy.copy(self)
        study._read({**self.declaration, **sections}, self._place, self.path)
        return study

    def tolerance(self, dimensions: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """This study with dimensions added or replaced: `.tolerance(housing="50 ±0.1")`.

        One that is given only new numbers stays on its faces, or keeps its `per_part`.
        """
        old, new = self.dimensions, {**(dimensions or {}), **more}
        kept = {name: restated(entry, old[name]) for name, entry in new.items() if name in old}
        return self._changed(dimensions={**old, **new, **kept})

    def measure(self, name: str, /, **keys: Any) -> Self:
        """This study with one more characteristic: `.measure("play", gap=[…], limits=[0, 1])`."""
        return self._changed(characteristics={**(self._spec.characteristics or {}), name: keys})

    @property
    def title(self) -> str:
        return self._spec.title or (self.path.parent.name if self.path else self.model.label)

    @property
    def units(self) -> str:
        return self._spec.units

    @property
    def dimensions(self) -> dict[str, Dimension]:
        return {dimension.name: dimension for dimension in self.inputs.dimensions}

    @property
    def characteristics(self) -> dict[str, Characteristic]:
        return self._contents.characteristics

    @property
    def inputs(self) -> Inputs:
        """The first call builds the model, if it must measure dimensions on its faces."""
        given = self._contents.inputs
        if any(each.between or each.size for each in given.dimensions):
            return replace(given, dimensions=tuple(self._surveyed.stated.values()))
        return given

    @property
    def _surveyed(self) -> Inputs:
        """The inputs as an analysis has them, with their draws."""
        self._measured = self._measured or self._prepared().inputs
        return self._measured

    @property
    def _unmeasured(self) -> Inputs:
        """The inputs with stand-ins for any face dimensions. It never builds the model."""
        return self._contents.inputs

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about the study as it is written."""
        return self._contents.notes

    @property
    def model(self) -> Model:
        return self._contents.model

    @property
    def loop(self) -> LoopModel | None:
        return self._contents.loop

    def __repr__(self) -> str:
        names = ", ".join(self.characteristics) or "no characteristics"
        count = len(self._contents.inputs.dimensions)
        return f"<Study of {self.model.label}: {count} dimensions; {names}>"

    def evaluator(self) -> Evaluator:
        """An unprepared evaluator of the model as its files are now."""
        contents = read_study(self._spec, self._place, self.folder)
        if not contents.characteristics:
            with located(str(self._place)):
                raise InputError("the study has no characteristics; add one to measure")
        measures = {name: each.measure() for name, each in contents.characteristics.items()}
        known = contents.model, measures, contents.inputs, contents.origins, contents.notes
        at = {
            n: dict(each.motion.at) for n, each in contents.characteristics.items() if each.motion
        }
        return Evaluator(*known, seeks_sharing=True, at=at)

    def _prepared(self) -> Evaluator:
        """An evaluator that measures nothing, but knows of the parts that are measured."""
        contents = read_study(self._spec, self._place, self.folder)
        measures = {name: each.measure() for name, each in contents.characteristics.items()}
        with refusing_escapes():
            evaluator = Evaluator(
                contents.model, {}, contents.model.survey(contents.inputs, measures)
            )
        evaluator.prepare()
        return evaluator

    def assembly(self, dimensions: Mapping[str, float] | None = None) -> "cq.Assembly":
        """The model rebuilt and put together at its nominal dimensions, but for those given."""
        evaluator = self._prepared()
        inputs = evaluator.inputs
        point = inputs.points(inputs.nominal[None])
        for name, value in (dimensions or {}).items():
            draws = [each.name for each in inputs.dimensions if each.draw_of == name]
            if name not in point and not draws:
                raise InputError(f"there is no dimension {name!r}. {suggest(name, point)}")
            point |= {each: point[each] * 0 + value for each in draws or [name]}
        return evaluator.assembly(point)
