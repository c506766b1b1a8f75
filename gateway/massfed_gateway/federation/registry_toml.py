"""From a registry's bytes to its tables. Messages quote no value that could be a secret."""

import difflib
import re
import tomllib
from typing import Any

from massfed.errors import InputError
from massfed.text import decode_text, shorten, sniff_encoding

FORMAT_VERSION = 1

_VERSION_LINE = re.compile(rf"^[ \t]*version *= *{FORMAT_VERSION}[ \t]*$", re.MULTILINE)
_SECTIONS = {"nodes": "my-lab", "upstreams": "public"}
"""Each with an example of a name."""
Tables = dict[tuple[str, str], dict[str, Any]]
"""By section and name."""


def parse_tables(data: bytes) -> Tables:
    """The tables of nodes and upstreams, whose keys are still unchecked. Raises InputError."""
    # Lines pasted from a page or an e-mail bring no-break spaces.
    text = decode_text(data).replace("\xa0", " ")
    # Each lab's lines from `massfed node share` begin with the version, and all may be pasted.
    if first := re.search(r"^[ \t]*version *=", text, re.MULTILINE):
        text = text[: first.end()] + _VERSION_LINE.sub("", text[first.end() :])
    _refuse_code_page(data, tables := _tables(text))
    return tables


def _tables(text: str) -> Tables:
    """Parse the TOML, check its format version, and return the tables of nodes and upstreams."""
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write Windows paths with / or in 'single quotes'" if "\\" in text else ""
        if "Cannot declare" in str(error):
            hint = "; give each node a name, and files, of its own"
        raise InputError(f"not valid TOML: {shorten(str(error), 120)}{hint}") from None
    version = document.get("version")
    if type(version) is int and version > FORMAT_VERSION:
        cause = f"format {version} is newer than this release's {FORMAT_VERSION}; upgrade massfed"
        raise InputError(cause, field="version")
    if type(version) is not int or version != FORMAT_VERSION:
        raise InputError(f"begin the file with `version = {FORMAT_VERSION}`", field="version")
    refuse_unknown(document, ("version", *_SECTIONS))
    tables: Tables = {}
    for section, example in _SECTIONS.items():
        named = document.get(section, {})
        if not isinstance(named, dict) or not all(isinstance(t, dict) for t in named.values()):
            cause = f"begin each {section[:-1]} with a line such as [{section}.{example}]"
            raise InputError(cause, field=section)
        tables |= {(section, name): table for name, table in named.items()}
    return tables


def _refuse_code_page(data: bytes, tables: Tables) -> None:
    """Refuse non-ASCII names and values in a file that is in a legacy code page.

    No file says which code page it is in, and a misread name would shut a library out.
    """
    try:
        data.decode(sniff_encoding(data))
    except UnicodeDecodeError:
        for (section, name), table in tables.items():
            if not f"{name}{table}".isascii():
                cause = "has letters outside ASCII in a file that is not UTF-8; save it as UTF-8"
                raise InputError(cause, field=f"{section}.{shorten(name)}") from None


def refuse_unknown(table: dict[str, Any], known: tuple[str, ...]) -> None:
    """Raise InputError, with advice, for the first key that is not known."""
    for key in table:
        if key in known:
            continue
        if f"{key}_file" in known:
            advice = f"secrets stay out of this file; use {key}_file or {key}_env"
        elif close := difflib.get_close_matches(key.lower(), known, 1):
            advice = f"unknown key; did you mean {close[0]}?"
        else:
            advice = f"unknown key; the keys are {', '.join(known)}"
        raise InputError(advice, field=shorten(key))
