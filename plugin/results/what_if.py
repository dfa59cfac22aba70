"""A result under other tolerances, distributions or limits, from its expansion alone."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cqtol.analysis.errors import InputError, located, suggest
from cqtol.analysis.expansion.statistics import estimate_all
from cqtol.analysis.expansion.view import View
from cqtol.analysis.table import Note
from cqtol.reading.callout_spec import change_zone
from cqtol.reading.characteristics import read_limits
from cqtol.reading.dimensions import Context, change_dimension
from cqtol.results.result import Result
from cqtol.results.summary import Subject, summarise


def what_if(result: Result, dimensions: Mapping[str, Any], limits: Mapping[str, Any]) -> Result:
    expansion, inputs = result.basis.expansion, result.basis.inputs
    if expansion is None:
        raise InputError(
            "this result's samples were too few, or its dimensions too closely correlated, to "
            "fit a model to; analyse the study by the second-order method and ask that result"
        )
    warnings: list[str] = []
    context = Context(result.units, Path.cwd(), None, {}, warnings)
    known, changed = inputs.stated | result.dimensions, {}
    for name, spec in dimensions.items():
        if name in result.dimensions:
            changed[name] = change_dimension(known[name], spec, context)
        elif name in known:
            draws = (each for each in inputs.dimensions if each.draw_of == name)
            changed = {e.name: change_dimension(e, spec, context) for e in draws} | changed
        elif name in inputs.sources:
            inputs = change_zone(inputs, name, spec, result.units)
        else:
            names = {**known, **inputs.sources}
            raise InputError(f"there is no dimension {name!r}. {suggest(name, names)}")
    if changed:
        inputs = inputs.with_dimensions(changed)
    inputs.require_moments(4 if expansion.linear else 8, "what-if")

    own = {name: each.limits for name, each in result.items()}
    for name, given in limits.items():
        unit = result[name].unit
        with located(f"limits of {name!r}"):
            own[name] = read_limits(given, result.units, unit)

    notes = {*result.basis.notes, *map(Note, warnings)}
    if result.method == "monte-carlo":
        notes.add(Note("this is from a quadratic fitted to the samples, not from new samples"))
    if any(each.ppm_failed for each in result.values()):
        notes.add(Note("it leaves out the samples that failed; run the study again", distrust=True))
    subjects = [
        Subject(
            name,
            each.description,
            each.unit,
            own[name],
            each.curve.drive if each.curve else None,
            each.features,
            each.bounds,
            each.chain,
        )
        for name, each in result.items()
    ]
    outputs = expansion.outputs
    missable = [own[o.characteristic].within(result[o.characteristic].bounds) for o in outputs]
    estimates = estimate_all(expansion, inputs, missable)
    nominals = _nominals(result, View(expansion, inputs))
    return replace(
        result,
        characteristics=summarise(subjects, inputs, outputs, nominals, estimates, notes),
        provenance={
            key: fact for key, fact in result.provenance.items() if key != "checked_samples"
        }
        | {"what_if": True},
        basis=replace(result.basis, inputs=inputs, notes=tuple(sorted(notes, key=str))),
    )


def _nominals(result: Result, view: View) -> list[float]:
    """The measured nominals, moved by as much as the expansion says that new ones move them."""
    measured = [
        station.nominal
        for each in result.values()
        for station in (each.curve.stations if each.curve else [each])
    ]
    probed = view.expansion.inputs
    points = [
        [known[name].nominal if name in known else 0.0 for name in probed.names]
        for known in (result.dimensions, {each.name: each for each in view.inputs.dimensions})
    ]
    values = view.expansion.quadratic(probed.standardise(np.array(points)))
    changes = [float(np.diff(output.of(values))[0]) for output in view.expansion.outputs]
    return [nominal + change for nominal, change in zip(measured, changes, strict=True)]
