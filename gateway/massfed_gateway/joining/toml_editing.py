"""Changing single keys of a TOML file, and leaving its comments and layout as they are."""

import json
import re
import tomllib
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from massfed.errors import InputError

Key = tuple[str, ...]

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|\#[^\r\n]*|\n|\S''',
    re.DOTALL,
)


class _Assignment(NamedTuple):
    """One `key = value`."""

    key: Key
    table: Key
    """That of the header above it."""
    start: int
    value: list[re.Match[str]]
    """Its tokens, without comments and line ends."""


class TomlText:
    """The text of a valid TOML file. Its methods raise InputError for keys in inline tables."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._newline = "\r\n" if "\r\n" in text else "\n"

    def add_table(self, table: Key, values: dict[str, Any]) -> None:
        lines = [f"[{_dotted(table)}]", *(f"{k} = {_literal(v)}" for k, v in values.items())]
        gap = [""] if self.text.endswith("\n") else ["", ""]
        self.text += self._newline.join([*gap, *lines, ""])

    def set(self, key: Key, value: Any) -> None:
        """Replace a value, or add it after the last key of its table."""
        siblings = self._siblings(key)
        if found := next((each for each in siblings if each.key == key), None):
            self._replace(found.value[0].start(), found.value[-1].end(), _literal(value))
            return
        last = siblings[-1]
        line = f"{self._indent(last.start)}{_dotted(key[len(last.table) :])} = {_literal(value)}"
        end = self._line_end(last.value[-1].end())
        self._replace(end, end, self._newline + line)

    def remove(self, key: Key) -> None:
        for found in (each for each in self._siblings(key) if each.key == key):
            start = self.text.rfind("\n", 0, found.start) + 1
            rest = re.compile(r"[ \t]*(\r?\n)?").match(self.text, found.value[-1].end())
            self._replace(start, rest.end() if rest else len(self.text), "")

    def append(self, key: Key, item: str) -> None:
        """Add to a list: on a line of its own, if the closing bracket has one."""
        *_, before, bracket = next(e for e in self._siblings(key) if e.key == key).value
        comma = "" if before[0] in "[," else ","
        if "\n" in self.text[before.end() : bracket.start()]:
            end = self._line_end(before.end())
            indent = "    " if before[0] == "[" else self._indent(before.start()) or "    "
            self._replace(end, end, f"{self._newline}{indent}{_literal(item)},")
            self._replace(before.end(), before.end(), comma)
        else:
            space = "" if before[0] == "[" else " "
            self._replace(before.end(), before.end(), f"{comma}{space}{_literal(item)}")

    def _replace(self, start: int, end: int, text: str) -> None:
        self.text = self.text[:start] + text + self.text[end:]

    def _line_end(self, position: int) -> int:
        found = re.compile(r"\r?\n").search(self.text, position)
        return found.start() if found else len(self.text)

    def _indent(self, position: int) -> str:
        line = self.text[self.text.rfind("\n", 0, position) + 1 : position]
        return line[: len(line) - len(line.lstrip())]

    def _siblings(self, key: Key) -> list[_Assignment]:
        if found := [each for each in self._assignments() if each.key[:-1] == key[:-1]]:
            return found
        cause = f"it stands in braces; give it a table of its own, [{_dotted(key[:-1])}]"
        raise InputError(cause, field=".".join(key[:-1]))

    def _assignments(self) -> Iterator[_Assignment]:
        table: Key = ()
        for tokens in _statements(self.text):
            start = tokens[0].start()
            if tokens[0][0] == "[":
                table = _key_of(self.text[start : tokens[-1].end()].strip("[]"))
            else:
                equals = next(n for n, token in enumerate(tokens) if token[0] == "=")
                key = _key_of(self.text[start : tokens[equals].start()])
                yield _Assignment((*table, *key), table, start, tokens[equals + 1 :])


def _statements(text: str) -> Iterator[list[re.Match[str]]]:
    """The tokens of each header and assignment."""
    tokens: list[re.Match[str]] = []
    depth = 0
    for token in _TOKEN.finditer(text + "\n"):
        if token[0] == "\n":
            if tokens and not depth:
                yield tokens
                tokens = []
        elif not token[0].startswith("#"):
            depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
            tokens.append(token)


def _key_of(text: str) -> Key:
    found: Any = tomllib.loads(text.replace("\xa0", " ") + " = 0")
    parts = []
    while isinstance(found, dict):
        [(part, found)] = found.items()
        parts.append(part)
    return tuple(parts)


def _dotted(key: Sequence[str]) -> str:
    return ".".join(p if re.fullmatch(r"[\w-]+", p, re.ASCII) else _literal(p) for p in key)


def _literal(value: Any) -> str:
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds").replace("+00:00", "Z")
    # JSON's strings, lists and truth values are also TOML's.
    return json.dumps(value, ensure_ascii=False)
