import csv
import gzip
from pathlib import Path
from random import Random

import pytest
from click.testing import CliRunner

from massfed.errors import MassfedError
from massfed.formats.massbank import record_spectrum
from massfed.records.reader import parse_record, parse_records
from massfed_cli.commands.node import import_ as import_module
from massfed_cli.main import massfed as commands
from massfed_node.store import file_reading
from massfed_node.store.editing import replace_text
from massfed_node.store.history import removed_records
from massfed_node.store.listing import get_record
from massfed_node.store.store import Store
from tests.support.archives import write_archive
from tests.support.builders import record_text
from tests.support.libraries import CAFFEINE, SALICYLIC, msp
from tests.support.shared_data import shared

OPEN = {"License": "CC-BY 4.0"}
OTHER = {"Name": "Other", "DB#": "lib1", "peaks": "70 1\n80 2"}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(import_module, "update_snapshot", lambda store: None)


def run(*arguments, fails=False):
    """What a command prints, or its error."""
    done = CliRunner().invoke(commands, list(map(str, arguments)))
    assert bool(done.exit_code) == fails, done.exception or done.output
    return f"{done.output}{done.exception or ''}"


def load(name, text, *options, fails=False):
    with open(name, "wb") as file:
        file.write(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return run("node", "import", "lab.db", name, *options, fails=fails)


def records(path="lab.db"):
    with Store(Path(path)) as store:
        held = (a for each in store.libraries() for a, _ in store.manifest(each.name))
        return {accession: parse_record(store.find(accession).data) for accession in held}


def names():
    return sorted(record.name for record in records().values())


def private():
    with Store(Path("lab.db")) as store:
        return {each.name: each.private for each in store.libraries()}


def test_an_edited_file_updates_and_removes_its_own_entries_only():
    load("mine.msp", msp(CAFFEINE, SALICYLIC))
    load("more.msp", msp(OTHER | {"DB#": "x"}), "--library", "MINE")
    assert "0 added, 0 updated, 2 unchanged" in load("mine.msp.gz", msp(SALICYLIC, CAFFEINE))
    said = load("mine.msp", msp(CAFFEINE | {"Name": "Theine"}))
    assert "0 added, 1 updated, 0 unchanged, 1 removed in mine" in said
    assert list(records()) == ["MSBNK-mine-LIB1", "MSBNK-mine-X"] and names() == ["Other", "Theine"]
    with Store(Path("lab.db")) as store:
        assert [each.accession for each in removed_records(store)] == ["MSBNK-mine-LIB2"]


def test_an_entry_that_two_files_have_stays_until_both_drop_it():
    for name in ("a.msp", "b.msp"):
        load(name, msp(CAFFEINE, SALICYLIC), "--library", "mine")
    assert "removed" not in load("a.msp", msp(CAFFEINE), "--library", "mine")
    assert "1 removed" in load("b.msp", msp(CAFFEINE), "--library", "mine")


def test_nothing_is_removed_after_skipping():
    load("mine.msp", msp(CAFFEINE, SALICYLIC))
    damaged = msp(CAFFEINE, SALICYLIC | {"peaks": "93.03 x"})
    assert "--skip-invalid" in load("mine.msp", damaged, fails=True)
    assert "1 unchanged, 1 skipped" in load("mine.msp", damaged, "--skip-invalid")
    assert len(records()) == 2


def test_another_file_of_the_same_name_needs_consent():
    load("mine.msp", msp(CAFFEINE, SALICYLIC))
    assert "--replace" in load("mine.msp", msp(OTHER), fails=True)
    assert names() == ["Caffeine", "Salicylic acid"]
    load("mine.msp", msp(OTHER), "--replace")
    assert names() == ["Other"]


def test_an_entry_replaces_neither_a_record_nor_the_entry_of_another_file():
    load("real.txt", record_text("MSBNK-mine-LIB2", name="Real"))
    for _ in range(2):
        first = load("mine.msp", msp(CAFFEINE, SALICYLIC), "--public")
        second = load("more.msp", msp(OTHER), "--library", "mine")
        assert names() == ["Caffeine", "Other", "Real", "Salicylic acid"]
    assert "0 added, 0 updated" in first and "0 added, 0 updated" in second


def test_a_record_that_took_an_entrys_accession_is_not_the_files_to_remove():
    load("mine.msp", msp(CAFFEINE, SALICYLIC))
    load("real.txt", record_text("MSBNK-mine-LIB2", name="Real"))
    load("mine.msp", msp(CAFFEINE))
    assert names() == ["Caffeine", "Real"]


@pytest.mark.parametrize(
    ("second", "options", "is_private"),
    [
        (OPEN, [], False),
        ({}, [], True),
        ({}, ["--license", "CC0"], False),
        ({}, ["--public"], False),
        ({"License": "All rights reserved"}, ["--license", "CC0"], True),
        (OPEN, ["--private"], True),
    ],
)
def test_a_new_library_is_private_unless_it_may_be_shared(second, options, is_private):
    said = load("mine.msp", msp(CAFFEINE | OPEN, SALICYLIC | second), *options)
    assert private() == {"mine": is_private}
    state, other = ("private", "public") if is_private else ("public", "private")
    assert f"library mine is {state}" in said and f"node library lab.db mine --{other}" in said


def test_an_existing_library_keeps_its_access():
    load("open.msp", msp(CAFFEINE | OPEN))
    load("closed.msp", msp(CAFFEINE))
    load("closed.msp", msp(CAFFEINE | OPEN), "--public")
    said = load("bought.msp", msp(SALICYLIC), "--library", "open")
    assert "Warning: The library open is public, although it has 1 imported entry without" in said
    assert private() == {"closed": True, "open": False}


@pytest.mark.parametrize("name", ["all.zip", "all.tar.gz", "folder"])
def test_an_archive_gives_a_library_for_each_file(name, tmp_path):
    files = {"x/a.msp": msp(CAFFEINE), "b.msp.gz": gzip.compress(msp(SALICYLIC).encode())}
    said = run("node", "import", "lab.db", write_archive(tmp_path / name, files | {"n.txt": "Hi"}))
    assert set(records()) == {"MSBNK-a-LIB1", "MSBNK-b-LIB2"} and "Passed over 1" in said


def test_a_library_among_records_is_passed_over(tmp_path):
    files = {"a.msp": msp(CAFFEINE), "b.txt": record_text("XY000001")}
    run("node", "import", "lab.db", write_archive(tmp_path / "all.zip", files))
    assert list(records()) == ["XY000001"]


def test_the_report_lists_what_the_summary_counts():
    entries = CAFFEINE | {"Name": "=1+1", "Formula": "CH4"}, {"Name": "Empty", "peaks": ""}
    said = load("mine.msp", msp(*entries), "--report", "report.tsv")
    assert "Contradictory: formula and structure (1)" in said and "left out (1)" in said
    with open("report.tsv", encoding="utf-8") as file:
        rows = {row["subject"]: row for row in csv.DictReader(file, delimiter="\t")}
    found = rows["formula and structure"]
    assert (found["line"], found["id"], found["name"]) == ("1", "lib1", "'=1+1")


def test_convert_and_workers_make_the_same_records_as_an_import(monkeypatch):
    monkeypatch.setattr(file_reading, "ENTRY_BATCHES_WITHOUT_WORKERS", 0)
    load("mine.msp", msp(CAFFEINE | {"RI": "1810"}, SALICYLIC | {"DB#": None}))
    run("convert", "mine.msp", "--to", "massbank", "-o", "out.txt")
    with open("out.txt", "rb") as file:
        converted = {each.accession: each.data for each in parse_records(file.read())}
    assert converted == {accession: each.data for accession, each in records().items()}
    assert b"RETENTION_INDEX 1810\n" in converted["MSBNK-mine-LIB1"]


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.archive)])
def test_every_real_library_arrives_whole_and_survives_an_export(whole):
    def essentials(path):
        return {
            accession: (
                *(r.name, r.smiles, r.inchi, r.inchikey, r.formula, r.adduct, r.precursor_mz),
                *(record_spectrum(r).id, r.ion_mode, r.ms_type, r.instrument_type, len(r.mz)),
            )
            for accession, r in records(path).items()
        }

    with shared("libraries/SOURCES.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    rows = [row for row in rows if whole or int(row["spectra"]) <= 500]
    paths = [shared(f"libraries/{row['file']}") for row in rows] + [shared("gc")] * whole
    run("node", "import", "lab.db", *paths)
    first = essentials("lab.db")
    with Store(Path("lab.db")) as store:
        held = {each.name: [a for a, _ in store.manifest(each.name)] for each in store.libraries()}
    assert len(rows) >= 8 and len(held.get("PNNLMetV20191015", ())) == 1284 * whole
    for row in rows:
        entries = [first[accession] for accession in held[row["file"].split(".")[0]]]
        counts = len(entries), sum(each[-1] for each in entries)
        assert counts == (int(row["spectra"]), int(row["peaks"])), row["file"]
    again = [shared("libraries"), shared("gc")] if whole else paths
    said = run("node", "import", "lab.db", *again)
    assert f"0 added, 0 updated, {len(first):,} unchanged in" in said
    for number, library in enumerate(held):
        flavour = ("msp", "mgf", "msp-msdial")[number % 3]
        run("node", "export", "lab.db", "--library", library, "--to", flavour, "-o", library)
    run("node", "import", "again.db", *held)
    assert essentials("again.db") == first


@pytest.mark.parametrize("name", ["a.zip", "a.tar.gz", "a.msp.gz"])
def test_a_damaged_archive_is_named_or_imports_whole(name, tmp_path):
    text, path, random = msp(CAFFEINE, SALICYLIC), tmp_path / name, Random(14)
    path.write_bytes(gzip.compress(text.encode()))
    whole = (path if "msp" in name else write_archive(path, {"a.msp": text})).read_bytes()
    for turn in range(30):
        at = random.randrange(4, len(whole))
        path.write_bytes(whole[:at] + (b"\xff" + whole[at + 1 :]) * (turn % 2))
        error = CliRunner().invoke(commands, ["node", "import", "lab.db", name]).exception
        if error is None:
            assert names() == ["Caffeine", "Salicylic acid"]
        else:
            assert isinstance(error, MassfedError) and name in str(error)


def test_a_file_name_alone_publishes_nothing():
    load("mine.msp", msp(CAFFEINE | OPEN))
    bought = "BEGIN IONS\nNAME=Bought\nPEPMASS=100\n50 1\nEND IONS\n"
    assert "into the public library mine" in load("mine.mgf", bought, fails=True)
    assert len(records()) == 1
    assert "1 added" in load("mine.mgf", bought, "--public")
    assert "1 unchanged" in load("mine.mgf", bought)


def test_the_same_standards_from_another_instrument_replace_nothing():
    load("std.msp", msp(CAFFEINE | {"Instrument": "QTOF A"}))
    other = msp(CAFFEINE | {"Instrument": "Orbitrap B", "peaks": "83.06 100"})
    assert "little in common" in load("std.msp", other, fails=True)
    assert "1 updated" in load("std.msp", msp(CAFFEINE | {"Instrument": "QTOF B"}))


def test_importing_again_leaves_what_the_owner_changed_unless_the_file_changed_it_too():
    load("lab.msp", text := msp(CAFFEINE, SALICYLIC, OTHER | {"DB#": "lib3"}))
    first, second, third = sorted(records())
    run("node", "deprecate", "lab.db", first, "--reason", "wrong compound")
    run("node", "remove", "lab.db", second, "--yes")
    with Store(Path("lab.db")) as store:
        held = get_record(store, third)
        replace_text(store, third, held.data.decode().replace("Other", "Mine"), held.revision)
    mine = {accession: record.data for accession, record in records().items()}
    for _ in range(2):
        assert "Left 3 entries as you" in load("lab.msp", text)
        assert {accession: record.data for accession, record in records().items()} == mine

    said = load("lab.msp", text.replace("Name: Caffeine", "Name: Theine"))
    assert f"removal of 1 record: {first}" in said and "Left 2 entries" in said
    assert (records()[first].name, records()[first].deprecated) == ("Theine", None)
    load("lab.msp", text)
    assert records()[first].name == "Caffeine" and second not in records()
    assert "removal of 2 records" in load("lab.msp", text, "--replace")
    assert [record.name for _, record in sorted(records().items())] == [
        *("Caffeine", "Salicylic acid", "Other")
    ]
    assert "undid" not in load("lab.msp", text)


def test_a_record_file_that_undoes_a_deprecation_says_so():
    assert "undid" not in load("a.txt", text := record_text("MSBNK-Lab-A1"))
    run("node", "deprecate", "lab.db", "MSBNK-Lab-A1", "--reason", "noisy")
    assert "undid the edit, deprecation or removal of 1 record: MSBNK-Lab-A1" in load("a.txt", text)


def test_a_file_goes_back_to_its_library_and_so_stays_private():
    load("unpublished.msp", text := msp(CAFFEINE | OPEN), "--library", "Secret", "--private")
    assert "1 unchanged in Secret" in load("unpublished.msp", text)
    with Store(Path("lab.db")) as store:
        assert [(each.name, each.private) for each in store.libraries()] == [("Secret", True)]
