"""JSON of any size, read one value at a time from chunks of text."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from massfed.errors import InputError
from massfed.formats.read_log import ReadLog
from massfed.text import PADDING

MAX_VALUE_CHARACTERS = 2**26

_DAMAGED = "the JSON is damaged or cut short"
_NOT_PADDING = re.compile(f"[^{PADDING},]")
_LONGEST_TOKEN = 16
_LONGEST_INDENT = 64


class Item(NamedTuple):
    """One value of a list, or of a file of JSON lines."""

    value: Any
    number: int
    """Its position, counted from 1."""
    line: int
    starts_line: bool

    @property
    def field(self) -> str | None:
        """What an error needs besides the line, where many items share one."""
        return None if self.starts_line else f"entry {self.number}"


class _DamageError(InputError):
    """Text that is no JSON, as opposed to a limit or a fault of the file beneath."""


class JsonStream:
    """A position in a JSON text, with only the current value in memory.

    Commas between values are optional, so lists and JSON lines are read alike.
    """

    def __init__(self, texts: Iterable[str]) -> None:
        self._texts = iter(texts)
        self._text, self._at = "\n", 1
        self._decoder = json.JSONDecoder()
        self.line = 1

    def peek(self) -> str:
        """The next character that is no blank or comma. Empty at the end."""
        while not (found := _NOT_PADDING.search(self._text, self._at)):
            self._move_to(len(self._text))
            if not self._read_more():
                return ""
        self._move_to(found.start())
        return found[0]

    def take(self, character: str) -> bool:
        """Move past this character if it comes next."""
        found = self.peek() == character
        self._at += found
        return found

    def expect(self, character: str) -> None:
        if not self.take(character):
            raise InputError(_DAMAGED, line=self.line)

    def value(self) -> Any:
        """Decode the next value. Raises InputError, without moving, if it is damaged."""
        self.peek()
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                near_end = error.pos > len(self._text) - _LONGEST_TOKEN
                line = self.line + self._text.count("\n", self._at, error.pos)
                if not (near_end or error.msg.startswith("Unterminated")) or not self._read_more():
                    raise _DamageError(_DAMAGED, line=line) from None
            except ValueError:
                raise _DamageError("the JSON has a number too long", line=self.line) from None
            except RecursionError:
                raise InputError("the JSON is nested too deeply", line=self.line) from None
            else:
                # A number may go on in the next chunk.
                may_go_on = end > len(self._text) - _LONGEST_TOKEN
                if not (may_go_on and isinstance(value, int | float) and self._read_more()):
                    self._move_to(end)
                    return value

    def items(self, closing: str, log: ReadLog) -> Iterator[Item]:
        """The values up to `closing`, which is `]` within a list and empty for JSON lines.

        After a damaged value, reading goes on at the next line that opens an object as it did.
        """
        number = 0
        while (next_character := self.peek()) not in (closing, "" if closing else "["):
            number += 1
            line, indent = self.line, self._indent()
            try:
                value = self.value()
            except _DamageError as error:
                if indent is None:
                    raise InputError(
                        error.cause, line=error.line, field=f"entry {number}"
                    ) from None
                log.skip(error)
                if not self._move_to_line(f"\n{indent}{{"):
                    return
            else:
                yield Item(value, number, line, indent is not None)
        if closing and not next_character:
            log.skip(InputError(_DAMAGED, line=self.line))
        elif closing:
            self.expect(closing)

    def _indent(self) -> str | None:
        """The blanks between the start of the line and here. None if there is more on it."""
        _, newline, indent = self._text[max(self._at - _LONGEST_INDENT, 0) : self._at].rpartition(
            "\n"
        )
        return indent if newline and not indent.strip() else None

    def _move_to_line(self, start: str) -> bool:
        while (found := self._text.find(start, self._at)) < 0:
            self._move_to(max(self._at, len(self._text) - len(start)))
            if not self._read_more():
                self._move_to(len(self._text))
                return False
        self._move_to(found + 1)
        return True

    def _move_to(self, position: int) -> None:
        self.line += self._text.count("\n", self._at, position)
        self._at = position

    def _read_more(self) -> bool:
        """Double the unread text, which keeps repeated attempts linear. False at the end."""
        unread = len(self._text) - self._at
        if unread >= MAX_VALUE_CHARACTERS:
            cause = f"a JSON value is over the limit of {MAX_VALUE_CHARACTERS:,} characters"
            raise InputError(cause, line=self.line)
        more, size = [], 0
        for text in self._texts:
            more.append(text)
            if (size := size + len(text)) > min(unread, MAX_VALUE_CHARACTERS - unread):
                break
        if size:
            start = max(self._at - _LONGEST_INDENT, 0)
            self._text, self._at = "".join([self._text[start:], *more]), self._at - start
        return bool(size)
