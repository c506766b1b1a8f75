"""The changes that commands make to a registry file: inviting, allowing and revoking."""

import codecs
import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock

from massfed.errors import InputError, MassfedError
from massfed.net.certificates import make_identity
from massfed.net.tokens import read_small_file, write_secret
from massfed.records.libraries import check_library_name
from massfed.system.atomic_write import atomic_path
from massfed.text import shorten, sniff_encoding
from massfed_gateway.federation.joining_key import JoiningKey, key_file_of, read_joining_key
from massfed_gateway.federation.registry import MAX_NODES, check_name
from massfed_gateway.federation.registry_file import ANY
from massfed_gateway.federation.registry_toml import FORMAT_VERSION, parse_tables
from massfed_gateway.joining.toml_editing import TomlText
from massfed_protos.joining.invitation import Invitation

_KEY_DAYS = 36_500
_MAX_BYTES = 2**20
_BOMS = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16-le"}
_BOMS |= {codecs.BOM_UTF16_BE: "utf-16-be"}


class Invite(NamedTuple):
    """A new invitation, and what the operator should know of it."""

    invitation: Invitation
    remarks: list[str]


class RegistryEditor:
    """A registry's text, to be changed within `editing`. Its methods raise InputError."""

    def __init__(self, path: Path, data: bytes) -> None:
        self._path = path
        self._bom = next((bom for bom in _BOMS if data.startswith(bom)), b"")
        self._encoding = _BOMS.get(self._bom) or sniff_encoding(data)
        self._tables = parse_tables(data)
        # Comments in a legacy code page keep their bytes.
        self._toml = TomlText(data[len(self._bom) :].decode(self._encoding, "surrogateescape"))

    @property
    def data(self) -> bytes:
        return self._bom + self._toml.text.encode(self._encoding, "surrogateescape")

    def invite(
        self,
        name: str,
        url: str | None,
        libraries: Sequence[str],
        contributors: Sequence[str],
        expires: datetime,
    ) -> Invite:
        """Add a node, or give an invited one a new invitation in the place of its earlier one."""
        check_name(name)
        _check_names(libraries, contributors)
        table, key = self._tables.get(("nodes", name), {}), ("nodes", name)
        if ("upstreams", name) in self._tables or (table and "invitation" not in table):
            raise InputError(f"{name} is taken; choose another name, or delete that table first")
        if not table and sum(section == "nodes" for section, _ in self._tables) >= MAX_NODES:
            raise InputError(f"a gateway takes at most {MAX_NODES:,} nodes")
        if not (url := url or table.get("url")) or not (libraries or table):
            raise InputError(f"{name} is a new node, so give --url and --library")
        remarks: list[str] = []
        invitation = Invitation(url, self._key(name, remarks).pin)
        values: dict[str, Any] = {"libraries": list(libraries)} if libraries else {}
        if contributors or (libraries and table.get("contributors")):
            named = libraries or _list(table, "libraries")
            kept = contributors or _list(table, "contributors")
            values["contributors"] = list(dict.fromkeys([*(n for n in named if n != ANY), *kept]))
        values |= {"url": url, "invitation": invitation.public_key, "expires": expires}
        if not table:
            self._toml.add_table(key, values)
            return Invite(invitation, remarks)
        for each, value in values.items():
            if table.get(each) != value:
                self._toml.set((*key, each), value)
        self._toml.remove((*key, "revoked"))
        if not table.get("revoked"):
            remarks.append(f"The earlier invitation and credential of {name} no longer work.")
        return Invite(invitation, remarks)

    def allow(self, name: str, libraries: Sequence[str], contributors: Sequence[str]) -> list[str]:
        """Let a node serve more, and return the names that are new."""
        _check_names(libraries, contributors)
        table, key = self._node(name), ("nodes", name)
        if not (listed := _list(table, "libraries")):
            raise InputError("list at least one library here", field=f"nodes.{name}.libraries")
        for library in (new := _missing(libraries, listed)):
            self._toml.append((*key, "libraries"), library)
        if known := _list(table, "contributors"):
            # As by default, a library's name may stand in its accessions.
            more = _missing([*(each for each in libraries if each != ANY), *contributors], known)
            for contributor in more:
                self._toml.append((*key, "contributors"), contributor)
        elif more := _missing(contributors, [*listed, *new]):
            self._toml.set((*key, "contributors"), [*listed, *new, *more])
        return list(dict.fromkeys([*new, *more]))

    def disallow(self, name: str, libraries: Sequence[str], contributors: Sequence[str]) -> None:
        """Take names out of what a node may serve."""
        table = self._node(name)
        for key, names in (("libraries", libraries), ("contributors", contributors)):
            listed, field = _list(table, key), f"nodes.{name}.{key}"
            gone = {each.casefold() for each in names}
            if unknown := gone - {each.casefold() for each in listed}:
                raise InputError(f"does not list {shorten(min(unknown))}", field=field)
            if gone and not (kept := [each for each in listed if each.casefold() not in gone]):
                raise InputError("would be empty; allow another first, or revoke", field=field)
            if gone:
                self._toml.set(("nodes", name, key), kept)

    def revoke(self, name: str) -> None:
        if "invitation" not in self._node(name):
            raise InputError(
                f"{name} listens, and holds no credential; delete its table to drop it"
            )
        self._toml.set(("nodes", name, "revoked"), True)

    def _node(self, name: str) -> dict[str, Any]:
        if ("nodes", name) not in self._tables:
            names = ", ".join(each for section, each in self._tables if section == "nodes")
            others = f", only {shorten(names, 300)}" if names else ""
            raise InputError(f"no node {shorten(name)}{others}")
        return self._tables["nodes", name]

    def _key(self, name: str, remarks: list[str]) -> JoiningKey:
        """The gateway's key, which the first invitation makes."""
        if not os.path.lexists(file := key_file_of(self._path)):
            identity = make_identity("gateway", days=_KEY_DAYS)
            with atomic_path(file) as partial:
                write_secret(partial, identity.certificate + identity.key)
                _copy_owner(file.parent, partial)
            remarks.append(f"Made the gateway's key {file}. Keep it private, and back it up.")
            others = [n for (_, n), t in self._tables.items() if "invitation" in t and n != name]
            if others:
                remarks.append(f"The earlier key is gone, so invite again: {', '.join(others)}.")
        return read_joining_key(file)


