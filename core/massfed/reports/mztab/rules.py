"""The rules that the mzTab-M checker knows, and the violations that it collects."""

import re
from collections import Counter
from typing import NamedTuple

from massfed.text import shorten
from massfed.validation.findings import Finding, Severity

MAX_FINDINGS_PER_RULE = 20

RULES: dict[str, tuple[Severity, str]] = {
    "line-prefix": ("error", "Begin it with MTD, SMH, SML, SFH, SMF, SEH, SME or COM, and a tab"),
    "section-order": ("error", "Order the sections MTD, SML, SMF, SME"),
    "repeated-header": ("error", "Give each table once"),
    "missing-header": ("error", "Begin each table with its header line"),
    "missing-summary": ("error", "Add the small molecule table"),
    "metadata-line": ("error", "Write MTD, a name and a value, separated by tabs"),
    "unknown-metadata": ("error", "Check its spelling, or use custom[n]"),
    "repeated-metadata": ("error", "Give it once"),
    "missing-metadata": ("error", "Add the line"),
    "missing-label": ("warning", "Add the line"),
    "metadata-order": ("warning", "Follow the order of the specification"),
    "version": ("error", "Write 2.0.0-M"),
    "parameter": ("error", "Write [label, accession, name, value], quoting a name with commas"),
    "accession": ("warning", "Write it as MS:1000130, and declare its vocabulary as cv[n]-label"),
    "term": ("error", "Use a term that the specification allows here"),
    "uri": ("error", "Write a URI, with spaces as %20 and forward slashes"),
    "undefined-reference": ("error", "Refer only to what the file defines"),
    "missing-column": ("error", "Add it, with null where there is no value"),
    "unknown-column": ("error", "Name a column of your own as opt_global_NAME"),
    "repeated-column": ("error", "Give it once"),
    "column-order": ("warning", "Follow the order of the specification, with opt_ columns last"),
    "cell-count": ("error", "Give one cell for each column"),
    "empty-cell": ("error", "Write null"),
    "null": ("error", "Give a value"),
    "number": ("error", "Write it with a decimal point and no thousands separator"),
    "scientific-notation": ("warning", "Write the number in full"),
    "not-positive": ("error", "Charges, in both polarities, and ranks count from 1"),
    "adduct": ("error", "Write it as [M+H]1+"),
    "spectra-ref": ("error", "Write it as ms_run[1]:index=5"),
    "repeated-id": ("error", "Number the rows of a table uniquely"),
    "list-length": ("error", "Give one value, or null, for each database_identifier"),
    "ambiguity-code": ("error", "Give 1, 2 or 3 with several SME_ID_REFS, and null otherwise"),
    "reliability": ("error", "Give 1 to 4, or declare small_molecule-identification_reliability"),
    "database-prefix": ("warning", "Begin it with a database[n]-prefix and a colon"),
}

_FIELD = r'((?:"[^"]*"|[^,"])*)'
_PARAMETER = re.compile(rf"\[{_FIELD},{_FIELD},{_FIELD},{_FIELD}\]")
URI = re.compile(r'(?:[^\s"<>\\^`{|}%]|%[0-9A-Fa-f]{2})+')


class Parameter(NamedTuple):
    """An mzTab parameter, written `[label, accession, name, value]`."""

    label: str
    accession: str
    name: str
    value: str


def parse_parameter(text: str) -> Parameter | None:
    """Parse `[label, accession, name, value]`. None if it is malformed or has no name."""
    found = _PARAMETER.fullmatch(text)
    parameter = Parameter(*(part.strip().strip('"') for part in found.groups())) if found else None
    return parameter if parameter and parameter.name else None


def split_values(text: str) -> list[str]:
    return [part.strip() for part in text.split("|")]


def quoted(text: str) -> str:
    return f"'{shorten(text)}'"


class Violations:
    """Collects the rule violations of one file, listing the first of each rule and counting all."""

    def __init__(self, source: str | None) -> None:
        self._source = source
        self._listed: list[Finding] = []
        self._counts: Counter[str] = Counter()

    def add(self, rule: str, line: int | None, message: str) -> None:
        self._counts[rule] += 1
        if self._counts[rule] <= MAX_FINDINGS_PER_RULE:
            self._listed.append(self._finding(rule, line, message))

    def findings(self) -> list[Finding]:
        """The listed violations by line, then for each rule a count of those left out."""
        return sorted(self._listed, key=lambda finding: finding.line or 0) + [
            self._finding(rule, None, f"{count - MAX_FINDINGS_PER_RULE:,} more are not listed")
            for rule, count in self._counts.items()
            if count > MAX_FINDINGS_PER_RULE
        ]

    def _finding(self, rule: str, line: int | None, message: str) -> Finding:
        severity, remedy = RULES[rule]
        return Finding(
            code=f"mztab-{rule}",
            severity=severity,
            message=message,
            remedy=remedy,
            file=self._source,
            line=line,
        )
