"""Whoever sent a reply, as far as checking that reply needs to know."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from massfed_gateway.federation.scope import Scope
from massfed_protos.common import checked_records
from massfed_protos.v1 import common_pb2

CheckedRecord = tuple[str, str, common_pb2.Summary]
"""Its accession, library and summary."""


class Respondent:
    """A node's name in answers, and the records that it may send."""

    def __init__(self, name: str, scope: Scope) -> None:
        self.name = name
        self.scope = scope

    def check_record(self, accession: str, library: str) -> None:
        """Raise BadReplyError for a record outside this node's scope."""
        self.scope.check_library(library)
        self.scope.check_accession(accession)

    def check_columns(self, accessions: NDArray[np.bytes_], libraries: Iterable[str]) -> None:
        """As `check_record`, for many records at once."""
        if self.scope.is_bounded:
            for library in libraries:
                self.scope.check_library(library)
            self.scope.check_accessions(map(bytes.decode, accessions.tolist()))

    def checked(self, summaries: common_pb2.Summaries) -> list[CheckedRecord]:
        """As `checked_records`, and raises too for a record outside this node's scope."""
        records = checked_records(summaries)
        if self.scope.is_bounded:
            for accession, library, _ in records:
                self.check_record(accession, library)
        return records
