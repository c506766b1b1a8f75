"""Gateways, stores and library files in one command."""

import json

import click
import pytest

from massfed.errors import IncompleteAnswerError, InputError
from massfed_cli.commands.evaluate import evaluate
from massfed_cli.library_cache import indexing
from massfed_gateway.federation.registry import NodeEntry
from tests.support.answers import mztab_metadata, mztab_rows
from tests.support.builders import record_text
from tests.support.commands import command
from tests.support.libraries import CAFFEINE, SALICYLIC, msp
from tests.support.network import fill_store, gateway, network, node

OWN, PUBLIC = "MSBNK-mine-LIB1", "MSBNK-Open-P1"
TOKEN = "an-access-token-for-tests"


@pytest.fixture(scope="module")
def public(tmp_path_factory):
    with network(tmp_path_factory.mktemp("public"), [record_text(PUBLIC)]) as served:
        yield served.url


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("lab") / "mine.msp"
    path.write_text(msp(CAFFEINE | {"peaks": CAFFEINE["peaks"] + "\n42.03 90"}, SALICYLIC))
    return path


@pytest.fixture
def query(tmp_path):
    (tmp_path / "query.msp").write_text(msp(CAFFEINE))
    return tmp_path / "query.msp"


def found(*sources):
    shown, error = command("find", "--format", "json", *sources)
    assert error is None
    return {hit["accession"]: hit["node"] for hit in json.loads(shown)["hits"]}


def test_tables_tell_own_hits_from_a_gateways(public, library, query):
    both = ("--library-file", library, "--gateway", f"open={public}")
    for words in (("search", query), ("find", "caffeine")):
        rows = [line.split() for line in command(*words, *both)[0].splitlines()]
        sources = {a: row[row.index(a) + 2] for row in rows for a in (OWN, PUBLIC) if a in row}
        assert sources == {OWN: "own", PUBLIC: "open"}
    assert f"{PUBLIC}  open, also own" in command("identify", query, *both)[0]
    assert "Source" not in command("search", query, *both[:2])[0]


def test_mztab_says_where_each_library_is(public, library, query):
    sources = ("--library-file", library, "--gateway", public.replace("//", "//me:secret@"))
    text, error = command("search", query, *sources, "--format", "mztab")
    assert error is None and "secret" not in text
    metadata = mztab_metadata(text)
    uris = {metadata[f"database[{n}]-prefix"]: metadata[f"database[{n}]-uri"] for n in (1, 2)}
    assert uris == {"Open": public, "mine": library.as_uri()}
    links = {row["database_identifier"]: row["uri"] for row in mztab_rows(text, "SME")}
    assert links == {f"Open:{PUBLIC}": f"{public}/api/v1/records/{PUBLIC}", f"mine:{OWN}": "null"}


def test_sources_of_one_name_or_given_twice(public, library, tmp_path):
    a, b = (fill_store(tmp_path / n / "lab.db", [record_text(f"MSBNK-Lab-{n}")]) for n in "AB")
    stores = ("--store", a, "--store", b, "--store", b.parent / ".." / "A" / "lab.db")
    gateways = ("--gateway", f"lab-2={public}", "--gateway", f"{public}/")
    assert found(*stores, *gateways, *["--library-file", library] * 2) == {
        "MSBNK-Lab-A": "lab",
        "MSBNK-Lab-B": "lab-3",
        PUBLIC: "lab-2/node1",
        OWN: "mine.msp",
        "MSBNK-mine-LIB2": "mine.msp",
    }
    assert found(*gateways) == {PUBLIC: "node1"}


def test_a_dead_gateway_leaves_the_own_hits(library, query, tmp_path):
    with network(tmp_path, [record_text(PUBLIC)]) as stopped:
        sources = ("--library-file", library, "--gateway", f"gone={stopped.url}")
    for words in (("search", query), ("identify", query), ("find",)):
        shown, error = command(*words, *sources)
        assert OWN in shown and isinstance(error, IncompleteAnswerError)
        assert "gone (unavailable: cannot be reached)" in str(error)


def test_a_token_goes_only_to_its_gateway(public, library, tmp_path, monkeypatch):
    store = fill_store(tmp_path / "s.db", [record_text("MSBNK-Secret-S1")], private=True)
    monkeypatch.setenv("MASSFED_TOKEN", TOKEN)
    with node(store, reader_token=TOKEN[::-1]) as address:
        entry = NodeEntry(name="n", address=address, reader_token=TOKEN[::-1])
        with gateway([entry], tmp_path / "gateway", access_tokens=(TOKEN,)) as closed:
            ours = ("--gateway", f"ours={closed.url}")
            assert "MSBNK-Secret-S1" in found(*ours, "--library-file", library)
            assert "MASSFED_TOKEN_OURS" in str(command("find", *ours, "--gateway", public)[1])
            monkeypatch.setenv("MASSFED_TOKEN_OURS", TOKEN)
            assert found(*ours, "--gateway", public).keys() == {"MSBNK-Secret-S1", PUBLIC}


def test_a_namesake_of_a_file_is_warned_of(public, library, tmp_path, monkeypatch):
    monkeypatch.setattr(indexing, "warn", (warnings := []).append)
    command("node", "import", tmp_path / "same.db", library)
    found("--library-file", library, "--store", tmp_path / "same.db")
    assert warnings == []
    (tmp_path / "open.msp").write_text(msp(CAFFEINE))
    found("--library-file", tmp_path / "open.msp", "--gateway", public)
    assert "different libraries called Open" in warnings[0]


def test_no_source_is_overwritten(library, query, good_store):
    text, store = library.read_text(), ("--store", good_store)
    for words in (("search", query), ("find",), ("statistics",), ("evaluate", "--identify")):
        for source, output in ((library, library), (library.parent, library), (library, store[1])):
            error = command(*words, *store, "--library-file", source, "-o", output)[1]
            assert isinstance(error, InputError) and "--output" in str(error)
    assert library.read_text() == text


def test_evaluate_sends_own_records_only_when_they_are_named(public, library):
    sources = ("--library-file", library, "--gateway", public)
    with pytest.raises(click.UsageError, match="--query-library"):
        evaluate.main(["--identify", *map(str, sources)], standalone_mode=False)
    shown, error = command("evaluate", *sources, "--query-library", "mine", "--library", "Open")
    assert error is None and "measured" in shown
