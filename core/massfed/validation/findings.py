"""What a check reports, about a record or any other file."""

from typing import Literal

import msgspec

Severity = Literal["error", "warning"]
"""A breach of the format is an error; a scientific doubt is a warning."""


class Finding(msgspec.Struct, frozen=True, kw_only=True):
    """One fault, where it is, and how to fix it."""

    code: str
    """Stable, in lower case with hyphens, such as `peak-count`."""
    severity: Severity
    message: str
    remedy: str = ""
    file: str | None = None
    line: int | None = None
    accession: str | None = None
    fixable: bool = False
    """Whether `massfed validate --fix` fixes it."""

    def __str__(self) -> str:
        location = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        text = f"{self.severity} [{self.code}] {self.message}"
        text = f"{text}. {self.remedy}." if self.remedy else text
        return f"{location}: {text}" if location else text
