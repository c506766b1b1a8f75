from massfed_protos.v1 import common_pb2 as _common_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ListRecordsRequest(_message.Message):
    __slots__ = ("library", "after")
    LIBRARY_FIELD_NUMBER: _ClassVar[int]
    AFTER_FIELD_NUMBER: _ClassVar[int]
    library: str
    after: str
    def __init__(self, library: _Optional[str] = ..., after: _Optional[str] = ...) -> None: ...

class ListRecordsReply(_message.Message):
    __slots__ = ("version", "accessions", "sha256", "more", "holdings")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    ACCESSIONS_FIELD_NUMBER: _ClassVar[int]
    SHA256_FIELD_NUMBER: _ClassVar[int]
    MORE_FIELD_NUMBER: _ClassVar[int]
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    version: str
    accessions: _containers.RepeatedScalarFieldContainer[str]
    sha256: bytes
    more: bool
    holdings: _common_pb2.Holdings
    def __init__(self, version: _Optional[str] = ..., accessions: _Optional[_Iterable[str]] = ..., sha256: _Optional[bytes] = ..., more: _Optional[bool] = ..., holdings: _Optional[_Union[_common_pb2.Holdings, _Mapping]] = ...) -> None: ...
