"""Builds the rig that moves parts from where the model has them, by a study's mates and floats."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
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
from cqtol.geometry.mechanism.arrangement import Arrangement, Hanging, Joined
from cqtol.geometry.mechanism.conditions import OnAxis
from cqtol.geometry.mechanism.frames import Frame
from cqtol.geometry.mechanism.freedoms import value_names
from cqtol.geometry.mechanism.linkage import GROUND
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.mechanism.sites import At, Midway
from cqtol.geometry.placed import PlacedParts
from cqtol.geometry.query import Query, carries, innermost

WRONG_WAY = 45.0
"""A mate that is missed by this many degrees has its parts the wrong way round."""

_MOST_FLIPS = 6


@dataclass(frozen=True)
class Held(Query):
    """A feature as one mate or float holds it, on the part or piece that has it."""

    by: str = ""
    source: Query | None = None

    def __str__(self) -> str:
        return str(self.source)


def source_of(query: Query) -> Query:
    """A mate's feature, as the study names it."""
    return (query.source if isinstance(query, Held) else None) or query


class Loose(NamedTuple):
    """A float whose pin no mate or constraint holds, and the parts that it moves."""

    fit: Fit
    play: Play
    movers: tuple[str, ...]

    @property
    def holder(self) -> str:
        """The part that they float on."""
        return next(each.name for each in self.fit.parts if not carries(self.movers, each.name))

    def ends(self) -> list[Held]:
        """The pin and then the opening."""
        play, (pin, opening) = self.play, (each.name for each in self.fit.parts)
        own = [(pin, play.pin), *((opening, query) for query in play.opening)]
        return [Held(part, "float", by=play.declared.name, source=query) for part, query in own]


class Rigged(NamedTuple):
    """A rig, and what each of its mates did."""

    rig: Rig
    joined: list[Joined]


@dataclass(frozen=True)
class Rigger:
    """Makes rigs over the nominal scene, as the model lays it out.

    values  the nominals of the dimensions and drives that mates use
    fixed   the parts that a `Mechanism` places
    """

    laid: AssemblyScene
    placed: PlacedParts
    values: Mapping[str, float]
    fixed: Collection[str]

    def held(self, mate: Mate) -> Mate:
        """The mate with its features on the parts that have them, by their own names."""
        with mate.located():
            queries = tuple(
                Held(self.placed.owner(q), q.tag, q.kind, q.selector, by=mate.label, source=q)
                for q in mate.queries
            )
            mate = replace(mate, queries=queries)
            first, second = mate.parts
            if self.placed.is_root(second) and self.placed.is_assembly(second):
                raise InputError("it would move the whole assembly; name a part")
            if first == second or any(
                carries([outer], inner) and self.placed.is_assembly(outer)
                for outer, inner in (mate.parts, mate.parts[::-1])
            ):
                raise InputError(
                    f"both features are on {min(mate.parts, key=len)!r}; a mate joins two parts"
                )
            if second in self.fixed:
                raise InputError(
                    f"the Mechanism's own mates place {second!r}; add this one to the Mechanism"
                )
            for query in (each for each in queries if not each.whole_part):
                self.laid.source.local(source_of(query))
        return mate

    def rig(self, mates: Sequence[Mate], loose: Sequence[Loose] = ()) -> Rigged:
        """From mates that `held` gave. The floats take freedoms that those leave."""
        ends = [*(q for mate in mates for q in mate.queries), *(q for e in loose for q in e.ends())]
        aliases = {query: source_of(query) for query in ends}
        tree = self._tree(mates, loose, {each.part for each in ends})
        features = {
            q: self.laid.source.local(own) for q, own in aliases.items() if not q.whole_part
        }
        poses = {part: self.laid.pose(Query(part)) for part in tree}
        start = partial(Arrangement, mates, features, self.values, poses, tree)
        arrangement, joined = _best(start, mates)
        offsets: dict[Query, Offset] = {}
        for each in loose:
            with each.play.declared.located():
                offsets |= _float(arrangement, each)
        parents = {part: each.parent for part, each in tree.items()}
        carrier = Learnt(partial(_carrier, self.placed, [p for p in parents if parents[p]]))
        rig = Rig(arrangement.solver(), value_names(mates), offsets, aliases, parents, carrier)
        return Rigged(rig, joined)

    def _tree(
        self, mates: Sequence[Mate], loose: Sequence[Loose], parts: set[str]
    ) -> dict[str, Hanging]:
        """A part hangs on the first that locates it, unless that one hangs on it already."""
        tree: dict[str, Hanging] = {}
        for mate in mates:
            (first, second), feature = mate.parts, mate.queries[1]
            if second not in tree and not _hangs_on(tree, first, second):
                tree[second] = Hanging(first, None if feature.whole_part else feature)
            elif feature.whole_part:
                with mate.located():
                    raise InputError(f"earlier mates join {second!r} already; put this one first")
        for each in loose:
            lead, *riders = each.movers
            pin = self.laid.pose(Query(each.fit.parts[0].name))
            frame = self.laid.pose(Query(lead)).inverse().then(pin).then(_frame_of(each.fit.pin))
            tree.setdefault(lead, Hanging(each.holder, frame=frame))
            for rider in riders:
                tree.setdefault(rider, Hanging(lead))
        moved = list(tree)
        for part in sorted(parts - tree.keys()):
            tree[part] = Hanging(innermost(moved, part) or GROUND)
        for each in loose[::-1]:
            if _hangs_on(tree, each.holder, each.movers[0]):
                with each.play.declared.located():
                    raise InputError(
                        "its parts float on others that float on them; give the floats of one "
                        "part the same `moves`"
                    )
        return tree


