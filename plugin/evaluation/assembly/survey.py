"""Fills in a model's pipeline from its nominal solids, once for each run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.tolerance_zone import Size, ToleranceZone
from cqtol.evaluation.assembly.doubts import Doubts
from cqtol.evaluation.assembly.model import AssemblyModel
from cqtol.evaluation.assembly.pipeline import Learnt, quoted
from cqtol.evaluation.assembly.placing import Placing
from cqtol.evaluation.assembly.scene import AssemblyScene
from cqtol.evaluation.assembly.size_laws import combined
from cqtol.evaluation.assembly.size_survey import SizeSurvey
from cqtol.evaluation.assembly.zones import callout_zones, float_zone
from cqtol.evaluation.measure import Measure
from cqtol.geometry.gdt.basics import Basics, Parts
from cqtol.geometry.gdt.callouts import Callout, Float
from cqtol.geometry.gdt.fits import Fit
from cqtol.geometry.gdt.play import Play
from cqtol.geometry.gdt.subjects import GeometricFeature
from cqtol.geometry.gdt.toleranced_assembly import TolerancedAssembly


def survey(model: AssemblyModel, inputs: Inputs, measures: Mapping[str, Measure]) -> Inputs:
    """The inputs with their zones, whose variables and shapes come from the solids."""
    declared, pipeline = model.declared, model.pipeline
    points = inputs.points(inputs.nominal[None])
    nominal = model.build(points, 1)
    assert isinstance(nominal, AssemblyScene)
    with declared.named[0].located():
        placed = nominal.parts(0)
    for each in declared.named:
        with each.located():
            model.findings.picked[each.name] = placed.picked(each.queries)
    solids = TolerancedAssembly(placed, declared.callouts)
    fits = []
    for each in declared.floats:
        with each.located():
            fits.append(Fit.of(each, placed.canonical))
    doubts = Doubts(solids)
    sizes = _sizes(model, inputs, solids, fits, doubts.warnings)
    plays = [fit.play(combined((1, sizes[fit.opening]), (-1, sizes[fit.pin]))) for fit in fits]
    plays = [_checked(play, inputs, doubts.warnings) for play in plays]
    Placing(model, nominal, solids, doubts).connect(list(zip(fits, plays, strict=True)))
    pipeline.torsors, pipeline.doubts = Learnt(solids.torsor_of), doubts.notes
    pipeline.displacing = quoted(declared.callouts)
    zones = callout_zones(declared.callouts, solids.features, sizes, inputs.dimensions)
    zones += [float_zone(play, inputs.dimensions) for play in plays if play.variables]
    _check_variables(zones, inputs)
    return replace(inputs, zones=tuple(zones))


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

    sized: dict[GeometricFeature, Callout | Float] = {}
    subjects: dict[Callout, list[GeometricFeature]] = {}
    for feature in solids.features:
        for callout in (mark.callout for mark in feature.marks):
            subjects.setdefault(callout, []).append(feature.subject)
            sized |= {feature.subject: callout} if callout.material != "rfs" else {}
    sized |= {subject: fit.declared for fit in fits for subject in (fit.pin, fit.opening)}
    nominal = rebuild(inputs.nominal)
    basics = [Basics(callout, own, nominal) for callout, own in subjects.items() if inputs.size]
    found, sizes = SizeSurvey(inputs, rebuild, list(sized), basics), {}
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
