"""A hit of a spectrum search."""

from massfed.records.summary import RecordSummary


class Hit(RecordSummary, kw_only=True, gc=False):
    """A record that a spectrum search found."""

    node: str
    score: float
    matched_peaks: int
