"""Each geometric tolerance against a derivation by hand."""

import functools
import math

import cadquery as cq
import pytest

import cqtol

Near = cq.selectors.NearestToPointSelector
BOTTOM, TOP, LEFT, RIGHT, FRONT = (f"part@faces@{s}" for s in ("<Z", ">Z[-2]", "<X", ">X", "<Y"))
FRAME = [BOTTOM, LEFT, FRONT]


def tagged(part, **places):
    for name, (kind, place) in places.items():
        getattr(part, kind)(Near(place)).tag(name)
    return part


@functools.cache
def block(hole=6.0, pin=8.0):
    """80 × 40 × 10, with a hole at (−20, −10) and a pin that stands 20 high at (20, 0)."""
    body = cq.Workplane().rect(80, 40).moveTo(-20, -10).circle(hole / 2).extrude(10)
    body = body.union(cq.Workplane(origin=(20, 0, 10)).circle(pin / 2).extrude(20))
    return tagged(
        body,
        hole=("faces", (-20, -10, 5)),
        mouth=("edges", (-20, -10, 10)),
        pin=("faces", (20, 0, 20)),
        tip=("edges", (20, 0, 30)),
        corner=("vertices", (40, 20, 10)),
    )


@functools.cache
def wedge():
    """A ramp that is 50 long and 20 wide, between ends that are right triangles."""
    body = cq.Workplane("XZ").polyline([(0, 0), (40, 0), (0, 30)]).close().extrude(-20)
    return tagged(body, ramp=("faces", (20, 10, 15)), tip=("vertices", (40, 20, 0)))


@functools.cache
def shaft():
    """Journals about z = 5 and z = 95, and between them a ⌀40 collar from z = 20 to 30."""
    steps = [(5, 0), (5, 10), (7, 10), (7, 20), (20, 20), (20, 30), (7, 30), (7, 90), (5, 90)]
    body = cq.Workplane("XZ").polyline([(0, 0), *steps, (5, 100), (0, 100)]).close().revolve()
    body.faces("%CYLINDER").faces("<Z").tag("a")
    body.faces("%CYLINDER").faces(">Z").tag("b")
    return tagged(
        body,
        collar=("faces", (0, 0, 25)),
        shoulder=("faces", (0, 0, 30)),
        edge=("vertices", (20, 0, 30)),
    )


def study(part, callouts, measures, dimensions=None, mechanism=False):
    if mechanism:
        model = cqtol.Mechanism()
        model.add("part", part, fixed=True)
        dimensions = {f"part.{name}": each for name, each in (dimensions or {}).items()}
    else:

        def model(**sizes):
            return cq.Assembly().add(part(**sizes), name="part")

    return cqtol.Study(model, dimensions or {}, measures, callouts=callouts)


def at(query, axis):
    return {"coordinate": [query, axis]}


HOLE = {"feature": "part?hole", "position": 0.3, "datums": FRAME}
PIN = {"feature": "part?pin", "perpendicularity": 0.12, "datums": [BOTTOM]}
PARALLEL = {"feature": TOP, "parallelism": 0.12, "datums": [BOTTOM]}
PROFILE = {"feature": TOP, "profile": 0.3, "datums": [BOTTOM]}
COLLAR = {"feature": "part?collar", "datums": [["part?a", "part?b"]]}
CUT_AT_3_SIGMA = math.sqrt(1 - 4.5 / math.expm1(4.5))

