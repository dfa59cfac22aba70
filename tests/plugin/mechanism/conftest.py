"""Linkages of cheap parts, and the closed forms that they are checked against."""

from types import SimpleNamespace

import cadquery as cq
import numpy as np
import pytest

from cqtol import Mechanism, Study


def link(length=50.0, tilt=0.0):
    """Two rings, `<X` and `>X`. They build in a millisecond."""
    far = cq.Edge.makeCircle(
        2, (length, 0, 0), (0, np.sin(np.radians(tilt)), np.cos(np.radians(tilt)))
    )
    return cq.Compound.makeCompound([cq.Edge.makeCircle(2), far])


def turned(degrees, at=(0, 0, 0)):
    return cq.Location(at, (0, 0, 1), float(degrees))


def four_bar(lengths=(100, 30, 90, 60), near=(30, 20, 80), maker=link, **drive):
    m = Mechanism().add("ground", maker, fixed=True, dimensions={"length": lengths[0]})
    for name, length, angle in zip(("crank", "coupler", "rocker"), lengths[1:], near, strict=True):
        pose = None if angle is None else turned(angle)
        m.add(name, maker, dimensions={"length": length}, near=pose)
    m.revolute("ground@edges@<X", "crank@edges@<X", drive="turn", name="input", **drive)
    m.revolute("crank@edges@>X", "coupler@edges@<X", name="elbow")
    m.revolute("ground@edges@>X", "rocker@edges@<X", name="swing")
    return m.revolute("rocker@edges@>X", "coupler@edges@>X", name="wrist")


def swing(turn, ground=100, crank=30, coupler=90, rocker=60, branch=1):
    """The rocker's angle in degrees, by the law of cosines."""
    x, y = ground - crank * np.cos(np.radians(turn)), crank * np.sin(np.radians(turn))
    diagonal = np.hypot(x, y)
    with np.errstate(invalid="ignore"):
        opening = np.arccos((diagonal**2 + rocker**2 - coupler**2) / (2 * diagonal * rocker))
    return np.degrees(branch * np.pi - np.arctan2(y, x) - branch * opening)


def prepared(model, dimensions, **characteristics):
    """A study's evaluator, with `values(x)` and `fast()` at hand."""
    evaluator = Study(model, dimensions, characteristics).evaluator()
    nominal = evaluator.prepare()

    def values_on(model, x):
        table = evaluator.with_model(model)(np.array(x, float))
        return np.column_stack([output.of(table.values) for output in evaluator.outputs])

    return SimpleNamespace(
        evaluator=evaluator,
        notes=nominal.notes,
        nominal=[output.of(nominal.values)[0] for output in evaluator.outputs],
        table=lambda x: evaluator(np.array(x, float)),
        values=lambda x, model=evaluator.model: values_on(model, x),
        fast=lambda: evaluator.model.surrogate(evaluator.inputs, values_on),
        sample=lambda n: evaluator.inputs.sample(
            np.random.default_rng(5).random((n, evaluator.inputs.draws))
        ),
    )


@pytest.fixture(scope="session")
def kit():
    return SimpleNamespace(
        link=link, turned=turned, four_bar=four_bar, swing=swing, prepared=prepared
    )
