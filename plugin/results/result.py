"""The result of an analysis."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError, suggest
from cqtol.analysis.expansion.expansion import Expansion
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.table import Note
from cqtol.evaluation.nominal_solids import NominalSolids
from cqtol.files import write_text
from cqtol.geometry.picked import Picked, UsedMate
from cqtol.printable import Printable
from cqtol.reading.definition import Definition
from cqtol.results.characteristic import CharacteristicResult


class UnknownCharacteristicError(InputError, KeyError):
    __str__ = InputError.__str__


@dataclass(frozen=True)
class Basis:
    """What `what_if` works from: the inputs, what was learnt of the model, and its warnings."""

    inputs: Inputs
    expansion: Expansion | None
    notes: tuple[Note, ...]

    def doubts(self, name: str) -> list[str]:
        """Why the expansion must not stand in for a characteristic, beyond what its probes show."""
        return [n.text for n in self.notes if n.distrust and n.characteristic in (None, name)]


@dataclass(frozen=True, repr=False, eq=False)
class Result(Printable, Mapping[str, CharacteristicResult]):
    """Each characteristic's result by name: `result["end_play"].std`.

    `study` is the study that was analysed; a result that was loaded from a file has none.
    `features` says what the queries of each callout, float and face dimension picked.
    `mates` are those of the study that were used, written or found, in order of precedence.
    """

    title: str
    method: str
    evaluations: int
    units: str
    characteristics: dict[str, CharacteristicResult]
    provenance: dict[str, Any]
    basis: Basis
    study: Definition | None = field(default=None)
    features: dict[str, tuple[Picked, ...]] = field(default_factory=dict)
    mates: tuple[UsedMate, ...] = ()
    _solids: NominalSolids | None = None

    def __getitem__(self, name: str) -> CharacteristicResult:
        if name not in self.characteristics:
            raise UnknownCharacteristicError(
                f"there is no characteristic {name!r}. {suggest(name, self.characteristics)}"
            )
        return self.characteristics[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.characteristics)

    def __len__(self) -> int:
        return len(self.characteristics)

    @property
    def trusted(self) -> bool:
        return all(each.trusted for each in self.values())

    @property
    def dimensions(self) -> dict[str, Dimension]:
        return {dimension.name: dimension for dimension in self.basis.inputs.dimensions}

    def what_if(
        self,
        dimensions: Mapping[str, Any] | None = None,
        limits: Mapping[str, Sequence[float | None] | str | None] | None = None,
    ) -> "Result":
        """The result under other tolerances, distributions or limits, without a rebuild.

        A dimension is changed as it is declared, in whole or in part: `"±0.05"`, `{"cp": 1.33}`.
        """
        from cqtol.results.what_if import what_if

        return what_if(self, dimensions or {}, limits or {})

    def shortfalls(
        self, *, min_cpk: float | None = None, max_ppm: float | None = None
    ) -> list[str]:
        """Each way in which a requirement is missed, in words. An untrusted figure meets none."""
        from cqtol.results.requirements import shortfalls

        return shortfalls(self, min_cpk, max_ppm)

    def to_dict(self) -> dict[str, Any]:
        from cqtol.results.json_file import to_dict

        return to_dict(self)

    def save(self, path: str | Path) -> None:
        """Write the JSON that `load_result` reads."""
        write_text(path, json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n")

    def export(self, path: str | Path, table: str | None = None) -> None:
        """Write the tables as .xlsx, or one of them as .csv."""
        Printable._front().export(self, path, table)

    def report(self, path: str | Path) -> None:
        """Write a one-file HTML report. That of a result which was loaded has no 3D view."""
        Printable._front().write_analysis(self, path, self._solids)
