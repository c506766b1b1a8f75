"""A child process that answers its parent's requests, for work that a thread cannot do.

That is work which must be killable, or which would hold the GIL for long. `multiprocessing` does
not serve: it forks, or imports the user's main script again. Requests and replies are pickled
through the child's standard input and output.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, NoReturn, cast

from massfed.errors import MassfedError
from massfed.system.memory import collecting_seldom

_POLL_SECONDS = 0.02
_BROKEN_PIPE = (OSError, ValueError, EOFError, pickle.UnpicklingError)


class WorkerProcess:
    """The parent's end of a worker: a module that calls `serve_requests`, run as a program.

    `task` ends the sentence "the process that …", for the message if it dies.
    """

    def __init__(self, module: str, task: str) -> None:
        self._task = task
        # A session of its own keeps Ctrl-C from it, so that the parent decides when it ends.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, request: object) -> None:
        """Hand a request over. If the worker has died, `receive` says so."""
        with suppress(*_BROKEN_PIPE):
            _write(request, cast(IO[bytes], self._process.stdin))

    def receive(self) -> Any:
        """Wait for the next reply. Raises the worker's MassfedError, or one if it has died."""
        try:
            reply, error = pickle.load(cast(IO[bytes], self._process.stdout))
        except _BROKEN_PIPE:
            raise MassfedError(f"the process that {self._task} has died") from None
        if error:
            raise error
        return reply

    def ask(self, request: object, check: Callable[[], None]) -> Any:
        """Send and receive, calling `check` meanwhile. If that raises, kill the worker."""
        reply: Future[Any] = Future()

        def exchange() -> None:
            try:
                self.send(request)
                reply.set_result(self.receive())
            except Exception as error:
                reply.set_exception(error)

        # A thread, as Windows cannot wait on a pipe with a time limit.
        threading.Thread(target=exchange, daemon=True).start()
        try:
            while not wait([reply], _POLL_SECONDS).done:
                check()
        except BaseException:
            self.kill()
            raise
        return reply.result()

    def kill(self) -> None:
        """Kill the worker, close its pipes and wait for it to end."""
        self._process.kill()
        with suppress(OSError), self._process:
            pass


def serve_requests(answer: Callable[[Any], object]) -> NoReturn:
    """Run the worker's end: answer requests in order, and exit as soon as the parent ends.

    It exits even in the middle of a request.
    """
    requests: SimpleQueue[Any] = SimpleQueue()
    incoming, outgoing = detach_stdin(), sys.stdout.buffer

    def listen() -> None:
        with suppress(*_BROKEN_PIPE):
            while True:
                requests.put(pickle.load(incoming))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        outcome: tuple[object, MassfedError | None]
        try:
            with collecting_seldom():
                outcome = answer(requests.get()), None
        except MassfedError as error:
            outcome = None, error
        try:
            _write(outcome, outgoing)
        except OSError:
            os._exit(0)


def detach_stdin() -> IO[bytes]:
    """Move standard input to a new descriptor and return it. Descriptor 0 then reads nothing.

    On Windows, a thread that blocks on piped standard input hangs the loading of any library that
    inspects descriptor 0, as SciPy's BLAS does.
    """
    private = os.dup(0)
    with open(os.devnull, "rb") as null:
        os.dup2(null.fileno(), 0)
    return os.fdopen(private, "rb")


def _write(value: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(value))
    pipe.flush()
