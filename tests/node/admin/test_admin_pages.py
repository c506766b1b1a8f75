"""The pages over real HTTP."""

import io
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest

from massfed.editor.profile import load_profile
from massfed.records.reader import parse_record
from massfed_gateway.federation.registry_file import read_registry
from massfed_node.admin import indexer
from massfed_node.admin.sharing import share_node
from massfed_node.joining.folder import GatewayFolder
from massfed_node.snapshot.folder import index_folder, open_snapshot
from massfed_node.store.listing import get_library, get_record
from massfed_node.store.store import Store, generation
from tests.support.builders import record_text
from tests.support.joining import free_port, invite
from tests.support.network import fill_store, gateway, node
from tests.support.statuses import QUERY, SEARCH_PATH
from tests.support.waiting import wait_until

A1, S1 = "MSBNK-Open-A1", "MSBNK-Secret-S1"
DRAFT = {
    "peaks": "110,0713\t40\r\n138,0662\t100",
    "names": "Caffeine",
    "structure": "Cn1cnc2c1c(=O)n(C)c(=O)n2C",
    "adduct": "M+H",
    "precursor_mz": "195,0877",
    "contributor": "Open",
    "authors": "Test Laboratory",
    "license": "CC BY",
    "instrument": "Imaginary",
    "instrument_type": "lc-esi-qtof",
    "library": "Open",
}


def text_of(response):
    return " ".join(re.sub("<[^>]*>", " ", response.body.decode()).split())


def commit(pages, address=None):
    return pages.post((address or pages.location).removeprefix(pages.root) + "/import")


def edit(pages, text, revision, action="save"):
    return pages.post(f"record/edit?accession={A1}", text=text, revision=revision, action=action)


def test_an_upload_is_shown_first_and_imported_once(pages, store):
    files = {
        "new.txt": record_text("MSBNK-Open-A3", precursor_mz=300).encode(),
        "changed.txt": record_text(A1, name="Changed").encode("utf-16"),
        "moved.txt": record_text(S1, name="Lead").encode(),
        "letter.txt": b"Dear all",
    }
    before, review = store.libraries(), text_of(pages.upload(files, library="Open"))
    assert store.libraries() == before
    for phrase in ("Open public 1 1 1 0", "publish 1 private record", "moves from Secret to Open"):
        assert phrase in review
    assert "precursor-mismatch" in review and "letter.txt, line 1: no ACCESSION" in review
    address = pages.location
    for _ in range(2):
        assert "Imported: 1 added, 2 updated" in text_of(commit(pages, address))
    assert get_record(store, A1).data == files["changed.txt"]
    wait_until(lambda: open_snapshot(store.path, generation(store.libraries())))
    assert not list(store.path.parent.glob("*.transfers/*"))


def test_an_upload_is_checked_again_if_the_store_has_changed(pages, store):
    pages.upload({"a.txt": record_text("MSBNK-Secret-S2").encode()})
    address = pages.location
    pages.post("library/access", library="Secret", access="public")
    again = text_of(commit(pages, address))
    assert "checked again" in again and "Secret public 1" in again and not store.find("S2")
    discarded = pages.post(address.removeprefix(pages.root) + "/discard")
    assert "Nothing was imported" in text_of(discarded) and commit(pages, address).status == 404


def test_a_new_private_library_never_turns_out_to_be_a_public_one(pages, store):
    wish = {"library": "*", "new_library": "open", "private": "on"}
    for response in (
        pages.upload({"a.txt": record_text().encode()}, **wish),
        pages.post("editor/save", **DRAFT | wish),
        pages.post("", name="open", private="on"),
    ):
        assert response.status == 400 and "already a public library Open" in text_of(response)
    assert get_library(store, "Open")[1:4] == (2, 0, False)


def test_the_second_of_two_tabs_is_shown_what_it_would_overwrite(pages, store):
    seen = get_record(store, A1).revision
    assert "Saved." in text_of(edit(pages, record_text(A1, authors="First"), seen))
    refusal = edit(pages, second := record_text(A1, authors="Second"), seen)
    assert refusal.status == 409 and "− AUTHORS: First + AUTHORS: Second" in text_of(refusal)
    assert b"First" in get_record(store, A1).data
    edit(pages, second, re.search(r'"revision" value="(\w+)', refusal.body.decode())[1])
    assert get_record(store, A1).data == second.encode()

    pages.post("record/remove", accession=A1)
    lost = edit(pages, record_text(A1, authors="Third"), seen)
    assert lost.status == 404 and b"AUTHORS: Third" in lost.body


def test_an_edit_that_brings_errors_is_held_back_and_can_be_mended(pages, store):
    held, text = get_record(store, A1), record_text(A1).replace("138.0662", "138.0665")
    assert "brings new errors" in text_of(edit(pages, text, held.revision))
    assert "+ PK$SPLASH" in text_of(edit(pages, text, held.revision, "mend"))
    assert "no PK$PEAK" in text_of(edit(pages, text[:200], held.revision, "save anyway"))
    assert get_record(store, A1) == held
    edit(pages, text, held.revision, "save anyway")
    assert get_record(store, A1).data == text.encode()


