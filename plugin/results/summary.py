"""Gathers the estimates of a characteristic's outputs into its result."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from cqtol.analysis.estimate import PERCENTILES, UNBOUNDED, Estimate, Limits, Refined
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.measured import capability
from cqtol.analysis.pearson import fit_pearson
from cqtol.analysis.table import Note, Output
from cqtol.geometry.picked import Picked, UsedMate
from cqtol.results.characteristic import CharacteristicResult, Curve, Station


@dataclass(frozen=True)
class Subject:
    """What is known of a characteristic before it is analysed."""

    name: str
    description: str
    unit: str
    limits: Limits
    drive: str | None
    features: tuple[Picked, ...] = ()
    bounds: Limits = UNBOUNDED
    chain: tuple[UsedMate, ...] = ()


def summarise(
    subjects: Sequence[Subject],
    inputs: Inputs,
    outputs: Sequence[Output],
    nominals: Sequence[float],
    estimates: Sequence[Estimate],
    notes: Collection[Note],
) -> dict[str, CharacteristicResult]:
    results = {}
    for subject in subjects:
        limits = subject.limits.within(subject.bounds)
        own = [i for i, output in enumerate(outputs) if output.characteristic == subject.name]
        stations = [_station(outputs[i], nominals[i], estimates[i], inputs) for i in own]
        critical = max(range(len(own)), key=lambda i: _risk(stations[i], limits))
        station, estimate = stations[critical], estimates[own[critical]].over_travel()
        curve = Curve(subject.drive, station.position, tuple(stations)) if subject.drive else None

        own_notes = [note for note in notes if note.characteristic in (None, subject.name)]
        doubts = [*estimate.doubts, *sorted(note.text for note in own_notes if note.distrust)]
        if curve and not estimate.doubts:
            doubts += _doubts_elsewhere(curve, [estimates[i] for i in own])
        warnings = [*estimate.warnings, *sorted(n.text for n in own_notes if not n.distrust)]
        if not any(each.std for each in stations):
            warnings.append("it does not vary: no toleranced dimension moves it")

        warnings += _beyond_the_data(inputs, estimate, station.ppm, limits)
        if subject.limits.stated and not limits.stated:
            warnings.append(
                "it cannot pass its limits whatever the dimensions are, so they test nothing. For "
                "a clearance that is negative where parts interfere, measure a gap"
            )

        results[subject.name] = CharacteristicResult(
            name=subject.name,
            description=subject.description,
            unit=subject.unit,
            limits=subject.limits,
            nominal=station.nominal,
            mean=station.mean,
            std=station.std,
            skewness=float(estimate.skewness),
            kurtosis=float(estimate.kurtosis),
            pearson_type=estimate.pearson_type,
            worst_case=station.worst_case,
            sensitivities=station.sensitivities,
            contributions=estimate.contributions,
            ppm_below=estimate.ppm_below,
            ppm_above=estimate.ppm_above,
            ppm_failed=estimate.ppm_failed,
            cp=limits.cp(station.std),
            cpk=limits.cpk(station.mean, station.std),
            refined=Refined(*map(float, vars(estimate.refined).values())),
            trusted=not doubts,
            warnings=tuple(dict.fromkeys(doubts + warnings)),
            intervals={k: v for k, v in estimate.intervals.items() if np.isfinite(v).all()},
            histogram=estimate.histogram,
            curve=curve,
            details=estimate.details,
            features=subject.features,
            worst_case_kind=estimate.worst_case_kind,
            cpk_percentile=_percentile_index(estimate, limits),
            bounds=subject.bounds,
            withheld=estimate.withheld,
            chain=subject.chain,
        )
    return results


def _station(output: Output, nominal: float, estimate: Estimate, inputs: Inputs) -> Station:
    slopes = zip(inputs.names, estimate.sensitivities.tolist(), strict=True)
    return Station(
        position=float(output.station or 0.0),
        nominal=nominal,
        mean=float(estimate.mean),
        std=float(estimate.std),
        worst_case=estimate.worst_case,
        ppm=float(estimate.refined.ppm_below + estimate.refined.ppm_above + estimate.ppm_failed),
        sensitivities={name: slope + 0.0 for name, slope in slopes if np.isfinite(slope)},
    )


def _percentile_index(estimate: Estimate, limits: Limits) -> float | None:
    if not limits.stated or not estimate.std or estimate.withheld:
        return None
    law = fit_pearson(estimate.mean, estimate.std, estimate.skewness, estimate.kurtosis)
    return limits.percentile_index(*map(float, estimate.percentiles or law.ppf(PERCENTILES)))


def _beyond_the_data(inputs: Inputs, estimate: Estimate, ppm: float, limits: Limits) -> list[str]:
    """n measured parts say little of what happens less often than once in n."""
    return [
        f"the reject rate rests on the tails of {each.name!r}, beyond what its "
        f"{measured.count:,} measured parts show, and may be wrong tenfold"
        for each in inputs.varying
        if limits.stated and estimate.contributions.get(each.name, 0) > 50
        if (measured := capability(each)) and ppm < 1e6 / measured.count
    ]


def _risk(station: Station, limits: Limits) -> tuple[float, float]:
    """Rejects decide. Where they are too rare to, Cpk does, and without limits σ."""
    cpk = limits.cpk(station.mean, station.std)
    rejects = station.ppm if station.ppm >= 1 else 0.0
    return rejects, station.std if not limits.stated else -np.inf if cpk is None else -cpk


def _doubts_elsewhere(curve: Curve, estimates: Sequence[Estimate]) -> list[str]:
    """The first doubt at a station whose spread is large enough to matter."""
    widest = max(station.std for station in curve.stations)
    return [
        f"at {curve.drive} = {station.position:g}, {estimate.doubts[0]}"
        for station, estimate in zip(curve.stations, estimates, strict=True)
        if estimate.doubts and station.std >= 0.05 * widest
    ][:1]
