"""`massfed record`."""

import sys
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import click
from msgspec.structs import replace

from massfed.chemistry.structure import MAX_MOLFILE, read_structure
from massfed.editor.builder import build_record
from massfed.editor.details import Details
from massfed.editor.folder import RecordFolder, SavedSpectra
from massfed.editor.numbering import (
    has_lost_count,
    issued_accessions,
    next_accession,
    remember_issued,
)
from massfed.editor.profile import LAB_FIELDS, LabProfile, load_profile, profile_path, save_profile
from massfed.editor.scans import find_scan, mislabelling
from massfed.editor.standards.search import checked_tolerances
from massfed.errors import InputError, MassfedError
from massfed.formats.detection import RUN_FORMATS
from massfed.formats.reading import SpectrumFile
from massfed.spectrum import Spectrum
from massfed.text import decode_text
from massfed_cli.new_records import (
    OF_ONE_COMPOUND,
    convert_library,
    finish_record,
    option_for,
    options_for,
    which_scan,
)
from massfed_cli.output.console import note, warn
from massfed_cli.standard_mix import StandardMix, mix_options, read_list

_FOLDER = click.Path(file_okay=False, path_type=Path)
_FILE = click.Path(dir_okay=False, path_type=Path)


@click.group()
def record() -> None:
    """Make MassBank records from spectra and structures."""


@record.command()
@click.argument("file")
@click.option("--scan", metavar="ID", help="One spectrum: its id, scan number, name or index=N.")
@mix_options
@click.option("--name", "names", multiple=True, help="The compound's name. Repeat for synonyms.")
@click.option("--structure", help="A SMILES, an InChI, or the path of a molfile.")
@click.option("--formula", help="For a compound of unknown structure.")
@click.option("--compound-class", help="Such as 'Natural Product; Alkaloid'.")
@click.option("--adduct", help="Such as [M+H]+.")
@click.option("--precursor-mz", help="The precursor's m/z.")
@click.option("--ion-mode", help="positive or negative.")
@click.option("--ms-type", help="MS, MS2, MS3, MS4, MS5 or MSn.")
@click.option("--collision-energy", help="With its unit, such as '20 eV'.")
@click.option("--retention-time", help="With its unit, such as '4.2 min'.")
@click.option("--publication", help="A citation for the record.")
@click.option("--comment", "comments", multiple=True, help="A comment for the record. Repeatable.")
@click.option("--contributor", help="The lab in MSBNK-<lab>-<id>. Remembered.")
@click.option("--authors", help="Who measured it. Remembered.")
@click.option("--license", help="Such as 'CC BY' or CC0. Remembered.")
@click.option("--copyright", help="Who holds it. Remembered.")
@click.option("--instrument", help="Make and model. Remembered.")
@click.option("--instrument-type", help="Such as LC-ESI-QTOF. Remembered.")
@click.option("--profile", type=_FILE, help="Remember the lab's details in this file instead.")
@click.option("--store", type=_FILE, help="Also avoid the accessions of this store.")
@click.option(
    "-o",
    "--output",
    type=_FOLDER,
    help="Save as <accession>.txt in this folder. No file is overwritten.",
)
def new(
    file: str,
    scan: str | None,
    compounds: Path | None,
    time_unit: str | None,
    mz_tolerance: float | None,
    rt_tolerance: float | None,
    contributor: str | None,
    profile: Path | None,
    store: Path | None,
    output: Path | None,
    **options: Any,
) -> None:
    """Make a record of each spectrum in FILE, or of the one that --scan names.

    FILE is MGF, MSP, mzML, mzXML or a peak list; with -, paste the peaks. For one spectrum the
    options overrule the file. For a library they fill the gaps, and a report of what each entry
    lacks goes to standard output. With --compounds, FILE is a run of a mix of standards, and each
    compound's scans are found, joined and reported.
    """
    if compounds is None:
        given = {"time_unit": time_unit, "mz_tolerance": mz_tolerance, "rt_tolerance": rt_tolerance}
        if stray := [name for name, value in given.items() if value is not None]:
            raise click.UsageError(f"{option_for(stray[0])} needs --compounds")
    elif stray := [n for n in (*OF_ONE_COMPOUND, "ms_type") if options[n]] + ["scan"] * bool(scan):
        raise click.UsageError(f"{option_for(stray[0])} is for one spectrum, not for --compounds")
    tolerances = checked_tolerances(
        mz_tolerance, rt_tolerance, ("--mz-tolerance", "--rt-tolerance")
    )
    typed = Details(**{name: value for name, value in options.items() if value})
    typed = replace(typed, structure=_structure_text(typed.structure))
    remembered = load_profile(profile)
    lab = _updated(remembered, typed, contributor or "")
    if lab != remembered:
        save_profile(lab, profile)
        note(f"Remembered the lab's details in {profile or profile_path()}.")
    if not lab.contributor:
        raise InputError("give --contributor once: a short name of your lab for its accessions")
    taken = _taken(store) + issued_accessions()
    folder = RecordFolder(output, lab.contributor, taken) if output else None
    if not store and (folder.has_lost_count if folder else has_lost_count(lab.contributor, taken)):
        warn(
            f"the last number of {lab.contributor} is not known, so numbering starts again. "
            "Give --store, or these records may replace earlier ones when you import them."
        )
    if folder:
        click.get_current_context().call_on_close(lambda: _remember_last(folder))

    if compounds:
        mix = StandardMix(typed, lab, folder, _stored_spectra(store))
        done = mix.convert(file, read_list(compounds, time_unit, typed.adduct), tolerances)
        if mix.lacks:
            note(f"Error: records were not made for want of {options_for(list(mix.lacks))}.")
        if "collision_energy" in mix.could_add:
            warn("the run states no collision energy; --collision-energy gives it.")
        if not done:
            sys.exit(1)
        return
    if file == "-" and sys.stdin.isatty():
        note("Paste the peaks, then press Ctrl-D (on Windows, Ctrl-Z and Enter).")
    with SpectrumFile(file, skip_option=None) as source:
        spectra = _with_analyzers(source)
        first = [find_scan(spectra, scan)] if scan else list(islice(spectra, 2))
        if not first:
            raise InputError("the file holds no spectrum", source=source.name)
        if len(first) == 1:
            if doubt := mislabelling(first[0], typed):
                warn(f"{doubt}.")
            accession = folder.next_accession if folder else next_accession(lab.contributor, taken)
            done = finish_record(build_record(first[0], typed, lab, accession), folder)
        elif source.format in RUN_FORMATS or any(options[n] for n in OF_ONE_COMPOUND):
            raise InputError(which_scan(chain(first, spectra), typed), source=source.name)
        elif folder is None:
            raise InputError("give -o FOLDER for the records of a library", source=source.name)
        else:
            done = convert_library(chain(first, spectra), typed, lab, folder)
    if not done:
        sys.exit(1)


