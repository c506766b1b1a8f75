"""The process that matches substructures and draws large structures, for `match_workers`."""

import os
import sys
from functools import lru_cache
from typing import Any

from rdkit import Chem

from massfed.chemistry.depiction import draw_svg
from massfed.chemistry.substructure import Substructure, read_substructure, read_target
from massfed.system.worker_process import serve_requests


def _matches(query: Substructure, molecules: list[bytes]) -> list[bool]:
    """Whether each molecule, in RDKit's binary form, contains the query."""
    return [Chem.Mol(binary).HasSubstructMatch(query.pattern) for binary in molecules]


def _atoms(query: Substructure, structures: list[str]) -> list[tuple[int, ...]]:
    """For each structure, the atom indices of one match. Empty if it is unreadable or has none."""
    targets = map(read_target, structures)
    return [() if mol is None else mol.GetSubstructMatch(query.pattern) for mol in targets]


def _drawing(text: str, is_query: bool, atoms: tuple[int, ...], size: tuple[int, int]) -> str:
    return draw_svg(read_substructure(text).as_written if is_query else text, atoms, *size)


_QUERY_JOBS: dict[str, Any] = {
    "fingerprint": Substructure.fingerprint,
    "matches": _matches,
    "atoms": _atoms,
}
_read_query = lru_cache(maxsize=8)(read_substructure)


def _answer(request: tuple[str, tuple[Any, ...]]) -> Any:
    """Run the job that a request names. A match's first argument is its query."""
    job, arguments = request
    if job == "drawing":
        return _drawing(*arguments)
    return _QUERY_JOBS[job](_read_query(*arguments[0]), *arguments[1:])


if __name__ == "__main__":
    # An endless match must not take the processor from searches.
    if sys.platform != "win32":
        os.nice(5)
    serve_requests(_answer)
