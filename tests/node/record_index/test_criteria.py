"""What each criterion means, what is refused, and the commands, on made-up records."""

import json

import pytest
from rdkit import Chem

from tests.support.builders import record_text
from tests.support.commands import massfed
from tests.support.network import network
from tests.support.record_scan import SEARCH, all_hits


def compound(id, name, formula, smiles, peaks=((50.0, 1.0),), **more):
    fields = {"inchi": None, "inchikey": None, "precursor_mz": None} | more
    return record_text(
        f"MSBNK-Lab-{id}", peaks, name=name, formula=formula, smiles=smiles, **fields
    )


SILYLATED = compound(
    "TMS",
    "Ethanol",
    "C2H6O",
    "CCO",
    [(73.0468, 9)],
    instrument_type="GC-EI-TOF",
    ms_type="MS",
    adduct=None,
).replace("PK$SPLASH", "MS$FOCUSED_ION: DERIVATIVE_TYPE 1 TMS\nPK$SPLASH")
RECORDS = [
    record_text("MSBNK-Lab-CAF", links=["CAS 58-08-2", "PUBCHEM CID:2519", "CHEBI CHEBI:27732"]),
    compound("ISO", "=Isocaffeine", "C8H10N4O2", None, synonyms=["Théine ø"], exact_mass="194.19"),
    compound("CAR", "beta-Carotene", "C40H56", "N/A", inchi="InChI=1S/C4H6/c1-3-4-2/h3-4H,1-2H2"),
    compound(
        "24D",
        "2,4-D",
        "C8H6Cl2O3",
        "NO DATA",
        [(160.9566, 9)],
        ion_mode="NEGATIVE",
        adduct="[M-H]-",
    ),
    compound("PHE", "Phenol", "C6H6O", "Oc1ccccc1", [(58.5, 999), (70, 100), (80, 99.9)]),
    compound("ANI", "Anisole", "C7H8O", "COc1ccc(*)cc1 *=[H or OH]"),
    compound("HEX", "Cyclohexanol", "C6H12O", "OC1CCCCC1", [(123.078, 9)], adduct="[M+Na]+"),
    compound("CHO", "Choline", "[C5H14NO]+", "C[N+](C)(C)CCO"),
    compound("OLD", "Caffeine", "C8H10N4O2", None, deprecated="2026-01-01 wrong"),
    record_text("KO000001", name="Legacy", formula=None, smiles=None, inchi=None, inchikey=None),
    SILYLATED,
]
MOLFILE = Chem.MolToMolBlock(Chem.MolFromSmiles("Oc1ccccc1"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("criteria")


@pytest.fixture(scope="module")
def gateway(folder):
    with network(folder, RECORDS) as gateway:
        yield gateway


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({"name": "CAFFEINE"}, "CAF ISO"),
        ({"name": "theine o"}, "ISO"),
        ({"name": "β-carotène"}, "CAR"),
        ({"name": "ß-Carotene"}, "CAR"),
        ({"name": "２，４–d"}, "24D"),
        ({"name": "caffeinetheine"}, ""),
        ({"name": "咖啡因"}, ""),
        ({"formula": "O2 N4 H₁₀ C8"}, "CAF ISO"),
        ({"formula": "C6H*O"}, "HEX PHE"),
        ({"formula": "C8H*O*"}, ""),
        ({"formula": "C8H*O3*"}, "24D"),
        ({"formula": "C5H14NO"}, "CHO"),
        ({"formula": "U*"}, ""),
        ({"exact_mass": 194.0804, "unit": "PPM"}, "CAF ISO"),
        ({"exact_mass": 194.19, "tolerance": 0.01}, ""),
        ({"inchikey": " InChIKey=ryyvl\r\n"}, "CAF"),
        ({"inchikey": "UHFFFAOYSA"}, ""),
        ({"link": "cas: 58–08–2"}, "CAF"),
        ({"link": "8-08-2"}, ""),
        ({"link": "CID:2519"}, "CAF"),
        ({"link": "PubChem 2519"}, "CAF"),
        ({"link": "CHEBI:2519"}, ""),
        ({"link": "CHEBI:27732"}, "CAF"),
        ({"accession": "caf"}, "CAF"),
        ({"accession": "MSBNK-Other-CAF"}, ""),
        ({"accession": "MSBNK-Keio_Univ-KO000001"}, "KO000001"),
        ({"accession": "OLD"}, ""),
        ({"peaks": [58.8, 70]}, "PHE"),
        ({"peaks": [58.81]}, ""),
        ({"peaks": [80]}, ""),
        ({"peaks": [80], "min_intensity": 0}, "PHE"),
        ({"peaks": [58.5 + 256]}, ""),
        ({"peak_differences": [0.1]}, ""),
        ({"neutral_losses": [57.02], "name": "caf"}, "CAF"),
        ({"ion_formulas": ["C6H8N3O"]}, "CAF"),
        ({"ion_formulas": ["C6H8N3O-"]}, ""),
        ({"ion_formulas": ["C6H8N3O"], "formula_tolerance_ppm": 1}, "CAF"),
        ({"ion_formulas": ["C6H3Cl2O"], "formula_tolerance_ppm": 1}, "24D"),
        ({"ion_formulas": ["C8H10O2"]}, "CAF"),
        ({"ion_formulas": ["C7H10N2O"], "formula_tolerance_ppm": 50}, ""),
        ({"ion_formulas": ["C5H13ClNO"], "formula_tolerance_ppm": 500}, ""),
        ({"ion_formulas": ["C6H12ONa"]}, "HEX"),
        ({"ion_formulas": ["C3H9Si"]}, "TMS"),
        ({"loss_formulas": ["C2H2O2"]}, "24D"),
        ({"loss_formulas": ["C2H3NO", "CO"]}, "CAF"),
        ({"loss_formulas": ["Si"], "formula_tolerance_ppm": 500}, ""),
        ({"substructure": "OC1=CC=CC=C1"}, "ANI PHE"),
        ({"substructure": "[OH]c1ccccc1"}, "PHE"),
        ({"substructure": "[H]O[#6;R]"}, "HEX PHE"),
        ({"substructure": "*OC1=CC=CC=C1"}, "ANI"),
        ({"substructure": "NO"}, ""),
        ({"substructure": "C=CC=C"}, "CAR"),
        ({"substructure": "InChI=1S/C6H12/c1-2-4-6-5-3-1/h1-6H2"}, "HEX"),
        ({"substructure": MOLFILE.replace("\n", "\r\n").strip()}, "ANI PHE"),
        ({"substructure": "C1CCCCC1", "pi_electrons": "same"}, "HEX"),
        ({"substructure": "C1CCCCC1", "pi_electrons": "at_least"}, "ANI HEX PHE"),
        ({"substructure": "c1ccccc1", "pi_electrons": "at_least"}, "ANI PHE"),
        ({"substructure": MOLFILE, "pi_electrons": "ignore"}, "ANI HEX PHE"),
    ],
)
def test_meaning(gateway, query, expected):
    found = [hit["accession"].removeprefix("MSBNK-Lab-") for hit in all_hits(gateway, query)]
    assert found == expected.split()


