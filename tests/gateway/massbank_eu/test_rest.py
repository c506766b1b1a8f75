import http.client
from contextlib import closing

import pytest

from tests.support.builders import record_text
from tests.support.network import fill_store, gateway, network, node

API = "/MassBank-api"
CAFFEINE, PHENOL = "MSBNK-TestLab-TL000001", "MSBNK-OtherLab-OL000001"
ANNOTATED = record_text(links=["CAS 58-08-2"], authors="A Lab (North, South), B Lab").replace(
    "PK$NUM_PEAK",
    "PK$ANNOTATION: m/z formula\n  110.0713 C5H8N3+\n  138.0662 C6H8N3O+\nPK$NUM_PEAK",
)
OTHER = record_text(
    PHENOL,
    [(65.0397, 6), (93.0346, 100)],
    name="Phenol",
    formula="C6H6O",
    smiles="Oc1ccccc1",
    inchi="InChI=1S/C6H6O/c7-6-4-2-1-3-5-6/h1-5,7H",
    inchikey="ISWSIDIOOBJBQZ-UHFFFAOYSA-N",
    compound_class="Non-Natural Product; Phenol",
    instrument_type="LC-ESI-QQ",
    ion_mode="NEGATIVE",
    precursor_mz=93.0346,
    adduct="[M-H]-",
)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with network(tmp_path_factory.mktemp("eu"), [ANNOTATED], [OTHER]) as served:
        yield served


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", [PHENOL, CAFFEINE]),
        ("contributor=TestLab,Nobody", [CAFFEINE]),
        ("instrument_type=LC-ESI-QQ&ms_type=MS2,MS3", [PHENOL]),
        ("ion_mode=NEGATIVE", [PHENOL]),
        ("limit=1&pageSize=1", [PHENOL, CAFFEINE]),
        ("peak_list=138.1%3B999&peak_list=195.1%3B600&exact_mass=194.08&ms_type=MS2", [CAFFEINE]),
        ("ion_mode=POSITIVE,NEGATIVE&compound_name=", [PHENOL, CAFFEINE]),
        ("compound_name=AFFE", [CAFFEINE]),
        ("compound_class=phenol", [PHENOL]),
        ("formula=C6H6O", [PHENOL]),
        ("inchi_key=RYYVLZ", [CAFFEINE]),
        ("inchi=InChI%3D1S/C6H6O/c7-6-4-2-1-3-5-6/h1-5,7H", [PHENOL]),
        ("exact_mass=194.3", [CAFFEINE]),
        ("exact_mass=194.3&mass_tolerance=0.1", []),
        ("peaks=65,93", [PHENOL]),
        ("peaks=65&intensity=100", []),
        ("neutral_loss=57.02", [CAFFEINE]),
        ("substructure=c1ccccc1", [PHENOL]),
        ("peak_list=138.1;100,195.1;60", [CAFFEINE]),
        ("peak_list=138.1;100,195.1;60&compound_name=phenol", []),
        ("peak_list=110.1;100", []),
        ("peak_list=110.1;100&peak_list_threshold=0.3", [CAFFEINE]),
    ],
)
def test_filters(served, query, expected):
    found = served.ok(f"{API}/records/search?{query}")["data"]
    assert [each["accession"] for each in found] == expected
    assert [each["accession"] for each in served.ok(f"{API}/records?{query}")] == expected


@pytest.mark.parametrize("saturated", [False, True])
def test_similarity_is_the_plain_cosine_among_the_references(served, monkeypatch, saturated):
    if saturated:
        for module in ("rest", "parameters"):
            monkeypatch.setattr(f"massfed_gateway.massbank_eu.{module}.MAX_LIMIT", 1)
    query = "peak_list=138.1;100,93;200&peak_list_threshold=0.1&reference_spectra_list="
    cosine = 100 * 100 / (100**2 + 200**2) ** 0.5 / (40**2 + 100**2 + 60**2) ** 0.5
    assert served.ok(f"{API}/similarity?{query}{CAFFEINE}") == {
        "data": [{"accession": CAFFEINE, "score": pytest.approx(cosine)}]
    }


