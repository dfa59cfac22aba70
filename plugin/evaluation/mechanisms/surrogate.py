"""Sampling a mechanism without rebuilding: fitted features, true mates, and a check on real solids.

Features are nearly linear in their own part's dimensions; what is nonlinear sits in the mates.
"""

from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import InputError, ModelError
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.table import Note
from cqtol.evaluation.assembly.model import AssemblyModel
from cqtol.evaluation.assembly.parts import PartSet
from cqtol.evaluation.mechanisms.part_surrogate import PartSurrogate, Span, design
from cqtol.evaluation.scene import ON_SOLIDS, Effort, Model, Points, Surrogate, Values
from cqtol.geometry.features import Feature
from cqtol.geometry.query import Query

if TYPE_CHECKING:
    from cqtol.geometry.mechanism.store import PartStore

MOST_ERROR = 1e-3
"""The largest error that is accepted on the check samples, as a share of σ."""

# Parts are rebuilt out to where this share of each dimension lies beyond: 4.75σ, if it is normal.
_TAIL = 1e-6
_LEVELS = 3
_PILOT_SAMPLES = 512
_CHECK_SAMPLES = 6
_ORDINARY_SAMPLES = 8
_WORST_CASES = 4
_FEW = 16
# A smaller σ is taken for this, since a thousandth of it would be rounding.
_LEAST_STD = 1e-7
_FURTHEST_EXTRAPOLATION = 1.5


class FittedModel(AssemblyModel):
    """The mechanism with a polynomial in the place of each part."""

    effort = Effort.FREE

    def __init__(self, real: AssemblyModel, fits: Mapping[str, PartSurrogate]) -> None:
        super().__init__()
        self.label, self.path, self.noise = real.label, real.path, real.noise
        self.pipeline, self.findings, self._fits = real.pipeline, real.findings, fits

    def check_dimension(self, name: str) -> None:
        raise InputError("a fast path is fitted to its study's dimensions, and takes no others")

    def parts(self, points: Points, size: int) -> PartSet:
        return _Fitted(self._fits, points, size)


class _Fitted(PartSet):
    def __init__(self, fits: Mapping[str, PartSurrogate], points: Points, size: int) -> None:
        super().__init__(size)
        self._fits, self._points = fits, points
        self._powers: dict[str, Array] = {}
        self._exceeded: dict[str, bool] = {}

    def local(self, query: Query) -> Feature:
        fit = self._fits.get(query.part)
        if fit is None or query not in fit.templates:
            raise ModelError(f"'{query}' was not measured when the fast path was fitted")
        if query.part not in self._powers:
            values = fit.span.values(self._points, self.size)
            self._powers[query.part] = fit.span.powers(values, fit.terms)
            self._exceeded[query.part] = fit.span.exceeded(values, _FURTHEST_EXTRAPOLATION)
        return fit.feature(query, self._powers[query.part])

    def notes_on(self, query: Query) -> set[Note]:
        text = f"the fast path took part {query.part!r} far beyond the sizes it had rebuilt"
        return {Note(text)} if self._exceeded[query.part] else set()

    def solids(self, row: int) -> NoReturn:
        raise ModelError("the fast path has no solids to measure")

    def few(self) -> PartSet:
        points = {name: values[:_FEW] for name, values in self._points.items()}
        return _Fitted(self._fits, points, min(self.size, _FEW))


def fit_surrogate(
    real: AssemblyModel, store: "PartStore", inputs: Inputs, values: Values
) -> Surrogate:
    if store.keeps_solids:
        return Surrogate(None, reason=ON_SOLIDS)
    before = store.builds
    try:
        model, error, reason = _Fitting(real, store, inputs, values).run()
    except ModelError as failure:
        model, error, reason = None, np.inf, str(failure)
    return Surrogate(model, error, store.builds - before, reason)


