"""Tells whether a rough pose really chose the way in which some loops were closed."""

from collections.abc import Iterable, Sequence

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.geometry.mechanism.linkage import Placement, Stage
from cqtol.geometry.mechanism.sites import SolverInputs
from cqtol.geometry.mechanism.structure import closed_from

# These are in radians, or shares of the mechanism's scale.
_HAIR = 1e-6
_DISTINCT = 2e-4
_DRAWN_IN_PLACE = 0.1
_SEARCHES = 4


def on_a_knife_edge(group: Stage, sizes: SolverInputs, rough: Array, state: Array) -> bool:
    """Whether a rough state that differs by a hair closes in another way than `state`."""
    hair = _HAIR * np.random.default_rng(0).uniform(0.5, 1, len(group.unknowns))
    return _leads_elsewhere(group, sizes, rough, (hair, -hair), state)


def has_a_rival(
    group: Stage, held: Sequence[int], sizes: SolverInputs, rough: Array, state: Array
) -> bool:
    """Whether loops close in a second way too. Parts that were drawn in place show their own."""
    if group.linkage.apart(rough, state)[0] < _DRAWN_IN_PLACE:
        return False
    leaps = np.random.default_rng(0).uniform(-np.pi, np.pi, (_SEARCHES, len(held)))
    stage = Stage(group.linkage, group.closures, held)
    return _leads_elsewhere(stage, sizes, state, (*leaps, *-leaps), state)


def _leads_elsewhere(
    stage: Stage, sizes: SolverInputs, start: Array, steps: Iterable[Array], state: Array
) -> bool:
    if not stage.unknowns:
        return False
    known = _landmarks(stage, sizes, state)
    others = (closed_from(stage, sizes, start, step * stage.linkage.scale) for step in steps)
    return any(
        other is not None and np.abs(_landmarks(stage, sizes, other) - known).max() > _DISTINCT
        for other in others
    )


def _landmarks(stage: Stage, sizes: SolverInputs, state: Array) -> Array:
    """Where the loops' joints and contacts are. Whole turns and idle spins do not show in it."""
    linkage = stage.linkage
    placement = Placement(linkage, sizes, state)
    marks = []
    for closure in stage.closures:
        for link in linkage.loop(closure):
            marks += [seat.origin / linkage.scale for seat in placement.seats(link)]
        for condition in closure.conditions:
            for part, site in zip(condition.parts, condition.sites, strict=True):
                geometry = site.geometry(sizes).placed(placement.pose(part))
                marks.append(geometry.origin / linkage.scale)
                marks += [geometry.direction] if condition.angular else []
    return np.concatenate(marks)
