"""Running `massfed` as a user does."""

import subprocess
import sys
from contextlib import contextmanager

from click.testing import CliRunner

from massfed_cli.main import massfed as commands

MASSFED = [sys.executable, "-m", "massfed_cli"]


def massfed(*arguments, status=0, **options):
    """Run a command to its end and check its exit status, and that it did not crash."""
    done = subprocess.run(
        [*MASSFED, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )
    assert "Traceback" not in done.stderr and "Error: unexpected" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


@contextmanager
def server(*arguments, **options):
    """Start a command that serves, and yield its process and the address that it prints."""
    process = subprocess.Popen(
        [*MASSFED, *map(str, arguments)], stdout=subprocess.PIPE, text=True, **options
    )
    try:
        line = process.first_line = process.stdout.readline()
        assert line, "the server ended before it was ready"
        yield process, line.split()[-1]
    finally:
        process.kill()
        process.wait()
        process.stdout.close()


def command(*arguments):
    """In this process, which saves starting Python."""
    done = CliRunner().invoke(commands, list(map(str, arguments)))
    return done.stdout, done.exception
