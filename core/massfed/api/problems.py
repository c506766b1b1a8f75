"""Errors as `application/problem+json` (RFC 9457), and back again."""

import math
from http import HTTPStatus

from msgspec import Struct

from massfed.api.nodes import NodeStatus
from massfed.errors import BusyError, IncompleteAnswerError, InputError, MassfedError, NotFoundError

MEDIA_TYPE = "application/problem+json"


class Problem(Struct, omit_defaults=True):
    """Why a request failed."""

    status: int
    title: str
    detail: str
    field: str | None = None
    nodes: list[NodeStatus] | None = None
    retry_after: int | None = None
    """In seconds."""

    def error(self) -> MassfedError:
        """The exception that a client raises for this problem."""
        if self.nodes is not None:
            return IncompleteAnswerError(self.detail, self.nodes)
        if self.retry_after is not None:
            return BusyError(self.detail, self.retry_after)
        if self.status == HTTPStatus.BAD_REQUEST:
            return InputError(self.detail.removeprefix(f"{self.field}: "), field=self.field)
        if self.status == HTTPStatus.NOT_FOUND:
            return NotFoundError(self.detail)
        return MassfedError(self.detail)


def problem(status: int, detail: str) -> Problem:
    """A problem with the standard title of its HTTP status."""
    return Problem(status, HTTPStatus(status).phrase, detail)


def problem_of(error: MassfedError) -> Problem:
    """The problem that a server sends for an error, with the HTTP status that fits its class."""
    if isinstance(error, InputError):
        found = problem(400, str(error))
        found.field = error.field
    elif isinstance(error, IncompleteAnswerError):
        found = problem(503, str(error))
        found.nodes = error.nodes
    elif isinstance(error, BusyError):
        found = problem(503, str(error))
        found.retry_after = math.ceil(error.retry_after)
    else:
        found = problem(404 if isinstance(error, NotFoundError) else 500, str(error))
    return found
