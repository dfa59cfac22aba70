"""Turns one callout on one feature into variables: the region they keep to, and what they move."""

from dataclasses import dataclass

import numpy as np

from cqtol.analysis.arrays import PARALLEL, Array, norm, parallel
from cqtol.analysis.errors import InputError
from cqtol.analysis.regions import Ball, Region, Slab
from cqtol.geometry.features import Feature, Kind
from cqtol.geometry.gdt.callouts import ORIENTATIONS, Callout, Control
from cqtol.geometry.gdt.datums import DatumFrame
from cqtol.geometry.gdt.subjects import Axis, Flat, GeometricFeature, Width
from cqtol.geometry.gdt.torsors import Torsor, sides_of

_AXES = (Kind.CYLINDER, Kind.CIRCLE, Kind.LINE)


@dataclass(frozen=True)
class Deviation:
    """Variables that share a region, and how they displace the feature at its centre."""

    region: Region
    torsor: Torsor


def only_tilts(callout: Callout, subject: GeometricFeature) -> bool:
    wobbles = callout.control is Control.RUNOUT and not isinstance(subject, Axis)
    return wobbles or callout.control in ORIENTATIONS


def check(callout: Callout, subject: GeometricFeature, datums: list[list[Feature]]) -> None:
    """Refuse a callout that is not modelled, or that the nominal part is not drawn to."""
    control = callout.control
    if callout.material != "rfs" and (subject.inside is None or control is Control.RUNOUT):
        what = "runout" if control is Control.RUNOUT else "a flat face has no size, and so"
        raise InputError(f"{what} takes no {callout.material}; leave `material` out")
    if isinstance(subject, Width) and control not in (Control.POSITION, *ORIENTATIONS):
        raise InputError(f"{control} is not modelled on the two sides of a slot; use position")
    if callout.tilt is not None and only_tilts(callout, subject):
        raise InputError(f"{control} is a tilt in any case; leave `tilt` out")
    if control in ORIENTATIONS:
        _check_angle(control, subject, datums[0][0])
    elif control in (Control.COAXIALITY, Control.RUNOUT):
        _check_axis(control, subject, datums)


def _check_angle(control: Control, subject: GeometricFeature, datum: Feature) -> None:
    direction = datum.direction[0]
    if not direction.any():
        raise InputError(f"the first datum is a {datum.kind}, which has no direction")
    sine, cosine = norm(np.cross(direction, subject.direction)), abs(direction @ subject.direction)
    if isinstance(subject, Flat) != (datum.kind is Kind.PLANE):
        sine, cosine = cosine, sine
    miss = {Control.PARALLELISM: sine, Control.PERPENDICULARITY: cosine}.get(control, 0.0)
    if miss > PARALLEL:
        raise InputError(
            f"in the model the feature is at {np.degrees(np.arctan2(sine, cosine)):.6g}° to the "
            f"first datum, which is not {control}; check both queries, or use angularity"
        )


def _check_axis(control: Control, subject: GeometricFeature, datums: list[list[Feature]]) -> None:
    axis = next((datum for datum in datums if all(each.kind in _AXES for each in datum)), None)
    if axis is None:
        raise InputError(f"{control} needs a datum axis: a cylinder or a circular edge")
    if isinstance(subject, Axis) and not all(map(subject.is_coaxial, axis)):
        raise InputError("in the model the feature is not on the datum axis; use position")
    if not all(parallel(subject.direction, each.direction[0]) for each in axis):
        raise InputError("in the model the face is not square to the datum axis; use profile")


def tilt_of(label: str, subject: GeometricFeature, frame: DatumFrame) -> Deviation:
    """An orientation zone follows its feature, which therefore only pivots about its centre."""
    letters, sides = sides_of(subject.direction)
    sides = frame.held_tilts(subject.direction, sides)
    if not len(sides):
        raise InputError("its datums do not orient the feature; add one that has a direction")
    names = _names(f"{label}.tilt", letters, sides, "_")
    if isinstance(subject, Axis):
        axes = np.cross(subject.direction, sides) / subject.half
        return Deviation(Ball(len(sides)), Torsor.turning(names, axes))
    return _leaning(names, subject, sides, None)


def location_of(
    label: str, subject: GeometricFeature, frame: DatumFrame | None, tilts: bool
) -> list[Deviation]:
    """Without a `frame` the feature is located every way."""
    letters, sides = sides_of(subject.direction)
    ways = sides if isinstance(subject, Axis) else subject.direction[None]
    ways = frame.held_moves(ways) if frame else ways
    if not len(ways):
        raise InputError(
            "its datums do not locate the feature, so they bound only its tilt; add a datum, "
            "leave them all out, or use perpendicularity"
        )
    if not isinstance(subject, Axis):
        height = Torsor.sliding((f"{label}.shift",), ways)
        if not tilts:
            return [Deviation(Ball(1), height)]
        return [_leaning(_names(f"{label}.tilt", letters, sides, "_"), subject, sides, height)]
    if not tilts:
        names = _names(label, letters, ways, ".") if len(ways) > 1 else (f"{label}.shift",)
        return [Deviation(Ball(len(ways)), Torsor.sliding(names, ways))]
    ends = []
    for end, sign in (("start", -1), ("end", 1)):
        turns = sign * np.cross(subject.direction, ways).T / (2 * subject.half)
        names = _names(f"{label}.{end}", letters, ways, "_")
        ends.append(Deviation(Ball(len(ways)), Torsor(names, ways.T / 2, turns)))
    return ends


def _leaning(
    names: tuple[str, ...], face: GeometricFeature, sides: Array, height: Torsor | None
) -> Deviation:
    """Each variable is how much the face rises over its whole extent along one of `sides`."""
    assert isinstance(face, Flat)
    outline = face.outline(sides)
    extents = np.ptp(outline, axis=0)
    region = Slab(tuple(map(tuple, (outline / extents).tolist())), located=height is not None)
    tilts = Torsor.turning(names, np.cross(sides, face.direction) / extents[:, None])
    return Deviation(region, height + tilts if height else tilts)


def _names(stem: str, letters: tuple[str, ...], ways: Array, joint: str) -> tuple[str, ...]:
    return (stem,) if len(ways) == 1 else tuple(stem + joint + letter for letter in letters)