# The part, the callout, what is measured, its σ, and its worst case on either side.
CASES = {
    "position": (block, HOLE, at("part?hole", "x"), 0.3 / 6, 0.15),
    "position, along a diagonal": (
        block,
        HOLE,
        {"distance": ["part?pin", "part?hole"]},
        0.05,
        0.15,
    ),
    "position, screened": (
        *(block, HOLE | {"distribution": "screened"}, at("part?hole", "y")),
        *(0.05 * CUT_AT_3_SIGMA, 0.15),
    ),
    "position, uniform": (
        *(block, HOLE | {"distribution": "uniform"}, at("part?hole", "y")),
        *(0.15 / 2, 0.15),
    ),
    "position with tilt, at an end": (
        block,
        HOLE | {"tilt": True},
        at("part?mouth", "x"),
        0.05,
        0.15,
    ),
    "position with tilt, at the middle": (
        *(block, HOLE | {"tilt": True}, at("part?hole", "x")),
        *(0.05 / math.sqrt(2), 0.15),
    ),
    "position of a width": (
        *(block, {"feature": [LEFT, RIGHT], "position": 0.3}, at("part?corner", "x")),
        *(0.05, 0.15),
    ),
    "perpendicularity of a pin": (block, PIN, at("part?tip", "y"), 0.12 / 6, 0.06),
    "perpendicularity of a face": (
        *(block, PIN | {"feature": RIGHT}, {"angle": [BOTTOM, RIGHT]}),
        *(math.degrees(0.04 / 10), math.degrees(0.12 / 10)),
    ),
    "parallelism of a face, at a corner": (block, PARALLEL, at("part?corner", "z"), 0.02, 0.06),
    "parallelism of a face, along its length": (
        *(block, PARALLEL, {"angle": [LEFT, TOP]}),
        *(math.degrees(0.04 / math.sqrt(2) / 80), math.degrees(0.12 / 80)),
    ),
    "parallelism of two axes": (
        *(block, PARALLEL | {"feature": "part?pin", "datums": ["part?hole"]}, at("part?tip", "x")),
        *(0.02, 0.06),
    ),
    "angularity": (
        *(wedge, {"feature": "part?ramp", "angularity": 0.15, "datums": [BOTTOM]}),
        *({"angle": [BOTTOM, "part?ramp"]}, math.degrees(0.05 / 50), math.degrees(0.15 / 50)),
    ),
    # The tip of a triangle is twice as far from its centroid as the opposite side is.
    "parallelism of a triangle": (
        *(wedge, {"feature": "part@faces@>Y", "parallelism": 0.09, "datums": [FRONT]}),
        *(at("part?tip", "y"), 0.03 / math.sqrt(3), 0.06),
    ),
    "coaxiality": (shaft, COLLAR | {"coaxiality": 0.06}, at("part?collar", "x"), 0.01, 0.03),
    "runout of a cylinder": (shaft, COLLAR | {"runout": 0.06}, at("part?edge", "x"), 0.01, 0.03),
    "runout of a face": (
        *(shaft, COLLAR | {"feature": "part?shoulder", "runout": 0.06}, at("part?edge", "z")),
        *(0.01, 0.03),
    ),
    "profile, at a corner": (
        wedge,
        PROFILE | {"feature": BOTTOM, "datums": []},
        at("part?tip", "z"),
        0.05,
        0.15,
    ),
    "profile, at the centre": (
        *(wedge, {"feature": BOTTOM, "profile": 0.3}, at(BOTTOM, "z")),
        *(0.05 / math.sqrt(3), 0.15),
    ),
    "profile without tilt": (block, PROFILE | {"tilt": False}, at(TOP, "z"), 0.05, 0.15),
}


@pytest.mark.parametrize("method", ["second-order", "monte-carlo"])
@pytest.mark.parametrize("case", CASES)
def test_a_callout_gives_the_spread_and_the_worst_case_derived_by_hand(case, method):
    part, callout, measure, std, worst = CASES[case]
    sampled = method == "monte-carlo"
    subject = study(part, {"it": callout}, {"y": measure}, mechanism=sampled)
    found = subject.analyze(method, samples=4096 if sampled else None)["y"]
    # The top of the block has a hole and a pin, which put its centroid a little off its middle.
    slack = 0.02 if callout["feature"] == TOP else 2e-3
    assert found.std == pytest.approx(std, rel=slack + 0.01 * sampled)
    assert found.mean == pytest.approx(found.nominal, abs=0.01 * std)
    expected = found.nominal - worst, found.nominal + worst
    assert found.worst_case == pytest.approx(expected, abs=slack * worst)
    assert found.contributions == {"it": pytest.approx(100)}
    assert found.trusted