def test_a_first_name_comes_before_a_synonym(tmp_path):
    names = [("Iso", "Theine oxide"), ("Neotheine",), ("1,3-X", "Theine"), ("Y", "Neotheine")]
    names += [("Theine oxide",), ("Theine",)]
    records = [
        record_text(f"MSBNK-Lab-N{n}", name=name, synonyms=synonyms)
        for n, (name, *synonyms) in enumerate(names)
    ]
    with network(tmp_path, records) as gateway:
        hits = all_hits(gateway, {"name": "theine"})
        assert [hit["accession"][-1] for hit in hits] == list("524013")
        for query, name in (({"name": "theine"}, "Theine"), ({}, "Iso")):
            (compound,) = all_hits(gateway, query | {"group_by": "compound"})
            assert (compound["name"], compound["records"]) == (name, 6)


def test_a_whole_name_comes_before_its_longer_forms(gateway):
    hits = all_hits(gateway, {"name": "c", "group_by": "compound"}, 2)
    names = ["Caffeine", "Choline", "Cyclohexanol", "beta-Carotene", "=Isocaffeine", "Legacy"]
    assert [hit["name"] for hit in hits] == names


@pytest.mark.parametrize(
    ("query", "field", "words"),
    [
        *(
            ({field: text}, field, "no letter or digit")
            for field in ("name", "link", "compound_class", "inchikey")
            for text in ("", " -,* ")
        ),
        ({"accession": " "}, "accession", "is empty"),
        ({"formula": " "}, "formula", "no atoms"),
        ({"formula": "*"}, "formula", "no atoms"),
        ({"formula": "C15H*Xx"}, "formula", "character 6 of 'C15H*Xx'"),
        ({"formula": "C*5"}, "formula", "character 2"),
        ({"ion_formulas": ["CO", "C6H8(N"]}, "ion_formulas[1]", "character 5"),
        ({"loss_formulas": ["H3O+"]}, "loss_formulas[0]", "neutral"),
        ({"inchikey": "58-08-2"}, "inchikey", "not an InChIKey"),
        ({"splash": "splash10"}, "splash", "not a SPLASH"),
        ({"peaks": [5, -1]}, "peaks[1]", "> 0"),
        ({"peaks": [50] * 51}, "peaks", "50"),
        ({"tolerance": 20}, "tolerance", "ppm"),
        ({"cursor": ""}, "cursor", "next_cursor"),
        ({"cursor": "é" * 9}, "cursor", "next_cursor"),
        ({"substructure": " "}, "substructure", "empty"),
        ({"substructure": "CC O"}, "substructure", "character 3"),
        ({"substructure": "c1cccc"}, "substructure", "character 2"),
        ({"substructure": "C-,=!@C[N;Q]"}, "substructure", "character 8"),
        ({"substructure": "[C,N]~(C"}, "substructure", "character 7"),
        ({"substructure": "CC(C)(C)(C)C"}, "substructure", "atom 2"),
        ({"substructure": "[$(" * 50 + "C" + ")]" * 50}, "substructure", "nested"),
        ({"substructure": "[C,N]" * 251}, "substructure", "250 atoms"),
        ({"substructure": MOLFILE[:200]}, "substructure", "line 6"),
        ({"substructure": "\n\nM  MRV SMA   1 [C]\nM  END"}, "substructure", "line 3"),
        ({"substructure": "[C,N]", "pi_electrons": "same"}, "pi_electrons", "SMARTS"),
    ],
)
def test_refusals(gateway, query, field, words):
    response = gateway.request(SEARCH, query)
    assert (response.status, response.json().get("field")) == (400, field)
    assert words in response.json()["detail"]


