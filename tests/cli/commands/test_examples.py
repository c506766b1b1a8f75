"""`massfed examples`."""

from massfed.errors import InputError
from tests.support.commands import command


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_files_say_that_they_are_made_up_and_are_the_same_each_time(tmp_path):
    assert command("examples", tmp_path / "a" / "b")[1] is None
    first = contents(tmp_path / "a" / "b")
    assert command("examples", tmp_path / "a" / "b")[1] is None
    assert contents(tmp_path / "a" / "b") == first
    for name in ("README.txt", "features.csv", "features.mgf", "in-house.msp", "run.mzML"):
        assert b"llustrative" in first[name]


def test_a_users_file_is_not_overwritten(tmp_path):
    (tmp_path / "run.mzML").write_text("mine")
    _, error = command("examples", tmp_path)
    assert isinstance(error, InputError) and "run.mzML" in str(error)
    assert contents(tmp_path) == {"run.mzML": b"mine"}
