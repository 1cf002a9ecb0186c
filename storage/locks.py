"""HDF5's own lock on a file: shared among readers, and a writer's alone. It ends when the file is closed."""

import errno
import io
import os
import sys
import time
from pathlib import Path

import h5py
from filelock import lock_descriptor

from flashtherm.config.held_files import PATIENCE, POLL
from flashtherm.config.held_files import InUseError as InUseError

LOCK_WAIT = PATIENCE


def lock_to_write(file: io.FileIO) -> bool:
    try:
        return lock_descriptor(file.fileno(), blocking=False)
    except OSError:
        # A file system without locks, where HDF5 goes on without them too.
        return True


def lock_to_read(file: io.FileIO) -> bool:
    """False on Windows, where a file that is being read cannot be replaced anyway."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def open_to_read(path: Path, *, waits: bool = True) -> h5py.File:
    """As plain h5py would, since one process must lock a file in one way. It `waits` for a writer."""
    deadline = time.monotonic() + LOCK_WAIT
    while True:
        try:
            return h5py.File(path, "r")
        except OSError as error:
            if not _is_held(error, path):
                # This process may have it open without the lock already, or its file system may have none.
                return h5py.File(path, "r", locking=False)
            if not waits or time.monotonic() > deadline:
                raise InUseError(path) from None
        time.sleep(POLL)


def is_being_written(path: Path) -> bool:
    try:
        open_to_read(path, waits=False).close()
    except (InUseError, OSError) as error:
        return isinstance(error, InUseError)
    return False


def _is_held(error: OSError, path: Path) -> bool:
    if isinstance(error, PermissionError):
        # On Windows, a program may keep all others from even reading a file that it has open.
        return path.is_file() and os.access(path, os.R_OK)
    # 33 is Windows's ERROR_LOCK_VIOLATION, which HDF5 gives in its message alone.
    return error.errno == errno.EAGAIN or "GetLastError() = 33" in str(error)
