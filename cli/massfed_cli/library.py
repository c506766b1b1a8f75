"""`massfed.Library`: stores and library files, searched in this process."""

import os
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from itertools import takewhile
from pathlib import Path
from typing import Any, Self, TypeVar, cast

from massfed.api.identify import IdentifySettings
from massfed.api.nodes import NodeStatus, describe_missing
from massfed.api.spectrum_search import SearchSettings, check_query_peaks
from massfed.client.arguments import as_spectra, parse_arguments
from massfed.client.client import Searches
from massfed.client.searcher import Searcher
from massfed.errors import IncompleteAnswerWarning, InputError, MassfedError
from massfed.identification.file_prior import with_file_prior
from massfed.spectrum import Spectrum
from massfed.system.memory import collecting_seldom
from massfed_cli.in_process_searcher import InProcessSearcher
from massfed_cli.library_results import IdentifyResults, SearchResults
from massfed_cli.options.connection import Sources, connect
from massfed_node.store.schema import is_store_file

T = TypeVar("T")

_CLOSING_SECONDS = 5


class Library(Searches):
    """Searches stores and library files, such as an MSP, with no server. Threads may share it.

    A library file is indexed once, and again when it has changed since. Private libraries are
    searched too. The methods are those of `Client`.
    """

    def __init__(self, path: str | os.PathLike[str], *more: str | os.PathLike[str]) -> None:
        try:
            self._paths = [Path(each).expanduser() for each in (path, *more)]
        except TypeError:
            raise InputError(
                "expected the path of a store or a library file", field="path"
            ) from None
        for each in self._paths:
            if not each.exists():
                raise InputError("no such file or folder", source=str(each))
        stores = list(filter(is_store_file, self._paths))
        files = [each for each in self._paths if each not in stores]
        self._thread = thread = _SearchThread(Sources((), stores, files))
        self._searcher = cast(Searcher, thread)
        self._close = weakref.finalize(self, thread.close)

    def __repr__(self) -> str:
        return f"Library({', '.join(repr(str(path)) for path in self._paths)})"

    def close(self) -> None:
        """Free the memory and the files. That also happens when the object goes."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def search_many(self, spectra: Iterable[Any], **settings: Any) -> SearchResults:
        """One answer for each spectrum, in order, which `to_frame()` gives as a data frame."""
        parsed = parse_arguments(SearchSettings, settings)
        chunks = self._thread.with_spectra(
            lambda searcher, some: searcher.search_columns(some, parsed),
            as_spectra(spectra, parsed.check),
        )
        _warn_if_incomplete(chunk.nodes for chunk in chunks)
        return SearchResults(chunks)

    def identify_many(
        self, spectra: Iterable[Any], *, file_prior: bool = False, **settings: Any
    ) -> IdentifyResults:
        """Identify each spectrum, in order. `to_frame()` gives the answers as a data frame.

        `file_prior` takes the spectra for one sample, and adjusts the probabilities to how much of
        it the libraries hold.
        """
        parsed = parse_arguments(IdentifySettings, settings)
        results = self._thread.with_spectra(
            lambda searcher, some: list(searcher.identify_batch(some, parsed)),
            as_spectra(spectra, check_query_peaks),
        )
        answers = [answer for _, answer in (with_file_prior(results) if file_prior else results)]
        _warn_if_incomplete(answer.nodes for answer in answers if not answer.complete)
        return IdentifyResults(answers)


def _warn_if_incomplete(statuses: Iterable[list[NodeStatus]]) -> None:
    if missing := {node.name: node for nodes in statuses for node in nodes if node.missing}:
        warnings.warn(describe_missing(missing.values()), IncompleteAnswerWarning, stacklevel=3)


class _SearchThread:
    """A searcher in a thread of its own, since a notebook's thread has an event loop already."""

    def __init__(self, sources: Sources) -> None:
        self._executor, self._opened = ThreadPoolExecutor(1, "library"), ExitStack()
        opening = self._executor.submit(self._opened.enter_context, connect(sources))
        self._searcher = cast(InProcessSearcher, opening.result().searcher)

    def close(self) -> None:
        try:
            closing = self._executor.submit(self._opened.close)
        except RuntimeError:
            # The interpreter is ending, and the thread with it.
            self._opened.close()
            return
        self._executor.shutdown(wait=False)
        # Not for ever: the garbage collector may call this from that very thread.
        wait([closing], _CLOSING_SECONDS)

    def _run(self, work: Callable[[], T]) -> T:
        try:
            future = self._executor.submit(work)
        except RuntimeError:
            raise MassfedError("the library has been closed") from None
        return future.result()

    def with_spectra(
        self,
        work: Callable[[InProcessSearcher, Iterable[Spectrum]], T],
        spectra: Iterable[Spectrum],
    ) -> T:
        """Run `work` in the thread, on spectra that stop coming if the caller is interrupted."""
        has_left = threading.Event()
        try:
            with collecting_seldom():
                return self._run(
                    lambda: work(
                        self._searcher, takewhile(lambda _: not has_left.is_set(), spectra)
                    )
                )
        finally:
            has_left.set()

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """Wrap a method of the searcher to run in the thread. An iterator is exhausted there."""
        method = getattr(self._searcher, name)

        def finished(*arguments: Any) -> Any:
            result = method(*arguments)
            return iter(list(result)) if isinstance(result, Iterator) else result

        return lambda *arguments: self._run(lambda: finished(*arguments))
