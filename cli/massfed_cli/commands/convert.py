"""`massfed convert`."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TextIO

import click

from massfed.errors import InputError
from massfed.formats.export import write_spectra
from massfed.formats.fields import TimeUnit
from massfed.formats.json_spectra import write_json
from massfed.formats.reading import SpectrumFile
from massfed.libraries.conversion import NO_PEAKS, named_entries
from massfed.libraries.entries import GapFillers
from massfed.libraries.naming import library_name
from massfed.libraries.remarks import Remarks
from massfed.records.libraries import check_library_name
from massfed.records.reader import MAX_RECORD_BYTES
from massfed.spectrum import Spectrum
from massfed_cli.options.reading import reading_options, warn_of_reading
from massfed_cli.output.console import note, open_output, output_option, progress_bar, warn
from massfed_cli.output.result_files import refuse_overwriting_inputs


@click.command()
@click.argument("file")
@click.option(
    "--to",
    "target",
    type=click.Choice(["json", "mgf", "msp", "massbank"], case_sensitive=False),
    required=True,
    help="The format to write.",
)
@click.option("--library", help="For massbank: the name in the accessions, instead of the file's.")
@reading_options
@output_option
def convert(
    file: str,
    target: str,
    library: str | None,
    skip_invalid: bool,
    time_unit: TimeUnit | None,
    output: Path | None,
) -> None:
    """Convert a file of spectra to another format.

    FILE is any file of spectra that massfed reads, gzipped or not; - is standard input. What FILE
    does not state is left out. To make records that are fit to publish, use `massfed record new`.
    """
    refuse_overwriting_inputs(output, spectra=Path(file))
    with (
        SpectrumFile(file, skip_invalid=skip_invalid, time_unit=time_unit) as source,
        open_output(output) as out,
    ):
        spectra = _with_progress(source) if output or not out.isatty() else iter(source)
        if target == "json":
            write_json(out, spectra)
        elif target != "massbank":
            write_spectra(out, spectra, "mgf" if target == "mgf" else "msp")
        elif source.format == "massbank":
            out.writelines(_with_terminator(record.text) for record in source.records())
        else:
            _write_new_records(out, spectra, file, library)
    warn_of_reading(source)


def _with_progress(source: SpectrumFile) -> Iterator[Spectrum]:
    with progress_bar() as bar:
        task = bar.add_task("Converting", total=1)
        for spectrum in source:
            bar.update(task, completed=source.fraction_read)
            yield spectrum


def _with_terminator(record: str) -> str:
    """A record's text, with the closing `//` line added if it is missing."""
    return record if record.rstrip().endswith("//") else f"{record.rstrip()}\n//\n"


def _write_new_records(
    out: TextIO, spectra: Iterator[Spectrum], file: str, library: str | None
) -> None:
    """Write the records that an import would make, and warn of spectra that cannot be one."""
    if library is not None:
        check_library_name(library, "--library")
    elif file != "-":
        library = library_name(file)
    remarks = Remarks()
    left_out: Counter[str] = Counter()
    for entry in chain.from_iterable(named_entries(spectra, file, library, GapFillers(), remarks)):
        try:
            data, found = entry.convert()
        except InputError:
            left_out[f"are larger than {MAX_RECORD_BYTES >> 20} MiB"] += 1
            continue
        out.write(data.decode())
        for remark in found:
            remarks.add(entry.place, entry.accession, remark)
    left_out["have no peaks"] = remarks.counts.pop(NO_PEAKS[:2], 0)
    for reason, count in (+left_out).items():
        warn(f"spectra that {reason} cannot be records, and were left out ({count:,}).")
    for line in remarks.summary():
        note(line)
