"""Compounds, whole downloads and citations, over two nodes."""

import json
import re
from contextlib import ExitStack

import pytest

import massfed
from massfed.errors import MassfedError
from massfed_gateway.federation.registry import NodeEntry
from massfed_gateway.searches import record_search
from tests.support.builders import CAFFEINE_PEAKS, random_records, record_text
from tests.support.commands import command
from tests.support.network import fill_store, gateway, network, node

KEY = "RYYVLZVUVIJVGH"
USI = "mzspec:MASSBANK::accession:"
MANY = 1100
"""More than one page of a record search."""


def caffeines():
    for energy, height in ((40, 90), (10, 2), (20, 30)):
        peaks = [(110.0713, height), (138.0087, 2), (138.0662, 50), (195.0877, 100 - height)]
        yield record_text(f"MSBNK-One-E{energy}", peaks, energy=f"{energy} eV")
    links = ["ChemOnt CHEMONTID:0000247; Organic compounds; Xanthines"]
    yield record_text("MSBNK-Two-N35", energy="35 % (nominal)", name="Aaa", links=links)
    yield record_text("MSBNK-Four-WHOLE", [(138, 100)], instrument_type="LC-ESI-QQ")
    yield record_text("MSBNK-Three-ODD", [(61.1234, 100), (77.0391, 50)])
    yield record_text("MSBNK-Two-N90", [(83.0604, 90), (110.0713, 100)], energy="90 % (nominal)")
    yield record_text("MSBNK-Two-N180", [(69.0447, 90), (83.0604, 100)], energy="180 % (nominal)")
    isomer = {"name": "Isomer", "inchikey": "AAAAAAAAAAAAAB-UHFFFAOYSA-N"}
    yield record_text("MSBNK-Two-ISO", [(42.0338, 30), (138.0662, 100), (152.0455, 80)], **isomer)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    others = [each.replace("C8H10N4O2\n", "C9H12N4O2\n") for each in random_records(1, MANY)]
    shares = list(caffeines()), others
    with network(tmp_path_factory.mktemp("reference"), *shares) as served:
        yield served


def text(served, path):
    response = served.request(path)
    assert response.status == 200, response.body
    return response.body.decode()


def test_a_compound_sets_the_labs_side_by_side(served):
    compound = served.ok(f"/api/v1/compounds/{KEY}")
    (ion,) = compound["ions"]
    assert (compound["name"], compound["spectra"], ion["label"]) == ("Caffeine", 8, "[M+H]+")
    series = {each["library"]: each for each in ion["series"]}
    assert (series["One"]["energies"], series["Two"]["unit"]) == ([10, 20, 40], "normalised")
    fragment = next(each for each in ion["fragments"] if each["formula"] == "C5H8N3+")
    assert fragment["labs"] == ["One", "Two"] and fragment["best_energies"][0]["energy"] == 40
    labs = {round(each["mz"], 2): each["labs"] for each in ion["fragments"]}
    assert (labs[138.07], labs[138.01]) == (["Four", "One", "Two"], ["One"])
    assert [each["accession"] for each in ion["outliers"]] == ["MSBNK-Three-ODD"]
    (isomer,) = compound["isomers"]
    assert (isomer["only_here"], isomer["only_there"]) == ([110.0713], [152.0455])
    assert "\t195.0877\t110.0713\tC5H8N3+\t" in text(served, f"/compounds/{KEY}?format=mrm")
    assert "\t61.1234\t" not in text(served, f"/compounds/{KEY}?format=mrm")
    assert served.request("/compounds/BBBBBBBBBBBBBC").status == 404
    assert served.request("/compounds/caffeine").status == 400


@pytest.mark.parametrize("ending", ["msp", "mgf", "mzSpecLib.txt", "txt"])
def test_a_download_is_whole_and_reads_back(served, tmp_path, ending):
    file = tmp_path / f"all.{ending}"
    assert command("export", "--gateway", served.url, "-o", file)[1] is None
    assert len(list(massfed.read_spectra(file))) == MANY + 9
    assert "CC BY" in file.read_text()


def test_a_list_of_compounds_names_those_that_no_library_has(served):
    path = "/api/v1/export?format=tsv&compounds=isomer&compounds=Nothing"
    assert "no library has Nothing" in served.request(path).json()["detail"]
    titles, row = text(served, f"{path}&skip_unknown=true").splitlines()
    assert titles.endswith("library_version") and "MSBNK-Two-ISO" in row
    assert row in text(served, "/api/v1/export?format=tsv&compounds=aaaaaaaaaaaaab-uhfffaoysa-n")


