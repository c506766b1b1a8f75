"""`massfed node mirror` over poor links, and as a service."""

import re
import subprocess

import pytest

from massfed.errors import NotFoundError
from massfed_node.store import editing
from massfed_node.store.store import Store
from tests.support.builders import random_records, record_text
from tests.support.commands import command, server
from tests.support.network import fill_store, node, running
from tests.support.slow_link import slow_link


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    path = tmp_path_factory.mktemp("origin") / "origin.db"
    with node(fill_store(path, random_records(seed=4, count=150))) as address:
        yield address


def test_a_link_that_keeps_breaking_still_gives_a_copy(address, tmp_path, monkeypatch):
    lines = []
    monkeypatch.setattr("massfed_node.mirror.origin.RETRY_PAUSES", (0.05, 0.5, 2))
    monkeypatch.setattr("massfed_cli.commands.node.mirror.PROGRESS_LINE_SECONDS", 0)
    monkeypatch.setattr("massfed_cli.commands.node.mirror.note", lines.append)
    with running(slow_link(address, cut_after=25_000)) as poor:
        shown, error = command("node", "mirror", tmp_path / "copy.db", poor)
    assert error is None and "150 added" in shown
    assert re.search(r"fetched 1\d\d of 150 records", lines[-1])


def test_a_broken_link_is_not_called_unreachable(address, tmp_path, monkeypatch):
    monkeypatch.setattr("massfed_node.mirror.origin.RETRY_PAUSES", ())
    with running(slow_link(address, cut_after=15_000)) as poor:
        _, error = command("node", "mirror", tmp_path / "copy.db", poor)
    assert "the connection broke after" in str(error)


def test_as_a_service_it_warns_once_of_a_withdrawal_and_ends_on_sigterm(tmp_path):
    origin, copy = tmp_path / "origin.db", tmp_path / "copy.db"
    fill_store(origin, [record_text("MSBNK-Lab-L1"), record_text("MSBNK-Two-T1")])
    with node(origin) as address:
        arguments = ("node", "mirror", copy, address, "--library", "Lab", "--library", "Two")
        with server(*arguments, "--every", 1, stderr=subprocess.PIPE) as (process, _):
            with Store(origin) as store:
                editing.set_private(store, "Lab", True)
            assert "Lab is now private" in process.stderr.readline()
            fill_store(origin, [record_text("MSBNK-Two-T2")])
            assert "1 added" in process.stdout.readline()
            process.terminate()
            # A signal that lands in one of gRPC's destructors ends the process there, with 143.
            assert process.communicate()[1] == "" and process.returncode in (0, 143)
        assert isinstance(command(*arguments)[1], NotFoundError)
