"""A whole record as JSON."""

from msgspec import Struct
from msgspec.structs import asdict

from massfed.api.nodes import NodeStatus
from massfed.records.record import Record
from massfed.records.summary import RecordSummary


class Deprecation(Struct):
    """When and why a record was deprecated."""

    date: str | None
    reason: str


class Link(Struct):
    """An identifier in another database."""

    database: str
    identifier: str


class TaggedField(Struct, omit_defaults=True):
    """One field of a record's text: its tag, its value and any rows that follow it."""

    tag: str
    value: str
    rows: list[str] = []


class RecordDocument(RecordSummary, kw_only=True):
    """A parsed record. `fields` holds every line, with known tags and unknown ones."""

    node: str
    deprecated: Deprecation | None
    names: list[str]
    inchi: str | None
    links: list[Link]
    copyright: str | None
    precursor_chain: list[float]
    peaks: list[tuple[float, float]]
    fields: list[TaggedField]
    complete: bool
    nodes: list[NodeStatus]


def deprecation(record: Record) -> Deprecation | None:
    """Split a record's deprecation notice into date and reason. None for a live record."""
    if record.deprecated is None:
        return None
    date, _, reason = record.deprecated.partition(" ")
    return Deprecation(date, reason) if date[:4].isdigit() else Deprecation(None, record.deprecated)


def record_document(
    record: Record, summary: RecordSummary, node: str, nodes: list[NodeStatus]
) -> RecordDocument:
    return RecordDocument(
        # A summary takes a time of zero for none.
        **asdict(summary) | {"retention_time": record.retention_time},
        node=node,
        deprecated=deprecation(record),
        names=record.names,
        inchi=record.inchi,
        links=[Link(*link) for link in record.links],
        copyright=record.value("COPYRIGHT"),
        precursor_chain=record.precursor_chain,
        peaks=record.spectrum().peaks,
        fields=[TaggedField(field.tag, field.value, field.rows) for field in record.fields],
        complete=not any(status.missing for status in nodes),
        nodes=nodes,
    )
