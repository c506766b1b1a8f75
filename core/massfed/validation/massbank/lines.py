"""Checks of a record's tagged lines against MassBank's grammar.

They read each line as it is written, since blanks count. A fix that makes a COMMENT leaves it in
place, and the fix for `tag-order` then moves it.
"""

import re

from massfed.records.record import Field
from massfed.records.vocabulary import (
    CHROMATOGRAPHY,
    FOCUSED_ION,
    MS,
    NOT_AVAILABLE,
    OLD_ACCESSION,
    RESPELT,
    SUBTAGS,
    accepted_instrument_type,
)
from massfed.text import shorten
from massfed.validation.inspection import Inspection
from massfed.validation.layout import subtag_suggestion
from massfed.validation.massbank.names import (
    accepted_classes,
    accepted_name,
    class_fault,
    name_fault,
    stray_character,
)
from massfed.validation.massbank.values import (
    ION_TYPES,
    MAX_LENGTHS,
    accepted_ion_type,
    accepted_precursor_type,
    is_precursor_type,
    length,
    shortened_title,
    split_comment,
)

_FREE_TEXT = (
    *("RECORD_TITLE", "AUTHORS", "COPYRIGHT", "PUBLICATION", "PROJECT", "COMMENT", "CH$NAME"),
    *("CH$COMPOUND_CLASS", "SP$SCIENTIFIC_NAME", "SP$LINEAGE", "SP$SAMPLE", "AC$INSTRUMENT"),
)
_FIXED_VALUES = ("INCHIKEY", "MS_TYPE", "ION_MODE", "ION_TYPE", "PRECURSOR_TYPE")
"""The subtags whose values are not free text."""
_UNREAD_TAGS = ("CH$CDK_DEPICT", "AC$ION_MOBILITY", "AC$GENERAL")
_MARKS_IN_SUBTAGS = {MS: "_/", CHROMATOGRAPHY: "_"}
"""The two tags that may have subtags of the contributor's own."""
_CHEMONT = re.compile(r"CHEMONTID:\d+; .+", re.ASCII)
_TITLE = re.compile(r"(.+?); ([A-Z]+(?:-[A-Z]+){1,2}); (MS[2-5n]?)(?![^\s;])(.*)")


def check_accession(record: Inspection) -> None:
    """Check the first line, which is all that MassBank asks of a deprecated record too."""
    if field := record.field("ACCESSION"):
        if OLD_ACCESSION.fullmatch(field.value):
            message = f"{field.value} is an accession of an older format"
            record.report("massbank-accession", field.line, message)
        _check_blanks(record, field)
    if record.record.deprecated is not None:
        # The checks of layout pass over a deprecated record.
        for number, each in enumerate(record.fields[:2], record.first_line):
            if not record.lines[number].startswith(f"{each.tag}: "):
                record.report("line-layout", number, f"the line must start with '{each.tag}: '")
                break


def check_lines(record: Inspection) -> None:
    """Check each tagged line's tag, subtag, value, length and padding."""
    for field, name in record.named:
        if not field.value or field.tag == "ACCESSION":
            continue
        if name in _UNREAD_TAGS:
            moved = f"{MS if name == 'AC$ION_MOBILITY' else f'COMMENT: {field.tag}'}: {field.value}"
            message = f"MassBank does not read {shorten(field.tag)}"
            record.report("massbank-tag", field.line, message, {field.line: [moved]})
            continue
        if field.tag in SUBTAGS or field.tag == "SP$LINK":
            _check_subtag(record, field)
        if check := _VALUE_CHECKS.get(field.tag):
            check(record, field)
        if field.tag in MAX_LENGTHS:
            _check_length(record, field)
        if field.tag not in _FREE_TEXT:
            _check_blanks(record, field)


def _check_blanks(record: Inspection, field: Field) -> None:
    """Report padding around a value that is not free text, and around a subtag."""
    written, right = record.as_written(field), field.value
    if field.tag in SUBTAGS or field.tag == "SP$LINK":
        subtag, value = field.subtag
        right = f"{subtag} {value}"
        if not value or (subtag not in _FIXED_VALUES and written.startswith(f"{subtag} ")):
            return
    elif field.tag == "PK$ANNOTATION":
        right = " ".join(right.split())
    elif field.tag == "CH$SMILES" and right != NOT_AVAILABLE and written.startswith(right):
        return
    if written != right:
        message = f"{field.tag} has a tab or a blank too many"
        record.report_value("massbank-blank", field, message, right)


