"""Checks of the fields that describe a record: accession, title, dates, licence and instrument."""

import re
from datetime import date

from massfed.records.record import Field, canonical_ms_type
from massfed.records.vocabulary import (
    INSTRUMENT_TYPE,
    LICENSES,
    MS,
    MS_TYPES,
    is_accession,
    standard_instrument_type,
    standard_license,
)
from massfed.text import shorten
from massfed.validation.inspection import Inspection

_DAY = r"(\d{4}\.\d\d\.\d\d)"
_DATES = re.compile(rf"{_DAY}(?: \(Created {_DAY}(?:, modified {_DAY})?\))?", re.ASCII)
_YEAR_FIRST = re.compile(r"\b(\d{4})[-./](\d\d?)[-./](\d\d?)\b", re.ASCII)


def check_identity(record: Inspection) -> None:
    """Check the accession and any `DEPRECATED` line: all that is asked of a deprecated record."""
    field = record.field("ACCESSION")
    if field and not is_accession(field.value):
        message = (
            f"'{shorten(field.value)}' is neither MSBNK-<up to 32 letters, digits or _>-<up to 64 "
            "capitals, digits or _> nor an older accession of 8 characters"
        )
        record.report("accession", field.line, message)
    if field := record.record.field("DEPRECATED"):
        day, reason = field.subtag
        if not (reason and re.fullmatch(r"\d{4}-\d\d-\d\d", day) and _is_real(day)):
            record.report("deprecation", field.line, "DEPRECATED needs a real date and a reason")
        elif [each.tag for each in record.fields[:2]] != ["ACCESSION", "DEPRECATED"]:
            record.report("tag-order", field.line, "DEPRECATED must follow ACCESSION directly")


def check_description(record: Inspection) -> None:
    """Check the title, dates, licence, instrument type, MS type, ion mode, names and links."""
    for check, field in (
        (_check_title, record.field("RECORD_TITLE")),
        (_check_dates, record.field("DATE")),
        (_check_license, record.field("LICENSE")),
        (_check_instrument_type, record.field("AC$INSTRUMENT_TYPE")),
        (_check_ms_type, record.field(MS, "MS_TYPE")),
        (_check_ion_mode, record.field(MS, "ION_MODE")),
    ):
        if field:
            check(record, field)
    _check_repeats(record)


def _check_title(record: Inspection, field: Field) -> None:
    """Check that the title starts `name; instrument type; MS type`, as those fields say."""
    parts = field.value.split("; ")
    stated_type, stated_stage = record.record.instrument_type, record.record.ms_type
    # A name may itself hold semicolons, so the instrument type marks where it ends.
    at = next((n for n, part in enumerate(parts[1:-1], 1) if standard_instrument_type(part)), None)
    stage = canonical_ms_type(parts[at + 1].rstrip(";")) if at else None
    if at is None or stage not in MS_TYPES:
        wanted = (record.record.name, stated_type, stated_stage)
        remedy = f"Start it with '{shorten('; '.join(filter(None, wanted)), 200)}'"
        message = f"'{shorten(field.value)}' does not start with name; instrument type; MS type"
        record.report("title", field.line, message, None, remedy if all(wanted) else "")
        return
    name, instrument = "; ".join(parts[:at]), standard_instrument_type(parts[at])
    respelt = [name, instrument or "", stage, *parts[at + 2 :]]
    if parts[at] != instrument or (record.current and parts[at + 1].rstrip(";") != stage):
        stated = shorten("; ".join(parts[at : at + 2]))
        message = f"the title's '{stated}' is written '{instrument}; {stage}'"
        record.report_value("title", field, message, "; ".join(respelt))

    names = record.record.names
    differences = [
        f"'{shorten(name)}' is no CH$NAME"
        if names and not any(_is_named(name, each) for each in names)
        else "",
        f"{instrument} is not AC$INSTRUMENT_TYPE"
        if standard_instrument_type(stated_type or "") not in (None, instrument)
        else "",
        f"{stage} is not MS_TYPE" if stated_stage in MS_TYPES and stated_stage != stage else "",
    ]
    if any(differences):
        message = f"in the title, {' and '.join(filter(None, differences))}"
        record.report("title-mismatch", field.line, message)


def _is_named(in_title: str, name: str) -> bool:
    """Whether a title gives this name, perhaps with synonyms or a remark after it."""
    return f"{in_title.strip()} (".casefold().startswith(
        (f"{name} (".casefold(), f"{name}, ".casefold())
    )


def _check_dates(record: Inspection, field: Field) -> None:
    respelt = _YEAR_FIRST.sub(lambda day: f"{day[1]}.{day[2]:0>2}.{day[3]:0>2}", field.value)
    if not (found := _DATES.fullmatch(respelt)):
        record.report("date", field.line, f"'{shorten(field.value)}' is not year.month.day")
    elif unreal := [day for day in found.groups() if day and not _is_real(day)]:
        record.report("date", field.line, f"there is no day {unreal[0]}")
    elif respelt != field.value:
        # Beside a padded month, a day of one digit may have lost its other.
        certain = not re.search(r"[-./]0\d[-./]\d\b", field.value)
        message = f"'{field.value}' is not written YYYY.MM.DD"
        record.report_value("date", field, message, respelt, certain)


def _is_real(day: str) -> bool:
    """Whether a date, written with dots or hyphens, exists in the calendar."""
    try:
        date.fromisoformat(day.replace(".", "-"))
    except ValueError:
        return False
    return True


def _check_license(record: Inspection, field: Field) -> None:
    if field.value not in LICENSES:
        message = f"'{shorten(field.value)}' is not a licence that MassBank takes"
        record.report_value("license", field, message, standard_license(field.value))


def _check_instrument_type(record: Inspection, field: Field) -> None:
    if not INSTRUMENT_TYPE.fullmatch(field.value):
        message = f"'{shorten(field.value)}' is not an instrument type"
        record.report_value(
            "instrument-type", field, message, standard_instrument_type(field.value)
        )


def _check_ms_type(record: Inspection, field: Field) -> None:
    stated = field.subtag[1]
    if stated == "MS1":
        if record.current:
            record.report_value("old-spelling", field, "format 2.6 spells MS1 as MS", "MS_TYPE MS")
    elif stated not in MS_TYPES:
        right = canonical_ms_type(stated)
        message = f"'{shorten(stated)}' is not an MS type"
        record.report_value("ms-type", field, message, f"MS_TYPE {right}", right in MS_TYPES)


def _check_ion_mode(record: Inspection, field: Field) -> None:
    stated = field.subtag[1]
    modes = ("POSITIVE", "NEGATIVE")
    if stated not in modes:
        right = next((f"ION_MODE {m}" for m in modes if stated.upper() in (m, m[:3])), None)
        record.report_value("ion-mode", field, f"'{shorten(stated)}' is not an ion mode", right)


def _check_repeats(record: Inspection) -> None:
    """Report a name that is given twice, or two links to one database."""
    first: dict[tuple[str, str], Field] = {}
    for field in record.fields:
        if field.tag in ("CH$NAME", "CH$LINK", "SP$LINK") and field.value:
            is_name = field.tag == "CH$NAME"
            # MassBank takes names that differ only by a trailing blank, and has published some.
            key = record.as_written(field) if is_name else field.subtag[0]
            earlier = first.setdefault((field.tag, key), field)
            if earlier is not field:
                record.report(
                    "repeated-name" if is_name else "repeated-link",
                    field.line,
                    f"'{shorten(key)}' is already given on line {earlier.line}",
                    {field.line: []} if earlier.value == field.value else None,
                )