def test_a_cursor_holds_for_its_own_query_as_echoed(gateway):
    first = gateway.ok(SEARCH, {"name": "c", "limit": 1})
    assert first["parameters"]["tolerance"] == 0.3
    again = first["parameters"] | {"cursor": first["next_cursor"], "limit": 100}
    assert len(gateway.ok(SEARCH, again)["hits"]) == first["total"] - 1
    assert "another query" in gateway.request(SEARCH, again | {"name": "e"}).json()["detail"]


def test_classes_are_counted_one_by_one_and_get_takes_no_criteria(gateway):
    classes = gateway.ok("/api/v1/statistics")["facets"]["compound_classes"]
    assert [(each["value"], each["spectra"]) for each in classes] == [
        ("Alkaloid", 10),
        ("Natural Product", 10),
    ]
    assert gateway.request("/api/v1/statistics?name=phenol").status == 400


def test_find_writes_each_format(gateway, tmp_path):
    find = ["find", "--gateway", gateway.url]
    table = massfed(*find, "caffeine", "--limit", 1, "--peak", 138)
    assert "138.0662" in table.stdout and "1 record." in table.stderr
    massfed(*find, "--all", "--formula", "C8H10N4O2", "-o", tmp_path / "hits.tsv")
    rows = [line.split("\t") for line in (tmp_path / "hits.tsv").read_text("utf-8").splitlines()]
    assert [row[2] for row in rows] == ["name", "Caffeine", "'=Isocaffeine"]
    (molfile := tmp_path / "phenol.mol").write_text(MOLFILE, "utf-16")
    answer = json.loads(massfed(*find, "--substructure-file", molfile, "--format", "json").stdout)
    assert (answer["total"], len(answer["hits"]), answer["complete"]) == (2, 2, True)
    molfile.write_text(MOLFILE[:200], "utf-8")
    assert "phenol.mol: line 6" in massfed(*find, "--substructure-file", molfile, status=1).stderr


def test_statistics_of_a_store(gateway, folder):
    table = massfed("statistics", "--store", folder / "node1.db", "--substructure", "c1ccccc1")
    assert table.stdout.startswith("Spectra: 2\nCompounds: 2\n") and "LC-ESI-QTOF" in table.stdout
