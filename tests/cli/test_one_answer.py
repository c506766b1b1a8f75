"""Records spread at random over files, stores, nodes and nested gateways give one store's answer.

command: an MSP, a folder, a zip, two stores, and the gateways `lab` and `west`
lab:     a listening node, a joined one, and the upstreams `east` and `west`
east:    two nodes, and the upstream `far`
west:    one of east's nodes, and one of its own
far:     a joined node
"""

import random
import zipfile
from contextlib import ExitStack, contextmanager

import msgspec
import pytest
from msgspec.structs import replace

from massfed.api.filters import Filters
from massfed.api.identify import IdentifySettings
from massfed.api.record_search import RecordQuery
from massfed.api.spectrum_search import SearchSettings
from massfed.client.gateway_searcher import GatewaySearcher
from massfed.errors import NotFoundError
from massfed.records.reader import parse_record
from massfed.spectrum import Spectrum
from massfed_cli.options.connection import Sources, connect
from massfed_gateway.federation.registry import NodeEntry, UpstreamEntry
from massfed_node.store.store import Store
from tests.support.builders import random_peaks, random_records
from tests.support.commands import command
from tests.support.compounds import LABS, compound_record, fragments, precursor
from tests.support.joining import joined_gateway
from tests.support.libraries import CAFFEINE, msp
from tests.support.network import fill_store, node

LOCAL = ("folder", "zip", "store-1", "store-2")
SERVED = ("lab", "joined", "east", "shared", "west", "far")
COMPOUNDS = 9

SEARCHES = [
    *(SearchSettings(score=score, limit=7) for score in ("massbank", "nist", "cosine", "entropy")),
    SearchSettings(mode="neutral_loss", limit=5),
    SearchSettings(mode="hybrid", score="entropy", limit=5),
    SearchSettings(precursor_tolerance=1.0, limit=1000),
    SearchSettings(filters=Filters(libraries=("beta", "mine"), licenses=("CC BY",))),
]
QUERIES = [
    RecordQuery(),
    RecordQuery(name="compound"),
    RecordQuery(peaks=(55.0, 60.0, 65.0), match="any", tolerance=0.6),
    RecordQuery(peak_differences=(5.0,), filters=Filters(libraries=("alpha", "Beta"))),
    RecordQuery(substructure="c1cncn1", filters=Filters(ion_mode="negative")),
    RecordQuery(filters=Filters(libraries=("mine",))),
]


def inchikey(number):
    """One that an import does not take for a placeholder."""
    return f"{chr(65 + number)}BCDEFGHIJKLMN-UHFFFAOYSA-N"


def make_records(rng, size, folder):
    """The texts of all records, and an MSP that gives those of the library `mine`."""
    texts = random_records(rng.randrange(1000), size)
    # A compound goes by several names, so its first record differs from place to place.
    texts += [
        compound_record(number, lab, name=f"{rng.choice('ACZ')}ompound", inchikey=inchikey(number))
        for number in range(COMPOUNDS)
        for lab in rng.sample(LABS, rng.randint(1, 3))
    ]
    entries = [
        CAFFEINE
        | {"Name": f"Standard {number}", "DB#": f"s{number}", "PrecursorMZ": precursor(number)}
        | {"SMILES": None, "InChIKey": inchikey(number), "License": "CC BY"}
        | {"peaks": "\n".join(f"{mz} {height}" for mz, height in fragments(number, "mine"))}
        for number in rng.sample(range(COMPOUNDS), 5)
    ]
    (library := folder / "mine.msp").write_text(msp(*entries))
    command("node", "import", folder / "mine.db", library)
    with Store(folder / "mine.db") as store:
        texts += [store.find(accession).data.decode() for accession, _ in store.manifest("mine")]
    return texts, library


def spread(rng, texts, places, whole_libraries):
    """Each place's records. A record is in one to three places, and no place is empty."""
    shares, chosen = {place: [] for place in places}, {}
    for text in texts:
        accession = parse_record(text).accession
        unit = accession.split("-")[1] if whole_libraries else accession
        for place in chosen.setdefault(unit, rng.sample(places, rng.choice([1, 1, 2, 3]))):
            shares[place].append(text)
    smallest = [text for text in texts if text.startswith("ACCESSION: MSBNK-mine-")]
    return {place: share or smallest for place, share in shares.items()}


@contextmanager
def serving(folder, shares):
    """Yield the URLs of the gateways `lab` and `west`."""
    with ExitStack() as stack:

        def listening(name):
            store = fill_store(folder / f"{name}.db", shares[name])
            return NodeEntry(name=name, address=stack.enter_context(node(store)))

        def front(name, *entries, joined=()):
            stores = {each: fill_store(folder / f"{each}.db", shares[each]) for each in joined}
            url = stack.enter_context(joined_gateway(folder / name, stores, entries)).url
            return UpstreamEntry(name=f"to-{name}", url=url)

        shared = listening("shared")
        east = front("east", listening("east"), shared, front("far", joined=["far"]))
        west = front("west", shared, listening("west"))
        yield front("lab", listening("lab"), east, west, joined=["joined"]).url, west.url


