"""Conversion of the messages in common.proto."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from math import inf, isfinite
from typing import Any, NamedTuple, TypeVar

import numpy as np
from google.protobuf.message import Message
from msgspec import Struct, json
from msgspec.structs import astuple

from massfed.api.filters import Filters
from massfed.api.parsing import parse_fields
from massfed.api.spectrum_search import MAX_QUERY_PEAKS, check_query_peaks
from massfed.errors import InputError
from massfed.records.accession import ACCESSION
from massfed.records.instruments import is_type_word
from massfed.records.summarise import MAX_FIELD_LENGTH
from massfed.records.summary import RecordSummary
from massfed.spectrum import MAX_MZ, Floats, IonMode, Spectrum, SpectrumTable
from massfed.text import shorten
from massfed_protos.rpc import BadReplyError
from massfed_protos.v1 import common_pb2

S = TypeVar("S", bound=RecordSummary)
Q = TypeVar("Q", bound=Struct)

_ION_MODES: dict[str, IonMode | None] = {"": None, "positive": "positive", "negative": "negative"}
_MARKERS = ("has_type_word", "has_source_id")
"""Fields whose only job is to make an older node refuse."""
MAX_SUMMARY_BYTES = 4 * MAX_FIELD_LENGTH * len(RecordSummary.__struct_fields__)


def query_to_wire(query: Struct, message: Message) -> None:
    """Copy the fields that a query and a message both have, unless they hold their default.

    Leaving defaults out is what lets an older node answer all that it understands.
    """
    names = query.__struct_fields__
    defaults = dict(zip(reversed(names), reversed(query.__struct_defaults__), strict=False))
    known = message.DESCRIPTOR.fields_by_name
    for name in names:
        value = getattr(query, name)
        if name not in known or value == defaults.get(name):
            continue
        if isinstance(value, Struct):
            query_to_wire(value, getattr(message, name))
            if isinstance(value, Filters) and any(map(is_type_word, value.instrument_types)):
                getattr(message, name).has_type_word = True
        elif isinstance(value, tuple):
            getattr(message, name).extend(value)
        else:
            setattr(message, name, value)


def query_from_wire(kind: type[Q], message: Message) -> Q:
    """The inverse of `query_to_wire`, checked as a query by HTTP is. Raises InputError."""
    return parse_fields(kind, _set_fields(message))


def _set_fields(message: Message) -> dict[str, Any]:
    """The fields that are set in a message, as nested dictionaries and lists."""
    return {
        field.name: (
            list(value)
            if field.is_repeated
            else _set_fields(value)
            if field.message_type
            else value
        )
        for field, value in message.ListFields()
        if field.name not in _MARKERS
    }


def spectrum_to_wire(spectrum: Spectrum) -> common_pb2.Spectrum:
    return common_pb2.Spectrum(
        mz=spectrum.mz.astype("<f8", copy=False).tobytes(),
        intensity=spectrum.intensity.astype("<f8", copy=False).tobytes(),
        precursor_mz=spectrum.precursor_mz,
        ion_mode=spectrum.ion_mode,
    )


class Queries(NamedTuple):
    """The spectra of a request, checked."""

    table: SpectrumTable
    ion_modes: list[IonMode | None]


def queries_from_wire(messages: Sequence[common_pb2.Spectrum]) -> Queries:
    """Decode spectra to be searched, and check them all at once. Raises InputError."""
    mz, intensity = [each.mz for each in messages], [each.intensity for each in messages]
    precursors = [m.precursor_mz if m.HasField("precursor_mz") else None for m in messages]
    modes, sizes = [each.ion_mode for each in messages], list(map(len, mz))
    if (
        sizes == list(map(len, intensity))
        and all(0 < size <= 8 * MAX_QUERY_PEAKS and not size % 8 for size in sizes)
        and all(each is None or 0 < each <= MAX_MZ for each in precursors)
        and _ION_MODES.keys() >= set(modes)
    ):
        columns = (_doubles(b"".join(mz)), _doubles(b"".join(intensity)))
        offsets = np.array([0, *accumulate(sizes)]) // 8
        table = SpectrumTable(offsets, *columns, np.array(precursors, np.float64))
        if sizes and table.is_sound() and np.maximum.reduceat(table.intensity, offsets[:-1]).all():
            return Queries(table, [_ION_MODES[mode] for mode in modes])
    # One at a time, which sorts the peaks or names the fault.
    spectra = list(map(spectrum_from_wire, messages))
    for spectrum in spectra:
        check_query_peaks(spectrum)
    return Queries(SpectrumTable.of(spectra), [each.ion_mode for each in spectra])


def spectrum_from_wire(message: common_pb2.Spectrum) -> Spectrum:
    """Decode and check a spectrum. Raises InputError."""
    precursor_mz = message.precursor_mz if message.HasField("precursor_mz") else None
    if precursor_mz is not None and not 0 < precursor_mz <= MAX_MZ:
        raise InputError(f"{precursor_mz} is not a possible m/z", field="precursor_mz")
    if message.ion_mode not in _ION_MODES:
        raise InputError("choose from negative, positive", field="ion_mode")
    return Spectrum(
        _doubles(message.mz),
        _doubles(message.intensity),
        precursor_mz=precursor_mz,
        ion_mode=_ION_MODES[message.ion_mode],
    )


def _doubles(packed: bytes) -> Floats:
    if len(packed) % 8:
        raise InputError("the bytes are not a whole number of doubles", field="peaks")
    return np.frombuffer(packed, dtype="<f8")


def summary_json(summary: RecordSummary) -> bytes:
    """A summary as snapshots and `PackedHits` hold it."""
    fields = zip(RecordSummary.__struct_fields__, astuple(summary), strict=False)
    return json.encode({name: value for name, value in fields if value})


def summaries_to_wire(summaries: Iterable[bytes], message: common_pb2.Summaries) -> None:
    """Append summaries, each as `summary_json` gives it, to a message."""
    for summary in summaries:
        message.records.add(**json.decode(summary))


def checked_records(summaries: common_pb2.Summaries) -> list[tuple[str, str, common_pb2.Summary]]:
    """Check a node's summaries, and return `(accession, library, summary)` of each.

    Raises BadReplyError for an impossible one.
    """
    if summaries.ByteSize() > len(summaries.records) * MAX_SUMMARY_BYTES:
        raise BadReplyError("the summaries are too large")
    records = [(each.accession, each.library, each) for each in summaries.records]
    for accession, library, summary in records:
        if not ACCESSION.fullmatch(accession):
            raise BadReplyError(f"'{shorten(accession)}' is not an accession")
        if not (library and 0 <= summary.precursor_mz <= MAX_MZ and isfinite(summary.exact_mass)):
            raise BadReplyError(f"the summary of {accession} is malformed")
    return records


def summary_from_wire(kind: type[S], message: common_pb2.Summary, **more: Any) -> S:
    """Decode a summary as `kind`, which may be a class of hit whose further fields are `more`.

    The fields are spelt out for speed, as this runs for every hit. For the same reason the numbers
    that are only shown are checked here, for the winners alone: an impossible one is unknown.
    """
    return kind(
        accession=message.accession,
        title=message.title or None,
        name=message.name or None,
        formula=message.formula or None,
        inchikey=message.inchikey or None,
        library=message.library,
        license=message.license or None,
        authors=message.authors or None,
        smiles=message.smiles or None,
        exact_mass=mass if 0 < abs(mass := message.exact_mass) < inf else None,
        instrument_type=message.instrument_type or None,
        ms_type=message.ms_type or None,
        ion_mode=_ION_MODES.get(message.ion_mode),
        precursor_mz=mz if 0 < (mz := message.precursor_mz) <= MAX_MZ else None,
        adduct=message.adduct or None,
        collision_energy=message.collision_energy or None,
        splash=message.splash or None,
        source_id=message.source_id or None,
        retention_time=seconds if 0 < (seconds := message.retention_time) < inf else None,
        retention_index=index if 0 < (index := message.retention_index) < inf else None,
        column=message.column or None,
        ccs=ccs if 0 < (ccs := message.ccs) < inf else None,
        derivative=message.derivative or None,
        instrument=message.instrument or None,
        **more,
    )
