"""Filters on records spread over nodes, against a plain scan and through every way in."""

import random

import msgspec
import pytest

from massfed import Client, InputError
from massfed.api.filters import Filters
from massfed.api.parsing import parse_fields
from massfed.api.record_search import RecordQuery
from massfed_gateway.searches.cursor import read_cursor
from massfed_protos.record_search import criteria_to_wire
from tests.support.builders import CAFFEINE_PEAKS, record_text
from tests.support.commands import command
from tests.support.network import network
from tests.support.record_scan import all_hits
from tests.support.waiting import wait_until

FIRST_RELEASE_CURSOR = "ksQGbLs4AQYokwCgqFhZMDAwMDAx"

# What a record states, and what that means.
ADDUCTS = {
    "[M+H]+": {"H"},
    "[M+H]1+": {"H"},
    "[M+HCOO]-": {"FA"},
    "[M+CH2O2-H]-": {"FA"},
    "[M]+*": {"M"},
    "[M+H]+,[M-H2O+H]+": {"H", "water"},
    "[M+H]+/[M+H-H2O]+": {"water"},
    "unreadable": set(),
    None: set(),
}
ASKED_ADDUCTS = {"M+H": "H", "[M+FA-H]-": "FA", "[Cat]+": "M", "[M+H-H2O]+": "water"}
ENERGIES = {
    "20 eV": {20},
    "35 % (nominal)": {35},
    "Ramp 5-25 V": set(range(5, 26)),
    "[20.0, 40.0]": {20, 40},
    "n.d.": set(),
    None: set(),
}
TIMES = {"2.1 min": {126}, "126 sec": {126}, "180 s": {180}, "150": set(), None: set()}
TYPES = ["GC-EI-TOF", "EI-B", "LC-ESI-QTOF", "ESI-TOF", "Orbitrap", None]
BOUNDS = {
    "collision_energy": [0, 20, 25, 30, 35, 40],
    "retention_time": [60, 126, 150, 180],
    "retention_index": [900, 1000, 1500],
    "ccs": [120, 140.5, 200],
}


def random_fields(rng):
    return {
        "adduct": rng.choice(list(ADDUCTS)),
        "energy": rng.choice(list(ENERGIES)),
        "retention_time": rng.choice(list(TIMES)),
        "retention_index": rng.choice([1000, 1499.5, None]),
        "ccs": rng.choice([140.5, 180, None]),
        "instrument_type": rng.choice(TYPES),
    }


_rng = random.Random(14)
RECORDS = {f"MSBNK-Lab-R{number:03}": random_fields(_rng) for number in range(150)}


def random_filters(rng):
    filters = {}
    for name in rng.sample([*BOUNDS, "adducts", "instrument_types"], rng.randint(1, 3)):
        if name == "adducts":
            filters[name] = rng.sample(list(ASKED_ADDUCTS), 2)
        elif name == "instrument_types":
            filters[name] = rng.sample(["ei", "ESI", "TOF", "QTOF", "GC", "EI-B", "orbitrap"], 2)
        else:
            ends = zip(("min", "max"), sorted(rng.choices(BOUNDS[name], k=2)), strict=True)
            filters[name] = dict(rng.sample(list(ends), rng.randint(1, 2)))
    if time := filters.get("retention_time"):
        in_minutes = {end: value / 60 for end, value in time.items()} | {"unit": "min"}
        filters["retention_time"] = rng.choice([time | {"unit": "s"}, in_minutes])
    return filters


def passes(fields, name, wanted):
    if name == "adducts":
        return any(ASKED_ADDUCTS[each] in ADDUCTS[fields["adduct"]] for each in wanted)
    if name == "instrument_types":
        stated = (fields["instrument_type"] or "").upper()
        return any(each.upper() in (stated, *stated.split("-")) for each in wanted)
    values = {
        "collision_energy": ENERGIES[fields["energy"]],
        "retention_time": TIMES[fields["retention_time"]],
    }.get(name, {fields.get(name)} - {None})
    scale = 60 if wanted.get("unit") == "min" else 1
    return any(wanted.get("min", 0) <= each / scale <= wanted.get("max", 1e9) for each in values)


def scan(filters):
    return [
        accession
        for accession, fields in RECORDS.items()
        if all(passes(fields, *each) for each in filters.items())
    ]


