"""Builds the rig that moves parts from where the model has them."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cqtol.analysis.errors import InputError
from cqtol.evaluation.assembly.pipeline import Learnt
from cqtol.evaluation.assembly.rig import Offset, Rig
from cqtol.evaluation.assembly.scene import AssemblyScene
from cqtol.geometry.gdt.fits import Fit
from cqtol.geometry.gdt.play import Play
from cqtol.geometry.gdt.subjects import Axis
from cqtol.geometry.gdt.torsors import Torsor, sides_of
from cqtol.geometry.mechanism.arrangement import Arrangement, Hanging
from cqtol.geometry.mechanism.conditions import OnAxis
from cqtol.geometry.mechanism.frames import Frame
from cqtol.geometry.mechanism.linkage import GROUND
from cqtol.geometry.mechanism.sites import At, Midway
from cqtol.geometry.placed import PlacedParts
from cqtol.geometry.query import Query, carries


class Loose(NamedTuple):
    """A float whose pin no mate or constraint holds, and the parts that it moves."""

    fit: Fit
    play: Play
    movers: tuple[str, ...]

    @property
    def holder(self) -> str:
        """The part that they float on."""
        return next(each.name for each in self.fit.parts if not carries(self.movers, each.name))

    def ends(self) -> dict[Query, Query]:
        """The pin and then the opening, under names that no mate shares, and what reads each."""
        play, (pin, opening) = self.play, (each.name for each in self.fit.parts)
        own = [(pin, play.pin), *((opening, query) for query in play.opening)]
        return {
            Query(part, f"{play.declared.name} {number}"): query
            for number, (part, query) in enumerate(own)
        }


def study_rig(nominal: AssemblyScene, placed: PlacedParts, loose: Sequence[Loose]) -> Rig:
    aliases = {alias: query for each in loose for alias, query in each.ends().items()}
    tree = _tree(nominal, loose, {alias.part for alias in aliases})
    features = {alias: nominal.source.local(query) for alias, query in aliases.items()}
    poses = {part: nominal.pose(Query(part)) for part in tree}
    arrangement = Arrangement([], features, {}, poses, tree)
    offsets: dict[Query, Offset] = {}
    for each in loose:
        with each.play.declared.located():
            offsets |= _float(arrangement, each)
    parents = {part: each.parent for part, each in tree.items()}
    moved = [part for part, parent in parents.items() if parent]
    carrier = Learnt(partial(_carrier, placed, moved))
    return Rig(arrangement.solver(), {}, offsets, aliases, parents, carrier)


def _tree(nominal: AssemblyScene, loose: Sequence[Loose], parts: set[str]) -> dict[str, Hanging]:
    tree: dict[str, Hanging] = {}
    for each in loose:
        lead, *riders = each.movers
        pin = nominal.pose(Query(each.fit.parts[0].name))
        frame = nominal.pose(Query(lead)).inverse().then(pin).then(_frame_of(each.fit.pin))
        tree.setdefault(lead, Hanging(each.holder, frame=frame))
        for rider in riders:
            tree.setdefault(rider, Hanging(lead))
    for part in sorted(parts - tree.keys()):
        tree[part] = Hanging(_innermost(tree, part) or GROUND)
    for each in loose[::-1]:
        if _hangs_on(tree, each.holder, each.movers[0]):
            with each.play.declared.located():
                raise InputError(
                    "its parts float on others that float on them; give the floats of one part "
                    "the same `moves`"
                )
    return tree


def _frame_of(pin: Axis) -> Frame:
    x = sides_of(pin.direction)[1][0]
    return Frame.single(np.column_stack([x, np.cross(pin.direction, x), pin.direction]), pin.centre)


def _hangs_on(tree: Mapping[str, Hanging], part: str, other: str) -> bool:
    for _ in tree:
        if part == other or part not in tree:
            break
        part = tree[part].parent
    return part == other


def _innermost(parts: Iterable[str], name: str) -> str | None:
    """Of some parts and sub-assemblies, the smallest that is or holds this one."""
    return max((each for each in parts if carries([each], name)), key=len, default=None)


def _float(arrangement: Arrangement, loose: Loose) -> dict[Query, Offset]:
    """The pin's axis is to pass through the middle of the opening, once that is offset."""
    (pin, *opening), play = loose.ends(), loose.play
    sites = At(pin), Midway(opening[0], opening[-1])
    condition = OnAxis((pin.part, opening[0].part), sites, kept=play.ways)
    taken = arrangement.take(repr(play.declared.name), condition, loose.movers[0])
    if len(taken.unknowns) < len(play.ways):
        raise InputError(
            f"with what comes before it, it holds {loose.movers[0]!r} twice over. A part can "
            "float on one pin, or on two parallel pins if one is in a slot that points at the "
            "other; for pins in several holes, use a `pattern` characteristic"
        )
    return dict.fromkeys(opening, Offset(Torsor(), play))


def _carrier(placed: PlacedParts, moved: Sequence[str], query: Query) -> str | None:
    name = placed.canonical(query.part).name
    inner = [part for part in moved if placed.is_root(name) or part.startswith(f"{name}/")]
    if inner and placed.is_assembly(name):
        raise InputError(
            f"'{query}' is read on a whole assembly, within which {inner[0]!r} is moved; name "
            "the part that has the feature"
        )
    return _innermost(moved, name)