@pytest.mark.parametrize("method", ["linear", "second-order", "second-order-full", "monte-carlo"])
@pytest.mark.parametrize(("material", "thinnest"), [("mmc", -0.1 - 0.3), ("lmc", -0.1 - 0.1)])
def test_a_bonus_follows_the_size_in_every_method(method, material, thinnest):
    """The wall beside a ⌀6 ±0.2 hole. At MMC the largest hole also strays furthest."""
    callouts = {"it": HOLE | {"position": 0.2, "material": material}}
    measures = {"x": at("part?hole", "x"), "wall": at("part?seam", "x")}

    def part(hole):
        return tagged(block(hole), seam=("vertices", (-17, -10, 0)))

    found = study(part, callouts, measures, {"hole": "6 ±0.2"}, True).analyze(method)
    assert found["x"].std == pytest.approx(math.hypot(0.4, 0.2 / 3) / 6, rel=2e-3)
    assert found["x"].worst_case == pytest.approx((-20.3, -19.7), abs=1e-3)
    assert -17 - found["wall"].worst_case[1] == pytest.approx(thinnest, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "material"),
    [("⌀0.2 MMC", "mmc"), ("0.2Ⓜ", "mmc"), ("200 µm at lmc", "lmc"), ("0.0002 m", "rfs")],
)
def test_a_modifier_may_follow_the_zone(text, material):
    (callout,) = study(block, {"it": HOLE | {"position": text}}, {}).model.declared.callouts
    assert (callout.tolerance, callout.material) == (pytest.approx(0.2), material)


@pytest.mark.parametrize("method", ["second-order", "monte-carlo"])
def test_a_leaning_pin_is_tightest_at_the_end_of_its_hole(method):
    """The pin leans 0.06 in its half length of 10. The collar ends 8 above the pin's middle."""
    joint = cqtol.Mechanism()
    joint.add("part", block, fixed=True)
    joint.add(
        "collar", cq.Workplane(origin=(20, 0, 22)).rect(20, 20).circle(4.1).extrude(6), fixed=True
    )
    measures = {"gap": {"gap": ["collar@faces@%CYLINDER", "part?pin"]}}
    study = cqtol.Study(joint, {}, measures, callouts={"it": PIN})
    found = study.analyze(method, samples=4096)["gap"]
    sigma = 0.12 / 6 * 8 / 10
    assert found.mean == pytest.approx(0.1 - sigma * math.sqrt(math.pi / 2), abs=0.02 * sigma)
    assert found.std == pytest.approx(sigma * math.sqrt(2 - math.pi / 2), rel=0.02)
    assert found.worst_case == pytest.approx((0.1 - 0.06 * 8 / 10, 0.1), abs=1e-4)


def test_a_size_that_several_dimensions_make_is_measured_on_the_solid():
    built = []

    def part(core, plating):
        built.append(core)
        return block(pin=core + 2 * plating)

    dimensions = {"core": "7.9 ±0.05", "plating": "0.05 ±0.02"}
    callouts = {"it": {"feature": "part?pin", "position": 0, "material": "MMC"}}
    found = study(part, callouts, {"x": at("part?pin", "x")}, dimensions).analyze(workers=1)
    assert found["x"].worst_case == pytest.approx((20 - 0.09, 20 + 0.09))
    assert len(built) <= found.evaluations <= 6 * 4 + 1


def test_a_size_that_is_not_linear_has_no_limits_to_count_a_bonus_from():
    callouts = {"it": {"feature": "part?pin", "position": 0.1, "material": "mmc"}}
    subject = study(
        lambda a: block(pin=8 + a + 2 * a**2), callouts, {"x": at(TOP, "x")}, {"a": "0 ±0.1"}
    )
    with pytest.raises(cqtol.InputError, match="not linear"):
        subject.analyze()


