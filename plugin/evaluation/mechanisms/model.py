"""A `Mechanism` as a study's model: parts are rebuilt one by one, and mates solved as arrays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cqtol.analysis.angle_units import IN_DEGREES, AngleUnits, Scales
from cqtol.analysis.arrays import Array
from cqtol.analysis.dimension import Dimension
from cqtol.analysis.errors import ModelError
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.table import Cause, Fault, Note
from cqtol.evaluation.assembly.model import AssemblyModel
from cqtol.evaluation.assembly.parts import PartSet, stale_tag
from cqtol.evaluation.assembly.rig import Rig
from cqtol.evaluation.mechanisms.close_moves import CloseMoves
from cqtol.evaluation.mechanisms.surrogate import fit_surrogate
from cqtol.evaluation.scene import KERNEL_NOISE, Effort, Points, Surrogate, Values
from cqtol.evaluation.scripts.source import Source, running, user_code
from cqtol.geometry.features import Feature
from cqtol.geometry.mechanism.declaration import Declaration, assembly_of
from cqtol.geometry.mechanism.freedoms import mate_values, value_names
from cqtol.geometry.mechanism.mates import Mate
from cqtol.geometry.mechanism.mechanism import Mechanism
from cqtol.geometry.mechanism.parts import PartSpec
from cqtol.geometry.mechanism.store import Key, PartStore
from cqtol.geometry.mechanism.tree import first_assembly
from cqtol.geometry.placed import PlacedParts
from cqtol.geometry.query import Query
from cqtol.geometry.shapes import Part
from cqtol.sandbox.diversion import begin_rebuild

# Features are analytic and the mates are solved to the last digits, so only rounding is left.
_NOISE = 1e-12


class _Maker:
    """Runs the functions of a mechanism's parts. One from a file pickles as its source."""

    def __init__(self, mechanism: Mechanism | None, source: Source | None) -> None:
        self._mechanism = mechanism
        self._source = source

    def __reduce__(self) -> tuple[Any, ...]:
        return _Maker, (None if self._source else self._mechanism, self._source)

    @property
    def declaration(self) -> Declaration:
        if self._mechanism is None:
            assert self._source
            self._mechanism = self._source.load()
        return self._mechanism.declaration

    def __call__(self, part: str, values: Mapping[str, float]) -> Part:
        spec = self.declaration.parts[part]
        begin_rebuild()
        with running(self._source) if self._source else user_code(f"part {part!r}", [Path.cwd()]):
            return spec.build(values)


class MechanismModel(AssemblyModel):
    effort = Effort.PARTS
    noise = _NOISE

    def __init__(self, mechanism: Mechanism, source: Source | None = None) -> None:
        super().__init__()
        self.label = str(source) if source else "the mechanism"
        self.path = source.path if source else None
        self.file = source.file if source else None
        self._maker = _Maker(mechanism, source)
        self._dimensions: Sequence[Dimension] = ()
        self._learnt: CloseMoves | None = None

    @property
    def declaration(self) -> Declaration:
        return self._maker.declaration

    @property
    def own_mates(self) -> Sequence[Mate]:
        return self.declaration.mates

    @property
    def value_names(self) -> tuple[str, ...]:
        """What `Scene.value` answers to."""
        return tuple(mate_values(self.declaration.mates))

    def angles(self, dimensions: AngleUnits) -> Mapping[str, Scales]:
        values = mate_values(self.declaration.mates)
        return {name: IN_DEGREES for name, angular in values.items() if angular}

    def check_dimension(self, name: str) -> None:
        self.declaration.check_dimension(name)

    def bind(self, dimensions: Sequence[Dimension]) -> None:
        self.declaration.nominal({each.name: each.nominal for each in dimensions})
        self._dimensions, self._learnt = tuple(dimensions), None

    def defaults(self) -> Mapping[str, float]:
        drives = self.declaration.drives
        return {name: v for name, v in self.declaration.defaults.items() if name not in drives}

    def copies_of(self, dimension: str) -> dict[str, str]:
        parts = self.declaration.parts.items()
        return {n: _on(n, dimension) for n, each in parts if dimension in each.dimensions.values()}

    def reshaped(self, inputs: Inputs) -> dict[str, set[str]]:
        own = {each.name: set(self.copies_of(each.name)) for each in inputs.varying}
        return own | super().reshaped(inputs)

    def draw(self, draws: Mapping[str, Mapping[str, str]], inputs: Inputs) -> None:
        """Each draw becomes a dimension of its part, so the parts are learnt anew."""
        super().draw(draws, inputs)
        known = self.declaration.names
        self._dimensions = [each for each in inputs.dimensions if each.stated_name in known]
        self._learnt = None

    def parts(self, points: Points, size: int) -> PartSet:
        return _Rebuilt(self, self.learnt(points), points, size)

    def surrogate(self, inputs: Inputs, values: Values) -> Surrogate:
        if self._learnt is None:
            values(self, inputs.nominal[None])
        assert self._learnt
        return fit_surrogate(self, self._learnt.store, inputs, values)

    def build_parts(self, points: Points) -> None:
        """Rebuild the parts of one assembly, so that a scene finds their features ready."""
        reader = self.learnt(points)
        store = reader.store
        values = {**store.nominal, **{name: float(each[0]) for name, each in points.items()}}
        for part in filter(store.queries, store.dimensions):
            reader.read(part, store.key(part, values))

    @contextmanager
    def after_each_build(self, call: Callable[[], None]) -> Iterator[None]:
        assert self._learnt
        store = self._learnt.store
        store.built = call
        try:
            yield
        finally:
            store.built = None

    def learnt(self, points: Points) -> CloseMoves:
        """What is known from the first points that it was given, which are the nominal ones."""
        self._learnt = self._learnt or self._learn(points)
        return self._learnt

    def _learn(self, points: Points) -> CloseMoves:
        declaration = self.declaration
        defaults = declaration.defaults
        given = {name: float(points[name][0]) for name in declaration.names if name in points}
        given |= self.undrawn
        # What the function wrote as an int stays one where it can, since it may be a count.
        counts = {
            n: int(v) for n, v in given.items() if type(defaults.get(n)) is int and v % 1 == 0
        }
        nominal = declaration.nominal(given | counts)
        parts = {
            name: _drawn(each, self.draws.get(name, {})) for name, each in declaration.parts.items()
        }
        nominal |= {
            draw: nominal[name] for own in self.draws.values() for name, draw in own.items()
        }
        store = PartStore(parts, nominal, partial(_make, self._maker, self.draws))
        solver = first_assembly(declaration, store)
        self.pipeline.own_rig = Rig(solver, value_names(declaration.mates))
        return CloseMoves(store, self._dimensions, _NOISE)


