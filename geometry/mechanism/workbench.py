"""Puts a mechanism together for its owner to look at, outside any study."""

from collections.abc import Mapping

import numpy as np

from cqtol.geometry.features import Feature
from cqtol.geometry.kernel import cq
from cqtol.geometry.mechanism.declaration import Declaration, assembly_of
from cqtol.geometry.mechanism.freedoms import described
from cqtol.geometry.mechanism.sites import MateGeometry, SolverInputs
from cqtol.geometry.mechanism.store import PartStore
from cqtol.geometry.mechanism.tree import first_assembly
from cqtol.geometry.query import Query


class Workbench:
    def __init__(self, declaration: Declaration, nominal: Mapping[str, float]) -> None:
        self._declaration = declaration
        self._nominal = nominal
        parts = declaration.parts
        self._store = PartStore(parts, nominal, lambda name, values: parts[name].build(values))
        self._store.keeps_solids = True
        self._solver = first_assembly(declaration, self._store)

    def freedoms(self) -> list[str]:
        return [described(self._solver, unknown) for unknown in self._solver.freedoms]

    def tilts(self, changed: Mapping[str, float]) -> bool:
        """Whether these dimensions change the direction of a mated feature."""
        return any(
            np.abs(feature.direction - self._store.nominal_feature(query).direction).max() > 1e-9
            for query, feature in self._features({**self._nominal, **changed}).items()
        )

    def assembly(self, changed: Mapping[str, float]) -> cq.Assembly:
        values, drives = {**self._nominal, **changed}, self._declaration.drives
        solver = self._solver
        if any(name not in drives for name in changed):
            geometry = {
                query: MateGeometry.of(each) for query, each in self._features(values).items()
            }
            amounts = {
                name: start if name in drives else np.array([values[name]], float)
                for name, start in solver.sizes.values.items()
            }
            solver = solver.resized(SolverInputs(geometry, amounts))
        solver = solver.driven({d: np.array([changed[d]], float) for d in drives if d in changed})
        parts, store, placement = self._declaration.parts, self._store, solver.placement
        solids = assembly_of(parts, lambda part: store.solid(part, store.key(part, values)))
        return solids.moved({name: placement.pose(name).row(0) for name in parts}).assembly

    def _features(self, values: Mapping[str, float]) -> dict[Query, Feature]:
        return {
            query: self._store.feature(query, self._store.key(query.part, values))
            for query in self._declaration.queries
        }
