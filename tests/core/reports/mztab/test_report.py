import io

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics.mztab import MzTab

from massfed.api.filters import Filters
from massfed.api.nodes import LibraryInfo, NodeInfo, NodesAnswer
from massfed.reports.mztab.check import check_mztab
from massfed.reports.results import Network, QueryFile
from massfed.reports.writers import MixedPolarityError
from tests.support.answers import (
    DOWN,
    UP,
    hit,
    identified,
    mztab_metadata,
    mztab_rows,
    query,
    searched,
    written,
)
from tests.support.mztab_terms import assert_terms_allowed


def mztab(*results, **options):
    text = written("mztab", *results, **options)
    assert check_mztab(text.encode()) == []
    return text


def test_evidence_is_ranked_ambiguity_is_marked_and_nothing_is_quantified():
    text = mztab(
        (query(retention_time=90.5), searched(hit("A", 0.95), hit("B", 0.95), hit("C", 0.2))),
        (query(index=5), searched(hit("A", 0.9), hit("A", 0.8))),
        (query(index=6), searched(nodes=[UP, DOWN])),
    )
    summary, features, evidence = (mztab_rows(text, prefix) for prefix in ("SML", "SMF", "SME"))
    assert [(row["chemical_name"], row["reliability"]) for row in summary] == [
        ("Compound A|Compound B", "3"),
        ("Compound A", "2"),
        ("null", "4"),
    ]
    assert [(row["SME_ID_REFS"], row["SME_ID_REF_ambiguity_code"]) for row in features] == [
        ("1|2|3", "1"),
        ("4|5", "2"),
        ("null", "null"),
    ]
    assert [row["rank"] for row in evidence] == ["1", "1", "3", "1", "2"]
    assert features[0]["retention_time_in_seconds"] == "90.5"
    cells = [cell for row in summary + features for cell in row.items()]
    assert {value for name, value in cells if name.startswith("abundance")} == {"null"}
    assert "COM\tIncomplete: node south did not answer in full for 1 spectrum." in text
    assert summary[2]["opt_global_missing_nodes"] == "south"
    assert len(MzTab(io.StringIO(text)).small_molecule_evidence_table) == 5


@pytest.mark.parametrize(
    ("format", "id", "reference", "id_format"),
    [
        ("mzml", "controllerType=0 controllerNumber=1 scan=7", None, "MS:1000768"),
        ("mzml", "function=2 process=0 scan=7", None, "MS:1000769"),
        ("mzml", "sample=1 period=1 cycle=678 experiment=3", None, "MS:1000770"),
        ("mzml", "spectrum=7", None, "MS:1000777"),
        ("mzml", "scanId=7", None, "[, , mzML spectrum id, ]"),
        ("mzxml", "scan=7", None, "MS:1000776"),
        ("mgf", "a title", "index=4", "MS:1000774"),
        ("msp", "scan=7", "index=4", "MS:1000774"),
    ],
)
def test_spectra_ref_leads_back_to_the_scan_in_allowed_terms(format, id, reference, id_format):
    text = mztab((query(id=id), searched(hit())), file=QueryFile("a run", format))
    assert mztab_rows(text, "SME")[0]["spectra_ref"] == f"ms_run[1]:{reference or id}"
    assert id_format in mztab_metadata(text)["ms_run[1]-id_format"]
    assert "MS:1002890" in assert_terms_allowed(text)


def test_the_searched_libraries_their_versions_and_the_settings_are_listed():
    libraries = [
        LibraryInfo("Lab", 1, "v7"),
        LibraryInfo("My, lab", 1, "v8"),
        LibraryInfo("X", 1, ""),
    ]
    node = NodeInfo(name="north", status="ok", elapsed_ms=1, libraries=libraries)
    network = Network("http://127.0.0.1:1", NodesAnswer(complete=True, nodes=[node]))
    answer = searched(hit(), tolerance=0.01, filters=Filters(libraries=("lab", "my, lab")))
    text = mztab((query(), answer), network=network)
    metadata = mztab_metadata(text)
    assert [metadata[f"database[2]{part}"] for part in ("", "-prefix", "-version")] == [
        '[, , "My, lab", ]',
        "My__lab",
        "v8",
    ]
    assert "database[3]" not in metadata and "tolerance = 0.01" in metadata.values()
    assert mztab_rows(text, "SME")[0]["uri"] == "http://127.0.0.1:1/api/v1/records/MSBNK-Lab-A95"


def test_an_ei_spectrum_says_what_stands_for_its_precursor_charge_and_polarity():
    ei = {"precursor_mz": None, "adduct": "[M]+*", "instrument_type": "GC-EI-TOF", "ms_type": "MS"}
    answer = searched(hit(**ei), hit("B", 0.5, **ei, exact_mass=None))
    text = mztab((query(precursor_mz=None, ion_mode=None), answer))
    (feature,), evidence = mztab_rows(text, "SMF"), mztab_rows(text, "SME")
    assert (feature["exp_mass_to_charge"], feature["adduct_ion"]) == ("138.0662", "[M]+")
    assert feature["opt_global_mz_source"] == "base peak"
    assert feature["opt_global_charge_source"] == "assumed"
    assert [row["theoretical_mass_to_charge"] for row in evidence] == ["194.079827", "NaN"]
    assert evidence[0]["ms_level"] == "[MS, MS:1000511, ms level, 1]"
    assert "scan_polarity is that of the best matches" in text


@pytest.mark.parametrize(
    ("adduct", "spelled", "charge"),
    [("[M-2H]--", "[M-2H]2-", "2"), ("M+H", "[M+H]+", "1"), ("[M+H]+/[M]+", "null", "1")],
)
def test_adducts_follow_the_pattern_and_charges_are_positive(adduct, spelled, charge):
    (row,) = mztab_rows(mztab((query(), searched(hit(adduct=adduct)))), "SME")
    assert (row["adduct_ion"], row["charge"]) == (spelled, charge)


def test_a_file_holds_one_polarity():
    results = [(query(ion_mode=mode), searched(hit())) for mode in ("positive", "negative", None)]
    with pytest.raises(MixedPolarityError):
        written("mztab", *results)
    for mode, count in (("positive", 2), ("negative", 1)):
        text = mztab(*results, ion_mode=mode)
        assert len(mztab_rows(text, "SML")) == count
        assert f"{mode} scan" in text and "scan_polarity[2]" not in text
        assert_terms_allowed(text)


def test_an_identification_ranks_by_probability():
    text = mztab((query(), identified((hit("A", 0.8), 0.9), (hit("B", 0.9), 1e-5))))
    assert [
        (row["id_confidence_measure[1]"], row["id_confidence_measure[2]"], row["rank"])
        for row in mztab_rows(text, "SME")
    ] == [("0.9", "0.8", "1"), ("0.00001", "0.9", "2")]
    assert_terms_allowed(text)


def test_a_list_of_masses_never_holds_null():
    text = mztab((query(), searched(hit(), hit("B", exact_mass=None))))
    assert mztab_rows(text, "SML")[0]["theoretical_neutral_mass"] == "null"


@given(st.text('=|,"[]\t\n β%a', min_size=1, max_size=8))
def test_no_text_breaks_the_file_or_starts_a_formula(text):
    fields = dict.fromkeys(("name", "smiles", "formula", "adduct", "library", "authors"), text)
    result = query(id=text, name=text), searched(hit(**fields), hit("B"))
    output = mztab(result, file=QueryFile(text, "mzml"))
    assert "\t=" not in output