def _check_subtag(record: Inspection, field: Field) -> None:
    subtag, value = field.subtag
    known = SUBTAGS.get(field.tag, frozenset())
    if subtag == "ChemOnt" and value and not _CHEMONT.fullmatch(value):
        message = f"'{shorten(value)}' does not start with a ChemOnt id"
        remedy = "Write it like 'ChemOnt CHEMONTID:0000247; Organic compounds; Xanthines'"
        record.report("massbank-subtag", field.line, message, None, remedy)
    if subtag in RESPELT or subtag.upper().rstrip(":") in map(str.upper, known):
        return
    if not value:
        message = f"{shorten(subtag)} has no value"
    elif field.tag == "SP$LINK":
        return
    elif field.tag in _MARKS_IN_SUBTAGS:
        if not (stray := stray_character(subtag, _MARKS_IN_SUBTAGS[field.tag])):
            return
        message = f"the subtag {shorten(subtag)} has '{shorten(stray)}'"
    elif field.tag == "MS$DATA_PROCESSING" and field.value.startswith("INTENSITY CUTOFF "):
        return
    else:
        message = f"MassBank takes no {shorten(subtag)} under {field.tag}"
    # What is near a known subtag may be a slip of the pen, and belong where it is.
    remedy = subtag_suggestion(field)
    edit = None if remedy else {field.line: [f"COMMENT: {field.tag}: {field.value}"]}
    record.report("massbank-subtag", field.line, message, edit, remedy)


def _check_length(record: Inspection, field: Field) -> None:
    size, limit = length(record.as_written(field)), MAX_LENGTHS[field.tag]
    if size <= limit:
        return
    edit = None
    if field.tag == "COMMENT":
        edit = {field.line: [f"COMMENT: {part}" for part in split_comment(field.value)]}
    elif field.tag == "RECORD_TITLE" and (title := shortened_title(field.value.split("; "))):
        edit = {field.line: [f"RECORD_TITLE: {title}", f"COMMENT: Full title: {field.value}"]}
    message = f"{field.tag} has {size:,} characters, and MassBank takes {limit:,}"
    record.report("massbank-length", field.line, message, edit)


def _check_comment(record: Inspection, field: Field) -> None:
    if field.value == "CONFIDENCE":
        record.report("empty-value", field.line, "CONFIDENCE has no value", {field.line: []})


def _check_name(record: Inspection, field: Field) -> None:
    """Check a name or the classes. The fix keeps the original in a comment."""
    is_name = field.tag == "CH$NAME"
    written = record.as_written(field)
    if fault := (name_fault if is_name else class_fault)(written):
        right = (accepted_name if is_name else accepted_classes)(field.value)
        lines = [f"{field.tag}: {right}"]
        if right != field.value:
            lines.append(f"COMMENT: {'Name' if is_name else 'Class'} as given: {field.value}")
        remedy = f"Write '{shorten(lines[0], 200)}'" if right else ""
        edit = {field.line: lines} if right else None
        record.report("massbank-name", field.line, _fault_message(field.value, fault), edit, remedy)


def _check_title(record: Inspection, field: Field) -> None:
    """Check the name in a title, and its end. Any other fault is one of the format."""
    if not (found := _TITLE.fullmatch(record.as_written(field))):
        return
    name, instrument, stage, rest = found.groups()
    if fault := name_fault(name):
        right = accepted_name(name)
        title = right and f"{right}; {instrument}; {stage}{rest}"
        record.report_value("massbank-name", field, _fault_message(name, fault), title)
    elif rest and not re.match("; .", rest):
        title = "; ".join(filter(None, (name, instrument, stage, rest.lstrip("; \t").rstrip())))
        record.report_value("title", field, f"'; ' and more text must follow {stage}", title)
    elif (right := accepted_instrument_type(instrument)) and right != instrument:
        message = f"MassBank writes {instrument} as {right}"
        record.report_value("instrument-type", field, message, f"{name}; {right}; {stage}{rest}")


def _check_instrument_type(record: Inspection, field: Field) -> None:
    right = accepted_instrument_type(field.value)
    if right and right != field.value and not record.has_reported("instrument-type", field):
        message = f"MassBank writes {field.value} as {right}"
        record.report_value("instrument-type", field, message, right)


def _check_ion(record: Inspection, field: Field) -> None:
    subtag, text = field.subtag
    if not text or record.has_reported("adduct", field):
        return
    if subtag == "PRECURSOR_TYPE" and not is_precursor_type(text):
        right = accepted_precursor_type(text)
        message = f"MassBank cannot read the adduct '{shorten(text)}'"
        record.report_value("massbank-adduct", field, message, right and f"{subtag} {right}")
    elif subtag == "ION_TYPE" and text not in ION_TYPES:
        right = (listed := accepted_ion_type(text)) and f"ION_TYPE {listed}"
        if not (right or record.field(FOCUSED_ION, "PRECURSOR_TYPE")):
            right = (free := accepted_precursor_type(text)) and f"PRECURSOR_TYPE {free}"
        message = f"'{shorten(text)}' is not on MassBank's list for ION_TYPE"
        record.report_value("massbank-adduct", field, message, right)


def _fault_message(text: str, fault: str) -> str:
    shown = f"'{fault}'" if fault.isprintable() else f"the character U+{ord(fault):04X}"
    return f"'{shorten(text)}' has {shown}, which MassBank does not take there"


_VALUE_CHECKS = {
    "RECORD_TITLE": _check_title,
    "COMMENT": _check_comment,
    "CH$NAME": _check_name,
    "CH$COMPOUND_CLASS": _check_name,
    "AC$INSTRUMENT_TYPE": _check_instrument_type,
    FOCUSED_ION: _check_ion,
}
