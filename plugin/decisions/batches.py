"""Two measured batches: reading them, and pairing their parts on the study's model."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.decisions.groups import Sorting
from cqtol.analysis.decisions.pairing import best_pairs, margins_of
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError, ModelError, located
from cqtol.analysis.estimate import Interval
from cqtol.decisions.entries import entries_of
from cqtol.decisions.selection_result import BatchPairing, MatchedSet
from cqtol.file_names import read_path
from cqtol.reading.definition import Definition
from cqtol.reading.numerals import read_number
from cqtol.reading.tables.columns import FILE_AND_PART, Column, find_column

Values = Callable[[Array], Array]
"""From n × 2 sizes to n values for each station."""

MOST_PARTS = 3000
_GRID = 12


def read_batches(
    study: Definition, parts: Sequence[Dimension], given: Sequence[Any] | None, warnings: list[str]
) -> list[Column] | None:
    """The batches that were named, or else the `data` of both dimensions, if both have some."""
    if given is None:
        entries = entries_of(study)
        keys = [entries[part.stated_name] for part in parts]
        if not all(isinstance(each, dict) and each.get("data") is not None for each in keys):
            return None
        sources = [(each["data"], each.get("column"), each.get("sheet")) for each in keys]
    elif isinstance(given, str) or len(given) != 2:
        raise InputError("batches: give two, one for each part")
    else:
        sources = [_source(each) for each in given]
    folder = study.folder if given is None else Path()
    batches = []
    for part, source in zip(parts, sources, strict=True):
        with located(f"the batch of {part.name!r}"):
            batches.append(_column(part, *source, folder, study.units))
    if (largest := max(len(each.values) for each in batches)) > MOST_PARTS:
        text = (
            f"a batch of {largest:,} is more than the {MOST_PARTS:,} that can be paired one by one"
        )
        if given is not None:
            raise InputError(f"{text}; divide it")
        warnings.append(text)
        return None
    for part, batch in zip(parts, batches, strict=True):
        warnings += batch.notes
        if outside := np.count_nonzero((batch.values < part.lower) | (batch.values > part.upper)):
            warnings.append(
                f"{outside} of the {len(batch.values)} measured values of {part.name!r} are "
                "outside its own tolerance, and are paired like the others"
            )
    return batches


def _source(given: Any) -> tuple[Any, str | None, None]:
    named = FILE_AND_PART.fullmatch(given) if isinstance(given, str) else None
    return (named[1], named[2], None) if named else (given, None, None)


def _column(
    part: Dimension, data: Any, column: Any, sheet: Any, folder: Path, units: str
) -> Column:
    if isinstance(data, str | os.PathLike):
        column, sheet = (None if each is None else str(each) for each in (column, sheet))
        path = read_path(data, folder)
        return find_column(path, column, sheet, units, name=part.name, size=part.centre)
    if not hasattr(data, "__len__") or not len(data):
        raise InputError("expected a file, or a list of one or more measured values")
    values = np.array([read_number(each) for each in data])
    return Column(values, tuple(range(1, len(values) + 1)), "data", "")


def pair_batches(
    batches: Sequence[Column],
    values: Values,
    costly: bool,
    limits: Interval,
    station: int,
    sorting: Sorting,
) -> BatchPairing:
    """A costly model is interpolated to choose the pairs, and each pair is then rebuilt."""
    first, second = (each.values for each in batches)
    judge = _interpolated(values, first, second) if costly else values
    (sizes, rows), (others, columns) = (np.unique(v, return_inverse=True) for v in (first, second))
    margins = np.concatenate(
        [
            margins_of(judge(_crossed(some, others)), limits).reshape(len(some), len(others))
            for some in np.array_split(sizes, -(-len(sizes) // 16))
        ]
    )[np.ix_(rows, columns)]
    chosen = np.column_stack(best_pairs(margins))
    sets = []
    if len(chosen):
        points = np.column_stack([first[chosen[:, 0]], second[chosen[:, 1]]])
        reached = values(points)
        for index in np.flatnonzero(margins_of(reached, limits) >= 0):
            places = batches[0].rows[chosen[index, 0]], batches[1].rows[chosen[index, 1]]
            pair = float(points[index, 0]), float(points[index, 1])
            sets.append(MatchedSet(places, pair, float(reached[index, station])))
    left = [
        tuple(sorted(set(batch.rows) - {each.rows[side] for each in sets}))
        for side, batch in enumerate(batches)
    ]
    return BatchPairing(
        sizes=(len(first), len(second)),
        sets=tuple(sets),
        by_groups=sorting.sets_from(first, second),
        at_random=float(np.mean(margins >= 0) * min(margins.shape)),
        unpaired=(left[0], left[1]),
    )


def _crossed(first: Array, second: Array) -> Array:
    return np.column_stack([np.repeat(first, len(second)), np.tile(second, len(first))])


def _interpolated(values: Values, first: Array, second: Array) -> Values:
    from scipy.interpolate import RegularGridInterpolator

    distinct = [np.unique(sizes) for sizes in (first, second)]
    if len(distinct[0]) * len(distinct[1]) <= _GRID**2 or min(map(len, distinct)) == 1:
        return values
    axes = [np.linspace(sizes[0], sizes[-1], _GRID) for sizes in distinct]
    grid = values(_crossed(*axes)).reshape(_GRID, _GRID, -1)
    if not np.isfinite(grid).any():
        raise ModelError("the model cannot be built anywhere in the range of the measured batches")
    return RegularGridInterpolator(axes, grid)
