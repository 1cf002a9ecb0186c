"""The exchange with a device, kept for a bug report and read again by a test.

A transcript is lines of JSON. Each has its time, and one thing that was `sent`, `received`
or `noted`. Bytes are written as Latin-1, so that commands read as text and a trace comes back exactly.
"""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_file: ContextVar[Path | None] = ContextVar("transcript", default=None)


@contextmanager
def kept_in(path: Path | None) -> Iterator[None]:
    """Add what this thread's device says and is told to that file."""
    token = _file.set(path)
    try:
        yield
    finally:
        _file.reset(token)


def is_kept() -> bool:
    return _file.get() is not None


def sent(data: bytes) -> None:
    _add("sent", data)


def received(data: bytes) -> None:
    _add("received", data)


def noted(what: object) -> None:
    """Anything that is no byte on a wire, as JSON."""
    _add("noted", what)


def read(path: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in path.read_text(encoding="ascii").splitlines()]


def _add(key: str, content: object) -> None:
    if path := _file.get():
        text = content.decode("latin-1") if isinstance(content, bytes) else content
        # Closed each time, so that a driver that hangs or crashes leaves all that came before.
        with path.open("a", encoding="ascii") as file:
            print(json.dumps({"time": round(time.time(), 4), key: text}, default=str), file=file)