@contextmanager
def editing(path: Path, create: bool = False) -> Iterator[RegistryEditor]:
    """Yield an editor, and then replace the file in one step. Raises MassfedError."""
    file = path.resolve()
    try:
        if not create:
            read_small_file(file, "")
        with FileLock(file.with_name(f".{file.name}.lock")):
            is_new = create and not file.exists()
            earlier = b"" if is_new else read_small_file(file, "")
            editor = RegistryEditor(path, earlier or f"version = {FORMAT_VERSION}\n".encode())
            yield editor
            if (data := editor.data) != earlier:
                _save(file, data, is_new)
    except InputError as error:
        raise InputError(error.cause, source=str(path), field=error.field) from None
    except OSError as error:
        raise MassfedError(f"cannot change {path}: {error.strerror or error}") from None


def _save(file: Path, data: bytes, is_new: bool) -> None:
    if len(data) > _MAX_BYTES:
        raise InputError("the file would be larger than 1 MiB")
    parse_tables(data)
    with atomic_path(file) as partial:
        partial.write_bytes(data)
        if not is_new:
            shutil.copymode(file, partial)
        _copy_owner(file.parent if is_new else file, partial)


def _copy_owner(model: Path, file: Path) -> None:
    """Keep a file that root writes readable for the gateway's user."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(file, model.stat().st_uid, model.stat().st_gid)


def _list(table: dict[str, Any], key: str) -> list[str]:
    found = table.get(key, [])
    if not isinstance(found, list) or not all(isinstance(each, str) for each in found):
        raise InputError('must be a list of names, such as ["My_Lab"]', field=key)
    return found


def _missing(names: Sequence[str], listed: Sequence[str]) -> list[str]:
    """The names that a list does not allow yet, each once."""
    known = {name.casefold() for name in listed}
    new = {name.casefold(): name for name in names if name.casefold() not in known}
    return [] if ANY in listed else list(new.values())


def _check_names(libraries: Sequence[str], contributors: Sequence[str]) -> None:
    for library in libraries:
        if library != ANY:
            check_library_name(library)
    for name in contributors:
        if not re.fullmatch(r"\*|[\w.+ -]{1,128}", name):
            raise InputError(f"'{shorten(name)}' cannot be the contributor field of an accession")
