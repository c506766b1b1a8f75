"""MSP, in the dialects of NIST, MoNA, MS-DIAL, RIKEN, Golm, AMDIS, mzVault and other vendors."""

import re
from collections.abc import Iterable, Iterator

from massfed.errors import InputError
from massfed.formats.columns import is_heading
from massfed.formats.fields import Header, canonical_key, is_known_label
from massfed.formats.msp_dialects import fields_in_comment, mzvault_field, nist_field
from massfed.formats.msp_peaks import peak_pairs
from massfed.formats.peak_cells import Lines, PeakCells, is_mistyped_peak, not_a_peak
from massfed.formats.read_log import ReadLog
from massfed.numbers import parse_number
from massfed.spectrum import Spectrum
from massfed.text import PADDING, shorten

_PEAK_START = re.compile(r"[(\[{]?\s*[-+]?\.?\d[\d.,eE+-]*(?![^\s:;)\]}])")
_FIELD = re.compile(r"([^\W\d][^:=]{0,80})[:=](.*)")
_FIELD_WITHOUT_COLON = re.compile(r"([A-Za-z][\w /#]{1,30}?)(?:\t| (?=[\d\[]))(.*)")
_LOCANT = re.compile(r"[\d)\]]-(?!\d)")
_UNBROKEN = ("smiles", "inchi")


def read_msp(lines: Iterable[tuple[int, str]], log: ReadLog) -> Iterator[Spectrum]:
    """Stream the spectra in the numbered lines of an MSP file. Damaged entries go to the log."""
    entry = _Entry(log)
    after_blank = False
    for number, line in (rest := Lines(lines)):
        if not (line := line.strip(PADDING)):
            after_blank = True
            continue
        if line.startswith(("#", "//")) and not is_mistyped_peak(line):
            log.note_comment(line, number)
            continue
        if not after_blank and entry.is_rest_of_name(line):
            entry.add_text(line, number, after_blank)
        elif _PEAK_START.match(line):
            entry.add_peaks(line, number)
            entry.peaks.add_plain(rest)
            entry.last_line = max(number, entry.peaks.last_line)
        elif field := _field(line):
            if entry.ends_before(canonical_key(field[0]), after_blank):
                yield from entry.finish()
                entry = _Entry(log)
            entry.add_field(field[0], field[1].strip(), number)
        elif entry.has_peaks or is_mistyped_peak(line):
            entry.has_peaks = True
            entry.fail(not_a_peak(line, number))
        elif not is_heading(line):
            entry.add_text(line, number, after_blank)
        after_blank = False
    if entry.first_line:
        if entry.declared is None and not entry.has_peaks:
            cause = f"{entry.label} has neither Num Peaks nor peaks: is the file cut short?"
            entry.fail(InputError(cause, line=entry.last_line))
        yield from entry.finish()


def _field(line: str) -> tuple[str, str] | None:
    """The label and value of a line, if it is a field."""
    if field := mzvault_field(line):
        return field
    if found := _FIELD.match(line):
        return found[1], found[2]
    found = _FIELD_WITHOUT_COLON.match(line)
    return (found[1], found[2]) if found and is_known_label(found[1]) else None


