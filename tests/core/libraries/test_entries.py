import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from massfed.formats.export import write_records
from massfed.formats.massbank import record_spectrum
from massfed.formats.reading import parse_spectra
from massfed.libraries.conversion import named_entries
from massfed.libraries.entries import GapFillers
from massfed.libraries.remarks import Remarks
from massfed.libraries.spellings import allows_sharing, licence_in
from massfed.records.instruments import measures_accurate_mass
from massfed.records.reader import parse_record
from massfed.records.vocabulary import CURRENT_ACCESSION
from tests.support.libraries import CAFFEINE, SALICYLIC, msp
from tests.support.shared_data import shared

CAFFEINE_KEY, SALICYLIC_KEY = "RYYVLZVUVIJVGH-UHFFFAOYSA-N", "YGSDEFSMJLZEOE-UHFFFAOYSA-N"
SALICYLIC_INCHI = "1S/C7H6O3/c8-6-4-2-1-3-5(6)7(9)10/h1-4,8H,(H,9,10)"


def convert(text, library="lab", **fillers):
    """Each entry's record, and the subjects of its remarks."""
    batches = named_entries(parse_spectra(text), "file", library, GapFillers(**fillers), Remarks())
    converted = [entry.convert() for batch in batches for entry in batch]
    return [(parse_record(data), {r.subject for r in remarks}) for data, remarks in converted]


def accessions(*entries, library="lab"):
    return [record.accession for record, _ in convert(msp(*entries), library)]


def test_options_fill_gaps_only():
    stated = {"License": "Ours", "Authors": "A", "Instrument": "Orbitrap", "Ion_mode": "N"}
    fillers = {"license": "cc-by", "authors": "B", "instrument_type": "lc-esi-qtof"}
    text = msp(SALICYLIC | stated, CAFFEINE | {"Precursor_type": None}, SALICYLIC)
    records = [record for record, _ in convert(text, ion_mode="positive", **fillers)]
    assert [(r.license, r.authors, r.instrument_type, r.ion_mode) for r in records] == [
        ("Ours", "A", "Orbitrap", "negative"),
        ("CC BY", "B", "LC-ESI-QTOF", "positive"),
        ("CC BY", "B", "LC-ESI-QTOF", "negative"),
    ]


@pytest.mark.parametrize(
    "fields",
    [
        {"SMILES": None, "InChI": SALICYLIC_INCHI},
        {"SMILES": None, "Comments": '"computed SMILES=OC(=O)c1ccccc1O"'},
        {"InChIKey": "XXXXXXXXXXXXXX-XXXXXXXXSA-N"},
        {"SMILES": "C1CC", "InChI": f"InChI={SALICYLIC_INCHI}"},
        {"SMILES": "CCO", "InChI": SALICYLIC_INCHI, "Formula": "C7H6O3"},
    ],
)
def test_the_structure_is_found_in_any_spelling(fields):
    ((record, _),) = convert(msp(SALICYLIC | fields))
    assert (record.inchikey, record.formula) == (SALICYLIC_KEY, "C7H6O3") and record.smiles


def test_the_structure_wins_a_contradiction_and_the_stated_values_are_kept():
    ((record, remarks),) = convert(msp(SALICYLIC | {"Formula": "CH4", "InChIKey": CAFFEINE_KEY}))
    fields = record_spectrum(record).metadata
    assert (record.formula, fields["stated_formula"]) == ("C7H6O3", "CH4")
    assert (record.inchikey, fields["stated_inchikey"]) == (SALICYLIC_KEY, CAFFEINE_KEY)
    assert {"formula and structure", "InChIKey and structure"} <= remarks


def test_a_salt_keeps_the_formula_of_what_was_measured():
    salt = {"Formula": "C7H6O3", "SMILES": "[Na+].[O-]C(=O)c1ccccc1O"}
    ((record, remarks),) = convert(msp(SALICYLIC | salt))
    assert record.formula == "C7H6O3" and "precursor and formula" not in remarks


def test_an_adduct_at_the_end_of_a_name_is_the_adduct():
    ((record, _),) = convert(msp(SALICYLIC | {"Name": "Acid M-H", "Precursor_type": None}))
    assert (record.name, record.adduct, record.ion_mode) == ("Acid", "[M-H]-", "negative")


@pytest.mark.parametrize(
    ("wording", "licence", "is_open"),
    [
        ("Creative Commons Attribution-NonCommercial 4.0", "CC BY-NC", True),
        ("https://creativecommons.org/licenses/by-sa/4.0/", "CC BY-SA", True),
        ("CC0 1.0 Universal", "CC0", True),
        ("Public domain", None, True),
        ("not CC BY", None, False),
        ("CC BY for internal use only", None, False),
        ("Proprietary", None, False),
        ("", None, False),
    ],
)
def test_licence_wordings(wording, licence, is_open):
    assert (licence_in(wording), allows_sharing(wording)) == (licence, is_open)


