"""Turns a study's declaration into a model, its inputs and its characteristics."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cqtol.analysis.angle_units import IN_DEGREES, AngleUnits
from cqtol.analysis.correlation import Correlation
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError, located, suggest
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.loops.loop import Loop
from cqtol.analysis.standards.iso2768 import general_class
from cqtol.evaluation.assembly.model import AssemblyModel
from cqtol.evaluation.assembly.pipeline import Declared
from cqtol.evaluation.formula_model import FormulaModel
from cqtol.evaluation.loop_model import LoopModel
from cqtol.evaluation.models import SourceFiles, make_model
from cqtol.evaluation.scene import Model
from cqtol.geometry.mechanism.freedoms import mate_values
from cqtol.geometry.mechanism.mates import Mate
from cqtol.reading.binding import bound_dimensions, used_in
from cqtol.reading.callout_spec import check_names, read_callouts, read_floats
from cqtol.reading.characteristics import Characteristic, CharacteristicSpec, MeasureFactory
from cqtol.reading.dimensions import Context, dimension_entries, read_dimensions
from cqtol.reading.face_dimensions import is_on_faces, unmeasured
from cqtol.reading.limits import MOST_CHARACTERISTICS
from cqtol.reading.loop_spec import read_loop
from cqtol.reading.mate_spec import check_amounts, read_mates
from cqtol.reading.place import Place
from cqtol.reading.spec import validate
from cqtol.reading.study_spec import StudySpec


@dataclass(frozen=True)
class Contents:
    """A study, read. Models and measures remember their nominal build, so each run reads anew.

    `notes` are warnings about the input, and `origins` say where each characteristic is written.
    """

    model: Model
    loop: LoopModel | None
    inputs: Inputs
    characteristics: dict[str, Characteristic]
    origins: dict[str, str]
    notes: tuple[str, ...]


def read_study(spec: StudySpec, place: Place, folder: Path) -> Contents:
    files = SourceFiles(folder)
    given_loop = spec.model if isinstance(spec.model, Loop) else spec.loop
    model: Model | None = None
    with located(str(place / "model")):
        if spec.model is not None and spec.model is not given_loop:
            model = make_model(spec.model, files)
        defaults = model.defaults() if model else {}
    if spec.general_tolerance:
        with located(str(place / "general_tolerance")):
            general_class(spec.general_tolerance)

    mates, contacts = read_mates(spec.mates or (), place / "mates", spec.units)
    starts = {m.drive: m.value for m in mates if m.drive and isinstance(m.value, float)}
    notes: list[str] = []
    context = Context(spec.units, folder, spec.general_tolerance, {**starts, **defaults}, notes)
    entries, rows = dimension_entries(spec.dimensions or {}, place / "dimensions", context)
    specs = _characteristic_specs(spec, place / "characteristics")
    formulas = [text for each in specs.values() for text in each.formulas] if model else []
    used = [*used_in(formulas, entries), *(name for mate in mates for name in mate.dimensions)]
    on_faces = {
        n: unmeasured(n, e, rows / n, context) for n, e in entries.items() if is_on_faces(e)
    }
    others = {name: entry for name, entry in entries.items() if name not in on_faces}
    if model:
        read, parameters = bound_dimensions(model, others, rows, context, used)
    else:
        read, parameters = read_dimensions(others, rows, context), list(others)
    dimensions = {n: on_faces[n].stand_in if n in on_faces else read[n] for n in entries}

    loop = None if given_loop is None else read_loop(given_loop, place / "loop", list(dimensions))
    model = model or loop or FormulaModel()
    with located(str(place / "model")):
        model.bind([dimensions[name] for name in parameters])
    inputs = _inputs(spec, dimensions, place / "correlations")
    declared = Declared(
        read_callouts(spec.callouts or {}, place / "callouts", spec.units),
        read_floats(spec.floats or {}, place / "floats"),
        [each.declared for each in on_faces.values()],
        {name: each.reader for name, each in on_faces.items()},
        {name: str(rows / name) for name in parameters if read[name].per_part},
        mates,
        contacts,
        used,
    )
    check_amounts(mates, [*dimensions, *model.constants()], [*defaults, *model.value_names])
    _declare(model, declared, dimensions)

    constants = {name: value for name, value in model.constants().items() if name not in dimensions}
    angles = _angles(dimensions, model, loop, mates, notes)
    values = *model.value_names, *mate_values(mates)
    factory = MeasureFactory(
        dimensions, constants, values, specs, files.function, spec.units, angles
    )
    origins = {name: str(place / "characteristics" / name) for name in specs}
    characteristics = {}
    for name in specs:
        with located(origins[name]), located(f"characteristic {name!r}"):
            characteristics[name] = factory.characteristic(name)
    return Contents(model, loop, inputs, characteristics, origins, tuple(notes))


def _angles(
    dimensions: Mapping[str, Dimension],
    model: Model,
    loop: LoopModel | None,
    mates: Sequence[Mate],
    notes: list[str],
) -> AngleUnits:
    scales = {name: IN_DEGREES for name, each in dimensions.items() if each.angular}
    nominals = {**model.defaults(), **{name: each.nominal for name, each in dimensions.items()}}
    known = AngleUnits(scales, nominals, notes)
    if loop and loop is not model:
        loop.angles(known)
    turns = {name: IN_DEGREES for name, angular in mate_values(mates).items() if angular}
    return AngleUnits({**scales, **model.angles(known), **turns}, nominals)


def _declare(model: Model, declared: Declared, names: Collection[str]) -> None:
    """What it adds to the inputs joins them later, since that comes from the nominal solids."""
    if declared:
        check_names([*declared.callouts, *declared.floats], names)
        if not isinstance(model, AssemblyModel):
            with declared.located():
                raise InputError("it needs a model that builds geometry")
        model.declare(declared)


def _characteristic_specs(spec: StudySpec, place: Place) -> dict[str, CharacteristicSpec]:
    given = spec.characteristics or {}
    if len(given) > MOST_CHARACTERISTICS:
        with located(str(place)):
            raise InputError(f"a study has at most {MOST_CHARACTERISTICS} characteristics")
    return {
        name: validate(CharacteristicSpec, _keyed(each), place / name, f"characteristic {name!r}")
        for name, each in given.items()
    }


def _keyed(given: Any) -> Any:
    """A bare function or formula stands for a characteristic without limits."""
    if isinstance(given, str):
        return {"formula": given}
    return {"function": given} if callable(given) else given


def _inputs(spec: StudySpec, dimensions: Mapping[str, Dimension], place: Place) -> Inputs:
    correlations = []
    for index, each in enumerate(spec.correlations or ()):
        with located(str(place / index)), located("correlations"):
            for name in each.dimensions:
                if name not in dimensions:
                    raise InputError(f"there is no dimension {name!r}. {suggest(name, dimensions)}")
                if each.dimensions.count(name) > 1:
                    raise InputError(f"{name!r} is listed twice")
        correlations.append(Correlation(tuple(each.dimensions), each.coefficient))
    inputs = Inputs(tuple(dimensions.values()), correlations=tuple(correlations))
    with located(str(place)):
        inputs.check_correlations()
    return inputs
