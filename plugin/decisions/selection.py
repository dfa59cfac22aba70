"""Selective assembly: sort two parts into groups, and assemble group with group."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.decisions.groups import MOST_GROUPS, Scheme, Sorting, require_rule
from cqtol.analysis.decisions.linearise import (
    LEAST_SQUARES,
    TAYLOR,
    Linearisation,
    better,
    linearise,
)
from cqtol.analysis.decisions.matched_sets import MatchedSets
from cqtol.analysis.decisions.pairing import margins_of
from cqtol.analysis.decisions.process import Density, share_between
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError, ModelError, located, suggest
from cqtol.analysis.estimate import Interval, Limits
from cqtol.analysis.sampling.intervals import ppm_interval
from cqtol.decisions.batches import pair_batches, read_batches
from cqtol.decisions.group_sheet import group_sheet
from cqtol.decisions.response import REBUILT_SAMPLES, Response, require_characteristic, responding
from cqtol.decisions.selection_result import Group, Pair, Selection, TradeOff
from cqtol.execution.runner import Execution
from cqtol.methods import Sampling
from cqtol.reading.definition import Definition
from cqtol.reading.units import read_quantity
from cqtol.results.result import Result

_SAMPLES, _TRADE_OFF_SAMPLES, _MOST_NUMBERS = 2**16, 2**13, 2**26
_ALLOWED_MISS, _ALLOWED_OVERSHOOT = 0.01, 0.05  # of the width of the limits
_NOTABLE_SCRAP = {True: 0.001, False: 0.02}  # by whether the groups are meant to fill the bands

Parts = tuple[Dimension, Dimension]


def select(
    study: Definition,
    characteristic: str,
    parts: Sequence[str],
    *,
    groups: int | None = None,
    widths: str = "balanced",
    linearisation: str | None = None,
    fill_bands: bool = False,
    resolution: float | str | None = None,
    batches: Sequence[Any] | None = None,
    samples: int | None = None,
    seed: int = 0,
    result: Result | None = None,
    execution: Execution | None = None,
) -> Selection:
    """As `Study.select` describes it."""
    limits = _limits(study, characteristic)
    dimensions = _parts(study, parts)
    _check_options(study, groups, widths, linearisation, Sampling(samples, seed))
    warnings: list[str] = []
    measured = read_batches(study, dimensions, batches, warnings)
    check = partial(_miss_where_matched, dimensions, limits)
    with responding(study, characteristic, result, execution or Execution(), check) as response:
        count = int(samples or (REBUILT_SAMPLES if response.costly else _SAMPLES))
        model = _TwoParts(response, dimensions, limits)
        sets = MatchedSets(response.inputs, model.columns, count, seed)
        unsorted = response(response.draw(count, seed))
        station = response.critical(unsorted, Limits(*limits))
        planes, plane = model.planes(station, characteristic, linearisation)
        rule = _scheme(Scheme.design(dimensions, plane, limits, widths), resolution, study.units)
        number = int(groups or (rule.enough_to_fill() if fill_bands else rule.enough_groups()))
        scheme = rule.filling(number) if fill_bands else rule
        sorting = scheme.sort(number)
        if not sorting.matched > 1e-9:
            raise InputError(
                f"no sizes that these processes make bring {characteristic!r} to the middle of its "
                f"limits: they give about {np.nanmean(unsorted[:, station]):.6g}. Move a nominal"
            )
        chosen, x = sets.draw(sorting)
        good, by_chance = (margins_of(each, limits) >= 0 for each in (response(x), unsorted))
        sheet, pairs = group_sheet(sorting, model.corners(sorting), chosen, good)
        trade_off = tuple(_trade_off(model, sets, rule, (number, fill_bands), float(good.mean())))
        pairing = measured and pair_batches(
            measured, model, response.costly, limits, station, sorting
        )

    surplus = [float(sorting.surplus(part).sum()) for part in (0, 1)]
    scrap = [max(1 - float(shares.sum()), 0.0) for shares in sorting.shares]
    selection = Selection(
        title=study.title,
        units=study.units,
        characteristic=characteristic,
        limits=Limits(*limits),
        parts=(dimensions[0].name, dimensions[1].name),
        matched_fraction=sorting.matched,
        in_spec=float(good.mean()),
        good_fraction=sorting.matched * float(good.mean()),
        random_yield=float(by_chance.mean()),
        surplus=(surplus[0], surplus[1]),
        scrap=(scrap[0], scrap[1]),
        linearisation=plane.method,
        linearisations=planes,
        width_rule=widths,
        fill_bands=bool(fill_bands),
        widths=(float(scheme.widths[0]), float(scheme.widths[1])),
        group_count=number,
        groups=sheet,
        pairs=pairs,
        trade_off=trade_off,
        batches=pairing or None,
        intervals={"in_spec": _interval(good), "random_yield": _interval(by_chance)},
        samples=count,
        seed=int(seed),
        origin=response.origin,
        warnings=(),
        densities=tuple(Density.of(each.law) for each in dimensions if each.law),
    )
    warnings = [*_cautions(selection, dimensions), *warnings, *response.warnings]
    return replace(selection, warnings=tuple(dict.fromkeys(warnings)))


def _limits(study: Definition, name: str) -> Interval:
    low, high = require_characteristic(study, name)
    if low is None or high is None:
        raise InputError(
            f"the widths of the groups follow from the tolerance of {name!r}; give it both limits"
        )
    return low, high


def _parts(study: Definition, names: Sequence[str]) -> Parts:
    if isinstance(names, str) or len(names) != 2 or names[0] == names[1]:
        raise InputError(f"parts: name two different dimensions, not {names!r}")
    known = study.dimensions
    if any(each.per_part or each.size for each in known.values()):
        known = {each.name: each for each in study._surveyed.dimensions}
    for name in names:
        if draws := [repr(each.name) for each in known.values() if each.draw_of == name]:
            raise InputError(f"{name!r} has several draws; name one of {', '.join(draws)}")
        if name not in known:
            raise InputError(f"there is no dimension {name!r}. {suggest(name, known)}")
        if known[name].law is None:
            raise InputError(f"dimension {name!r} has no tolerance, so there is nothing to sort")
    return known[names[0]], known[names[1]]


def _check_options(
    study: Definition, groups: Any, widths: str, linearisation: str | None, sampling: Sampling
) -> None:
    require_rule(widths)
    if groups is not None and not (
        isinstance(groups, Integral) and 1 <= int(groups) <= MOST_GROUPS
    ):
        raise InputError(f"groups must be a whole number from 1 to {MOST_GROUPS}, not {groups!r}")
    if linearisation not in (None, TAYLOR, LEAST_SQUARES):
        known = suggest(linearisation, (TAYLOR, LEAST_SQUARES))
        raise InputError(f"there is no linearisation {linearisation!r}. {known}")
    if (sampling.samples or 0) > (most := _MOST_NUMBERS // (study.inputs.draws + 8)):
        raise InputError(f"with these dimensions at most {most:,} sets can be sampled")


def _scheme(scheme: Scheme, resolution: float | str | None, units: str) -> Scheme:
    if resolution is None:
        return scheme
    with located("resolution"):
        if (step := read_quantity(resolution, units)) <= 0:
            raise InputError(f"it must be more than 0, not {step:g}")
    return replace(scheme, resolution=step)


@dataclass(frozen=True)
class _TwoParts:
    """The characteristic against the two parts' sizes, with all else at its mean."""

    response: Response
    parts: Parts
    limits: Interval

    @property
    def columns(self) -> list[int]:
        return [self.response.inputs.names.index(part.name) for part in self.parts]

    def points(self, sizes: Array) -> Array:
        x = np.tile(self.response.inputs.mean, (len(sizes), 1))
        x[:, self.columns] = sizes
        return x

    def __call__(self, sizes: Array) -> Array:
        return self.response(self.points(sizes))

    @property
    def box(self) -> Array:
        """The middles of the two bands, and their half-widths."""
        return np.array([(part.centre, part.half_band) for part in self.parts]).T

    def planes(
        self, station: int, name: str, wanted: str | None
    ) -> tuple[tuple[Linearisation, Linearisation], Linearisation]:
        """Both linearisations, and the one to use."""
        both = linearise(lambda sizes: self(sizes)[:, station], *self.box)
        if not np.isfinite(both[0].error):
            raise ModelError("the model cannot be built at the middles of the two parts' bands")
        width = self.limits[1] - self.limits[0]
        plane = {each.method: each for each in both}.get(wanted or "") or better(
            *both, 1e-7 * width
        )
        for part, slope in zip(self.parts, plane.slopes, strict=True):
            if abs(slope) * part.half_band < 1e-5 * width:
                raise InputError(
                    f"{name!r} does not rise or fall with {part.name!r}, so sorting by it cannot "
                    "help; `cqtol run` lists the dimensions that matter"
                )
        return both, plane

    def corners(self, sorting: Sorting) -> Array:
        """For each pair, the values at its four corners and at every station."""
        boxes = sorting.boxes()
        return self(boxes.reshape(-1, 2)).reshape(len(boxes), -1)


