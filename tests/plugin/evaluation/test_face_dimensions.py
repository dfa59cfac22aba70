"""`between` and `size` stand on faces, with no parameter. Expected values are by hand."""

import functools
import math

import cadquery as cq
import numpy as np
import pytest
from pytest import approx

import cqtol
from cqtol import Study

SIGMA = 0.1 / 3
LEFT, RIGHT, FRONT = "@faces@<X", "@faces@>X", "@faces@<Y"
STEP, SLOT = "@faces@near(20, 15, 15)", ["@faces@near(40, 15, 9)", "@faces@near(46, 15, 9)"]
FIRST, SECOND = "@faces@diameter(6)", "@faces@diameter(4)"


@functools.cache
def block():
    """60 × 30 × 10, raised to 20 up to x = 20, with two holes and a slot from x = 40 to 46."""
    box = cq.Solid.makeBox
    body = cq.Workplane(obj=box(60, 30, 10)).union(box(20, 30, 20)).cut(box(6, 30, 4, (40, 0, 6)))
    holes = cq.Workplane().moveTo(10, 10).circle(3).moveTo(34, 17).circle(2).extrude(30)
    return body.cut(holes)


def between(first, second, tolerance=0.1):
    return {"between": [first, second], "tolerance": tolerance}


def slopes(dimensions, places, **more):
    measures = {f"{query} {axis}": {"coordinate": [query, axis]} for query, axis in places}
    result = Study(block, dimensions, measures, **more).analyze("linear")
    assert result.trusted
    return np.array([list(each.sensitivities.values()) for each in result.values()])


def along_x(*queries):
    return [(query, "x") for query in queries]


def test_a_chain_adds_up_and_takes_edges_and_vertices_along():
    dimensions = {"a": between(LEFT, STEP), "b": between(STEP, RIGHT)}
    places = along_x(LEFT, STEP, RIGHT, "@vertices@near(60, 0, 0)", FIRST)
    assert slopes(dimensions, places) == approx(np.array([[0, 0], [1, 0], [1, 1], [1, 1], [0, 0]]))
    assert [each.nominal for each in Study(block, dimensions).dimensions.values()] == [20, 40]


def test_the_order_in_which_a_chain_is_written_does_not_matter():
    dimensions = {"b": between(STEP, RIGHT), "a": between(LEFT, STEP)}
    assert slopes(dimensions, along_x(LEFT, RIGHT)) == approx(np.array([[0, 0], [1, 1]]))


def test_two_dimensions_to_one_face_both_hold():
    dimensions = {"a": between(LEFT, STEP), "b": between(RIGHT, STEP)}
    result = Study(block, dimensions, {"all": {"width": [LEFT, RIGHT]}}).analyze()
    assert result["all"].sensitivities == approx({"a": 1, "b": 1})


def test_a_closed_chain_is_refused():
    dimensions = {"a": between(LEFT, STEP), "b": between(STEP, RIGHT), "c": between(LEFT, RIGHT)}
    dimensions = {"y": between(FRONT, FIRST), **dimensions}
    with pytest.raises(cqtol.InputError, match="'c': it closes a chain with 'a', 'b', which"):
        Study(block, dimensions, {"all": {"width": [LEFT, RIGHT]}}).analyze()


def test_a_hole_is_located_from_two_edges_and_another_from_that():
    dimensions = {
        "x": between(LEFT, FIRST),
        "y": between("@edges@near(30, 0, 0)", FIRST),
        "pitch": between(FIRST, SECOND),
    }
    places = [(query, axis) for query in (FIRST, SECOND) for axis in "xy"]
    expected = [[1, 0, 0], [0, 1, 0], [1, 0, 24 / 25], [0, 1, 7 / 25]]
    assert slopes(dimensions, places) == approx(np.array(expected))
    assert Study(block, dimensions).dimensions["pitch"].nominal == approx(25)


def test_a_size_grows_a_hole_and_its_edges_and_opens_a_slot_about_its_middle():
    dimensions = {
        "bore": {"size": FIRST, "tolerance": "H7"},
        "slot": {"size": SLOT, "tolerance": 1},
    }
    measures = {
        "bore": {"diameter": FIRST},
        "rim": {"radius": "@edges@diameter(6) and near(10, 10, 20)"},
        "other": {"diameter": SECOND},
        "wall": {"coordinate": [SLOT[0], "x"]},
        "width": {"width": SLOT},
    }
    result = Study(block, dimensions, measures).analyze()
    assert (result["bore"].mean, result["bore"].std) == approx((6.006, 0.012 / 6))
    found = [list(each.sensitivities.values()) for each in result.values()]
    assert np.array(found) == approx(np.array([[1, 0], [0.5, 0], [0, 0], [0, -0.5], [0, 1]]))


