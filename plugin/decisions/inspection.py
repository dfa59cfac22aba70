"""How often an inspection passes a bad part, and how often it rejects a good one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cqtol.analysis.decisions.gauge import Gauge
from cqtol.analysis.decisions.process import Density, Process, Tabulated, linear_law, sampled_law
from cqtol.analysis.decisions.risk import GuardBand, Inspector, Outcomes, RiskPoint
from cqtol.analysis.errors import InputError, ModelError, located, suggest
from cqtol.analysis.estimate import Limits
from cqtol.decisions.inspection_result import Inspection
from cqtol.decisions.response import REBUILT_SAMPLES, responding
from cqtol.evaluation.arithmetic import Arithmetic
from cqtol.execution.runner import Execution
from cqtol.methods import Sampling
from cqtol.reading.characteristics import read_limits
from cqtol.reading.definition import Definition
from cqtol.reading.numerals import read_number
from cqtol.reading.pattern_input import read_target
from cqtol.reading.units import read_quantity
from cqtol.results.result import Result

Amount = float | str
Ends = Sequence[Amount | None] | str

_PARTS, _MOST_PARTS = 100_000, 10_000_000
_FIRST_SAMPLES, _LAW_NUMBERS = 2**15, 2**22
_PRECISE = 0.1  # of a risk
_LEAST_RISK = 1e-12
_OPEN = ("", "-", "null", "none", "open", "inf", "-inf", "+inf")


def inspect(
    study: Definition,
    of: str,
    *,
    error_std: Amount | None = None,
    error_uniform: Amount | None = None,
    weights: Sequence[Amount] = (1.0,),
    bias: Amount = 0.0,
    limits: Ends | None = None,
    accept: Ends | None = None,
    max_consumer_risk: Amount | None = None,
    max_producer_risk: Amount | None = None,
    samples: int | None = None,
    seed: int = 0,
    result: Result | None = None,
    execution: Execution | None = None,
) -> Inspection:
    """As `Study.inspect` describes it."""
    targets = _target("consumer", max_consumer_risk), _target("producer", max_producer_risk)
    Sampling(samples, seed)
    if (count := int(samples or _PARTS)) > _MOST_PARTS:
        raise InputError(f"at most {_MOST_PARTS:,} parts can be simulated, not {count:,}")
    kind, own, unit = _subject(study, of)
    gauge = _gauge(error_std, error_uniform, weights, bias, study.units, unit)
    good = own if limits is None else _ends("limits", limits, study.units, unit)
    borrowed: list[str] = []
    if limits is None and kind == "dimension" and study.dimensions[of].band_from_law:
        source, good = _characteristic_of(study, of)
        borrowed.append(f"{of!r} has no tolerance, so the limits of {source!r} say what is good")
    if not good.stated:
        raise InputError(f"{of!r} has no limits, so no part is bad; give it some, or pass limits")
    passed = good if accept is None else _ends("accept", accept, study.units, unit)
    if kind == "dimension":
        process, origin, warnings = _of_dimension(study, of)
    else:
        process, origin, warnings = _of_characteristic(study, of, good, samples, result, execution)

    inspector = Inspector(process, good, passed, gauge)
    outcomes = inspector.outcomes()
    true, measured = inspector.simulate(count, seed)
    wanted = targets != (None, None)
    band = inspector.guard_band(*targets) if wanted else None
    return Inspection(
        title=study.title,
        units=study.units,
        name=of,
        kind=kind,
        origin=origin,
        inspector=inspector,
        outcomes=outcomes,
        simulated=inspector.counted(true, measured),
        true_values=true,
        measured_values=measured,
        seed=int(seed),
        curve=_risk_curve(inspector),
        guard_curve=_guard_curve(inspector, band.shift if band else inspector.bias_shift),
        max_consumer_risk=targets[0],
        max_producer_risk=targets[1],
        guard_band=band,
        largest_uncertainty=inspector.largest_uncertainty(*targets) if wanted else None,
        density=Density.of(process),
        warnings=(*borrowed, *warnings, *_doubts(inspector, outcomes)),
    )


def _target(whose: str, given: Amount | None) -> float | None:
    if given is None:
        return None
    with located(f"the {whose}'s risk"):
        if (risk := read_target(given)) < _LEAST_RISK:
            raise InputError(f"a target must be at least {_LEAST_RISK:g}, not {risk:g}")
    return risk


def _subject(study: Definition, name: str) -> tuple[str, Limits, str]:
    """What a name stands for, its limits and its kind of unit."""
    characteristic, dimension = study.characteristics.get(name), study.dimensions.get(name)
    if characteristic and (characteristic.limits.stated or not dimension):
        return "characteristic", characteristic.limits, characteristic.measure().unit
    if dimension:
        band = Limits(dimension.lower, dimension.upper)
        return "dimension", band, "angle" if dimension.angular else ""
    known = suggest(name, [*study.dimensions, *study.characteristics])
    raise InputError(f"there is no dimension or characteristic {name!r}. {known}")


def _characteristic_of(study: Definition, name: str) -> tuple[str, Limits]:
    """The characteristic that is just this dimension, and its limits."""
    found = {
        each.name: each.limits
        for each in study.characteristics.values()
        if each.limits.stated
        and isinstance(measure := each.measure(), Arithmetic)
        and measure.formula.text.strip("()` \n") == name
    }
    if len(set(found.values())) == 1:
        return next(iter(found.items()))
    rivals = f", and {' and '.join(map(repr, found))} give it different limits" * bool(found)
    raise InputError(
        f"dimension {name!r} has a law but no tolerance{rivals}. Say which parts are good with "
        "--limits LO HI (null opens a side), or give it a tolerance"
    )


def _gauge(
    std: Amount | None,
    uniform: Amount | None,
    weights: Sequence[Amount],
    bias: Amount,
    units: str,
    unit: str,
) -> Gauge:
    if (std is None) == (uniform is None):
        raise InputError(
            "give the measurement error once: as its σ (error-std), or as the half-width of a "
            "uniform error (error-uniform)"
        )
    angular = {"angle": True, "length": False}.get(unit)
    with located("the measurement error"):
        size = read_quantity(uniform if std is None else std, units, angular=angular)
    with located("the bias"):
        offset = read_quantity(bias, units, angular=angular)
    with located("the weights"):
        factors = tuple(map(read_number, weights))
    return Gauge(size, std is None, factors, offset)


def _ends(label: str, given: Any, units: str, unit: str) -> Limits:
    if isinstance(given, tuple | list):
        given = [None if str(end).strip().lower() in _OPEN else end for end in given]
    with located(label):
        ends = read_limits(given, units, unit)
        if not ends.stated:
            raise InputError("both sides are open; give at least one limit")
    return ends


def _of_dimension(study: Definition, name: str) -> tuple[Process, str, list[str]]:
    law = study.dimensions[name].law
    if law is None:
        raise InputError(f"dimension {name!r} has no tolerance, so there is nothing to inspect")
    notes = [note for note in study.notes if f"dimension {name!r}" in note]
    return law, law.describe(), notes


def _of_characteristic(
    study: Definition,
    name: str,
    limits: Limits,
    samples: int | None,
    result: Result | None,
    execution: Execution | None,
) -> tuple[Process, str, list[str]]:
    with responding(study, name, result, execution or Execution()) as response:
        x = response.draw(int(samples or REBUILT_SAMPLES) if response.costly else _FIRST_SAMPLES, 0)
        values = response(x)
        if np.isfinite(values).all(axis=1).mean() < 0.5:
            raise ModelError(f"most samples of {name!r} cannot be built; `cqtol run` says why")
        station = response.critical(values, limits)
        column = values[:, station]
        if np.nanstd(column) <= 1e-14 * np.nanmax(np.abs(column)):
            raise InputError(f"{name!r} does not vary, so there is nothing to inspect")
        exact = linear_law(response.inputs, x, column)
        count = _LAW_NUMBERS >> (max(x.shape[1], values.shape[1], 4) - 1).bit_length()
        if not (exact or response.costly) and count > len(x):
            column = response(response.draw(count, 0))[:, station]
    built, warnings = column[np.isfinite(column)], response.warnings
    process, origin = exact or (sampled_law(built), f"the quantiles of {len(built):,} samples")
    if lost := 100 * (1 - len(built) / len(column)):
        warnings.append(f"{lost:.3g} % do not assemble; the risks are shares of the others")
    if (position := response.stations[station]) is not None:
        warnings.append(f"it is a curve, and is taken to be inspected at {position:g} alone")
    return process, f"{origin}, from {response.origin}", warnings


def _risk_curve(inspector: Inspector) -> tuple[RiskPoint, ...]:
    """From a perfect gauge to one twice as poor as this."""
    own = inspector.gauge.uncertainty or inspector.process.std / 4
    return tuple(inspector.at_uncertainty(own * step / 20) for step in range(41))


def _guard_curve(inspector: Inspector, shift: float) -> tuple[GuardBand, ...]:
    low, high = inspector.accept
    reach = 3 * (inspector.gauge.std or inspector.process.std / 4)
    room = math.inf if low is None or high is None else (high - low) / 2
    widths = reach * np.arange(-10, 21) / 20
    return tuple(inspector.guarded(width, shift) for width in widths[widths < room])


def _sampling_error(outcomes: Outcomes, samples: int) -> float:
    """About twice the relative standard error of the samples that the risks rest on."""
    near = (outcomes.consumer_risk + outcomes.producer_risk) * samples
    return 2 / math.sqrt(near) if near else 0.0


def _doubts(inspector: Inspector, outcomes: Outcomes) -> list[str]:
    process, doubts = inspector.process, []
    if isinstance(process, Tabulated) and process.samples:
        margins = [
            Limits(*process.known).margin(end) for end in inspector.limits if end is not None
        ]
        if max(margins) < 0:
            doubts.append(
                "the limits lie beyond nearly all the samples, so the risks rest on extrapolated "
                "tails and give only an order of magnitude"
            )
        elif (doubt := _sampling_error(outcomes, process.samples)) > _PRECISE:
            doubts.append(
                f"with {process.samples:,} samples of the model, the risks are uncertain by as "
                f"much as {100 * doubt:.0f} % of themselves"
            )
    if inspector.accept.margin(process.mean + inspector.gauge.bias) < -6 * process.std:
        doubts.append("hardly any part is accepted; acceptance limits are sizes, not deviations")
    return doubts
