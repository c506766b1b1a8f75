"""The tokens that open a gateway, and the sessions that browsers get for them."""

import hashlib
import hmac
import time
from collections.abc import Iterable

from aiohttp import web

SESSION_SECONDS = 30 * 24 * 3600
SIGNED_IN = web.RequestKey("signed_in", bool)
"""Set for a user with a cookie, who can sign out."""


class AccessTokens:
    """The tokens that a gateway accepts, and the session cookies that are made from them.

    A session is signed with its token, so it is valid on every gateway that accepts that token and
    ends when the token is withdrawn. Only hashes are compared, so timing tells nothing.
    """

    def __init__(self, tokens: Iterable[str]) -> None:
        self._keys: set[bytes] = set()
        self.replace(tokens)

    def replace(self, tokens: Iterable[str]) -> bool:
        """Accept these tokens from now on, and say whether they differ from the earlier ones."""
        earlier, self._keys = self._keys, {_key(token) for token in tokens}
        self._by_id = {_id(key): key for key in self._keys}
        return earlier != self._keys

    def accepts(self, token: str) -> bool:
        return _key(token) in self._keys

    def open_session(self, token: str) -> str:
        """The value of a new session cookie for a token."""
        return _session(_key(token), str(int(time.time()) + SESSION_SECONDS))

    def accepts_session(self, session: str) -> bool:
        id_, _, rest = session.partition(".")
        key, ends = self._by_id.get(id_), rest.partition(".")[0]
        if key is None or not session.isascii():
            return False
        return hmac.compare_digest(session, _session(key, ends)) and int(ends) > time.time()


def _key(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


def _id(key: bytes) -> str:
    """A name for a key that reveals nothing of it, by which a session says which signed it."""
    return hmac.digest(key, b"id", "sha256").hex()[:16]


def _session(key: bytes, ends: str) -> str:
    """A session cookie's value: `<key id>.<expiry time>.<signature>`."""
    return f"{_id(key)}.{ends}.{hmac.digest(key, f'until {ends}'.encode(), 'sha256').hex()}"
