"""Fixing a record where the right value is certain, and bringing it up to format 2.6."""

import re
from typing import NamedTuple

from massfed.errors import InputError
from massfed.records.reader import MAX_RECORD_BYTES, parse_record
from massfed.records.vocabulary import CONTRIBUTOR, OLD_ACCESSION, is_accession
from massfed.text import decode_text, sniff_encoding
from massfed.validation.inspection import Edit, Inspection
from massfed.validation.validator import foreign_byte, inspect

# One fix can make another certain, as a respelt peak table does its order.
_MAX_ROUNDS = 10


class FixedRecord(NamedTuple):
    """The result of `fix_record`: the record's bytes, its accession, and what was fixed."""

    data: bytes
    """The bytes that came in, if there was nothing to fix."""
    accession: str | None
    """The record's accession, or None unless it is valid."""
    codes: list[str]
    """The codes of what was fixed; `accession` if the record got one of format 2.6."""


def fix_record(
    data: bytes, contributor: str | None = None, *, for_massbank: bool = False
) -> FixedRecord:
    """Fix one record. Never raises, and changes no m/z or intensity.

    An 8-character accession becomes `MSBNK-<contributor>-<accession>` if `contributor` is given and
    valid. What cannot be fixed with certainty stays, for the validator to report again.
    """
    if len(data) > MAX_RECORD_BYTES:
        return FixedRecord(data, None, [])
    # Which code page a file is in is a guess, so its bytes pass through as they are.
    codec = "utf-8" if foreign_byte(data) is None else "latin-1"
    text = decode_text(data if codec == "utf-8" else data.decode(codec).encode())
    codes = ["encoding"] if codec == "utf-8" and sniff_encoding(data) != codec else []
    codes += ["massbank-blank"] * (for_massbank and b"\r\r\n" in data)
    for _ in range(_MAX_ROUNDS):
        record = inspect(text.encode(), upgrading=True, for_massbank=for_massbank)
        edits = [*_new_accession(record, contributor), *record.edits]
        if not edits:
            break
        replaced: dict[int, list[str]] = {}
        for code, edit in edits:
            if replaced.keys().isdisjoint(edit):
                replaced.update({number: list(lines) for number, lines in edit.items()})
                codes += [] if code in codes else [code]
        lines = (new for n, old in record.lines.items() for new in replaced.get(n, [old]))
        text = "\n".join(lines) + "\n"
    accession = record.accession if is_accession(record.accession) else None
    return FixedRecord(text.encode(codec, "replace") if codes else data, accession, codes)


def with_peaks_as_meant(text: str) -> str:
    """A text whose SPLASH and peak count follow its peaks. If it is unreadable, the same text.

    Only whoever has just edited the peaks knows that none was lost, so `--fix` never does this.
    """
    try:
        record = parse_record(re.sub(r"(?m)^PK\$NUM_PEAK:.*\n", "", text))
    except InputError:
        return text
    for tag, value in (("SPLASH", record.splash), ("NUM_PEAK", len(record.mz))):
        text = re.sub(rf"(?m)^PK\${tag}:[^\r\n]*", f"PK${tag}: {value}", text) if value else text
    return text


def _new_accession(record: Inspection, contributor: str | None) -> list[tuple[str, Edit]]:
    """The edit that upgrades an old accession, if the record has one and `contributor` is valid."""
    field = record.field("ACCESSION")
    if field and OLD_ACCESSION.fullmatch(field.value) and CONTRIBUTOR.fullmatch(contributor or ""):
        return [("accession", {field.line: [f"ACCESSION: MSBNK-{contributor}-{field.value}"]})]
    return []