def test_after_a_peak_is_deleted_the_splash_and_count_can_follow(pages, store):
    held = get_record(store, A1)
    text = re.sub(r"  110\.0713 .*\n", "", record_text(A1))
    assert "The peaks are right" in text_of(edit(pages, text, held.revision))
    shown = text_of(edit(pages, text, held.revision, "take peaks"))
    assert "+ PK$NUM_PEAK: 2" in shown and "The validator finds nothing" in shown


def test_a_library_is_removed_by_name_and_published_only_on_request(pages, store):
    assert pages.post("library/remove", library="Secret", confirmation="yes").status == 400
    pages.post("library/remove", library="Secret", confirmation="secret")
    assert "This record was removed" in text_of(pages.get("record", accession=S1))
    pages.post("", name="Secret")
    assert pages.post("restore", library="Secret").status == 409 and not store.find(S1)
    assert "Restored 1 record" in text_of(pages.post("restore", library="Secret", publish="on"))


def test_a_large_library_is_paged(pages, path):
    fill_store(path, [record_text(f"MSBNK-Big-B{number:03d}") for number in range(120)])
    shown = [
        re.findall(r"MSBNK-Big-B(\d+)", text_of(pages.get("records", library="big", page=page)))
        for page in (1, 2, 99)
    ]
    assert [int(number) for page in shown for number in page] == list(range(120))
    assert "10 records" in text_of(pages.get("records", q="big-b11"))


@pytest.mark.parametrize("large_from", [0, 2**40])
def test_the_index_follows_a_change_and_a_failure_is_shown(pages, store, monkeypatch, large_from):
    def finish_indexing():
        wait_until(lambda: not pages.get("index").json()["busy"])

    finish_indexing()
    monkeypatch.setattr(indexer, "LARGE_STORE_BYTES", large_from)
    (obstacle := index_folder(store.path) / "unfinished").mkdir()
    pages.post("record/remove", accession=A1)
    finish_indexing()
    assert "cannot write the search index" in text_of(pages.get())
    obstacle.rmdir()
    pages.post("record/deprecate", accession=S1, reason="Noisy")
    finish_indexing()
    assert open_snapshot(store.path, generation(store.libraries()))
    assert "cannot write" not in text_of(pages.get())


def test_a_mirror_says_so_wherever_it_can_be_changed(pages, store):
    with store.write() as writer:
        writer.mark_mirrored("Open")
    for response in (
        pages.get("records", library="Open"),
        pages.get("record", accession=A1),
        pages.get("record/edit", accession=A1),
        pages.upload({"a.txt": record_text(A1).encode()}),
    ):
        assert "Open is a mirror" in text_of(response)
    assert "is a mirror" not in text_of(pages.get("record", accession=S1))


def test_exports_and_a_backup_download(pages, store, tmp_path):
    zipped = pages.get("export/download", library=["Open", "Secret"], to="massbank")
    assert zipfile.ZipFile(io.BytesIO(zipped.body)).read(f"Secret/{S1}.txt") == store.find(S1).data
    merged = pages.get("export/download", library="Open", to="mgf", merged="on")
    assert merged.body.count(b"BEGIN IONS") == 1
    assert merged.headers["Content-Disposition"].endswith("Open-merged.mgf")
    (tmp_path / "copy.db").write_bytes(pages.get("backup").body)
    with Store(tmp_path / "copy.db") as copy:
        assert copy.libraries() == store.libraries()


def test_a_gateway_accepts_the_node_by_the_shared_lines(path, tmp_path):
    fill_store(path, [record_text("KO000001"), record_text("MSBNK-Guest-G1")], library="Ünï 'lab'")
    with node(path) as address, Store(path) as store:
        lines = share_node(store, "lab", address).lines
        assert "Secret" not in lines and "Secret" in share_node(store, "lab", address, True).lines
        (tmp_path / "nodes.toml").write_text(lines, encoding="utf-8")
        with gateway(read_registry(tmp_path / "nodes.toml"), tmp_path / "gateway") as served:
            for spectra in ("measured", "merged"):
                answer = served.ok(SEARCH_PATH, QUERY | {"spectra": spectra})
                assert answer["complete"]
                assert {hit["library"] for hit in answer["hits"]} == {"Open", "Ünï 'lab'"}


def test_pages_without_a_node_keep_an_invitation_and_say_how_to_serve(pages, path, tmp_path):
    invitation = invite(tmp_path / "registry.toml", "lab", f"http://127.0.0.1:{free_port()}")
    shown = text_of(pages.post("share/join", invitation=invitation))
    assert "Not served" in shown and "massfed node serve" in shown
    [credential] = GatewayFolder(path).credentials()
    assert "Left http" in text_of(pages.post("share/leave", gateway=credential.invitation))
    assert GatewayFolder(path).files() == []


