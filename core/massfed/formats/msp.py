"""MSP, in the dialects of NIST, MoNA, MS-DIAL, RIKEN, Golm, AMDIS and instrument vendors."""

import re
from collections.abc import Iterable, Iterator

from massfed.errors import InputError
from massfed.formats.fields import Header, canonical_key
from massfed.formats.peak_cells import PeakCells, check_third_cell, is_mistyped_peak, not_a_peak
from massfed.numbers import parse_number, without_digit_groups
from massfed.spectrum import Spectrum
from massfed.text import PADDING, shorten

_PEAK_START = re.compile(r"[(\[{]?\s*[-+]?\.?\d[\d.,eE+-]*(?![^\s:;)\]}])")
_FIELD = re.compile(r"([^\W\d][^:=]{0,80})[:=](.*)")
_ANNOTATION = re.compile(r'"[^"]*"?')
_BETWEEN_PAIRS = re.compile(r"[;()\[\]{}]")
_WITHIN_PAIR = re.compile(r"\s*:\s*|,\s+|\s+")
_QUOTED_FIELD = re.compile(r'"([^"=]{1,80})=([^"]*)"')
_NIST_SYNONYMS = {
    "00": "ms_level",
    "03": "adduct",
    "04": "precursor_mz",
    "05": "collision_energy",
    "06": "instrument_type",
    "07": "instrument",
    "10": "ionization",
    "11": "ion_mode",
    "28": "inchikey",
}


def read_msp(lines: Iterable[tuple[int, str]]) -> Iterator[Spectrum]:
    """Stream the spectra in the numbered lines of an MSP file. Raises InputError."""
    entry = _Entry()
    after_blank = False
    for number, line in lines:
        if not (line := line.strip(PADDING)):
            after_blank = True
            continue
        if line.startswith(("#", "//")) and not is_mistyped_peak(line):
            continue
        if _PEAK_START.match(line):
            entry.add_peaks(line, number)
        elif field := _FIELD.match(line):
            if entry.ends_before(canonical_key(field[1]), after_blank):
                yield entry.spectrum()
                entry = _Entry()
            entry.add_field(field[1], field[2].strip(), number)
        elif entry.peaks or is_mistyped_peak(line):
            raise not_a_peak(line, number)
        # What is left is a title, a row of column names, or the rest of a long comment.
        after_blank = False
    if entry.first_line:
        if entry.declared is None and not entry.peaks:
            cause = f"{entry.label} has neither Num Peaks nor peaks: is the file cut short?"
            raise InputError(cause, line=entry.last_line)
        yield entry.spectrum()


