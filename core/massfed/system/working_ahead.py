"""Working on the next items of a stream while its consumer is busy with the last."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def map_ahead(function: Callable[[T], R], items: Iterable[T], ahead: int) -> Iterator[R]:
    """Like `map`, but prefetch up to `ahead` results in threads.

    The items are read in the caller's thread. If reading them fails, the results so far come first.
    """
    pending: deque[Future[R]] = deque()
    rest = iter(items)
    while True:
        try:
            pending.append(_started(function, next(rest)))
        except StopIteration:
            break
        except Exception as error:
            pending.append(Future())
            pending[-1].set_exception(error)
            break
        if len(pending) > ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _started(function: Callable[[T], R], item: T) -> Future[R]:
    future: Future[R] = Future()

    def run() -> None:
        try:
            future.set_result(function(item))
        except Exception as error:
            future.set_exception(error)

    # Not an executor's thread, for which an interrupted program would wait.
    threading.Thread(target=run, daemon=True).start()
    return future
