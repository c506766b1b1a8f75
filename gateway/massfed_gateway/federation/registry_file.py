"""The registry's TOML file. Messages quote no value that could be a misplaced secret."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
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
from massfed.text import shorten
from massfed_gateway.federation.joining_key import JoiningKey, key_file_of, read_joining_key
from massfed_gateway.federation.registry import (
    Entry,
    Invited,
    NodeEntry,
    Tls,
    UpstreamEntry,
    check_entries,
)
from massfed_gateway.federation.registry_toml import parse_tables, refuse_unknown

ANY = "*"
PUBLIC_AUTHORITIES = "public"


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


class InvitedTable(Struct, kw_only=True):
    """The `[nodes.NAME]` of a node that dials in, as `massfed gateway invite` writes it."""

    libraries: list[str]
    contributors: list[str] = []
    url: str
    invitation: str
    expires: datetime
    revoked: bool = False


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

    @cache
    def joining_key() -> JoiningKey:
        return read_joining_key(locate(key_file_of(path).name))

    try:
        tables = parse_tables(read_small_file(path, ""))
        entries = [_entry(*key, table, locate, joining_key) for key, table in tables.items()]
        check_entries(entries)
    except InputError as error:
        raise InputError(error.cause, source=str(path), field=error.field) from None
    return entries


def _entry(
    section: str,
    name: str,
    table: dict[str, Any],
    locate: Callable[[str], Path],
    key: Callable[[], JoiningKey],
) -> Entry:
    try:
        if section == "upstreams":
            refuse_unknown(table, UpstreamTable.__struct_fields__)
            return upstream_of(name, parse_fields(UpstreamTable, table), locate)
        is_invited = "invitation" in table
        refuse_unknown(table, (InvitedTable if is_invited else NodeTable).__struct_fields__)
        if not table.get("libraries"):
            cause = f'list the libraries that the node may serve, or allow any with ["{ANY}"]'
            raise InputError(cause, field="libraries")
        if is_invited:
            return _invited_entry(name, parse_fields(InvitedTable, table), key())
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
    libraries, contributors = _scope(table)
    keys = msgspec.structs.asdict(table)
    return NodeEntry(
        name=name,
        address=table.address,
        replicas=tuple(table.replicas),
        tls=tls,
        token=_token("token", keys, locate),
        reader_token=_token("reader_token", keys, locate),
        libraries=libraries,
        contributors=contributors,
    )


def _invited_entry(name: str, table: InvitedTable, key: JoiningKey) -> NodeEntry:
    if not re.fullmatch("[0-9a-f]{64}", table.invitation):
        cause = "this is not what `massfed gateway invite` wrote here; run that again"
        raise InputError(cause, field="invitation")
    libraries, contributors = _scope(table)
    invited = Invited(
        invitation=table.invitation,
        url=joining_url(table.url, "url"),
        expires=table.expires.replace(tzinfo=table.expires.tzinfo or UTC),
        is_revoked=table.revoked,
        key=key,
    )
    return NodeEntry(
        name=name, address="joined", libraries=libraries, contributors=contributors, invited=invited
    )


def joining_url(text: str, field: str) -> str:
    """The URL that an invitation gives. Raises InputError."""
    if "://" not in text or "@" in text or len(text) > 500 or re.search(r"\s|[?#]", text.strip()):
        cause = "give the portal's address, such as https://massfed.example.org, and no password"
        raise InputError(cause, field=field)
    return gateway_url(text, field)


def _scope(table: NodeTable | InvitedTable) -> tuple[tuple[str, ...] | None, ...]:
    """The libraries and the contributors that a node may serve. None allows any."""
    contributors = table.contributors or table.libraries
    libraries = None if ANY in table.libraries else tuple(map(check_library_name, table.libraries))
    return libraries, None if ANY in contributors else tuple(contributors)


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