class _Entry:
    """One entry of an MSP file while it is being read: its header and its peaks so far."""

    def __init__(self) -> None:
        self.header = Header()
        self.peaks = PeakCells()
        self.declared: int | None = None
        self.first_line = self.last_line = 0
        self._first_key = ""
        self._named = False
        self._comments: list[tuple[str, int]] = []

    @property
    def label(self) -> str:
        """The entry as an error message names it."""
        name = self.header.values.get("name")
        return f"the entry {f'{shorten(name)!r} ' if name else ''}at line {self.first_line}"

    def ends_before(self, key: str, after_blank: bool) -> bool:
        """Whether a field with this key starts the next entry.

        Blank lines prove little: some files have none, and some have them within entries.
        """
        if key == "name" and self._named:
            return after_blank or self.declared is not None or bool(self.peaks)
        if self.peaks or self.declared == 0:
            return after_blank or key in (self._first_key, "num_peaks")
        return key == "num_peaks" and self.declared is not None

    def add_field(self, label: str, value: str, line: int) -> None:
        """Add a header field, allowing for the conventions of NIST, MS-DIAL and AMDIS."""
        self.first_line, self.last_line = self.first_line or line, line
        key = canonical_key(label)
        self._first_key = self._first_key or key
        self._named |= key == "name"
        if key == "num_peaks":
            count = parse_number(re.sub(r"[,. ](?=\d{3}$)", "", value))
            if count is None or count < 0 or count % 1:
                raise InputError(f"Num Peaks '{shorten(value)}' is not a count", line=line)
            self.declared = int(count)
        elif key == "synonyms" and value.startswith("$:"):
            label, value = _NIST_SYNONYMS.get(value[2:4], f"nist_{value[2:4]}"), value[4:]
        elif key == "comment":
            self._comments.append((value, line))
        elif key == "cas":
            value, _, nist_number = value.partition("; NIST#:")
            self.header.add("nist", nist_number, line)
        elif label.strip().upper() in ("RT", "RETENTIONTIME") and parse_number(value) is not None:
            # MS-DIAL and AMDIS count in minutes and do not say so.
            value = "" if value.startswith("-") else f"{value} min"
        self.header.add(label, value, line)

    def add_peaks(self, text: str, line: int) -> None:
        self.first_line, self.last_line = self.first_line or line, line
        cells = text.split()
        if len(cells) == 2 and cells[0][-1].isdigit() and not re.search(r"[:;(\[{]", text):
            self.peaks.add(cells[0], cells[1], line)
            return
        for mz, intensity in _pairs(text, line):
            self.peaks.add(mz, intensity, line)

    def spectrum(self) -> Spectrum:
        """The finished entry's spectrum. Raises InputError if Num Peaks disagrees with it."""
        if self.declared is not None and self.declared != len(self.peaks):
            cause = f"{self.label} has {len(self.peaks)} peaks but Num Peaks says {self.declared}"
            short = len(self.peaks) < self.declared
            raise InputError(cause + (": is it cut short?" if short else ""), line=self.last_line)
        for comment, line in self._comments:
            for label, value in _fields_in_comment(comment):
                self.header.add(label, value, line)
        return self.header.spectrum(*self.peaks.parse())


def _pairs(text: str, line: int) -> Iterator[tuple[str, str]]:
    """The peaks of `40 147; 41 57;`, `(40 147) (41 57)`, `40:147 41:57` or `40 147 "C3H4+"`."""
    bare = "\t".join(map(without_digit_groups, text.split("\t"))) if "\t" in text else text
    bare = _ANNOTATION.sub(";", bare)
    if re.fullmatch(r"[^\s;]+;\s*[^\s;]+", bare):
        bare = bare.replace(";", " ")
    first = True
    for group in _BETWEEN_PAIRS.split(bare):
        cells = [cell for cell in _WITHIN_PAIR.split(group.strip(" \t,")) if cell]
        if all(cell.count(",") == 1 for cell in cells) and (len(cells) == 1 or "." in group):
            cells = [part for cell in cells for part in cell.split(",")]
        numbers = next((i for i, cell in enumerate(cells) if not _is_numeric(cell)), len(cells))
        mistyped = cells and not numbers and (first or is_mistyped_peak(group.strip()))
        if mistyped or numbers == 1 or (numbers % 2 and numbers > 3):
            raise not_a_peak(text, line)
        if numbers == 3 and "\t" not in group:
            check_third_cell(cells, line)
        first = first and not cells
        # A lone third number is a relative intensity or a charge.
        yield from zip(cells[0:numbers:2], cells[1:numbers:2], strict=False)
        if numbers < len(cells):
            # The rest of the line is an annotation without quotes.
            return


def _is_numeric(cell: str) -> bool:
    return parse_number(cell.replace(",", "")) is not None or cell.lower() in ("nan", "inf")


def _fields_in_comment(comment: str) -> Iterator[tuple[str, str]]:
    """The `(label, value)` of each field that is embedded in a comment.

    MoNA quotes `"key=value"` in its comments; NIST and MassBank write `Parent=` and `DB#=`.
    """
    for label, value in _QUOTED_FIELD.findall(comment):
        key = canonical_key(label)
        if key not in ("comment", "name") and (key != "precursor_mz" or parse_number(value)):
            yield label, value
    if parent := re.search(r"(?:^|\s)Parent=(\d+(?:\.\d+)?)(?!\S)", comment):
        yield "precursor_mz", parent[1]
    if accession := re.search(r"(?:^|\s)DB#=([^\s;]+)", comment):
        yield "accession", accession[1]
