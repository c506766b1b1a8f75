from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Filters(_message.Message):
    __slots__ = ("libraries", "instrument_types", "ms_types", "licenses", "ion_mode", "adducts", "collision_energy", "retention_time", "retention_index", "ccs", "has_type_word")
    LIBRARIES_FIELD_NUMBER: _ClassVar[int]
    INSTRUMENT_TYPES_FIELD_NUMBER: _ClassVar[int]
    MS_TYPES_FIELD_NUMBER: _ClassVar[int]
    LICENSES_FIELD_NUMBER: _ClassVar[int]
    ION_MODE_FIELD_NUMBER: _ClassVar[int]
    ADDUCTS_FIELD_NUMBER: _ClassVar[int]
    COLLISION_ENERGY_FIELD_NUMBER: _ClassVar[int]
    RETENTION_TIME_FIELD_NUMBER: _ClassVar[int]
    RETENTION_INDEX_FIELD_NUMBER: _ClassVar[int]
    CCS_FIELD_NUMBER: _ClassVar[int]
    HAS_TYPE_WORD_FIELD_NUMBER: _ClassVar[int]
    libraries: _containers.RepeatedScalarFieldContainer[str]
    instrument_types: _containers.RepeatedScalarFieldContainer[str]
    ms_types: _containers.RepeatedScalarFieldContainer[str]
    licenses: _containers.RepeatedScalarFieldContainer[str]
    ion_mode: str
    adducts: _containers.RepeatedScalarFieldContainer[str]
    collision_energy: Range
    retention_time: Range
    retention_index: Range
    ccs: Range
    has_type_word: bool
    def __init__(self, libraries: _Optional[_Iterable[str]] = ..., instrument_types: _Optional[_Iterable[str]] = ..., ms_types: _Optional[_Iterable[str]] = ..., licenses: _Optional[_Iterable[str]] = ..., ion_mode: _Optional[str] = ..., adducts: _Optional[_Iterable[str]] = ..., collision_energy: _Optional[_Union[Range, _Mapping]] = ..., retention_time: _Optional[_Union[Range, _Mapping]] = ..., retention_index: _Optional[_Union[Range, _Mapping]] = ..., ccs: _Optional[_Union[Range, _Mapping]] = ..., has_type_word: _Optional[bool] = ...) -> None: ...

class Range(_message.Message):
    __slots__ = ("min", "max", "unit")
    MIN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    min: float
    max: float
    unit: str
    def __init__(self, min: _Optional[float] = ..., max: _Optional[float] = ..., unit: _Optional[str] = ...) -> None: ...

class Spectrum(_message.Message):
    __slots__ = ("mz", "intensity", "precursor_mz", "ion_mode")
    MZ_FIELD_NUMBER: _ClassVar[int]
    INTENSITY_FIELD_NUMBER: _ClassVar[int]
    PRECURSOR_MZ_FIELD_NUMBER: _ClassVar[int]
    ION_MODE_FIELD_NUMBER: _ClassVar[int]
    mz: bytes
    intensity: bytes
    precursor_mz: float
    ion_mode: str
    def __init__(self, mz: _Optional[bytes] = ..., intensity: _Optional[bytes] = ..., precursor_mz: _Optional[float] = ..., ion_mode: _Optional[str] = ...) -> None: ...

