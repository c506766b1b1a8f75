"""Ending a command on SIGTERM."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STATUS = 128 + signal.SIGTERM
_UNWIND_SECONDS = 8.0
"""The time allowed for cleaning up: less than the ten seconds after which Docker kills."""


class Terminated(SystemExit):
    """SIGTERM has arrived."""


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Let SIGTERM raise Terminated in the block, and then end the process by that signal.

    Unwinding rolls a change back, deletes partial files and stops workers. Without a handler,
    process 1 of a container would ignore the signal. Servers set a handler of their own.
    """

    def terminate(*_: object) -> None:
        # A library may swallow the exception, or a thread may hold up the exit.
        last_resort = threading.Timer(_UNWIND_SECONDS, os._exit, [_STATUS])
        last_resort.daemon = True
        last_resort.start()
        raise Terminated(_STATUS)

    signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    except Terminated:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
        raise
