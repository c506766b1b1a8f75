from massfed_protos.v1 import common_pb2 as _common_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class DescribeRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class DescribeReply(_message.Message):
    __slots__ = ("version", "generation", "capabilities", "libraries", "states_holdings", "holdings")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    CAPABILITIES_FIELD_NUMBER: _ClassVar[int]
    LIBRARIES_FIELD_NUMBER: _ClassVar[int]
    STATES_HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    version: str
    generation: str
    capabilities: _containers.RepeatedScalarFieldContainer[str]
    libraries: _containers.RepeatedCompositeFieldContainer[Library]
    states_holdings: bool
    holdings: _common_pb2.Holdings
    def __init__(self, version: _Optional[str] = ..., generation: _Optional[str] = ..., capabilities: _Optional[_Iterable[str]] = ..., libraries: _Optional[_Iterable[_Union[Library, _Mapping]]] = ..., states_holdings: _Optional[bool] = ..., holdings: _Optional[_Union[_common_pb2.Holdings, _Mapping]] = ...) -> None: ...

class Library(_message.Message):
    __slots__ = ("name", "records", "version", "private")
    NAME_FIELD_NUMBER: _ClassVar[int]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    PRIVATE_FIELD_NUMBER: _ClassVar[int]
    name: str
    records: int
    version: str
    private: bool
    def __init__(self, name: _Optional[str] = ..., records: _Optional[int] = ..., version: _Optional[str] = ..., private: _Optional[bool] = ...) -> None: ...

class GetRecordsRequest(_message.Message):
    __slots__ = ("accessions",)
    ACCESSIONS_FIELD_NUMBER: _ClassVar[int]
    accessions: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, accessions: _Optional[_Iterable[str]] = ...) -> None: ...

class GetRecordsReply(_message.Message):
    __slots__ = ("records", "answered", "by_source_id", "holdings")
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    ANSWERED_FIELD_NUMBER: _ClassVar[int]
    BY_SOURCE_ID_FIELD_NUMBER: _ClassVar[int]
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    records: _containers.RepeatedCompositeFieldContainer[RecordText]
    answered: int
    by_source_id: RecordText
    holdings: _common_pb2.Holdings
    def __init__(self, records: _Optional[_Iterable[_Union[RecordText, _Mapping]]] = ..., answered: _Optional[int] = ..., by_source_id: _Optional[_Union[RecordText, _Mapping]] = ..., holdings: _Optional[_Union[_common_pb2.Holdings, _Mapping]] = ...) -> None: ...

class RecordText(_message.Message):
    __slots__ = ("asked", "library", "text")
    ASKED_FIELD_NUMBER: _ClassVar[int]
    LIBRARY_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    asked: str
    library: str
    text: bytes
    def __init__(self, asked: _Optional[str] = ..., library: _Optional[str] = ..., text: _Optional[bytes] = ...) -> None: ...

class SearchSettings(_message.Message):
    __slots__ = ("score", "mode", "tolerance", "unit", "cutoff", "intensity_power", "mz_power", "precursor_tolerance", "precursor_unit", "min_score", "min_matched_peaks", "spectra", "filters", "limit")
    SCORE_FIELD_NUMBER: _ClassVar[int]
    MODE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    CUTOFF_FIELD_NUMBER: _ClassVar[int]
    INTENSITY_POWER_FIELD_NUMBER: _ClassVar[int]
    MZ_POWER_FIELD_NUMBER: _ClassVar[int]
    PRECURSOR_TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    PRECURSOR_UNIT_FIELD_NUMBER: _ClassVar[int]
    MIN_SCORE_FIELD_NUMBER: _ClassVar[int]
    MIN_MATCHED_PEAKS_FIELD_NUMBER: _ClassVar[int]
    SPECTRA_FIELD_NUMBER: _ClassVar[int]
    FILTERS_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    score: str
    mode: str
    tolerance: float
    unit: str
    cutoff: float
    intensity_power: float
    mz_power: float
    precursor_tolerance: float
    precursor_unit: str
    min_score: float
    min_matched_peaks: int
    spectra: str
    filters: _common_pb2.Filters
    limit: int
    def __init__(self, score: _Optional[str] = ..., mode: _Optional[str] = ..., tolerance: _Optional[float] = ..., unit: _Optional[str] = ..., cutoff: _Optional[float] = ..., intensity_power: _Optional[float] = ..., mz_power: _Optional[float] = ..., precursor_tolerance: _Optional[float] = ..., precursor_unit: _Optional[str] = ..., min_score: _Optional[float] = ..., min_matched_peaks: _Optional[int] = ..., spectra: _Optional[str] = ..., filters: _Optional[_Union[_common_pb2.Filters, _Mapping]] = ..., limit: _Optional[int] = ...) -> None: ...