def test_a_size_on_several_holes_gives_each_its_own_draw():
    def plate():
        return cq.Workplane().box(40, 20, 3).faces(">Z").rarray(20, 1, 2, 1).hole(5)

    measures = {
        n: {"diameter": f"@faces@diameter(5) and near({x}, 0, 0)"}
        for n, x in (("a", -10), ("b", 10))
    }
    study = Study(plate, {"holes": {"size": "@faces@diameter(5)", "tolerance": 0.1}}, measures)
    result = study.measure("unlike", formula="a - b").analyze()
    assert result["unlike"].std == approx(math.sqrt(2) * SIGMA)
    assert result.what_if({"holes": "±0.2"})["unlike"].std == approx(math.sqrt(8) * SIGMA)


def test_per_part_puts_it_on_every_copy():
    def pile():
        assembly, one = cq.Assembly(), cq.Solid.makeBox(9, 9, 2)
        for n in range(3):
            assembly.add(one, name=f"p{n}", loc=cq.Location(z=2 * n))
        return assembly

    thick = between("p0@faces@<Z", "p0@faces@>Z") | {"per_part": True}
    measures = {"all": {"width": ["p0@faces@<Z", "p2@faces@>Z"]}}
    result = Study(pile, {"t": thick}, measures, mates="contacts").analyze()
    assert result["all"].sensitivities == approx({f"t of p{n}": 1 for n in range(3)})


@pytest.mark.parametrize(
    ("typed", "nominal", "sign"), [("±0.6°", 30, 1), ("150° ±0.6°", 150, -1), (0.6, 30, 1)]
)
def test_faces_that_are_not_parallel_take_an_angle_about_their_edge(typed, nominal, sign):
    def wedge():
        return cq.Workplane("XZ").polyline([(0, 0), (30, 0), (30, 30 / 3**0.5)]).close().extrude(9)

    faces = ["@faces@<Z", "@faces@near(15, -4, 9)"]
    measures = {
        "normals": {"angle": faces},
        "toe": {"flush": [faces[1], "@vertices@near(0, 0, 0)"]},
    }
    result = Study(wedge, {"slope": between(*faces, typed)}, measures).analyze()
    assert result.dimensions["slope"].nominal == approx(nominal)
    assert result["normals"].sensitivities["slope"] == approx(-sign)
    assert result["normals"].std == approx(0.2)
    assert result["toe"].std == approx(0, abs=1e-6)


def test_a_size_gives_mmc_its_bonus():
    callouts = {"at": {"feature": FIRST, "position": "0.1 MMC"}}
    dimensions = {"bore": {"size": FIRST, "tolerance": "+0.2/0"}}
    measures = {"x": {"coordinate": [FIRST, "x"]}}
    x = Study(block, dimensions, measures, callouts=callouts).analyze()["x"]
    assert x.worst_case == approx((10 - 0.15, 10 + 0.15))
    assert not any("no bonus" in text for text in x.warnings)


def test_callouts_and_dimensions_carry_each_other():
    callouts = {"step": {"feature": STEP, "profile": 0.2, "tilt": False, "datums": [LEFT]}}
    from_a_profile = slopes({"b": between(STEP, RIGHT)}, along_x(RIGHT), callouts=callouts)
    assert np.abs(from_a_profile) == approx(np.ones((1, 2)))
    callouts = {"end": {"feature": RIGHT, "profile": 0.2, "tilt": False, "datums": [STEP]}}
    from_a_datum = slopes({"a": between(LEFT, STEP)}, along_x(RIGHT), callouts=callouts)
    assert from_a_datum == approx(np.ones((1, 2)))


def test_a_face_dimension_passes_through_constraints_and_a_mechanisms_mates():
    def solved():
        assembly = cq.Assembly().add(cq.Solid.makeBox(9, 9, 5), name="a")
        assembly.add(cq.Solid.makeBox(9, 9, 2), name="b")
        return (
            assembly.constrain("a", "Fixed").constrain("a@faces@>Z", "b@faces@<Z", "Plane").solve()
        )

    mechanism = cqtol.Mechanism().add("a", cq.Solid.makeBox(9, 9, 5), fixed=True)
    mechanism.add("b", cq.Solid.makeBox(9, 9, 2)).rigid("a@faces@>Z", "b@faces@<Z", opposed=True)
    dimensions = {name: between(f"{name}@faces@<Z", f"{name}@faces@>Z") for name in "ab"}
    for model in (solved, mechanism):
        top = Study(model, dimensions, {"z": {"coordinate": ["b@faces@>Z", "z"]}}).analyze()["z"]
        assert (top.std, top.trusted) == (approx(math.sqrt(2) * SIGMA, rel=1e-4), True)


