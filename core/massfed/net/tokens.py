"""Secrets from files and the environment. No message of this module quotes one."""

import os
import re
import secrets
from pathlib import Path

from massfed.errors import InputError
from massfed.text import PADDING, decode_text

MIN_TOKEN_LENGTH = 16
MAX_TOKEN_LENGTH = 512
_MAX_FILE_BYTES = 2**20
_TOKEN = re.compile(rf"[!-~]{{{MIN_TOKEN_LENGTH},{MAX_TOKEN_LENGTH}}}")


def new_token() -> str:
    return secrets.token_hex(24)


def read_small_file(path: Path, field: str) -> bytes:
    """Read a token, key or certificate file of at most 1 MiB.

    Raises InputError without the path, which may be a secret pasted in the wrong place.
    """
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "not a file name"
        raise InputError(f"cannot read the file: {cause.lower()}", field=field) from None
    if len(data) > _MAX_FILE_BYTES:
        raise InputError("the file is larger than 1 MiB", field=field)
    return data


def write_secret(path: Path, data: bytes) -> None:
    """Write a file that only its owner can read."""
    path.unlink(missing_ok=True)
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(data)


def read_tokens(path: Path, field: str, *, empty_ok: bool = False) -> list[str]:
    """Read the tokens of a file. Raises InputError for a malformed one.

    One token a line. A `#` at the start of a line or after a space begins a comment.
    """
    lines = decode_text(read_small_file(path, field)).split("\n")
    bare = [re.split(r"(?:^|\s)#", line.strip(PADDING))[0].strip(PADDING) for line in lines]
    tokens = [_checked(text, field, number) for number, text in enumerate(bare, 1) if text]
    if not tokens and not empty_ok:
        raise InputError("the file holds no token", field=field)
    return tokens


def read_token(path: Path, field: str) -> str:
    """Read a file that must hold exactly one token."""
    tokens = read_tokens(path, field)
    if len(tokens) > 1:
        raise InputError(f"the file holds {len(tokens)} tokens, and one is wanted", field=field)
    return tokens[0]


def accepted_tokens(path: Path | None, option: str, variable: str) -> tuple[str, ...]:
    """The tokens that a server accepts: those in a file if given, else the variable's, if set."""
    if path is not None:
        return tuple(read_tokens(path, option))
    token = environment_token(variable, variable)
    return (token,) if token else ()


def token_variable(gateway_name: str) -> str:
    """The environment variable with the access token of one gateway among several."""
    return "MASSFED_TOKEN_" + re.sub(r"[^A-Z0-9]", "_", gateway_name.upper())


def environment_token(variable: str, field: str, *, empty_ok: bool = False) -> str | None:
    """Read a token from an environment variable, or None if that is not set.

    Unless `empty_ok`, an empty one is an error, as it would leave a server open to anyone.
    """
    value = os.environ.get(variable)
    if value is None or (empty_ok and not value.strip()):
        return None
    return _checked(value.strip(PADDING + "\r"), field)


def _checked(token: str, field: str, line: int | None = None) -> str:
    """Return the token if its length and characters are allowed, else raise InputError."""
    if not _TOKEN.fullmatch(token):
        location = "" if line is None else f"line {line}: "
        raise InputError(
            f"{location}a token has {MIN_TOKEN_LENGTH} to {MAX_TOKEN_LENGTH} ASCII characters and "
            "no space; `massfed node certificate` makes some",
            field=field,
        )
    return token