def _miss_where_matched(
    parts: Parts, limits: Interval, expanded: Response, real: Callable[[Array], Array]
) -> str:
    """The analysis probed where errors add up. Matched sets lie where they cancel."""
    model = _TwoParts(expanded, parts, limits)
    centre, half_bands = model.box
    ends = model(centre + np.vstack([np.diag(half_bands), -np.diag(half_bands)]))
    rises = ends[:2] - ends[2:]
    first, second = rises[:, np.argmax(np.abs(rises).sum(axis=0))]
    line = np.array([second, -first]) / (max(abs(first), abs(second)) or 1)
    x = model.points(centre + np.outer([-1, -0.5, 0.5, 1], line * half_bands))
    miss = np.abs(real(x) - expanded(x)).max()
    if miss <= _ALLOWED_MISS * (limits[1] - limits[0]):
        return ""
    return f"that misses matched sets by {miss:.3g}" if miss > 0 else "some matched sets fail"


def _trade_off(
    model: _TwoParts, sets: MatchedSets, rule: Scheme, own: tuple[int, bool], own_in_spec: float
) -> Iterator[TradeOff]:
    most = min(max(rule.enough_groups(), rule.enough_to_fill(), own[0]) + 4, MOST_GROUPS)
    counts = sorted({*(np.linspace(1, most - 1, 9).astype(int) | 1).tolist(), own[0]})
    for fill_bands in (False, True):
        for count in counts:
            try:
                sorting = (rule.filling(count) if fill_bands else rule).sort(count)
            except InputError:  # finer than the gauge, or than any shop would sort
                continue
            in_spec = own_in_spec if (count, fill_bands) == own else None
            if in_spec is None and sorting.matched > 0 and not model.response.costly:
                values = model.response(sets.draw(sorting, _TRADE_OFF_SAMPLES)[1])
                in_spec = float(np.mean(margins_of(values, model.limits) >= 0))
            good = None if in_spec is None else in_spec * sorting.matched
            yield TradeOff(count, fill_bands, sorting.matched, in_spec, good)