def test_a_refining_tilt_keeps_the_feature_within_both_zones():
    callouts = {
        "place": PIN | {"perpendicularity": None, "position": 0.3, "datums": FRAME},
        "lean": PIN,
    }
    measures = {"tip": at("part?tip", "x"), "angle": {"angle": [LEFT, "part?pin"]}}
    found = study(block, callouts, measures).analyze()
    assert found["tip"].worst_case == pytest.approx((19.85, 20.15))
    assert found["angle"].worst_case[1] == pytest.approx(90 + math.degrees(0.12 / 20), abs=1e-4)
    assert found["tip"].contributions["lean"] == pytest.approx(100 * 0.12**2 / (0.12**2 + 0.3**2))


def test_a_feature_follows_a_datum_that_has_a_callout():
    callouts = {
        "datum": HOLE,
        "pin": {"feature": "part?pin", "position": 0.12, "datums": [BOTTOM, "part?hole", FRONT]},
    }
    measures = {"x": at("part?pin", "x"), "apart": {"distance": ["part?hole", "part?pin"]}}
    found = study(block, callouts, measures).analyze()
    assert found["x"].std == pytest.approx(math.hypot(0.05, 0.02))
    assert found["apart"].std == pytest.approx(0.02, rel=1e-5)


def test_a_pin_leans_with_the_face_that_it_is_square_to():
    callouts = {"face": PARALLEL, "pin": PIN | {"datums": [TOP]}}
    measures = {"to_face": {"angle": [TOP, "part?pin"]}, "to_side": {"angle": [FRONT, "part?pin"]}}
    found = study(block, callouts, measures).analyze()
    assert found["to_face"].worst_case[1] == pytest.approx(math.degrees(0.12 / 20), rel=1e-3)
    lean = found["to_side"].worst_case[1] - 90
    assert lean == pytest.approx(math.degrees(0.12 / 20 + 0.12 / 40), rel=1e-3)


def test_a_common_datum_passes_through_the_middles_of_both_journals():
    callouts = {
        "b": {"feature": "part?b", "coaxiality": 0.18, "datums": ["part?a"]},
        "collar": COLLAR | {"runout": 0.06},
    }
    found = study(shaft, callouts, {"x": at("part?collar", "x")}).analyze()["x"]
    assert found.sensitivities["b.x"] == pytest.approx((25 - 5) / (95 - 5))


@pytest.mark.parametrize(
    ("callout", "variables"),
    [
        (PIN | {"feature": RIGHT}, ["it.tilt"]),
        (PIN | {"feature": RIGHT, "datums": [BOTTOM, FRONT]}, ["it.tilt_y", "it.tilt_z"]),
        (PARALLEL | {"feature": "part?pin", "datums": [LEFT]}, ["it.tilt"]),
        (HOLE | {"datums": [BOTTOM, LEFT]}, ["it.shift"]),
        (
            HOLE | {"feature": ["part?hole", "part?pin"], "datums": [BOTTOM]},
            ["it.1.x", "it.1.y", "it.2.x", "it.2.y"],
        ),
    ],
)
def test_the_datums_decide_which_ways_a_callout_acts(callout, variables):
    evaluator = study(block, {"it": callout}, {"x": at(TOP, "x")}).evaluator()
    evaluator.prepare()
    assert list(evaluator.inputs.names) == variables


