import json
import re

import pytest

import cqtol
from cqtol.cli.common import emit

# The names mislead on purpose, and the parts are stacked by moving their shapes.
MODEL = """
    import cadquery as cq

    def build(lid=10.0, base=4.0, air=1.0, hole_x=3.0):
        print("building")
        lower = cq.Workplane().rect(20, 20).extrude(lid)
        upper = cq.Workplane().rect(20, 20).center(hole_x, 0).circle(2).extrude(base)
        upper = upper.translate((0, 0, lid + air))
        return cq.Assembly().add(lower, name="base").add(upper, name="lid")
"""
STUDY = """
    model: model.py:build
    dimensions: {lid: 10 ±0.4, base: 4 ±0.2, air: 1 ±0.2, hole_x: 3 ±0.1}
    characteristics:
      height: {coordinate: ["lid@faces@>Z", z]}
      hole: {coordinate: ["lid@faces@%CYLINDER", x]}
"""


@pytest.fixture
def study_file(write):
    write("model.py", MODEL)
    return write("study.yaml", STUDY)


def view_data(path):
    found = re.search(r'id="viewer">.*?json">(.*?)</script>', path.read_text("utf-8"), re.DOTALL)
    return found and json.loads(found[1])


def test_parts_are_blamed_for_what_changes_their_own_shape(study_file, capfd, tmp_path):
    result = cqtol.load_study(study_file).analyze(workers=1)
    capfd.readouterr()
    emit(result, "-", tmp_path / "r.html")
    assert json.loads(capfd.readouterr().out)["format"] == 1, "the rebuilds printed into the JSON"
    data = view_data(tmp_path / "r.html")
    height, hole = data["views"]
    assert [part["name"] for part in data["parts"]] == ["base", "lid"]
    assert height["sources"] == ["lid", "base"]
    assert height["shares"] == pytest.approx([400 / 6, 100 / 6], abs=0.01)
    assert height["remark"].startswith("17 % comes from placing the parts")
    assert hole["shares"] == pytest.approx([0, 100])
    assert [view["features"][0]["at"][2] for view in (height, hole)] == pytest.approx([15, 13])


def test_the_report_draws_what_was_analysed_and_rebuilds_nothing(
    study_file, write, tmp_path, capfd
):
    result = cqtol.load_study(study_file).analyze("linear", workers=1)
    write("model.py", MODEL.replace("20, 20", "30, 30"))
    capfd.readouterr()
    result.report(tmp_path / "r.html")
    assert "building" not in capfd.readouterr().out
    assert view_data(tmp_path / "r.html")["meshes"][0]["corner"] == [-10, -10, 0]


def test_a_function_of_numbers_has_no_view(tmp_path):
    study = cqtol.Study(lambda a: {"y": 2 * a}, {"a": "1 ±0.1"}, {"y": {"value": "y"}})
    study.analyze(workers=1).report(tmp_path / "r.html")
    assert "The assembly" not in (tmp_path / "r.html").read_text("utf-8")