def test_it_takes_laws_measured_data_and_the_general_tolerance():
    data = (20.02 + 0.01 * np.random.default_rng(1).standard_normal(60)).tolist()
    dimensions = {
        "a": between(LEFT, STEP) | {"data": data},
        "b": {"between": [STEP, RIGHT], "distribution": "uniform"},
    }
    study = Study(
        block, dimensions, {"all": {"width": [LEFT, RIGHT]}}, general_tolerance="ISO 2768-m"
    )
    whole = study.analyze()["all"]
    assert whole.mean == approx(40 + np.mean(data))
    assert whole.std == approx(math.hypot(np.std(data, ddof=1), 0.3 / math.sqrt(3)), rel=1e-3)


@pytest.mark.parametrize("method", ["second-order", "monte-carlo", "adaptive"])
def test_with_callouts_alone_it_rebuilds_once_report_and_all(method, tmp_path):
    builds = []

    def counted():
        builds.append(1)
        return block()

    callouts = {"at": {"feature": FIRST, "position": 0.2}}
    measures = {"all": {"width": [LEFT, RIGHT]}, "x": {"coordinate": [FIRST, "x"]}}
    result = Study(counted, {"a": between(LEFT, RIGHT)}, measures, callouts=callouts).analyze(
        method
    )
    result.report(tmp_path / "report.html")
    assert result["all"].std == approx(SIGMA, rel=1e-3)
    assert "The assembly" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(builds) == 1


def test_allocation_writes_new_tolerances_on_the_same_faces(write, tmp_path):
    write("model.py", "import cadquery as cq\nresult = cq.Workplane().box(10, 20, 30)")
    path = write(
        "study.yaml",
        """
        model: model.py
        dimensions:
          wide: {between: ["@faces@<X", "@faces@>X"], tolerance: ±0.3}
        characteristics:
          fit: {width: ["@faces@<X", "@faces@>X"], limits: [9.9, 10.1]}
        """,
    )
    cqtol.load_study(path).allocate(cpk=1).write(tmp_path / "new.yaml")
    new = cqtol.load_study(tmp_path / "new.yaml")
    assert new.analyze()["fit"].std == approx(SIGMA, rel=5e-3)
    assert new.tolerance(wide="±0.2").analyze()["fit"].std == approx(2 * SIGMA)


def test_a_measure_on_the_solids_misses_it(doubted):
    result = Study(block, {"a": between(LEFT, RIGHT)}, {"v": {"volume": ""}}).analyze()
    doubted(result, "it leaves out 'a'")


def test_an_exported_worst_case_says_that_it_misses_it(tmp_path, caplog):
    study = Study(block, {"a": between(LEFT, RIGHT)}, {"all": {"width": [LEFT, RIGHT]}})
    study.worst_case().export_step(tmp_path)
    assert "do not reshape the solids" in caplog.text


def test_a_parameter_that_changes_the_same_length_is_warned_of():
    def model(length=10.0):
        return cq.Solid.makeBox(length, 5, 5)

    dimensions = {"length": "±0.1", "again": between(LEFT, RIGHT)}
    whole = Study(model, dimensions, {"all": {"width": [LEFT, RIGHT]}}).analyze()["all"]
    assert "changes what 'again' measures" in whole.warnings[0]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (between(LEFT, LEFT), "the same feature"),
        (between(LEFT, FRONT), "at 90° to each other, so no length"),
        (between(LEFT, RIGHT, "±1°"), "the two are parallel"),
        (between(LEFT, RIGHT, "50 ±0.1"), "it is 60 on the solid, not 50"),
        (between("@faces@<Z", FIRST), "square to the face"),
        (between(LEFT, "@faces@%CYLINDER"), "ambiguous"),
        (between(LEFT, RIGHT, "±O.1"), "dimension 'd'"),
        (between(LEFT, SECOND), "the callout 'at' locates"),
        ({"between": [LEFT, RIGHT]}, "no tolerance"),
        ({"between": [LEFT], "tolerance": 1}, "between"),
        ({"size": LEFT, "tolerance": 1}, "has no diameter"),
        ({"size": "@faces@%CYLINDER", "tolerance": 1}, "several sizes"),
        ({"size": [LEFT, STEP, RIGHT], "tolerance": 1}, "size"),
        ({"size": 20, "tolerance": 1}, "Did you mean 'nominal'"),
        (between(LEFT, RIGHT) | {"size": FIRST}, "either"),
    ],
)
def test_a_mistaken_one_is_refused_by_its_cause(entry, message):
    callouts = {"at": {"feature": SECOND, "position": 0.2}}
    with pytest.raises(cqtol.InputError, match=message):
        Study(block, {"d": entry}, {"x": {"width": [LEFT, RIGHT]}}, callouts=callouts).analyze()
