"""What pages and commands both do to a store."""

import io
import zipfile
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from massfed.errors import InputError, NotFoundError
from massfed.formats.reading import parse_spectra
from massfed.records.reader import parse_record
from massfed.records.sources import RecordFile, RecordSource
from massfed.validation.validator import validate_text
from massfed_node.store import editing, history
from massfed_node.store.backup import back_up
from massfed_node.store.export import Export, file_name
from massfed_node.store.importing import import_files
from massfed_node.store.listing import (
    find_records,
    get_library,
    get_record,
    list_libraries,
    listed_records,
)
from massfed_node.store.preview import plan_import
from massfed_node.store.store import Store
from tests.support.builders import record_text

A1, A2, S1 = "MSBNK-Open-A1", "MSBNK-Open-A2", "MSBNK-Secret-S1"
AS_SAVED = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "legacy": lambda text: ("\n\n" + text).encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "wide": lambda text: text.encode("utf-16"),
}


def put(store, *texts, **options):
    data = (text if isinstance(text, bytes) else text.encode() for text in texts)
    return import_files(store, [RecordFile("file", None, each) for each in data], **options)


def found(store, *arguments):
    return [each.accession for each in listed_records(store, find_records(store, *arguments))]


def rename(store, accession, name):
    held = get_record(store, accession)
    return editing.replace_text(store, accession, record_text(accession, name=name), held.revision)


def test_records_are_found_by_every_word_in_any_field(store):
    put(store, record_text("MSBNK-Open-A3", name="100% 2,4-D", synonyms=["Weedone"]))
    assert found(store, None, "") == [A1, A2, "MSBNK-Open-A3", S1]
    assert found(store, "Open", "THEI c8h10") == [A2]
    assert found(store, None, "weed") == found(store, None, "%") == ["MSBNK-Open-A3"]
    assert found(store, "Open", "lead") == found(store, None, "_") == []
    assert found(store, None, "'; DROP TABLE records; -- \0") == []


def test_an_edit_of_an_outdated_text_is_refused(store):
    seen = get_record(store, A1).revision
    assert rename(store, A1, "First")
    with pytest.raises(editing.ConflictError):
        editing.replace_text(store, A1, record_text(A1, name="Second"), seen)
    with pytest.raises(InputError, match="keeps its accession"):
        editing.replace_text(store, A1, record_text(A2), get_record(store, A1).revision)
    assert b"First" in get_record(store, A1).data and b"Theine" in get_record(store, A2).data


@pytest.mark.parametrize("saved", AS_SAVED.values(), ids=AS_SAVED)
def test_opening_and_saving_changes_no_byte(store, saved):
    put(store, data := saved(record_text(A1, name="Caféine")))
    typed = parse_record(data).text.replace("\n", "\r\n")
    assert not editing.replace_text(store, A1, typed, get_record(store, A1).revision)
    assert get_record(store, A1).data == data


@pytest.mark.parametrize("kind", AS_SAVED)
def test_a_deprecation_adds_one_valid_line_and_can_be_undone(store, kind):
    put(store, data := AS_SAVED[kind](record_text(A1, name="Caféine")))
    editing.deprecate(store, [A1], "Wrong\n//\nstandard")
    record = parse_record(get_record(store, A1).data)
    assert record.deprecated == f"{date.today()} Wrong // standard" and record.name == "Caféine"
    assert [each for each in validate_text(record.data) if each.severity == "error"] == []
    kept = [line for line in record.data.splitlines(True) if b"DEPRECATED" not in line]
    assert kind == "wide" or b"".join(kept) == data
    assert get_library(store, "open")[1:3] == (1, 1) and found(store, None, "", True) == [A1]
    history.restore_record(store, A1)
    assert get_record(store, A1).data == data


@pytest.mark.parametrize("change", [editing.remove_records, lambda *a: editing.deprecate(*a, "x")])
def test_one_wrong_accession_changes_no_record(store, change):
    before = store.libraries()
    with pytest.raises(NotFoundError, match=f"did you mean {A2}"):
        change(store, [A1, "A2"])
    ((merged,), *_) = store.live_rows("merged", "accession")
    with pytest.raises(InputError, match="merged record"):
        change(store, [A1, merged])
    assert store.libraries() == before


def test_any_version_comes_back_and_none_is_lost(store):
    for name in ("Second", "Third"):
        rename(store, A1, name)
    history.restore_record(store, A1, 1)
    texts = [history.version_text(store, each) for each in history.versions(store, A1)]
    assert [parse_record(text).name for text in texts] == ["Third", "Second", "Caffeine"]
    assert get_record(store, A1).data == texts[-1]
    with pytest.raises(NotFoundError, match="from 1 to 3"):
        history.restore_record(store, A1, 4)


def test_a_library_comes_back_without_what_was_removed_before_it(store):
    editing.remove_records(store, [A2])
    before = store.libraries()
    for name in ("open", "secret"):
        editing.remove_library(store, name)
    assert [each.accession for each in history.removed_records(store)] == [S1, A1, A2]
    assert [each.accession for each in history.removed_records(store, "theine")] == [A2]
    for name in ("open", "secret"):
        assert history.restore_library(store, name)[1] == 1
    assert store.libraries() == before and not history.removed_libraries(store)