class SearchRequest(_message.Message):
    __slots__ = ("settings", "spectra")
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SPECTRA_FIELD_NUMBER: _ClassVar[int]
    settings: SearchSettings
    spectra: _containers.RepeatedCompositeFieldContainer[_common_pb2.Spectrum]
    def __init__(self, settings: _Optional[_Union[SearchSettings, _Mapping]] = ..., spectra: _Optional[_Iterable[_Union[_common_pb2.Spectrum, _Mapping]]] = ...) -> None: ...

class SearchReply(_message.Message):
    __slots__ = ("results", "skipped", "packed", "holdings")
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FIELD_NUMBER: _ClassVar[int]
    PACKED_FIELD_NUMBER: _ClassVar[int]
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[SearchResult]
    skipped: str
    packed: PackedHits
    holdings: _common_pb2.Holdings
    def __init__(self, results: _Optional[_Iterable[_Union[SearchResult, _Mapping]]] = ..., skipped: _Optional[str] = ..., packed: _Optional[_Union[PackedHits, _Mapping]] = ..., holdings: _Optional[_Union[_common_pb2.Holdings, _Mapping]] = ...) -> None: ...

class PackedHits(_message.Message):
    __slots__ = ("counts", "scores", "matched_peaks", "records", "accessions", "libraries", "library_names", "summary_sizes", "summaries", "peak_counts", "mz", "intensity", "precursor_mz", "facts", "facts_version")
    COUNTS_FIELD_NUMBER: _ClassVar[int]
    SCORES_FIELD_NUMBER: _ClassVar[int]
    MATCHED_PEAKS_FIELD_NUMBER: _ClassVar[int]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    ACCESSIONS_FIELD_NUMBER: _ClassVar[int]
    LIBRARIES_FIELD_NUMBER: _ClassVar[int]
    LIBRARY_NAMES_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_SIZES_FIELD_NUMBER: _ClassVar[int]
    SUMMARIES_FIELD_NUMBER: _ClassVar[int]
    PEAK_COUNTS_FIELD_NUMBER: _ClassVar[int]
    MZ_FIELD_NUMBER: _ClassVar[int]
    INTENSITY_FIELD_NUMBER: _ClassVar[int]
    PRECURSOR_MZ_FIELD_NUMBER: _ClassVar[int]
    FACTS_FIELD_NUMBER: _ClassVar[int]
    FACTS_VERSION_FIELD_NUMBER: _ClassVar[int]
    counts: bytes
    scores: bytes
    matched_peaks: bytes
    records: bytes
    accessions: bytes
    libraries: bytes
    library_names: _containers.RepeatedScalarFieldContainer[str]
    summary_sizes: bytes
    summaries: bytes
    peak_counts: bytes
    mz: bytes
    intensity: bytes
    precursor_mz: bytes
    facts: bytes
    facts_version: int
    def __init__(self, counts: _Optional[bytes] = ..., scores: _Optional[bytes] = ..., matched_peaks: _Optional[bytes] = ..., records: _Optional[bytes] = ..., accessions: _Optional[bytes] = ..., libraries: _Optional[bytes] = ..., library_names: _Optional[_Iterable[str]] = ..., summary_sizes: _Optional[bytes] = ..., summaries: _Optional[bytes] = ..., peak_counts: _Optional[bytes] = ..., mz: _Optional[bytes] = ..., intensity: _Optional[bytes] = ..., precursor_mz: _Optional[bytes] = ..., facts: _Optional[bytes] = ..., facts_version: _Optional[int] = ...) -> None: ...

class SearchResult(_message.Message):
    __slots__ = ("scores", "matched_peaks", "summaries")
    SCORES_FIELD_NUMBER: _ClassVar[int]
    MATCHED_PEAKS_FIELD_NUMBER: _ClassVar[int]
    SUMMARIES_FIELD_NUMBER: _ClassVar[int]
    scores: bytes
    matched_peaks: _containers.RepeatedScalarFieldContainer[int]
    summaries: _common_pb2.Summaries
    def __init__(self, scores: _Optional[bytes] = ..., matched_peaks: _Optional[_Iterable[int]] = ..., summaries: _Optional[_Union[_common_pb2.Summaries, _Mapping]] = ...) -> None: ...
