"""What a gateway's operator needs to add a node that listens."""

import json
import re
from typing import NamedTuple

from massfed.errors import InputError
from massfed.net.addresses import is_loopback, split_address
from massfed.records.accession import contributor
from massfed.text import shorten
from massfed_node.admin.settings import WILDCARD_HOSTS
from massfed_node.store.advice import shell_word
from massfed_node.store.listing import list_libraries
from massfed_node.store.store import Store

LOCAL_ADDRESS = "127.0.0.1:50051"


class Share(NamedTuple):
    """The instructions for adding this node to a federation."""

    lines: str
    """A whole registry with this one node, which may also be pasted into another."""
    commands: list[str]
    """What to run here, so that the node matches the lines."""
    files: list[str]
    """What the operator needs beside the registry."""


def default_name(store: Store) -> str:
    """A name for the node and its files that no other lab has: its first public library's.

    The store's file name would not do, as every lab that follows the manual has a `lab.db`.
    """
    listing = "SELECT name FROM libraries WHERE NOT is_private AND origin_id IS NULL ORDER BY rowid"
    (library,) = store.db.execute(listing).fetchone() or ("",)
    name = re.sub(r"\W+", "-", library, flags=re.ASCII).strip("-")
    if name and library.isascii() and len(name) <= 40:
        return name
    return f"{name[:30] or 'node'}-{store.holdings().store_id[:6]}"


def share_node(
    store: Store, name: str, address: str, with_private: bool = False, guarded: bool = False
) -> Share:
    """Work out the registry entry, commands and files that share this store as a node.

    Nothing of a private library is named unless `with_private`. No secret ever is. A `guarded` node
    has TLS and a token even on loopback, as one behind a tunnel does.
    """
    if not re.fullmatch(r"\w[\w-]{0,39}", name, re.ASCII):
        raise InputError(
            f"'{shorten(name)}' cannot name a node: use 1 to 40 letters, digits, - or _"
        )
    host, port = split_address(address)
    if host in WILDCARD_HOSTS:
        raise InputError(f"give the name by which others reach this machine, in place of {host}")
    libraries = [each.name for each in list_libraries(store) if with_private or not each.private]
    if not libraries:
        raise InputError(f"the store has no {'' if with_private else 'public '}library to share")
    contributors = {
        contributor(each) for library in libraries for each, _ in store.manifest(library)
    }
    entry: dict[str, str | list[str]] = {"address": address, "libraries": libraries}
    if contributors:
        entry["contributors"] = sorted(contributors)

    serve = f"massfed node serve {shell_word(store.path)} --port {port}"
    files = {}
    if not is_loopback(host):
        serve += f" --host {'::' if ':' in host else '0.0.0.0'}"
    if guarded or not is_loopback(host):
        files = {"trust": f"{name}.crt", "token_file": f"{name}.token"}
        serve += (
            f" --certificate keys/{name}.crt --key keys/{name}.key --token-file keys/{name}.token"
        )
    if with_private:
        files["reader_token_file"] = f"{name}.reader-token"
        serve += f" --reader-token-file keys/{name}.reader-token"
    # JSON's strings and lists are also TOML's.
    keys = [
        f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in (entry | files).items()
    ]
    return Share(
        "\n".join(["version = 1", "", f"[nodes.{name}]", *keys, ""]),
        [f"massfed node certificate keys --name {name}", serve] if files else [serve],
        [f"keys/{file}" for file in files.values()],
    )
