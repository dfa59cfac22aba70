"""`per_part` gives each part its own draw. Expected values are hand stacks."""

import math

import cadquery as cq
import pytest
import yaml
from pytest import approx

import cqtol
from cqtol import Study

SIGMA = 0.03
SHIM = {"tolerance": "2 ±0.09", "per_part": True}
HEADROOM = {"room": {"gap": ["shim3@faces@>Z", "cage@faces@near(0, 0, 8.4)"], "limits": [0.1, 0.7]}}


def cage(opening=8.4):
    return cq.Workplane().box(30, 30, 20).cut(cq.Workplane().rect(20, 40).extrude(opening))


def disc(shim=2.0):
    return cq.Workplane().circle(8).extrude(shim)


def by_location(shim=2.0, opening=8.4):
    assembly, one = cq.Assembly().add(cage(opening), name="cage"), disc(shim)
    for n in range(4):
        assembly.add(one, name=f"shim{n}", loc=cq.Location(z=n * shim))
    return assembly


def by_translation(shim=2.0, opening=8.4):
    assembly = cq.Assembly().add(cage(opening), name="cage")
    for n in range(4):
        assembly.add(disc(shim).translate((0, 0, n * shim)), name=f"shim{n}")
    return assembly


def by_constraints(shim=2.0, opening=8.4):
    assembly = by_location(shim, opening).constrain("cage", "Fixed")
    floor = assembly.objects["cage"].obj.faces(cq.NearestToPointSelector((0, 0, 0))).val()
    assembly.constrain("cage", floor, "shim0", disc(shim).faces("<Z").val(), "Plane")
    for n in range(3):
        assembly.constrain(f"shim{n}@faces@>Z", f"shim{n + 1}@faces@<Z", "Plane")
    return assembly.solve()


def as_a_mechanism():
    mechanism = cqtol.Mechanism().dimension("shim", 2.0).dimension("opening", 8.4)
    mechanism.add("cage", cage, fixed=True, dimensions={"opening": "opening"})
    for n in range(4):
        mechanism.add(f"shim{n}", disc, dimensions={"shim": "shim"})
        below = f"shim{n - 1}@faces@>Z" if n else "cage@faces@near(0, 0, 0)"
        mechanism.rigid(below, f"shim{n}@faces@<Z", opposed=True)
    return mechanism


def shims(model=by_location, mates="contacts", measures=HEADROOM):
    return Study(model, {"shim": SHIM, "opening": "8.4 ±0.09"}, measures, mates=mates)


@pytest.fixture(scope="module")
def analysed():
    return shims().analyze(cache=False)


@pytest.mark.parametrize(
    ("model", "mates"),
    [
        (by_location, "contacts"),
        (by_translation, "contacts"),
        (by_constraints, None),
        (as_a_mechanism(), None),
    ],
)
def test_four_shims_of_one_drawing_add_as_four(model, mates):
    result = shims(model, mates).analyze("second-order" if model is by_location else "linear")
    room = result["room"]
    assert (room.nominal, room.std) == approx((0.4, math.sqrt(5) * SIGMA), rel=1e-4)
    assert room.worst_case == approx((-0.05, 0.85), abs=1e-5)
    names = [*(f"shim of shim{n}" for n in range(4)), "opening"]
    assert room.contributions == approx(dict.fromkeys(names, 20), rel=1e-3)
    assert (room.trusted, room.warnings) == (True, ())
    assert result.evaluations <= 6 * 5 + 1


def test_a_mechanism_samples_its_draws_without_rebuilding():
    result = shims(as_a_mechanism(), None).analyze("monte-carlo", samples=8192)
    assert "fast_path" in result.provenance
    assert result["room"].std == approx(math.sqrt(5) * SIGMA, rel=5e-3)


@pytest.mark.parametrize("model", [by_location, by_translation])
def test_without_mates_it_is_not_trusted_and_the_mates_that_it_offers_mend_it(model):
    measures = HEADROOM | {"own": {"width": ["shim2@faces@<Z", "shim2@faces@>Z"]}}
    result = shims(model, None, measures).analyze("linear")
    assert (result["room"].trusted, result["own"].trusted) == (False, True)
    offered = yaml.safe_load(result["room"].warnings[0].partition(":\n")[2])
    room = shims(model, offered).analyze("linear")["room"]
    assert (room.std, room.trusted) == (approx(math.sqrt(5) * SIGMA, rel=1e-4), True)


def test_the_solids_of_one_compound_are_drawn_one_by_one():
    def model(shim=2.0, opening=8.4):
        pile = [disc(shim).val().translate((0, 0, n * shim)) for n in range(4)]
        assembly = cq.Assembly().add(cage(opening), name="cage")
        return assembly.add(cq.Compound.makeCompound(pile), name="shim3")

    room = shims(model).analyze("linear")["room"]
    assert (room.std, room.trusted) == (approx(math.sqrt(5) * SIGMA, rel=1e-4), True)
    assert "shim of shim3/solid 4" in room.contributions


def tongue_and_groove(tongue=12.0):
    groove = cq.Workplane().box(tongue + 0.4, 40, 6).translate((0, 0, 2))
    rail = cq.Workplane().box(30, 40, 10).cut(groove)
    slider = cq.Workplane().box(tongue, 20, 5).translate((0, 0, 1.5))
    parts = cq.Assembly().add(rail, name="rail").add(slider, name="slider")
    return {"parts": parts, "play": 0.4, "size": tongue + 0}