def on_disk(folder, shares):
    """The stores, and the library folder and archive."""
    (folder / "records").mkdir()
    for number, text in enumerate(shares["folder"]):
        (folder / "records" / f"{number}.txt").write_bytes(text.encode())
    with zipfile.ZipFile(folder / "records.zip", "w") as archive:
        for number, text in enumerate(shares["zip"]):
            archive.writestr(f"{number}.txt", text)
    stores = [fill_store(folder / name / "lab.db", shares[name]) for name in LOCAL[2:]]
    return stores, [folder / "records", folder / "records.zip"]


def plain(value):
    """An answer without what says where its records are."""
    if isinstance(value, dict):
        assert value.get("complete", True), value["nodes"]
        placed = ("node", "nodes", "cursor", "next_cursor")
        return {key: plain(item) for key, item in value.items() if key not in placed}
    return list(map(plain, value)) if isinstance(value, list | tuple) else value


def pages(searcher, query):
    while True:
        yield (page := searcher.search_records(query))
        if page.next_cursor is None:
            return
        query = replace(query, cursor=page.next_cursor)


def text_of(searcher, accession):
    try:
        return searcher.record(accession).data
    except NotFoundError:
        return None


def answers(searcher, seed, texts, with_merged):
    """The answer to each question, by the question."""
    rng, found = random.Random(seed), {}
    known = [
        Spectrum.from_peaks(fragments(n, "query"), precursor_mz=precursor(n), ion_mode="positive")
        for n in range(COMPOUNDS + 1)
    ]
    spectra = known + [Spectrum.from_peaks(random_peaks(rng), precursor_mz=80.0) for _ in range(6)]
    for settings in SEARCHES + [SearchSettings(spectra="merged")] * with_merged:
        found[repr(settings)] = [answer for _, answer in searcher.search_batch(spectra, settings)]
    found["identify"] = [each for _, each in searcher.identify_batch(spectra, IdentifySettings())]
    for query in QUERIES + [RecordQuery(spectra="merged")] * with_merged:
        found[f"count {query}"] = searcher.statistics(query)
        for group_by in (None, "compound"):
            paged = replace(query, group_by=group_by, limit=rng.randint(3, 12))
            found[repr(paged)] = list(pages(searcher, paged))
    accessions = [parse_record(text).accession for text in rng.sample(texts, 8)]
    for name in (*accessions, *(f"s{number}" for number in range(3)), "MSBNK-Alpha-NONE"):
        found[name] = text_of(searcher, name)
    return {question: plain(msgspec.to_builtins(answer)) for question, answer in found.items()}


def check(folder, seed, size, also_over_http):
    rng = random.Random(seed)
    texts, library = make_records(rng, size, folder)
    # Spectra are merged within a store, so only whole libraries give the same merged ones.
    whole_libraries = seed % 3 == 2

    def assert_same(searcher, expected):
        for question, answer in answers(searcher, seed, texts, whole_libraries).items():
            assert answer == expected[question], question

    def of_one_store(name, held):
        with connect(Sources(stores=[fill_store(folder / name, held)])) as (searcher, _):
            return answers(searcher, seed, texts, whole_libraries)

    shares = spread(rng, texts, [*LOCAL, *SERVED, "msp only"], whole_libraries)
    shares["far"] += [text for text in shares.pop("msp only") if "MSBNK-mine-" not in text]
    shares["far"] = list(dict.fromkeys(shares["far"]))
    stores, files = on_disk(folder, shares)
    with serving(folder, shares) as urls:
        expected = of_one_store("all.db", texts)
        assert any(each["candidates"][0]["probability"] for each in expected["identify"][:9])
        with connect(Sources(urls, stores, [library, *files])) as (searcher, _):
            assert_same(searcher, expected)
        if also_over_http:
            served = dict.fromkeys(text for name in SERVED for text in shares[name])
            assert_same(GatewaySearcher(urls[0]), of_one_store("served.db", served))


@pytest.mark.parametrize("seed", [1, 2])
def test_any_spread_gives_the_answer_of_one_store(tmp_path, seed):
    check(tmp_path, seed, 30, also_over_http=seed == 1)


@pytest.mark.archive
@pytest.mark.parametrize("seed", range(3, 21))
def test_many_larger_spreads(tmp_path, seed):
    check(tmp_path, seed, 10 * seed, also_over_http=True)
