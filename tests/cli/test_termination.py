import signal
import subprocess
import sys

import pytest

from tests.support.commands import MASSFED
from tests.support.waiting import wait_until


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to handle")
def test_sigterm_unwinds_a_command_and_leaves_no_partial_file(tmp_path):
    (source := tmp_path / "in.mgf").write_text(
        "BEGIN IONS\nPEPMASS=195.1\n110.1 40\nEND IONS\n" * 500_000
    )
    (folder := tmp_path / "out").mkdir()
    arguments = [*MASSFED, "convert", source, "--to", "msp", "-o", folder / "out.msp"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE) as process:
        wait_until(lambda: process.poll() is not None or list(folder.iterdir()))
        process.terminate()
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == -signal.SIGTERM and not list(folder.iterdir())
