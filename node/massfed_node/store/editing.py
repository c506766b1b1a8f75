"""The changes that an owner makes by hand. Each is one transaction, and leaves a history."""

import re
from collections.abc import Iterable
from datetime import date

from massfed.errors import InputError, MassfedError
from massfed.records.libraries import check_library_name
from massfed.records.reader import parse_record
from massfed.reports.spreadsheet import one_line
from massfed.text import decode_text, sniff_encoding, with_line_feeds
from massfed_node.store.listing import (
    CurrentRecord,
    Library,
    access_word,
    get_library,
    get_record,
    library_or_none,
)
from massfed_node.store.store import Store

MAX_REASON = 500

_LINE_END = re.compile(rb"(\r{0,3}\n|\r)")


class ConflictError(MassfedError):
    """The store is no longer as the user saw it, so nothing was changed."""


def check_new_library(store: Store, name: str) -> str:
    """Return the name if a new library may have it. Raises InputError otherwise."""
    if present := library_or_none(store, check_library_name(name)):
        state = access_word(present.private)
        raise InputError(f"there is already a {state} library {present.name}")
    return name


def create_library(store: Store, name: str, private: bool) -> None:
    with store.write() as writer:
        writer.library(check_new_library(store, name), private)


def set_private(store: Store, name: str, private: bool) -> Library:
    with store.write() as writer:
        writer.set_private(get_library(store, name).name, private)
        return get_library(store, name)


def remove_library(store: Store, name: str) -> Library:
    with store.write() as writer:
        library = get_library(store, name)
        writer.remove_library(library.name)
    return library


def replace_text(store: Store, accession: str, text: str, revision: str) -> bool:
    """Save an edit of the text that had `revision`, as UTF-8. False if it changes nothing.

    Raises ConflictError if the record has changed since.
    """
    text = with_line_feeds(text)
    record = parse_record(text.encode(errors="replace"))
    if record.accession != accession:
        raise InputError(f"an edit keeps its accession, so ACCESSION must stay {accession}")
    with store.write() as writer:
        stored = get_record(store, accession)
        if text.strip() == decode_text(stored.data).strip():
            return False
        if stored.revision != revision:
            raise ConflictError(f"{accession} was changed elsewhere while you were editing it")
        writer.put(record, stored.library.name, by_hand=True)
    return True


def deprecate(store: Store, accessions: Iterable[str], reason: str) -> list[CurrentRecord]:
    """Withdraw records from searches. They can still be fetched, and then show the reason."""
    reason = " ".join(one_line(reason).split())
    if not 0 < len(reason) <= MAX_REASON:
        raise InputError(f"give a reason of 1 to {MAX_REASON} characters")
    line = f"DEPRECATED: {date.today().isoformat()} {reason}".encode(errors="replace")
    with store.write() as writer:
        records = [get_record(store, accession) for accession in dict.fromkeys(accessions)]
        for stored in records:
            writer.put(
                parse_record(_with_deprecation(stored, line)), stored.library.name, by_hand=True
            )
    return records


def remove_records(store: Store, accessions: Iterable[str]) -> list[CurrentRecord]:
    with store.write() as writer:
        records = [get_record(store, each, even_damaged=True) for each in dict.fromkeys(accessions)]
        for stored in records:
            writer.remove(stored.accession)
    return records


def _with_deprecation(stored: CurrentRecord, line: bytes) -> bytes:
    """A record's text with a DEPRECATED line after ACCESSION.

    Every other byte stays, unless the text was UTF-16.
    """
    record = parse_record(stored.data)
    if record.deprecated is not None:
        raise InputError(f"{stored.accession} is deprecated already; edit it to change the reason")
    is_wide = not sniff_encoding(stored.data).startswith("utf-8")
    # The parts alternate between lines and line ends.
    parts = _LINE_END.split(record.text.encode() if is_wide else stored.data)
    position = 2 * next(field.line for field in record.fields if field.tag == "ACCESSION") - 1
    return b"".join([*parts[:position], parts[1], line, *parts[position:]])