def test_a_saved_result_answers_what_if_for_callouts_and_their_sizes(tmp_path):
    callouts = {"it": HOLE | {"position": 0.2, "material": "mmc"}}
    subject = study(block, callouts, {"x": at("part?hole", "x")}, {"hole": "6 ±0.2"})
    subject.analyze().save(tmp_path / "result.json")
    saved = cqtol.load_result(tmp_path / "result.json")
    changed = saved.what_if({"it": "⌀0.05", "hole": "±0.03"})["x"]
    assert changed.std == pytest.approx(math.hypot(0.08, 0.01) / 6, rel=2e-3)
    assert changed.worst_case == pytest.approx((-20.055, -19.945))
    assert saved.what_if({"it": "⌀0.05 MMC", "hole": "±0.03"})["x"].std == changed.std
    with pytest.raises(cqtol.InputError, match="it is at MMC"):
        saved.what_if({"it": "0.05 LMC"})
    uniform = saved.what_if({"it": {"distribution": "uniform"}})["x"]
    assert uniform.std == pytest.approx(math.hypot(0.4, 0.2 / 3) / 4, rel=2e-3)


@pytest.mark.parametrize(
    ("callouts", "message"),
    [
        ([{"feature": TOP}], "give the tolerance"),
        ([HOLE | {"profile": 0.1}], "two callouts"),
        ([HOLE | {"position": 0}], "must be above 0"),
        ([HOLE | {"position": "1°"}], "an angle"),
        ([HOLE | {"position": "±0.1"}], "whole diameter or width"),
        ([HOLE | {"position": "0.2 MMC", "material": "lmc"}], "at MMC, but `material` is not"),
        ([{"feature": TOP, "flatness": 0.1}], "flatness: form is not modelled"),
        ([{"feature": "part?pin", "concentricity": 0.1}], "use `coaxiality`"),
        ([{"feature": [LEFT, RIGHT], "symmetry": 0.1}], "use `position`"),
        ([HOLE | {"positon": 0.1}], "Did you mean 'position'"),
        ([HOLE | {"position": 0, "material": "mmc"}], "no bonus"),
        ([HOLE | {"feature": "part"}], "several sizes"),
        ([HOLE | {"feature": LEFT}], "use profile"),
        ([HOLE | {"datums": [BOTTOM]}], "do not locate"),
        ([HOLE | {"datums": ["part?mouth"]}], "datum of itself"),
        ([HOLE | {"datums": ["other@faces@<Z"]}], "no part 'other'"),
        ([PIN | {"datums": []}], "needs a datum"),
        ([PIN | {"datums": [LEFT]}], "at 0° to the first datum"),
        ([PIN | {"tilt": True}], "leave `tilt` out"),
        ([PARALLEL | {"datums": [LEFT]}], "at 90° to the first datum"),
        ([PARALLEL | {"material": "mmc"}], "no size"),
        ([PARALLEL | {"feature": "part@faces@#Z and %PLANE"}], "not in one plane"),
        ([PROFILE | {"feature": "part?hole"}], "flat faces only"),
        ([{"feature": "part?pin", "coaxiality": 0.1, "datums": ["part?hole"]}], "not on the datum"),
        ([{"feature": "part?pin", "runout": 0.1, "datums": [BOTTOM]}], "needs a datum axis"),
        ([HOLE, HOLE | {"feature": "part?mouth"}], "composite"),
        ([PROFILE | {"profile": 0.1}, PARALLEL], "refines nothing"),
        ([{"feature": RIGHT, "profile": 0.3}, PIN | {"feature": RIGHT}], "one way only"),
    ],
)
def test_what_is_not_modelled_or_not_as_drawn_is_refused_by_name(callouts, message):
    named = {f"c{number}": each for number, each in enumerate(callouts)}
    with pytest.raises(cqtol.InputError, match=f"callout 'c.*{message}"):
        study(block, named, {"x": at(TOP, "x")}).analyze()


def test_a_callout_needs_solids_and_a_name_of_its_own():
    with pytest.raises(cqtol.InputError, match="builds geometry"):
        cqtol.Study(None, {"a": "1 ±0.1"}, {"y": "a"}, callouts={"it": HOLE})
    with pytest.raises(cqtol.InputError, match="has this name"):
        study(block, {"hole": HOLE}, {"x": at(TOP, "x")}, {"hole": "6 ±0.1"})
