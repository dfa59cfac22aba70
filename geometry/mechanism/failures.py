"""Why an assembly has no solution, in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from cqtol.analysis.errors import ModelError
from cqtol.analysis.table import Cause

_MATES_LISTED = 12


class FailureKind(Enum):
    OUT_OF_REACH = auto()
    CONFLICT = auto()
    DEAD_POINT = auto()
    TRAVEL_ENDS = auto()


_WORDS = {
    FailureKind.OUT_OF_REACH: (
        "it does not assemble{where}: the parts do not reach to close {mates}"
    ),
    FailureKind.CONFLICT: (
        "it does not assemble{where}: there is a conflict in {mates}. Something is held twice, "
        "which works only while the parts are exact in that direction. Make them so, or use a "
        "mate with the play that the real joint has (ball, cylindrical, a crowned tangent)"
    ),
    FailureKind.DEAD_POINT: (
        "it stands at a dead point{where}: {mates} can give way to either side, and the "
        "sensitivities are infinite. Take another pose, or drive another joint"
    ),
    FailureKind.TRAVEL_ENDS: (
        "it does not assemble beyond the dead point{where}, where {mates} lock or can take "
        "either of two ways. Shorten the travel, or drive another joint"
    ),
}


@dataclass(frozen=True)
class SolveFailure:
    """`where` is the pose, as words that follow a verb: " at crank = 30"."""

    kind: FailureKind
    mates: tuple[str, ...]
    where: str = ""

    def __str__(self) -> str:
        return _WORDS[self.kind].format(where=self.where, mates=listed(self.mates))


class DoesNotAssemble(ModelError):
    cause = Cause.DOES_NOT_ASSEMBLE


def listed(mates: Sequence[str]) -> str:
    if len(mates) == 1:
        return f"the mate {mates[0]}"
    if len(mates) > _MATES_LISTED:
        return f"the mates {', '.join(mates[:_MATES_LISTED])} and {len(mates) - _MATES_LISTED} more"
    return f"the mates {', '.join(mates[:-1])} and {mates[-1]}"