def test_exports_of_other_programs_give_their_right_results():
    def of(name):
        return convert(shared(f"exports/{name}").read_text())

    assert of("nist_cat_adduct.msp")[0][0].adduct == "[M]+"
    assert [record.license for record, _ in of("mona_licence_wording.msp")] == ["CC BY-NC-SA"] * 2
    assert measures_accurate_mass(of("matchms_analyzer.mgf")[0][0].instrument_type)
    assert "a peak listed twice" in of("peak_listed_twice.txt")[0][1]


IDS = st.sampled_from([None, "a", "A", "a-1", "a_1", "é", "MERGED_1", "merged", "x" * 80, "Z" * 64])


@given(ids=st.lists(IDS, min_size=1, max_size=6), library=st.sampled_from(["lab", "my lab"]))
def test_accessions_are_legal_distinct_and_the_same_in_any_order(ids, library):
    entries = [{"Name": f"n{n % 2}", "DB#": id_, "peaks": "50 1"} for n, id_ in enumerate(ids)]
    given_out = accessions(*entries, library=library)
    assert len(set(given_out)) == len(ids)
    assert all(CURRENT_ACCESSION.fullmatch(each) and "-MERGED_" not in each for each in given_out)
    assert set(given_out) == set(accessions(*reversed(entries), library=library))


def test_accessions_never_change_and_never_meet_those_of_another_library():
    entries = CAFFEINE, CAFFEINE | {"DB#": "MSBNK-lab-LIB1"}, {"Name": "x", "peaks": "50 1"}
    assert accessions(*entries) == [
        "MSBNK-lab-LIB1",
        "MSBNK-lab-MSBNK_LAB_LIB1_14E9473CDCED",
        "MSBNK-lab-7037A6B7C91DD31D",
    ]
    names = ("my_lab", "my lab", "my-lab")
    assert len({a for name in names for a in accessions(*entries, library=name)}) == 9


@pytest.mark.parametrize("flavour", ["msp", "msp-msdial", "mgf"])
def test_an_export_gives_back_every_field(flavour):
    own = {"DB#": "my id; 7", "Synon": "Theine", "Plate": "B=12", "Comments": "SOURCE_ID fake"}
    conditions = {"RI": "1810.5", "CCS": "140.2", "Column": "C18", "RetentionTime": "90 s"}
    text = msp(CAFFEINE | own | conditions, {"Name": "Unknown", "Charge": "2", "peaks": "50 1"})
    first = [record for record, _ in convert(text)]
    write_records(out := io.StringIO(), first, flavour)
    entry, nameless = (record for record, _ in convert(out.getvalue()))
    assert entry.text == first[0].text
    assert (entry.source_id, entry.retention_index, entry.ccs) == ("my id; 7", 1810.5, 140.2)
    assert record_spectrum(entry).metadata["plate"] == "B=12"
    assert (nameless.accession, nameless.name) == (first[1].accession, None)
    assert record_spectrum(nameless).charge == 2


@pytest.mark.parametrize(
    ("field", "index", "ccs", "remark"),
    [
        ({"RI": "StdNP=1160/10/100 SemiStdNP=1182/8/300"}, 1182, None, "non-polar phase"),
        ({"RI": "Polar=1745/20/50"}, None, None, "retention index"),
        ({"CCS": "138.2 \u00c5\u00b2"}, None, 138.2, None),
        ({"CCS": "large"}, None, None, "CCS"),
    ],
)
def test_an_index_or_ccs_is_used_or_remarked_on(field, index, ccs, remark):
    [(record, remarks)], [(_, usual)] = convert(msp(CAFFEINE | field)), convert(msp(CAFFEINE))
    assert (record.retention_index, record.ccs) == (index, ccs)
    assert [remark in each for each in remarks - usual] == [True] * bool(remark)
    assert next(iter(field.values())) in record.data.decode()


def test_a_name_loses_the_conditions_that_follow_it():
    names = f"Caffeine; CE10; {CAFFEINE_KEY}", "Caffeine; theine"
    records = [each for each, _ in convert(msp(*(CAFFEINE | {"Name": name} for name in names)))]
    assert [each.name for each in records] == ["Caffeine", "Caffeine; theine"]
    assert f"stated_name={names[0]}\n" in records[0].data.decode()


@pytest.mark.parametrize(
    ("fields", "mode"),
    [
        ("NAME=Salicylic acid [M-H]-", "negative"),
        ("NAME=Salicylic acid M-H", "negative"),
        ("ADDUCT=M-H", "negative"),
        ("NAME=Salicylic acid M+H", "positive"),
        ("NAME=Salicylic acid M-H\nIONMODE=positive", "positive"),
    ],
)
def test_an_anion_overrules_a_charge_of_plus_one(fields, mode):
    [(record, _)] = convert(f"BEGIN IONS\n{fields}\nPEPMASS=137\nCHARGE=1+\n93 1\nEND IONS")
    assert record.ion_mode == mode
