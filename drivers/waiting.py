"""Waits for a device, which may answer before it has done what it was told."""

import time
from collections.abc import Callable

_POLL = 0.01


def comes_true(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL)
    return True
