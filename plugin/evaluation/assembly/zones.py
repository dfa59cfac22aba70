"""Gathers the variables of callouts and floats into zones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.regions import Ball
from cqtol.analysis.tolerance_zone import Member, Size, ToleranceZone
from cqtol.evaluation.assembly.size_laws import combined
from cqtol.geometry.gdt.callouts import Callout, Control
from cqtol.geometry.gdt.deviations import Deviation
from cqtol.geometry.gdt.play import Play
from cqtol.geometry.gdt.subjects import GeometricFeature
from cqtol.geometry.gdt.toleranced_part import ControlFrame, TolerancedFeature

Laws = Mapping[GeometricFeature, Size]


def callout_zones(
    callouts: Sequence[Callout],
    features: Sequence[TolerancedFeature],
    laws: Laws,
    dimensions: Sequence[Dimension],
) -> list[ToleranceZone]:
    """A zone for each callout, but that those which share a feature share a zone."""
    together = {each.name: {each.name} for each in callouts}
    for feature in features:
        names = set().union(*(together[mark.callout.name] for mark in feature.marks))
        together |= dict.fromkeys(names, names)
    groups = dict.fromkeys(
        tuple(each for each in callouts if each.name in names) for names in together.values()
    )
    return [
        _zone(_members(group, features, laws), [group[0].features[0].part], dimensions)
        for group in groups
    ]


def _members(
    callouts: Sequence[Callout], features: Sequence[TolerancedFeature], laws: Laws
) -> list[Member]:
    marked = [
        (feature, mark, deviation)
        for callout in callouts
        for feature in features
        for mark in feature.marks
        if mark.callout is callout
        for deviation in mark.deviations
    ]
    numbers = {mark: number for number, (_, mark, _) in enumerate(marked)}
    members = []
    for feature, mark, deviation in marked:
        member = _member(mark, deviation, feature.subject, laws)
        if feature.location and mark is feature.orientation:
            member = replace(member, refines=numbers[feature.location])
        members.append(member)
    return members


def _member(
    mark: ControlFrame, deviation: Deviation, subject: GeometricFeature, laws: Laws
) -> Member:
    callout, bonus = mark.callout, None
    if callout.material != "rfs":
        grows_with_size = subject.inside == (callout.material == "mmc")
        bonus = combined((1.0 if grows_with_size else -1.0, laws[subject]))
    datums = " | ".join(" and ".join(map(str, datum)) for datum in callout.datums)
    is_round = deviation.region == Ball(2) and callout.control is not Control.RUNOUT
    wording = [
        f"{callout.control} {'⌀' * is_round}{{}}",
        f"at {callout.material.upper()}" if bonus else "",
        f"to {datums}" if datums else "",
    ]
    return Member(
        callout.name,
        deviation.torsor.names,
        deviation.region,
        callout.spread,
        callout.tolerance,
        bonus,
        wording=" ".join(filter(None, wording)),
    )


def float_zone(play: Play, dimensions: Sequence[Dimension]) -> ToleranceZone:
    declared = play.declared
    member = Member(
        declared.name,
        play.variables,
        Ball(len(play.variables)),
        str(declared.spread),
        0.0,
        clearance=play.clearance,
        wording=f"float of {declared.pin} in {' and '.join(map(str, declared.opening))}",
    )
    return _zone([member], [play.pin.part, play.opening[0].part], dimensions)


def _zone(
    members: Sequence[Member], parts: Sequence[str], dimensions: Sequence[Dimension]
) -> ToleranceZone:
    names = {name for member in members if member.size for name in member.size.names}
    followed = tuple(each for each in dimensions if each.name in names)
    return ToleranceZone(members[0].source, tuple(members), followed, tuple(parts))
