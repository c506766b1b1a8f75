"""The worker process that matches substructures. `match_workers` starts and calls it."""

from functools import lru_cache
from typing import Any

from rdkit import Chem

from massfed.chemistry.substructure import Substructure, read_substructure, read_target
from massfed.system.worker_process import serve_requests


def _matches(query: Substructure, molecules: list[bytes]) -> list[bool]:
    """Whether each molecule, in RDKit's binary form, contains the query."""
    return [Chem.Mol(binary).HasSubstructMatch(query.pattern) for binary in molecules]


def _atoms(query: Substructure, structures: list[str]) -> list[tuple[int, ...]]:
    """For each structure, the atom indices of one match. Empty if it is unreadable or has none."""
    targets = map(read_target, structures)
    return [() if mol is None else mol.GetSubstructMatch(query.pattern) for mol in targets]


_JOBS: dict[str, Any] = {
    "fingerprint": Substructure.fingerprint,
    "matches": _matches,
    "atoms": _atoms,
}


_read_query = lru_cache(maxsize=8)(read_substructure)


def _answer(request: tuple[str, tuple[Any, ...], tuple[Any, ...]]) -> Any:
    """Run the job that one request names, with its query and arguments."""
    job, query, arguments = request
    return _JOBS[job](_read_query(*query), *arguments)


if __name__ == "__main__":
    serve_requests(_answer)
