"""The process that matches substructures. `match_workers` starts it and speaks to it."""

from functools import lru_cache
from typing import Any

from rdkit import Chem

from massfed.chemistry.substructure import Substructure, read_substructure, read_target
from massfed.system.worker_process import serve_requests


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


_read_query = lru_cache(maxsize=8)(read_substructure)


def _answer(request: tuple[str, tuple[Any, ...], tuple[Any, ...]]) -> Any:
    job, query, arguments = request
    return _JOBS[job](_read_query(*query), *arguments)


if __name__ == "__main__":
    serve_requests(_answer)
