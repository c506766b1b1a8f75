"""Other people's data, which lies beside the checkout and is never part of it."""

import os
import tarfile
from functools import cache
from pathlib import Path

import pytest

from massfed.records.reader import parse_record

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("MASSFED_TEST_DATA", ROOT.parent / "shared" / "data"))
LARGE_ARCHIVE = "massbank-2025.05.1.tar.xz"
OLD_ARCHIVE = "massbank-2018-sample.tar.xz"


def shared(name):
    """The path of a shared file. If it is absent the test skips, unless the data is required."""
    path = DATA / name
    if not path.exists():
        if os.environ.get("MASSFED_REQUIRE_TEST_DATA"):
            pytest.fail(f"the public test data is required, and {DATA} lacks {name}")
        pytest.skip(f"needs {name}; set MASSFED_TEST_DATA to the folder that holds it")
    return path


def archive_files(name):
    """`(path in the archive, bytes)` of every file."""
    with tarfile.open(shared(name), "r|*") as archive:
        for member in archive:
            if member.isfile():
                yield member.name, archive.extractfile(member).read()


@cache
def real_sample():
    """`(library, Record)` for about 4,400 real records, in runs that keep compounds together."""
    return [
        (name.split("/")[-2], parse_record(data, name))
        for position, (name, data) in enumerate(archive_files(LARGE_ARCHIVE))
        if position % 500 < 20
    ]
