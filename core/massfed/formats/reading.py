"""The entry point for reading a file of spectra, whatever its format."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from typing import IO, Self

from massfed.errors import InputError
from massfed.formats.bruker import bruker_as_msp
from massfed.formats.detection import HEAD_BYTES, RUN_FORMATS, Format, detect_format
from massfed.formats.doubts import note_doubts
from massfed.formats.fields import TimeUnit
from massfed.formats.jcamp import read_jcamp
from massfed.formats.json_spectra import read_json
from massfed.formats.massbank import read_records, record_spectrum
from massfed.formats.massspecgym import read_massspecgym
from massfed.formats.mgf import read_mgf
from massfed.formats.msfinder import mat_as_msp
from massfed.formats.msp import read_msp
from massfed.formats.mzml import read_mzml
from massfed.formats.mzspeclib_json import read_mzspeclib_json
from massfed.formats.mzspeclib_text import read_mzspeclib_text
from massfed.formats.mzvault import open_mzvault
from massfed.formats.mzxml import read_mzxml
from massfed.formats.opening import Source, bytes_left, name_of, open_source, regular_file
from massfed.formats.peak_list import read_peak_list
from massfed.formats.read_log import ReadLog
from massfed.formats.retention_times import with_one_time_unit
from massfed.formats.sirius import read_sirius
from massfed.formats.spectrum_lists import read_spectrum_lists
from massfed.formats.streams import CHUNK_BYTES, decoded, numbered_lines, peek, unpacked
from massfed.records.record import Record
from massfed.spectrum import Spectrum


def read_spectra(source: Source, name: str | None = None) -> Iterator[Spectrum]:
    """Stream every spectrum of a file, empty ones too.

    `source` is a path, `-` for standard input, or a file open in binary mode. It may be a run, a
    library or a peak list, gzipped or not; the content decides. Raises InputError, with `name` and
    the line, on reaching anything that is damaged or ambiguous.
    """
    with SpectrumFile(source, name, skip_option=None) as file:
        yield from file


def parse_spectra(text: str, name: str = "pasted text") -> list[Spectrum]:
    """The spectra of pasted text, in any format that a file may have."""
    return list(read_spectra(io.BytesIO(text.encode(errors="replace")), name))


class SpectrumFile:
    """An open file of spectra, to be iterated once. It closes only what it opened itself.

    With `skip_invalid`, damaged entries are listed in `skipped` instead of raised. Without it the
    error names `skip_option` where skipping would help; pass None if the user has no such option.
    `time_unit` is the unit of retention times that state none.
    """

    def __init__(
        self,
        source: Source,
        name: str | None = None,
        *,
        skip_invalid: bool = False,
        skip_option: str | None = "--skip-invalid",
        time_unit: TimeUnit | None = None,
    ) -> None:
        self.name = name or name_of(source)
        self.log = ReadLog(self.name, skip_invalid, skip_option)
        self._time_unit = time_unit
        self.metadata: dict[str, str] = {}
        """What an mzML or mzXML file says of its run. Complete once the file is open."""
        self._bytes_read = 0
        self._finished = False
        with ExitStack() as opened, self._naming_the_file():
            file = open_source(source, opened)
            self._size = bytes_left(file)
            stored_head, chunks = peek(self._chunks(file), 2)
            head, self._bytes = peek(unpacked(chunks), HEAD_BYTES)
            self._plain_path = regular_file(source) if head.startswith(stored_head) else None
            self.format: Format = detect_format(head)
            self._texts = decoded(self._bytes)
            self._spectra = self._reader(opened)
            if self.format in RUN_FORMATS:
                # The run is described above its first spectrum.
                self._spectra = chain(list(islice(self._spectra, 1)), self._spectra)
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._opened.close()

    @property
    def skipped(self) -> list[InputError]:
        """The damaged entries passed over so far, each with its file and line."""
        return self.log.skipped

    @property
    def notes(self) -> list[str]:
        """Sentences on what was guessed or not understood so far. They do not name the file."""
        return self.log.notes

    @property
    def fraction_read(self) -> float:
        """How much of the file has been read, from 0 to 1. For a pipe it is 0 until the end."""
        if self._finished:
            return 1.0
        return min(self._bytes_read / self._size, 1.0) if self._size else 0.0

    def __iter__(self) -> Iterator[Spectrum]:
        with self._naming_the_file():
            yield from with_one_time_unit(self._numbered(), self._time_unit, self.log)
        self._finished = True

    def records(self) -> Iterator[Record]:
        """Stream the whole records of a file in MassBank format, instead of its spectra."""
        with self._naming_the_file():
            yield from self.log.checked(read_records(numbered_lines(self._texts), self.log))

    def _numbered(self) -> Iterator[Spectrum]:
        """The spectra with their index, id and format. A skipped entry takes up an index."""
        for position, spectrum in enumerate(self.log.checked(self._spectra)):
            if spectrum.index is None:
                spectrum.index = position + len(self.skipped)
            spectrum.id = spectrum.id or f"index={spectrum.index}"
            spectrum.metadata["format"] = self.format
            note_doubts(spectrum, self.log)
            yield spectrum

    def _reader(self, opened: ExitStack) -> Iterator[Spectrum]:
        """Start the reader of the detected format."""
        match self.format:
            case "massbank":
                return map(record_spectrum, read_records(numbered_lines(self._texts), self.log))
            case "mgf":
                return read_mgf(numbered_lines(self._texts), self.log)
            case "msp":
                return read_msp(numbered_lines(self._texts), self.log)
            case "msfinder":
                return read_msp(mat_as_msp(numbered_lines(self._texts), self.log), self.log)
            case "bruker":
                return read_msp(bruker_as_msp(numbered_lines(self._texts)), self.log)
            case "sirius":
                return read_sirius(numbered_lines(self._texts), self.log)
            case "jcamp":
                return read_jcamp(numbered_lines(self._texts), self.log)
            case "thermo" | "agilent":
                return read_spectrum_lists(numbered_lines(self._texts), self.log)
            case "mzml":
                return read_mzml(self._texts, self.metadata, self.log)
            case "mzxml":
                return read_mzxml(self._texts, self.metadata, self.log)
            case "json":
                return read_json(self._texts, self.log)
            case "mzspeclib":
                return read_mzspeclib_text(numbered_lines(self._texts), self.log)
            case "mzspeclib-json":
                return read_mzspeclib_json(self._texts, self.log)
            case "mzvault":
                return open_mzvault(self._plain_path, self._bytes, opened, self.log)
            case "massspecgym":
                return read_massspecgym(numbered_lines(self._texts), self.log)
            # Only the name tells these from a peak list: their precursor looks like a peak.
            case "peaklist" if self.name.lower().removesuffix(".gz").endswith((".dta", ".pkl")):
                raise InputError(
                    "DTA and PKL files are not read, as their precursor line would pass for a "
                    "peak; convert the file to MGF"
                )
            case "peaklist":
                return read_peak_list(numbered_lines(self._texts), self.log)

    def _chunks(self, file: IO[bytes]) -> Iterator[bytes]:
        while chunk := file.read(CHUNK_BYTES):
            self._bytes_read += len(chunk)
            yield chunk

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        """Put the file's name on any InputError that the block raises."""
        try:
            yield
        except InputError as error:
            error.source = self.name
            raise
