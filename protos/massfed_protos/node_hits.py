"""One node's hits for a request's searches, as columns, and both their forms on the wire."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from msgspec import DecodeError, json
from numpy.typing import NDArray

from massfed.api.hits import Hit
from massfed.identification.record_facts import FACTS_VERSION, Facts
from massfed.spectrum import MAX_MZ, Floats, Integers, SpectrumTable, offsets_of
from massfed_protos.common import summaries_to_wire
from massfed_protos.v1 import identify_pb2, node_pb2

COUNT, DOUBLE = np.dtype("<u4"), np.dtype("<f8")
_HITS = json.Decoder(list[Hit])


@dataclass(slots=True)
class NodeHits:
    """The fields of `PackedHits`, which says what each holds, as arrays."""

    counts: NDArray[Any]
    scores: Floats
    matched_peaks: NDArray[Any]
    records: NDArray[Any]
    accessions: NDArray[np.bytes_]
    libraries: NDArray[Any]
    library_names: Sequence[str]
    summary_offsets: Integers
    summaries: bytes
    peaks: SpectrumTable | None = None
    facts: Facts | None = None
    is_packed: bool = True
    """False if it came as release 0.1.0 sends it."""

    def described(self, records: Sequence[int], node: str) -> list[Hit]:
        """These records as hits without a score. What is impossible in a summary is unknown."""
        rest = json.encode({"node": node, "score": 0, "matched_peaks": 0}).replace(b"{", b",", 1)
        texts = [summary[:-1] + rest for summary in self._summaries(records)]
        if len(hits := _decoded(texts)) != len(texts):
            bare = Hit(accession="", library="", node=node, score=0.0, matched_peaks=0)
            hits = [next(iter(_decoded([text])), None) or copy(bare) for text in texts]
        at, names = list(records), self.library_names
        for hit, accession, library in zip(
            hits, self.accessions[at].tolist(), self.libraries[at].tolist(), strict=True
        ):
            # The columns have been checked, and the summary has not.
            hit.accession, hit.library, hit.node = accession.decode(), names[library], node
            if hit.precursor_mz is not None and not 0 < hit.precursor_mz <= MAX_MZ:
                hit.precursor_mz = None
            if (
                (hit.retention_time or 0) < 0
                or (hit.retention_index or 0) < 0
                or (hit.ccs or 0) < 0
            ):
                hit.retention_time = hit.retention_index = hit.ccs = None
        return hits

    def _summaries(self, records: Sequence[int]) -> list[bytes]:
        at, offsets, data = np.array(records, np.int64), self.summary_offsets, self.summaries
        return [
            data[a:b] for a, b in zip(offsets[at].tolist(), offsets[at + 1].tolist(), strict=True)
        ]

    def pack(self, message: node_pb2.PackedHits) -> None:
        """Write the hits into a `PackedHits` message."""
        message.counts, message.scores = _packed(self.counts), _packed(self.scores, DOUBLE)
        message.matched_peaks, message.records = _packed(self.matched_peaks), _packed(self.records)
        message.accessions, message.libraries = self.accessions.tobytes(), _packed(self.libraries)
        message.library_names.extend(self.library_names)
        message.summary_sizes = _packed(self.summary_offsets[1:] - self.summary_offsets[:-1])
        message.summaries = self.summaries
        if self.peaks is not None and self.facts is not None:
            message.peak_counts = _packed(np.diff(self.peaks.offsets))
            for column in ("mz", "intensity", "precursor_mz"):
                setattr(message, column, _packed(getattr(self.peaks, column), DOUBLE))
            message.facts, message.facts_version = self.facts.tobytes(), FACTS_VERSION

    def as_results(self) -> list[node_pb2.SearchResult]:
        """Each search's hits, as release 0.1.0 takes them."""
        results = []
        for span in self._spans():
            scores, matched = _packed(self.scores[span], DOUBLE), self.matched_peaks[span].tolist()
            results.append(node_pb2.SearchResult(scores=scores, matched_peaks=matched))
            summaries_to_wire(self._summaries(self.records[span].tolist()), results[-1].summaries)
        return results

    def as_references(self) -> list[identify_pb2.References]:
        """Each search's hits with their peaks, as release 0.1.0 takes them."""
        assert self.peaks is not None
        references = [identify_pb2.References(hits=each) for each in self.as_results()]
        for message, span in zip(references, self._spans(), strict=True):
            for mz, intensity in map(self.peaks.peaks, self.records[span].tolist()):
                message.spectra.add(mz=_packed(mz, DOUBLE), intensity=_packed(intensity, DOUBLE))
        return references

    def _spans(self) -> list[slice]:
        return [slice(*span) for span in pairwise(offsets_of(self.counts).tolist())]


def _packed(values: NDArray[Any], kind: np.dtype[Any] = COUNT) -> bytes:
    return values.astype(kind, copy=False).tobytes()


def _decoded(texts: list[bytes]) -> list[Hit]:
    try:
        return _HITS.decode(b"[%b]" % b",".join(texts))
    except (DecodeError, UnicodeError, RecursionError):
        return []