def _drawn(part: PartSpec, draws: Mapping[str, str]) -> PartSpec:
    return replace(part, dimensions={key: draws.get(n, n) for key, n in part.dimensions.items()})


def _make(
    maker: _Maker, draws: Mapping[str, Mapping[str, str]], part: str, values: Mapping[str, float]
) -> Part:
    own = {name: values[draw] for name, draw in draws.get(part, {}).items()}
    return maker(part, {**values, **own})


def _on(part: str, dimension: str) -> str:
    return f"{dimension} of {part}"


class _Rebuilt(PartSet):
    def __init__(
        self, model: MechanismModel, reader: CloseMoves, points: Points, size: int
    ) -> None:
        super().__init__(size)
        self._model, self._store, self.points = model, reader.store, points
        # A point is tried alone after its chunk hung or crashed, so it must need no other rebuild.
        self._reader = reader if size > 1 else reader.store
        self._variants: dict[str, tuple[list[Key], Array]] = {}
        self._features: dict[Query, list[Feature | str]] = {}

    def _distinct(self, part: str) -> tuple[list[Key], Array]:
        """The different sets of a part's dimensions, and which of them each assembly has."""
        if part not in self._variants:
            names, nominal = self._store.dimensions[part], self._store.nominal
            table = np.empty((self.size, len(names)))
            for column, name in enumerate(names):
                common = self.points.get(name, nominal[name])
                table[:, column] = self.points.get(_on(part, name), common)
            numbers: dict[Key, int] = {}
            which = [numbers.setdefault(tuple(row), len(numbers)) for row in table.tolist()]
            self._variants[part] = list(numbers), np.array(which)
        return self._variants[part]

    def local(self, query: Query) -> Feature:
        self._model.declaration.check_part(query.part)
        nominal = self._store.nominal_feature(query)
        keys, which = self._distinct(query.part)
        if query not in self._features:
            # A batch may hold more variants than the store keeps, so each is read out at once.
            read = [self._reader.read(query.part, key) for key in keys]
            self._features |= {each: [one[each] for one in read] for each in read[0]}
        rows = []
        for index, found in enumerate(self._features[query]):
            if isinstance(found, str):
                for row in np.flatnonzero(which == index).tolist():
                    self.faults.setdefault(row, Fault(Cause.ERROR, found))
            rows.append((nominal if isinstance(found, str) else found).numbers()[0])
        return nominal.with_numbers(np.array(rows)[which if len(rows) > 1 else [0]])

    def notes_on(self, query: Query) -> set[Note]:
        return {stale_tag(query)} if query in self._store.reader.stale_tags else set()

    def solid(self, part: str, row: int = 0) -> Part:
        keys, which = self._distinct(part)
        return self._store.solid(part, keys[which[row]])

    def solids(self, row: int) -> PlacedParts:
        if row in self.faults:
            raise ModelError(self.faults[row].message)
        return assembly_of(self._model.declaration.parts, partial(self.solid, row=row))

    def expect_solids(self) -> None:
        """Solids are too large to keep by the batch, and measure only as finely as the kernel."""
        self._store.keeps_solids = True
        self._model.effort, self._model.noise = Effort.WHOLE, KERNEL_NOISE
