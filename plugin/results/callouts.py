"""The callouts and floats among a result's inputs, one record for each."""

from dataclasses import dataclass, replace

from cqtol.analysis.inputs import Inputs
from cqtol.analysis.tolerance_zone import ToleranceZone


@dataclass(frozen=True)
class ZoneRecord:
    """A callout or a float. A float has no `tolerance` of its own.

    `follows` are the dimensions that widen it, by a bonus or a clearance. It `scales` if its
    variation is simply in proportion to its tolerance.
    """

    text: str
    parts: tuple[str, ...]
    tolerance: float | None
    follows: tuple[str, ...]
    scales: bool


def callouts(inputs: Inputs) -> dict[str, ZoneRecord]:
    """By the names that they have among the contributions."""
    found = {}
    for zone in inputs.zones:
        if not isinstance(zone, ToleranceZone):
            continue
        coupled = any(member.refines is not None for member in zone.members)
        for name in zone.shares:
            members = tuple(member for member in zone.members if member.source == name)
            tolerances = {0.0 if member.clearance else member.tolerance for member in members}
            tolerance = (tolerances.pop() or None) if len(tolerances) == 1 else None
            found[name] = ZoneRecord(
                replace(zone, members=members).describe(),
                zone.parts,
                tolerance,
                tuple(dimension.name for dimension in zone.dimensions),
                bool(tolerance) and not coupled and not any(member.size for member in members),
            )
    return found