def test_a_record_has_the_shape_of_massbank_eu(served):
    record = served.ok(f"{API}/records/{CAFFEINE}")
    assert not {"species", "deprecated", "comments", "copyright"} & set(record)
    assert record["date"] == {"updated": "2026-01-05", "created": "2026-01-05"}
    assert record["authors"] == [{"name": "A Lab (North, South)"}, {"name": "B Lab"}]
    assert record["compound"]["mass"] == 194.08038
    assert record["compound"]["classes"] == ["Natural Product", "Alkaloid"]
    assert record["compound"]["link"][0] == {"database": "CAS", "identifier": "58-08-2"}
    assert record["acquisition"]["mass_spectrometry"] == {
        "ms_type": "MS2",
        "ion_mode": "POSITIVE",
        "subtags": [{"subtag": "COLLISION_ENERGY", "value": "20 eV"}],
    }
    peak = record["peak"]
    assert peak["numPeak"] == 3
    assert peak["peak"]["values"][0] == {"mz": 110.0713, "intensity": 40, "rel": 400}
    assert peak["annotation"]["values"] == [["110.0713", "138.0662"], ["C5H8N3+", "C6H8N3O+"]]
    simple = served.ok(f"{API}/records/TL000001/simple")
    assert set(simple) == {"accession", "title", "compound", "peak"}


def test_counts_and_browse_options(served):
    assert served.ok(f"{API}/records/count") == 2
    assert served.ok(f"{API}/version").startswith("massfed ")
    options = served.ok(f"{API}/filter/browse")
    assert options["ion_mode"] == [{"value": v, "count": 1} for v in ("NEGATIVE", "POSITIVE")]
    narrowed = served.ok(f"{API}/filter/browse?ion_mode=NEGATIVE")
    assert narrowed["contributor"] == [{"value": "OtherLab", "count": 1}]
    metadata = served.ok(f"{API}/metadata")
    assert (metadata["spectra_count"], metadata["compound_count"]) == (2, 2)
    assert {"name": "Alkaloid", "count": 1} in metadata["compound_class"]


@pytest.mark.parametrize(
    ("path", "field"),
    [
        ("records?compound_nme=x", "compound_nme"),
        ("records?mass_tolerance=wide", "mass_tolerance"),
        ("records?neutral_loss=x", "neutral_loss"),
        ("similarity", "peak_list"),
        ("similarity?peak_list=100", "peak_list"),
    ],
)
def test_errors_use_the_clients_names(served, path, field):
    response = served.request(f"{API}/{path}")
    assert (response.status, response.json()["field"]) == (400, field)


@pytest.mark.parametrize(
    "link",
    [
        "RecordDisplay?id=TL000001",
        "RecordDisplay.jsp?id=TL000001",
        "jsp/RecordDisplay.jsp?id=TL000001&dsn=TestLab",
        "jsp/FwdRecord.jsp?id=TL000001",
        "jsp/Dispatcher.jsp?type=disp&id=TL000001",
        "RecordDisplay?id=mzspec:MASSBANK::accession:TL000001",
    ],
)
def test_inbound_links_lead_to_the_record_page(served, link):
    with closing(http.client.HTTPConnection(served.url.removeprefix("http://"))) as connection:
        connection.request("GET", f"/MassBank/{link}")
        assert connection.getresponse().headers["Location"] == "/records/TL000001"
    assert CAFFEINE.encode() in served.request(f"/MassBank/{link}").body


def test_an_incomplete_answer_is_a_503(tmp_path):
    with node(fill_store(tmp_path / "away.db", [OTHER])) as away:
        pass
    with (
        node(fill_store(tmp_path / "here.db", [ANNOTATED])) as here,
        gateway({"here": here, "away": away}, tmp_path) as served,
    ):
        paths = ["records", "records/search", "records/count", f"records/{PHENOL}", "metadata"]
        for path in [*paths, "filter/browse", "similarity?peak_list=138.1;100"]:
            assert served.request(f"{API}/{path}").status == 503, path
