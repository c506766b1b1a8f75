"""Imports that can be killed by the hundred: forks of one process that has loaded the command."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager


@contextmanager
def forking_importer():
    """Yield `run(store, sources, kill_after)`, which returns how it ended, and after how long."""
    # A process of its own, since the tests' has gRPC's threads and must not fork.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-P", __file__], **pipes) as process:

        def run(store, sources, kill_after=None):
            request = [["node", "import", str(store), *map(str, sources)], kill_after]
            print(json.dumps(request), file=process.stdin, flush=True)
            status, seconds = json.loads(process.stdout.readline())
            return {0: "finished", -signal.SIGKILL: "killed"}[status], seconds

        yield run


def _serve():
    import massfed_cli.commands.node.import_  # noqa: F401
    from massfed_cli.main import massfed

    for line in sys.stdin:
        (arguments, kill_after), began = json.loads(line), time.monotonic()
        if not (child := os.fork()):
            try:
                for stream in (1, 2):
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                massfed.main(arguments, standalone_mode=False)
                os._exit(0)
            finally:
                os._exit(1)
        if kill_after is not None:
            time.sleep(kill_after)
            os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        print(json.dumps([status, time.monotonic() - began]), flush=True)


if __name__ == "__main__":
    _serve()
