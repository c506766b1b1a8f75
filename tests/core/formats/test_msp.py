import io

import pytest

from massfed.errors import InputError
from massfed.formats.reading import SpectrumFile, parse_spectra

PEAKS = [(40, 147), (41, 57)]


@pytest.mark.parametrize(
    "peaks",
    [
        *("40 147\n41 57", "\t40\t147\n\n\t41\t57", " 40 147; 41 57;", "40 147 41 57"),
        *("( 40  147) ( 41   57)", "40:147 41:57", "40,147\n41,57", "40, 147; 41, 57"),
        *("[40, 147], [41, 57]", "40;147\n41;57", "40,0 147\n41,0 57,0", "40 147 1\n41 57 1"),
        '40 147 "C3H4+ 2/2; 0.1 ppm"\n41 57 "z: 1"',
        '40 147 "a"; 41 57 "b";',
        "40\t147\tC3H4; 12 ppm\n41\t57\t[M+H]+",
        "m/z intensity\n40 147\n41 57",
    ],
)
def test_peak_layouts(peaks):
    assert parse_spectra(f"Name: A\nNum Peaks: 2\n{peaks}")[0].peaks == PEAKS


@pytest.mark.parametrize(
    "text",
    [
        "Name: A\nNum Peaks: 1\n40 1\nName: B\nFormula: C\nNum Peaks: 1\n41 1",
        "My library\n\nName: A\n40 1\n\nName: B\nFormula: C\n41 1",
        "SMILES: O\nNAME: A\nNUM PEAKS: 1\n40 1\n\nFORMULA: C\nNAME: B\nNUM PEAKS: 1\n41 1",
        "CAS: 1\nNAME: A\n40 1\nCAS: 2\nFORMULA: C\nNAME: B\n41 1",
        "Name: A\n\nNum Peaks: 1\n\n40 1\n\nName: B\n\nFormula: C\n\nNum Peaks: 1\n\n41 1",
        "Name: A\nNum Peaks: 1\n40 1\n\nName: B\nNum Peaks: 1\nFormula: C\n41 1",
        "Name: A\n40 1\nComment: late\n\nName: B\n41 1\nFormula: C",
    ],
)
def test_fields_stay_with_their_entry(text):
    entries = [(s.name, s.metadata.get("formula"), s.peaks) for s in parse_spectra(text)]
    assert entries == [("A", None, [(40, 1)]), ("B", "C", [(41, 1)])]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("RETENTIONTIME: 2.5", {"retention_time": 150}),
        ("RT:2,5", {"retention_time": 150}),
        ("RETENTIONTIME: 2.5 sec", {"retention_time": 2.5}),
        ("RETENTIONTIME: -1", {"retention_time": None}),
        ("RETENTION_TIME: 2.5", {"retention_time": None}),
        ("PrecursorMZ: 0\nSpectrum_type: MS", {"precursor_mz": None, "ms_level": 1}),
        ("PrecursorMZ: 303.05,257.04", {"precursor_mz": 257.04}),
        ("Ion_mode: N", {"ion_mode": "negative"}),
        ("Precursor Type: [M-2H]2-", {"ion_mode": "negative", "charge": 2}),
        ("Comment: Mods=0 Parent=300.1 DB#=X1; a=b", {"precursor_mz": 300.1, "id": "X1"}),
        ('Comments: "ms level=MS2" "retention time=3 min"', {"ms_level": 2, "retention_time": 180}),
        ('Comments: "precursor m/z=5"\nPrecursorMZ: 300.1', {"precursor_mz": 300.1}),
        ("Synon: $:04300.1\nSynon: $:11P", {"precursor_mz": 300.1, "ion_mode": "positive"}),
    ],
)
def test_dialects(lines, expected):
    (spectrum,) = parse_spectra(f"Name: a: b\n{lines}\nNum Peaks: 0")
    assert spectrum.name == "a: b"
    assert {name: getattr(spectrum, name) for name in expected} == expected


