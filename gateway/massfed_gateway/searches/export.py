"""Every record that meets some criteria, as a file in parts. It is whole, or it fails."""

import re
from collections.abc import AsyncGenerator, AsyncIterator
from typing import Any, NamedTuple

from msgspec.structs import replace

from massfed.api.export import ExportQuery
from massfed.api.record_search import RecordHit, RecordQuery
from massfed.chemistry.inchikey import PREFIX, first_block
from massfed.errors import BusyError, InputError
from massfed.records.search_terms import fold
from massfed.reports.library_export import LibraryExport
from massfed.text import PADDING, shorten
from massfed_gateway.fair_share.threads import offload
from massfed_gateway.federation.federation import Federation, require_complete
from massfed_gateway.searches.compound import KEY_OR_FIRST_BLOCK
from massfed_gateway.searches.fetch import fetch_in_chunks, fetch_record
from massfed_gateway.searches.record_search import all_pages, search_records

_INCHIKEY = re.compile(f"(?:{PREFIX})?({KEY_OR_FIRST_BLOCK.pattern})", re.IGNORECASE)
_CAS = re.compile(r"(?:CAS:? ?)?(\d{2,7}-\d\d-\d)", re.IGNORECASE)
_LISTED_UNKNOWN = 20
_CHANGED = "a library changed during the download; start it again"


class _Selection(NamedTuple):
    """One of the record searches that make up an export."""

    query: RecordQuery
    compound: str | None = None
    """Of a compound without a structure, the key that its records must have."""


async def export_records(federation: Federation, query: ExportQuery) -> AsyncGenerator[bytes, None]:
    """Stream the records that meet a query, as the parts of one file.

    Raises MassfedError. What can be known at the start, such as an unknown compound, is raised
    before the first part.
    """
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
                require_complete(nodes)
                raise BusyError(_CHANGED)
            yield start + await offload(writer.part, rest[: len(records)], records, costly=True)
            start, rest = b"", rest[len(records) :]
    now = _versions(federation)
    if any(version not in (None, now.get(key)) for key, version in seen.items()):
        raise BusyError(_CHANGED)
    if writer is None or start:
        yield LibraryExport(query.format, {}).start()


def _versions(federation: Federation) -> dict[tuple[str, str], str]:
    """Each library's version, by node and library."""
    nodes = federation.nodes().nodes
    return {(node.name, each.name): each.version for node in nodes for each in node.libraries}


async def _pages(
    federation: Federation, selections: list[_Selection]
) -> AsyncIterator[list[RecordHit]]:
    for query, compound in selections:
        async for page in all_pages(federation, query):
            yield [hit for hit in page.hits if compound in (None, hit.compound)]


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
        if each.compound or first_block(key) == key or first_block(key) not in found
    ]


async def _example(federation: Federation, text: str) -> RecordHit | None:
    """A record of the compound that an InChIKey, a CAS number or a whole name stands for."""

    async def first_hit(**criteria: Any) -> RecordHit | None:
        found = await search_records(federation, RecordQuery(**criteria, limit=1, strict=True))
        return next(iter(found.hits), None)

    if (key := _INCHIKEY.fullmatch(text)) and (hit := await first_hit(inchikey=key[1].upper())):
        return hit
    if cas := _CAS.fullmatch(text):
        return await first_hit(link=f"CAS {cas[1]}")
    if fold(text) and (hit := await first_hit(name=text)):
        # The closest name comes first, but may only contain the text.
        record = (await fetch_record(federation, hit.accession))[0].record
        return hit if fold(text) in map(fold, record.names) else None
    return None
