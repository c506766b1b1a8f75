"""`massfed convert`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import click

from massfed.formats.export import record_text, write_spectra
from massfed.formats.json_spectra import write_json
from massfed.formats.reading import SpectrumFile
from massfed.records.reader import MAX_RECORD_BYTES
from massfed.spectrum import Spectrum
from massfed_cli.output.console import open_output, output_option, progress_bar, warn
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
@output_option
def convert(file: str, target: str, output: Path | None) -> None:
    """Convert a file of spectra to another format.

    FILE is MGF, MSP, mzML, mzXML, MassBank records, a peak list or this command's JSON, gzipped
    or not; - is standard input. What FILE does not state is left out. To make records that are
    fit to publish, use `massfed record new`.
    """
    refuse_overwriting_inputs(output, spectra=Path(file))
    with SpectrumFile(file) as source, open_output(output) as out:
        spectra = _with_progress(source) if output or not out.isatty() else iter(source)
        if target == "json":
            write_json(out, spectra)
        elif target != "massbank":
            write_spectra(out, spectra, "mgf" if target == "mgf" else "msp")
        elif source.format == "massbank":
            out.writelines(_with_terminator(record.text) for record in source.records())
        else:
            _write_new_records(out, spectra)


def _with_progress(source: SpectrumFile) -> Iterator[Spectrum]:
    with progress_bar() as bar:
        task = bar.add_task("Converting", total=1)
        for spectrum in source:
            bar.update(task, completed=source.fraction_read)
            yield spectrum


def _with_terminator(record: str) -> str:
    """A record's text, with the closing `//` line added if it is missing."""
    return record if record.rstrip().endswith("//") else f"{record.rstrip()}\n//\n"


def _write_new_records(out: TextIO, spectra: Iterator[Spectrum]) -> None:
    """Write each spectrum as a MassBank record, and warn of those that cannot be one."""
    left_out: Counter[str] = Counter()
    for number, spectrum in enumerate(spectra, 1):
        if not len(spectrum.mz):
            left_out["have no peaks"] += 1
        elif len((text := record_text(spectrum, number)).encode()) > MAX_RECORD_BYTES:
            left_out[f"are larger than {MAX_RECORD_BYTES >> 20} MiB"] += 1
        else:
            out.write(text)
    for reason, count in left_out.items():
        warn(f"spectra that {reason} cannot be records, and were left out ({count:,}).")
