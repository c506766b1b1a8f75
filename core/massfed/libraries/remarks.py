"""What is missing, contradictory or guessed in a library's entries, counted and listed."""

from collections import Counter
from collections.abc import Callable
from typing import Literal, NamedTuple, get_args

Kind = Literal["missing", "contradictory", "not understood", "guessed"]

REPORT_COLUMNS = ("file", "line", "entry", "id", "name", "accession", "kind", "subject", "detail")
ReportRow = tuple[str | int | None, ...]


class Remark(NamedTuple):
    """One thing that the owner of an entry should know about it."""

    kind: Kind
    subject: str
    """The same for all entries, so that they can be counted."""
    detail: str = ""


class Place(NamedTuple):
    """How a user finds an entry in its file."""

    file: str
    line: int | None
    number: int
    """From 1."""
    id: str
    name: str


class Remarks:
    """The remarks of one import. It keeps their counts, and passes each on as a row of a report."""

    def __init__(self, write_row: Callable[[ReportRow], object] | None = None) -> None:
        self.counts: Counter[tuple[Kind, str]] = Counter()
        self.notes: list[str] = []
        """What the readers say about whole files."""
        self._write_row = write_row or (lambda _: None)
        self._write_row(REPORT_COLUMNS)

    def add(self, place: Place, accession: str, remark: Remark) -> None:
        self.counts[remark.kind, remark.subject] += 1
        self._write_row((*place, accession, *remark))

    def add_note(self, file: str, text: str) -> None:
        self.notes.append(f"{file}: {text}")
        self._write_row((file, None, None, "", "", "", "note", "the file", text))

    def summary(self) -> list[str]:
        """A line for each kind of remark, with how many entries each subject concerns."""
        ranked = self.counts.most_common()
        return [
            f"{kind.capitalize()}: {', '.join(subjects)}"
            for kind in get_args(Kind)
            if (subjects := [f"{what} ({n:,})" for (each, what), n in ranked if each == kind])
        ]