def _best(start: "partial[Arrangement]", mates: Sequence[Mate]) -> tuple[Arrangement, list[Joined]]:
    """Meet the mates. If one is missed, try again with what the study leaves open chosen anew:
    where the drives are assembled, and which way round an axis goes."""

    def tried(posed: bool, flipped: int | None) -> tuple[Arrangement, list[Joined]]:
        arrangement = start(posed=posed)
        return arrangement, [arrangement.join(n, n == flipped) for n in range(len(mates))]

    def choices() -> Iterator[tuple[bool, int | None]]:
        if any(mate.drive for mate in mates):
            yield False, None
        wrong = [n for n, each in enumerate(best[1]) if each.angle > WRONG_WAY]
        parts = {part for n in wrong for part in mates[n].parts}
        axes = [n for n in range(max(wrong, default=0)) if best[0].may_flip(n)]
        yield from [(True, n) for n in axes if parts & {*mates[n].parts}][:_MOST_FLIPS]

    def missed(joined: Sequence[Joined]) -> float:
        return round(sum(each.length + each.angle for each in joined), 5)

    best = tried(True, None)
    for choice in choices() if missed(best[1]) else ():
        best = min(best, tried(*choice), key=lambda each: missed(each[1]))
    return best


def _frame_of(pin: Axis) -> Frame:
    x = sides_of(pin.direction)[1][0]
    return Frame.single(np.column_stack([x, np.cross(pin.direction, x), pin.direction]), pin.centre)


def _hangs_on(tree: Mapping[str, Hanging], part: str, other: str) -> bool:
    for _ in tree:
        if carries([other], part) or (holder := innermost(tree, part)) is None:
            break
        part = tree[holder].parent
    return carries([other], part)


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
    name = placed.owner(query)
    inner = [part for part in moved if placed.is_root(name) or part.startswith(f"{name}/")]
    if inner and (name in placed.extras.split or placed.is_assembly(name)):
        raise InputError(
            f"'{query}' is read on a whole assembly, within which {inner[0]!r} is moved; name "
            "the part that has the feature"
        )
    return innermost(moved, name)
