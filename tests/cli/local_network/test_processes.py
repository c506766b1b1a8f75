import subprocess
import sys
from pathlib import Path

import pytest

from massfed.errors import MassfedError
from massfed_cli.local_network import processes

CHILD = """
import os, time
from massfed_cli.local_network import child
child._HEARTBEAT_SECONDS, child._WORK_SECONDS = 0.01, 0.02
child.exit_with_parent()
assert os.read(0, 1) == b""
stop = child.send_heartbeats()
"""
WORK = """
end = time.monotonic() + 1.5
while time.monotonic() < end: pass
stop()
os.write(1, b"Serving a.db at 127.0.0.1:1\\n")
"""


def start(monkeypatch, script):
    """Run this in place of a node. The clock starts once Python has loaded."""

    def child(store, reader_token):
        program = f"{CHILD}os.write(1, b'!'){script}\ntime.sleep(600)"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = subprocess.Popen([sys.executable, "-c", program], **pipes)
        while process.stdout.read(1) == b"\n":
            pass
        return process

    monkeypatch.setattr(processes, "_start", child)
    monkeypatch.setattr(processes, "SILENT_SECONDS", 1)
    return processes.node_processes([Path("a.db")])


def test_a_node_at_work_may_take_longer_than_the_limit(monkeypatch):
    with start(monkeypatch, WORK) as addresses:
        assert addresses == ["127.0.0.1:1"]


@pytest.mark.parametrize(
    ("script", "cause"), [("", "has shown no sign of life"), ("\nos._exit(1)", "did not start")]
)
def test_a_node_that_hangs_or_dies_is_named_by_its_store(monkeypatch, script, cause):
    with pytest.raises(MassfedError, match=f"a.db {cause}"), start(monkeypatch, script):
        pass