def test_other_fields_get_canonical_keys():
    (spectrum,) = parse_spectra(
        "NAME: A\nSynon: B\nSynon: C\nCOLLISIONENERGY: 20 eV\nPrecursor_type: [M+H]+\nSMILES: N/A\n"
        "CAS#: 58-08-2; NIST#: 1\nOur Shelf: 4\n40 1"
    )
    assert spectrum.metadata == {
        "synonyms": "B\nC",
        "collision_energy": "20 eV",
        "adduct": "[M+H]+",
        "cas": "58-08-2",
        "nist": "1",
        "our_shelf": "4",
        "format": "msp",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Num Peaks: 3\n40 1\n41 1", "line 4: .*'A' at line 1 has 2 peaks .* says 3: is it cut"),
        ("Num Peaks: 2\n40 1\n\nName: B\nNum Peaks: 0", "line 3: .*has 1 peaks"),
        ("Num Peaks: 1\n40 1\n41 1", "line 4: .*has 2 peaks but Num Peaks says 1$"),
        ("Num Peaks: many", "line 2: Num Peaks 'many' is not a count"),
        ("Formula: C", "line 2: .*neither Num Peaks nor peaks"),
        ("40 1\n41", "line 3: expected an m/z and an intensity"),
        ("4O 1\n41 1", "line 2: expected an m/z and an intensity"),
        ("40 1; 4l 1; 42 1", "line 2: expected an m/z and an intensity"),
        ("40 1 234", "line 2: '1 234' could be one intensity or two"),
        ("40 nan", "line 2: intensity is NaN"),
    ],
)
def test_faults_are_named_with_their_line(text, message):
    with pytest.raises(InputError, match=message):
        parse_spectra(f"Name: A\n{text}")


@pytest.mark.parametrize(
    ("lines", "name"),
    [
        ("3,7-dihydro-\n1,3,7-trimethylpurine", "3,7-dihydro-1,3,7-trimethylpurine"),
        ("Benzene,\n1,2,4-\n(2,3)-x", "Benzene,1,2,4-(2,3)-x"),
        ("lyso-\nPC(16:0)", "lyso-PC(16:0)"),
        ("Benzoic\nacid", "Benzoic acid"),
        ("Benzene, ethyl-\nMW: 106\nFormula\tC8H10", "Benzene, ethyl-"),
    ],
)
def test_wrapped_names_are_joined(lines, name):
    (spectrum,) = parse_spectra(f"Name: {lines}\nNum Peaks: 1\n40 1")
    assert (spectrum.name, spectrum.peaks) == (name, [(40, 1)])


def test_nothing_stated_is_lost_without_a_note():
    text = (
        "Name: A\nCompound_name: B\nSMILES: C\nSMILES: O\nSMILES: O\nIon_mode: both\nCE: [20, 40]\n"
        'PRECURSOR_MZ 99.5\n# RT: 3\nFormat: x\n温度: 4\n<b>\nComments: "precursor m/z=99.50"\n40 1'
    )
    file = SpectrumFile(io.BytesIO(text.encode()))
    (spectrum,) = file
    assert (spectrum.name, spectrum.precursor_mz) == ("A", 99.5)
    assert spectrum.metadata == {
        "compound_name": "B",
        "smiles": "C",
        "smiles_2": "O",
        "stated_ion_mode": "both",
        "collision_energy": "20, 40",
        "stated_format": "x",
        "温度": "4",
        "comment": '"precursor m/z=99.50"',
        "format": "msp",
    }
    assert file.notes == [
        "Line 9: '# RT: 3' was passed over as a comment.",
        "Line 12: '<b>' was passed over.",
        "Line 1: the ion mode 'both' was not understood.",
    ]


@pytest.mark.parametrize(
    ("line", "precursor", "adduct", "is_noted"),
    [
        ("Parent ion: 137.0244", 137.0244, None, False),
        ("Parent ion: [M-H]-", None, "[M-H]-", False),
        ("Q1: 137.0244", None, None, True),
        ("Target ion: 137.0244", None, None, True),
    ],
)
def test_a_precursor_under_a_rare_label_is_read_or_noted(line, precursor, adduct, is_noted):
    file = SpectrumFile(io.BytesIO(f"Name: A\n{line}\nNum Peaks: 1\n93 1\n".encode()))
    [spectrum] = file
    assert (spectrum.precursor_mz, spectrum.metadata.get("adduct")) == (precursor, adduct)
    assert ["was not taken for one" in note for note in file.notes] == [True] * is_noted
