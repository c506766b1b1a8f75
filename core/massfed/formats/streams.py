"""From a file's bytes to its text, in chunks of bounded size."""

import codecs
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain

from massfed.errors import InputError
from massfed.text import error_handler, sniff_encoding, with_line_feeds

CHUNK_BYTES = 2**16
MAX_LINE_LENGTH = 2**22
MAX_GZIP_RATIO = 250
"""How far gzip data may expand. Real files shrink 3 to 30 times."""

_GZIP = b"\x1f\x8b"
_SMALL_WHEN_UNPACKED = 2**23


def peek(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """At least the first `size` bytes, if there are as many, and the whole stream again."""
    head = b""
    while len(head) < size and (chunk := next(chunks, b"")):
        head += chunk
    return head, chain([head] if head else [], chunks)


def unpacked(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The stream itself or, if it is gzipped, its content."""
    head, chunks = peek(chunks, len(_GZIP))
    return _gunzip(chunks) if head.startswith(_GZIP) else chunks


def _gunzip(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Decompress a gzip stream. Raises InputError if it is damaged, cut short or a bomb."""
    member = zlib.decompressobj(wbits=31)
    taken, given, line = 0, 0, 1
    for packed in chunks:
        taken += len(packed)
        more = True
        while more:
            if member.eof:
                # Another member may follow, or the zeros with which archivers pad a file.
                if not (packed := packed.lstrip(b"\0")):
                    break
                member = zlib.decompressobj(wbits=31)
            try:
                chunk = member.decompress(packed, CHUNK_BYTES)
            except zlib.error as error:
                cause = f"the gzip data is damaged within its first {taken:,} bytes ({error})"
                raise InputError(cause, line=line) from None
            packed = member.unused_data if member.eof else member.unconsumed_tail
            more = bool(packed or chunk)
            given += len(chunk)
            if given > max(_SMALL_WHEN_UNPACKED, MAX_GZIP_RATIO * (taken - len(packed))):
                raise InputError(
                    f"the gzip data unpacks to over {MAX_GZIP_RATIO} times its size, like a "
                    "decompression bomb; if you trust the file, unpack it first"
                )
            line += chunk.count(b"\n")
            if chunk:
                yield chunk
    if not member.eof:
        cause = f"the gzip data ends after {taken:,} bytes: the file is cut short"
        raise InputError(cause, line=line)


def decoded(chunks: Iterator[bytes]) -> Iterator[str]:
    """Decode chunks in their detected encoding, with every kind of line end made a line feed."""
    head, chunks = peek(chunks, 64)
    encoding = sniff_encoding(head)
    decoder = codecs.getincrementaldecoder(encoding)(error_handler(encoding))
    pending = ""
    for chunk in chunks:
        text = pending + decoder.decode(chunk)
        # The line feed that belongs to a carriage return may be in the next chunk.
        whole = text[: max(len(text.rstrip("\r")), len(text) - 3)]
        pending = text[len(whole) :]
        yield with_line_feeds(whole)
    yield with_line_feeds(pending + decoder.decode(b"", final=True))


def numbered_lines(texts: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Split chunks of text into `(line number, line)`, counted from 1 and without line ends."""
    number, unfinished = 1, ""
    for text in texts:
        *lines, unfinished = (unfinished + text).split("\n")
        yield from enumerate(lines, number)
        number += len(lines)
        if len(unfinished) > MAX_LINE_LENGTH:
            cause = f"the line is longer than the limit of {MAX_LINE_LENGTH:,} characters"
            raise InputError(cause, line=number)
    if unfinished:
        yield number, unfinished
