"""Every reader, on files that are cut and mutated. A new format needs only a line in SAMPLES."""

import io
import random
from itertools import chain

import pytest

from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile
from tests.support.builders import record_text
from tests.support.library_samples import LIBRARIES
from tests.support.shared_data import ROOT

SAMPLES = {
    **LIBRARIES,
    **{
        name: (ROOT / "tests/fixtures/exports" / name).read_bytes() * copies
        for name, copies in (
            ("sirius_ms1_ms2.ms", 2),
            ("msfinder_ms1_ms2.mat", 2),
            ("bruker_preion.library", 2),
            ("ei.jdx", 2),
            ("thermo_spectrum_list.txt", 2),
            ("agilent_masshunter.csv", 2),
            ("tims_mobility_array.mzML", 1),
        )
    },
    "jcamp xydata": b"##TITLE=A\n##XFACTOR=0.5\n##FIRSTX=50\n##LASTX=53\n##NPOINTS=4\n"
    b"##XYDATA=(X++(Y..Y))\n100 1 2+3\n106 4\n##END=\n",
    "mzvault msp": b"MS:1009003|Name = A\nMS:1000130|Positive scan\n"
    b"MS:1000894|RetentionTime = 2,5\nMS:1009006|number of peaks = 1\n110.5 40\n",
    "massbank": record_text(peaks=[(110.5, 40)], precursor_mz=195.1).encode() * 2,
    "own json": b'[\n{"name": "A", "precursor_mz": 195.1, "peaks": [[110.5, 40]]}\n]',
    "peak list": b"Title: A\nPrecursor: 195.1\nmz,intensity\n110.5,40\n",
}
ROUNDS = 150
INSERTS = [
    *(bytes([byte]) for byte in b"\n\t ,;:=\"'-+.e0[](){}<>|#\\\0\xff"),
    *(b"null", b"true", b"[]", b"{}", b"nan", b"1e999", b"9" * 400, b"\\ud800", "²".encode()),
]
# A fault of the whole file has no line.
WHOLE_FILE = ("this is ", "this SQLite", "it is empty")


def cuts(data):
    return (data[:end] for end in range(0, len(data), len(data) // ROUNDS + 1))


def mutations(data, rng):
    for _ in range(ROUNDS):
        at, lines = rng.randrange(len(data)), data.splitlines(keepends=True)
        yield data[:at] + rng.choice(INSERTS) + data[at + rng.choice([0, 1, 1, 5]) :]
        yield data[:at] + rng.randbytes(1) + data[at + 1 :]
        lines[rng.randrange(len(lines))] = rng.choice([b"", rng.choice(lines)])
        yield b"".join(lines)


def outcome(data, skip_invalid=False):
    """The spectra of a file and its errors, skipped or raised."""
    spectra = []
    try:
        with SpectrumFile(io.BytesIO(data), "f", skip_invalid=skip_invalid) as file:
            spectra.extend(file)
            return spectra, file.skipped
    except InputError as error:
        return spectra, [error]


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_spectra_or_an_error_that_says_where(name):
    data, rng = SAMPLES[name], random.Random(name)
    whole, errors = outcome(data)
    assert whole and not errors
    refused = 0
    for damaged in chain(cuts(data), mutations(data, rng)):
        spectra, errors = outcome(damaged, skip_invalid=rng.random() < 0.5)
        refused += bool(errors)
        for error in errors:
            assert error.source == "f"
            assert error.line or error.field or error.cause.startswith(WHOLE_FILE), damaged
        # Whatever was read can be written to a file again.
        assert all(f"{s.name}{s.metadata.values()}{s.id}".encode() and s.id for s in spectra)
    assert refused
