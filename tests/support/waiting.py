"""Waiting for something that happens in the background."""

import time


def wait_until(condition, seconds=60):
    """The first true value of `condition()`. The limit only keeps a broken test from hanging."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "the condition never held"
        time.sleep(0.02)
    return value
