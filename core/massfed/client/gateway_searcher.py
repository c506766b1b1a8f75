"""Searching through a gateway's HTTP API. Blocking, so it also works inside a notebook's loop."""

import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from http.client import HTTPException
from typing import IO, Any, TypeVar
from urllib.parse import quote, urlsplit

import msgspec
from msgspec.structs import asdict

from massfed.api.identify import IdentifyAnswer, IdentifySettings
from massfed.api.nodes import NodesAnswer
from massfed.api.problems import Problem
from massfed.api.record_search import RecordAnswer, RecordQuery
from massfed.api.spectrum_search import SearchSettings, SpectrumAnswer
from massfed.api.statistics import Statistics
from massfed.errors import BusyError, InputError, MassfedError
from massfed.net.addresses import is_loopback
from massfed.records.reader import parse_record
from massfed.records.record import Record
from massfed.spectrum import Spectrum, in_groups
from massfed.text import PADDING, shorten

A = TypeVar("A")

_SPECTRA_PER_REQUEST = 512
_PEAKS_PER_REQUEST = 100_000
_MAX_WAIT_SECONDS = 120.0


class _Failure(msgspec.Struct):
    problem: Problem


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow one with a GET, and so drop the query and the token."""

    def redirect_request(self, *arguments: Any, **named: Any) -> None:
        return None


class GatewaySearcher:
    """A busy gateway is asked again, as it says, for up to two minutes."""

    def __init__(self, url: str, token: str | None = None, timeout: float = 120.0) -> None:
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        try:
            parts = urlsplit(self.url)
            host = parts.hostname if parts.scheme in ("http", "https") and parts.port != 0 else None
        except ValueError:
            host = None
        if not host or not parts.path.isascii() or parts.query or parts.fragment:
            raise InputError(f"'{shorten(url)}' is not a URL such as http://127.0.0.1:8080")
        self._token = token and token.strip(PADDING + "\r")
        if self._token and not (self._token.isascii() and self._token.isprintable()):
            raise InputError("the access token holds a character that no token has")
        self._timeout = timeout
        proxies = urllib.request.ProxyHandler({} if is_loopback(host) else None)
        self._opener = urllib.request.build_opener(proxies, _NoRedirects)

    def search_batch(
        self, spectra: Iterable[Spectrum], settings: SearchSettings
    ) -> Iterator[tuple[Spectrum, SpectrumAnswer]]:
        return self._batch("/api/v1/search/batch", spectra, settings, SpectrumAnswer)

    def identify_batch(
        self, spectra: Iterable[Spectrum], settings: IdentifySettings
    ) -> Iterator[tuple[Spectrum, IdentifyAnswer]]:
        return self._batch("/api/v1/identify/batch", spectra, settings, IdentifyAnswer)

    def search_records(self, query: RecordQuery) -> RecordAnswer:
        return self.ask("/api/v1/search/records", query, RecordAnswer)

    def statistics(self, query: RecordQuery) -> Statistics:
        return self.ask("/api/v1/statistics", query, Statistics)

    def record(self, accession: str) -> Record:
        name = quote(accession, safe="", errors="replace")
        with self._open(f"/api/v1/records/{name}.txt", None) as response:
            return parse_record(response.read(), accession)

    def nodes(self) -> NodesAnswer:
        return self.ask("/api/v1/nodes", None, NodesAnswer)

    def ask(self, path: str, query: Any, kind: type[A]) -> A:
        """POST a query, or without one GET."""
        with self._open(path, query) as response:
            return self._decode(response.read(), kind)

    def _batch(
        self, path: str, spectra: Iterable[Spectrum], settings: msgspec.Struct, kind: type[A]
    ) -> Iterator[tuple[Spectrum, A]]:
        for group in in_groups(spectra, _SPECTRA_PER_REQUEST, _PEAKS_PER_REQUEST):
            queries = [
                {"peaks": s.peaks, "precursor_mz": s.precursor_mz, "ion_mode": s.ion_mode}
                | {"ms_level": s.ms_level or None, "id": s.id and s.id[:1000]}
                for s in group
            ]
            with self._open(path, asdict(settings) | {"queries": queries}) as response:
                answers = [self._decode(line, kind) for line in response.read().splitlines()]
            if len(answers) != len(group):
                raise MassfedError(f"{self.url} answered {len(answers)} of {len(group)} spectra")
            yield from zip(group, answers, strict=True)

    def _decode(self, body: bytes, kind: type[A]) -> A:
        try:
            if body.startswith(b'{"problem"'):
                raise msgspec.json.decode(body, type=_Failure).problem.error()
            return msgspec.json.decode(body, type=kind)
        except msgspec.DecodeError:
            raise MassfedError(f"{self.url} does not answer like a massfed gateway") from None

    @contextmanager
    def _open(self, path: str, query: Any) -> Iterator[IO[bytes]]:
        body = None if query is None else msgspec.json.encode(query)
        request = urllib.request.Request(self.url + path, body)
        request.add_header("Content-Type", "application/json")
        if self._token:
            request.add_unredirected_header("Authorization", f"Bearer {self._token}")
        try:
            with self._send(request) as response:
                yield response
        except (OSError, HTTPException) as error:
            cause = getattr(error, "reason", error)
            if isinstance(cause, ssl.SSLCertVerificationError):
                cause = (
                    f"its certificate is not trusted ({cause.verify_message}); if no public "
                    "authority issued it, put its path in SSL_CERT_FILE"
                )
            cause = getattr(cause, "strerror", None) or cause
            raise MassfedError(f"cannot reach the gateway at {self.url}: {cause}") from None

    def _send(self, request: urllib.request.Request) -> Any:
        give_up = time.monotonic() + _MAX_WAIT_SECONDS
        while True:
            try:
                return self._opener.open(request, timeout=self._timeout)
            except urllib.error.HTTPError as refusal:
                with refusal:
                    error = self._explain(refusal)
            if not isinstance(error, BusyError) or time.monotonic() + error.retry_after > give_up:
                raise error
            time.sleep(error.retry_after)

    def _explain(self, refusal: urllib.error.HTTPError) -> MassfedError:
        if refusal.code < 400 and (target := refusal.headers.get("Location")):
            return MassfedError(
                f"{self.url} redirects to {shorten(target, 200)}; give the gateway's own address"
            )
        try:
            return msgspec.json.decode(refusal.read(), type=Problem).error()
        except msgspec.DecodeError:
            status = f"{refusal.code} {shorten(str(refusal.reason))}"
            return MassfedError(f"{self.url} answered {status}; is it a massfed gateway?")
