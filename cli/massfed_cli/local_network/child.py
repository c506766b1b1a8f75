"""What a node process does when `massfed up` has started it: send heartbeats, and exit with it."""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from massfed.system.worker_process import detach_stdin

_HEARTBEAT_SECONDS = 1.0
_WORK_SECONDS = 0.1


def exit_with_parent() -> None:
    """End this process when its standard input closes, as it does even if the parent is killed."""
    pipe = detach_stdin()

    def wait() -> None:
        # Unbuffered, as a thread that holds a buffer's lock can abort the interpreter's exit.
        while os.read(pipe.fileno(), 1024):
            pass
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


def send_heartbeats() -> Callable[[], None]:
    """Print empty lines for the parent while this process works. Returns a function to stop.

    Work is measured in processor time, so a start that hangs falls silent.
    """
    stopped = threading.Event()

    def send() -> None:
        used = 0.0
        with suppress(OSError):
            while not stopped.wait(_HEARTBEAT_SECONDS):
                if time.process_time() - used > _WORK_SECONDS:
                    used = time.process_time()
                    os.write(sys.stdout.fileno(), b"\n")

    threading.Thread(target=send, daemon=True).start()
    return stopped.set
