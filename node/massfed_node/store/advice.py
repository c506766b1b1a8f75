"""Commands that messages suggest, spelt so that they can be pasted."""

import re
import shlex
import sys
from pathlib import Path


def node_command(*arguments: str | Path) -> str:
    return " ".join(["massfed node", *map(shell_word, arguments)])


def shell_word(value: str | Path) -> str:
    """A name or path as one word, in which a shell finds nothing to expand.

    Double quotes are preferred, as Windows takes no others.
    """
    text = str(value)
    # On Windows a backslash only parts folders.
    tested = text.replace("\\", "/") if sys.platform == "win32" else text
    if re.fullmatch(r"[\w./:+-]+", tested):
        return text
    return shlex.quote(text) if re.search(r"""[$`!"\\]""", tested) else f'"{text}"'