class _Entry:
    """One entry of an MSP file while it is being read: its header and its peaks so far."""

    def __init__(self, log: ReadLog) -> None:
        self._log = log
        self._failed = self.has_peaks = False
        self.header = Header()
        self.peaks = PeakCells()
        self.declared: int | None = None
        self.first_line = self.last_line = 0
        self._first_key = self._open_key = ""
        self._named = False
        self._comment_line = 0

    @property
    def label(self) -> str:
        """The entry as an error message names it."""
        name = self.header.values.get("name")
        return f"the entry {f'{shorten(name)!r} ' if name else ''}at line {self.first_line}"

    def ends_before(self, key: str, after_blank: bool) -> bool:
        """Whether a field with this key starts the next entry.

        Blank lines prove little: some files have none, and some have them within entries.
        """
        if self._failed and not self._first_key:
            return True
        if key == "name" and self._named:
            return after_blank or self.declared is not None or self.has_peaks
        if self.has_peaks or self.declared == 0:
            return after_blank or key in (self._first_key, "num_peaks")
        return key == "num_peaks" and self.declared is not None

    def is_rest_of_name(self, text: str) -> bool:
        """Whether a line that could start a peak or a field is a name broken at a locant."""
        if self._open_key not in ("name", "synonyms"):
            return False
        if field := _FIELD.match(text):
            is_broken = self.header.values[self._open_key].endswith(("-", ","))
            return is_broken and field[1].count("(") > field[1].count(")")
        return bool(_LOCANT.search(text.partition(" ")[0].partition("\t")[0]))

    def add_text(self, text: str, line: int, after_blank: bool) -> None:
        """Add a line that is neither field nor peak: the rest of the field above, or a title."""
        key = "" if after_blank else self._open_key
        if key in ("name", "synonyms", "comment", *_UNBROKEN):
            joined = key in _UNBROKEN or self.header.values[key].endswith(tuple("-,(["))
            self.header.extend(key, text if joined or text[0] == "-" else f" {text}", line)
            self._log.note(f"'{shorten(text)}' was read as the rest of the {key}", line, key)
        else:
            self._log.note_passed_over(text, line)

    def fail(self, error: InputError) -> None:
        """Give the entry up. Only its first fault is reported."""
        if not self._failed:
            self._failed = True
            self._log.skip(error)

    def add_field(self, label: str, value: str, line: int) -> None:
        """Add a header field, allowing for the conventions of NIST, MS-DIAL and AMDIS."""
        self.first_line, self.last_line = self.first_line or line, line
        key = canonical_key(label)
        self._first_key = self._first_key or key
        self._named |= key == "name"
        if key == "num_peaks":
            count = parse_number(re.sub(r"[,. ](?=\d{3}$)", "", value))
            if count is None or count < 0 or count % 1:
                self.fail(InputError(f"Num Peaks '{shorten(value)}' is not a count", line=line))
            self.declared = int(count or 0)
        elif key == "synonyms" and value.startswith("$:"):
            label, value = nist_field(value)
        elif key == "comment":
            self._comment_line = self._comment_line or line
        elif key == "cas":
            value, _, nist_number = value.partition("; NIST#:")
            self.header.add("nist", nist_number, line)
        is_new = key not in self.header.values or key in ("comment", "synonyms")
        if label.strip().upper() in ("RT", "RETENTIONTIME"):
            self.header.add_minutes(label, value, line)
        else:
            self.header.add(label, value, line)
        self._open_key = key if is_new and key in self.header.values else ""

    def add_peaks(self, text: str, line: int) -> None:
        self.first_line, self.last_line = self.first_line or line, line
        self.has_peaks, self._open_key = True, ""
        if self._failed:
            return
        cells = text.split()
        try:
            if len(cells) == 2 and cells[0][-1].isdigit() and not re.search(r"[:;(\[{]", text):
                self.peaks.add(cells[0], cells[1], line)
                return
            for mz, intensity in peak_pairs(text, line):
                self.peaks.add(mz, intensity, line)
        except InputError as error:
            self.fail(error)

    def finish(self) -> Iterator[Spectrum]:
        """The entry's spectrum, unless it is damaged or Num Peaks disagrees with it."""
        if self.declared is not None and self.declared != len(self.peaks):
            cause = f"{self.label} has {len(self.peaks)} peaks but Num Peaks says {self.declared}"
            cause += ": is it cut short?" if len(self.peaks) < self.declared else ""
            self.fail(InputError(cause, line=self.last_line))
        if self._failed:
            return
        with self._log.skipping(self.first_line):
            for comment in self.header.values.get("comment", "").split("\n"):
                for label, value in fields_in_comment(comment):
                    self.header.add(label, value, self._comment_line)
            self.header.first_line = self.first_line
            yield self.header.spectrum(*self.peaks.parse())
