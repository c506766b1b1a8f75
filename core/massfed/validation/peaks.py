"""Checks of the peak table and of what follows from it: count, SPLASH and relative intensities."""

import re
from itertools import pairwise

from massfed.records.vocabulary import PEAK_HEADER
from massfed.spectrum import BASE_PEAK
from massfed.text import shorten
from massfed.validation.inspection import DECIMAL, Inspection, and_more, last_digit

_ROW = re.compile(rf"  {DECIMAL.pattern} {DECIMAL.pattern} \d{{1,9}} *", re.ASCII)
_SPLASH = re.compile(r"splash10-[0-9a-z]{4}-\d{10}-[0-9a-f]{20}")

Rows = list[tuple[int, str]]


def check_peaks(record: Inspection) -> None:
    table = record.record.field("PK$PEAK")
    rows = record.rows(table) if table else []
    counted = record.record.value("PK$NUM_PEAK") == str(len(rows))
    _check_end(record, certain=counted and not record.unreadable)
    if table is None:
        return
    if table.value and table.value != PEAK_HEADER:
        respelt = table.value.lower().split() == PEAK_HEADER.split()
        message = f"the columns are '{shorten(table.value)}'"
        record.report_value("peak-header", table, message, PEAK_HEADER, respelt)
    if not rows:
        record.report("peak-row", table.line, "PK$PEAK lists no peaks")
        return
    well_formed = _check_rows(record, rows)
    if record.unreadable:
        fault = record.unreadable
        if well_formed and fault.line and rows[0][0] <= fault.line <= rows[-1][0]:
            record.report("peak-row", fault.line, fault.cause)
        return
    if record.record.splash is None:
        record.report("peak-row", table.line, "every intensity is 0")
        return
    if well_formed:
        cells = [row.split() for _, row in rows]
        _check_order(record, rows, [float(row[0]) for row in cells])
        _check_relative_intensities(record, rows, cells)
    _check_count_and_splash(record, len(rows), counted)


def _check_end(record: Inspection, certain: bool) -> None:
    """Check the closing `//`. A missing one is fixable only if it is `certain` no peak is lost."""
    for number, line in reversed(record.lines.items()):
        if line.strip(" \t\xa0\x1a\x00") == "//":
            if not line.startswith("//"):
                record.report("line-layout", number, "'//' is indented", {number: ["//"]})
            return
    number, last = next(reversed(record.lines.items()))
    edit = {number: [last, "//"]} if certain else None
    record.report("missing-end", number, "the record does not end with '//'", edit)


def _check_rows(record: Inspection, rows: Rows) -> bool:
    """Report malformed peak rows in one finding, and return whether all rows are well formed."""
    faulty = [(number, row) for number, row in rows if not _ROW.fullmatch(row)]
    if not faulty:
        return True
    # Only the SPLASH can tell that a short row lost its rel.int. and not its intensity.
    vouched = record.record.splash and record.record.splash == record.record.value("PK$SPLASH")
    base_peak = float(record.record.intensity.max()) if vouched else None
    respelt = {number: _respelt(row, base_peak) for number, row in rows}
    # The reader has decided what the commas mean, so a fix must come to the same numbers.
    certain = all(map(_ROW.fullmatch, respelt.values())) and sorted(
        (float(row.split()[0]), float(row.split()[1])) for row in respelt.values()
    ) == sorted(zip(record.record.mz.tolist(), record.record.intensity.tolist(), strict=True))
    number, row = faulty[0]
    cells = row.split()
    if len(cells) != 3:
        cause = f"has {len(cells)} value{'s' * (len(cells) != 1)}, not 3"
    elif "," in row:
        cause = "has a comma; numbers take a decimal point and no thousands separator"
    elif wrong := [cell for cell in cells[:2] if not DECIMAL.fullmatch(cell)]:
        cause = f"has '{shorten(wrong[0])}', which is no positive number"
    elif not _ROW.fullmatch("  " + " ".join(cells)):
        cause = "has a rel.int. that is not a whole number"
    else:
        cause = "must be indented by two spaces, with one between values"
    message = f"the peak '{shorten(' '.join(cells))}' {cause}{and_more(len(faulty), 'row')}"
    edit = {number: [respelt[number]] for number, _ in faulty} if certain else None
    record.report("peak-row", number, message, edit)
    return False


