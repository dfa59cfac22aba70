"""Mates in a study put parts together, in order of precedence. Expected values are by hand."""

import inspect
import math

import cadquery as cq
import pytest
from pytest import approx

import cqtol
from cqtol import Study
from cqtol.reading.mate_spec import OPTIONS

SIGMA = 0.1 / 3
FACE = {"planar": ["base@faces@near(0, 0, 8)", "cover@faces@<Z"]}
BORE = {"concentric": ["base@faces@diameter(6)", "cover@faces@diameter(6)"]}
PIN = {"concentric": ["base@faces@diameter(4)", "cover@faces@diameter(4)"]}


def dowelled(thickness=8.0, pitch=30.0, turn=(0, 0, 0)):
    """A base with two dowels, and beside it the cover that goes on them."""
    base = cq.Workplane().rect(50, 30).extrude(thickness)
    base = base.union(cq.Workplane().center(-15, 0).circle(3).extrude(12))
    base = base.union(cq.Workplane().center(-15 + pitch, 0).circle(2).extrude(12))
    cover = cq.Workplane().rect(50, 30).moveTo(-15, 0).circle(3).moveTo(15, 0).circle(2).extrude(5)
    beside = cq.Location(80, 10, -3, *turn)
    return cq.Assembly().add(base, name="base").add(cover, name="cover", loc=beside)


def place(query):
    return {axis: {"coordinate": [query, axis]} for axis in "xyz"}


def nominals(result):
    return [each.nominal for each in result.values()]


@pytest.mark.parametrize("turn", [(0, 0, 0), (180, 0, 0), (0, 180, 0), (0, 0, 180), (90, 20, 140)])
@pytest.mark.parametrize("mates", [[FACE, BORE, PIN], [BORE, FACE, PIN]])
def test_a_face_a_bore_and_a_pin_locate_a_part_however_it_lies(turn, mates):
    def model(thickness=8.0, pitch=30.0):
        return dowelled(thickness, pitch, turn)

    dimensions = {"thickness": "±0.1", "pitch": "±0.1"}
    corner = place("cover@vertices@near(25, 15, 5)")
    result = Study(model, dimensions, corner, mates=mates).analyze("linear")
    assert nominals(result) == approx([25, 15, 13])
    # The second pin takes only the turn, so the pitch does not pull the cover along.
    assert [each.std for each in result.values()] == approx([0, 0, SIGMA], abs=1e-6)
    assert result.trusted
    assert sum(each.freedoms for each in result.mates) == 6
    assert not any("mate" in text for each in result.values() for text in each.warnings)


def test_the_second_pin_turns_the_part_about_the_first():
    callouts = {"dowel": {"feature": "base@faces@diameter(4)", "position": 0.2}}
    measures = place("cover@vertices@near(25, 15, 5)")
    result = Study(dowelled, {}, measures, callouts=callouts, mates=[FACE, BORE, PIN]).analyze()
    assert result["y"].sensitivities == approx({"dowel.x": 0, "dowel.y": 40 / 30}, abs=1e-6)
    assert result["x"].sensitivities == approx({"dowel.x": 0, "dowel.y": -15 / 30}, abs=1e-6)
    assert result.trusted


def test_the_order_of_the_mates_decides_what_tilts_the_part():
    callouts = {
        "lean": {
            "feature": "base@faces@diameter(6)",
            "perpendicularity": 0.1,
            "datums": ["base@faces@<Z"],
        }
    }
    measures = {"edge": {"coordinate": ["cover@vertices@near(25, 15, 5)", "z"]}}

    def std(*mates):
        return Study(dowelled, {}, measures, callouts=callouts, mates=mates).analyze()["edge"].std

    assert std(FACE, BORE, PIN) == approx(0, abs=1e-9)
    assert std(BORE, FACE, PIN) > 0.01


def test_a_freedom_that_no_mate_takes_stays_as_the_model_has_it_and_is_told_of():
    corner = place("cover@vertices@near(25, 15, 5)")
    result = Study(dowelled, {"thickness": "±0.1"}, corner, mates=[FACE]).analyze()
    assert nominals(result) == approx([105, 25, 13])
    told = {n: any("no mate takes" in text for text in e.warnings) for n, e in result.items()}
    assert told == {"x": True, "y": True, "z": False}


