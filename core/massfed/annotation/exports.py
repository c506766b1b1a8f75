"""A review in any of its formats."""

import io
from typing import IO

from massfed.annotation.mztab import write_features
from massfed.annotation.review import Review
from massfed.annotation.sheets import write_text, write_workbook
from massfed.annotation.supplement import Fetch, write_supplement
from massfed.api.review import ExportFormat
from massfed.spectrum import IonMode


def export(
    out: IO[bytes],
    format: ExportFormat,
    review: Review,
    fetch: Fetch,
    ion_mode: IonMode | None = None,
) -> None:
    """Write a review. A feature table keeps its own dialect, as `tsv` and as `csv`."""
    if format == "xlsx":
        write_workbook(out, review)
    elif format in ("tsv", "csv"):
        write_text(out, review, "," if format == "csv" else "\t")
    else:
        text = io.TextIOWrapper(out, "utf-8", "replace", newline="")
        try:
            if format == "html":
                write_supplement(text, review, fetch)
            else:
                write_features(text, review, ion_mode)
        finally:
            text.detach()
