"""`cqtol run`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from cqtol.cli import common

if TYPE_CHECKING:
    from cqtol.study import Study


def _option(panel: str, metavar: str | None, text: str, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


_SAMPLING, _EXECUTION = "Monte Carlo", "Execution"


def command(
    study_file: common.StudyArgument,
    method: Annotated[
        str,
        typer.Option(
            metavar="M", help="second-order, adaptive, second-order-full, linear or monte-carlo."
        ),
    ] = "second-order",
    min_cpk: common.MinCpkOption = None,
    max_ppm: common.MaxPpmOption = None,
    json_file: common.JsonOption = None,
    report: common.ReportOption = None,
    export: common.ExportOption = None,
    samples: common.SamplesOption = None,
    seed: common.SeedOption = 0,
    sampler: Annotated[str, _option(_SAMPLING, "NAME", "sobol or random.")] = "sobol",
    precision: Annotated[
        float | None, _option(_SAMPLING, "X", "Stop once mean and σ are known to this share of σ.")
    ] = None,
    ppm_precision: Annotated[
        float | None, _option(_SAMPLING, "X", "Stop once rejects are known to this many ppm.")
    ] = None,
    rebuild: Annotated[
        bool, _option(_SAMPLING, None, "Rebuild a mechanism for every sample.", "--rebuild")
    ] = False,
    workers: common.WorkersOption = None,
    scheduler: Annotated[
        str | None, _option(_EXECUTION, "ADDRESS", "Run on this dask.distributed scheduler.")
    ] = None,
    timeout: Annotated[
        float | None, _option(_EXECUTION, "SECONDS", "The time allowed for one rebuild.")
    ] = None,
    cache: common.CacheOption = True,
) -> None:
    """Analyse a study: how many assemblies are out of spec, and which dimension is to blame."""
    from cqtol.methods import MONTE_CARLO, Sampling, analyze, expected_evaluations
    from cqtol.results.requirements import check_requirements

    if export:
        from cqtol.report.export import check_export

        check_export(export)
    sampling = Sampling(samples, seed, sampler, precision, ppm_precision, rebuild)

    def total(study: "Study") -> int:
        if method != MONTE_CARLO:
            return expected_evaluations(method, study._unmeasured.size)
        return sampling.plan(study.model.effort.rebuilds_samples(rebuild)).samples

    options = {"scheduler": scheduler, "timeout": timeout}
    with common.running(study_file, workers, cache, total, **options) as (study, execution):
        check_requirements((c.limits for c in study.characteristics.values()), min_cpk, max_ppm)
        result = analyze(study, method, sampling, replace(execution, pictured=bool(report)))
    common.emit(result, json_file, report)
    if export:
        result.export(export)
    common.exit_if_missed(result.shortfalls(min_cpk=min_cpk, max_ppm=max_ppm))
