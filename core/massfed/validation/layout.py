"""Checks of a record's layout: which lines there are, how they are written, and their order."""

from difflib import get_close_matches
from functools import lru_cache
from itertools import pairwise

from massfed.records.record import Field
from massfed.records.vocabulary import (
    CHROMATOGRAPHY,
    FOCUSED_ION,
    MANDATORY,
    MS,
    ORDER,
    REPEATABLE,
    RESPELT,
    SUBTAGS,
)
from massfed.text import shorten
from massfed.validation.inspection import Edit, Inspection

_TABLES = ("PK$PEAK", "PK$ANNOTATION")
_TAGS = frozenset(name for name in ORDER if ":" not in name)


def check_layout(record: Inspection) -> None:
    _check_lines(record)
    _check_presence(record)
    _check_order(record)
    for field in record.fields:
        if field.tag in SUBTAGS and field.value:
            _check_subtag(record, field)


def _check_lines(record: Inspection) -> None:
    """Report blank lines, stray lines, unknown tags, empty values and badly written tags."""
    last = record.fields[-1].line + len(record.fields[-1].rows)
    for number, line in record.lines.items():
        if not line.strip() and number < last:
            record.report("line-layout", number, "a blank line", {number: []}, "Delete it")
    for field, name in record.named:
        line = record.lines[field.line]
        if not field.tag:
            record.report("stray-line", field.line, f"'{shorten(field.value)}' has no tag")
        elif field.tag == "AC$ANALYTICAL_CONDITION":
            message = "AC$ANALYTICAL_CONDITION is a tag of 2010"
            remedy = f"Put it under {MS} or {CHROMATOGRAPHY}"
            record.report("unknown-tag", field.line, message, _modernised(record, field), remedy)
        elif name not in ORDER:
            message = f"{shorten(field.tag)} is not a tag"
            record.report("unknown-tag", field.line, message, None, _suggestion(field.tag, _TAGS))
        elif not field.value:
            optional = name not in MANDATORY and not field.rows
            edit: Edit | None = {field.line: []} if optional else None
            record.report("empty-value", field.line, f"{field.tag} has no value", edit)
        elif not line.startswith(f"{field.tag}: ") and name != "CH$CDK_DEPICT":
            message = f"the line must start with '{field.tag}: '"
            record.report_value("line-layout", field, message, field.value)
        if field.rows and field.tag not in _TABLES:
            number, row = record.rows(field)[0]
            message = f"'{shorten(row.strip())}' is indented, but only tables have rows"
            record.report("stray-line", number, message)


def _modernised(record: Inspection, field: Field) -> Edit | None:
    """The edit that moves an `AC$ANALYTICAL_CONDITION` line to its current tag, if certain."""
    subtag, value = field.subtag
    subtag = "ION_MODE" if subtag == "MODE" else subtag
    new_tags = [tag for tag in (MS, CHROMATOGRAPHY, FOCUSED_ION) if subtag in SUBTAGS[tag]]
    if len(new_tags) != 1:
        return None
    if stated := record.field(new_tags[0], subtag):
        return {field.line: []} if stated.subtag[1] == value else None
    return {field.line: [f"{new_tags[0]}: {subtag} {value}"]}


def _check_presence(record: Inspection) -> None:
    """Report missing mandatory tags, and repeats of tags that may appear only once."""
    first: dict[str, Field] = {}
    for field, name in record.named:
        earlier = first.setdefault(name, field)
        if earlier is not field and name in ORDER and name not in REPEATABLE:
            same = earlier.value == field.value and not field.rows
            message = f"{name} is already given on line {earlier.line}"
            record.report("repeated-tag", field.line, message, {field.line: []} if same else None)
    for name in MANDATORY:
        # The two that follow from the peaks are reported with their values, by the peak checks.
        derived = name in ("PK$SPLASH", "PK$NUM_PEAK") and record.record.splash
        if name not in first and not derived:
            record.report("missing-tag", record.line_after(name), f"there is no {name}")
    if "CH$COMPOUND_CLASS" not in first:
        code = "no-compound-class" if record.current else "missing-tag"
        line = record.line_after("CH$COMPOUND_CLASS")
        record.report(code, line, "there is no CH$COMPOUND_CLASS")


def _check_order(record: Inspection) -> None:
    known = [(field, name) for field, name in record.named if name in ORDER]
    for (_, before), (field, name) in pairwise(known):
        # Ion mobility is taken on either side of the chromatography.
        if ORDER[name] < ORDER[before] and (before, name) != ("AC$ION_MOBILITY", CHROMATOGRAPHY):
            # An unknown line may belong to the one above it, so nothing moves until it is fixed.
            whole = len(known) == len(record.fields)
            edit = _in_order(record) if whole else None
            message = f"{name} must come before {before}"
            record.report("tag-order", field.line, message, edit)
            return


def _in_order(record: Inspection) -> Edit:
    """The edit that sorts every field, with its rows, into the format's order."""

    def numbers(fields: list[tuple[Field, str]]) -> list[int]:
        return [n for f, _ in fields for n in (f.line, *(line for line, _ in record.rows(f)))]

    ordered = sorted(record.named, key=lambda pair: ORDER[pair[1]])
    moves = zip(numbers(record.named), numbers(ordered), strict=True)
    return {target: [record.lines[source]] for target, source in moves if target != source}


def _check_subtag(record: Inspection, field: Field) -> None:
    subtag, value = field.subtag
    known = SUBTAGS[field.tag]
    if subtag in known:
        if not value:
            edit: Edit | None = None if subtag in ("MS_TYPE", "ION_MODE") else {field.line: []}
            record.report("empty-value", field.line, f"{subtag} has no value", edit)
    elif subtag in RESPELT:
        if record.current:
            message = f"format 2.6 spells {subtag} as {RESPELT[subtag]}"
            record.report_value("old-spelling", field, message, f"{RESPELT[subtag]} {value}")
    elif right := next((n for n in known if n.upper() == subtag.upper().rstrip(":")), None):
        message = f"the subtag '{subtag}' is written {right}"
        record.report_value("line-layout", field, message, f"{right} {value}")
    else:
        message = f"{shorten(subtag)} is not a subtag of {field.tag}"
        record.report("unknown-subtag", field.line, message, None, subtag_suggestion(field))


def subtag_suggestion(field: Field) -> str:
    """A remedy that names the subtag for which an unknown one may be a slip. Empty if none."""
    return _suggestion(field.subtag[0][:60], SUBTAGS.get(field.tag, frozenset()))


@lru_cache(maxsize=512)
def _suggestion(name: str, known: frozenset[str]) -> str:
    """A remedy that suggests the closest known name. Empty if none is close."""
    close = get_close_matches(name[:60].upper(), known, 1, 0.8)
    return f"Write {close[0]} if that is meant" if close else ""
