"""One compound: its records from every node, and its isomers."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from massfed.api.compound import CompoundAnswer, CompoundQuery
from massfed.api.filters import MAX_LIMIT
from massfed.api.nodes import NodeStatus, with_later_misses
from massfed.api.record_search import RecordHit, RecordQuery
from massfed.chemistry.formula import formula_or_none
from massfed.chemistry.inchikey import FIRST_BLOCK, INCHIKEY, PREFIX, first_block, stereo_part
from massfed.compounds.measurements import Measurement
from massfed.compounds.naming import ion_label
from massfed.compounds.overview import describe_compound, describe_isomer, grouped
from massfed.errors import InputError, NotFoundError
from massfed.records.record import Record
from massfed.text import shorten
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.federation.audience import kept_here
from massfed_gateway.federation.federation import Federation, require_complete
from massfed_gateway.searches.fetch import fetch_records
from massfed_gateway.searches.record_search import search_records

MAX_RECORDS = 500
MAX_ISOMERS, _SPECTRA_PER_ISOMER = 12, 12

KEY_OR_FIRST_BLOCK = re.compile(f"{INCHIKEY.pattern}|{FIRST_BLOCK.pattern}")


class Compound(NamedTuple):
    """A compound's answer, with the records from which its page draws spectra."""

    answer: CompoundAnswer
    records: dict[str, Record]
    """Those that the answer was made from, by accession."""


async def look_up_compound(federation: Federation, asked: str, query: CompoundQuery) -> Compound:
    """The compound of an InChIKey or its first block. Raises MassfedError."""
    if not KEY_OR_FIRST_BLOCK.fullmatch(key := asked.strip().upper().removeprefix(PREFIX.upper())):
        raise InputError(
            f"'{shorten(asked)}' is not an InChIKey or its first 14 letters", field="key"
        )
    family = await search_records(
        federation, RecordQuery(inchikey=first_block(key), limit=MAX_LIMIT)
    )
    hits = [hit for hit in family.hits if (hit.inchikey or "").startswith(stereo_part(key))]
    measurements, nodes = await _fetch_measurements(
        federation, _sample(hits, MAX_RECORDS), family.nodes
    )
    if not measurements:
        require_complete(nodes)
        raise NotFoundError(f"no library has a record of {key}")
    answer = await offload(describe_compound, key, family.hits, measurements)
    answer.spectra = family.total if key == first_block(key) else len(hits)
    ion = next((ion for ion in answer.ions if query.ion in (None, ion.label)), answer.ions[0])
    answer.compared_ion = ion.label
    ours = [each for each in measurements if ion_label(each.summary) == ion.label]
    # The formula of a compound that only private records hold is theirs too.
    with kept_here({hit.library.casefold() for hit in hits} <= federation.secret_libraries()):
        nodes = await _add_isomers(federation, answer, ours, ion.precursor_mz, nodes)
    answer.nodes, answer.complete = nodes, not any(node.missing for node in nodes)
    if query.strict:
        require_complete(nodes)
    return Compound(answer, {each.summary.accession: each.record for each in measurements})


async def _add_isomers(
    federation: Federation,
    answer: CompoundAnswer,
    ours: list[Measurement],
    precursor_mz: float | None,
    nodes: list[NodeStatus],
) -> list[NodeStatus]:
    """Fill in the isomers, those with spectra of our ion first. Returns the nodes' statuses."""
    if not (formula := formula_or_none(answer.formula)):
        return nodes
    try:
        found = await search_records(federation, RecordQuery(formula=formula.hill, limit=MAX_LIMIT))
    except InputError:
        return nodes
    others = (hit for hit in found.hits if hit.inchikey and hit.compound != first_block(answer.key))
    isomers = list(grouped(others, lambda hit: hit.compound).values())
    answer.isomer_count = len(isomers)
    alike = [[hit for hit in each if ion_label(hit) == answer.compared_ion] for each in isomers]
    shown = sorted(zip(isomers, alike, strict=True), key=lambda pair: not pair[1])[:MAX_ISOMERS]
    due = [hit for _, hits in shown for hit in _sample(hits, _SPECTRA_PER_ISOMER)]
    measurements, nodes = await _fetch_measurements(
        federation, due, with_later_misses(nodes, found.nodes)
    )
    theirs = grouped(measurements, lambda each: each.summary.compound)
    answer.isomers = await offload(
        lambda: [
            describe_isomer(hits, ours, theirs.get(hits[0].compound, []), precursor_mz)
            for hits, _ in shown
        ]
    )
    return nodes


async def _fetch_measurements(
    federation: Federation, hits: Sequence[RecordHit], nodes: list[NodeStatus]
) -> tuple[list[Measurement], list[NodeStatus]]:
    """Fetch the hits' peaks, and add any node that fails in this to the missing ones."""
    found, statuses = await fetch_records(federation, [hit.accession for hit in hits])
    measurements = [
        Measurement.of(h, found[h.accession].record) for h in hits if h.accession in found
    ]
    return measurements, with_later_misses(nodes, statuses)


def _sample(hits: Sequence[RecordHit], most: int) -> list[RecordHit]:
    """An evenly spaced sample of at most `most` hits, which so covers their labs and energies."""
    count = min(len(hits), most)
    return [hits[number * len(hits) // count] for number in range(count)]
