"""Renames and removes files that another program may have open.

Windows refuses both for as long as it does, and so do its network shares. A virus scanner, an indexer or a
backup opens each new file for a moment, so every such step here is tried again for a while.
"""

import errno
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from flashtherm.errors import FlashthermError

PATIENCE = 5.0
"""Ample for a scan or a commit. Whoever holds a file for longer is a person with a viewer."""
POLL = 0.02
Result = TypeVar("Result")


class InUseError(FlashthermError):
    def __init__(self, path: Path, advice: str = "try again") -> None:
        super().__init__(f"{path} is in use by another program; close it there, and {advice}")
        self.path = path


def patiently(change: Callable[[], Result], path: Path, *, waits: bool = True) -> Result:
    """Make a change to `path` as soon as the other program lets go of it."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return change()
        except OSError as error:
            if not _is_held(error, path):
                raise
            if not waits or time.monotonic() > deadline:
                raise InUseError(path) from error
        time.sleep(POLL)


def _is_held(error: OSError, path: Path) -> bool:
    """The system gives the same error for a file that is write-protected."""
    is_refusal = isinstance(error, PermissionError) or error.errno == errno.EBUSY
    return is_refusal and all(os.access(each, os.W_OK) for each in (path, path.parent) if each.exists())


def replace(draft: Path, path: Path) -> Path:
    return patiently(lambda: draft.replace(path), path)


def rename(path: Path, new: Path, *, waits: bool = True) -> Path:
    return patiently(lambda: path.rename(new), path, waits=waits)


def remove(path: Path, *, waits: bool = True) -> None:
    patiently(lambda: path.unlink(missing_ok=True), path, waits=waits)


def tidy_away(path: Path, *, waits: bool = True) -> None:
    """For a file that does no harm if it stays."""
    with suppress(InUseError, OSError):
        remove(path, waits=waits)


def require_replaceable(path: Path, *, waits: bool = True) -> None:
    """Giving a file its own name changes nothing, and is refused as a replacement is."""
    if path.is_file():
        patiently(lambda: path.replace(path), path, waits=waits)
