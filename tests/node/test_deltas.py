"""An index with a delta answers as one that was built anew."""

import random
import shutil
from contextlib import closing

import msgspec
import pytest

from massfed.api.filters import Filters
from massfed.api.identify import IdentifySettings
from massfed.api.record_search import RecordQuery
from massfed.api.spectrum_search import SearchSettings
from massfed.records.reader import parse_record
from massfed.spectrum import Spectrum
from massfed_cli.in_process_searcher import InProcessSearcher
from massfed_node import engine as engines
from massfed_node.snapshot.folder import current_snapshot, index_folder, update_snapshot
from massfed_node.store import editing
from massfed_node.store.store import Store
from tests.support.compounds import LABS, compound_library, compound_record, fragments, precursor
from tests.support.network import fill_store
from tests.support.waiting import wait_until

COMPOUNDS = 60
SPECTRA = [Spectrum.from_peaks(fragments(n), precursor_mz=precursor(n)) for n in range(7)]
SEARCHES = [
    SearchSettings(limit=4),
    SearchSettings(score="entropy", mode="hybrid", limit=30),
    SearchSettings(spectra="merged", score="cosine", precursor_tolerance=0.1),
    SearchSettings(filters=Filters(libraries=("Beta", "New")), intensity_power=0.3, limit=3),
]
QUERIES = [
    RecordQuery(limit=150),
    RecordQuery(group_by="compound", limit=25),
    RecordQuery(name="compound 1", group_by="compound", limit=4),
    RecordQuery(peaks=tuple(mz for mz, _ in fragments(1)[:3]), match="any", limit=30),
    RecordQuery(substructure="Cl", spectra="merged"),
    RecordQuery(filters=Filters(licenses=("CC0",))),
]


def everything(searcher):
    answers = [a for each in SEARCHES for _, a in searcher.search_batch(SPECTRA, each)]
    answers += [answer for _, answer in searcher.identify_batch(SPECTRA, IdentifySettings())]
    for query in QUERIES:
        answers.append(searcher.statistics(query))
        while (page := searcher.search_records(query)).next_cursor:
            answers.append(page)
            query = msgspec.structs.replace(query, cursor=page.next_cursor)
        answers.append(page)
    assert all(answer.complete for answer in answers)
    return [msgspec.structs.replace(answer, nodes=[]) for answer in answers]


def change(store, rng):
    """One edit. New records often have an old one's peaks, so that their order is in question."""
    number, lab, serial = rng.randrange(7), rng.choice((*LABS, "A" * 30, "New")), rng.randrange(3)
    record = parse_record(
        compound_record(
            number,
            lab,
            serial,
            rng.choice([None, fragments(number, f"MSBNK-Alpha-C{number:03d}0000")]),
            name=rng.choice([f"Compound {number}", "Aardvark", f"Compound 1{serial}x", "2-Zed"]),
            smiles=rng.choice(["CCCl", "CCO"]),
            license=rng.choice(["CC0", "CC BY"]),
        )
    )
    held = store.find(record.accession)
    if held and rng.random() < 0.3:
        editing.remove_records(store, [record.accession])
    elif held and b"DEPRECATED" not in held.data and rng.random() < 0.3:
        editing.deprecate(store, [record.accession], "Wrong")
    elif rng.random() < 0.3 and any(each.name == "New" for each in store.libraries()):
        editing.remove_library(store, "New")
    else:
        with store.write() as writer:
            writer.put(record, rng.choice([lab, "New"]))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return fill_store(tmp_path_factory.mktemp("deltas") / "a.db", compound_library(COMPOUNDS))


@pytest.fixture
def path(original, tmp_path):
    return shutil.copytree(original.parent, tmp_path / "live") / original.name


def rebuilt(path):
    copy = shutil.copy(path, path.parent / "copy.db")
    shutil.rmtree(index_folder(copy), ignore_errors=True)
    with closing(InProcessSearcher({"a": copy})) as searcher:
        return everything(searcher)


@pytest.mark.parametrize("seed", range(3))
def test_a_delta_answers_as_a_new_base(path, seed):
    rng, [base] = random.Random(seed), index_folder(path).glob("*.arrays")
    with closing(InProcessSearcher({"a": path})) as searcher:
        for _ in range(4):
            with Store(path) as store:
                for _ in range(3):
                    change(store, rng)
            update_snapshot(path)
            assert base.exists() and len(list(index_folder(path).glob("*.delta"))) == 1
            assert everything(searcher) == rebuilt(path)


def test_many_changes_give_a_new_base(path):
    with Store(path) as store:
        editing.remove_library(store, "Beta")
    assert current_snapshot(path).changed_rows == 0
    assert not list(index_folder(path).glob("*.delta"))


@pytest.mark.parametrize("pattern", ["*.arrays", "*.delta"])
def test_damage_to_either_file_is_mended(path, pattern):
    with Store(path) as store:
        change(store, random.Random(1))
    update_snapshot(path)
    [file] = index_folder(path).glob(pattern)
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)
    with closing(InProcessSearcher({"a": path})) as searcher:
        assert everything(searcher) == rebuilt(path)


def test_a_node_compacts_a_large_delta_in_the_background(path, monkeypatch):
    monkeypatch.setattr(engines, "MAX_CHANGED_ROWS", 0)
    with closing(engines.Engine(path)) as engine:
        with Store(path) as store:
            change(store, random.Random(1))
        update_snapshot(path)
        assert engine.view(True).snapshot.changed_rows
        engine.compacts_deltas = True
        wait_until(lambda: not engine.view(True).snapshot.changed_rows)
        assert not engine.view(True).is_behind and not list(index_folder(path).glob("*.delta"))
