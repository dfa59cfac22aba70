"""Decides which dimensions and characteristics a starter study has."""

import numbers
import re
import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import InputError
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.laws import Normal
from cqtol.evaluation import measures
from cqtol.evaluation.assembly.scene import AssemblyScene
from cqtol.evaluation.evaluator import Evaluator
from cqtol.evaluation.measure import Measure
from cqtol.evaluation.parameters import words
from cqtol.evaluation.parameters.catalogue import Parameter
from cqtol.evaluation.parameters.paths import parse_path
from cqtol.evaluation.scripts.rebuild import Rebuild
from cqtol.execution.runner import Execution, Runner
from cqtol.geometry.guesses import Guess, Measured
from cqtol.geometry.query import Query
from cqtol.starter.choosing import Choice
from cqtol.starter.trials import Findings, Fingerprint, Guarded, Trials

# Seconds of rebuilding: for the trials, and for the first run of the starter.
_TRIAL_SECONDS, _RUN_SECONDS = 40.0, 240.0
_FEWEST_TRIALS, _MOST_TRIALS = 10, 300
_MOST_PARAMETERS = 400
_FITS_TRIED, _SIZES_TRIED, _MOST_KEPT = 8, 6, 3
# Up to this many dimensions, those that move no suggested measure are switched on as well.
_FEW_DIMENSIONS = 12


@dataclass
class Proposal:
    """`active` are the study's dimensions. The other lists are for comments.

    shapers  move the solids, but none of the suggested measures
    untold   may do so; there was no time to try them one by one
    counts   are counts, or the model fails if they are changed a little
    steady   are likely fits in which every size cancels, and `cancelling` are those sizes
    """

    guesses: list[Guess]
    active: list[Parameter]
    shapers: list[Parameter] = field(default_factory=list)
    untold: list[Parameter] = field(default_factory=list)
    counts: list[Parameter] = field(default_factory=list)
    steady: list[Guess] = field(default_factory=list)
    cancelling: list[Parameter] = field(default_factory=list)


def propose(choice: Choice, execution: Execution) -> Proposal:
    """Named sizes are tried first, and numbers typed into calls only if those move nothing."""
    start = time.perf_counter()
    everything = [each for each in choice.model.parameters({}) if not each.derived]
    if choice.model.overhead:  # the first build may have spent most of its time on imports
        choice = replace(choice, seconds=min(choice.seconds, time.perf_counter() - start))
    guesses = _guesses(choice, {each.name for each in everything})
    named = [each for each in everything if not each.literal and not _is_constant(each)]
    counts = [each for each in named if words.is_count(_word(each), each.value)]
    named = [each for each in named if each not in counts]
    literals = [each for each in everything if each.literal and each.value]
    proposal = None
    for parameters in filter(None, (named, named + literals if literals else [])):
        proposal = _tried(choice, parameters[:_MOST_PARAMETERS], guesses, execution)
        if proposal.guesses:
            break
    if proposal is None or not (proposal.active or proposal.shapers or named):
        raise InputError(f"{choice.model.label} has no size that a tolerance could be put on")
    if not proposal.guesses:
        proposal.active = proposal.active or proposal.shapers or named
        first = proposal.active[0]
        measure = Measured(f"{_word(first)}_itself", "formula", (), first.value, f"`{first.name}`")
        proposal.guesses = [Guess(measure.name, "nothing else was found", (measure,), False)]
        proposal.shapers = [each for each in proposal.shapers if each not in proposal.active]
    proposal.counts[:0] = counts
    taken = {*(each.name for each in everything), *choice.model.value_names}
    for own in (proposal.guesses, proposal.steady):
        own[:] = [each if each.measures[0].text else _renamed(each, taken) for each in own]
    return proposal


def _word(parameter: Parameter) -> str:
    """The last key of its path that is no index."""
    keys = parse_path(parameter.name.partition("@")[0])
    return next((key for key in reversed(keys) if words.words(key)), "")