class Summary(_message.Message):
    __slots__ = ("accession", "title", "name", "formula", "inchikey", "library", "license", "authors", "smiles", "exact_mass", "instrument_type", "ms_type", "ion_mode", "precursor_mz", "adduct", "collision_energy", "splash", "source_id", "retention_time", "retention_index", "column", "ccs", "derivative", "instrument")
    ACCESSION_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    FORMULA_FIELD_NUMBER: _ClassVar[int]
    INCHIKEY_FIELD_NUMBER: _ClassVar[int]
    LIBRARY_FIELD_NUMBER: _ClassVar[int]
    LICENSE_FIELD_NUMBER: _ClassVar[int]
    AUTHORS_FIELD_NUMBER: _ClassVar[int]
    SMILES_FIELD_NUMBER: _ClassVar[int]
    EXACT_MASS_FIELD_NUMBER: _ClassVar[int]
    INSTRUMENT_TYPE_FIELD_NUMBER: _ClassVar[int]
    MS_TYPE_FIELD_NUMBER: _ClassVar[int]
    ION_MODE_FIELD_NUMBER: _ClassVar[int]
    PRECURSOR_MZ_FIELD_NUMBER: _ClassVar[int]
    ADDUCT_FIELD_NUMBER: _ClassVar[int]
    COLLISION_ENERGY_FIELD_NUMBER: _ClassVar[int]
    SPLASH_FIELD_NUMBER: _ClassVar[int]
    SOURCE_ID_FIELD_NUMBER: _ClassVar[int]
    RETENTION_TIME_FIELD_NUMBER: _ClassVar[int]
    RETENTION_INDEX_FIELD_NUMBER: _ClassVar[int]
    COLUMN_FIELD_NUMBER: _ClassVar[int]
    CCS_FIELD_NUMBER: _ClassVar[int]
    DERIVATIVE_FIELD_NUMBER: _ClassVar[int]
    INSTRUMENT_FIELD_NUMBER: _ClassVar[int]
    accession: str
    title: str
    name: str
    formula: str
    inchikey: str
    library: str
    license: str
    authors: str
    smiles: str
    exact_mass: float
    instrument_type: str
    ms_type: str
    ion_mode: str
    precursor_mz: float
    adduct: str
    collision_energy: str
    splash: str
    source_id: str
    retention_time: float
    retention_index: float
    column: str
    ccs: float
    derivative: str
    instrument: str
    def __init__(self, accession: _Optional[str] = ..., title: _Optional[str] = ..., name: _Optional[str] = ..., formula: _Optional[str] = ..., inchikey: _Optional[str] = ..., library: _Optional[str] = ..., license: _Optional[str] = ..., authors: _Optional[str] = ..., smiles: _Optional[str] = ..., exact_mass: _Optional[float] = ..., instrument_type: _Optional[str] = ..., ms_type: _Optional[str] = ..., ion_mode: _Optional[str] = ..., precursor_mz: _Optional[float] = ..., adduct: _Optional[str] = ..., collision_energy: _Optional[str] = ..., splash: _Optional[str] = ..., source_id: _Optional[str] = ..., retention_time: _Optional[float] = ..., retention_index: _Optional[float] = ..., column: _Optional[str] = ..., ccs: _Optional[float] = ..., derivative: _Optional[str] = ..., instrument: _Optional[str] = ...) -> None: ...

class Summaries(_message.Message):
    __slots__ = ("records",)
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    records: _containers.RepeatedCompositeFieldContainer[Summary]
    def __init__(self, records: _Optional[_Iterable[_Union[Summary, _Mapping]]] = ...) -> None: ...

class Holdings(_message.Message):
    __slots__ = ("digest", "store_id", "libraries")
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    STORE_ID_FIELD_NUMBER: _ClassVar[int]
    LIBRARIES_FIELD_NUMBER: _ClassVar[int]
    digest: str
    store_id: str
    libraries: _containers.RepeatedCompositeFieldContainer[Holding]
    def __init__(self, digest: _Optional[str] = ..., store_id: _Optional[str] = ..., libraries: _Optional[_Iterable[_Union[Holding, _Mapping]]] = ...) -> None: ...

class Holding(_message.Message):
    __slots__ = ("name", "records", "version", "private", "changed_ms", "origin_id", "unindexed")
    NAME_FIELD_NUMBER: _ClassVar[int]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    PRIVATE_FIELD_NUMBER: _ClassVar[int]
    CHANGED_MS_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_ID_FIELD_NUMBER: _ClassVar[int]
    UNINDEXED_FIELD_NUMBER: _ClassVar[int]
    name: str
    records: int
    version: str
    private: bool
    changed_ms: int
    origin_id: str
    unindexed: bool
    def __init__(self, name: _Optional[str] = ..., records: _Optional[int] = ..., version: _Optional[str] = ..., private: _Optional[bool] = ..., changed_ms: _Optional[int] = ..., origin_id: _Optional[str] = ..., unindexed: _Optional[bool] = ...) -> None: ...
