import sqlite3
from contextlib import closing

import pytest

from massfed.errors import InputError, MassfedError
from massfed.records.reader import parse_record
from massfed.records.sources import RecordFile, RecordSource
from massfed_node.store.importing import ImportRefusedError, import_files
from massfed_node.store.schema import SCHEMA_VERSION, migrations
from massfed_node.store.store import Store
from tests.support.builders import random_records, record_text
from tests.support.shared_data import LARGE_ARCHIVE, OLD_ARCHIVE, archive_files, shared

ONE, TWO, THREE = (f"MSBNK-Lab-LA00000{n}" for n in (1, 2, 3))


def file(text, name="record.txt", subfolder=None):
    return RecordFile(name, subfolder, text if isinstance(text, bytes) else text.encode())


def counts(store):
    return {library.name: library.records for library in store.libraries()}


def merged(store):
    return [parse_record(store.find(a).data) for (a,) in store.live_rows("merged", "accession")]


def alter(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "store.db", create=True) as store:
        yield store


def test_library_is_the_option_else_the_subfolder_else_the_contributor(store):
    import_files(store, [file(record_text(ONE), subfolder="Sub")], library="Named")
    import_files(store, [file(record_text(TWO), subfolder="Sub"), file(record_text(THREE))])
    import_files(store, [file(record_text("XY000001")), file(record_text("XY2"), subfolder="sub")])
    assert counts(store) == {"Lab": 1, "Named": 1, "Sub": 2, "XY": 1}


def test_one_fault_stops_everything_and_every_fault_is_listed(store):
    files = [
        file(record_text(ONE), "good.txt"),
        file(record_text(ONE), "again.txt"),
        file("shopping list", "notes.txt"),
        file(record_text(TWO).replace("138.0662 100.0", "138.0662 oops"), "typo.txt"),
    ]
    with pytest.raises(ImportRefusedError) as refusal:
        import_files(store, files)
    assert str(refusal.value).splitlines()[1:] == [
        f"  again.txt, line 1: duplicate accession {ONE}, also in good.txt",
        "  notes.txt, line 1: no ACCESSION line, so this is not a MassBank record",
        "  typo.txt, line 24: intensity 'oops' is not a number",
    ]
    assert counts(store) == {}
    assert len(import_files(store, files, skip_invalid=True).problems) == 3
    assert counts(store) == {"Lab": 1}


def test_worker_processes_read_as_this_one_does(tmp_path, monkeypatch):
    texts = random_records(seed=9, count=30)
    files = [file(text, f"{n}.txt") for n, text in enumerate([*texts, "junk", texts[0]])]
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    monkeypatch.setattr("massfed_node.store.file_reading._FILES_PER_BATCH", 4)
    results = []
    for alone in (100, 3):
        monkeypatch.setattr("massfed_node.store.file_reading.FILES_WITHOUT_WORKERS", alone)
        with Store(tmp_path / f"{alone}.db", create=True) as store:
            problems = import_files(store, files, skip_invalid=True).problems
            results.append((list(map(str, problems)), list(store.live_rows("measured", "*"))))
    assert results[0] == results[1] and list(map(len, results[0])) == [2, 30]


def test_importing_again_updates_only_what_changed(store):
    import_files(store, [file(record_text(ONE)), file(record_text(TWO))])
    before = store.libraries()
    assert import_files(store, [file(record_text(ONE))]).outcomes == {"unchanged": 1}
    assert store.libraries() == before
    changed = record_text(TWO, name="Theine")
    report = import_files(store, [file(record_text(ONE)), file(changed), file(record_text(THREE))])
    assert report.outcomes == {"unchanged": 1, "updated": 1, "added": 1}
    assert store.find(TWO).data == changed.encode()
    assert store.libraries()[0].version != before[0].version


def test_an_import_never_publishes_a_private_record_unasked(store):
    import_files(store, [file(record_text(ONE))], library="Secret", private=True)
    import_files(store, [file(record_text(ONE, name="Theine"))])
    assert store.find(ONE).library == "Secret"
    with pytest.raises(ImportRefusedError, match="would publish it in Open"):
        import_files(store, [file(record_text(ONE), subfolder="Open")])
    assert store.find(ONE, hidden={"Secret"}) is None