def _structure_text(given: str) -> str:
    """The checked text of --structure, read from a file if it ends as a file name does."""
    path = Path(given)
    if path.suffix.lower() in (".mol", ".sdf", ".sd", ".mdl", ".smi", ".inchi", ".txt"):
        with path.open("rb") as file:
            given = decode_text(file.read(4 * MAX_MOLFILE))
    if given:
        read_structure(given, "--structure")
    return given


def _updated(lab: LabProfile, typed: Details, contributor: str) -> LabProfile:
    """The profile with the details given. A new instrument clears the old instrument type."""
    if typed.instrument not in ("", lab.instrument) and lab.instrument:
        lab = replace(lab, instrument_type="")
    try:
        return lab.updated(contributor=contributor, **{n: getattr(typed, n) for n in LAB_FIELDS})
    except InputError as error:
        error.field = option_for(error.field or "")
        raise


def _taken(path: Path | None) -> list[str]:
    """The accessions that are taken in the store at `path`, if one is given."""
    if path is None:
        return []
    from massfed_node.store.accessions import taken_accessions
    from massfed_node.store.store import Store

    with Store(path) as store:
        return list(taken_accessions(store))


def _stored_spectra(path: Path | None) -> SavedSpectra:
    """The spectra of the store at `path`, if one is given."""
    if path is None:
        return {}
    from massfed_node.store.accessions import saved_spectra
    from massfed_node.store.store import Store

    with Store(path) as store:
        return saved_spectra(store)


def _remember_last(folder: RecordFolder) -> None:
    """Save the last accession issued, so that the next command does not issue it again."""
    try:
        if folder.last_added:
            remember_issued(folder.last_added)
    except (MassfedError, OSError) as error:
        warn(f"the last accession could not be remembered, so give --store next time: {error}")


def _with_analyzers(source: SpectrumFile) -> Iterator[Spectrum]:
    """The file's spectra, each with the file's mass analyzers unless it names its own."""
    for spectrum in source:
        spectrum.metadata.setdefault("analyzers", source.metadata.get("analyzers", ""))
        yield spectrum
