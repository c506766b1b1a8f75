"""The commands that keep a store. Most run in this process, since starting Python is slow."""

import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner

from massfed.errors import MassfedError
from massfed_cli.main import node
from massfed_gateway.federation.registry_file import read_registry
from massfed_node.admin.sharing import default_name, share_node
from massfed_node.snapshot.folder import open_snapshot
from massfed_node.store.listing import get_record
from massfed_node.store.store import Store, generation
from tests.support.builders import record_text
from tests.support.commands import command
from tests.support.network import fill_store

A1, S1 = "MSBNK-Open-A1", "MSBNK-Secret-S1"


@pytest.fixture
def run(path):
    """Also checks that the index is current when a command returns."""

    def run(command, *arguments, status=0, **options):
        words = [command, *map(str, (path, *arguments))]
        result = CliRunner().invoke(node, words, catch_exceptions=False, **options)
        assert result.exit_code == status, result.output
        with Store(path) as store:
            assert open_snapshot(path, generation(store.libraries()))
        return result

    return run


def rows(result):
    return [line.split("\t") for line in result.stdout.splitlines()[1:]]


def editor(code):
    program = (
        f"import sys, pathlib; file = pathlib.Path(sys.argv[1]); text = file.read_text(); {code}"
    )
    return {"VISUAL": shlex.join([sys.executable, "-S", "-c", program])}


def test_libraries_are_made_hidden_and_listed(run):
    run("library", "=New", "--private")
    run("library", "secret", "--public")
    assert run("library", "=new").stdout == "=New is private\n"
    run("deprecate", A1, "--reason", "Noisy")
    assert rows(run("list")) == [
        ["'=New", "0", "0", "private", "no"],
        ["Open", "1", "1", "public", "no"],
        ["Secret", "1", "0", "public", "no"],
    ]
    assert [row[::4] for row in rows(run("list", "open"))] == [
        [A1, "deprecated"],
        ["MSBNK-Open-A2", "live"],
    ]
    assert [row[0] for row in rows(run("list", "--find", "lead"))] == [S1]


def test_removing_asks_first_and_can_be_undone(run, store):
    before = store.libraries()
    for answer in ("n\n", ""):
        with pytest.raises(MassfedError, match="nothing was removed"):
            run("remove", A1, input=answer)
    run("remove", status=2)
    assert store.libraries() == before
    run("remove", A1, input="y\n")
    run("remove", "--library", "secret", "--yes")
    assert [row[:3] for row in rows(run("history"))] == [
        [S1, "Secret", "private"],
        [A1, "Open", "public"],
    ]
    run("restore", A1)
    assert "private library Secret" in run("restore", "--library", "Secret").stdout
    assert store.libraries() == before


def test_an_edit_keeps_the_earlier_text_and_warns_of_a_mirror(run, store):
    original = get_record(store, S1).data
    with store.write() as writer:
        writer.mark_mirrored("Secret")
    assert "unchanged" in run("edit", S1, env=editor("")).stdout
    saved = run("edit", S1, env=editor("file.write_text(text.replace('CC BY', 'Mine'))"))
    assert "[license]" in saved.stderr and "mirrors another node" in saved.stderr
    assert [row[0] for row in rows(run("history", S1))] == ["1"]
    assert run("history", S1, "--version", 1).stdout_bytes == original
    run("library", "Secret", "--public")
    with pytest.raises(MassfedError, match="give --publish"):
        run("restore", S1, "--version", 1)
    run("restore", S1, "--publish")
    assert get_record(store, S1).data == original


def test_an_edit_that_cannot_be_saved_is_not_lost(run, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(MassfedError, match=r"no PK\$PEAK") as refusal:
        run("edit", A1, env=editor("file.write_text(text[:200] + 'my work')"))
    assert Path(str(refusal.value).partition(" is in ")[2]).read_text().endswith("my work")


def test_export_and_backup(run, store, tmp_path):
    assert "private: Secret" in run("export", "-o", tmp_path / "out").stderr
    assert (tmp_path / "out" / "Open" / f"{A1}.txt").read_bytes() == get_record(store, A1).data
    run("export", "--library", "secret", "-o", tmp_path / "out.zip")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        assert archive.namelist() == [f"Secret/{S1}.txt"]
    assert run("export", "--to", "msp-msdial").stdout.count("PRECURSORTYPE: [M+H]+") == 3
    run("export", status=2)
    with pytest.raises(MassfedError, match="the store itself"):
        run("export", "--to", "mgf", "-o", store.path)
    run("backup", tmp_path / "copy.db")
    with Store(tmp_path / "copy.db") as copy:
        assert copy.libraries() == store.libraries()


def test_a_guarded_node_is_shared_with_its_keys_on_loopback_too(store):
    shared = share_node(store, "lab", "127.0.0.1:50051", guarded=True)
    assert 'trust = "lab.crt"\ntoken_file = "lab.token"' in shared.lines
    assert "--port 50051 --certificate keys/lab.crt" in shared.commands[-1]


def test_share_asks_for_tls_off_this_machine(run):
    shared = run("share", "--address", "ms.example.org:50052")
    assert 'libraries = ["Open"]\ncontributors = ["Open"]\ntrust = "Open.crt"' in shared.stdout
    assert "--port 50052 --host 0.0.0.0 --certificate keys/Open.crt" in shared.stderr


def test_the_lines_of_labs_whose_stores_have_one_name_fit_into_one_registry(tmp_path):
    text = "version = 1\n"
    for number, library in enumerate(["First", "Second lab", "質量", "分析"]):
        (folder := tmp_path / str(number)).mkdir()
        path = fill_store(folder / "lab.db", [record_text()], library=library)
        with Store(path) as store:
            shared = share_node(store, default_name(store), "ms.example.org:50051")
        words = shared.commands[0].replace("keys", "KEYS").split()[1:]
        assert command(*(tmp_path if word == "KEYS" else word for word in words))[1] is None
        text += shared.lines
    (tmp_path / "registry.toml").write_text(text, encoding="utf-8")
    assert len({entry.token for entry in read_registry(tmp_path / "registry.toml")}) == 4


def test_the_pages_are_not_served_in_plain_text_off_loopback(run):
    with pytest.raises(MassfedError, match="--plaintext"):
        run("admin", "--host", "0.0.0.0")


def test_a_node_without_pages_does_not_load_their_server():
    modules = "massfed_cli.commands.node.serve, massfed_cli.commands.node.export"
    program = f"import sys, {modules}; sys.exit('aiohttp' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)
