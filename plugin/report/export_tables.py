"""An analysis as tables of plain values, unrounded, with a heading for each column."""

from collections.abc import Callable, Iterator

from cqtol.analysis.measured import capability
from cqtol.report.pages.reproduction import run_facts
from cqtol.report.verdict import grade, ranked
from cqtol.report.words import unit_symbol
from cqtol.results.callouts import callouts
from cqtol.results.result import Result

Value = str | float | bool | None
Row = dict[str, Value]

_NEVER_WITHHELD = {"characteristic", "unit", "verdict", "trusted", "lower limit", "upper limit"}
_NEVER_WITHHELD |= {"nominal", "measures", "warnings"}


def _characteristics(result: Result) -> Iterator[Row]:
    for name, each in result.items():
        judged = each.limits.stated or bool(each.ppm_failed)
        low, high = each.intervals.get("ppm", (None, None)) if judged else (None, None)
        source, share = next(iter(ranked(each)), (None, None))
        row: Row = {
            "characteristic": name,
            "unit": unit_symbol(each.unit, result.units),
            "verdict": grade(each).text,
            "trusted": each.trusted,
            "lower limit": each.limits.low,
            "upper limit": each.limits.high,
            **{key: getattr(each, key) for key in ("nominal", "mean", "std", "cp", "cpk")},
            "ppm": each.ppm if judged else None,
            "ppm below": None if each.limits.low is None else each.refined.ppm_below,
            "ppm above": None if each.limits.high is None else each.refined.ppm_above,
            "ppm failed": each.ppm_failed,
            "ppm at least (95 %)": low,
            "ppm at most (95 %)": high,
            "worst case low": each.worst_case[0],
            "worst case high": each.worst_case[1],
            "skewness": each.skewness,
            "kurtosis": each.kurtosis,
            "largest contributor": source,
            "its share (%)": share,
            "critical pose": each.curve.critical if each.curve else None,
            "measures": each.description,
            "warnings": "; ".join(each.warnings),
            "worst case is": str(each.worst_case_kind),
            "cpk by percentiles": each.cpk_percentile,
        }
        yield {
            key: x if key in _NEVER_WITHHELD or not each.withheld else None
            for key, x in row.items()
        }


def _contributions(result: Result) -> Iterator[Row]:
    for name, each in result.items():
        for source, share in sorted(each.contributions.items(), key=lambda item: -item[1]):
            yield {
                "characteristic": name,
                "dimension": source,
                "share of variance (%)": share,
                "sensitivity": each.sensitivities.get(source),
            }


def _dimensions(result: Result) -> Iterator[Row]:
    for name, each in result.dimensions.items():
        measured = capability(each)
        yield {
            "dimension": name,
            "unit": "°" if each.angular else result.units,
            **{key: getattr(each, key) for key in ("nominal", "lower", "upper", "mean", "std")},
            "distribution": each.law.describe() if each.law else "constant",
            "bought in": each.fixed,
            "parts measured": measured.count if measured else None,
            "pp": measured.pp if measured else None,
            "ppk": measured.ppk if measured else None,
        }


def _zones(result: Result) -> Iterator[Row]:
    for name, each in callouts(result.basis.inputs).items():
        yield {"name": name, "zone": each.text, "parts": ", ".join(each.parts)}


def _correlations(result: Result) -> Iterator[Row]:
    for each in result.basis.inputs.correlations:
        yield {"dimensions": ", ".join(each.dimensions), "coefficient": each.coefficient}


def _travel(result: Result) -> Iterator[Row]:
    for name, each in result.items():
        for station in each.curve.stations if each.curve and not each.withheld else ():
            yield {
                "characteristic": name,
                "drive": each.curve.drive if each.curve else None,
                **{key: getattr(station, key) for key in ("position", "nominal", "mean", "std")},
                "worst case low": station.worst_case[0],
                "worst case high": station.worst_case[1],
                "ppm": station.ppm if each.limits.stated else None,
            }


def _holes(result: Result) -> Iterator[Row]:
    for name, each in result.items():
        for hole in each.details.get("holes", ()):
            place = {key: hole[key] for key in ("x", "y", "diameter")}
            yield {
                "characteristic": name,
                "hole": hole["name"],
                **place,
                "blame (%)": hole["blame"],
            }


def _features(result: Result) -> Iterator[Row]:
    measured = ((name, each.features) for name, each in result.items())
    for name, features in (*measured, *result.features.items()):
        for each in features:
            centre = dict(zip("xyz", each.centre, strict=True))
            yield {"used by": name, "query": each.query, "picks": each.what, **centre}


def _mates(result: Result) -> Iterator[Row]:
    for each in result.mates:
        followers = [
            name
            for name, own in result.items()
            if any({*step.features} == {*each.features} for step in own.chain)
        ]
        yield {
            "mate": each.kind,
            "on": each.features[0],
            "locates": " and ".join(each.features[1:]),
            "found as a contact": each.found,
            "freedoms": each.freedoms,
            "in the chain of": ", ".join(followers),
        }


def _run(result: Result) -> Iterator[Row]:
    for fact, text in (("Title", result.title), ("Units", result.units), *run_facts(result)):
        yield {"fact": fact, "value": text}


TABLES: dict[str, Callable[[Result], Iterator[Row]]] = {
    "characteristics": _characteristics,
    "contributions": _contributions,
    "dimensions": _dimensions,
    "zones": _zones,
    "correlations": _correlations,
    "travel": _travel,
    "holes": _holes,
    "features": _features,
    "mates": _mates,
    "run": _run,
}
