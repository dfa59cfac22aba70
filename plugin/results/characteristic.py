"""What an analysis found for one characteristic. The field names are the keys of its JSON."""

from dataclasses import dataclass, field
from typing import Any

from cqtol.analysis.estimate import UNBOUNDED, Histogram, Interval, Limits, Refined, WorstCaseKind
from cqtol.analysis.pearson import PearsonLaw, fit_pearson
from cqtol.geometry.picked import Picked, UsedMate
from cqtol.printable import Printable

# Either moves the percentile index by about 2 %.
_NORMAL_SKEWNESS, _NORMAL_KURTOSIS = 0.05, 0.1


@dataclass(frozen=True)
class Station:
    """A characteristic at one pose along a travel."""

    position: float
    nominal: float
    mean: float
    std: float
    worst_case: Interval
    ppm: float
    sensitivities: dict[str, float]


@dataclass(frozen=True)
class Curve:
    """`critical` is the drive's position at the station that is likeliest to be out of spec."""

    drive: str
    critical: float
    stations: tuple[Station, ...]


@dataclass(frozen=True, repr=False)
class CharacteristicResult(Printable):
    """For a curve, rejects are of the whole travel, and the other figures of its critical pose.

    kurtosis       3 for a normal law
    worst_case     the extremes within the tolerances
    worst_case_kind  `true` if evaluations show them, `linear` if by hand calculation, or `estimate`
    cpk_percentile Cpk by the percentiles of ISO 22514-2, which suits any distribution
    bounds         what the measure cannot pass, such as zero for a distance
    withheld       whether the figures are known to be no more than an order of magnitude
    sensitivities  the change for one unit of each dimension
    contributions  each dimension's share of the variance, in percent
    ppm_below, ppm_above  rejects by the Pearson law, or as counted in samples
    ppm_failed     samples that did not assemble or could not be built
    refined        the same figures with the tails corrected by the probes
    intervals      95 % confidence intervals of sampled figures
    features       what each of its queries picked at nominal
    chain          the study's mates that it follows, from its first feature to its second
    """

    name: str
    description: str
    unit: str
    limits: Limits
    nominal: float
    mean: float
    std: float
    skewness: float
    kurtosis: float
    pearson_type: str
    worst_case: Interval
    sensitivities: dict[str, float]
    contributions: dict[str, float]
    ppm_below: float
    ppm_above: float
    ppm_failed: float
    cp: float | None
    cpk: float | None
    refined: Refined
    trusted: bool
    warnings: tuple[str, ...]
    intervals: dict[str, Interval] = field(default_factory=dict)
    histogram: Histogram | None = None
    curve: Curve | None = None
    details: dict[str, Any] = field(default_factory=dict)
    features: tuple[Picked, ...] = ()
    worst_case_kind: WorstCaseKind = WorstCaseKind.ESTIMATE
    cpk_percentile: float | None = None
    bounds: Limits = UNBOUNDED
    withheld: bool = False
    chain: tuple[UsedMate, ...] = ()

    @property
    def specification(self) -> Limits:
        """The limits without those that lie at a bound. Cp and Cpk are of these."""
        return self.limits.within(self.bounds)

    @property
    def is_normal(self) -> bool:
        """Whether it is normal enough for Cpk, as far as its samples can tell."""
        shapes = ("skewness", 0.0, _NORMAL_SKEWNESS), ("kurtosis", 3.0, _NORMAL_KURTOSIS)
        for name, normal, allowed in shapes:
            low, high = self.intervals.get(name, (getattr(self, name),) * 2)
            if not low - allowed <= normal <= high + allowed:
                return False
        return True

    @property
    def ppm(self) -> float:
        """The best figure for all rejects: both refined tails, and the failed assemblies."""
        return min(self.refined.ppm_below + self.refined.ppm_above + self.ppm_failed, 1e6)

    @property
    def rss(self) -> Interval:
        """The mean ± 3σ."""
        return self.mean - 3 * self.std, self.mean + 3 * self.std

    @property
    def distribution(self) -> PearsonLaw:
        """The Pearson law with these four moments: `pdf`, `cdf`, `sf`, `ppf` and `isf`."""
        return fit_pearson(self.mean, self.std, self.skewness, self.kurtosis)