WALLS = ["rail@faces@near(-6.2, 0, 2)", "rail@faces@near(6.2, 0, 2)"]
TONGUE = {"tongue": {"tolerance": "±0.15", "per_part": True}}
WIDTHS = {
    "groove": {"width": WALLS},
    "slider": {"width": ["slider@faces@<X", "slider@faces@>X"]},
    "slack": {"formula": "groove - slider", "limits": [0.3, 0.5]},
}


def test_a_shared_size_no_longer_cancels():
    measures = {"side": {"gap": ["slider@faces@>X", WALLS[1]]}}
    mates = [{"planar": [WALLS[0], "slider@faces@<X"]}]
    result = Study(tongue_and_groove, TONGUE, measures | WIDTHS, mates=mates).analyze()
    for name in ("side", "slack"):
        assert (result[name].nominal, result[name].std) == approx((0.4, math.sqrt(2) * 0.05))
        assert result[name].worst_case == approx((0.1, 0.7))
    assert result.trusted


def test_a_number_that_the_script_works_out_misses_the_draws():
    measures = {name: {"value": name} for name in ("size", "play")}
    result = Study(tongue_and_groove, TONGUE, measures).analyze("linear")
    assert (result["size"].trusted, result["play"].trusted) == (False, True)


@pytest.mark.parametrize("translated", [False, True])
def test_a_part_that_the_script_places_by_the_parameter_needs_a_mate(translated, doubted):
    def exploded(wall=5.0):
        assembly = cq.Assembly().add(cq.Solid.makeBox(9, 9, wall), name="base")
        lid = cq.Solid.makeBox(9, 9, wall, (0, 0, translated * (wall + 1)))
        return assembly.add(lid, name="lid", loc=cq.Location(z=(not translated) * (wall + 1)))

    measures = {"all": {"width": ["base@faces@<Z", "lid@faces@>Z"]}}
    dimensions = {"wall": {"tolerance": "±0.09", "per_part": True}}
    doubted(Study(exploded, dimensions, measures).analyze("linear"), "places 'lid' by 'wall'")
    mates = [{"planar": ["base@faces@>Z", "lid@faces@<Z"], "offset": 1}]
    result = Study(exploded, dimensions, measures, mates=mates).analyze("linear")
    assert (result["all"].std, result.trusted) == (approx(math.sqrt(2) * SIGMA), True)


def test_one_that_only_places_parts_stays_as_it_is():
    def model(lift=3.0):
        assembly = cq.Assembly().add(cq.Solid.makeBox(9, 9, 1), name="base")
        return assembly.add(cq.Solid.makeBox(9, 9, 1).translate((0, 0, lift)), name="lid")

    measures = {"gap": {"gap": ["base@faces@>Z", "lid@faces@<Z"]}}
    gap = Study(model, {"lift": {"tolerance": 0.09, "per_part": True}}, measures).analyze()["gap"]
    assert (gap.std, gap.trusted) == (approx(SIGMA), True)
    assert "shapes no part" in gap.warnings[0]


def test_what_if_changes_all_the_draws_or_one(analysed):
    assert analysed.what_if({"shim": "±0.03"})["room"].std == approx(math.hypot(0.02, SIGMA))
    one = analysed.what_if({"shim of shim1": "±0.18"})["room"]
    assert one.std == approx(math.sqrt(8) * SIGMA)


def test_allocation_gives_the_draws_one_tolerance(analysed):
    found = analysed.study.allocate(cpk=2, result=analysed)
    half = {each.name: each.half_band for each in found.changes}
    # Least 1/a + 1/b with 4a² + b² = 0.15², so that b = ∛4·a.
    a = 0.15 / math.sqrt(4 + 4 ** (2 / 3))
    assert half == approx({"shim": a, "opening": 4 ** (1 / 3) * a}, rel=2e-3)
    assert found.after["room"].cpk == approx(2, rel=2e-3)
    assert found.study.dimensions["shim"].per_part


def test_the_worst_case_is_of_real_parts():
    study = Study(tongue_and_groove, TONGUE, WIDTHS)
    worst = study.worst_case("slack")
    assert (worst["slack"].low.value, worst["slack"].high.value) == approx((0.1, 0.7))
    assert "12 ±0.15" in str(worst)
    slider = study.assembly(worst["slack"].low.dimensions).objects["slider"].obj
    assert slider.val().BoundingBox().xlen == approx(12.15)


def test_draws_can_be_matched_by_selection():
    study = Study(tongue_and_groove, TONGUE, WIDTHS)
    with pytest.raises(cqtol.InputError, match="name one of 'tongue of rail'"):
        study.select("slack", ["tongue", "other"])
    chosen = study.select("slack", ["tongue of rail", "tongue of slider"], groups=3, samples=256)
    assert [each.high for each in chosen.groups[0]] == approx([11.95, 12.05, 12.15])


def test_a_formula_cannot_use_a_dimension_that_has_several_draws():
    with pytest.raises(cqtol.InputError, match="it has 4 draws, so a formula"):
        shims(measures={"pile": "4 * shim"}).analyze()


def test_it_needs_parts():
    with pytest.raises(cqtol.InputError, match="per_part: it needs a model that builds geometry"):
        Study(None, {"shim": SHIM}, {"pile": "4 * shim"})
