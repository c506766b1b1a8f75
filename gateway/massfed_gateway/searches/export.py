"""Every record that meets some criteria, as a file in parts. It is whole, or it fails."""

import re
from collections.abc import AsyncGenerator, AsyncIterator
from typing import NamedTuple

from msgspec.structs import replace

from massfed.api.export import ExportQuery
from massfed.api.nodes import describe_missing
from massfed.api.record_search import RecordHit, RecordQuery
from massfed.errors import BusyError, IncompleteAnswerError, InputError
from massfed.records.search_terms import fold
from massfed.reports.library_export import LibraryExport
from massfed.text import PADDING, shorten
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.federation.federation import Federation
from massfed_gateway.searches.fetch import fetch_in_chunks, fetch_record
from massfed_gateway.searches.record_search import search_records

_INCHIKEY = re.compile(r"(?:InChIKey=)?([A-Z]{14}(?:-[A-Z]{10}-[A-Z])?)", re.IGNORECASE)
_CAS = re.compile(r"(?:CAS:? ?)?(\d{2,7}-\d\d-\d)", re.IGNORECASE)
_LISTED_UNKNOWN = 20
_CHANGED = "a library changed during the download; start it again"


class _Selection(NamedTuple):
    query: RecordQuery
    compound: str | None = None
    """Of a compound without a structure, the key that its records must have."""


async def export_records(federation: Federation, query: ExportQuery) -> AsyncGenerator[bytes, None]:
    """Raises MassfedError, and before the first part for all that can be known by then."""
    selections = await _selections(federation, query)
    writer, start, seen = None, b"", dict[tuple[str, str], str | None]()
    async for hits in _pages(federation, selections):
        if writer is None:
            writer = LibraryExport(query.format, versions := _versions(federation))
            start = writer.start()
        seen |= {(hit.node, hit.library): versions.get((hit.node, hit.library)) for hit in hits}
        if not writer.needs_records:
            yield start + await offload(writer.part, hits, [], costly=True)
            start = b""
            continue
        rest = hits
        async for records, nodes, found_all in fetch_in_chunks(
            federation, [h.accession for h in hits]
        ):
            if not found_all:
                if any(node.missing for node in nodes):
                    raise IncompleteAnswerError(describe_missing(nodes), nodes)
                raise BusyError(_CHANGED)
            yield start + await offload(writer.part, rest[: len(records)], records, costly=True)
            start, rest = b"", rest[len(records) :]
    now = _versions(federation)
    if any(version not in (None, now.get(key)) for key, version in seen.items()):
        raise BusyError(_CHANGED)
    if writer is None or start:
        yield LibraryExport(query.format, {}).start()


def _versions(federation: Federation) -> dict[tuple[str, str], str]:
    nodes = federation.nodes().nodes
    return {(node.name, each.name): each.version for node in nodes for each in node.libraries}


async def _pages(
    federation: Federation, selections: list[_Selection]
) -> AsyncIterator[list[RecordHit]]:
    for query, compound in selections:
        while True:
            page = await search_records(federation, query)
            yield [hit for hit in page.hits if compound in (None, hit.compound)]
            if page.next_cursor is None:
                break
            query = replace(query, cursor=page.next_cursor)


async def _selections(federation: Federation, query: ExportQuery) -> list[_Selection]:
    """The searches that give each record once. Raises InputError for unknown compounds."""
    first = query.first_page()
    if not query.compounds:
        return [_Selection(first)]
    found: dict[str, _Selection] = {}
    unknown = []
    for text in dict.fromkeys(
        filter(None, (each.strip(PADDING + '"\r') for each in query.compounds))
    ):
        asked = is_key[1].upper() if (is_key := _INCHIKEY.fullmatch(text)) else "?"
        if not (hit := await _example(federation, text)):
            unknown.append(shorten(text, 60))
        elif hit.inchikey:
            key = asked if hit.inchikey.startswith(asked) else hit.compound
            found[key] = _Selection(replace(first, inchikey=key))
        else:
            found[hit.compound] = _Selection(replace(first, name=hit.name), hit.compound)
    if unknown and not query.skip_unknown:
        more = f" and {len(unknown) - _LISTED_UNKNOWN} more" if unknown[_LISTED_UNKNOWN:] else ""
        cause = f"no library has {'; '.join(unknown[:_LISTED_UNKNOWN])}{more}"
        raise InputError(f"{cause}. Correct the list, or skip the unknown ones", field="compounds")
    # A first block covers its whole keys.
    return [
        each
        for key, each in found.items()
        if each.compound or key[:14] == key or key[:14] not in found
    ]


async def _example(federation: Federation, text: str) -> RecordHit | None:
    """A record of the compound that an InChIKey, a CAS number or a whole name stands for."""
    asked = RecordQuery(limit=1, strict=True)
    if (key := _INCHIKEY.fullmatch(text)) and (
        hits := (await search_records(federation, replace(asked, inchikey=key[1].upper()))).hits
    ):
        return hits[0]
    if cas := _CAS.fullmatch(text):
        return next(
            iter((await search_records(federation, replace(asked, link=f"CAS {cas[1]}"))).hits),
            None,
        )
    if fold(text) and (hits := (await search_records(federation, replace(asked, name=text))).hits):
        # The closest name comes first, but may only contain the text.
        record = (await fetch_record(federation, hits[0].accession))[0].record
        return hits[0] if fold(text) in map(fold, record.names) else None
    return None