def accessions(hits):
    return [hit["accession"] for hit in hits]


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    rng, shares = random.Random(1), [[], [], []]
    for accession, fields in RECORDS.items():
        for share in rng.sample(shares, rng.choice([1, 1, 2])):
            share.append(record_text(accession, column="C18", derivative="2 TMS", **fields))
    with network(tmp_path_factory.mktemp("filters"), *shares) as served:
        yield served


def test_every_search_agrees_with_a_plain_scan(gateway):
    rng, found = random.Random(2), 0
    for _ in range(60):
        expected = scan(filters := random_filters(rng))
        found += bool(expected)
        assert accessions(all_hits(gateway, {"filters": filters}, 40)) == expected, filters
        assert gateway.ok("/api/v1/statistics", {"filters": filters})["spectra"] == len(expected)
        query = {"peaks": CAFFEINE_PEAKS, "precursor_mz": 195.0877, "filters": filters, "limit": 5}
        assert accessions(gateway.ok("/api/v1/search/spectrum", query)["hits"]) == expected[:5]
        candidates = gateway.ok("/api/v1/identify", query)["candidates"]
        assert sum(each["evidence"]["spectra"] for each in candidates) == len(expected)
    assert 30 < found < 60


def test_every_way_in_takes_ranges_as_text(gateway):
    texts = {"retention_time": "2-2.1 min", "collision_energy": ">=21", "adducts": "M+H"}
    time = {"min": 120, "max": 126, "unit": "s"}
    expected = scan({"retention_time": time, "collision_energy": {"min": 21}, "adducts": ["M+H"]})
    assert 1 < len(expected) < 20

    client = Client(gateway.url)
    answer = client.search(CAFFEINE_PEAKS, **texts)
    assert [hit.accession for hit in answer.hits] == expected
    assert client.find(filters=answer.parameters.filters).total == len(expected)
    assert client.find(**texts | {"collision_energy": (21, None)}).total == len(expected)

    options = ["--retention-time", "2-2.1min", "--collision-energy", ">=21", "--adduct", "M+H"]
    table, _ = command("find", *options, "--format", "tsv", "--gateway", gateway.url)
    header, *rows = (line.split("\t") for line in table.splitlines())
    assert [row[0] for row in rows] == expected
    assert header[20:23] == ["peak_matches", "source_id", "retention_time"]
    assert (rows[0][22], rows[0][24], rows[0][26]) == ("126", "C18", "2 TMS")

    parameters = "retention_time=2-2.1+min&collision_energy=%3E%3D21&adducts=M%2BH"
    page = gateway.request(f"/browse?view=spectra&{parameters}").body.decode()
    assert f"{len(expected)} spectra" in page and "2.10&nbsp;min" in page

    upload = gateway.request(f"/api/v1/jobs?method=search&{parameters}", b"138.0662 100\n")
    job = upload.headers["Location"]
    wait_until(lambda: gateway.ok(job)["status"] == "done")
    assert accessions(gateway.ok(f"{job}/results")[0]["hits"]) == expected
    assert b"retention_time = 2-2.1 min" in gateway.request(f"{job}/results?format=mztab").body
    again = gateway.request(job.removeprefix("/api/v1") + "/spectra/0").body.decode()
    assert "Retention time 2-2.1 min" in again


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("--retention-time", "3-4", "needs a unit"),
        ("--ccs", "150-140", "ends below its start"),
        ("--collision-energy", "high", "is not a range"),
        ("--retention-index", "999999999+-5", "expected a number <="),
        ("--adduct", "protonated", "does not start with M"),
    ],
)
def test_a_bad_filter_names_its_option(gateway, option, text, message):
    _, error = command("find", option, text, "--gateway", gateway.url)
    assert isinstance(error, InputError) and error.field == option and message in error.cause


def test_unused_filters_look_as_they_did_in_the_first_release():
    given = {"libraries": ["A"], "adducts": [], "ccs": None}
    query = parse_fields(RecordQuery, {"filters": given, "cursor": FIRST_RELEASE_CURSOR})
    names = ["libraries", "instrument_types", "ms_types", "licenses", "ion_mode"]
    assert list(msgspec.to_builtins(query.filters)) == names
    assert read_cursor(query).own.accession == "XY000001"


@pytest.mark.parametrize(("value", "is_new"), [("ei", True), ("EI-B", False), ("Orbitrap", False)])
def test_only_a_word_of_a_type_makes_an_old_node_refuse(value, is_new):
    sent = criteria_to_wire(RecordQuery(filters=Filters(instrument_types=(value,)))).filters
    assert any(field.number > 5 for field, _ in sent.ListFields()) == is_new
