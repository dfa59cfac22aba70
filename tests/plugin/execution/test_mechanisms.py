"""A mechanism's chunks are kept as they go, and its fast path is fitted under guard."""

import numpy as np
import pytest
from pytest import approx

from cqtol import load_study
from cqtol.execution import jobs
from cqtol.execution.runner import Execution, Runner

MODEL = """
    import time
    import cadquery as cq
    import cqtol

    def bar(length=10.0):
        {line}
        return cq.Edge.makeCircle(2, (length, 0, 0))

    m = cqtol.Mechanism().add("bar", bar, fixed=True)
    """
STUDY = """
    model: model.py:m
    dimensions: {bar.length: 10 ±0.3}
    characteristics: {tip: {coordinate: ["bar@edges@%CIRCLE", x]}}
    """


@pytest.fixture
def study(write):
    def load(line):
        write("model.py", MODEL.format(line=line))
        return load_study(write("study.yaml", STUDY))

    return load


def test_slow_rebuilds_are_kept_before_their_chunk_ends(study, evaluate, monkeypatch):
    monkeypatch.setattr(jobs, "_SECONDS_AT_RISK", 0.0)
    stopping = study("if length == 16: raise KeyboardInterrupt")
    with pytest.raises(KeyboardInterrupt):
        evaluate(stopping.evaluator(), range(11, 20), workers=1)
    counts = []
    again = evaluate(stopping.evaluator(), [11, 12, 13, 14, 15, 17, 18], progress=counts.append)
    assert (again.cached, counts) == (5, [5, 2])
    assert again.y == approx([11, 12, 13, 14, 15, 17, 18])


def test_a_crash_on_an_axis_costs_that_evaluation_alone(study):
    # The step up is a thousandth of σ. Other close points are fitted to that rebuild.
    crashing = study("if abs(length - 10.0001) < 1e-6: __import__('os')._exit(9)")
    result = crashing.analyze(timeout=60, workers=1)["tip"]
    assert (result.mean, result.std) == approx((10, 0.1))
    assert sum("was lost" in warning for warning in result.warnings) == 1


def test_a_fit_that_hangs_gives_way_to_rebuilding(study):
    hanging = study("time.sleep(1000 * (length > 10.42))")
    result = hanging.analyze("monte-carlo", samples=16, timeout=1, workers=1)["tip"]
    assert result.mean == approx(10, abs=0.02)
    assert any("every sample was rebuilt" in w and "stopped after" in w for w in result.warnings)


def test_the_time_limit_of_a_fit_is_for_each_of_its_rebuilds(study):
    evaluator = study("time.sleep(0.08)").evaluator()
    with Runner(evaluator, Execution(timeout=1), 1) as run:
        run.prepare()
        fast = run.speed_up()
    assert fast.rebuilds * 0.08 > 1
    assert evaluator.with_model(fast.model)(np.array([[10.2]])).values[0, 0] == approx(10.2)
