"""Mechanisms beside rebuilding and solving the whole assembly for every point.

The baseline runs every part's function, reads its features, solves the mates from the nominal
solution and measures. It skips only the parts that have no dimension to vary.
"""

import time
from importlib.resources import files
from pathlib import Path

import cadquery as cq
import numpy as np

import cqtol
from benchmarks.harness import Row, best_time

_SAMPLES = 100_000
_REBUILT_SAMPLES = 200
_TURNS = 4


def _spot_welder() -> list[Row]:
    study = cqtol.load_study(Path(str(files("cqtol.models"))) / "spot_welder" / "study.yaml")
    evaluator, inputs = study.evaluator(), study.inputs
    evaluator.prepare()
    # Every dimension differs between these samples, so no part is ever found already built.
    x = inputs.sample(np.random.default_rng(1).random((_REBUILT_SAMPLES, inputs.draws)))
    rebuilt, seconds = [], np.zeros(3)
    for block in np.split(x, _TURNS):  # by turns, so that a busy spell slows all three
        start = time.perf_counter()
        rebuilt += [evaluator.values_on(evaluator.model, row[None])[0] for row in block]
        seconds += (
            (time.perf_counter() - start) / len(block),
            best_time(lambda: study.analyze(cache=False, workers=1), 1),
            best_time(
                lambda: study.analyze("monte-carlo", samples=_SAMPLES, cache=False, workers=1), 1
            ),
        )
    whole, expanding, sampling = seconds / _TURNS

    fast = evaluator.model.surrogate(inputs, evaluator.values_on)
    assert fast and fast.model, "the spot welder must take the fast path"
    error = (np.abs(evaluator.values_on(fast.model, x) - rebuilt) / np.std(rebuilt, axis=0)).max()
    points = 6 * inputs.size + 1
    gains = points * whole / expanding, _SAMPLES * whole / sampling
    return [
        Row(
            "the spot welder's second-order analysis",
            "6N+1 whole rebuilds and solves",
            "≥ 10×",
            f"{gains[0]:.1f}× ({expanding:.1f} s; {points} × {whole:.2f} s)",
            bool(gains[0] >= 10),
        ),
        Row(
            f"{_SAMPLES:,} spot-welder assemblies, set-up included",
            f"rebuild and solve per sample ({len(x)} timed)",
            "≥ 1,000×; error under 0.1 % of σ",
            f"{gains[1]:,.0f}× ({sampling:.1f} s; {whole:.2f} s a sample); "
            f"largest error on those {len(x)}: {100 * error:.1g} % of σ",
            bool(gains[1] >= 1000 and error < 1e-3),
        ),
    ]


def _bar(length: float = 50.0) -> cq.Workplane:
    bar = cq.Workplane().center(length / 2, 0).slot2D(length + 12, 12).extrude(3)
    for tag, x in (("near", 0), ("far", length)):
        bar = bar.cut(cq.Solid.makeCylinder(2, 3, (x, 0, 0)))
        bar.faces(cq.NearestToPointSelector((x, 0, 1.5))).tag(tag)
    return bar


def _truss(parts: int) -> cqtol.Study:
    """A chain of triangles. Each pair of bars closes a loop on the pair before it."""
    truss = cqtol.Mechanism().add("bar0", _bar, fixed=True)
    truss.add("pointer", _bar).revolute("bar0?near", "pointer?near", drive="aim")
    joints = ["bar0?near", "bar0?far"]
    for bay in range(1, parts // 2):
        chord, web = f"chord{bay}", f"web{bay}"
        truss.add(chord, _bar, near=cq.Location((0, 0, 0), (0, 0, 1), 55))
        truss.add(web, _bar, near=cq.Location((0, 0, 0), (0, 0, 1), 125 if bay % 2 else 5))
        truss.revolute(joints[-2], f"{chord}?near").revolute(joints[-1], f"{web}?near")
        truss.revolute(f"{chord}?far", f"{web}?far")
        joints.append(f"{web}?far")
    dimensions = {f"{name}.length": "50 ±0.1" for name in truss.declaration.parts}
    return cqtol.Study(truss, dimensions, {"span": {"distance": ["pointer?far", joints[-1]]}})


def _chain(method: str, work: str) -> Row:
    def seconds(study: cqtol.Study, repeats: int) -> float:
        return best_time(lambda: study.analyze(method, cache=False, workers=1), repeats)

    short, long = seconds(_truss(10), 2), seconds(_truss(100), 1)
    return Row(
        f"a chain of 100 parts in 49 closed loops, {work}",
        "a chain of 10 parts",
        "≤ 30× the time",
        f"{long / short:.1f}× ({long:.1f} s; {short:.1f} s)",
        long <= 30 * short,
    )


def run() -> list[Row]:
    return [
        *_spot_welder(),
        _chain("monte-carlo", f"{_SAMPLES:,} samples"),
        _chain("second-order", "second order"),
    ]
