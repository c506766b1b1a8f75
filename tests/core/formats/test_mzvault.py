import gzip
import io
import tempfile

import pytest

from massfed.errors import InputError
from massfed.formats import temporary_copy
from massfed.formats.reading import SpectrumFile, read_spectra
from tests.support.library_samples import mzvault

ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"


def test_a_library_is_read_in_place_and_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(temporary_copy, "MAX_COPY_BYTES", 0)
    path, data = tmp_path / "a #1%20 é.db", bytearray(mzvault())
    # In write-ahead mode even a read-only connection would create two files.
    data[18:20] = b"\2\2"
    path.write_bytes(data)
    with SpectrumFile(path) as file:
        assert next(iter(file)).name == "Salicylic acid"
        assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == data


def test_a_copy_is_bounded_and_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    packed = gzip.compress(mzvault())
    assert len(list(read_spectra(io.BytesIO(packed)))) == 2
    monkeypatch.setattr(temporary_copy, "MAX_COPY_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit of 1,000 bytes; unpack the library"):
        SpectrumFile(io.BytesIO(packed))
    assert not list(tmp_path.iterdir())


def test_a_bad_row_is_skipped_and_named():
    data = mzvault("UPDATE SpectrumTable SET blobMass = x'00' WHERE SpectrumId = 7")
    with SpectrumFile(io.BytesIO(data), "f", skip_invalid=True) as file:
        assert [spectrum.id for spectrum in file] == ["9"]
        assert str(file.skipped[0]).startswith("f, SpectrumTable row 7, blobmass: ")


def test_the_files_own_sql_is_never_run():
    data = mzvault("DROP TABLE SpectrumTable", f"CREATE VIEW SpectrumTable AS {ENDLESS}")
    with pytest.raises(InputError, match="no mzVault library: its tables are 'compoundtable'"):
        SpectrumFile(io.BytesIO(data))
    data = mzvault("ALTER TABLE CompoundTable ADD COLUMN Formula AS (hex(zeroblob(99)))")
    assert not any("formula" in s.metadata for s in read_spectra(io.BytesIO(data)))


def test_pages_that_are_linked_twice_are_damage():
    more = "INSERT INTO CompoundTable (Name) SELECT Name FROM CompoundTable"
    data = bytearray(mzvault(*[more] * 6))
    root = 512
    assert data[root] == 5
    first_cell = root + int.from_bytes(data[root + 12 : root + 14])
    data[root + 8 : root + 12] = data[first_cell : first_cell + 4]
    with pytest.raises(InputError, match=r"CompoundTable: .*rows are out of order"):
        list(read_spectra(io.BytesIO(data)))
