"""What to say of a dimension that shapes several parts, and whether its error cancels in a fit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.table import Note, Output
from cqtol.evaluation.scene import KERNEL_NOISE

_MOST_NAMED = 4
_MATTERS = 0.04  # of the variance, which is 2 % of σ
_SIGMAS = 3


@dataclass(frozen=True)
class Shared:
    """A dimension that shapes several parts, with the changes that one σ of it makes.

    parts     as a message names them
    together  of every column of the table
    alone     of a characteristic's columns, by its name, if one part alone changed
    """

    name: str
    parts: Sequence[str]
    together: Array
    alone: Mapping[str, Sequence[Array]]

    def notes(
        self, outputs: Sequence[Output], nominal: Array, stds: Sequence[float]
    ) -> Iterator[Note]:
        named = ", ".join(self.parts[:_MOST_NAMED])
        named += f" and {len(self.parts) - _MOST_NAMED} more" * (len(self.parts) > _MOST_NAMED)
        subject = f"{self.name!r} shapes {named}, so they vary as one"
        advice = (
            "Parts that are made one by one each need a draw of their own (`per_part: true`) or a "
            "parameter of their own. If they are made together, say so with `per_part: false`"
        )
        touched: dict[str, bool] = {}
        for output, std in zip(outputs, stds, strict=True):
            name, start = output.characteristic, _start(outputs, output.characteristic)
            own = slice(output.start - start, output.columns.stop - start)
            together = _effect(output, nominal, self.together[output.columns])
            apart = sum(_effect(output, nominal, c[own]) ** 2 for c in self.alone.get(name, ()))
            cancels = apart - together**2 > _MATTERS * std**2 + KERNEL_NOISE**2
            if cancels or together > KERNEL_NOISE:
                touched[name] = touched.get(name, False) or cancels
        for name, cancels in touched.items():
            cause = ", and its error cancels between them" * cancels
            yield Note(f"{subject}{cause}. {advice}", name, distrust=cancels)
        if not touched:
            yield Note(f"{subject}. {advice}")


def _start(outputs: Sequence[Output], name: str) -> int:
    return next(each.start for each in outputs if each.characteristic == name)


def _effect(output: Output, nominal: Array, change: Array) -> float:
    """Taken 3σ out either way, so that a kink at the nominal does not hide it."""
    values = output.combination(nominal[output.columns] + np.outer([0, -_SIGMAS, _SIGMAS], change))
    return float(np.nan_to_num(np.abs(values - values[0]).max())) / _SIGMAS


def made_together(inputs: Inputs) -> list[int]:
    """The varying parameters that have one value for all the parts that they shape."""
    return [i for i, e in enumerate(inputs.varying) if not (e.per_part or e.between or e.size)]


def undecided(inputs: Inputs) -> list[int]:
    """Those of which the study does not say how parts share them."""
    return [index for index in made_together(inputs) if inputs.varying[index].per_part is None]
