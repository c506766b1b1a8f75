"""Running `massfed` as a user does."""

import subprocess
import sys

MASSFED = [sys.executable, "-m", "massfed_cli"]


def massfed(*arguments, status=0, **options):
    """Run a command to its end and check its exit status, and that it did not crash."""
    done = subprocess.run(
        [*MASSFED, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )
    assert "Traceback" not in done.stderr and "Error: unexpected" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done
