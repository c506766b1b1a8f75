"""The program that indexes a large store for the pages. It fails with one line of explanation."""

import sys
from pathlib import Path

from massfed.errors import MassfedError
from massfed_node.snapshot.folder import update_snapshot

if __name__ == "__main__":
    try:
        update_snapshot(Path(sys.argv[1]))
    except MassfedError as error:
        sys.exit(str(error))
