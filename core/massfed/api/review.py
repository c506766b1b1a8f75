"""The features of an annotated file, and what its user has decided about them."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from massfed.api.hits import Level
from massfed.spectrum import IonMode

MAX_NOTE_LENGTH = 1000

ExportFormat = Literal["tsv", "csv", "xlsx", "mztab", "html"]


class Decision(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A user's verdict on one feature. Without a verdict it is only a note."""

    verdict: Literal["accepted", "rejected"] | None = None
    accession: Annotated[str, Meta(max_length=1000)] | None = None
    """The best record of the candidate that is accepted. By default that of the first."""
    note: Annotated[str, Meta(max_length=MAX_NOTE_LENGTH)] = ""


class DecisionChange(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The fields of a `Decision` to change. The others stay, whoever has set them meanwhile."""

    verdict: Literal["accepted", "rejected"] | UnsetType | None = UNSET
    accession: Annotated[str, Meta(max_length=1000)] | None = None
    """It counts only with a verdict."""
    note: Annotated[str, Meta(max_length=MAX_NOTE_LENGTH)] | UnsetType = UNSET


class AnnotatedFeature(Struct, kw_only=True, omit_defaults=True, gc=False):
    """One row of a feature table, or one ion on one peak of a run, with its name if it has one."""

    number: int
    """From 1, in the order of the table or file."""
    id: str | None = None
    mz: float | None = None
    retention_time: float | None = None
    """In seconds."""
    ion_mode: IonMode | None = None
    spectra: list[int] = []
    """The positions of its spectra among the results. The first speaks for it."""
    remark: str = ""
    """Why it has no spectrum."""
    level: Level = 4
    name: str | None = None
    formula: str | None = None
    inchikey: str | None = None
    adduct: str | None = None
    probability: float | None = None
    q_value: float | None = None
    score: float | None = None
    ppm: float | None = None
    accession: str | None = None
    license: str | None = None
    note: str = ""
    decision: Decision | None = None
