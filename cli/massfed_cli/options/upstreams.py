"""Other gateways as a command names them: by URL, with their tokens in the environment."""

import re
from collections.abc import Sequence
from urllib.parse import urlsplit

import click

from massfed.errors import InputError
from massfed.net.addresses import gateway_url
from massfed.net.tokens import environment_token, token_variable
from massfed_gateway.federation.registry import UpstreamEntry, check_entries

upstream_option = click.option(
    "--upstream",
    "upstreams",
    multiple=True,
    metavar="[NAME=]URL",
    help="Also ask the nodes of this gateway. Its access token, if it needs one, comes from "
    "MASSFED_TOKEN, or with several from MASSFED_TOKEN_<NAME>. Repeatable.",
)


def upstream_entries(
    values: Sequence[str], option: str, with_private: bool = False
) -> list[UpstreamEntry]:
    """The gateways of an option that takes `[NAME=]URL`. One without a name gets its host's.

    MASSFED_TOKEN serves only a lone gateway, since one gateway must not learn another's token.
    """
    names: dict[str, str] = {}
    for value in values:
        named = re.fullmatch(r"([^=/:]+)=(.*)", value, re.DOTALL)
        url = gateway_url(named[2] if named else value, option)
        if url not in names:
            names[url] = named[1] if named else _free_name(url, list(names.values()))
    entries = []
    for url, name in names.items():
        token = environment_token(variable := token_variable(name), variable)
        if token is None and len(names) == 1:
            token = environment_token("MASSFED_TOKEN", "MASSFED_TOKEN", empty_ok=True)
        entries.append(UpstreamEntry(name=name, url=url, token=token, with_private=with_private))
    try:
        check_entries(entries)
    except InputError as error:
        raise InputError(error.cause, field=option) from None
    return entries


def _free_name(url: str, taken: Sequence[str]) -> str:
    parts = urlsplit(url)
    words = re.findall(r"[\w.]+", f"{parts.hostname} {parts.port or ''}")
    name = stem = "-".join(words).lstrip(".")[:60] or "gateway"
    for number in range(2, len(taken) + 2):
        name = f"{stem}-{number}" if name in taken else name
    return name
