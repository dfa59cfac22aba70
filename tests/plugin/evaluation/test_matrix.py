"""Every kind of model, by every method, with dimensions alone, with a callout and with a float.

Each model is the same fixture. A peg stands at the mouth of a hole in a plate, 20 from a wall.
"""

import math
from contextlib import chdir
from typing import NamedTuple

import cadquery as cq
import pytest

import cqtol

PARTS = """
import cadquery as cq


def make_plate(hole=10.4):
    outline = cq.Wire.makePolygon([(-9, -15, 0), (18, 0, 0), (-9, 15, 0)], close=True)
    mouth = cq.Wire.makeCircle(hole / 2, (0, 0, 0), (0, 0, 1))
    return cq.Solid.extrudeLinear(outline, [mouth], (0, 0, -5))


def make_peg(pin=10.0):
    return cq.Solid.makeCylinder(pin / 2, 30)


def make_wall():
    return cq.Solid.makeBox(2, 10, 20, (-22, -5, -5))
"""

PLACED = """
hole, pin = 10.4, 10.0
result = cq.Assembly().add(make_plate(hole), name="plate", loc=cq.Location(x=7))
result.add(make_peg(pin), name="peg", loc=cq.Location(x=7))
result.add(make_wall(), name="wall", loc=cq.Location(x=7))
"""

FUNCTION = """
def build(hole=10.4, pin=10.0):
    fixture = cq.Assembly().add(make_plate(hole), name="plate").add(make_wall(), name="wall")
    return fixture.add(make_peg(pin), name="peg")
"""

SOLVED = """
hole, pin = 10.4, 10.0
result = cq.Assembly().add(make_plate(hole), name="plate").add(make_wall(), name="wall")
result.add(make_peg(pin), name="peg", loc=cq.Location(1, 2, 3))
result.constrain("plate", "Fixed")
result.constrain("peg@faces@<Z", "plate@edges@%CIRCLE and >Z", "Plane", param=180)
result.solve()
"""

MATED = """
import cqtol

fixture = cqtol.Mechanism()
fixture.add("plate", make_plate, fixed=True)
fixture.add("wall", make_wall(), fixed=True)
fixture.add("peg", make_peg)
fixture.revolute("plate@edges@%CIRCLE and >Z", "peg@edges@<Z", drive="spin", value=0)
"""


class Kind(NamedTuple):
    source: str
    model: str | dict[str, str]
    names: tuple[str, str]  # of the two diameters
    joined: bool  # whether the peg goes where the hole does
    samples: int = 32  # few, where each is a rebuild


BARE, BY_PART = ("hole", "pin"), ("plate.hole", "peg.pin")
SOURCES = {"plate": "model.py:make_plate", "peg": "model.py:make_peg", "wall": "wall.step"}
KINDS = {
    "script": Kind(PLACED, "model.py", BARE, joined=False),
    "function": Kind(FUNCTION, "model.py:build", BARE, joined=False),
    "solved": Kind(SOLVED, "model.py", BARE, joined=True),
    "sources": Kind("", SOURCES, BY_PART, joined=False),
    "mechanism": Kind(MATED, "model.py:fixture", BY_PART, joined=True, samples=4096),
}
METHODS = ("linear", "second-order", "second-order-full", "adaptive", "monte-carlo")

SIZES = ("10.4 ±0.09", "10 ±0.06")
HOLE, PIN = 0.09 / 6, 0.06 / 6  # the σ of each radius
CLEARANCE = math.hypot(HOLE, PIN)  # the σ of the radial clearance, whose mean is 0.2
WALL, BORE, SHANK = "wall@faces@>X", "plate@faces@%CYLINDER", "peg@faces@%CYLINDER"
MOUTH = "plate@edges@%CIRCLE and >Z"
GAPS = {"to_hole": [WALL, MOUTH], "to_peg": [WALL, SHANK], "radial": [BORE, SHANK]}


@pytest.fixture(scope="module", params=KINDS)
def kind(request, tmp_path_factory):
    """A kind of model, with its files in the working folder."""
    chosen, folder = KINDS[request.param], tmp_path_factory.mktemp(request.param)
    (folder / "model.py").write_text(PARTS + chosen.source, encoding="utf-8")
    cq.Solid.makeBox(2, 10, 20, (-22, -5, -5)).exportStep(str(folder / "wall.step"))
    return chosen, folder


def check(kind, method, expected, **sections):
    """Analyse the gaps that `expected` gives a mean and a σ for, and compare."""
    chosen, folder = kind
    dimensions = dict(zip(chosen.names, SIZES, strict=True))
    gaps = {name: {"gap": GAPS[name]} for name in expected}
    samples = chosen.samples if method == "monte-carlo" else None
    with chdir(folder):
        study = cqtol.Study(chosen.model, dimensions, gaps, **sections)
        # The methods have many points in common, which one cache builds once.
        result = study.analyze(method, samples=samples, workers=1, cache=folder.with_suffix(".db"))
    share = 2 / math.sqrt(samples) if samples else 0.005  # of σ
    for name, (mean, std) in expected.items():
        found = result[name]
        assert (found.mean, found.std) == pytest.approx((mean, std), abs=share * std), name
        assert found.trusted, found.warnings


@pytest.mark.parametrize("method", METHODS)
def test_dimensions_add_in_quadrature(kind, method):
    check(kind, method, {"to_hole": (14.8, HOLE), "to_peg": (15, PIN), "radial": (0.2, CLEARANCE)})


@pytest.mark.parametrize("method", METHODS)
def test_a_position_callout_moves_the_hole_and_what_is_joined_to_it(kind, method):
    stray = 0.3 / 6
    expected = {
        "to_hole": (14.8, math.hypot(HOLE, stray)),
        "to_peg": (15, math.hypot(PIN, stray if kind[0].joined else 0)),
    }
    check(kind, method, expected, callouts={"hole_at": {"feature": BORE, "position": 0.3}})


@pytest.mark.parametrize("method", METHODS)
def test_a_float_moves_the_peg_and_leaves_the_hole(kind, method):
    play = math.hypot(0.2, CLEARANCE) / 2  # in a disc of radius R the variance is R²/4 each way
    expected = {"to_hole": (14.8, HOLE), "to_peg": (15, math.hypot(PIN, play))}
    check(kind, method, expected, floats={"play": {"pin": "peg", "hole": "plate"}})