@pytest.mark.parametrize(
    ("options", "top"),
    [({"offset": 0.5}, 13.5), ({"offset": "0.02 in"}, 13.508), ({"opposed": False}, 3)],
)
def test_a_mate_takes_the_options_of_a_mechanisms(options, top):
    measures = {"top": {"coordinate": ["cover@faces@>Z", "z"]}}
    result = Study(dowelled, {"thickness": "±0.1"}, measures, mates=[FACE | options]).analyze()
    assert result["top"].nominal == approx(top)


def test_each_kind_takes_what_its_method_does():
    for kind, options in OPTIONS.items():
        names = list(inspect.signature(getattr(cqtol.Mechanism, kind)).parameters)[3:]
        assert set(names) - {"other_side"} == {"name", *options}


def test_an_offset_may_be_a_dimension_of_its_own():
    measures = {"top": {"coordinate": ["cover@faces@>Z", "z"]}}
    dimensions = {"gasket": "0.5 ±0.1", "thickness": "±0.1"}
    result = Study(dowelled, dimensions, measures, mates=[FACE | {"offset": "gasket"}]).analyze()
    assert result["top"].nominal == approx(13.5)
    assert result["top"].sensitivities == approx({"gasket": 1, "thickness": 1})


def link(length):
    bar = cq.Workplane().center(length / 2, 0).rect(length + 8, 6).extrude(2)
    return bar.cut(cq.Workplane().pushPoints([(0, 0), (length, 0)]).circle(2).extrude(2))


def links(crank=20.0, rod=60.0):
    """A slider-crank's parts, in a row for printing."""
    assembly = cq.Assembly().add(link(100), name="frame")
    assembly.add(link(crank), name="crank", loc=cq.Location(0, 20, 0))
    return assembly.add(link(rod), name="rod", loc=cq.Location(0, 40, 0))


def eye(part, x, z):
    return f"{part}@edges@diameter(4) and near({x}, 0, {z})"


SLIDER_CRANK = [
    {"revolute": [eye("frame", 0, 2), eye("crank", 0, 0)], "drive": "turn", "value": 30},
    {"revolute": [eye("crank", 20, 2), eye("rod", 0, 0)], "name": "knee"},
    {"distance": ["frame@faces@<Y", eye("rod", 60, 0), -3]},
]


@pytest.mark.parametrize("method", ["second-order", "monte-carlo"])
def test_a_drive_moves_a_loop_of_parts_that_lay_apart(method):
    end = {"coordinate": [eye("rod", 60, 0), "x"]}
    measures = {
        "start": end,
        "square": end | {"at": {"turn": 90}},
        "stroke": end | {"over": {"turn": [0, 180]}, "take": "stroke"},
        "knee": {"value": "knee"},
    }
    dimensions = {"r": {"between": [eye("crank", 0, 0), eye("crank", 20, 0)], "tolerance": 0.1}}
    result = Study(links, dimensions, measures, mates=SLIDER_CRANK).analyze(method, samples=4096)
    reach = 20 * math.cos(math.radians(30)) + math.sqrt(60**2 - 10**2)
    knee = -30 - math.degrees(math.asin(10 / 60))
    assert nominals(result) == approx([reach, math.sqrt(60**2 - 20**2), 40, knee])
    assert result["stroke"].std == approx(2 * SIGMA, rel=5e-3)
    assert result.trusted


def test_a_drive_may_be_toleranced():
    measures = {"y": {"coordinate": [eye("crank", 20, 0), "y"]}}
    result = Study(links, {"turn": "±0.3°"}, measures, mates=SLIDER_CRANK[:1]).analyze()
    assert result["y"].nominal == approx(10)
    assert result["y"].std == approx(20 * math.cos(math.radians(30)) * math.radians(0.1), rel=1e-4)


def test_a_float_sits_in_a_mate_of_the_study():
    def model():
        plate = cq.Workplane().rect(30, 30).circle(3.1).extrude(5)
        pin = cq.Workplane().center(50, 0).circle(3).extrude(9)
        return cq.Assembly().add(plate, name="plate").add(pin, name="pin")

    mates = [{"concentric": ["plate@faces@%CYLINDER", "pin@faces@%CYLINDER"]}]
    floats = {"play": {"pin": "pin", "hole": "plate", "sits": "rim"}}
    measures = {"x": {"coordinate": ["pin@faces@>Z", "x"]}}
    result = Study(model, {}, measures, mates=mates, floats=floats).analyze()
    assert (result["x"].nominal, result["x"].std) == approx((0, 0.1 / math.sqrt(2)), abs=1e-6)


