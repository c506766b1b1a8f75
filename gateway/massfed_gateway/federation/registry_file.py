"""The registry's TOML file. Messages quote no value that could be a misplaced secret."""

import difflib
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from massfed.api.parsing import parse_fields
from massfed.errors import InputError
from massfed.net.addresses import gateway_url, is_loopback, split_address
from massfed.net.certificates import PINNED_NAME, is_pinned, read_certificates, read_identity
from massfed.net.tokens import environment_token, read_small_file, read_token
from massfed.records.libraries import check_library_name
from massfed.text import decode_text, shorten, sniff_encoding
from massfed_gateway.federation.registry import Entry, NodeEntry, Tls, UpstreamEntry, check_entries

FORMAT_VERSION = 1
ANY = "*"
PUBLIC_AUTHORITIES = "public"

_SECTIONS = {"nodes": "my-lab", "upstreams": "public"}
"""Each with an example of a name."""
_Tables = dict[tuple[str, str], dict[str, Any]]
"""By section and name."""


class NodeTable(Struct, kw_only=True):
    """One `[nodes.NAME]`. Commands fill it from options with the same names."""

    address: str
    libraries: list[str]
    contributors: list[str] = []
    replicas: list[str] = []
    trust: str | list[str] = []
    server_name: str | None = None
    client_certificate: str | None = None
    client_key: str | None = None
    plaintext: bool = False
    token_file: str | None = None
    token_env: str | None = None
    reader_token_file: str | None = None
    reader_token_env: str | None = None


class UpstreamTable(Struct, kw_only=True):
    """One `[upstreams.NAME]`."""

    url: str
    trust: str | list[str] = []
    token_file: str | None = None
    token_env: str | None = None


def read_registry(path: Path, on_read: Callable[[Path], None] = lambda _: None) -> list[Entry]:
    """Read and check a registry file. Raises InputError.

    `on_read` is told of every file that the result, or the error, rests on.
    """
    on_read(path)

    def locate(name: str) -> Path:
        on_read(found := path.parent / name)
        return found

    try:
        tables = _tables(decode_text(data := read_small_file(path, "")))
        _refuse_code_page(data, tables)
        entries = [_entry(*key, table, locate) for key, table in tables.items()]
        check_entries(entries)
    except InputError as error:
        raise InputError(error.cause, source=str(path), field=error.field) from None
    return entries


