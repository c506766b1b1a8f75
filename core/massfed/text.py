"""Decoding text files of any encoding and line ending, and quoting text in messages."""

import codecs
import re

PADDING = " \t\n\x0c\x1a\x00\ufeff\xa0\u200b"
"""What editors, web pages and joined files leave around a line's content."""
LINE_BREAKS_AND_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = re.compile(r"\r{1,3}\n|\r")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


LEGACY_BYTES = "massfed-windows-1252"
"""The error handler that reads bytes that are not UTF-8 as Windows-1252."""
codecs.register_error(LEGACY_BYTES, _as_windows_1252)


def sniff_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes announce, else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:64]
    if 0 in sample:
        even, odd = sample[0::2].count(0), sample[1::2].count(0)
        if max(even, odd) > len(sample) // 3 and min(even, odd) <= len(sample) // 16:
            return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def error_handler(encoding: str) -> str:
    """The name of the codec error handler for bytes that a sniffed encoding does not allow."""
    return LEGACY_BYTES if encoding.startswith("utf-8") else "replace"


def decode_text(data: bytes) -> str:
    """Decode a whole file, with every kind of line end turned into a line feed. Never fails."""
    encoding = sniff_encoding(data)
    return with_line_feeds(data.decode(encoding, error_handler(encoding)))


def with_line_feeds(text: str) -> str:
    """Turn every kind of line end into a line feed."""
    return _LINE_END.sub("\n", text) if "\r" in text else text


def shorten(text: str, width: int = 60) -> str:
    """Cut untrusted text to `width` and blank its control characters, so a message can quote it."""
    shown = "".join(c if c.isprintable() else " " for c in text[:width])
    return shown + "…" if len(text) > width else shown
