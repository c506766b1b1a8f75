import gzip
import io
import itertools

import pytest

from benchmarks.large_mzml import write_large_mzml
from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile, read_spectra
from tests.support.builders import record_text

SAMPLES = {
    "mgf": "BEGIN IONS\nTITLE=Café\nPEPMASS=195.1\nCHARGE=1+\n110.5 40\nEND IONS\n",
    "msp": "Name: Café\nPrecursorMZ: 195.1\nNum Peaks: 1\n110.5 40\n",
    "massbank": record_text(peaks=[(110.5, 40)], name="Café", precursor_mz=195.1),
    "peaklist": "Title: Café\nPrecursor: 195.1\nmz,intensity\n110.5,40\n",
    "json": '[\n{"name": "Café", "precursor_mz": 195.1, "peaks": [[110.5, 40]]}\n]',
}


class Pipe:
    """Gives its chunks one a read, and cannot seek."""

    def __init__(self, chunks):
        self.chunks = iter(chunks)

    def read(self, _):
        return next(self.chunks, b"")


def read(data):
    return list(read_spectra(io.BytesIO(data), "f"))


@pytest.mark.parametrize("format_", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_content_decides_however_it_was_saved_or_arrives(format_, encoding):
    for line_end, pack in itertools.product(["\n", "\r\n", "\r"], [bytes, gzip.compress]):
        data = pack(SAMPLES[format_].replace("\n", line_end).encode(encoding))
        with SpectrumFile(Pipe(data[i : i + 3] for i in range(0, len(data), 3))) as file:
            found = [(s.index, s.name, s.precursor_mz, s.peaks) for s in file]
            assert (file.format, found) == (format_, [(0, "Café", 195.1, [(110.5, 40)])])


@pytest.mark.parametrize("format_", ["mgf", "msp", "massbank"])
def test_joined_files_and_gzip_members(format_):
    one = SAMPLES[format_].replace("\n", "\r\n").encode("utf-8-sig")
    assert [s.name for s in read(one * 1500)] == ["Café"] * 1500
    assert len(read(gzip.compress(one) * 3 + bytes(9))) == 3


def test_line_numbers_survive_any_cut_into_chunks():
    data = b"#" * 70_000 + b"\r\n1 1\r\n2 2\r\nx 3\r\n"
    for cut in range(69_999, len(data)):
        with pytest.raises(InputError, match="line 4: m/z 'x'"):
            list(read_spectra(Pipe([data[:cut], data[cut:]])))


def test_a_run_is_streamed(tmp_path):
    ms2_scans = write_large_mzml(tmp_path / "run", 3 * 10**6)
    with SpectrumFile(tmp_path / "run") as file:
        seen = [(file.fraction_read, spectrum.ms_level) for spectrum in file]
        assert seen[0][0] < 0.2 and file.fraction_read == 1
    assert sum(level == 2 for _, level in seen) == ms2_scans


def test_gzip_cut_anywhere_or_damaged_is_an_error():
    data = gzip.compress(SAMPLES["msp"].encode() * 3)
    for end in range(2, len(data)):
        with pytest.raises(InputError, match=rf"f, line \d+: the gzip data ends after {end} bytes"):
            read(data[:end])
    with pytest.raises(InputError, match="gzip data is damaged"):
        read(data[:-8] + bytes(8))


def test_json_cut_anywhere_is_an_error():
    data = SAMPLES["json"].encode()
    for end in range(5, len(data)):
        with pytest.raises(InputError, match="cut short"):
            read(data[:end])


@pytest.mark.parametrize(
    ("start", "repeated", "message"),
    [
        (b"", gzip.compress((b" " * 999 + b"\n") * 1000), "decompression bomb"),
        (b"BEGIN IONS\n", b"1" * 2**16, "line 2: the line is longer than the limit"),
        (b"BEGIN IONS\n", b"A=b\n" * 2**14, "limit of 10,000 fields"),
        (b"ACCESSION: A\n", b"COMMENT: " + b"x" * 2**16 + b"\n", "limit of 3 MiB"),
        (b"", b"some words\n" * 2**12, "no peaks found"),
        (b"", bytes(2**16), "binary file"),
    ],
    ids=["gzip", "line", "header", "record", "prose", "zeros"],
)
def test_endless_input_is_refused(start, repeated, message):
    chunks = itertools.chain([start + repeated], itertools.repeat(repeated))
    with pytest.raises(InputError, match=message):
        list(read_spectra(Pipe(chunks)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x01\xa1" + "Finnigan".encode("utf-16-le"), "Thermo RAW file; convert it to mzML"),
        (b"PK\x03\x04", "Excel workbook"),
        (bytes(range(256)), "binary file"),
        (b"<!DOCTYPE html><html>", "<html> markup"),
        (b"<?xml version='1.0'?><mzData>", "<mzData> markup"),
        (b'[{"mz": 1}]', "no peaks that massfed can find: it has the keys 'mz'"),
    ],
)
def test_other_files_are_named_for_what_they_are(data, message):
    with pytest.raises(InputError, match=f"^f.*{message}"):
        read(data)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"absent\.mgf: No such file"):
        SpectrumFile(tmp_path / "absent.mgf")
    with pytest.raises(InputError, match="this is a folder"):
        SpectrumFile(tmp_path)
