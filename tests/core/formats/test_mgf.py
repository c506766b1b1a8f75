import io

import pytest

from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile, parse_spectra


def block(*lines):
    return "\n".join(["BEGIN IONS", *lines, "END IONS", ""])


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("PEPMASS=352.19 8000 2+", {"precursor_mz": 352.19, "charge": 2, "ion_mode": "positive"}),
        ("PEPMASS=352.19\t8000", {"precursor_mz": 352.19, "charge": None, "ion_mode": None}),
        ("pepmass = 281,2013", {"precursor_mz": 281.2013}),
        ("PEPMASS=(195.08, None)", {"precursor_mz": 195.08}),
        ("PEPMASS=(195.08, 100.0)", {"precursor_mz": 195.08}),
        ("PEPMASS=195.08,1200.5", {"precursor_mz": 195.08}),
        ("PEPMASS=764.52,690.15", {"precursor_mz": 690.15}),
        ("PEPMASS=0.0", {"precursor_mz": None}),
        ("PRECURSOR_MZ=-1", {"precursor_mz": None}),
        ("PEPMASS=764.52/690.15", {"precursor_mz": 690.15}),
        ("CHARGE=-0", {"charge": None, "ion_mode": "negative"}),
        ("CHARGE=0+", {"charge": None, "ion_mode": "positive"}),
        ("CHARGE=1", {"charge": 1, "ion_mode": None}),
        ("CHARGE=-2", {"charge": 2, "ion_mode": "negative"}),
        ("CHARGE=2+ and 3+", {"charge": None, "ion_mode": "positive"}),
        ("CHARGE=1+\nIONMODE=Negative", {"charge": 1, "ion_mode": "negative"}),
        ("CHARGE=1+\nION=[M-H]-", {"ion_mode": "negative"}),
        ("RTINSECONDS=12.5-14", {"retention_time": 12.5}),
        ("RTINMINUTES=0,5", {"retention_time": 30}),
        ("RETENTION_TIME=2.5", {"retention_time": None}),
        ("TITLE=a=b", {"id": "a=b", "name": "a=b"}),
        ("TITLE=t\nNAME=n\nSPECTRUMID=s", {"id": "s", "name": "n"}),
        ("FEATURE_ID=7\nSCANS=9", {"id": "7", "name": None}),
        ("SCANS=-1", {"id": "index=0", "ms_level": None}),
        ("SPECTRUMTYPE=Centroid\nMSLEVEL=3", {"ms_level": 3, "centroided": True}),
    ],
)
def test_header_fields(lines, expected):
    (spectrum,) = parse_spectra(block(lines, "100.1 10"))
    assert {name: getattr(spectrum, name) for name in expected} == expected


@pytest.mark.parametrize(
    "peak",
    [
        *("100.1 1000", "100.1\t1.0E3\t", "100.1 1000 1+", "100.1\t1000\t1.0", "100,1 1000"),
        *("100.1,1000", "100.1, 1000", "100.1;1000", '100.1 1000 "z=1"', "100.1\t1 000"),
    ],
)
def test_peak_lines(peak):
    assert parse_spectra(block(peak))[0].peaks == [(100.1, 1000)]


def test_settings_above_the_first_spectrum_hold_for_all():
    text = "My run\nCOM=x\nCHARGE=2-\n###MS: 1\n" + block("1 1") + block("CHARGE=1+") + block()
    spectra = parse_spectra(text)
    assert [(s.index, s.charge, len(s.mz)) for s in spectra] == [(0, 2, 1), (1, 1, 0), (2, 2, 0)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("BEGIN IONS\n100 1\n", "line 2: .*begins at line 1 has no END IONS: the file is cut"),
        ("BEGIN IONS\n100 1\nEND IO", "line 3: .*has no END IONS"),
        (block("100 1") + "BEGIN IO", "line 4: .*cut short"),
        ("BEGIN IONS\n100 1\n" + block("100 1"), "line 3: .*begins at line 1 has no END IONS"),
        ("PEPMASS=1\n100 1\nEND IONS", "line 3: END IONS has no BEGIN IONS"),
        (block("100 1", "101"), "line 3: expected an m/z and an intensity"),
        (block("100 1", "1O1 2"), "line 3: m/z '1O1' is not a number"),
        (block("100 1", "#N/A 2"), "line 3: m/z '#N/A' is not a number"),
        (block("100 -1"), "line 2: intensity -1 is negative"),
        (block("100 1 234"), "line 2: '1 234' could be one intensity or two"),
        (block("PEPMASS=abc"), "line 2: the precursor 'abc' is not an m/z"),
    ],
)
def test_faults_are_named_with_their_line(text, message):
    with pytest.raises(InputError, match=message):
        parse_spectra(text)


@pytest.mark.parametrize(
    "damaged",
    ["BEGIN IONS\n1 1\n", "PEPMASS=5\n1 1\n2 2\nEND IONS\n", "END IONS\n", block("x", "y", "1")],
)
def test_reading_goes_on_after_a_damaged_spectrum(damaged):
    text = block("10 1") + damaged + block("20 1")
    file = SpectrumFile(io.BytesIO(text.encode()), skip_invalid=True)
    assert [(s.index, s.peaks) for s in file] == [(0, [(10, 1)]), (2, [(20, 1)])]
    assert len(file.skipped) == 1


def test_fields_outside_the_spectra_are_noted():
    file = SpectrumFile(io.BytesIO(f"PEPMASS=5\n{block('1 1')}CHARGE=2+\n{block('1 1')}".encode()))
    assert [(s.precursor_mz, s.charge, s.line) for s in file] == [(None, None, 2), (None, None, 6)]
    assert file.notes == ["Line 1: 'PEPMASS=5' was passed over (and 1 more like it)."]