def test_a_download_that_breaks_off_leaves_no_file(served, tmp_path, monkeypatch):
    search = record_search.search_records

    async def first_page_only(federation, query):
        if query.cursor:
            raise MassfedError("a node went away")
        return await search(federation, query)

    monkeypatch.setattr(record_search, "search_records", first_page_only)
    _, error = command("export", "--gateway", served.url, "-o", tmp_path / "all.msp")
    assert "broke off" in str(error) and not list(tmp_path.iterdir())


def test_there_is_no_download_without_a_node(tmp_path):
    with ExitStack() as running:
        address = running.enter_context(node(fill_store(tmp_path / "a.db", [record_text()])))
        with gateway({"a": address}, tmp_path) as served:
            running.close()
            assert served.request("/api/v1/export").status == 503


def test_a_public_record_can_be_cited_and_found(served):
    (spectrum,) = served.ok(f"/proxi/v0.1/spectra?resultType=full&usi={USI}MSBNK-Two-N35")
    assert spectrum["mzs"] == [mz for mz, _ in CAFFEINE_PEAKS]
    page = text(served, "/records/MSBNK-Two-N35")
    dataset, _ = json.loads(re.search(r'ld\+json">(.*?)</script>', page)[1])
    assert dataset["identifier"] == "MSBNK-Two-N35" and "Test Laboratory (2026)" in page
    assert dataset["license"]["name"] == "CC BY"
    assert "/sitemap_0.xml" in text(served, "/sitemap.xml")
    assert text(served, "/sitemap_0.xml").count("<loc>") == MANY + 9


def test_a_private_record_cannot(tmp_path):
    store, token = fill_store(tmp_path / "s.db", [record_text()], private=True), "t" * 20
    with (
        node(store, reader_token=token) as address,
        gateway([NodeEntry(name="lab", address=address, reader_token=token)], tmp_path) as served,
    ):
        page = text(served, "/records/MSBNK-TestLab-TL000001")
        assert "ld+json" not in page and USI not in page
        assert served.request(f"/proxi/v0.1/spectra?usi={USI}MSBNK-TestLab-TL000001").status == 404
        assert "<loc>" not in text(served, "/sitemap.xml")


def test_an_operator_names_and_words_the_pages(tmp_path):
    (tmp_path / "about.md").write_text("# Our lab\n\nMade in **Köln** <script>", encoding="utf-16")
    with network(tmp_path, [record_text()], site_name="Köln MS", pages=tmp_path) as served:
        page = text(served, "/about")
    assert "<title>Our lab · Köln MS" in page and "<strong>Köln</strong> &lt;script&gt;" in page


def test_searches_follow_what_was_typed(served):
    assert "taken for high resolution" in text(
        served, "/search/spectrum?peaks=138.0662:9,110.0713:4"
    )
    assert "No record matches" in text(served, "/search/peaks?neutral_losses=57.1215&libraries=One")
    assert "Δ 57.0215" in text(served, "/search/peaks?neutral_losses=57&view=spectra&libraries=One")
    assert re.search("Did you mean.*Caffeine", text(served, "/search/compound?name=cafeine"))
    assert ">8 spectra<" in text(served, "/search/compound?name=aaa").replace("\xa0", " ")
    analogue = "/search/analogues?peaks=124.0869:40,152.0818:100&precursor_mz=209.1033"
    assert "perhaps +CH2" in text(served, analogue)


def test_chemont_classes_are_searched_and_browsed(served):
    hits = massfed.Client(served.url).find(compound_class="xanthines").hits
    assert [hit.accession for hit in hits] == ["MSBNK-Two-N35"]
    assert "Xanthines" in text(served, "/classes")


def test_massbank_eu_rows_have_atoms_and_pairs(served):
    search = "/MassBank-api/records/search?contributor=One&neutral_loss=57.0215&intensity=1000"
    row = {"accession": "MSBNK-One-E20", "atomcount": 24, "peakPairs": ["195.0877_138.0662"]}
    assert row in served.ok(search.replace("1000", "100"))["data"]
    assert served.request(search).status == 200
    assert served.ok("/MassBank-api/status")["postgres"]["status"] == "OK"
