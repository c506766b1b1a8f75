from massfed_protos.v1 import common_pb2 as _common_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Criteria(_message.Message):
    __slots__ = ("name", "formula", "exact_mass", "inchikey", "inchi", "splash", "link", "compound_class", "accession", "peaks", "peak_differences", "neutral_losses", "ion_formulas", "loss_formulas", "match", "tolerance", "unit", "formula_tolerance_ppm", "min_intensity", "substructure", "pi_electrons", "spectra", "filters", "has_source_id")
    NAME_FIELD_NUMBER: _ClassVar[int]
    FORMULA_FIELD_NUMBER: _ClassVar[int]
    EXACT_MASS_FIELD_NUMBER: _ClassVar[int]
    INCHIKEY_FIELD_NUMBER: _ClassVar[int]
    INCHI_FIELD_NUMBER: _ClassVar[int]
    SPLASH_FIELD_NUMBER: _ClassVar[int]
    LINK_FIELD_NUMBER: _ClassVar[int]
    COMPOUND_CLASS_FIELD_NUMBER: _ClassVar[int]
    ACCESSION_FIELD_NUMBER: _ClassVar[int]
    PEAKS_FIELD_NUMBER: _ClassVar[int]
    PEAK_DIFFERENCES_FIELD_NUMBER: _ClassVar[int]
    NEUTRAL_LOSSES_FIELD_NUMBER: _ClassVar[int]
    ION_FORMULAS_FIELD_NUMBER: _ClassVar[int]
    LOSS_FORMULAS_FIELD_NUMBER: _ClassVar[int]
    MATCH_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    FORMULA_TOLERANCE_PPM_FIELD_NUMBER: _ClassVar[int]
    MIN_INTENSITY_FIELD_NUMBER: _ClassVar[int]
    SUBSTRUCTURE_FIELD_NUMBER: _ClassVar[int]
    PI_ELECTRONS_FIELD_NUMBER: _ClassVar[int]
    SPECTRA_FIELD_NUMBER: _ClassVar[int]
    FILTERS_FIELD_NUMBER: _ClassVar[int]
    HAS_SOURCE_ID_FIELD_NUMBER: _ClassVar[int]
    name: str
    formula: str
    exact_mass: float
    inchikey: str
    inchi: str
    splash: str
    link: str
    compound_class: str
    accession: str
    peaks: _containers.RepeatedScalarFieldContainer[float]
    peak_differences: _containers.RepeatedScalarFieldContainer[float]
    neutral_losses: _containers.RepeatedScalarFieldContainer[float]
    ion_formulas: _containers.RepeatedScalarFieldContainer[str]
    loss_formulas: _containers.RepeatedScalarFieldContainer[str]
    match: str
    tolerance: float
    unit: str
    formula_tolerance_ppm: float
    min_intensity: float
    substructure: str
    pi_electrons: str
    spectra: str
    filters: _common_pb2.Filters
    has_source_id: bool
    def __init__(self, name: _Optional[str] = ..., formula: _Optional[str] = ..., exact_mass: _Optional[float] = ..., inchikey: _Optional[str] = ..., inchi: _Optional[str] = ..., splash: _Optional[str] = ..., link: _Optional[str] = ..., compound_class: _Optional[str] = ..., accession: _Optional[str] = ..., peaks: _Optional[_Iterable[float]] = ..., peak_differences: _Optional[_Iterable[float]] = ..., neutral_losses: _Optional[_Iterable[float]] = ..., ion_formulas: _Optional[_Iterable[str]] = ..., loss_formulas: _Optional[_Iterable[str]] = ..., match: _Optional[str] = ..., tolerance: _Optional[float] = ..., unit: _Optional[str] = ..., formula_tolerance_ppm: _Optional[float] = ..., min_intensity: _Optional[float] = ..., substructure: _Optional[str] = ..., pi_electrons: _Optional[str] = ..., spectra: _Optional[str] = ..., filters: _Optional[_Union[_common_pb2.Filters, _Mapping]] = ..., has_source_id: _Optional[bool] = ...) -> None: ...

class Position(_message.Message):
    __slots__ = ("rank", "name", "accession")
    RANK_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    ACCESSION_FIELD_NUMBER: _ClassVar[int]
    rank: int
    name: str
    accession: str
    def __init__(self, rank: _Optional[int] = ..., name: _Optional[str] = ..., accession: _Optional[str] = ...) -> None: ...

