"""The pattern calculator's arguments, as they are typed: callouts, layouts and counts."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from cqtol.analysis.errors import InputError, located, suggest
from cqtol.analysis.patterns.layouts import (
    MOST_HOLES,
    BoltCircle,
    Layout,
    Listed,
    Row,
    closest_spacing,
)
from cqtol.analysis.patterns.process import SizeAndPosition
from cqtol.reading.limits import MOST_STUDY_BYTES
from cqtol.reading.numerals import read_number, shown
from cqtol.reading.text_file import decode, read_bytes
from cqtol.reading.tolerance_text import Form, read_tolerance
from cqtol.reading.units import read_quantity
from cqtol.reading.zone_text import split_zone

Length = float | str
_ALIGNMENTS = ("fixed", "floating")
_BY = re.compile(r"[xX×]")
_LONGEST = 1e9


def read_count(name: str, value: Any, least: int, most: int) -> int:
    with located(name):
        number = read_number(value)
        if not (number.is_integer() and least <= number <= most):
            raise InputError(f"{shown(value)} is not a whole number from {least} to {most:,}")
    return value if type(value) is int else int(number)


def read_floating(alignment: Any) -> bool:
    word = str(alignment).strip().casefold()
    if word not in _ALIGNMENTS:
        found = "it is missing" if alignment is None else f"{shown(alignment)} is unknown"
        raise InputError(
            f"alignment: {found}. It is fixed if datums locate the parts, and floating if one may "
            f"shift and turn. {suggest(word, _ALIGNMENTS)}"
        )
    return word == "floating"


def read_target(target: Any) -> float:
    """A reject rate: 0.001, "0.1 %" or "1000 ppm"."""
    text = str(target).strip()
    with located("target"):
        for sign, whole in (("%", 100), ("ppm", 1e6), ("", 1)):
            if text.endswith(sign):
                rate = read_number(text.removesuffix(sign).strip()) / whole
                break
        if not 0 < rate < 1:
            raise InputError(f"{shown(target)} is no reject rate. Write 0.001, 0.1% or 1000ppm")
    return rate


def read_callout(name: str, size: Any, position: Any, mmc: bool, units: str) -> SizeAndPosition:
    """A diameter such as `10.2 ±0.06` or `10 H7`, and a zone such as `0.2` or `⌀0.2 MMC`."""
    with located(name):
        if size is None:
            raise InputError('its diameter is missing; give one such as "10.2 ±0.06" or "10 H7"')
        limits = read_tolerance(size, units)
        if limits.angular or limits.radius:
            raise InputError(f"{shown(size)} is not a diameter")
        if not (limits.centre > 0 and limits.upper < _LONGEST):
            raise InputError(f"{shown(size)} is not a diameter between 0 and {_LONGEST:g}")
    with located(f"{name} position"):
        zone, material = _zone(position, units)
        if material == "lmc":
            raise InputError(
                "the calculator has no LMC. Give the zone's diameter alone or at MMC, as in "
                '"0.2 MMC", or use a callout on a CAD model'
            )
    at_mmc = material == "mmc" if material else mmc
    return SizeAndPosition(limits.lower, limits.upper, zone, at_mmc)


def _zone(position: Any, units: str) -> tuple[float, str | None]:
    size, material = split_zone(position)
    refusal = InputError(f'{shown(position)} is not a zone\'s diameter, such as 0.2 or "0.2 MMC"')
    try:
        zone = read_tolerance(size, units)
    except InputError:
        raise refusal from None
    if zone.form is not Form.SIZE or zone.angular or zone.radius:
        raise refusal
    if not 0 <= zone.nominal < _LONGEST:
        raise InputError(f"a zone's diameter lies between 0 and {_LONGEST:g}")
    return zone.nominal, material


def read_layout(
    holes: Any, bolt_circle: Any, pitch: Any, grid: Any, coordinates: Any, units: str
) -> tuple[Layout, int]:
    """The family of layouts, and the number of holes that was asked about."""
    kinds = (bolt_circle, pitch, coordinates)
    if sum(kind is not None for kind in kinds) != 1 or (grid is not None and pitch is None):
        raise InputError(
            "give one layout: holes and a bolt circle, holes and a pitch (a row), a grid and a "
            "pitch, or coordinates"
        )
    count = None if holes is None else read_count("holes", holes, 1, MOST_HOLES)
    if grid is None and coordinates is None:
        if count is None:
            raise InputError("holes: say how many there are")
        if pitch is not None:
            return Row(_length("pitch", pitch, units)), count
        return BoltCircle(_length("bolt circle", bolt_circle, units)), count
    listed = _listed(coordinates, units) if grid is None else _grid(grid, pitch, units)
    if count not in (None, len(listed.places)):
        raise InputError(f"holes is {count}, but the layout has {len(listed.places)}")
    return listed, len(listed.places)


def _length(name: str, value: Any, units: str) -> float:
    with located(name):
        length = read_tolerance(value, units)
        if length.form is not Form.SIZE:
            raise InputError(f"{shown(value)} is a basic size; its error is the position tolerance")
        if length.angular or length.radius or not 0 < length.nominal < _LONGEST:
            raise InputError(f"{shown(value)} is not a diameter or a distance above zero")
    return length.nominal


def _pieces(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [piece.strip() for piece in _BY.split(value)]
    return list(value) if isinstance(value, Iterable) else [value]


def _grid(grid: Any, pitch: Any, units: str) -> Listed:
    counts, pitches = _pieces(grid), _pieces(pitch)
    if len(counts) != 2 or len(pitches) not in (1, 2):
        raise InputError("a grid is columns by rows, as in 4x2, and its pitch is as 20 or 20x30")
    columns, rows = (read_count("grid", each, 1, MOST_HOLES) for each in counts)
    read_count("the grid's holes", columns * rows, 1, MOST_HOLES)
    steps = [_length("pitch", each, units) for each in pitches]
    return Listed.grid(columns, rows, steps[0], steps[-1])


def _listed(coordinates: Any, units: str) -> Listed:
    if isinstance(coordinates, str | os.PathLike):
        entries = _lines(Path(coordinates))
    elif isinstance(coordinates, Iterable):
        entries = {f"hole {number}": each for number, each in enumerate(coordinates, 1)}
    else:
        raise InputError("coordinates are a list of x and y, or the name of a file of them")
    read_count("the number of coordinates", len(entries), 1, MOST_HOLES)
    places = []
    for where, entry in entries.items():
        with located(where):
            places.append(_place(entry, units))
    if closest_spacing(np.array(places)) == 0:
        twice = next(place for place in places if places.count(place) > 1)
        raise InputError(f"two holes are at ({twice.real:g}, {twice.imag:g})")
    return Listed(tuple(places))


def _lines(path: Path) -> dict[str, str]:
    """A file's lines, by place. A first line without a digit is its header."""
    lines = decode(read_bytes(path, MOST_STUDY_BYTES), str(path)).split("\n")
    kept = [(f"{path}:{n}", line) for n, line in enumerate(lines, 1) if line.strip(" \t,;")]
    header = bool(kept) and not any(letter.isdigit() for letter in kept[0][1])
    return dict(kept[header:])


def _place(entry: Any, units: str) -> complex:
    """`20,5` and `20.5, 5` are two numbers each, and so are `20,5;5` and `20,5 5`."""
    if isinstance(entry, str):
        text = entry.strip().strip("()")
        splits = (re.split(mark, text) for mark in (r"[;\t]", r",\s+", r"\s+", ","))
        pieces = next((each for each in splits if len(each) > 1), [text])
    else:
        pieces = _pieces(entry)
    if len(pieces) != 2:
        raise InputError(f"{shown(entry)} is not an x and a y, as in 20,5 or 20.5,-5")
    place = complex(*(read_quantity(piece, units, angular=False) for piece in pieces))
    if abs(place) > _LONGEST:
        raise InputError(f"{shown(entry)} is more than {_LONGEST:g} from the origin")
    return place
