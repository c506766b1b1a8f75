from massfed_protos.v1 import common_pb2 as _common_pb2
from massfed_protos.v1 import node_pb2 as _node_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class FindReferencesRequest(_message.Message):
    __slots__ = ("queries",)
    QUERIES_FIELD_NUMBER: _ClassVar[int]
    queries: _containers.RepeatedCompositeFieldContainer[ReferenceQuery]
    def __init__(self, queries: _Optional[_Iterable[_Union[ReferenceQuery, _Mapping]]] = ...) -> None: ...

class ReferenceQuery(_message.Message):
    __slots__ = ("settings", "spectrum", "include_unmatched")
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SPECTRUM_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_UNMATCHED_FIELD_NUMBER: _ClassVar[int]
    settings: _node_pb2.SearchSettings
    spectrum: _common_pb2.Spectrum
    include_unmatched: bool
    def __init__(self, settings: _Optional[_Union[_node_pb2.SearchSettings, _Mapping]] = ..., spectrum: _Optional[_Union[_common_pb2.Spectrum, _Mapping]] = ..., include_unmatched: _Optional[bool] = ...) -> None: ...

class FindReferencesReply(_message.Message):
    __slots__ = ("results", "skipped", "packed", "holdings")
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FIELD_NUMBER: _ClassVar[int]
    PACKED_FIELD_NUMBER: _ClassVar[int]
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[References]
    skipped: str
    packed: _node_pb2.PackedHits
    holdings: _common_pb2.Holdings
    def __init__(self, results: _Optional[_Iterable[_Union[References, _Mapping]]] = ..., skipped: _Optional[str] = ..., packed: _Optional[_Union[_node_pb2.PackedHits, _Mapping]] = ..., holdings: _Optional[_Union[_common_pb2.Holdings, _Mapping]] = ...) -> None: ...

class References(_message.Message):
    __slots__ = ("hits", "spectra")
    HITS_FIELD_NUMBER: _ClassVar[int]
    SPECTRA_FIELD_NUMBER: _ClassVar[int]
    hits: _node_pb2.SearchResult
    spectra: _containers.RepeatedCompositeFieldContainer[_common_pb2.Spectrum]
    def __init__(self, hits: _Optional[_Union[_node_pb2.SearchResult, _Mapping]] = ..., spectra: _Optional[_Iterable[_Union[_common_pb2.Spectrum, _Mapping]]] = ...) -> None: ...
