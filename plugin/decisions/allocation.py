"""The cheapest tolerances that meet a target, confirmed on the real model."""

from collections.abc import Iterator, Mapping, Sequence

from cqtol.analysis.decisions.least_cost import price
from cqtol.analysis.decisions.rounding import DRAWING, IT, grades
from cqtol.analysis.decisions.targets import Demand, Target
from cqtol.analysis.errors import InputError, located, suggest
from cqtol.decisions.allocation_result import Allocation, Change
from cqtol.decisions.allocator import Allocator, Proposal
from cqtol.decisions.confirmation import SECOND_ORDER, Confirmer, Evidence
from cqtol.decisions.freedom import CAPPED, CLEAR_OF_ZERO, Freedom
from cqtol.decisions.response import require_characteristic, require_own
from cqtol.execution.runner import Execution
from cqtol.methods import MONTE_CARLO, Sampling
from cqtol.reading.definition import Definition
from cqtol.reading.numerals import read_number
from cqtol.reading.units import length_unit, read_quantity
from cqtol.results.requirements import hidden_rejects
from cqtol.results.result import Result

Figures = float | str | Mapping[str, float | str] | None

_MOST_CPK, _FEWEST_PPM, _MOST_PPM = 100, 1e-9, 400_000
_DRASTIC, _MUCH_LOOSER = 10, 3


def allocate(
    study: Definition,
    *,
    cpk: Figures = None,
    ppm: Figures = None,
    worst_case: bool | Sequence[str] = False,
    rounding: str | float | None = None,
    recentre: bool | Sequence[str] = False,
    method: str | None = None,
    samples: int | None = None,
    seed: int = 0,
    result: Result | None = None,
    execution: Execution | None = None,
) -> Allocation:
    """As `Study.allocate` describes it."""
    targets = _targets(study, cpk, ppm, worst_case)
    rule = _rounding(rounding, study.units)
    if method not in (None, SECOND_ORDER, MONTE_CARLO):
        known = suggest(method, (SECOND_ORDER, MONTE_CARLO))
        raise InputError(f"an allocation cannot be confirmed by {method!r}. {known}")
    if not study.inputs.varying:
        raise InputError("no dimension has a tolerance, so there is nothing to allocate")
    Sampling(samples, seed)
    require_own(study, result)
    confirmer = Confirmer(targets, method, samples, seed, execution or Execution())
    before = confirmer.survey(study, result)
    freedom = Freedom(before.expansion.inputs, rule, float(length_unit(study.units).size))
    demands = [
        Demand(index, aim, value, study.characteristics[output.characteristic].specification)
        for index, output in enumerate(before.expansion.outputs)
        for aim, value in targets.get(output.characteristic, Target()).aims.items()
    ]
    allocator = Allocator(study, demands, freedom, freedom.room(recentre), confirmer)
    allocator.run(before)
    best = allocator.best
    changes = tuple(_changes(freedom, best.proposal)) if best else ()
    after = best.evidence if best else None
    return Allocation(
        title=study.title,
        units=study.units,
        targets=targets,
        changes=changes,
        before=before.result,
        after=after.result if after else None,
        sampled=after.sampled if after else None,
        worst_cases=after.extremes if after else {},
        blockers=() if best else tuple(allocator.blockers),
        rounds=allocator.rounds,
        evaluations=before.evaluations + allocator.evaluations,
        warnings=(*allocator.warnings, *_cautions(targets, changes, before, after)),
        study=best.study if best else None,
        original=study,
    )


def _targets(
    study: Definition, cpk: Figures, ppm: Figures, worst_case: bool | Sequence[str]
) -> dict[str, Target]:
    limited = [name for name, each in study.characteristics.items() if each.specification.stated]
    if not limited:
        raise InputError("no characteristic has limits, so there is nothing to allocate for")
    cpks = _by_name(cpk, "Cpk", limited, 0, _MOST_CPK)
    ppms = _by_name(ppm, "ppm", limited, _FEWEST_PPM, _MOST_PPM)
    worst = limited * worst_case if isinstance(worst_case, bool) else worst_case
    worst = [worst] if isinstance(worst, str) else worst
    names = dict.fromkeys([*cpks, *ppms, *worst])
    if not names:
        raise InputError("give a target: a Cpk, a ppm or the worst case, as in --cpk 1.33")
    for name in names:
        if not require_characteristic(study, name).stated:
            raise InputError(f"characteristic {name!r} has no limits, so it can have no target")
    return {n: Target(cpks.get(n), ppms.get(n), n in worst) for n in limited if n in names}


