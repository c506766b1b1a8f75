"""Searching through a gateway's HTTP API. Blocking, so it also works inside a notebook's loop."""

import re
import time
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar
from urllib.parse import quote

import msgspec
from msgspec.structs import asdict
from urllib3 import BaseHTTPResponse
from urllib3.exceptions import HTTPError

from massfed.api.export import ExportQuery
from massfed.api.identify import IdentifyAnswer, IdentifySettings
from massfed.api.nodes import NodesAnswer
from massfed.api.problems import Problem
from massfed.api.record_search import RecordAnswer, RecordQuery
from massfed.api.spectrum_search import SearchSettings, SpectrumAnswer
from massfed.api.statistics import Statistics
from massfed.client.connection import Connection
from massfed.client.file_search import without_ei_precursor
from massfed.errors import BusyError, InputError, MassfedError
from massfed.identification.domain import ionization_of, is_low_resolution
from massfed.identification.summary import with_level
from massfed.records.reader import parse_record
from massfed.records.record import Record
from massfed.spectrum import Spectrum, in_groups
from massfed.system.working_ahead import map_ahead
from massfed.text import shorten

A = TypeVar("A")

_PROBLEM = b'{"problem"'
_REQUESTS_AHEAD = 2
_SPECTRA_PER_REQUEST = 256
_PEAKS_PER_REQUEST = 100_000
_MAX_WAIT_SECONDS = 120.0
_NEWER_DEFAULTS = {
    "resolution": "auto",
    "ionization": "auto",
    "standards": (),
    "rt_tolerance": None,
}
_UNKNOWN_HINT = re.compile(r"queries.*\b(resolution|ionization)\b")

_Fields = dict[str, Any]


class _Failure(msgspec.Struct):
    """The line that a gateway sends in place of an answer when a batch fails midway."""

    problem: Problem


