"""Builds a model at given points and measures every characteristic on each build."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from cqtol.analysis.arrays import Array
from cqtol.analysis.errors import CqtolError, InputError, ModelError, located
from cqtol.analysis.expansion.axes import choose_steps
from cqtol.analysis.inputs import Inputs
from cqtol.analysis.table import Cause, Fault, Note, Output, Table
from cqtol.evaluation.measure import Measure, Reading
from cqtol.evaluation.nominal_solids import NominalSolids
from cqtol.evaluation.scene import Effort, Model, Points, Scene, picked_by
from cqtol.evaluation.sharing import Shared, made_together, undecided
from cqtol.geometry.picked import Picked
from cqtol.sandbox.diversion import refusing_escapes

if TYPE_CHECKING:
    import cadquery as cq

    from cqtol.evaluation.witnesses import Witnesses

_STEP = 0.1


@dataclass
class Evaluator:
    """Call `prepare` once. After that it is an `Evaluate`, and cloudpickle can ship it.

    `origins` says where each characteristic was declared, and `warnings` what was odd there.
    `from_kernel` says which columns carry the kernel's noise, and `picked` what the queries of
    each characteristic picked at nominal. If it `seeks_sharing`, a script's table ends with the
    columns of its `witnesses`, and a mechanism says at once which dimensions are `shared`.
    `overhead` counts the runs of the model that `prepare` took besides the nominal one, and
    `solids` keeps that one for the report, which draws each characteristic `at` its pose.
    """

    model: Model
    measures: Mapping[str, Measure]
    inputs: Inputs
    origins: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    outputs: tuple[Output, ...] = ()
    drives: dict[str, str] = field(default_factory=dict)
    from_kernel: tuple[bool, ...] = ()
    picked: dict[str, tuple[Picked, ...]] = field(default_factory=dict)
    seeks_sharing: bool = False
    witnesses: "Witnesses | None" = None
    shared: tuple[Shared, ...] = ()
    overhead: int = 0
    at: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    solids: NominalSolids | None = None

    def prepare(self) -> Table:
        """Evaluate the nominal point, and learn from it what the table's columns are.

        Here a fault is raised, because it is a fault of the study and not of one sample.
        """
        try:
            with refusing_escapes():
                self.inputs = self.model.survey(self.inputs, self.measures)
                scene = self.scene(self.inputs.nominal[None])
                readings = {} if scene.faults else self._read(scene)
            scene.notes |= set() if scene.faults else scene.remarks(self.measures)
            table = self._tabulate(scene, readings)
        except ModelError as error:
            raise ModelError(f"at the nominal dimensions: {error}") from error.__cause__
        if table.faults:
            raise ModelError(f"at the nominal dimensions: {table.faults[0].message}")
        outputs: list[Output] = []
        self.from_kernel = ()
        self.picked = picked_by(scene, {name: m.queries for name, m in self.measures.items()})
        for name, reading in readings.items():
            has_unit = (bool(self.measures[name].unit),) * reading.components.shape[1]
            self.from_kernel += reading.from_kernel or has_unit
            for station in reading.stations or (None,):
                start = outputs[-1].columns.stop if outputs else 0
                outputs.append(Output(name, start, reading.combination, station))
            if reading.drive:
                self.drives[name] = reading.drive
        self.outputs = tuple(outputs)
        self.solids = self._solids(scene)
        if self.seeks_sharing and made_together(self.inputs):
            widths = {name: each.components.shape[1] for name, each in readings.items()}
            self.witnesses = self.model.witnesses(scene, self.measures, widths)
            self.shared = tuple(self._shared(readings))
        self.overhead = self.model.overhead
        return self._witnessed(table, scene)

    def _solids(self, scene: Scene) -> NominalSolids:
        poses: dict[str, list[dict[str, float]]] = {name: [] for name in self.measures}
        for output in self.outputs:
            name, station = output.characteristic, output.station
            moved = {} if station is None else {self.drives[name]: station}
            poses[name].append({**self.at.get(name, {}), **moved})
        queries = {name: each.queries for name, each in self.measures.items()}
        return NominalSolids(scene, queries, poses, self.model.reshaped(self.inputs))

    @property
    def costly(self) -> bool:
        """Whether a point takes a rebuild."""
        return self.model.effort.costly

    @property
    def steps(self) -> Array:
        """Those of central differences, in σ: long enough to stand out from the model's noise."""
        return choose_steps(self.inputs, self.model.noise)

    @property
    def column_noise(self) -> Array:
        """The kernel's noise is in lengths and angles. In a user's unit it is of unknown size."""
        return self.model.noise * np.array(self.from_kernel)

    @property
    def measured(self) -> int:
        """How many of the table's columns are those of the outputs."""
        return self.outputs[-1].columns.stop

    @property
    def width(self) -> int:
        return self.measured + (self.witnesses.width if self.witnesses else 0)

    def _witnessed(self, table: Table, scene: Scene) -> Table:
        if not self.witnesses:
            return table
        more = np.full(self.witnesses.width, np.nan)
        more = more if table.faults else self.witnesses.read(scene, self.measures)
        return replace(table, values=np.append(table.values, more)[None])

    def _shared(self, nominal: Mapping[str, Reading]) -> Iterator[Shared]:
        """Of a model that makes its parts one by one, and so can change one alone."""
        points = self.inputs.points(self.inputs.nominal[None])

        def changes(key: str, value: Array) -> dict[str, Array]:
            moved = self._read(self.model.build({**points, key: value}, 1))
            return {n: (moved[n].components - nominal[n].components)[0] / _STEP for n in moved}

        for dimension in (self.inputs.varying[index] for index in undecided(self.inputs)):
            name, keys = dimension.name, self.model.copies_of(dimension.name)
            if len(keys) > 1:
                value = points[name] + _STEP * min(dimension.std, dimension.half_band)
                together = np.concatenate([*changes(name, value).values()])
                alone = [changes(key, value) for key in keys.values()]
                by_name = {n: [each[n] for each in alone] for n in nominal}
                yield Shared(name, list(map(repr, keys)), together, by_name)

    def __call__(self, x: Array) -> Table:
        """The table of n × N points. A point that fails gets a fault; nothing is raised."""
        if not len(x):
            return Table(np.empty((0, self.width)))
        if self.model.effort is not Effort.WHOLE:
            return self._attempt(x)
        return Table.stack([self._attempt(row[None]) for row in x])

    def scene(self, x: Array) -> Scene:
        return self.model.build(self.inputs.points(x), len(x))

    def assembly(self, point: Points) -> "cq.Assembly":
        """The real solids of one point."""
        scene = self.model.build(point, 1)
        if scene.faults:
            raise ModelError(scene.faults[0].message)
        return scene.parts(0).whole

    def with_model(self, model: Model) -> "Evaluator":
        return replace(self, model=model)

    def values_on(self, model: Model, x: Array) -> Array:
        """Every output of n × N points, on another model."""
        table = self.with_model(model)(x)
        return np.column_stack([output.of(table.values) for output in self.outputs])

    def _attempt(self, x: Array) -> Table:
        try:
            scene = self.scene(x)
            table = self._tabulate(scene, self._read(scene))
            if table.values.shape[1] != self.measured:
                raise ModelError("a measured feature is of another kind than at nominal")
            return self._witnessed(table, scene)
        except CqtolError as error:
            if len(x) > 1:
                return Table.stack([self._attempt(half) for half in np.array_split(x, 2)])
            cause = getattr(error, "cause", Cause.ERROR)
            return Table(np.full((1, self.width), np.nan), {0: Fault(cause, str(error))})

    def _read(self, scene: Scene) -> dict[str, Reading]:
        """Each measure's reading. Notes that a measure raises become its characteristic's."""
        readings = {}
        notes = set(scene.notes)
        for name, measure in self.measures.items():
            scene.notes.clear()
            try:
                with located(f"characteristic {name!r}"), np.errstate(all="ignore"):
                    readings[name] = scene.read(measure)
            except InputError as error:
                origin = self.origins.get(name) if not self.outputs else None
                raise InputError(f"{origin}: {error}" if origin else str(error)) from None
            notes |= {Note(note.text, name, note.distrust) for note in scene.notes}
        scene.notes.clear()
        scene.notes.update(notes)
        return readings

    def _tabulate(self, scene: Scene, readings: Mapping[str, Reading]) -> Table:
        faults = dict(scene.faults)
        columns = [np.empty((scene.size, 0))]
        for name, reading in readings.items():
            width = reading.components.shape[1]
            columns.append(np.broadcast_to(reading.components, (scene.size, width)))
            fault = Fault(Cause.ERROR, f"characteristic {name!r} is not a number (NaN or infinite)")
            for row in np.flatnonzero(~np.isfinite(columns[-1]).all(axis=1)):
                faults.setdefault(int(row), fault)
        values = np.concatenate(columns, axis=1)
        values[list(faults)] = np.nan
        return Table(values, faults, frozenset(scene.notes))
