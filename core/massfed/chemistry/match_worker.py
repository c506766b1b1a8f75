"""The process that matches substructures. `match_workers` starts it and speaks to it."""

import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from functools import lru_cache
from queue import SimpleQueue
from typing import Any

from rdkit import Chem

from massfed.chemistry.substructure import Substructure, read_substructure, read_target


def _matches(query: Substructure, molecules: list[bytes]) -> list[bool]:
    return [Chem.Mol(binary).HasSubstructMatch(query.pattern) for binary in molecules]


def _atoms(query: Substructure, structures: list[str]) -> list[tuple[int, ...]]:
    targets = map(read_target, structures)
    return [() if mol is None else mol.GetSubstructMatch(query.pattern) for mol in targets]


_JOBS: dict[str, Any] = {
    "fingerprint": Substructure.fingerprint,
    "matches": _matches,
    "atoms": _atoms,
}


def _listen(requests: SimpleQueue[Any]) -> None:
    """Runs beside even an endless match, so the worker ends when its parent's pipe does."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    os._exit(0)


def main() -> None:
    # Ctrl-C reaches the whole process group, but the parent may still have requests to finish.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    read = lru_cache(maxsize=8)(read_substructure)
    while True:
        job, query, arguments = requests.get()
        pickle.dump(_JOBS[job](read(*query), *arguments), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