@pytest.mark.parametrize("name", ["", "../up", "a,b", "line\nbreak", "x" * 65])
def test_a_library_name_is_safe_as_a_folder_name(store, name):
    with pytest.raises(InputError, match="cannot name a library"):
        import_files(store, [file(record_text())], library=name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_text_comes_back_byte_for_byte(store, encoding):
    data = (record_text(ONE, name="Caféine").replace("\n", "\r\n") + "\r\n").encode(encoding)
    import_files(store, [file(data)])
    assert store.find(ONE).data == data
    assert list(store.live_rows("measured", "name")) == [("Caféine",)]


def test_old_and_new_accessions_find_each_other(store):
    import_files(store, [file(record_text(ONE)), file(record_text("XY000001"))])
    assert store.find("LA000001").accession == store.find(ONE.lower()).accession == ONE
    assert store.find("MSBNK-Any-XY000001").accession == "XY000001"
    assert store.find("MSBNK-Other-LA000001") is None


def test_a_deprecated_record_can_be_fetched_but_is_not_counted(store):
    import_files(store, [file(record_text(ONE, deprecated="2026-01-01 noisy"))])
    assert parse_record(store.find(ONE).data).deprecated == "2026-01-01 noisy"
    assert (counts(store), merged(store)) == ({"Lab": 0}, [])


def test_merged_records_follow_imports(store):
    low = record_text(ONE, [(138.0662, 10), (195.0877, 100)], energy="10 eV")
    high = record_text(TWO, [(110.0713, 100), (138.0662, 50)], energy="40 eV", license="CC0")
    import_files(store, [file(low), file(high)])
    (both,) = merged(store)
    assert both.mz.tolist() == pytest.approx([110.0713, 138.0662, 195.0877])
    assert [c.split()[1] for c in both.values("COMMENT") if c.startswith("[Merging]")] == [ONE, TWO]
    assert (both.license, both.precursor_mz, both.name) == ("CC BY AND CC0", 195.0877, "Caffeine")
    assert both.value("PK$SPLASH") == both.splash

    import_files(store, [file(record_text(TWO, deprecated="2026-01-01 noisy"))])
    (remaining,) = merged(store)
    assert (remaining.accession, remaining.mz.tolist()) == (both.accession, [138.0662, 195.0877])


@pytest.mark.parametrize(
    "difference",
    [
        {"ion_mode": "NEGATIVE"},
        {"adduct": "[M+Na]+"},
        {"instrument_type": "LC-ESI-QQ"},
        {"inchikey": "RYYVLZVUVIJVGH-GQALSZNTSA-N"},
        {"license": "CC BY-NC-ND"},
        {"accession": "MSBNK-OtherLab-OL1"},
    ],
)
def test_records_that_differ_are_not_merged(store, difference):
    other = record_text(**({"accession": TWO} | difference))
    import_files(store, [file(record_text(ONE)), file(other)])
    assert len(merged(store)) == 2


def test_derived_columns_are_rebuilt_from_the_text(store):
    import_files(store, [file(record_text(ONE))])
    alter(store.path, "UPDATE records SET name = 'outdated'")
    alter(store.path, "UPDATE meta SET value = '0' WHERE key = 'derivation'")
    with Store(store.path) as reopened:
        for collection in ("measured", "merged"):
            assert list(reopened.live_rows(collection, "name")) == [("Caffeine",)]
        assert reopened.libraries() == store.libraries()


def test_schema_version_is_the_number_of_migrations(store):
    assert len(migrations.applied(store.db)) == SCHEMA_VERSION


def test_a_store_from_a_newer_release_is_refused_by_name(store):
    alter(store.path, "UPDATE meta SET value = '9.1.0' WHERE key = 'release'")
    alter(store.path, "PRAGMA user_version = 99")
    with pytest.raises(MassfedError, match=r"store.db was written by a newer .*9\.1\.0.*99"):
        Store(store.path)


def test_other_files_are_refused_and_left_alone(tmp_path):
    alter(tmp_path / "other.db", "CREATE TABLE contacts (name)")
    (tmp_path / "record.txt").write_text(record_text())
    for name in ("other.db", "record.txt"):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(MassfedError, match=f"{name}.*not a massfed store"):
            Store(tmp_path / name, create=True)
        assert (tmp_path / name).read_bytes() == before


@pytest.mark.parametrize(
    ("archive", "live"),
    [(OLD_ARCHIVE, 2_409), pytest.param(LARGE_ARCHIVE, 109_000, marks=pytest.mark.archive)],
)
def test_a_real_archive_imports_whole_and_comes_back_byte_for_byte(store, archive, live):
    import_files(store, RecordSource(shared(archive)))
    assert sum(counts(store).values()) == live
    for name, data in archive_files(archive):
        library, accession = name.removesuffix(".txt").split("/")[-2:]
        assert store.find(accession) == (accession, library, data)
