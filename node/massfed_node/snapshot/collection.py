"""One collection of a snapshot, measured or merged, as the handlers search it."""

from functools import lru_cache

import numpy as np

from massfed.api.spectrum_search import SearchSettings
from massfed.errors import InputError
from massfed.spectrum import Integers, SpectrumTable, offsets_of
from massfed_node.snapshot.filtering import Mask
from massfed_node.snapshot.parts import Parts
from massfed_node.snapshot.records import Records
from massfed_node.spectrum_index.index import Matches
from massfed_node.spectrum_index.layout import Bytes
from massfed_protos.node_hits import NodeHits
from massfed_protos.rpc import MAX_MESSAGE_BYTES

_BYTES_PER_HIT, _BYTES_PER_RECORD, _BYTES_PER_PEAK = 16, 200, 16


class CollectionIndex:
    """The searches of one collection. They give what one index of its live records would."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self.records = parts, Records(parts)
        # Not a cached method: that cycle would keep an outdated snapshot mapped.
        self.allowed = lru_cache(maxsize=32)(parts.allowed)
        """By filters and hidden libraries, the rows that pass. None stands for all."""

    def search(
        self,
        settings: SearchSettings,
        queries: SpectrumTable,
        allowed: Mask | None,
        stop: Bytes | None = None,
    ) -> Matches:
        """Each query's best rows among those `allowed`, by score and then accession."""
        found = [
            part.spectra.search(settings, queries, own, stop)
            for part, _, own in self.parts.each(allowed)
        ]
        if len(found) == 1:
            return found[0]
        base, delta = found
        counts = [np.diff(each.offsets) for each in found]
        query = np.concatenate([np.arange(len(queries)).repeat(each) for each in counts])
        rows = np.concatenate([base.rows, delta.rows + self.parts.first_of_delta])
        scores = np.concatenate([base.scores, delta.scores])
        order = np.lexsort((self.parts.accession_order(rows), -scores, query))
        starts = base.offsets + delta.offsets
        order = order[np.arange(len(order)) - starts[query[order]] < settings.limit]
        matched = np.concatenate([base.matched_peaks, delta.matched_peaks])
        offsets = offsets_of(np.minimum(counts[0] + counts[1], settings.limit))
        return Matches(offsets, rows[order], scores[order], matched[order])

    def near_precursor(self, low: float, high: float, allowed: Mask | None) -> Integers:
        """The allowed rows whose precursor lies within these bounds, by accession."""
        rows = self.parts.base.spectra.near_precursor(low, high)
        if delta := self.parts.delta:
            new = delta.spectra.near_precursor(low, high) + self.parts.first_of_delta
            rows = np.concatenate([rows, new])
            rows = rows[self.parts.in_order(rows)]
        return rows if allowed is None else rows[allowed[rows]]

    def hits(self, matches: Matches, with_peaks: bool = False) -> NodeHits:
        """Matches with all that a reply says of them. Raises InputError if that is too much."""
        rows, records = np.unique(matches.rows, return_inverse=True)
        shares = [(part.catalogue, own) for part, own in self.parts.split(rows)]
        # Only the libraries of these records are named, as the others may be private.
        names: dict[str, int] = {}
        libraries = [
            names.setdefault(values[code], len(names))
            for catalogue, own in shares
            for values in [catalogue.filters.values["library"]]
            for code in catalogue.filters.codes["library"][own].tolist()
        ]
        offsets = offsets_of(np.concatenate([each.summaries.sizes(own) for each, own in shares]))
        size = offsets[-1] + len(records) * _BYTES_PER_HIT + len(rows) * _BYTES_PER_RECORD
        _check_size(size)
        accessions = np.concatenate([each.accessions[own] for each, own in shares])
        hits = NodeHits(
            matches.offsets[1:] - matches.offsets[:-1],
            matches.scores,
            matches.matched_peaks,
            records,
            # Cut to their own width, as that of the column may be a private record's.
            accessions.astype(f"S{np.strings.str_len(accessions).max(initial=1)}"),
            np.array(libraries, np.uint32),
            list(names),
            offsets,
            b"".join(each.summaries.joined(own) for each, own in shares),
        )
        if with_peaks:
            hits.peaks = SpectrumTable.joined([e.table.take(own, e.strongest) for e, own in shares])
            _check_size(size + len(hits.peaks.mz) * _BYTES_PER_PEAK)
            hits.facts = np.concatenate([each.facts[own] for each, own in shares])
        return hits


def _check_size(size: int) -> None:
    if size > MAX_MESSAGE_BYTES:
        raise InputError("the reply is too large; ask for fewer hits or spectra at a time")
