import pytest

from cqtol import load_study

SCRIPT = """
import cadquery as cq
height = 10
offset = -2.5
posts = 3
lid_at = height - offset
base = cq.Solid.makeBox(len(range(posts)), 5, height)
assembly = cq.Assembly().add(base, name="base").add(base, name="lid", loc=cq.Location(0, 0, lid_at))
"""


def test_a_starter_from_a_script_runs_as_it_is(cli, write, tmp_path):
    assert cli("init", write("model.py", SCRIPT)).code == 0
    study = load_study(tmp_path / "study.yaml")
    assert list(study.dimensions) == ["height", "offset"]
    assert "# posts: 3" in (tmp_path / "study.yaml").read_text()
    result = study.analyze("linear")
    assert result["base_to_lid"].sensitivities == pytest.approx({"height": 0, "offset": -1})
    assert result["lid_at"].nominal == 12.5


def test_a_starter_finds_the_function_and_may_be_written_elsewhere(cli, write, tmp_path):
    model = write("my parts/model.py", "def build(a=2.0, on=3):\n    return {'area': a * on}")
    assert cli("init", model, "--output", tmp_path / "studies" / "s.yaml").code == 0
    assert load_study(tmp_path / "studies" / "s.yaml").analyze()["area"].nominal == 6


def starter(cli, model):
    run = cli("init", model)
    assert run.code == 0, run.err
    return load_study(model.with_name("study.yaml"))


def test_it_offers_the_sizes_wherever_they_live_and_the_fit_of_parts_laid_apart(cli, write):
    write("stock.py", "INCH = 25.4\nplate = 0.125 * INCH")
    model = write(
        "model.py",
        """
        import cadquery as cq
        from dataclasses import dataclass
        import stock

        BIG, EPS, unused = 500, 0.01, 7
        SIZES = {"mouth": 30.0, "holes": 3}

        @dataclass(frozen=True)
        class Lid:
            plug: float = 29.6

        def main():
            wall = 2
            cutter = cq.Workplane(origin=(0, 0, wall)).rect(SIZES["mouth"], 20).extrude(BIG)
            tub = cq.Workplane().rect(SIZES["mouth"] + 2 * wall, 24).extrude(12).cut(cutter)
            vents = cq.Workplane(origin=(0, 0, -EPS)).rarray(5, 1, SIZES["holes"], 1)
            show_object(tub.cut(vents.circle(1).extrude(9)))
            lid = cq.Workplane().rect(Lid().plug, 10).extrude(stock.plate)
            show_object(lid.translate((60, 0, 0)))

        main()
        """,
    )
    study = starter(cli, model)
    assert set(study.dimensions) == {"stock.plate", "SIZES.mouth", "Lid.plug", "main.wall"}
    fit = study.analyze()["lid_in_tub"]
    assert (fit.nominal, fit.limits, fit.trusted) == (pytest.approx(0.4), (0, None), True)
    slopes = {name: slope for name, slope in fit.sensitivities.items() if abs(slope) > 1e-6}
    assert slopes == pytest.approx({"SIZES.mouth": 1, "Lid.plug": -1})


def test_it_proposes_a_pin_in_its_hole_from_a_class_and_takes_no_tool_for_a_part(cli, write):
    model = write(
        "model.py",
        """
        import cadquery as cq

        class Hinge:
            def __init__(self, bore=8.2, shank=8.0):
                self.drill = cq.Workplane().circle(bore / 2).extrude(10)
                self.blank = cq.Workplane().rect(20, 20).extrude(10)
                self.block = self.blank.cut(self.drill)
                self.pin = cq.Workplane().circle(shank / 2).extrude(25)
        """,
    )
    result = starter(cli, model).analyze()
    assert list(result) == ["pin_in_block"]
    assert result["pin_in_block"].sensitivities == pytest.approx({"bore": 0.5, "shank": -0.5})


def test_functions_that_each_make_a_part_become_a_source_for_each(cli, write):
    model = write(
        "model.py",
        """
        import cadquery as cq
        def make_ring(bore=8.2): return cq.Workplane().circle(9).circle(bore / 2).extrude(5)
        def make_pin(shank=8.0): return cq.Workplane().circle(shank / 2).extrude(25)
        """,
    )
    assert set(starter(cli, model).dimensions) == {"ring.bore", "pin.shank"}


