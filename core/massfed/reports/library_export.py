"""Found records as one library file, a few at a time."""

import io
from collections.abc import Mapping, Sequence

from massfed.api.export import LibraryFormat
from massfed.api.record_search import RecordHit
from massfed.formats.export import write_spectra
from massfed.formats.massbank import record_spectrum
from massfed.formats.mzspeclib_writing import write_library_entry, write_library_header
from massfed.records.merging import MERGED_MARK
from massfed.records.record import Record
from massfed.reports.found_records import TSV_COLUMNS, tsv_cells
from massfed.reports.spreadsheet import one_line, row


class LibraryExport:
    """Writes a library file in parts. `versions` has each library's version, by node and name."""

    def __init__(self, format: LibraryFormat, versions: Mapping[tuple[str, str], str]) -> None:
        self._format, self._versions, self._count = format, versions, 0

    @property
    def needs_records(self) -> bool:
        return self._format != "tsv"

    def start(self) -> bytes:
        out = io.StringIO()
        if self._format == "tsv":
            out.write(row([*TSV_COLUMNS, "library_version"]))
        elif self._format == "mzspeclib":
            write_library_header(out, "massfed export")
        return out.getvalue().encode()

    def part(self, hits: Sequence[RecordHit], records: Sequence[Record]) -> bytes:
        out, format = io.StringIO(), self._format
        versions = [self._versions.get((hit.node, hit.library), "") for hit in hits]
        if format == "tsv":
            out.writelines(row([*tsv_cells(hit), v]) for hit, v in zip(hits, versions, strict=True))
        elif format == "massbank":
            out.writelines(map(_closed, records))
        else:
            for hit, record, version in zip(hits, records, versions, strict=True):
                spectrum, self._count = record_spectrum(record), self._count + 1
                spectrum.metadata |= {"library": hit.library, "library_version": version}
                # MSP needs a name, and an id in its place would come back as the compound's.
                spectrum.name = spectrum.name or "Unknown"
                if format == "mzspeclib":
                    write_library_entry(
                        out, self._count, spectrum, f"-{MERGED_MARK}" in hit.accession
                    )
                else:
                    write_spectra(out, [spectrum], format)
        return out.getvalue().encode(errors="replace")


def _closed(record: Record) -> str:
    """A record's text, with the `//` that parts it from the next."""
    text = record.text.rstrip()
    return f"{text}\n" if text.endswith("\n//") else f"{text}\n//\n"


def broken_off(cause: str) -> bytes:
    """The end of a download that has failed, which no reader takes for part of a library."""
    return f"\nBEGIN IONS\n0 INCOMPLETE DOWNLOAD: {one_line(cause)}\n".encode(errors="replace")
