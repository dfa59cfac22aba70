"""What `select` found. The field names are the keys of its JSON."""

import csv
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from cqtol.analysis.decisions.linearise import Linearisation
from cqtol.analysis.decisions.process import Density
from cqtol.analysis.errors import InputError
from cqtol.analysis.estimate import Interval, Limits
from cqtol.files import replacing
from cqtol.printable import Printable


@dataclass(frozen=True)
class Group:
    """Parts over `low` and up to `high`. Groups with the same `label` go together.

    `index` counts from the middle group. `share` and `surplus` are shares of the part's production.
    """

    label: str
    index: float
    low: float
    high: float
    share: float
    surplus: float


@dataclass(frozen=True)
class Pair:
    """Two groups that go together, by their places in `Selection.groups`.

    share    the sets that they give, for one of each part made
    range    the characteristic at their limits, with all other dimensions at their means
    in_spec  the share of these sets that is in spec, if enough were sampled to tell
    """

    label: str
    first: int
    second: int
    share: float
    range: Interval | None
    in_spec: float | None


@dataclass(frozen=True)
class TradeOff:
    """Another number of groups: of the rule's widths, or of widths that just fill the bands."""

    groups: int
    fill_bands: bool
    matched_fraction: float
    in_spec: float | None
    good_fraction: float | None


@dataclass(frozen=True)
class MatchedSet:
    """Two measured parts: their rows in their files, their sizes, and what they give together."""

    rows: tuple[int, int]
    values: tuple[float, float]
    value: float


@dataclass(frozen=True)
class BatchPairing:
    """The pairing of two measured batches that gives the most good assemblies.

    sizes      how many parts each batch has
    by_groups  how many sets sorting them into the groups would give
    at_random  how many good assemblies to expect of pairing them blindly
    unpaired   the rows that are left over in each batch
    """

    sizes: tuple[int, int]
    sets: tuple[MatchedSet, ...]
    by_groups: int
    at_random: float
    unpaired: tuple[tuple[int, ...], tuple[int, ...]]


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Printable):
    """Tuples of two follow the order of `parts`. Shares are for equal numbers of the two parts.

    linearisations    Taylor's and the least-squares plane; `linearisation` names the one used
    matched_fraction  the share of parts that find a partner
    surplus, scrap    the share left in the groups, and the share outside them all
    in_spec           the share of matched sets in spec on the nonlinear model, with all
                      dimensions varying
    good_fraction     matched and in spec
    random_yield      the share in spec without sorting
    intervals         95 % confidence intervals of `in_spec` and `random_yield`
    origin            what stood for the nonlinear model
    """

    title: str
    units: str
    characteristic: str
    limits: Limits
    parts: tuple[str, str]
    matched_fraction: float
    in_spec: float
    good_fraction: float
    random_yield: float
    surplus: tuple[float, float]
    scrap: tuple[float, float]
    linearisation: str
    linearisations: tuple[Linearisation, Linearisation]
    width_rule: str
    fill_bands: bool
    widths: tuple[float, float]
    group_count: int
    groups: tuple[tuple[Group, ...], tuple[Group, ...]]
    pairs: tuple[Pair, ...]
    trade_off: tuple[TradeOff, ...]
    batches: BatchPairing | None
    intervals: dict[str, Interval]
    samples: int
    seed: int
    origin: str
    warnings: tuple[str, ...]
    densities: tuple[Density, ...] = field(default=())

    def export(self, path: str | Path) -> None:
        """Write the pairing of the measured batches as a CSV file."""
        if self.batches is None:
            raise InputError("there are no measured batches to pair; name them with --batches")
        # A spreadsheet would run a heading that begins as a formula does.
        first, second, own = (
            f"'{name}" if name.lstrip()[:1] in "=+-@" else name
            for name in (*self.parts, self.characteristic)
        )
        with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["set", f"{first} row", first, f"{second} row", second, own])
            for number, each in enumerate(self.batches.sets, 1):
                cells = number, each.rows[0], each.values[0], each.rows[1], each.values[1]
                writer.writerow(f"{cell:.10g}" for cell in (*cells, each.value))

    def to_dict(self) -> dict[str, Any]:
        data = {"format": 1, **asdict(self), "limits": list(self.limits)}
        del data["densities"]
        for key in ("surplus", "scrap", "widths", "groups"):
            data[key] = dict(zip(self.parts, data[key], strict=True))
        return data
