"""The distinct structures of a snapshot, with their fingerprints. Both collections share them."""

import numpy as np
from numpy.typing import NDArray

from massfed.cache import LruCache
from massfed.chemistry.match_workers import CheckTime, match_molecules, query_fingerprint
from massfed.chemistry.substructure import FINGERPRINT_BITS, read_target, target_fingerprint
from massfed.chemistry.substructure_query import SubstructureQuery
from massfed_node.snapshot.arrays import Arrays, NamedArrays, StringColumn, pack_strings
from massfed_node.snapshot.filtering import Mask
from massfed_protos.record_search import keys_of

_WORDS = FINGERPRINT_BITS // 64
_MOLECULES_AT_ONCE = 2000
_CACHED_QUERIES = 32
_NO, _YES, _UNTESTED = 0, 1, 2


class StructureBuilder:
    """Collects the distinct structures of a new snapshot, and numbers them.

    A structure is parsed and fingerprinted only if the previous snapshot lacks it.
    """

    def __init__(self, previous: Arrays) -> None:
        self._previous = previous
        known = previous["keys"].tolist() if previous else []
        self._known = {key: index for index, key in enumerate(known)}
        self._known_molecules = StringColumn("molecules", previous) if previous else None
        self._codes: dict[int, int] = {}
        self._molecules: list[bytes] = []
        self._fingerprints = bytearray()

    def code(self, smiles: str | None, inchi: str | None) -> int:
        """The number of a record's structure. Its InChI serves where its SMILES is unreadable."""
        code = self._code(smiles or "")
        return code if self._molecules[code] or not inchi else self._code(inchi)

    def _code(self, notation: str) -> int:
        key = int(keys_of([notation])[0])
        if key not in self._codes:
            self._codes[key] = len(self._molecules)
            if self._known_molecules and (index := self._known.get(key)) is not None:
                self._molecules.append(self._known_molecules[index])
                self._fingerprints += self._previous["fingerprints"][:, index].tobytes()
            elif (mol := read_target(notation)) is not None:
                self._molecules.append(mol.ToBinary())
                self._fingerprints += target_fingerprint(mol)
            else:
                self._molecules.append(b"")
                self._fingerprints += bytes(8 * _WORDS)
        return self._codes[key]

    def arrays(self) -> NamedArrays:
        yield "keys", np.array(list(self._codes), dtype=np.uint64)
        yield "fingerprints", np.frombuffer(self._fingerprints, np.uint64).reshape(-1, _WORDS).T
        yield from pack_strings("molecules", self._molecules)


class Structures:
    """Substructure search: a fingerprint screen, then an exact match of what passes."""

    def __init__(self, arrays: Arrays) -> None:
        self._fingerprints = arrays["fingerprints"]
        self._molecules = StringColumn("molecules", arrays)
        self._offsets = arrays["molecules.offsets"]
        # Further pages and the facets of a result ask the same again.
        self._results = LruCache[SubstructureQuery, NDArray[np.int8]](_CACHED_QUERIES)

    def containing(
        self, query: SubstructureQuery, codes: NDArray[np.int32], check_time: CheckTime
    ) -> Mask:
        """Whether each of these structures contains the query."""
        if (results := self._results.get(query)) is None:
            results = self._screen(query_fingerprint(query, check_time))
            self._results.put(query, results)
        wanted = np.zeros(len(results), dtype=np.bool_)
        wanted[codes] = True
        untested = np.flatnonzero(wanted & (results == _UNTESTED)).tolist()
        for start in range(0, len(untested), _MOLECULES_AT_ONCE):
            chunk = untested[start : start + _MOLECULES_AT_ONCE]
            results[chunk] = match_molecules(query, [self._molecules[n] for n in chunk], check_time)
        return np.equal(results[codes], _YES)

    def _screen(self, fingerprint: bytes) -> NDArray[np.int8]:
        """Mark as untested the readable structures that have all these bits, and the rest as no."""
        passes = np.diff(self._offsets) > 0
        for words, bits in zip(
            self._fingerprints, np.frombuffer(fingerprint, np.uint64), strict=True
        ):
            if bits:
                passes &= words & bits == bits
        return np.where(passes, _UNTESTED, _NO).astype(np.int8)
