"""A callout reaches its feature by every query, constraint and mate, or else says so."""

import functools
import math

import cadquery as cq
import pytest

import cqtol

Near = cq.selectors.NearestToPointSelector
HOLE = {"feature": "plate?bore", "position": 0.3}
TOP = {"feature": "plate?top", "profile": 0.3, "tilt": False}


@functools.cache
def plate():
    """60 × 40 × 10, split by a groove at x = 15, with a chamfered ⌀10 hole at (−10, 0)."""
    body = cq.Workplane().rect(60, 40).moveTo(-10, 0).circle(5).extrude(10)
    body.faces(">Z").tag("uncut")
    body.edges(Near((-10, 0, 10))).tag("sharp")
    body = body.edges(Near((-10, 0, 10))).chamfer(1)
    body = body.cut(cq.Workplane(origin=(15, 0, 10)).box(4, 50, 4))
    body.faces("%CYLINDER").tag("bore")
    body.faces("%CONE").tag("chamfer")
    body.faces(">Z").faces("<X").tag("top")
    body.faces(">Z").faces(">X").tag("pad")
    body.edges(Near((-10, 0, 10))).tag("mouth")
    body.edges(Near((-10, 0, 0))).tag("foot")
    body.newObject([cq.Vector(-10, 0, 10)]).tag("centre")
    return body


@functools.cache
def peg():
    body = cq.Workplane().circle(5).extrude(30)
    body.edges("<Z").tag("foot")
    return body


def alone():
    return cq.Assembly().add(plate(), name="plate")


def slopes(model, callouts, measures):
    found = cqtol.Study(model, {}, measures, callouts=callouts).analyze("linear")
    return {name: each.sensitivities for name, each in found.items()}


def test_a_hole_takes_its_edges_and_chamfer_with_it_and_nothing_else():
    moved = ["?bore", "?mouth", "?foot", "?sharp", "?chamfer", "?centre", "@faces@%CYLINDER"]
    moved += ["?foot@vertices@>X", "?mouth@vertices@>X"]
    still = ["?top", "@faces@<Z", "@faces@<X", "?top@edges@<X"]
    measures = {each: {"coordinate": [f"plate{each}", "x"]} for each in moved + still}
    found = slopes(alone, {"it": HOLE}, measures)
    expected = dict.fromkeys(moved, 1) | dict.fromkeys(still, 0)
    assert {name: each["it.x"] for name, each in found.items()} == pytest.approx(expected)


def test_a_face_takes_its_edges_and_vertices_with_it_but_not_its_coplanar_neighbour():
    moved = ["?top", "?uncut", "?mouth", "?centre", "?top@edges@<X", "?top@vertices@<X and <Y"]
    still = ["?pad", "?pad@edges@>X", "?foot", "@faces@<X"]
    measures = {each: {"coordinate": [f"plate{each}", "z"]} for each in moved + still}
    found = slopes(alone, {"it": TOP}, measures)
    expected = dict.fromkeys(moved, 1) | dict.fromkeys(still, 0)
    assert {name: each["it.shift"] for name, each in found.items()} == pytest.approx(expected)


def test_a_tag_from_before_a_cut_stands_for_all_that_is_left_of_its_face():
    measures = {each: {"coordinate": [f"plate?{each}", "z"]} for each in ("top", "pad")}
    found = slopes(alone, {"it": TOP | {"feature": "plate?uncut"}}, measures)
    assert [each["it.shift"] for each in found.values()] == pytest.approx([1, 1])


def test_a_callout_turns_with_its_part_and_leaves_other_copies_alone():
    def model():
        inner = cq.Assembly().add(plate(), name="plate", loc=cq.Location((0, 0, 0), (0, 0, 1), 90))
        return cq.Assembly().add(inner, name="sub").add(plate(), name="twin", loc=cq.Location(z=50))

    queries = ["sub/plate?bore", "plate?bore", "sub@faces@%CYLINDER", "twin?bore"]
    found = slopes(model, {"it": HOLE}, {each: {"coordinate": [each, "y"]} for each in queries})
    assert [each["it.x"] for each in found.values()] == pytest.approx([1, 1, 1, 0])


def constrained(explicit=False):
    joint = cq.Assembly().add(plate(), name="plate").add(peg(), name="peg")
    joint.constrain("plate", "Fixed")
    if explicit:
        feet = [each.edges(tag="foot").val() for each in (plate(), peg())]
        joint.constrain("plate", feet[0], "peg", feet[1], "Plane", 0)
    else:
        joint.constrain("plate?foot", "peg?foot", "Plane", param=0)
    return joint.solve()


def nested():
    return cq.Assembly().add(constrained(explicit=True), name="joint", loc=cq.Location(x=7))


def mated():
    mechanism = cqtol.Mechanism()
    mechanism.add("plate", plate, fixed=True)
    mechanism.add("peg", peg)
    mechanism.rigid("plate?foot", "peg?foot")
    return mechanism


@pytest.mark.parametrize(
    ("model", "method"),
    [(constrained, "second-order"), (nested, "linear"), (mated(), "monte-carlo")],
)
def test_a_peg_goes_where_its_hole_is_and_leans_with_it(model, method):
    """The hole is 9 long, and the peg's tip is 25.5 above its middle."""
    lean = {"feature": "plate?bore", "perpendicularity": 0.06, "datums": ["plate@faces@<Z"]}
    measures = {"tip": {"coordinate": ["peg@faces@>Z", "x"]}}
    result = cqtol.Study(model, {}, measures, callouts={"place": HOLE, "lean": lean}).analyze(
        method
    )
    lever, tip = 25.5 / 4.5, result["tip"]
    assert tip.std == pytest.approx(math.hypot(0.05, 0.01 * lever), rel=2e-3)
    assert tip.worst_case[1] - tip.nominal == pytest.approx(0.12 + 0.03 * lever, rel=2e-3)
    assert not tip.warnings
    assert ("fast_path" in result.provenance) == (method == "monte-carlo")


