"""The failures that a user can cause or fix. Their messages are shown as they are."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from massfed.api.nodes import NodeStatus


class MassfedError(Exception):
    """A failure with a message meant for the user."""


class InputError(MassfedError, ValueError):
    """A file, query or setting that cannot be used, and where the fault is."""

    def __init__(
        self,
        cause: str,
        *,
        source: str | None = None,
        line: int | None = None,
        field: str | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.source = source
        self.line = line
        self.field = field

    def __str__(self) -> str:
        line = None if self.line is None else f"line {self.line}"
        location = ", ".join(part for part in (self.source, line, self.field) if part)
        return f"{location}: {self.cause}" if location else self.cause


class NotFoundError(MassfedError, LookupError):
    """No record, library or job goes by that name."""


class BusyError(MassfedError):
    """A server's queue or rate limit is full. The same request may succeed later."""

    def __init__(self, message: str, retry_after: float = 1.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class IncompleteAnswerError(MassfedError):
    """Some nodes did not answer a request that needs all of them."""

    def __init__(self, message: str, nodes: Sequence["NodeStatus"] = ()) -> None:
        super().__init__(message)
        self.nodes = list(nodes)


class IncompleteAnswerWarning(UserWarning):
    """Some nodes did not answer, so better hits may be missing."""
