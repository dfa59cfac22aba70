"""Fills in a model's pipeline from its nominal solids, once for each run."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.tolerance_zone import Size, ToleranceZone
from cqtol.evaluation.assembly.doubts import Doubts
from cqtol.evaluation.assembly.draws import Shaper, Shaping, draws_of, with_draws
from cqtol.evaluation.assembly.face_dimensions import measured_dimensions
from cqtol.evaluation.assembly.mating import Mating
from cqtol.evaluation.assembly.model import AssemblyModel
from cqtol.evaluation.assembly.pipeline import Learnt, quoted
from cqtol.evaluation.assembly.placing import Placing
from cqtol.evaluation.assembly.review import Review
from cqtol.evaluation.assembly.scene import AssemblyScene
from cqtol.evaluation.assembly.size_laws import combined
from cqtol.evaluation.assembly.size_survey import SizeSurvey
from cqtol.evaluation.assembly.study_rig import Rigger
from cqtol.evaluation.assembly.zones import callout_zones, float_zone
from cqtol.evaluation.measure import Measure
from cqtol.geometry.features import Feature
from cqtol.geometry.gdt.basics import Basics, Parts
from cqtol.geometry.gdt.callouts import Callout, Float
from cqtol.geometry.gdt.fits import Fit
from cqtol.geometry.gdt.play import Play
from cqtol.geometry.gdt.spans import Span
from cqtol.geometry.gdt.subjects import GeometricFeature
from cqtol.geometry.gdt.toleranced_assembly import TolerancedAssembly
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.placed import PlacedParts, solids_with
from cqtol.geometry.query import Query
from cqtol.geometry.selection import select


def survey(model: AssemblyModel, inputs: Inputs, measures: Mapping[str, Measure]) -> Inputs:
    """The inputs with their face dimensions, draws and zones, which all come from the solids."""
    declared, pipeline = model.declared, model.pipeline
    warnings: list[str] = []
    with declared.located():
        placed = _nominal(model, inputs).parts(0)
    for each in declared.named:
        with each.located():
            model.findings.picked[each.name] = placed.picked(each.queries)
    named = _named(model, placed, measures)
    spans, inputs, shapings = _dimensions(model, inputs, placed, named, warnings)
    pipeline.measured = {each.name: (each.nominal, each.angular) for each in spans}
    laid = _nominal(model, inputs)
    pipeline.owner = Learnt(laid.parts(0).owner)
    mating = Mating(_rigger(model, laid), declared, measures, named)
    solids = TolerancedAssembly(mating.placed, declared.callouts, spans)
    pipeline.growths = Learnt(solids.growth_of) if spans else None
    pipeline.torsors = Learnt(solids.torsor_of)
    pipeline.displacing = quoted([*declared.callouts, *declared.dimensions])

    fits = [_fit(each, mating.placed) for each in declared.floats]
    sizes = _sizes(model, inputs, solids, fits, warnings)
    plays = [fit.play(combined((1, sizes[fit.opening]), (-1, sizes[fit.pin]))) for fit in fits]
    plays = [_checked(play, inputs, warnings) for play in plays]
    sources = {each.name: each.features[:1] for each in declared.callouts}
    sources |= {each.name: each.queries for each in declared.floats}
    sources |= {each.name: each.declared.queries[:1] for each in spans}
    for name, queries in sources.items():
        model.findings.parts[name] = [placed.canonical(each.part).name for each in queries]
    doubts = Doubts(solids, mating.touching, warnings)
    placing = Placing(model, mating, solids, doubts)
    placing.connect(list(zip(fits, plays, strict=True)))
    zones = callout_zones(declared.callouts, solids.features, sizes, inputs.dimensions)
    zones += [float_zone(play, inputs.dimensions) for play in plays if play.variables]
    _check_variables(zones, inputs)
    inputs = replace(inputs, zones=tuple(zones))

    review = Review(model, inputs, mating, placing, solids, spans, shapings, fits, named)
    doubts.checks.append(review.notes)
    pipeline.doubts, model.declared = doubts.notes, replace(declared, readers={})
    return inputs


def _nominal(model: AssemblyModel, inputs: Inputs) -> AssemblyScene:
    scene = model.build(inputs.points(inputs.nominal[None]), 1)
    assert isinstance(scene, AssemblyScene)
    return scene


def _named(model: AssemblyModel, placed: PlacedParts, measures: Mapping[str, Measure]) -> list[str]:
    """The parts that the study names. One is split if a mate or a measure joins its solids."""
    declared, names = model.declared, []
    splits = declared.has_mates or declared.per_part
    for each in (*declared.mates, *measures.values(), *declared.named):
        solids: dict[str, set[int]] = defaultdict(set)
        for query in each.queries:
            with suppress(InputError):  # whatever reads it reports that
                names.append((part := placed.canonical(query.part)).name)
                joins = splits and isinstance(each, Mate | Measure) and not query.whole_part
                if joins and not placed.is_assembly(part.name):
                    own = solids_with(part.part, select(part.part, query))
                    solids[part.name].update(own if len(own) == 1 else ())
        for name in (name for name, own in solids.items() if len(own) > 1):
            model.split(name)
    return list(dict.fromkeys(names))


def _dimensions(
    model: AssemblyModel,
    inputs: Inputs,
    placed: PlacedParts,
    named: Sequence[str],
    warnings: list[str],
) -> tuple[list[Span], Inputs, dict[str, Shaping]]:
    """Measure the face dimensions, and tell the model which draws each part takes."""
    declared, given = model.declared, inputs.stated
    spans, draws = measured_dimensions(declared, placed, given, warnings)
    wanted = [given[name] for name in declared.per_part if given[name].law]
    points = inputs.points(inputs.nominal[None])
    shapings = Shaper(model, points, named).shapings(wanted) if wanted else {}
    by_part: dict[str, dict[str, str]] = defaultdict(dict)
    for name, shaping in list(shapings.items()):
        if not shaping.parts:
            warnings.append(f"{name!r} shapes no part, so `per_part` changes nothing")
            del shapings[name]
        for part, draw in draws_of(given[name], shaping.parts).items():
            by_part[part][name] = draw.name
            draws.setdefault(name, []).append(draw)
    shared = {*declared.shared, *(name for mate in model.own_mates for name in mate.dimensions)}
    inputs = with_draws(inputs, draws, shared)
    inputs.check_correlations()
    if by_part:
        model.draw(dict(by_part), inputs)
    return spans, inputs, shapings


def _rigger(model: AssemblyModel, laid: AssemblyScene) -> Rigger:
    """A mate may use a dimension of the study, or a constant of the model."""
    known = {**model.constants(), **{name: float(x[0]) for name, x in laid.points.items()}}
    values = {}
    for mate in model.declared.mates:
        if mate.drive and mate.drive not in laid.points and isinstance(mate.value, float):
            values[mate.drive] = mate.value
        values |= {name: known[name] for name in mate.dimensions if name in known}
    fixed = list(dict.fromkeys(part for mate in model.own_mates for part in mate.parts))
    return Rigger(laid, laid.parts(0), values, fixed)


def _fit(declared: Float, placed: PlacedParts) -> Fit:
    with declared.located():
        for name in {placed.canonical(query.part).name for query in declared.queries}:
            if name in placed.extras.split:
                raise InputError(
                    f"a float is not modelled on one of the solids of {name!r}; name the script's "
                    "variable for that solid"
                )
        return Fit.of(declared, placed.canonical)


def _sizes(
    model: AssemblyModel,
    inputs: Inputs,
    solids: TolerancedAssembly,
    fits: Sequence[Fit],
    warnings: list[str],
) -> dict[GeometricFeature, Size]:
    """How each size behind a bonus or a clearance follows the dimensions."""

    def rebuild(x: Array) -> Parts:
        return cache(model.parts(inputs.points(x[None]), 1).solid)

    def deviated(query: Query, feature: Feature, x: Array) -> Feature:
        if not model.pipeline.measured:
            return feature
        centred = defaultdict(lambda: np.zeros(1), inputs.points(x[None]))
        centred |= model.pipeline.with_departures(centred)
        return model.pipeline.deviated(query, feature, centred)

    sized: dict[GeometricFeature, Callout | Float] = {}
    subjects: dict[Callout, list[GeometricFeature]] = {}
    for feature in solids.features:
        for callout in (mark.callout for mark in feature.marks):
            subjects.setdefault(callout, []).append(feature.subject)
            sized |= {feature.subject: callout} if callout.material != "rfs" else {}
    sized |= {subject: fit.declared for fit in fits for subject in (fit.pin, fit.opening)}
    nominal = rebuild(inputs.nominal)
    basics = [Basics(callout, own, nominal) for callout, own in subjects.items() if inputs.size]
    found, sizes = SizeSurvey(inputs, rebuild, deviated, list(sized), basics), {}
    for (subject, declared), size in zip(sized.items(), found.size_laws(), strict=True):
        with declared.located():
            if size is None:
                raise InputError(
                    f"the size of '{subject.queries[0]}' is not linear in the dimensions, so "
                    "its limits are not known; make that size a dimension itself"
                )
            if isinstance(declared, Callout) and not size.names:
                warnings.append(_gives_no_bonus(declared))
        sizes[subject] = size
    warnings += found.toleranced_basics()
    return sizes


def _gives_no_bonus(callout: Callout) -> str:
    text = f"gives no bonus at {callout.material}: no toleranced dimension changes the size"
    if not callout.tolerance:
        raise InputError(f"its zone is 0, and it {text}")
    return f"callout {callout.name!r} {text}"


def _checked(play: Play, inputs: Inputs, warnings: list[str]) -> Play:
    least, most = play.clearance.limits({each.name: each for each in inputs.dimensions})
    name = play.declared.name
    if most <= 1e-9 and (play.declared.spread or play.declared.toward):
        warnings.append(f"the pin of {name!r} never has clearance, so it stays centred")
        return replace(play, variables=())
    if least < -1e-9 and play.declared.toward:
        warnings.append(
            f"the pin of {name!r} is sometimes tight, which puts a kink in how far it is "
            "pushed; the monte-carlo method follows that"
        )
    return play


def _check_variables(zones: Sequence[ToleranceZone], inputs: Inputs) -> None:
    taken = {dimension.name for dimension in inputs.dimensions}
    for member in (member for zone in zones for member in zone.members):
        if clash := taken.intersection(member.variables):
            raise InputError(
                f"{member.source!r} needs the name {min(clash)!r}, which is taken; rename it"
            )
        taken.update(member.variables)