def _interval(good: Array) -> Interval:
    low, high = ppm_interval(int(good.sum()), len(good))
    return low / 1e6, high / 1e6


def _overshoot(pair: Pair, limits: Limits) -> float:
    return -min(map(limits.margin, pair.range)) if pair.range else np.inf


def _cautions(selection: Selection, parts: Parts) -> Iterator[str]:
    limits, name = selection.limits, selection.characteristic
    allowed = _ALLOWED_OVERSHOOT * float(np.ptp(np.array(limits)))
    beyond = [pair.label for pair in selection.pairs if _overshoot(pair, limits) > allowed]
    if beyond:
        yield (
            f"at their limits, groups {', '.join(dict.fromkeys(beyond))} take {name!r} out of "
            "spec even with all other dimensions at their means"
        )
    if selection.in_spec < 0.99:
        yield (
            f"{100 * (1 - selection.in_spec):.1f} % of the matched sets are out of spec; more "
            "groups that fill the bands leave room for curvature and for the other dimensions"
        )
    if selection.good_fraction < selection.random_yield:
        yield "random assembly gives more good assemblies than this sorting does"
    for part, groups in zip(parts, selection.groups, strict=True):
        if max(part.lower - groups[0].low, groups[-1].high - part.upper) > 0.01 * part.half_band:
            yield f"the groups of {part.name!r} reach beyond its tolerance, and take such parts too"
        if (scrap := _scrap_in_tolerance(part, groups)) > _NOTABLE_SCRAP[selection.fill_bands]:
            reason = (
                "the groups span only the band of smaller effect, about the sizes that centre "
                f"{name!r}. Give both bands the same effect, and centre the nominals"
                if selection.fill_bands
                else "more groups would take them, but they may find no partners"
            )
            yield f"{100 * scrap:.1f} % of {part.name!r} are in tolerance but in no group; {reason}"


def _scrap_in_tolerance(part: Dimension, groups: Sequence[Group]) -> float:
    if part.law is None or part.band_from_law:
        return 0.0
    first, last = np.clip([groups[0].low, groups[-1].high], part.lower, part.upper)
    starts, ends = np.array([part.lower, last]), np.array([first, part.upper])
    return float(share_between(part.law, starts, ends).sum())
