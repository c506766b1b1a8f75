"""Checks a file against the rules of mzTab-M 2.0.

A violation that stops the reference parser, or leaves a value in doubt, is an error. One that
valid files of other producers also show, such as scientific notation, is a warning.
"""

import re

from massfed.reports.mztab.layout import TABLES
from massfed.reports.mztab.metadata_check import MetadataSection
from massfed.reports.mztab.rules import Violations, quoted
from massfed.reports.mztab.table_check import TableSection, check_references
from massfed.text import decode_text
from massfed.validation.findings import Finding

_ORDER = ["MTD", *(prefix for table in TABLES for prefix in (table.header, table.prefix))]


def is_mztab(head: bytes) -> bool:
    """Whether a file that begins with these bytes is mzTab, valid or not."""
    return bool(re.match(r"\s*(MTD|COM|SMH)[\t ]", decode_text(head)))


def check_mztab(data: bytes, source: str | None = None) -> list[Finding]:
    """Check an mzTab-M file, and return its violations in the order of their lines.

    Of each rule, the first twenty are listed and the rest counted.
    """
    violations = Violations(source)
    metadata = MetadataSection(violations)
    sections: dict[str, TableSection] = {}
    reached = 0
    for line, text in enumerate(decode_text(data).split("\n"), 1):
        # Spreadsheets pad short lines with tabs.
        prefix, *cells = (cell.strip() for cell in text.rstrip().split("\t"))
        if prefix == "COM" or not (prefix or cells):
            continue
        if prefix not in _ORDER:
            violations.add("line-prefix", line, f"the line begins with {quoted(prefix)}")
            continue
        position = _ORDER.index(prefix)
        table = TABLES[(position - 1) // 2]
        if prefix == table.header and table.prefix in sections:
            violations.add("repeated-header", line, f"this is a second {prefix} line")
            continue
        if position < reached:
            violations.add("section-order", line, f"{prefix} stands after {_ORDER[reached]}")
        reached = max(reached, position)
        if prefix == "MTD":
            metadata.read(line, cells)
        elif prefix == table.header:
            sections[table.prefix] = TableSection(table, metadata, violations, line, cells)
        elif prefix in sections:
            sections[prefix].read(line, cells)
        else:
            violations.add("missing-header", line, f"no {table.header} line stands before {prefix}")
    metadata.finish(has_features="SMF" in sections)
    if "SML" not in sections or not sections["SML"].rows:
        violations.add("missing-summary", None, "the file has no SML row")
    check_references(sections, violations)
    return violations.findings()
