"""Opening a job's upload, in the same way when it is planned and whenever it is run."""

from functools import partial
from pathlib import Path

from massfed.annotation.feature_table import FeatureTable
from massfed.annotation.table_spectra import TableSpectra
from massfed.api.jobs import Job, JobRequest
from massfed.formats.reading import SpectrumFile


def open_upload(path: Path, name: str, asked: Job | JobRequest) -> SpectrumFile:
    return SpectrumFile(
        path,
        name,
        skip_invalid=asked.skip_invalid,
        skip_option="the setting skip_invalid",
        time_unit=asked.time_unit,
    )


def open_spectra(
    path: Path | None, name: str, asked: Job | JobRequest, table: FeatureTable | None
) -> SpectrumFile | TableSpectra:
    """The spectra to search. Without a path they are the table's own."""
    if table:
        return TableSpectra(table, partial(open_upload, path, name, asked) if path else None)
    assert path
    return open_upload(path, name, asked)
