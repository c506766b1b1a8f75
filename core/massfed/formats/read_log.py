"""What reading a file turned up besides spectra: the entries skipped, and notes for the user."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

from massfed.errors import InputError
from massfed.text import shorten

MAX_SKIPPED = 100_000
MAX_NOTES = 20

# How many damaged entries are tried, to see whether skipping them would save any.
_LOOK_AHEAD = 20

_COMMENTED_FIELD = re.compile(r"\W{1,9}[A-Za-z][\w /]{0,40}[:=]\s*\S")

_Entry = TypeVar("_Entry")


class ReadLog:
    """The skipped entries and the notes of one file.

    A reader reports a damaged entry with `skip` and goes on to the next. Whether that ends the
    reading is decided by `checked`, through which all its entries must pass.
    """

    def __init__(self, name: str, skip_invalid: bool = False, skip_option: str | None = None):
        self.skipped: list[InputError] = []
        self._name, self._skip_invalid, self._skip_option = name, skip_invalid, skip_option
        self._notes: dict[str, str] = {}
        self._counts: Counter[str] = Counter()
        self._unlisted = 0

    @property
    def notes(self) -> list[str]:
        """One sentence for each kind of note, with its first line and how often it applied."""
        notes = [
            f"{text} (and {more:,} more like it)." if more else f"{text}."
            for kind, text in self._notes.items()
            for more in [self._counts[kind] - 1]
        ]
        return notes + [f"Further notes not shown: {self._unlisted:,}."] * bool(self._unlisted)

    def note(self, text: str, line: int | None = None, kind: str | None = None) -> None:
        """Say what was guessed or not understood. Of one `kind`, the first text is kept."""
        kind, text = kind or text, text.removesuffix(".")
        if kind not in self._notes:
            if len(self._notes) >= MAX_NOTES:
                self._unlisted += 1
                return
            self._notes[kind] = f"Line {line}: {text}" if line else text[:1].upper() + text[1:]
        self._counts[kind] += 1

    def note_passed_over(self, text: str, line: int) -> None:
        """Say that a line belongs to no spectrum, or was not understood."""
        self.note(f"'{shorten(text)}' was passed over", line, "passed over")

    def note_comment(self, text: str, line: int) -> None:
        """Say that a comment line was passed over, if it looks like a field."""
        if _COMMENTED_FIELD.match(text):
            self.note(f"'{shorten(text)}' was passed over as a comment", line, "comment line")

    def skip(self, error: InputError) -> None:
        """Report a damaged entry that the reader can go on after. Raises it past the limit."""
        # A traceback would keep the entry's peaks alive.
        error = InputError(error.cause, source=self._name, line=error.line, field=error.field)
        if len(self.skipped) >= (MAX_SKIPPED if self._skip_invalid else _LOOK_AHEAD):
            cause = f"{error.cause}; that is over the limit of {MAX_SKIPPED:,} skipped entries"
            raise InputError(cause, line=error.line, field=error.field)
        self.skipped.append(error)

    @contextmanager
    def skipping(self, line: int | None = None, field: str | None = None) -> Iterator[None]:
        """Skip the entry whose block raises InputError, at this place if the error has none."""
        try:
            yield
        except InputError as error:
            place = ", ".join(part for part in (field, error.field) if part) or None
            self.skip(InputError(error.cause, line=error.line or line, field=place))

    def checked(self, entries: Iterator[_Entry]) -> Iterator[_Entry]:
        """The entries, up to the first damaged one unless those are to be skipped.

        A file of damaged entries alone is an error either way.
        """
        any_whole = False
        try:
            for entry in entries:
                any_whole = True
                if self.skipped and not self._skip_invalid:
                    break
                yield entry
        except InputError:
            if self._skip_invalid or not self.skipped:
                raise
        if self.skipped and not (self._skip_invalid and any_whole):
            error = self.skipped[0]
            self.skipped.clear()
            advice = f" ({self._skip_option} reads the other spectra)"
            cause = error.cause + (advice if any_whole and self._skip_option else "")
            raise InputError(cause, source=self._name, line=error.line, field=error.field)
