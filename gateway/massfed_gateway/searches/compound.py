"""One compound: its records from every node, and its isomers."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from massfed.api.compound import CompoundAnswer, CompoundQuery
from massfed.api.filters import MAX_LIMIT
from massfed.api.nodes import NodeStatus, describe_missing, with_later_misses
from massfed.api.record_search import RecordHit, RecordQuery
from massfed.chemistry.formula import formula_or_none
from massfed.compounds.measurements import Measurement
from massfed.compounds.naming import ion_label
from massfed.compounds.overview import describe_compound, describe_isomer, grouped
from massfed.errors import IncompleteAnswerError, InputError, NotFoundError
from massfed.records.record import Record
from massfed.text import shorten
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.federation.audience import kept_here
from massfed_gateway.federation.federation import Federation
from massfed_gateway.searches.fetch import fetch_records
from massfed_gateway.searches.record_search import search_records

MAX_RECORDS = 500
MAX_ISOMERS, _SPECTRA_PER_ISOMER = 12, 12

_KEY = re.compile(r"[A-Z]{14}(?:-[A-Z]{10}-[A-Z])?")


class Compound(NamedTuple):
    answer: CompoundAnswer
    records: dict[str, Record]
    """Those that the answer was made from, by accession."""


async def look_up_compound(federation: Federation, asked: str, query: CompoundQuery) -> Compound:
    """The compound of an InChIKey or its first block. Raises MassfedError."""
    if not _KEY.fullmatch(key := asked.strip().upper().removeprefix("INCHIKEY=")):
        raise InputError(
            f"'{shorten(asked)}' is not an InChIKey or its first 14 letters", field="key"
        )
    family = await search_records(federation, RecordQuery(inchikey=key[:14], limit=MAX_LIMIT))
    hits = [hit for hit in family.hits if (hit.inchikey or "").startswith(key)]
    measurements, nodes = await _measured(federation, _evenly(hits, MAX_RECORDS), family.nodes)
    if not measurements:
        if any(node.missing for node in nodes):
            raise IncompleteAnswerError(describe_missing(nodes), nodes)
        raise NotFoundError(f"no library has a record of {key}")
    answer = await offload(describe_compound, key, family.hits, measurements)
    answer.spectra = family.total if len(key) == 14 else len(hits)
    ion = next((ion for ion in answer.ions if query.ion in (None, ion.label)), answer.ions[0])
    answer.compared_ion = ion.label
    ours = [each for each in measurements if ion_label(each.summary) == ion.label]
    # The formula of a compound that only private records hold is theirs too.
    with kept_here({hit.library.casefold() for hit in hits} <= federation.secret_libraries()):
        nodes = await _add_isomers(federation, answer, ours, ion.precursor_mz, nodes)
    answer.nodes, answer.complete = nodes, not any(node.missing for node in nodes)
    if query.strict and not answer.complete:
        raise IncompleteAnswerError(describe_missing(nodes), nodes)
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
    others = (hit for hit in found.hits if hit.inchikey and hit.compound != answer.key[:14])
    isomers = list(grouped(others, lambda hit: hit.compound).values())
    answer.isomer_count = len(isomers)
    alike = [[hit for hit in each if ion_label(hit) == answer.compared_ion] for each in isomers]
    shown = sorted(zip(isomers, alike, strict=True), key=lambda pair: not pair[1])[:MAX_ISOMERS]
    due = [hit for _, hits in shown for hit in _evenly(hits, _SPECTRA_PER_ISOMER)]
    measurements, nodes = await _measured(federation, due, with_later_misses(nodes, found.nodes))
    theirs = grouped(measurements, lambda each: each.summary.compound)
    answer.isomers = await offload(
        lambda: [
            describe_isomer(hits, ours, theirs.get(hits[0].compound, []), precursor_mz)
            for hits, _ in shown
        ]
    )
    return nodes


async def _measured(
    federation: Federation, hits: Sequence[RecordHit], nodes: list[NodeStatus]
) -> tuple[list[Measurement], list[NodeStatus]]:
    found, statuses = await fetch_records(federation, [hit.accession for hit in hits])
    measurements = [
        Measurement.of(h, found[h.accession].record) for h in hits if h.accession in found
    ]
    return measurements, with_later_misses(nodes, statuses)


def _evenly(hits: Sequence[RecordHit], most: int) -> list[RecordHit]:
    """At most so many, spread over all, and so over their labs and energies."""
    count = min(len(hits), most)
    return [hits[number * len(hits) // count] for number in range(count)]
