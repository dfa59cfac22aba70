import os

import pytest

from cqtol.analysis.errors import InputError
from cqtol.file_names import read_path


@pytest.mark.parametrize(
    "typed",
    [
        r"Prüfung 1\bores.csv",
        r".\Prüfung 1\bores.csv",
        '"Prüfung 1/bores.csv"',
        "pru\u0308fung 1/BORES.CSV",
    ],
)
def test_a_path_from_another_system_finds_the_file(write, tmp_path, typed):
    path = write("Prüfung 1/bores.csv", "1")
    assert read_path(typed, tmp_path).samefile(path)


def test_a_missing_file_keeps_its_name(tmp_path):
    assert read_path("a/b.csv", tmp_path) == tmp_path / "a" / "b.csv"


@pytest.mark.skipif(os.name == "nt", reason="the drive may exist")
def test_a_drive_letter_is_explained(tmp_path):
    with pytest.raises(InputError, match="Windows drive"):
        read_path(r"C:\parts\bores.csv", tmp_path)


def test_escapes_that_spoilt_a_path_are_explained(tmp_path):
    with pytest.raises(InputError, match="single quotes"):
        read_path("data\new", tmp_path)
