"""Which tolerances and nominals allocation may change, and how far."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.decisions.allocate import Range
from cqtol.analysis.decisions.rounding import floored, ladder
from cqtol.analysis.decisions.slack import followed_by_zones
from cqtol.analysis.decisions.targets import Demand
from cqtol.analysis.dimension import Cost, Dimension
from cqtol.analysis.errors import InputError, suggest
from cqtol.analysis.expansion.expansion import Expansion
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.measured import capability

FIXED, MEASURED, DISCRETE, IDLE = "fixed", "measured", "discrete", "moves nothing"
TIGHTEST, LOOSEST, CAPPED = "at its tightest", "at its loosest", "capped"
KEPT_IN, CLEAR_OF_ZERO = "held back by the model", "kept clear of zero"

_MOST_TIGHTENING, _MOST_LOOSENING = 1e4, 10
_TOWARDS_ZERO = 0.9  # how much of the way from its middle to zero a band may reach


def why_held(dimension: Dimension) -> str:
    """Why a varying dimension's tolerance is not ours to choose, or ""."""
    if dimension.fixed:
        return FIXED
    if capability(dimension):
        return MEASURED
    try:
        _ = dimension.law and dimension.law.pdf(dimension.mean)
    except InputError:
        return DISCRETE
    return ""


def _keeps_its_sign(dimension: Dimension) -> bool:
    """A band on one side of zero is a size. One that starts at a nominal of 0 is a deviation."""
    product = dimension.lower * dimension.upper
    return product > 0 or (product == 0 and dimension.nominal != 0)


def moving(expansion: Expansion, demands: Sequence[Demand], fitted: bool) -> set[str]:
    """The variables that move some demand's output. A `fitted` expansion has noise for a zero."""
    stated = {each.name: each.stated_name for each in expansion.inputs.varying}
    names = np.array([stated.get(name, name) for name in expansion.inputs.names])
    found: set[str] = set()
    for index in {demand.output for demand in demands}:
        own = expansion.quadratic[expansion.outputs[index].columns]
        effects = np.hypot(
            np.linalg.norm(own.gradient, axis=0), np.linalg.norm(own.hessian, axis=(0, 1))
        )
        found.update(names[effects > (0.02 if fitted else 1e-7) * np.linalg.norm(effects)].tolist())
    followed = followed_by_zones(expansion.inputs)
    return found.union(*(followed.get(variable, ()) for variable in found))


@dataclass
class Freedom:
    """`inputs` are those of the original study. `ceilings` keep clear of where the model failed."""

    inputs: Inputs
    rounding: str | float | None
    millimetres: float
    headroom: float = 1.0
    ceilings: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.varying = [each for each in self.inputs.stated.values() if each.law]
        self.held = {d.name: reason for d in self.varying if (reason := why_held(d))}
        self.open = {d.name: d for d in self.varying if d.name not in self.held}
        self.zoned = {name for names in followed_by_zones(self.inputs).values() for name in names}

    def _clear_of_zero(self, name: str, shift: float) -> float:
        """The widest half-band that leaves a size on its own side of zero."""
        dimension = self.open[name]
        if not _keeps_its_sign(dimension):
            return np.inf
        middle = abs(dimension.centre + shift)
        widest = max(_TOWARDS_ZERO * middle, min(dimension.half_band, middle))
        return floored(float(f"{widest:.10g}"))

    def bounds(self, name: str, shift: float = 0.0) -> tuple[float, float]:
        """Without a `loosest`, a dimension that matters little would grow without sense."""
        dimension = self.open[name]
        cost, present = dimension.cost or Cost(), float(f"{dimension.half_band:.10g}")
        cap = floored(max(_MOST_LOOSENING * self.headroom * present, 0.01 * abs(dimension.nominal)))
        high = cost.loosest or min(cap, self._clear_of_zero(name, shift))
        high = min(high, self.ceilings.get(name, np.inf))
        low = cost.tightest or floored(min(present, high) / _MOST_TIGHTENING)
        return low, max(low, high)

    def range(self, name: str, shift: float = 0.0) -> Range:
        dimension, bounds = self.open[name].shifted(shift), self.bounds(name, shift)
        if self.rounding is None:
            return Range(dimension.cost or Cost(), bounds)
        values = ladder(dimension, self.rounding, bounds, self.millimetres)
        return Range(dimension.cost or Cost(), bounds, values if len(values) else np.unique(bounds))

    def idle_half_band(self, name: str) -> float | None:
        """What moves nothing keeps its tolerance, unless its process bounds say otherwise."""
        dimension = self.open[name]
        cost, (low, high) = dimension.cost or Cost(), self.range(name).ends
        if cost.loosest:
            return float(high)
        return float(low) if (cost.tightest or 0) > dimension.half_band * (1 + 1e-9) else None

    def grown(self, half_bands: Mapping[str, float]) -> list[str]:
        return [n for n, half in half_bands.items() if half > 1.2 * self.open[n].half_band]

    def retreat(self, half_bands: Mapping[str, float], grown: Sequence[str]) -> None:
        """The model failed at these half-bands: undo half of the growth, or tighten all."""
        for name in grown or half_bands:
            half, present = half_bands[name], self.open[name].half_band
            self.ceilings[name] = floored(np.sqrt(half * present) if grown else 0.7 * half)

    def remark(
        self, name: str, half_band: float | None, free: Collection[str], shift: float
    ) -> str:
        if name in self.held:
            return self.held[name]
        if name not in free or half_band is None:
            return IDLE
        cost, (low, high) = self.open[name].cost or Cost(), self.range(name, shift).ends
        if half_band >= high * (1 - 2e-5):
            if cost.loosest == (most := self.bounds(name, shift)[1]):
                return LOOSEST
            if most == self._clear_of_zero(name, shift):
                return CLEAR_OF_ZERO
            return KEPT_IN if name in self.ceilings else CAPPED
        return TIGHTEST if half_band <= low * (1 + 2e-5) else ""

    def room(self, wanted: bool | Sequence[str]) -> dict[str, Array]:
        """The least and the greatest shift of each nominal that may move."""
        if isinstance(wanted, bool):
            names = [name for name in self.open if wanted and name not in self.zoned]
        else:
            names = [wanted] if isinstance(wanted, str) else list(wanted)
        known = self.inputs.stated
        room = {}
        for name in names:
            if name not in known:
                raise InputError(f"there is no dimension {name!r} to move. {suggest(name, known)}")
            if known[name].law is None or self.held.get(name) in (MEASURED, DISCRETE):
                raise InputError(
                    f"dimension {name!r} cannot be moved, since it is "
                    f"{self.held.get(name, 'a constant, whose effect is not known')}; "
                    "give it a tolerance, or move another"
                )
            size, half = abs(known[name].nominal), known[name].half_band
            most = max(size / 4, 10 * half) if isinstance(wanted, bool) else max(size, 100 * half)
            least = min(most, max(size - half, 0)) if size else most  # a size keeps its sign
            if _keeps_its_sign(known[name]):
                least = min(most, max(abs(known[name].centre) - half / _TOWARDS_ZERO, 0))
            positive = (known[name].nominal or known[name].centre) >= 0
            room[name] = np.array([-least, most] if positive else [-most, least])
        return room
