"""Log lines with named fields, and the id that follows a request from gateway to node."""

import json
import logging
import re
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

REQUEST_ID: ContextVar[str] = ContextVar("request_id", default="")
is_request_id = re.compile(r"[A-Za-z0-9_-]{8,64}").fullmatch

request_log = logging.getLogger("massfed.requests")
"""One line for every request. Silent until a server's `--log-requests` lowers its level."""
request_log.setLevel(logging.WARNING)


def fields(**named: Any) -> dict[str, Any]:
    """Build the `extra` argument that adds these named fields to a log line."""
    return {"fields": named}


def _fields_of(record: logging.LogRecord) -> dict[str, Any]:
    named: dict[str, Any] = getattr(record, "fields", {})
    request_id = REQUEST_ID.get()
    return {"request_id": request_id, **named} if request_id else named


class TextFormatter(logging.Formatter):
    """Formats a log record as its time, level and message, then `name=value` fields."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        pairs = "".join(f" {name}={value}" for name, value in _fields_of(record).items())
        return f"{self.formatTime(record)} {record.levelname} {record.message}{pairs}"


class JsonFormatter(logging.Formatter):
    """Formats a log record as one line of JSON."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **_fields_of(record),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)
