import cadquery as cq
import pytest
from OCP.BRepTools import BRepTools
from OCP.OSD import OSD_Path
from OCP.RWStl import RWStl
from OCP.TCollection import TCollection_AsciiString

from cqtol.sandbox.facts import Aspect
from cqtol.sandbox.reads import Reads

BOX = cq.Workplane().box(1, 2, 3)


def files_read(action):
    reads = Reads()
    with reads.recording():
        action()
    assert not reads.unknowable
    return {fact.name for fact in reads.facts if fact.aspect is Aspect.CONTENT}


def export_assembly(path):
    cq.Assembly(name="top").add(BOX, name="box").export(path)


def read_stl(path):
    return RWStl.ReadFile_s(OSD_Path(TCollection_AsciiString(path)))


@pytest.mark.parametrize(
    ("suffix", "export", "read"),
    [
        ("step", BOX.export, cq.importers.importStep),
        ("brep", BOX.val().exportBrep, cq.Shape.importBrep),
        ("bin", BOX.val().exportBin, cq.Shape.importBin),
        ("stl", BOX.export, read_stl),
        ("step", export_assembly, cq.Assembly.load),
        ("xbf", export_assembly, cq.Assembly.load),
    ],
)
def test_a_file_that_the_kernel_reads_is_seen(tmp_path, suffix, export, read):
    path = str(tmp_path / ("part.xbf" if suffix == "xbf" else f"pièce.{suffix}"))
    export(path)
    assert files_read(lambda: read(path)) == {path}


def test_the_part_files_of_a_step_assembly_are_seen(tmp_path):
    path = tmp_path / "top.step"
    export_assembly(str(path))
    reference = "#9999 = DOCUMENT_FILE('part.step','','',#1,'','');\nENDSEC;\nEND-ISO"
    path.write_text(path.read_text().replace("ENDSEC;\nEND-ISO", reference))
    seen = files_read(lambda: cq.Assembly.load(str(path)))
    assert seen == {str(path), str(tmp_path / "part.step")}


def test_a_file_that_the_kernel_has_just_written_is_no_input(tmp_path):
    path = str(tmp_path / "scratch.brep")

    def round_trip():
        BRepTools.Write_s(BOX.val().wrapped, path)
        assert cq.Shape.importBrep(path).Volume() == pytest.approx(6)

    assert files_read(round_trip) == set()