def _is_constant(parameter: Parameter) -> bool:
    word = _word(parameter)
    nothing = not parameter.value and not words.is_play(word)
    return nothing or words.is_unit(word, parameter.value) or words.is_setting(word)


def placeholder(parameter: Parameter) -> tuple[float, bool]:
    """A tolerance to start from, and whether it is in degrees."""
    size = abs(parameter.value)
    if words.is_angle(_word(parameter)):
        in_radians = 0 < size < 7 and round(size, 3) != size
        return (0.01, False) if in_radians else (0.5, True)
    return (0.1 if size >= 3 else 0.05 if size >= 0.5 else 0.01 if size >= 0.04 else 0.001), False


def _guesses(choice: Choice, parameters: Collection[str]) -> list[Guess]:
    found: list[Guess] = []
    if parts := choice.parts:
        from cqtol.geometry.bodies import bodies_of, namers_of
        from cqtol.geometry.likely_fits import likely_measures

        unsound = parts.unsound()
        sound = [each for each in parts.finished() if each.name not in unsound]
        bodies = list(bodies_of(sound, namers_of(sound)))
        found = likely_measures(bodies, _FITS_TRIED, _SIZES_TRIED)
        for body in sorted(bodies, key=lambda each: -each.size)[:1]:
            volume = Measured(
                "volume", "volume", (Query(body.part.name),), body.part.shape.Volume()
            )
            found.append(Guess("volume", "the volume of one part", (volume,), False))
    return [*found, *list(_values(choice, parameters))[-_MOST_KEPT:]]


def _values(choice: Choice, parameters: Collection[str]) -> Iterator[Guess]:
    """The numbers that the model computed."""
    source = choice.scene.source if isinstance(choice.scene, AssemblyScene) else None
    named = source.named if isinstance(source, Rebuild) else {}
    for name, value in named.items():
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if is_number and name not in (*parameters, "pi", "e", "tau", "inf", "nan"):
            measure = Measured(str(name), "value", (), float(value), str(name))
            yield Guess(str(name), "a number that the model works out", (measure,), False)


def _renamed(guess: Guess, taken: set[str]) -> Guess:
    """With names that a formula can use, and that nothing else has."""

    def fresh(wanted: str) -> str:
        stem = re.sub(r"\W+", "_", wanted).strip("_")
        name = stem = stem if stem[:1].isalpha() else f"part_{stem}"
        for number in range(2, len(taken) + 3):
            if name in taken:
                name = f"{stem}_{number}"
        taken.add(name)
        return name

    own = tuple(replace(each, name=fresh(each.name)) for each in guess.measures)
    return replace(guess, name=own[0].name if len(own) == 1 else fresh(guess.name), measures=own)


def _measure(given: Measured) -> Measure:
    match given.kind:
        case "diameter":
            return measures.Radius(given.queries[0], diameter=True)
        case "volume":
            return measures.Volume(given.queries[0])
        case "value":
            return measures.Value(given.text)
    return measures.Between(given.kind, *given.queries)


