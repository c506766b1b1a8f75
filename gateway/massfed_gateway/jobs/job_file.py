"""Opening a job's upload, in the same way when it is planned and whenever it is run."""

from pathlib import Path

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
