"""`mates: contacts` rests each part on those that it touches. Expected values are by hand."""

import math

import cadquery as cq
import pytest
from pytest import approx

import cqtol
from cqtol import Study

SIGMA = 0.1 / 3
box = cq.Solid.makeBox


def height(part):
    return {"between": [f"{part}@faces@<Z", f"{part}@faces@>Z"], "tolerance": 0.1}


def bridge():
    """A deck on two posts, and a lamp on the deck."""
    assembly = cq.Assembly().add(box(60, 20, 5), name="base")
    assembly.add(box(10, 10, 20), name="left", loc=cq.Location(0, 0, 5))
    assembly.add(box(8, 8, 20), name="right", loc=cq.Location(50, 0, 5))
    assembly.add(box(60, 10, 2), name="deck", loc=cq.Location(0, 0, 25))
    return assembly.add(box(4, 4, 4), name="lamp", loc=cq.Location(20, 2, 27))


TOP = {"top": {"flush": ["lamp@faces@>Z", "base@faces@<Z"]}}
POST = {"post": {"flush": ["right@faces@>Z", "base@faces@<Z"]}}


def test_the_result_names_the_contacts_and_the_chain(tmp_path):
    dimensions = {name: height(name) for name in ("base", "deck", "lamp")}
    result = Study(bridge, dimensions, TOP | POST, mates="contacts").analyze()
    assert (result["top"].nominal, result["top"].std) == approx((-31, math.sqrt(3) * SIGMA))
    assert result.trusted
    assert all(each.found and each.kind == "planar" for each in result.mates)
    assert len(result.mates) == 4
    assert [each.features for each in result["top"].chain] == [
        ("lamp@faces@<Z", "deck@faces@>Z"),
        ("deck@faces@<Z", "left@faces@>Z"),
        ("left@faces@<Z", "base@faces@>Z"),
    ]
    assert [each.features for each in result["post"].chain] == [("right@faces@<Z", "base@faces@>Z")]
    result.save(tmp_path / "result.json")
    loaded = cqtol.load_result(tmp_path / "result.json")
    assert (loaded.mates, loaded["top"].chain) == (result.mates, result["top"].chain)
    assert "left@faces@>Z" in str(loaded)


def test_another_route_that_changes_the_answer_is_told_of_and_can_be_chosen():
    dimensions = {"l": height("left"), "r": height("right") | {"tolerance": 0.2}}
    result = Study(bridge, dimensions, TOP | POST, mates="contacts").analyze()
    assert (result["top"].trusted, result["post"].trusted) == (False, True)
    offered = 'planar: ["right@faces@>Z", "deck@faces@<Z"]'
    assert offered in result["top"].warnings[0]
    assert 'planar: ["left@faces@>Z", "deck@faces@<Z"]' in result["top"].warnings[0]

    for post, std in (("right", 2 * SIGMA), ("left", SIGMA)):
        mates = [{"planar": [f"{post}@faces@>Z", "deck@faces@<Z"]}, "contacts"]
        measures = {"top": {"flush": ["lamp@faces@>Z", "base@faces@<Z"]}}
        top = Study(bridge, dimensions, measures, mates=mates).analyze()["top"]
        assert (top.std, top.trusted) == (approx(std), True)
        assert "also bears on" in " ".join(top.warnings)


def test_a_contact_that_is_measured_opens():
    dimensions = {"l": height("left"), "r": height("right")}
    for post in ("left", "right"):
        measures = {"gap": {"gap": [f"{post}@faces@>Z", "deck@faces@<Z"]}}
        gap = Study(bridge, dimensions, measures, mates="contacts").analyze()["gap"]
        assert (gap.std, gap.trusted) == (approx(math.sqrt(2) * SIGMA), True)


