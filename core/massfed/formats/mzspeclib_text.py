"""The text form of mzSpecLib, the HUPO-PSI format for spectral libraries."""

import re
from collections.abc import Iterable, Iterator

from massfed.errors import InputError
from massfed.formats.fields import MAX_FIELDS, MAX_HEADER_CHARACTERS
from massfed.formats.mzspeclib_attributes import Attribute, Library, too_many_attributes
from massfed.formats.peak_cells import PeakCells, not_a_peak
from massfed.formats.read_log import ReadLog
from massfed.spectrum import Spectrum
from massfed.text import PADDING, shorten

_SECTION = re.compile(r"<([A-Za-z]+)(?: +([\w.]+))? *(?:=([^>]*))?>")
_ATTRIBUTE = re.compile(r'(?:\[(\d+)\])?([A-Za-z]+:[\w?]+)\|("[^"]*"|[^=]*)(?:=(.*))?')
_TERM = re.compile(r"([A-Z]+:\w+)\|(.*)")
_OUTER_SECTIONS = ("mzspeclib", "attributeset", "spectrum", "cluster")
_INNER_SECTIONS = ("analyte", "interpretation", "interpretationmember")


def read_mzspeclib_text(lines: Iterable[tuple[int, str]], log: ReadLog) -> Iterator[Spectrum]:
    """Stream the spectra in the numbered lines of a library. Damaged ones go to the log."""
    library = Library()
    block: _Block | None = None
    for number, line in lines:
        if not (line := line.strip(PADDING)):
            continue
        section = _SECTION.fullmatch(line)
        if line.startswith("#"):
            log.note_comment(line, number)
        elif section and section[1].lower() in _OUTER_SECTIONS:
            if block:
                yield from block.finish(library, log)
            block = _Block(section, number)
            # Files may have been joined.
            library = Library() if block.kind == "mzspeclib" else library
        elif block and not block.failed:
            try:
                block.add(line, section, number)
            except InputError as error:
                # Every spectrum depends on what stands above the first.
                if block.kind != "spectrum":
                    raise
                block.failed = True
                log.skip(error)
    if block:
        yield from block.finish(library, log)


class _Block:
    """The library's heading, an attribute set, a cluster or a spectrum, while it is being read."""

    def __init__(self, section: re.Match[str], line: int) -> None:
        self.kind = section[1].lower()
        self.failed = False
        self._name, self._line = (section[3] or "").strip(), line
        self._parts: list[tuple[str, list[Attribute]]] = [((section[2] or self.kind).lower(), [])]
        self._peaks: PeakCells | None = None
        self._count = self._size = 0

    def add(self, text: str, section: re.Match[str] | None, line: int) -> None:
        """Add a peak, an attribute, or the start of an inner section."""
        if self._peaks is not None:
            cells = text.split(maxsplit=2)
            if len(cells) < 2:
                raise not_a_peak(text, line)
            self._peaks.add(cells[0], cells[1], line)
            return
        self._count, self._size = self._count + 1, self._size + len(text)
        if self._count > MAX_FIELDS:
            raise too_many_attributes(line)
        if self._size > MAX_HEADER_CHARACTERS:
            limit = f"the limit of {MAX_HEADER_CHARACTERS:,} characters"
            raise InputError(f"an entry's attributes are over {limit}", line=line)
        inner = section[1].lower() if section and self.kind == "spectrum" else ""
        if inner == "peaks":
            self._peaks = PeakCells()
        elif inner in _INNER_SECTIONS:
            self._parts.append((inner, []))
        else:
            self._parts[-1][1].append(_attribute(text, line))

    def finish(self, library: Library, log: ReadLog) -> Iterator[Spectrum]:
        """Give the block's spectrum, or add what it says to the library."""
        level, attributes = self._parts[0]
        if self.kind == "mzspeclib":
            library.describe(attributes)
        elif self.kind == "attributeset":
            library.define(level, self._name, attributes)
        elif self.kind == "cluster":
            log.note("a cluster of spectra was passed over", self._line)
        elif not self.failed:
            with log.skipping(self._line):
                if self._peaks is None:
                    raise InputError("the spectrum has no <Peaks>: is the file cut short?")
                attributes.insert(0, Attribute("MS:1003237", "library spectrum key", self._name))
                spectrum = library.spectrum(self._parts, *self._peaks.parse())
                spectrum.line = self._line
                yield spectrum


def _attribute(text: str, line: int) -> Attribute:
    """Parse `[1]MS:1000045|collision energy=40`, whose value may be a term itself."""
    if not (found := _ATTRIBUTE.fullmatch(text)):
        cause = f"expected an attribute such as MS:1000511|ms level=2 but found '{shorten(text)}'"
        raise InputError(cause, line=line)
    value = (found[4] or "").strip()
    if len(value) > 1 and value[0] == value[-1] == '"':
        value, value_accession = value[1:-1], ""
    elif term := _TERM.fullmatch(value):
        value, value_accession = term[2], term[1]
    else:
        value_accession = ""
    return Attribute(found[2], found[3].strip('" '), value, value_accession, found[1] or "")