def _tried(
    choice: Choice, parameters: Sequence[Parameter], guesses: Sequence[Guess], execution: Execution
) -> Proposal:
    model, seconds = choice.model, max(choice.seconds, 0.01)
    budget = int(np.clip(_TRIAL_SECONDS / seconds, _FEWEST_TRIALS, _MOST_TRIALS))
    # Those that probably move nothing go together, so that one rebuild can clear them all.
    ordered = sorted(parameters, key=lambda p: (not p.used, words.is_oversize(_word(p))))
    for each in ordered:
        if each.overrides:
            model.search(each.name, {})
    tolerances = np.array([placeholder(each)[0] for each in ordered])
    dimensions = [
        Dimension(p.name, p.value, p.value - half, p.value + half, Normal(p.value, half / 3))
        for p, half in zip(ordered, tolerances.tolist(), strict=True)
    ]
    model.bind(dimensions)
    guarded = {_key(m): Guarded(_measure(m)) for each in guesses for m in each.measures}
    guarded |= {_key(*each.measures): Guarded(*map(_measure, each.measures)) for each in guesses}
    evaluator = Evaluator(model, {**guarded, "": Fingerprint()}, Inputs(tuple(dimensions)))
    with Runner(evaluator, replace(execution, timeout=10 + 6 * seconds), budget) as run:
        before = dict(zip(evaluator.measures, run.prepare().values[0], strict=True))
        lengths = [key for key, each in guarded.items() if each.measure.unit == "length"]
        inputs = evaluator.inputs
        trials = Trials(run, inputs.names, inputs.nominal, tolerances, before, lengths)
        usable = [g for g in guesses if _key(*g.measures) in trials.readable()]
        found = trials.survey(budget, [_keys(each) for each in usable])
        kept, active = _kept(usable, found, int(_RUN_SECONDS / seconds / 6))
        others = found.shapers - active - _union(found.spoilers, kept)
        if len(active | others) <= min(_FEW_DIMENSIONS, _RUN_SECONDS / seconds / 24):
            active |= others
        kept += _cross_check(usable, kept, found, active)
        culprits = trials.culprits(
            active, [key for each in kept for key in _keys(each)], budget // 3
        )
    active -= culprits
    kept = [each for each in kept if found.movers[_key(*each.measures)] & active]
    steady = [
        each
        for each in usable[: usable.index(kept[0]) if kept else None]
        if each.is_fit and _union(found.movers, [each]) and not found.movers[_key(*each.measures)]
    ]
    failing = (found.breakers | culprits | _union(found.spoilers, kept)) - active

    def listed(names: set[str]) -> list[Parameter]:
        return [each for each in parameters if each.name in names]

    shapers, untold = (names - active - failing for names in (found.shapers, found.untold))
    comments = listed(shapers), listed(untold), listed(failing)
    cancelling = listed(_union(found.movers, steady[:1]) - failing)
    return Proposal(kept, listed(active), *comments, steady[:1], cancelling)


def _key(*measured: Measured) -> str:
    """The name of a measure, or of the difference of two, in the trials."""
    return " - ".join(
        f"{each.kind} {each.text} {list(map(str, each.queries))}" for each in measured
    )


def _keys(guess: Guess) -> list[str]:
    return list(dict.fromkeys([_key(*guess.measures), *map(_key, guess.measures)]))


def _union(sets: dict[str, set[str]], guesses: Sequence[Guess]) -> set[str]:
    return {name for each in guesses for key in _keys(each) for name in sets[key]}


def _kept(guesses: Sequence[Guess], found: Findings, room: int) -> tuple[list[Guess], set[str]]:
    """The likeliest guesses that vary, and all the parameters that move them.

    Args:
        room: how many dimensions a first run has time for.
    """
    varying = [each for each in guesses if found.movers[_key(*each.measures)]]
    sturdy = [each for each in varying if not _union(found.spoilers, [each])] or varying[:1]
    alike = [each for each in sturdy if _sort(each) == _sort(sturdy[0])]
    kept: list[Guess] = []
    for each in alike[:_MOST_KEPT]:
        needed = _union(found.movers, [*kept, each])
        if not kept or len(needed) <= room:
            kept.append(each)
    return kept, _union(found.movers, kept) - _union(found.spoilers, kept)


def _sort(guess: Guess) -> tuple[bool, bool]:
    return guess.is_fit, guess.measures[0].kind in ("value", "volume")


def _cross_check(
    guesses: Sequence[Guess], kept: Sequence[Guess], found: Findings, active: set[str]
) -> list[Guess]:
    """The last number that the model works out from several dimensions that the study has."""
    values = [each for each in guesses if each.measures[0].kind == "value" and each not in kept]
    movers = ((each, _union(found.movers, [each])) for each in values)
    return [each for each, own in movers if len(own) > 1 and own <= active][-1:]