class GatewaySearcher:
    """A `Searcher` that sends its queries to a gateway.

    A request that finds the gateway busy is retried after the delay that the gateway names, for up
    to two minutes.
    """

    def __init__(self, url: str, token: str | None = None, timeout: float = 120.0) -> None:
        self._connection = Connection(url, token, timeout)
        self.url = self._connection.url
        self._takes_hints = True

    def search_batch(
        self, spectra: Iterable[Spectrum], settings: SearchSettings
    ) -> Iterator[tuple[Spectrum, SpectrumAnswer]]:
        return self._batch("/api/v1/search/batch", spectra, settings, SpectrumAnswer)

    def identify_batch(
        self, spectra: Iterable[Spectrum], settings: IdentifySettings
    ) -> Iterator[tuple[Spectrum, IdentifyAnswer]]:
        results = self._batch("/api/v1/identify/batch", spectra, settings, IdentifyAnswer)
        return ((spectrum, with_level(answer)) for spectrum, answer in results)

    def search_records(self, query: RecordQuery) -> RecordAnswer:
        return self.ask("/api/v1/search/records", query, RecordAnswer)

    def statistics(self, query: RecordQuery) -> Statistics:
        return self.ask("/api/v1/statistics", query, Statistics)

    def export(self, query: ExportQuery) -> Iterator[bytes]:
        response = self._connection.request(
            "/api/v1/export", msgspec.json.encode(query), whole=False
        )
        if response.status == 404:
            raise MassfedError(f"{self.url} is too old for downloads; the gateway needs an upgrade")
        if response.status >= 300:
            raise self._explain(response)
        part = b""
        with response:
            try:
                for part in response.stream():
                    yield part
            except HTTPError:
                cause = part.partition(b"INCOMPLETE DOWNLOAD")[2].decode(errors="replace").rstrip()
                raise MassfedError(
                    f"the download from {self.url} broke off{shorten(cause, 500)}"
                ) from None

    def record(self, accession: str) -> Record:
        name = quote(accession, safe="", errors="replace")
        return parse_record(self._fetch(f"/api/v1/records/{name}.txt", None), accession)

    def nodes(self) -> NodesAnswer:
        return self.ask("/api/v1/nodes", None, NodesAnswer)

    def ask(self, path: str, query: Any, kind: type[A]) -> A:
        """POST a query, or without one GET, and decode the answer as `kind`."""
        return self._decode(self._fetch(path, query), kind)

    def _batch(
        self, path: str, spectra: Iterable[Spectrum], settings: msgspec.Struct, kind: type[A]
    ) -> Iterator[tuple[Spectrum, A]]:
        """Send spectra in requests of bounded size, and yield each with its answer."""

        def ask(group: list[Spectrum]) -> tuple[list[Spectrum], bytes]:
            queries = [
                {"peaks": s.peaks, "precursor_mz": s.precursor_mz, "ion_mode": s.ion_mode}
                | {"ms_level": s.ms_level or None, "id": s.id and s.id[:1000]}
                for s in group
            ]
            return group, self._send(path, settings, group, queries)

        groups = in_groups(spectra, _SPECTRA_PER_REQUEST, _PEAKS_PER_REQUEST)
        for group, body in map_ahead(ask, groups, _REQUESTS_AHEAD):
            if len(lines := body.splitlines()) != len(group) or lines[-1].startswith(_PROBLEM):
                for line in lines:
                    self._decode(line, kind)
                raise MassfedError(f"{self.url} answered {len(lines)} of {len(group)} spectra")
            for spectrum, line in zip(group, lines, strict=True):
                yield spectrum, self._decode(line, kind)

    def _send(
        self, path: str, settings: msgspec.Struct, group: list[Spectrum], queries: list[_Fields]
    ) -> bytes:
        """Post a batch. Release 0.1.0 refuses newer fields, so they go only where they are needed.

        What a file says of its spectra is a hint, which such a gateway must do without.
        """
        fields = asdict(settings)
        if not isinstance(settings, IdentifySettings):
            return self._fetch(path, fields | {"queries": queries})
        fields = {name: v for name, v in fields.items() if v != _NEWER_DEFAULTS.get(name, ...)}
        if self._takes_hints:
            hinted = [q | _hints(s, settings) for q, s in zip(queries, group, strict=True)]
            try:
                return self._fetch(path, fields | {"queries": hinted})
            except InputError as error:
                if hinted == queries or not _UNKNOWN_HINT.search(str(error)):
                    raise
            self._takes_hints = False
        for query, spectrum in zip(queries, group, strict=True):
            query["precursor_mz"] = without_ei_precursor(spectrum).precursor_mz
        return self._fetch(path, fields | {"queries": queries})

    def _decode(self, body: bytes, kind: type[A]) -> A:
        try:
            if body.startswith(_PROBLEM):
                raise msgspec.json.decode(body, type=_Failure).problem.error()
            return msgspec.json.decode(body, type=kind)
        except msgspec.DecodeError:
            raise MassfedError(f"{self.url} does not answer like a massfed gateway") from None

    def _fetch(self, path: str, query: Any) -> bytes:
        """The body of a successful response, retrying while the gateway is busy."""
        body = None if query is None else msgspec.json.encode(query)
        give_up = time.monotonic() + _MAX_WAIT_SECONDS
        while (response := self._connection.request(path, body)).status >= 300:
            error = self._explain(response)
            if isinstance(error, InputError) and error.cause.startswith("unknown field"):
                error.cause = f"{self.url} is too old for this; the gateway needs an upgrade"
            if not isinstance(error, BusyError) or time.monotonic() + error.retry_after > give_up:
                raise error
            time.sleep(error.retry_after)
        return response.data

    def _explain(self, response: BaseHTTPResponse) -> MassfedError:
        """The error to raise for a redirect or a failure status."""
        if response.status < 400 and (target := response.headers.get("Location")):
            return MassfedError(
                f"{self.url} redirects to {shorten(target, 200)}; give the gateway's own address"
            )
        try:
            return msgspec.json.decode(response.data, type=Problem).error()
        except msgspec.DecodeError:
            status = f"{response.status} {shorten(str(response.reason))}"
            return MassfedError(f"{self.url} answered {status}; is it a massfed gateway?")


def _hints(spectrum: Spectrum, settings: IdentifySettings) -> _Fields:
    """What a spectrum's file says of it that bears on its identification."""
    hints: _Fields = {}
    source = ionization_of(spectrum)
    if source == "ei" or (source == "soft" and spectrum.precursor_mz is None):
        hints["ionization"] = source
    if is_low_resolution(spectrum):
        hints["resolution"] = "low"
    if settings.standards and (spectrum.retention_time or 0) > 0:
        hints["retention_time"] = spectrum.retention_time
    return hints
