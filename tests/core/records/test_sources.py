import io
import os
import tarfile
import zipfile

import pytest

from massfed.errors import InputError
from massfed.records.sources import RecordSource
from tests.support.archives import write_archive
from tests.support.builders import record_text

TEXT = record_text().encode()


def listing(path):
    return sorted(
        (file.name.removeprefix(f"{path}/"), file.subfolder) for file in RecordSource(path)
    )


@pytest.mark.parametrize("kind", ["folder", "zip", "tar", "tar.gz", "tar.xz", "tar.bz2"])
def test_finds_records_and_their_subfolders(tmp_path, kind):
    files = {"A/1.txt": TEXT, "B/deep/2.TXT": TEXT, "3.txt": TEXT, "B/4.mb": TEXT}
    clutter = {"README.txt": b"hi", "A/figure.png": b"\x89PNG", ".git/x.txt": b"", "A/._1.txt": b""}
    path = write_archive(tmp_path / f"records.{kind}", files | clutter)
    expected = [("3.txt", None), ("A/1.txt", "A"), ("B/4.mb", "B"), ("B/deep/2.TXT", "B")]
    assert listing(path) == expected
    source = RecordSource(path)
    assert {file.data for file in source} == {TEXT}
    assert sorted(name.rpartition("/")[2] for name in source.passed_over) == [
        "README.txt",
        "figure.png",
    ]


def test_the_folder_around_a_release_is_no_library(tmp_path):
    path = write_archive(tmp_path / "r.zip", {"data-1.0/A/1.txt": TEXT, "data-1.0/B/2.txt": TEXT})
    assert [subfolder for _, subfolder in listing(path)] == ["A", "B"]
    path = write_archive(tmp_path / "s.zip", {"A/1.txt": TEXT, "A/2.txt": TEXT})
    assert [subfolder for _, subfolder in listing(path)] == ["A", "A"]


@pytest.mark.parametrize("kind", ["zip", "tar", "tar.gz", "tar.xz"])
def test_an_archive_cut_anywhere_is_an_error_and_never_a_short_list(tmp_path, kind):
    files = {f"A/{n}.txt": os.urandom(700) for n in range(6)}
    path = write_archive(tmp_path / f"records.{kind}", files)
    whole = path.read_bytes()
    for size in range(512, len(whole.rstrip(b"\0")) - 64, 256):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="not a whole zip or tar archive"):
            RecordSource(path)


def test_links_and_paths_that_lead_out_are_problems(tmp_path):
    path = tmp_path / "records.tar"
    with tarfile.open(path, "w") as archive:
        link = tarfile.TarInfo("A/link.txt")
        link.type, link.linkname = tarfile.SYMTYPE, "../secret.txt"
        archive.addfile(link)
        outside = tarfile.TarInfo("../outside.txt")
        outside.size = len(TEXT)
        archive.addfile(outside, io.BytesIO(TEXT))
    files = list(RecordSource(path))
    assert [file.data for file in files] == [b"", b""]
    assert [file.problem.cause for file in files] == [
        "it is a link or device, not a file",
        "its path leads out of the archive",
    ]


def test_a_decompression_bomb_is_refused(tmp_path):
    path = tmp_path / "bomb.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("A/1.txt", bytes(70 * 2**20))
    with pytest.raises(InputError, match="500 times its size"):
        RecordSource(path)


def test_a_damaged_name_in_a_zip_is_an_error(tmp_path):
    path = write_archive(tmp_path / "records.zip", {"é/1.txt": TEXT})
    path.write_bytes(path.read_bytes().replace("é/".encode(), b"\xff\xff/"))
    with pytest.raises(InputError, match="not a whole zip or tar archive"):
        RecordSource(path)