def test_a_pin_follows_its_hole():
    def model():
        plate = cq.Workplane().rect(40, 20).moveTo(5, 0).circle(3.05).extrude(5)
        bolt = cq.Workplane().circle(3).extrude(8).faces(">Z").circle(5).extrude(3)
        assembly = cq.Assembly().add(plate, name="plate")
        return assembly.add(bolt, name="bolt", loc=cq.Location(5, 0, -3))

    dimensions = {
        "edge": {"between": ["plate@faces@<X", "plate@faces@%CYLINDER"], "tolerance": 0.1},
        "thick": height("plate"),
    }
    measures = {axis: {"coordinate": ["bolt@faces@>Z", axis]} for axis in "xz"}
    result = Study(model, dimensions, measures, mates="contacts").analyze()
    assert [each.kind for each in result.mates] == ["planar", "concentric"]
    assert result["x"].sensitivities == approx({"edge": 1, "thick": 0})
    assert result["z"].sensitivities == approx({"edge": 0, "thick": 1})
    assert [[step.kind for step in each.chain] for each in result.values()] == [
        ["concentric"],
        ["planar"],
    ]


def test_parts_that_touch_nowhere_are_not_trusted(doubted):
    def model():
        assembly = cq.Assembly().add(box(9, 9, 5), name="base")
        return assembly.add(box(9, 9, 2), name="lamp", loc=cq.Location(x=20))

    doubted(Study(model, {"h": height("base")}, TOP, mates="contacts").analyze(), "found no flat")


@pytest.mark.parametrize("mates", [None, "contacts"])
def test_a_roller_on_a_face_that_moves_wants_a_tangent_mate(mates, doubted):
    def model():
        roller = cq.Workplane("XZ").circle(3).extrude(-6)
        assembly = cq.Assembly().add(box(30, 20, 5), name="base")
        assembly.add(box(2, 2, 2), name="tag", loc=cq.Location(z=5))
        return assembly.add(roller, name="roller", loc=cq.Location(15, 5, 8))

    measures = {"z": {"coordinate": ["roller@faces@%CYLINDER", "z"]}}
    result = Study(model, {"h": height("base")}, measures, mates=mates).analyze()
    doubted(result, r'tangent: \["base@faces@>Z", "roller@faces@diameter\(6\)"\]')
    mates = [{"tangent": ["base@faces@>Z", "roller@faces@diameter(6)"]}]
    mended = Study(model, {"h": height("base")}, measures, mates=mates).analyze()["z"]
    assert (mended.std, mended.trusted) == (approx(SIGMA), True)


@pytest.mark.parametrize(("x", "bears"), [(15, True), (30, False)])
def test_an_edge_bears_on_a_face_but_not_on_its_border(x, bears):
    def model():
        wedge = cq.Workplane("XZ").polyline([(0, 0), (3, 4), (0.5, 4)]).close().extrude(-6)
        assembly = cq.Assembly().add(box(30, 20, 5), name="base")
        return assembly.add(wedge, name="wedge", loc=cq.Location(x, 5, 5))

    measures = {"z": {"coordinate": ["wedge@faces@>Z", "z"]}}
    assert Study(model, {"h": height("base")}, measures).analyze().trusted != bears


def test_a_contact_inside_a_sub_assembly_is_doubted_only_where_it_counts():
    def model():
        lid = cq.Assembly().add(box(9, 9, 2), name="plate")
        lid.add(box(3, 3, 4), name="knob", loc=cq.Location(z=2))
        return (
            cq.Assembly()
            .add(box(20, 20, 5), name="base")
            .add(lid, name="lid", loc=cq.Location(x=50))
        )

    mates = [{"planar": ["base@faces@>Z", "lid@faces@<Z"]}]
    measures = {n: {"coordinate": [f"lid@faces@{n}", "z"]} for n in (">Z", "near(7, 7, 2)")}
    result = Study(model, {"t": height("plate")}, measures, mates=mates).analyze()
    assert [each.trusted for each in result.values()] == [False, True]