def test_what_was_private_is_restored_in_public_only_on_request(store):
    editing.remove_library(store, "Secret")
    editing.create_library(store, "secret", private=False)
    for restore, name in ((history.restore_library, "Secret"), (history.restore_record, S1)):
        with pytest.raises(history.WouldPublishError):
            restore(store, name)
    assert found(store, "secret") == []
    assert not history.restore_record(store, S1, publish=True).private


def test_a_public_version_of_a_record_that_went_private_stays_private(store):
    put(store, record_text(A1, name="Moved"), library="Secret")
    assert history.restore_record(store, A1, 1).name == "Secret"
    editing.remove_library(store, "Secret")
    home = history.restore_record(store, A1, 1)
    assert (home.name, home.private) == ("Secret", True)


def test_a_library_that_ended_private_comes_back_private(store):
    editing.remove_records(store, [A1])
    editing.set_private(store, "Open", True)
    editing.remove_library(store, "Open")
    assert history.restore_record(store, A1).private


@pytest.mark.parametrize("options", [{}, {"library": "open"}, {"private": True}], ids=str)
def test_the_plan_of_an_import_is_what_the_import_does(store, options):
    texts = {
        (None, A1): "Caffeine",
        ("Other", A2): "Theine",
        ("Other", S1): "Lead",
        ("other", "MSBNK-Open-A3"): "New",
    }
    files = [RecordFile(a, sub, record_text(a, name=n).encode()) for (sub, a), n in texts.items()]
    files.append(RecordFile("bad", None, b"nonsense"))
    plan = plan_import(store, files, **options)
    assert store.libraries() == plan.state
    report = import_files(store, files, skip_invalid=True, **options)
    effects = sum(plan.effects.values(), start=type(report.outcomes)())
    effects["updated"] += effects.pop("moved", 0)
    assert effects == report.outcomes
    assert list(map(str, plan.problems)) == list(map(str, report.problems))
    assert {(each.name, each.private) for each in plan.effects} == {
        (name, get_library(store, name).private) for name in report.libraries
    }
    assert plan.published == ("library" in options)
    assert plan.hidden == report.hidden
    assert [each.name for each in plan.hidden] == ["Open"] * ("private" in options)


def test_an_export_imports_as_the_same_store(store, tmp_path):
    text = record_text(name="Caféine")
    put(
        store,
        *(saved(text.replace("TL000001", f"T{n}")) for n, saved in enumerate(AS_SAVED.values())),
    )
    editing.deprecate(store, [A1], "Noisy")
    everything = Export(store, list_libraries(store))
    with (tmp_path / "all.zip").open("wb") as file:
        assert everything.write_zip(file) == everything.write_folder(tmp_path / "all") == 8
    for name in ("all", "all.zip"):
        with Store(tmp_path / f"{name}.db", create=True) as copy:
            import_files(copy, RecordSource(tmp_path / name))
            versions = [[(x.name, x.version) for x in s.libraries()] for s in (copy, store)]
            assert versions[0] == versions[1]


@pytest.mark.parametrize("flavour", ["msp", "msp-msdial", "mgf"])
def test_a_library_file_has_the_live_or_the_merged_records(store, flavour):
    put(store, record_text("MSBNK-Open-A3", deprecated="2026-01-01 Noisy"))
    for merged, start in ((False, [A1, A2]), (True, ["MSBNK-Open-MERGED_"])):
        export = Export(store, [get_library(store, "Open")] * 2, merged)
        assert export.write_library(out := io.StringIO(), flavour) == len(start)
        assert [spectrum.id[:18] for spectrum in parse_spectra(out.getvalue())] == start


def test_no_name_leads_an_export_out_of_its_target(store, tmp_path):
    # Imports refuse such names, but a store may come from anyone.
    names = {A1: "../../escaped", A2: "..\\..\\ESCAPED", S1: "nul"}
    with store.write():
        for name in ("..", str(tmp_path / "absolute")):
            store.db.execute(
                "INSERT INTO libraries VALUES (?, 0, '', 0, 0, 0, NULL, NULL, 0)", [name]
            )
        for accession, name in names.items():
            library = str(tmp_path / "absolute") if accession == S1 else ".."
            update = "UPDATE records SET accession = ?, library = ? WHERE accession = ?"
            store.db.execute(update, [name, library, accession])
    before, target = set(tmp_path.rglob("*")), tmp_path / "out"
    export = Export(store, list_libraries(store))
    assert export.write_folder(target) == export.write_zip(zipped := io.BytesIO()) == 3
    assert all(new.is_relative_to(target) for new in set(tmp_path.rglob("*")) - before)
    files = {file.relative_to(target).as_posix() for file in target.glob("*/*.txt")}
    assert files == set(zipfile.ZipFile(zipped).namelist())
    assert len({name.casefold() for name in files}) == 3
    with pytest.raises(InputError, match="new or empty folder"):
        export.write_folder(target)


@given(st.text("./\\: \0\nCON1a", max_size=6) | st.sampled_from(["con", "LPT1.x", "aux .y"]))
def test_a_file_name_is_one_plain_part_on_any_system(name):
    plain = file_name(name)
    assert plain == plain.strip(". ") != "" and set(plain).isdisjoint("/\\:\0\n")
    assert plain.split(".")[0].strip().upper() not in ("CON", "AUX", "LPT1")


def test_a_backup_overwrites_nothing(store, path, tmp_path):
    (tmp_path / "old.db-wal").write_bytes(b"x")
    for target in (path, tmp_path, tmp_path / "old.db"):
        with pytest.raises(InputError, match="exists already"):
            back_up(store, target)
