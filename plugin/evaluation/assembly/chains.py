"""Finds the mates that each characteristic follows, from one of its features to the other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cqtol.evaluation.assembly.mated import MatedScene
from cqtol.evaluation.assembly.parts import Repeated
from cqtol.evaluation.assembly.rig import Offset
from cqtol.evaluation.assembly.scene import AssemblyScene
from cqtol.evaluation.measure import Measure
from cqtol.geometry.gdt.torsors import Torsor
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.picked import UsedMate
from cqtol.geometry.query import carries

# Askew, so that every kind of mate feels it.
_NUDGE = 1e-4 * np.array([[0.53, 0.71, 0.46]])
_FOLLOWS = 1e-7


def chains_of(
    nominal: AssemblyScene,
    measures: Mapping[str, Measure],
    mates: Sequence[Mate],
    used: Sequence[UsedMate],
) -> dict[str, tuple[UsedMate, ...]]:
    """Each mate's first feature is moved a little in an assembly of its own."""
    rig, count = nominal.pipeline.study_rig, len(mates)
    assert rig
    points = {name: np.repeat(values[:1], count + 1) for name, values in nominal.points.items()}
    offsets = dict(rig.offsets)
    for number, mate in enumerate(mates):
        if not (query := mate.queries[0]).whole_part:
            name, before = f"mate\t{number}", offsets.get(query, Offset(Torsor()))
            points[name] = np.eye(count + 1)[number]
            nudged = before.centring + Torsor.sliding((name,), _NUDGE)
            offsets[query] = replace(before, centring=nudged)
    pipeline = replace(nominal.pipeline, study_rig=replace(rig, offsets=offsets))
    scene = MatedScene.of(Repeated(lambda: nominal.source, count + 1), pipeline, points)
    chains = {}
    for name, measure in measures.items():
        if measure.queries and not measure.needs_solids:
            with np.errstate(all="ignore"):
                components = measure.read(scene).components
            moves = np.abs(components - components[-1]).max(axis=1) > _FOLLOWS
            start = nominal.pipeline.owner(measure.queries[0])
            chains[name] = _ordered(start, np.flatnonzero(moves).tolist(), mates, used)
    return chains


def _ordered(
    start: str, numbers: list[int], mates: Sequence[Mate], used: Sequence[UsedMate]
) -> tuple[UsedMate, ...]:
    """Walking from a part. Each mate's features are in the order in which the walk meets them."""
    chain, path = [], [start]
    while numbers:
        steps = [
            (number, side)
            for part in reversed(path)
            for number in numbers
            for side, own in enumerate(mates[number].parts)
            if carries([own], part) or carries([part], own)
        ]
        number, side = steps[0] if steps else (numbers[0], 0)
        numbers.remove(number)
        path.append(mates[number].parts[1 - side])
        chain.append(replace(used[number], features=used[number].features[:: -1 if side else 1]))
    return tuple(chain)
