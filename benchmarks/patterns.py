"""Deciding whether floating hole patterns fit, beside scipy's SLSQP on one sample at a time."""

import numpy as np
from scipy.optimize import minimize

from benchmarks.harness import Row, best_time
from cqtol.analysis.arrays import Array
from cqtol.analysis.patterns.fasteners import Pins
from cqtol.analysis.patterns.layouts import BoltCircle
from cqtol.analysis.patterns.process import Joint, SizeAndPosition

SAMPLES = 100_000
PEER_SAMPLES = 1000
_RADIUS = 50.0
_JOINT = Joint(SizeAndPosition(10.14, 10.26, 0.2), SizeAndPosition(9.94, 10.06, 0.2), floating=True)


def slsqp_clearance(pins: Array, holes: Array, room: Array) -> float:
    """The peer at its best: exact derivatives, a scaled turn, and a feasible start."""

    def offsets(x: Array) -> tuple[Array, Array]:
        turned = pins * np.exp(1j * x[2] / _RADIUS)
        return turned, turned + complex(x[0], x[1]) - holes

    def slack(x: Array) -> Array:
        return room - np.abs(offsets(x)[1]) - x[3]

    def slopes(x: Array) -> Array:
        turned, offset = offsets(x)
        way = offset / np.abs(offset)
        by_turn = (way.conj() * 1j * turned).real / _RADIUS
        return -np.column_stack([way.real, way.imag, by_turn, np.ones(len(room))])

    return -minimize(
        lambda x: -x[3],
        [0, 0, 0, slack(np.zeros(4)).min()],
        jac=lambda _: np.array([0.0, 0, 0, -1]),
        constraints={"type": "ineq", "fun": slack, "jac": slopes},
        method="SLSQP",
    ).fun


def run() -> list[Row]:
    points = BoltCircle(2 * _RADIUS).points(8)
    sample = _JOINT.sample(points, SAMPLES, np.random.default_rng(0))
    assert isinstance(sample, Pins)
    columns = ((sample.holes + sample.offsets).T, sample.holes.T, sample.room.T)
    some = list(zip(*(each[:PEER_SAMPLES] for each in columns), strict=True))

    expected = np.array([slsqp_clearance(*each) for each in some])
    peer = best_time(lambda: [slsqp_clearance(*each) for each in some]) / PEER_SAMPLES
    deciding = best_time(lambda: sample.go_in(True)) / SAMPLES
    solving = best_time(lambda: sample.fit(True), repeats=2) / SAMPLES
    disputed = np.count_nonzero(sample.go_in(True)[:PEER_SAMPLES] != (expected >= 0))
    apart = np.abs(sample.take(np.arange(PEER_SAMPLES)).fit(True).clearance - expected).max()

    def measured(ours: float, check: str) -> str:
        times = f"{ours * 1e6:.2f} µs against {peer * 1e6:.0f} µs a sample"
        return f"{peer / ours:.0f}× ({times}; {check})"

    beside = f"scipy SLSQP with exact derivatives, on {PEER_SAMPLES:,} of them"
    return [
        Row(
            f"Decide {SAMPLES:,} floating eight-hole patterns",
            beside,
            "≥ 100×",
            measured(deciding, f"{disputed} verdicts differ"),
            peer / deciding >= 100 and not disputed,
        ),
        Row(
            "The exact clearance of each of them",
            beside,
            "agrees within 1e-4 mm",
            measured(solving, f"at most {apart:.0e} mm apart"),
            bool(apart < 1e-4),
        ),
    ]
