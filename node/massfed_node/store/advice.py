"""Commands that messages suggest, spelt so that they can be pasted."""

import shlex
import subprocess
import sys
from pathlib import Path


def node_command(*arguments: str | Path) -> str:
    """A `massfed node` command, quoted for this system's shell."""
    words = ["massfed", "node", *map(str, arguments)]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
