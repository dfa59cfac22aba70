"""Puts the freedoms that mates leave, and the values of named joints, into words and numbers."""

from collections.abc import Sequence

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.geometry.mechanism.linkage import Placement
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.mechanism.solver import Solver


def described(solver: Solver, unknown: int) -> str:
    """A freedom, with its direction in the nominal assembly."""
    link = solver.linkage.owners[unknown]
    axis, turns = link.joint.axis_of(unknown - link.unknowns.start)
    seat = solver.placement.seats(link)[turns]
    motion = f"{'turn about' if turns else 'slide along'} {_named(seat.rotation[:, axis, 0])}"
    return f"{link.part!r} can {motion}" + (f" in {link.mate}" if link.mate else "")


def _named(direction: Array) -> str:
    longest = int(np.abs(direction).argmax())
    rounded = np.round(direction * np.sign(direction[longest]), 2) + 0.0
    if np.count_nonzero(rounded) == 1:
        return "XYZ"[longest]
    return f"({', '.join(f'{each:g}' for each in rounded)})"


def value_names(mates: Sequence[Mate]) -> dict[str, tuple[Mate, bool]]:
    """The values of named joints: the mate of each, and whether it is an angle."""
    names = {}
    for mate in mates:
        if mate.name and mate.kind in ("revolute", "slider"):
            names[mate.name] = mate, mate.turns
        elif mate.name and mate.kind == "cylindrical":
            names |= {f"{mate.name}.angle": (mate, True), f"{mate.name}.offset": (mate, False)}
    return names


def mate_values(mates: Sequence[Mate]) -> dict[str, bool]:
    """The drives and the values of named joints, and whether each is an angle."""
    drives = {each.drive: each.turns for each in mates if each.drive}
    return drives | {name: turns for name, (_, turns) in value_names(mates).items()}


def joint_value(placement: Placement, mate: Mate, angle: bool) -> Array:
    if mate.drive and angle == mate.turns:
        return placement.sizes.values[mate.drive]
    link = next(link for link in placement.linkage.links.values() if link.mate == mate.label)
    coordinates = placement.state[link.rows]
    return np.degrees(coordinates[-1]) if angle else coordinates[0]
