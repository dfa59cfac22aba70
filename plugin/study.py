"""The public `Study`: a definition, and a method for each analysis of it."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cqtol.execution.runner import Execution
from cqtol.methods import Sampling, analyze
from cqtol.reading.definition import Definition
from cqtol.reading.yaml_file import read_yaml
from cqtol.results.result import Result

if TYPE_CHECKING:
    from cqtol.decisions.allocation_result import Allocation
    from cqtol.decisions.inspection_result import Inspection
    from cqtol.decisions.selection_result import Selection
    from cqtol.verification import Verification
    from cqtol.worst_case import WorstCase

Cache = bool | str | Path


class Study(Definition):
    """The arguments are the keys of a study file, and take the same values.

    `model` is a function or class of keyword dimensions, a `Mechanism`, a `Loop`, `"file.py:name"`,
    the path of a plain script (`__file__` for the script that you are in), or a dict with a source
    for each part. Leave it out if every characteristic is a formula. A study does not change:
    `tolerance` and `measure` give new ones.
    """

    def analyze(
        self,
        method: str = "second-order",
        *,
        samples: int | None = None,
        seed: int = 0,
        sampler: str = "sobol",
        precision: float | None = None,
        ppm_precision: float | None = None,
        rebuild: bool = False,
        workers: int | None = None,
        executor: Executor | None = None,
        scheduler: str | None = None,
        timeout: float | None = None,
        cache: Cache = True,
        progress: Callable[[int], None] | None = None,
    ) -> Result:
        """Analyse by `second-order`, `adaptive`, `second-order-full`, `linear` or `monte-carlo`.

        For adaptive, `samples` is the most evaluations to add, and `seed` draws them.

        For monte-carlo:
        samples        how many; 100,000 by default, or 1,000 if each must be rebuilt
        seed, sampler  the same seed gives the same result; `sobol` or `random`
        precision      stop once each mean and σ is known to this share of σ
        ppm_precision  stop once each reject rate is known to this many ppm
        rebuild        rebuild a mechanism's solids for every sample

        For any method, with no effect on the result:
        workers    how many processes; by default as many as pay for their start
        executor   any `concurrent.futures` executor, in place of workers
        scheduler  the address of a dask.distributed scheduler, in place of workers
        timeout    seconds allowed for one rebuild
        cache      False for none, or the path of another cache file
        progress   called with the number of evaluations that have just finished
        """
        sampling = Sampling(samples, seed, sampler, precision, ppm_precision, rebuild)
        execution = Execution(workers, executor, scheduler, timeout, cache=cache, progress=progress)
        return analyze(self, method, sampling, execution)

    def worst_case(
        self, characteristic: str | None = None, *, workers: int | None = None, cache: Cache = True
    ) -> "WorstCase":
        """The true extremes within the tolerances, each confirmed on the real model."""
        from cqtol.worst_case import search

        return search(self, characteristic, Execution(workers, cache=cache))

    def verify(
        self, *, tolerance: float | None = None, workers: int | None = None, cache: Cache = True
    ) -> "Verification":
        """The model beside the study's vector loop."""
        from cqtol.verification import verify

        return verify(self, tolerance, Execution(workers, cache=cache))

    def allocate(
        self,
        *,
        cpk: float | str | Mapping[str, float | str] | None = None,
        ppm: float | str | Mapping[str, float | str] | None = None,
        worst_case: bool | Sequence[str] = False,
        rounding: str | float | None = None,
        recentre: bool | Sequence[str] = False,
        method: str | None = None,
        samples: int | None = None,
        seed: int = 0,
        result: Result | None = None,
        workers: int | None = None,
        cache: Cache = True,
    ) -> "Allocation":
        """The tolerances of least cost that meet a target. If none do, its `blockers` say why.

        cpk, ppm        a target for every characteristic that has limits, or targets by name
        worst_case      keep the worst case in spec: of all of them, or of those named
        rounding        to `drawing` values, to `it` grades, or to a step
        recentre        move nominals to centre the characteristics: any not fixed, or those named
        method          confirm only by `second-order`, or only by `monte-carlo`
        samples, seed   of Monte Carlo, where it is used
        result          an earlier analysis of this study, which is then not repeated
        workers, cache  as for `analyze`
        """
        options = _options(locals())
        from cqtol.decisions.allocation import allocate

        return allocate(self, **options)

    def select(
        self,
        characteristic: str,
        parts: Sequence[str],
        *,
        groups: int | None = None,
        widths: str = "balanced",
        linearisation: str | None = None,
        fill_bands: bool = False,
        resolution: float | str | None = None,
        batches: Sequence[Any] | None = None,
        samples: int | None = None,
        seed: int = 0,
        result: Result | None = None,
        workers: int | None = None,
        cache: Cache = True,
    ) -> "Selection":
        """Selective assembly: sort by the two dimensions `parts` to keep `characteristic` in spec.

        groups          how many; by default the fewest that match within 1 % of what any would
        widths          `balanced` (equal effects), `equal`, or `relative` (to the nominal sizes)
        linearisation   `taylor` or `least-squares`; by default the one with the smaller error
        fill_bands      divide the band of smaller effect among the groups, whatever their widths
        resolution      round the groups' limits to this step of the gauge
        batches         two measured batches to pair one by one: files, `file.csv:column`, or
                        lists. By default the dimensions' own `data`
        samples, seed   of the matched sets that are checked on the nonlinear model
        result          an earlier analysis of this study, which is then not repeated
        workers, cache  as for `analyze`
        """
        options = _options(locals())
        from cqtol.decisions.selection import select

        return select(self, **options)

    def inspect(
        self,
        of: str,
        *,
        error_std: float | str | None = None,
        error_uniform: float | str | None = None,
        weights: Sequence[float | str] = (1.0,),
        bias: float | str = 0.0,
        limits: Sequence[float | str | None] | str | None = None,
        accept: Sequence[float | str | None] | str | None = None,
        max_consumer_risk: float | str | None = None,
        max_producer_risk: float | str | None = None,
        samples: int | None = None,
        seed: int = 0,
        result: Result | None = None,
        workers: int | None = None,
        cache: Cache = True,
    ) -> "Inspection":
        """The risks of inspecting the dimension or characteristic `of` with an imperfect gauge.

        error_std, error_uniform  a reading's error: normal with this σ, or uniform on ± this
        weights, bias   the measurement's error is bias + Σ weight × a reading's error
        limits          between which a part is good; by default its own. None opens a side
        accept          between which a measured value is accepted; by default the limits
        max_consumer_risk, max_producer_risk  targets for a guard band and a largest uncertainty,
                        as shares of all parts: 0.001, "0.1%" or "1000ppm"
        samples, seed   of the simulated parts. A model that must be rebuilt is sampled as often
        result          an earlier analysis of this study, which is then not repeated
        workers, cache  as for `analyze`
        """
        options = _options(locals())
        from cqtol.decisions.inspection import inspect

        return inspect(self, **options)


def _options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A method's arguments, as the function that does its work takes them."""
    own = {
        key: value for key, value in arguments.items() if key not in ("self", "workers", "cache")
    }
    return {**own, "execution": Execution(arguments["workers"], cache=arguments["cache"])}


def load_study(path: str | Path) -> Study:
    """Read a study file. This runs the Python of the model that it names."""
    study = Study.__new__(Study)
    study._read(*read_yaml(Path(path)), Path(path).resolve())
    return study