def _by_name(
    given: Figures, label: str, everyone: list[str], above: float, most: float
) -> dict[str, float]:
    if given is None:
        return {}
    with located(f"the target {label}"):
        named = given if isinstance(given, Mapping) else dict.fromkeys(everyone, given)
        figures = {name: read_number(value) for name, value in named.items()}
        for value in figures.values():
            if not above < value <= most:
                advice = "; for no rejects, allocate for the worst case" * (label == "ppm")
                raise InputError(
                    f"it must be above {above:g} and at most {most:,}, not {value:g}{advice}"
                )
    return figures


def _rounding(given: str | float | None, units: str) -> str | float | None:
    if given is None:
        return None
    if isinstance(given, str) and (word := given.strip().lower()) in (DRAWING, IT):
        return word
    try:
        step = read_quantity(given, units)
    except InputError:
        step = 0.0
    if step <= 0:
        raise InputError(
            f"round to {DRAWING}, to {IT} or to a step such as 0.005, not to {given!r}"
        )
    return step


def _changes(freedom: Freedom, proposal: Proposal) -> Iterator[Change]:
    for old in freedom.varying:
        new, chosen = proposal.dimensions[old.name], proposal.half_bands.get(old.name)
        half_band, shift = (
            chosen or float(f"{old.half_band:.10g}"),
            proposal.shifts.get(old.name, 0),
        )
        priced = old.cost is not None or old.name in freedom.open
        graded = grades(new, freedom.millimetres) if freedom.rounding == IT and chosen else {}
        yield Change(
            name=old.name,
            before=old,
            after=new,
            half_band=half_band,
            shift=float(shift),
            cost_before=price(old.cost, old.half_band) if priced else None,
            cost_after=price(old.cost, half_band) if priced else None,
            remark=freedom.remark(old.name, chosen, proposal.free, shift),
            grade=graded.get(half_band),
        )


def _cautions(
    targets: Mapping[str, Target],
    changes: Sequence[Change],
    before: Evidence,
    after: Evidence | None,
) -> Iterator[str]:
    def listed(chosen: list[str]) -> str:
        return ", ".join(chosen[:8]) + ", …" * (len(chosen) > 8)

    inputs, last = before.expansion.inputs, (after or before).result
    if zones := list(inputs.sources)[len(inputs.varying) :]:
        yield f"callouts and floats are held as they are: {listed(zones)}"
    if before.sampled:
        yield "the second-order model is not trusted here, so samples of the real one guided this"
    if capped := [each.name for each in changes if each.remark == CAPPED]:
        yield f"the target sets no bound on {listed(capped)}; give each a `loosest` in its cost"
    tight = [each.name for each in changes if each.half_band < each.before.half_band / _DRASTIC]
    if tight:
        yield (
            f"{listed(tight)} became more than {_DRASTIC} times tighter; check that they can be "
            "made, and give each a `tightest` in its cost"
        )
    if sizes := [each.name for each in changes if each.remark == CLEAR_OF_ZERO]:
        yield (
            f"only the nearness of zero bounds {listed(sizes)}; check that so wide a band makes "
            "sense, and give each a `loosest` in its cost"
        )
    loose = [
        each.name
        for each in changes
        if each.half_band > _MUCH_LOOSER * each.before.half_band
        and each.name not in (*capped, *sizes)
        and not (each.before.cost and each.before.cost.loosest)
    ]
    if loose:
        yield (
            f"{listed(loose)} became more than {_MUCH_LOOSER} times looser; check what else "
            "depends on them, and give each a `loosest` in its cost"
        )
    for name, each in last.items():
        was = before.result[name].cpk
        if name in targets:
            yield from (f"{name}: {text}" for text in each.warnings)
            if after and (cpk := targets[name].cpk) and (hidden := hidden_rejects(each, cpk)):
                yield f"{name}: {hidden}, so --min-cpk would fail it; allocate for a ppm instead"
        elif was is not None and each.cpk is not None and each.cpk < was - 0.005:
            yield f"{name} has no target, and its Cpk falls from {was:.2f} to {each.cpk:.2f}"