def _tables(text: str) -> _Tables:
    """Parse the TOML, check its format version, and return the tables of nodes and upstreams."""
    try:
        # Lines pasted from a page or an e-mail bring no-break spaces.
        document = tomllib.loads(text.replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write Windows paths with / or in 'single quotes'" if "\\" in text else ""
        raise InputError(f"not valid TOML: {shorten(str(error), 120)}{hint}") from None
    version = document.get("version")
    if type(version) is int and version > FORMAT_VERSION:
        cause = f"format {version} is newer than this release's {FORMAT_VERSION}; upgrade massfed"
        raise InputError(cause, field="version")
    if type(version) is not int or version != FORMAT_VERSION:
        raise InputError(f"begin the file with `version = {FORMAT_VERSION}`", field="version")
    _refuse_unknown(document, ("version", *_SECTIONS))
    tables: _Tables = {}
    for section, example in _SECTIONS.items():
        named = document.get(section, {})
        if not isinstance(named, dict) or not all(isinstance(t, dict) for t in named.values()):
            cause = f"begin each {section[:-1]} with a line such as [{section}.{example}]"
            raise InputError(cause, field=section)
        tables |= {(section, name): table for name, table in named.items()}
    return tables


def _refuse_code_page(data: bytes, tables: _Tables) -> None:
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


def _refuse_unknown(table: dict[str, Any], known: tuple[str, ...]) -> None:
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


def _entry(section: str, name: str, table: dict[str, Any], locate: Callable[[str], Path]) -> Entry:
    try:
        if section == "upstreams":
            _refuse_unknown(table, UpstreamTable.__struct_fields__)
            return upstream_of(name, parse_fields(UpstreamTable, table), locate)
        _refuse_unknown(table, NodeTable.__struct_fields__)
        if not table.get("libraries"):
            cause = f'list the libraries that the node may serve, or allow any with ["{ANY}"]'
            raise InputError(cause, field="libraries")
        return entry_of(name, parse_fields(NodeTable, table), locate)
    except InputError as error:
        field = ".".join(filter(None, (section, shorten(name), error.field)))
        missing = "no such file" in error.cause
        hint = "; paths are relative to the registry's folder" if missing else ""
        raise InputError(error.cause + hint, field=field) from None


def entry_of(name: str, table: NodeTable, locate: Callable[[str], Path] = Path) -> NodeEntry:
    """Check a table and read the files that it names. Raises InputError, naming the key."""
    hosts = [split_address(address)[0] for address in (table.address, *table.replicas)]
    tls = _tls(table, hosts[0], locate)
    if tls is None and not table.plaintext and not all(map(is_loopback, hosts)):
        raise InputError(
            "a node on another machine needs TLS: give its certificate here, or allow "
            "unencrypted traffic with the setting `plaintext`",
            field="trust",
        )
    contributors = table.contributors or table.libraries
    libraries = None if ANY in table.libraries else tuple(map(check_library_name, table.libraries))
    keys = msgspec.structs.asdict(table)
    return NodeEntry(
        name=name,
        address=table.address,
        replicas=tuple(table.replicas),
        tls=tls,
        token=_token("token", keys, locate),
        reader_token=_token("reader_token", keys, locate),
        libraries=libraries,
        contributors=None if ANY in contributors else tuple(contributors),
    )


def upstream_of(
    name: str, table: UpstreamTable, locate: Callable[[str], Path] = Path
) -> UpstreamEntry:
    """Check a table and read the files that it names. Raises InputError, naming the key."""
    url = gateway_url(table.url, "url")
    if table.trust and not url.startswith("https:"):
        raise InputError("is for a URL that begins with https://", field="trust")
    token = _token("token", msgspec.structs.asdict(table), locate)
    return UpstreamEntry(name=name, url=url, token=token, trust=_trusted(table.trust, locate))


def _trusted(trust: str | list[str], locate: Callable[[str], Path]) -> bytes | None:
    """The certificates that the key `trust` names, or None for the public authorities."""
    files = [trust] if isinstance(trust, str) else trust
    if not trust or files == [PUBLIC_AUTHORITIES]:
        return None
    return b"".join(read_certificates(locate(file), "trust") for file in files)


def _tls(table: NodeTable, host: str, locate: Callable[[str], Path]) -> Tls | None:
    if not table.trust:
        if table.server_name or table.client_certificate or table.client_key:
            raise InputError("needed for TLS, as other settings ask for it", field="trust")
        return None
    if table.plaintext:
        raise InputError("contradicts `trust`; keep one of the two", field="plaintext")
    trust = _trusted(table.trust, locate)
    client = read_identity(
        locate(table.client_certificate) if table.client_certificate else None,
        locate(table.client_key) if table.client_key else None,
        ("client_certificate", "client_key"),
    )
    server_name = table.server_name or (PINNED_NAME if trust and is_pinned(trust) else host)
    return Tls(server_name=server_name, trust=trust, client=client)


def _token(kind: str, keys: dict[str, Any], locate: Callable[[str], Path]) -> str | None:
    """Read the token that the key `<kind>_file` or `<kind>_env` names, if either is set."""
    file, variable = keys[f"{kind}_file"], keys[f"{kind}_env"]
    if file is not None and variable is not None:
        raise InputError(f"give either this or {kind}_env", field=f"{kind}_file")
    if variable is None:
        return None if file is None else read_token(locate(file), f"{kind}_file")
    if token := environment_token(variable, f"{kind}_env"):
        return token
    raise InputError("no environment variable of that name is set", field=f"{kind}_env")