def test_a_script_that_names_no_size_gets_the_numbers_in_its_calls(cli, write):
    model = write(
        "model.py", "import cadquery as cq\nresult = cq.Workplane().circle(9).circle(4).extrude(5)"
    )
    bore = starter(cli, model).analyze()["result_bore"]
    assert (bore.nominal, max(bore.sensitivities.values())) == pytest.approx((8, 2))


def test_a_size_that_breaks_the_model_on_one_side_is_left_out(cli, write):
    text = (
        "import cadquery as cq\nw, t = 9, 2\nassert t >= 2\nresult = cq.Workplane().box(w, 20, t)"
    )
    study = starter(cli, write("model.py", text))
    assert list(study.dimensions) == ["w"]
    assert study.analyze().trusted


def test_a_slow_script_with_a_hundred_parameters_takes_few_rebuilds(
    cli, write, tmp_path, monkeypatch
):
    monkeypatch.setattr("cqtol.starter.proposal._MOST_TRIALS", 20)
    sizes = "\n".join(f"size{k} = {3 + k / 7:.2f}" for k in range(100))
    others = " + ".join(f"size{k}" for k in range(100))
    text = f"""
import cadquery as cq
{sizes}
with open({str(tmp_path / "runs")!r}, "a") as runs: runs.write(".")
show_object(cq.Solid.makeBox(20, 20, size5 + size50), "base")
show_object(cq.Solid.makeBox(20, 20, 2, (0, 0, size77)), "lid")
show_object(cq.Solid.makeSphere(({others}) / 99, (90, 0, 0)), "ball")
"""
    study = starter(cli, write("job/model.py", text))
    assert list(study.dimensions) == ["size5", "size50", "size77"]
    # The trials, and then the nominal, a rebuild for each dimension, and one assembly's parts.
    assert len((tmp_path / "runs").read_text()) <= 26 + 1 + 3 + 3


def test_a_starter_from_a_mechanism_runs_as_it_is(cli, tmp_path):
    assert cli("example", "clutch", tmp_path).code == 0
    (tmp_path / "study.yaml").unlink()
    assert any(each.std for each in starter(cli, tmp_path / "model.py").analyze("linear").values())


def test_init_overwrites_nothing(cli, write):
    study = write("study.yaml", "mine")
    run = cli("init", write("model.py", "a = 1"))
    assert (run.code, study.read_text()) == (2, "mine")


def test_an_example_is_copied_and_overwrites_nothing(cli, tmp_path):
    assert "gearbox" in cli("example").out
    assert cli("example", "gearbox", tmp_path).code == 0
    (tmp_path / "study.yaml").write_text("mine")
    assert cli("example", "gearbox", tmp_path).code == 2
    assert (tmp_path / "study.yaml").read_text() == "mine"
    assert "Did you mean 'gearbox'" in cli("example", "gerbox", tmp_path).err


def test_a_size_that_jumps_by_a_whole_cell_is_not_proposed(cli, write):
    model = write(
        "model.py",
        """
        import math
        import cadquery as cq

        cell, wanted, height = 15.0, 45.0, 20.0
        show_object(cq.Workplane().box(cell * math.ceil(wanted / cell), 30, height))
        """,
    )
    result = starter(cli, model).analyze()
    assert result.trusted
    assert [each.nominal for each in result.values()] == pytest.approx([20])


def test_it_writes_draws_and_the_contacts_as_mates(cli, write):
    model = write(
        "model.py",
        """
        import cadquery as cq
        shim = 2.0
        opening = 6.4
        cage = cq.Solid.makeBox(30, 30, 20).cut(cq.Solid.makeBox(20, 30, opening, (5, 0, 5)))
        stack = cq.Assembly().add(cage, name="cage")
        for n in range(3):
            disc = cq.Solid.makeCylinder(8, shim)
            stack.add(disc, name=f"shim{n}", loc=cq.Location(15, 15, 5 + n * shim))
        """,
    )
    study = starter(cli, model)
    assert [name for name, each in study.dimensions.items() if each.per_part] == ["shim"]
    assert [list(each) for each in study.declaration["mates"]] == [["planar"]] * 3
    room = study.analyze("linear")["cage_to_shim2"]
    assert room.trusted
    assert room.sensitivities == pytest.approx(
        {"opening": 1, **{f"shim of shim{n}": -1 for n in range(3)}}
    )