def test_the_solids_of_one_shape_can_be_mated():
    def model(height=10.0):
        lid = cq.Workplane().center(40, 0).rect(20, 20).extrude(2)
        return cq.Workplane().rect(20, 20).extrude(height).union(lid)

    mates = [{"planar": ["@faces@>Z", "@faces@near(40, 0, 0)"]}]
    measures = {"top": {"flush": ["@faces@near(40, 0, 2)", "@faces@near(0, 0, 0)"]}}
    study = Study(model, {"height": "±0.1"}, measures, mates=mates)
    top = study.analyze()["top"]
    assert (top.nominal, top.std, top.trusted) == (approx(-12), approx(SIGMA), True)
    assert study.assembly().toCompound().BoundingBox().zlen == approx(12)


def test_a_sub_assembly_moves_as_one():
    def model(thickness=8.0):
        cover = cq.Assembly().add(cq.Solid.makeBox(9, 9, 2), name="plate")
        cover.add(cq.Solid.makeBox(3, 3, 4), name="knob", loc=cq.Location(z=2))
        assembly = cq.Assembly().add(cq.Solid.makeBox(20, 20, thickness), name="base")
        return assembly.add(cover, name="cover", loc=cq.Location(x=50))

    def top(moved):
        measures = {"top": {"coordinate": ["knob@faces@>Z", "z"]}}
        mates = [{"planar": ["base@faces@>Z", f"{moved}@faces@<Z"]}]
        return Study(model, {"thickness": "±0.1"}, measures, mates=mates).analyze()["top"]

    assert (top("cover").nominal, top("cover").std) == approx((14, SIGMA))
    assert top("cover").trusted
    left = top("plate")
    assert not left.trusted
    assert 'planar: ["cover/plate@faces@>Z", "cover/knob@faces@<Z"]' in left.warnings[0]


def test_a_measure_on_the_solids_sees_where_the_mates_put_them():
    measures = {"clear": {"gap": ["base@faces@<Z", "cover"]}}
    result = Study(dowelled, {"thickness": "±0.1"}, measures, mates=[FACE, BORE, PIN]).analyze()
    assert (result["clear"].nominal, result["clear"].std) == approx((8, SIGMA), rel=1e-4)


def test_a_mate_that_cannot_be_met_is_not_trusted(doubted):
    second = {"planar": ["base@faces@<Z", "cover@faces@>Z"]}
    study = Study(dowelled, {"thickness": "±0.1"}, place("cover@faces@>Z"), mates=[FACE, second])
    doubted(study.analyze("linear"), "is missed by 13, since earlier mates hold")


@pytest.mark.parametrize(
    ("mates", "message"),
    [
        ("contact", "Did you mean 'contacts'"),
        (FACE, "lines with a dash"),
        (["contacts", FACE], "put it last"),
        ([{"plainar": ["a", "b"]}], "Did you mean 'planar'"),
        ([FACE | BORE], "two mates"),
        ([FACE, FACE], "has this mate already"),
        ([FACE | {"drive": "x"}], "planar takes no 'drive'"),
        ([FACE | {"offset": "gaskit"}], "no dimension 'gaskit'"),
        ([{"distance": FACE["planar"]}], "needs a `value`"),
        ([{"planar": ["base", "cover@faces@<Z"]}], "'base' is a whole part"),
        ([{"planar": ["base@faces@>X", "base@faces@<X"]}], "both features are on 'base'"),
        ([{"planar": ["base@faces@>X", "lid@faces@<X"]}], "no part 'lid'"),
        ([{"planar": BORE["concentric"]}], "is a cylinder; select a flat face"),
        ([{"revolute": BORE["concentric"], "drive": "pitch"}], "has a 'pitch' of its own"),
    ],
)
def test_a_mistaken_mate_is_refused_by_its_cause(mates, message):
    with pytest.raises(cqtol.InputError, match=message):
        Study(dowelled, {"thickness": "±0.1"}, place("cover@faces@>Z"), mates=mates).analyze()


def test_a_mate_cannot_move_a_part_that_a_mechanism_places():
    mechanism = cqtol.Mechanism()
    mechanism.add("a", link(20), fixed=True).add("b", link(20)).rigid("a", "b")
    mates = [{"planar": ["a@faces@>Z", "b@faces@<Z"]}]
    with pytest.raises(cqtol.InputError, match="own mates place 'b'"):
        Study(mechanism, {}, place("b@faces@>Z"), mates=mates).analyze()