def _respelt(row: str, base_peak: float | None) -> str:
    """A peak row in the standard layout. Given `base_peak`, a faulty rel.int. is recomputed."""
    cells = row.replace(",", ".").split()
    if base_peak and DECIMAL.fullmatch(cells[1]) and not _ROW.fullmatch("  " + " ".join(cells)):
        relative = min(float(cells[1]) / base_peak, 1) * BASE_PEAK
        cells[2:3] = [str(round(relative))]
    return "  " + " ".join(cells)


def _check_count_and_splash(record: Inspection, peaks: int, counted: bool) -> None:
    """Check `PK$NUM_PEAK` and `PK$SPLASH` against the peaks.

    Each vouches for the peaks when the other is fixed. If both are wrong, peaks may be lost.
    """
    splash = record.record.splash
    count_field, splash_field = map(record.record.field, ("PK$NUM_PEAK", "PK$SPLASH"))
    hashed = splash_field is not None and splash_field.value == splash
    if count_field is None:
        _report_missing(record, "PK$NUM_PEAK", str(peaks), hashed or splash_field is None)
    elif count_field.value and not counted:
        message = f"PK$NUM_PEAK is {shorten(count_field.value)}, but there are {peaks} peaks"
        record.report_value("peak-count", count_field, message, str(peaks), hashed)
    whole = counted and not record.counts["peak-row"]
    if splash_field is None:
        _report_missing(record, "PK$SPLASH", str(splash), whole)
    elif splash_field.value and not hashed:
        known = _SPLASH.fullmatch(splash_field.value)
        fault = "is not that of the peaks" if known else "is malformed or of an older kind"
        message = f"the SPLASH {fault}; theirs is {splash}"
        certain = whole and (not known or not record.counts["relative-intensity"])
        record.report_value("splash", splash_field, message, splash, certain)


def _report_missing(record: Inspection, tag: str, value: str, certain: bool) -> None:
    edit = record.insertion(f"{tag}: {value}") if certain else None
    remedy = f"Add '{tag}: {value}'"
    record.report("missing-tag", record.line_after(tag), f"there is no {tag}", edit, remedy)


def _check_order(record: Inspection, rows: Rows, mz: list[float]) -> None:
    late = [at for at, (before, here) in enumerate(pairwise(mz), 1) if here <= before]
    if not late:
        return
    edit = None
    if len(set(mz)) == len(mz):
        ordered = [row for _, (_, row) in sorted(zip(mz, rows, strict=True))]
        edit = {number: [row] for (number, _), row in zip(rows, ordered, strict=True)}
    at = late[0]
    fault = "is listed twice" if mz[at] == mz[at - 1] else f"comes after {mz[at - 1]}"
    message = f"m/z {mz[at]} {fault}{and_more(len(late), 'peak')}"
    record.report("peak-order", rows[at][0], message, edit)


def _check_relative_intensities(record: Inspection, rows: Rows, cells: list[list[str]]) -> None:
    scale = BASE_PEAK / float(record.record.intensity.max())
    wrong = []
    for (number, _), (mz, intensity, relative) in zip(rows, cells, strict=True):
        right = float(intensity) * scale
        # Programs round or truncate, and start from intensities with more digits than they write.
        error = abs(int(relative) - right)
        allowed = 1.5 + min(last_digit(intensity) * scale / 2, 10) if error > 1.5 else 1.5
        if error > allowed or int(relative) > BASE_PEAK:
            wrong.append((number, mz, intensity, relative, round(right)))
    if not wrong:
        return
    notes = " ".join(record.record.values("MS$DATA_PROCESSING")).lower()
    on_purpose = "relative" in notes or "normali" in notes
    edit = {number: [f"  {mz} {intensity} {right}"] for number, mz, intensity, _, right in wrong}
    number, mz, _, relative, right = wrong[0]
    message = f"rel.int. of m/z {mz} is {relative}, but int. gives {right}"
    # If the SPLASH disagrees as well, it may be the int. column that is wrong.
    splash = record.record.value("PK$SPLASH") or ""
    certain = not on_purpose and (splash == record.record.splash or not _SPLASH.fullmatch(splash))
    message += and_more(len(wrong), "peak")
    record.report("relative-intensity", number, message, edit if certain else None)
