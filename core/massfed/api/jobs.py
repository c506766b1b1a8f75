"""Jobs: the search of an uploaded file, which the gateway runs in the background."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from massfed.api.filters import Names
from massfed.api.identify import IdentifySettings, Ionization, Resolution, RtTolerance
from massfed.api.spectrum_search import SearchSettings

JobStatus = Literal["queued", "running", "done", "failed", "cancelled"]
Method = Literal["search", "identify"]
TimeUnit = Literal["seconds", "minutes"]

MAX_JOB_LIMIT = 100


class JobRequest(SearchSettings, frozen=True, kw_only=True):
    """How to search an upload. In a form or a URL, the filters are fields of their own."""

    method: Annotated[
        Literal["auto", "search", "identify"],
        Meta(description="auto: identify high-resolution MS2, unless a search setting is given."),
    ] = "auto"
    limit: Annotated[int, Meta(ge=1, le=MAX_JOB_LIMIT)] = 20
    file_name: Annotated[str, Meta(max_length=255)] = "upload"
    skip_invalid: Annotated[
        bool, Meta(description="Pass over damaged spectra, and list their lines in `notes`.")
    ] = False
    time_unit: Annotated[
        TimeUnit | None, Meta(description="The unit of retention times that state none.")
    ] = None
    resolution: Resolution = "auto"
    ionization: Ionization = "auto"
    standards: Names = ()
    rt_tolerance: RtTolerance | None = None
    file_prior: Annotated[bool, Meta(description="The default for downloads of results.")] = False


class MissingNode(Struct):
    """A node that did not answer for some of a job's spectra."""

    name: str
    spectra: int
    indexes: list[tuple[int, int]]
    """First and last of each range of such spectra, by position in the file from 0."""


class Job(Struct, kw_only=True):
    """A job's state. Whoever knows its `id` can read it."""

    id: str
    status: JobStatus
    method: Method
    file_name: str
    file_format: str
    created: str
    expires: str
    progress: float = 0.0
    """From 0 to 1."""
    searched: int = 0
    last_index: int | None = None
    """The position in the file, from 0, of the last spectrum searched."""
    matched: int = 0
    """Of the spectra searched, those with a hit or candidate."""
    passed_over: dict[str, int] = {}
    """How many spectra were not searched, by reason."""
    notes: list[str] = []
    """What was guessed, not understood, skipped or passed over in the file."""
    ion_modes: list[str] = []
    complete: bool = True
    """False once any spectrum has been answered without some node."""
    missing_nodes: list[MissingNode] = []
    waiting_for: str | None = None
    """What holds up an unfinished job, in words: nodes, or room on the disk."""
    error: str | None = None
    search: SearchSettings | None = None
    identify: IdentifySettings | None = None
    skip_invalid: bool = False
    time_unit: TimeUnit | None = None
    file_prior: bool = False
    table_name: str | None = None
    """That of its feature table. Where the table holds the spectra, `file_format` is `table`."""
    is_taken_for_low: bool = False
    """The first spectra's matches, and not the user, set the resolution to low."""

    @property
    def finished(self) -> bool:
        return self.status not in ("queued", "running")


PolarityChoice = Annotated[
    Literal["positive", "negative"] | None,
    Meta(description="Which mzTab-M file, where the spectra have both polarities."),
]


class ResultsQuery(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The format in which to download a job's results, spectrum by spectrum."""

    format: Literal["json", "tsv", "mztab"] = "json"
    ion_mode: PolarityChoice = None
    file_prior: Annotated[
        bool | None, Meta(description="Adjust the probabilities, as the review page does.")
    ] = None


class FeaturesQuery(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The format in which to download a job's features, as `massfed annotate` writes them."""

    format: Literal["json", "tsv", "csv", "xlsx", "mztab", "html"] = "json"
    ion_mode: PolarityChoice = None