def test_names_that_a_registry_must_list_are_pointed_out_before_saving(pages):
    def warns(**changes):
        verdict = pages.post("editor/preview", **DRAFT | changes).json()["parts"]["verdict"]
        return "operator must list" in verdict

    assert warns(contributor="Other") and warns(library="*", new_library="Fresh")
    assert not warns() and not warns(library="*", new_library="Fresh", private="on")
    files = {"a.txt": record_text("MSBNK-Open-A9").encode()}
    assert "first list Fresh" in text_of(pages.upload(files, library="*", new_library="Fresh"))


def test_simultaneous_saves_get_free_accessions_and_the_lab_is_remembered(pages, store):
    pages.post("record/remove", accession="MSBNK-Open-A2")

    def save(energy):
        form = urlencode(DRAFT | {"collision_energy": f"{energy} eV"})
        return pages.send("POST", f"{pages.root}editor/save", form).status

    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(save, (10, 20, 30, 30))) == [200, 200, 200, 400]
    records = [parse_record(get_record(store, f"MSBNK-Open-A{n}").data) for n in (3, 4, 5)]
    assert {record.collision_energy for record in records} == {"10 eV", "20 eV", "30 eV"}
    assert (records[0].adduct, records[0].precursor_mz) == ("[M+H]+", 195.0877)
    assert records[0].mz.tolist() == [110.0713, 138.0662]
    assert load_profile().instrument_type == "LC-ESI-QTOF"
    assert b'value="Test Laboratory"' in pages.get("editor").body


@pytest.mark.parametrize(
    ("field", "typed"),
    [
        ("peaks", "110 forty"),
        ("peaks", "BEGIN IONS\n1 1\nEND IONS\n" * 2),
        ("structure", "c1cc"),
        ("precursor_mz", "about 195"),
        ("adduct", "protonated"),
        ("contributor", "My lab"),
        ("instrument_type", "Orbitrap"),
        ("comments", "x" * 5001),
    ],
    ids=lambda value: value[:12],
)
def test_the_editor_marks_a_bad_field_and_does_not_save(pages, store, field, typed):
    notes = pages.post("editor/preview", **DRAFT | {field: typed}).json()["notes"]
    assert [name for name, note in notes.items() if note["is_fault"]] == [field]
    assert pages.post("editor/save", **DRAFT | {field: typed}).status == 400
    assert get_library(store, "Open").records == 2


def test_the_editor_lists_the_scans_that_fit_and_shows_what_the_file_says(pages):
    mgf = "".join(
        f"BEGIN IONS\nTITLE=scan={n}\nPEPMASS={mz}\nAUTHORS=Others\n50 {n + 1}\nEND IONS\n"
        for n, mz in enumerate([*range(300, 340), 217.0696])
    )
    form = DRAFT | {"adduct": "", "precursor_mz": ""}
    form["file"] = pages.upload({"run.mgf": mgf.encode()}, "editor/file").json()["key"]

    def scans(**changes):
        html = pages.post("editor/preview", **form | changes).json()["parts"]["scans"]
        return list(map(int, re.findall(r'name="scan" value="(\d+)"', html)))

    assert scans() == [40] and scans(scan_words="305") == [5] and scans(scan_words="7") == [7]
    assert scans(structure="", scan="0") == [0, *range(40, 10, -1)]
    notes = pages.post("editor/preview", **form, scan="40").json()["notes"]
    assert notes["precursor_mz"]["text"] == "From the file: 217.0696"
    assert (notes["adduct"]["offer"], notes["authors"]["offer"]) == ("[M+Na]+", "Others")


def test_an_upload_that_hides_a_public_library_says_so_before_and_after(pages):
    review = pages.upload({"a.txt": record_text("MSBNK-Open-A9").encode()}, private="on")
    assert "Open is public now, and would become private with the 2 records" in text_of(review)
    after = text_of(commit(pages))
    assert "now private, with the 2 records" in after and "Open --public" in after


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ("PEPMASS=181.072", "no common or stated ion of C8H10N4O2"),
        ("PEPMASS=217.0696", "precursor is m/z 217.0696, not 195,0877"),
        ("PEPMASS=195.0877\nSMILES=CCn1cnc2c1c(=O)[nH]c(=O)n2C", "of another structure"),
    ],
)
def test_another_compounds_spectrum_is_saved_only_once_confirmed(pages, stated, words):
    form = DRAFT | {"peaks": f"BEGIN IONS\n{stated}\n50 1\nEND IONS\n"}
    refused = pages.post("editor/save", **form)
    assert refused.status == 400 and words in text_of(refused)
    verdict = pages.post("editor/preview", **form).json()["parts"]["verdict"]
    form["overruled"] = re.search(r'name="overruled" value="(\w+)"', verdict)[1]
    other = form | {"peaks": form["peaks"].replace("50 1", "51 1")}
    assert [pages.post("editor/save", **each).status for each in (other, form)] == [400, 200]
