"""A hit of a spectrum search, and how surely hits name a compound."""

from typing import Annotated

from msgspec import Meta, Struct

from massfed.records.summary import RecordSummary


class Hit(RecordSummary, kw_only=True, gc=False):
    """A record that a spectrum search found."""

    node: str
    score: float
    matched_peaks: int


class Match(Struct, gc=False):
    """A hit of a search, or a candidate of an identification with its best spectrum."""

    hit: Hit
    rank: int
    """From 1. Equal scores share a rank."""
    probability: float | None = None


Level = Annotated[
    int,
    Meta(description="1: confirmed by a standard. 2: a library match. 3: tentative. 4: unknown."),
]
