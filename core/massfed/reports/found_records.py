"""The pages of a record search, and statistics, as a table, TSV or JSON."""

from collections.abc import Iterable, Iterator
from typing import Any, TextIO

import msgspec
from msgspec.structs import asdict

from massfed.api.record_search import RecordAnswer, RecordHit
from massfed.api.statistics import Statistics
from massfed.numbers import format_exactly, format_number
from massfed.records.summary import DETAIL_FIELDS, RecordSummary
from massfed.reports.spreadsheet import Cell, row
from massfed.reports.table import aligned, detail_cells, source_cell, without_unstated

FORMATS = ("table", "json", "tsv")

_COLUMNS = (
    *(name for name in RecordSummary.__struct_fields__ if name not in DETAIL_FIELDS),
    *("node", "records", "matched_peaks"),
)
TSV_COLUMNS = (*_COLUMNS, "peak_matches", *DETAIL_FIELDS)
_CLASSES_IN_TABLE = 15


def write_found(out: TextIO, format: str, pages: Iterable[RecordAnswer]) -> None:
    """Write the hits of a record search, given at least one page of it.

    JSON is one answer of the API, with the hits of all pages.
    """
    if format == "json":
        _write_json(out, pages)
        return
    if format == "tsv":
        out.write(row(TSV_COLUMNS))
        out.writelines(row(tsv_cells(hit)) for page in pages for hit in page.hits)
    else:
        rows: list[dict[str, str | None]] = []
        first = None
        for page in pages:
            # All rows need the same columns, even if nodes come and go between pages.
            first = first or page
            rows += [_table_row(first, hit) for hit in page.hits]
        out.writelines(f"{line}\n" for line in aligned(without_unstated(rows)))


def tsv_cells(hit: RecordHit) -> list[Cell]:
    cells = [getattr(hit, name) for name in _COLUMNS]
    return [*cells, _matches(hit), *(getattr(hit, name) for name in DETAIL_FIELDS)]


def _write_json(out: TextIO, pages: Iterable[RecordAnswer]) -> None:
    out.write('{"hits": [')
    separator = "\n"
    rest: dict[str, Any] = {}
    for page in pages:
        for hit in page.hits:
            out.write(separator + msgspec.json.encode(hit).decode())
            separator = ",\n"
        rest = (rest or asdict(page)) | {"next_cursor": page.next_cursor}
        # Hits that a node's absence cost are lost even if it is back for the last page.
        if not page.complete:
            rest |= {"complete": False, "nodes": page.nodes}
    del rest["hits"]
    out.write(f"\n], {msgspec.json.encode(rest).decode()[1:]}\n")


def _matches(hit: RecordHit) -> str:
    """The peaks that met each criterion, as the text of one cell."""
    return "; ".join(
        f"{match.criterion} {match.value}: {' '.join(map(format_exactly, match.mz))}"
        for match in hit.peak_matches
    )


def _table_row(answer: RecordAnswer, hit: RecordHit) -> dict[str, str | None]:
    cells = {
        "Name": hit.name,
        "Formula": hit.formula,
        "Mass": f"{hit.exact_mass:.4f}" if hit.exact_mass else None,
    }
    if hit.records is None:
        cells |= {"Instrument": hit.instrument_type, "Mode": hit.ion_mode}
        cells |= {"Adduct": hit.adduct, "Energy": hit.collision_energy}
        cells["Precursor"] = format_number(hit.precursor_mz, 4) if hit.precursor_mz else None
    else:
        cells |= {"Spectra": str(hit.records), "InChIKey": hit.inchikey}
    if hit.peak_matches:
        pairs = ("/".join(map(format_exactly, match.mz)) for match in hit.peak_matches)
        cells["Matched m/z"] = " ".join(pairs)
    cells |= {"Accession": hit.accession, "Library": hit.library}
    cells |= source_cell(answer, hit.node) | {"Licence": hit.license}
    # A compound's first record does not speak for its others.
    return cells | detail_cells(hit) if hit.records is None else cells


def write_statistics(out: TextIO, format: str, counts: Statistics) -> None:
    if format == "json":
        out.write(msgspec.json.format(msgspec.json.encode(counts)).decode() + "\n")
    elif format == "tsv":
        out.write(row(["facet", "library", "value", "spectra", "compounds"]))
        out.write(row(["total", None, None, counts.spectra, counts.compounds]))
        for facet, values in asdict(counts.facets).items():
            out.writelines(row([facet, None, v.value, v.spectra, v.compounds]) for v in values)
        for library in counts.libraries:
            out.writelines(
                row(["library_instrument_types", library.library, v.value, v.spectra, v.compounds])
                for v in library.instrument_types
            )
    else:
        out.writelines(f"{line}\n" for line in _statistics_lines(counts))


def _statistics_lines(counts: Statistics) -> Iterator[str]:
    def numbers(spectra: int, compounds: int) -> dict[str, str | None]:
        return {"Spectra": f"{spectra:,}", "Compounds": f"{compounds:,}".rjust(len("Compounds"))}

    yield f"Spectra: {counts.spectra:,}"
    yield f"Compounds: {counts.compounds:,}"
    by_library = []
    for library in counts.libraries:
        types = library.instrument_types
        labels: dict[str, str | None] = {"Library": library.library, "Instrument type": "all"}
        if len(types) > 1:
            by_library.append(labels | numbers(library.spectra, library.compounds))
            labels["Library"] = " "
        for each in types:
            labels["Instrument type"] = each.value
            by_library.append(labels | numbers(each.spectra, each.compounds))
    facets = {
        "Instrument type": counts.facets.instrument_types,
        "MS type": counts.facets.ms_types,
        "Ion mode": counts.facets.ion_modes,
        "Licence": counts.facets.licenses,
        "Commonest compound classes": counts.facets.compound_classes[:_CLASSES_IN_TABLE],
    }
    tables = [
        [{title: each.value, **numbers(each.spectra, each.compounds)} for each in values]
        for title, values in facets.items()
    ]
    for table in filter(None, [by_library, *tables]):
        yield ""
        yield from aligned(table)