class _Fitting:
    def __init__(
        self, real: AssemblyModel, store: "PartStore", inputs: Inputs, values: Values
    ) -> None:
        self.real, self.store, self.inputs, self.values = real, store, inputs, values
        self.random = np.random.default_rng(0)
        self.spans = {part: self._span(part) for part in store.dimensions if store.queries(part)}

    def run(self) -> tuple[Model | None, float, str]:
        """Fit every part simply, and then more fully where the check samples show the need."""
        fits = {part: self._fit(part, 0) for part in self.spans}
        std, slopes = self._pilot(self._model(fits))
        x = np.vstack([self._corners(self._model(fits), slopes), self._ordinary_samples()])
        true = self.values(self.real, x)
        for level in range(1, _LEVELS + 1):
            error = self._error(self.values(self._model(fits), x), true, std)
            misfits = {part: self._misfit(fit, part, x) for part, fit in fits.items()}
            # Half the allowance is kept back, for samples beyond the ones that were checked.
            if error <= MOST_ERROR / (2 if level < _LEVELS else 1):
                return self._model(fits), error, ""
            worst = max(misfits.values())
            for part, misfit in misfits.items():
                if level < _LEVELS and misfit > worst * min(1e-2, MOST_ERROR / error / 10):
                    fits[part] = self._fit(part, level)
        part = max(misfits, key=misfits.__getitem__)
        reason = (
            "it and real rebuilds disagree on which check samples assemble"
            if np.isinf(error)
            else f"it misses real rebuilds by {100 * error:.2g} % of σ"
        )
        return (
            None,
            error,
            f"{reason}: the features of part {part!r} have a kink or a step, or bend too much",
        )

    def _model(self, fits: Mapping[str, PartSurrogate]) -> Model:
        return FittedModel(self.real, dict(fits))

    def _span(self, part: str) -> Span:
        own = self.store.dimensions[part]
        laws = {
            each.name: each.law for each in self.inputs.dimensions if each.name in own and each.law
        }
        low, high = (
            np.array([law.ppf([_TAIL, 1 - _TAIL]) for law in laws.values()]).reshape(-1, 2).T
        )
        return Span(tuple(laws), low, np.array([law.mean for law in laws.values()]), high)

    def _read(self, part: str, values: Array) -> dict[Query, Feature]:
        changed = dict(zip(self.spans[part].names, values.tolist(), strict=True))
        key = self.store.key(part, {**self.store.nominal, **self.inputs.constants, **changed})
        try:
            return {query: self.store.feature(query, key) for query in self.store.queries(part)}
        except ModelError as error:
            where = ", ".join(f"{name} = {value:.6g}" for name, value in changed.items())
            raise ModelError(f"at {where}: {error}") from None

    def _fit(self, part: str, level: int) -> PartSurrogate:
        span = self.spans[part]
        nodes, terms = design(len(span.names), level)
        values = span.at(nodes)
        return PartSurrogate.through(span, terms, values, [self._read(part, row) for row in values])

    def _pilot(self, model: Model) -> tuple[Array, Array]:
        """Each value's σ, and which way each variable moves it."""
        x = self.inputs.sample(self.random.random((_PILOT_SAMPLES, self.inputs.draws)))
        values = self.values(model, x)
        sound = np.isfinite(values).all(axis=1)
        if np.count_nonzero(sound) < _FEW:
            # Nearly nothing assembles. That is a result too, if real rebuilds agree.
            return np.zeros(values.shape[1]), np.zeros((0, self.inputs.size))
        u, changes = self.inputs.standardise(x[sound]), values[sound] - values[sound].mean(axis=0)
        slopes = np.linalg.lstsq(u - u.mean(axis=0), changes)[0]
        return changes.std(axis=0), slopes.T

    def _ordinary_samples(self) -> Array:
        """Each variable at evenly spaced quantiles, to show a step that the corners straddle."""
        shares = (np.arange(_ORDINARY_SAMPLES) + 0.5) / _ORDINARY_SAMPLES
        draws = np.tile(shares[:, None], self.inputs.draws)
        return self.inputs.sample(self.random.permuted(draws, axis=0))

    def _corners(self, model: Model, slopes: Array) -> Array:
        """Corners of the tolerance box: the worst cases of some values, and others at random.

        Each is followed by its opposite. Unequal reaches keep the errors of two terms from
        cancelling. Corners that do not assemble are checked too, and so are points nearer in.
        """
        worst = {tuple(np.sign(row) * np.sign(row[0])): None for row in slopes if row.all()}
        signs = [np.array(each) for each in islice(worst, _WORST_CASES // 2)]
        while len(signs) < _CHECK_SAMPLES // 2:
            signs.append(self.random.choice([-1.0, 1.0], self.inputs.size))
        corners = np.array([sign * side for sign in signs for side in (1, -1)])
        low, high = self.inputs.reach
        u = np.where(corners < 0, low, high) * self.random.uniform(0.85, 1, corners.shape)
        samples = [u]
        for _ in range(4):
            failed = ~np.isfinite(self.values(model, self.inputs.physical(u))).all(axis=1)
            if not failed.any():
                break
            u = u[failed] / 2
            samples.append(u)
        return self.inputs.physical(np.concatenate(samples))

    def _error(self, fitted: Array, true: Array, std: Array) -> float:
        if (np.isnan(fitted) != np.isnan(true)).any():
            return np.inf
        errors = np.nan_to_num(np.abs(fitted - true)).max(axis=0)
        return float((errors / np.maximum(std, _LEAST_STD)).max())

    def _misfit(self, fit: PartSurrogate, part: str, x: Array) -> float:
        """How far a part's fitted features are from the rebuilt ones, as a length."""
        values = fit.span.values(self.inputs.points(x), len(x))
        read = [self._read(part, row) for row in values.T]
        assert self.real.pipeline.own_rig
        weights = np.array([1, 1, 1, *[self.real.pipeline.own_rig.solver.linkage.scale] * 3, 1, 0])
        misses = (
            fitted.numbers() - [each[query].numbers()[0] for each in read]
            for query, fitted in fit.features(values).items()
        )
        return max(float(np.abs(miss * weights).max()) for miss in misses)