def test_a_part_that_is_constrained_to_a_face_rises_with_it():
    def model():
        joint = cq.Assembly().add(plate(), name="plate").add(peg(), name="peg")
        return joint.constrain("plate?top", "peg@faces@<Z", "Plane").solve()

    found = slopes(model, {"it": TOP}, {"tip": {"coordinate": ["peg@faces@>Z", "z"]}})
    assert found["tip"]["it.shift"] == pytest.approx(1)


def test_copies_of_one_solved_assembly_are_refused_and_separate_solves_are_not():
    def pair(left, right):
        return cq.Assembly().add(left, name="left").add(right, name="right", loc=cq.Location(x=99))

    callouts = {"it": HOLE | {"feature": "left/plate?bore"}}
    measures = {side: {"coordinate": [f"{side}/peg?foot", "x"]} for side in ("left", "right")}
    found = slopes(lambda: pair(constrained(), constrained()), callouts, measures)
    assert [each["it.x"] for each in found.values()] == pytest.approx([1, 0], abs=1e-6)
    with pytest.raises(cqtol.InputError, match="one call of solve"):
        slopes(lambda: pair(*[constrained()] * 2), callouts, measures)


def test_what_a_callout_cannot_reach_is_warned_of():
    def model():
        resting = alone().add(peg(), name="peg", loc=cq.Location((5, 10, 10)))
        return {"parts": resting.add(peg(), name="far", loc=cq.Location(z=20)), "height": 40}

    measures = {
        "tip": {"coordinate": ["peg@faces@>Z", "z"]},
        "height": {"value": "height"},
        "solids": {"gap": ["plate", "far"]},
        "own": {"function": lambda made: made["height"]},
    }
    found = cqtol.Study(model, {}, measures, callouts={"it": TOP}).analyze()
    said = {name: " ".join(each.warnings) for name, each in found.items()}
    assert "'peg' lies against 'plate'" in said["tip"]
    assert "'it' moves nothing" in said["tip"]
    assert "works 'height' out without 'it'" in said["height"]
    assert [name for name in said if "leaves out 'it'" in said[name]] == ["solids", "own"]


def test_a_part_of_a_mechanism_that_only_lies_on_the_feature_is_warned_of():
    mechanism = cqtol.Mechanism()
    mechanism.add("plate", plate, fixed=True)
    mechanism.add("peg", peg, near=cq.Location((5, 10, 10)))
    mechanism.rigid("plate", "peg")
    measures = {"tip": {"coordinate": ["peg@faces@>Z", "z"]}}
    found = cqtol.Study(mechanism, {}, measures, callouts={"it": TOP}).analyze()
    assert "no mate joins them there" in " ".join(found["tip"].warnings)


@pytest.mark.parametrize("solid", [False, True])
def test_a_pin_lies_against_its_hole_but_the_next_plates_hole_does_not(solid):
    ring = cq.Workplane().circle(9).circle(4).extrude(5)
    other = cq.Workplane().circle(4).extrude(9) if solid else ring.translate((0, 0, 5))
    stack = cq.Assembly().add(ring, name="ring").add(other, name="other")
    callouts = {"it": {"feature": "ring", "diameter": 8, "position": 0.2}}
    study = cqtol.Study(lambda: stack, {}, {"v": {"volume": "ring"}}, callouts=callouts)
    assert any("lies against" in note.text for note in study.evaluator().prepare().notes) == solid


def test_points_that_move_only_callouts_are_not_rebuilt():
    built = []

    def model(lift=0.0):
        built.append(lift)
        return cq.Assembly().add(plate(), name="plate", loc=cq.Location(z=lift))

    measures = {"z": {"coordinate": ["plate?top", "z"]}}
    study = cqtol.Study(model, {"lift": "0 ±0.4"}, measures, callouts={"it": TOP})
    assert study.analyze(workers=1)["z"].std == pytest.approx(math.hypot(0.4, 0.15) / 3)
    assert built.count(0.0) <= 2
    built.clear()
    study.tolerance(lift=0).analyze("monte-carlo", samples=64, workers=1)
    assert built == [0.0]


def test_a_script_with_callouts_runs_alike_in_a_worker_and_its_faults_name_the_line(write, cli):
    write(
        "part.py",
        """
        import cadquery as cq
        bore = 10
        body = result = cq.Workplane().rect(40, 40).circle(bore / 2).extrude(5)
        """,
    )
    text = """
        model: part.py
        dimensions: {bore: 10 +0.1/0}
        callouts:
          it: {feature: "result@faces@%CYLINDER", CONTROL, datums: DATUMS}
        characteristics:
          x: {coordinate: ["body@edges@%CIRCLE and >Z", x]}
        """
    located = text.replace("CONTROL", "position: 200 µm, material: mmc").replace("DATUMS", "[]")
    ran = cli("run", write("study.yaml", located), "--workers", 1, "--json", "-").json()
    assert ran["characteristics"]["x"]["worst_case"] == pytest.approx([-0.15, 0.15])
    leaning = located.replace("position", "perpendicularity").replace("[]", "[result@faces@>X]")
    with pytest.raises(cqtol.InputError, match=r"study\.yaml:4: callout 'it'"):
        cqtol.load_study(write("study.yaml", leaning)).analyze(workers=1)
