"""Reading and checking a node's reply to a spectrum search or a search for references."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from massfed.identification.record_facts import FACTS, FACTS_VERSION, are_possible, facts_of
from massfed.identification.references import MAX_REFERENCE_PEAKS
from massfed.records.accession import ACCESSION
from massfed.records.summary import RecordSummary
from massfed.spectrum import MAX_MZ, SpectrumTable, offsets_of
from massfed.text import shorten
from massfed_protos.common import (
    MAX_SUMMARY_BYTES,
    checked_records,
    spectrum_from_wire,
    summary_from_wire,
    summary_json,
)
from massfed_protos.node_hits import COUNT, DOUBLE, NodeHits
from massfed_protos.rpc import BadReplyError
from massfed_protos.v1 import identify_pb2, node_pb2

_ACCESSIONS = re.compile(f"(?:{ACCESSION.pattern}\n)*+".encode())
_MAX_ACCESSION_LENGTH = 128
_MAX_LIBRARY_LENGTH = 1000

HitReply = node_pb2.SearchReply | identify_pb2.FindReferencesReply


def hits_from_wire(reply: HitReply, limits: Sequence[int]) -> NodeHits:
    """The hits in a reply of either form, to searches with these limits. Raises BadReplyError."""
    with_peaks = isinstance(reply, identify_pb2.FindReferencesReply)
    if reply.HasField("packed"):
        hits = _unpacked(reply.packed, with_peaks)
    elif isinstance(reply, identify_pb2.FindReferencesReply):
        hits = _of_results([each.hits for each in reply.results])
        hits.peaks = _peaks_of(reply.results)
    else:
        hits = _of_results(reply.results)
    if len(counts := hits.counts.tolist()) != len(limits):
        raise BadReplyError(f"{len(counts)} results for {len(limits)} spectra")
    for count, limit in zip(counts, limits, strict=True):
        if count > limit:
            raise BadReplyError(f"{count} hits where at most {limit} were asked for")
    if not (possible := (hits.scores >= 0) & (hits.scores <= 1)).all():
        raise BadReplyError(f"a score of {hits.scores[~possible][0]}")
    if hits.peaks is not None and hits.facts is None:
        hits.facts = facts_of(hits.described(range(len(hits.accessions)), ""), hits.peaks)
    return hits


def _column(data: bytes, kind: np.dtype[Any], count: int | None = None) -> NDArray[Any]:
    """Packed numbers as an array. Raises BadReplyError unless they are whole, and `count` many."""
    if len(data) != (len(data) // kind.itemsize if count is None else count) * kind.itemsize:
        raise BadReplyError("the columns of a result differ in length")
    return np.frombuffer(data, kind)


def _unpacked(message: node_pb2.PackedHits, with_peaks: bool) -> NodeHits:
    counts, sizes = _column(message.counts, COUNT), _column(message.summary_sizes, COUNT)
    total, distinct, accessions = sum(counts.tolist()), len(sizes), message.accessions
    width = min(max(len(accessions) // max(distinct, 1), 1), _MAX_ACCESSION_LENGTH)
    hits = NodeHits(
        counts,
        _column(message.scores, DOUBLE, total),
        _column(message.matched_peaks, COUNT, total),
        _column(message.records, COUNT, total),
        _column(accessions, np.dtype(f"S{width}"), distinct),
        _column(message.libraries, COUNT, distinct),
        list(message.library_names),
        offsets_of(sizes),
        message.summaries,
    )
    names = hits.library_names
    if distinct > total or (
        total and (hits.records.max() >= distinct or hits.libraries.max() >= len(names))
    ):
        raise BadReplyError("the columns of a result do not fit each other")
    if hits.summary_offsets[-1] != len(hits.summaries) or sizes.max(initial=0) > MAX_SUMMARY_BYTES:
        raise BadReplyError("the summaries are too large")
    if not all(0 < len(name) <= _MAX_LIBRARY_LENGTH for name in names):
        raise BadReplyError("a library's name is malformed")
    _check_accessions(hits.accessions.tolist())
    if with_peaks:
        hits.peaks = _unpacked_peaks(message, distinct)
        if message.facts_version == FACTS_VERSION:
            hits.facts = _column(message.facts, FACTS, distinct)
            if not are_possible(hits.facts):
                raise BadReplyError("the facts of a record are malformed")
    return hits


def _check_accessions(accessions: list[bytes]) -> None:
    lines = b"\n".join([*accessions, b""])
    if not _ACCESSIONS.fullmatch(lines) or lines.count(b"\n") != len(accessions):
        texts = (each.decode(errors="replace") for each in accessions)
        wrong = next(text for text in texts if not ACCESSION.fullmatch(text))
        raise BadReplyError(f"'{shorten(wrong)}' is not an accession")


def _unpacked_peaks(message: node_pb2.PackedHits, records: int) -> SpectrumTable:
    offsets = offsets_of(counts := _column(message.peak_counts, COUNT, records))
    if counts.max(initial=0) > MAX_REFERENCE_PEAKS:
        raise BadReplyError(f"more than {MAX_REFERENCE_PEAKS} peaks of a record")
    peaks = (_column(data, DOUBLE, offsets[-1]) for data in (message.mz, message.intensity))
    precursors = _column(message.precursor_mz, DOUBLE, records)
    table = SpectrumTable(offsets, next(peaks), next(peaks), precursors)
    if not table.is_sound() or ((precursors <= 0) | (precursors > MAX_MZ)).any():
        raise BadReplyError("the peaks of a record are impossible")
    return table


def _of_results(results: Sequence[node_pb2.SearchResult]) -> NodeHits:
    """The hits of a node of release 0.1.0, each as a record of its own."""
    for result in results:
        _column(result.scores, DOUBLE, count := len(result.summaries.records))
        if len(result.matched_peaks) != count:
            raise BadReplyError("the columns of a result differ in length")
    records = [record for result in results for record in checked_records(result.summaries)]
    summaries = [summary_json(summary_from_wire(RecordSummary, each)) for *_, each in records]
    names: dict[str, int] = {}
    libraries = [names.setdefault(library, len(names)) for _, library, _ in records]
    return NodeHits(
        np.array([len(result.matched_peaks) for result in results], COUNT),
        np.frombuffer(b"".join(result.scores for result in results), DOUBLE),
        np.array([count for result in results for count in result.matched_peaks], COUNT),
        np.arange(len(records)),
        np.array([accession.encode() for accession, *_ in records], np.bytes_),
        np.array(libraries, COUNT),
        list(names),
        offsets_of(np.array(list(map(len, summaries)), np.int64)),
        b"".join(summaries),
        is_packed=False,
    )


def _peaks_of(results: Sequence[identify_pb2.References]) -> SpectrumTable:
    spectra = []
    for result in results:
        if len(result.spectra) != len(summaries := result.hits.summaries.records):
            raise BadReplyError(f"{len(result.spectra)} peak lists for {len(summaries)} records")
        for summary, message in zip(summaries, result.spectra, strict=True):
            if len(message.mz) > DOUBLE.itemsize * MAX_REFERENCE_PEAKS:
                raise BadReplyError(f"more than {MAX_REFERENCE_PEAKS} peaks of {summary.accession}")
            spectra.append(spectrum_from_wire(message))
            spectra[-1].precursor_mz = summary.precursor_mz or None
    return SpectrumTable.of(spectra)
