"""HTTP to one gateway, over connections that are kept open between requests."""

import os
import ssl
from functools import cache
from urllib.parse import unquote, urlsplit

import urllib3
from urllib3.exceptions import HTTPError, ProtocolError

from massfed.errors import InputError, MassfedError
from massfed.net.addresses import gateway_url, proxy_for
from massfed.net.expiry import expiries
from massfed.net.handshake import shown_certificate
from massfed.text import PADDING

_KEPT_PER_HOST = 8
_HANDSHAKE_SECONDS = 3.0
_HAS_EXPIRED = 10  # OpenSSL's X509_V_ERR_CERT_HAS_EXPIRED


class Connection:
    """Sends HTTP requests to one gateway, with its access token.

    The URL and token are checked on construction. Threads may share it, and it can be pickled.
    Redirects are not followed, as a GET would take the place of the query.
    """

    def __init__(self, url: str, token: str | None, timeout: float) -> None:
        self.url = gateway_url(url)
        self._headers = {"Content-Type": "application/json"}
        if token := token and token.strip(PADDING + "\r"):
            if not (token.isascii() and token.isprintable()):
                raise InputError("the access token holds a character that no token has")
            self._headers["Authorization"] = f"Bearer {token}"
        self._timeout = timeout
        self._proxy = proxy_for(self.url)

    def request(
        self, path: str, body: bytes | None, whole: bool = True
    ) -> urllib3.BaseHTTPResponse:
        """POST a body, or without one GET, and return the response whatever its status.

        Unless `whole`, its body is left to be streamed. Raises MassfedError if no response comes.
        """
        try:
            try:
                return self._send(path, body, whole)
            except ProtocolError:
                # The other end may just have closed a kept connection. Every request only reads.
                return self._send(path, body, whole)
        except HTTPError as error:
            cause = self._explain(_innermost(error))
            raise MassfedError(f"cannot reach the gateway at {self.url}: {cause}") from None

    def _explain(self, error: BaseException) -> str:
        if not isinstance(error, ssl.SSLCertVerificationError):
            return getattr(error, "strerror", None) or str(error)
        # A self-signed certificate that is not trusted is refused before its dates are read.
        parts = urlsplit(self.url)
        host, port = parts.hostname or "", parts.port or 443
        shown = None if self._proxy else shown_certificate(host, port, host, _HANDSHAKE_SECONDS)
        for expiry in expiries("node", shown):
            if expiry.has_passed:
                return f"{expiry}; its operator must renew it"
        if error.verify_code == _HAS_EXPIRED:
            return "its certificate, or that of its authority, has expired"
        return (
            f"its certificate is not trusted ({error.verify_message}); if no public "
            "authority issued it, put its path in SSL_CERT_FILE"
        )

    def _send(self, path: str, body: bytes | None, whole: bool) -> urllib3.BaseHTTPResponse:
        return _pools(self._proxy, os.getpid()).request(
            "GET" if body is None else "POST",
            self.url + path,
            body=body,
            headers=self._headers,
            timeout=self._timeout,
            preload_content=whole,
            retries=False,
            redirect=False,
        )


@cache
def _pools(proxy: str | None, process_id: int) -> urllib3.PoolManager:
    """The connection pools of one process. A forked child must not use its parent's."""
    if proxy is None:
        return urllib3.PoolManager(maxsize=_KEPT_PER_HOST)
    parts = urllib3.util.parse_url(proxy)
    headers = urllib3.make_headers(proxy_basic_auth=unquote(parts.auth) if parts.auth else None)
    url = parts._replace(auth=None).url
    return urllib3.ProxyManager(url, proxy_headers=headers, maxsize=_KEPT_PER_HOST)


def _innermost(error: BaseException) -> BaseException:
    """The error underneath urllib3's wrappers, whose messages are full of its objects' names."""
    wrapped = [each for each in (error.__cause__, *error.args) if isinstance(each, BaseException)]
    return _innermost(wrapped[0]) if isinstance(error, HTTPError) and wrapped else error