class FindRecordsRequest(_message.Message):
    __slots__ = ("criteria", "group_by_compound", "limit", "after", "shown")
    CRITERIA_FIELD_NUMBER: _ClassVar[int]
    GROUP_BY_COMPOUND_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    AFTER_FIELD_NUMBER: _ClassVar[int]
    SHOWN_FIELD_NUMBER: _ClassVar[int]
    criteria: Criteria
    group_by_compound: bool
    limit: int
    after: Position
    shown: bytes
    def __init__(self, criteria: _Optional[_Union[Criteria, _Mapping]] = ..., group_by_compound: _Optional[bool] = ..., limit: _Optional[int] = ..., after: _Optional[_Union[Position, _Mapping]] = ..., shown: _Optional[bytes] = ...) -> None: ...

class FindRecordsReply(_message.Message):
    __slots__ = ("found", "summaries", "total", "passed", "keys", "sizes", "members", "skipped", "holdings")
    FOUND_FIELD_NUMBER: _ClassVar[int]
    SUMMARIES_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    PASSED_FIELD_NUMBER: _ClassVar[int]
    KEYS_FIELD_NUMBER: _ClassVar[int]
    SIZES_FIELD_NUMBER: _ClassVar[int]
    MEMBERS_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FIELD_NUMBER: _ClassVar[int]
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    found: _containers.RepeatedCompositeFieldContainer[FoundRecord]
    summaries: _common_pb2.Summaries
    total: int
    passed: int
    keys: bytes
    sizes: bytes
    members: bytes
    skipped: str
    holdings: _common_pb2.Holdings
    def __init__(self, found: _Optional[_Iterable[_Union[FoundRecord, _Mapping]]] = ..., summaries: _Optional[_Union[_common_pb2.Summaries, _Mapping]] = ..., total: _Optional[int] = ..., passed: _Optional[int] = ..., keys: _Optional[bytes] = ..., sizes: _Optional[bytes] = ..., members: _Optional[bytes] = ..., skipped: _Optional[str] = ..., holdings: _Optional[_Union[_common_pb2.Holdings, _Mapping]] = ...) -> None: ...

class FoundRecord(_message.Message):
    __slots__ = ("rank", "records", "matches")
    RANK_FIELD_NUMBER: _ClassVar[int]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    MATCHES_FIELD_NUMBER: _ClassVar[int]
    rank: int
    records: int
    matches: _containers.RepeatedCompositeFieldContainer[MatchedPeaks]
    def __init__(self, rank: _Optional[int] = ..., records: _Optional[int] = ..., matches: _Optional[_Iterable[_Union[MatchedPeaks, _Mapping]]] = ...) -> None: ...

class MatchedPeaks(_message.Message):
    __slots__ = ("value", "mz")
    VALUE_FIELD_NUMBER: _ClassVar[int]
    MZ_FIELD_NUMBER: _ClassVar[int]
    value: int
    mz: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, value: _Optional[int] = ..., mz: _Optional[_Iterable[float]] = ...) -> None: ...

class TallyRecordsRequest(_message.Message):
    __slots__ = ("criteria", "offset", "count")
    CRITERIA_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    criteria: Criteria
    offset: int
    count: int
    def __init__(self, criteria: _Optional[_Union[Criteria, _Mapping]] = ..., offset: _Optional[int] = ..., count: _Optional[int] = ...) -> None: ...

class TallyRecordsReply(_message.Message):
    __slots__ = ("state", "total", "accessions", "compounds", "splashes", "inchis", "facets", "skipped", "holdings")
    class FacetsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: FacetColumn
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[FacetColumn, _Mapping]] = ...) -> None: ...
    STATE_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    ACCESSIONS_FIELD_NUMBER: _ClassVar[int]
    COMPOUNDS_FIELD_NUMBER: _ClassVar[int]
    SPLASHES_FIELD_NUMBER: _ClassVar[int]
    INCHIS_FIELD_NUMBER: _ClassVar[int]
    FACETS_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FIELD_NUMBER: _ClassVar[int]
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    state: str
    total: int
    accessions: bytes
    compounds: bytes
    splashes: bytes
    inchis: bytes
    facets: _containers.MessageMap[str, FacetColumn]
    skipped: str
    holdings: _common_pb2.Holdings
    def __init__(self, state: _Optional[str] = ..., total: _Optional[int] = ..., accessions: _Optional[bytes] = ..., compounds: _Optional[bytes] = ..., splashes: _Optional[bytes] = ..., inchis: _Optional[bytes] = ..., facets: _Optional[_Mapping[str, FacetColumn]] = ..., skipped: _Optional[str] = ..., holdings: _Optional[_Union[_common_pb2.Holdings, _Mapping]] = ...) -> None: ...

class FacetColumn(_message.Message):
    __slots__ = ("values", "codes")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    CODES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[str]
    codes: bytes
    def __init__(self, values: _Optional[_Iterable[str]] = ..., codes: _Optional[bytes] = ...) -> None: ...
