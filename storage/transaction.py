"""Changes an HDF5 file all at once or not at all, even if the process is killed.

HDF5 updates its index in place, so a kill can tear it. Here new bytes go straight to the end of the file,
where nothing refers to them yet, and changes to old bytes are held back until `commit`. That writes them
to a journal first, so that `replay` can finish the job. On disk there is always an ordinary HDF5 file.

The journal is open throughout and is emptied after each commit. On Windows, another program could hold up
its removal or renaming, and a recording cannot wait.

HDF5's own lock is held meanwhile, so that no other program reads half a change or makes its own.
"""

import io
import os
import shutil
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
from filelock import FileLock, Timeout

from flashtherm.config.held_files import POLL, InUseError, patiently, replace, tidy_away
from flashtherm.storage.locks import LOCK_WAIT, lock_to_read, lock_to_write

_PAGE = 4096
_PATCH_HEADER = struct.Struct("<QI")
# A first header with this size, which no patch has, holds the checksum of the rest in place of an offset.
_SEAL = 0xFFFFFFFF


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def _write_at(file: io.FileIO, offset: int, data: memoryview) -> None:
    file.seek(offset)
    while data:
        data = data[file.write(data) :]


def _sealed(packed: bytes) -> bytes:
    return _PATCH_HEADER.pack(zlib.crc32(packed), _SEAL) + packed


def _patches_in(journal: bytes) -> list[tuple[int, memoryview]]:
    """None of a journal that a kill cut short, or that is damaged."""
    rest, patches = memoryview(journal), []
    # Version 0.1 had no seal, and named a journal only once it was whole.
    if len(rest) >= _PATCH_HEADER.size and _PATCH_HEADER.unpack_from(rest)[1] == _SEAL:
        rest = rest[_PATCH_HEADER.size :]
        if _PATCH_HEADER.unpack_from(journal)[0] != zlib.crc32(rest):
            return []
    while len(rest) >= _PATCH_HEADER.size:
        offset, size = _PATCH_HEADER.unpack_from(rest)
        rest = rest[_PATCH_HEADER.size :]
        if offset % _PAGE or size > min(_PAGE, len(rest)):
            return []
        patches.append((offset, rest[:size]))
        rest = rest[size:]
    return [] if rest else patches


def _replay(journal: io.FileIO, file: io.FileIO, durable: bool) -> None:
    journal.seek(0)
    for offset, patch in _patches_in(journal.readall()):
        _write_at(file, offset, patch)
    if durable:
        os.fsync(file.fileno())
    journal.truncate(0)


def _finish_earlier_commit(journal: io.FileIO, file: io.FileIO) -> None:
    if journal.seek(0, os.SEEK_END):
        _replay(journal, file, durable=True)


class _JournaledFile(io.RawIOBase):
    """The file as HDF5 sees it."""

    def __init__(self, file: io.FileIO, journal: io.FileIO) -> None:
        self._file = file
        self._journal = journal
        self._committed = self._size = file.seek(0, os.SEEK_END)
        self._position = 0
        self._pages: dict[int, bytearray] = {}
        # HDF5 does not survive a failed write, so the error is kept from it and raised by `check`.
        self._failure: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def truncate(self, size: int | None = None, /) -> int:
        self._size = self._position if size is None else size
        return self._size

    def readinto(self, buffer: Any, /) -> int:
        view = memoryview(buffer).cast("B")
        self._file.seek(self._position)
        count = self._file.readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        for page, in_page, in_view in self._split(len(view)):
            if page in self._pages:
                view[in_view] = self._pages[page][in_page]
        self._position += len(view)
        return len(view)

    def write(self, buffer: Any, /) -> int:
        view = memoryview(buffer).cast("B")
        first_new_page = -(-self._committed // _PAGE) * _PAGE
        held = min(max(first_new_page - self._position, 0), len(view))
        if self._failure is None:
            try:
                _write_at(self._file, self._position + held, view[held:])
            except OSError as error:
                self._failure = error
        for page, in_page, in_view in self._split(held if self._failure is None else len(view)):
            if page not in self._pages:
                self._file.seek(page)
                self._pages[page] = bytearray(self._file.read(_PAGE).ljust(_PAGE, b"\0"))
            self._pages[page][in_page] = view[in_view]
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def _split(self, length: int) -> Iterator[tuple[int, slice, slice]]:
        """The next `length` bytes by page: its offset, their place in it, and their place in the buffer."""
        start, end = self._position, self._position + length
        for page in range(start // _PAGE * _PAGE, end if length else 0, _PAGE):
            low, high = max(start, page), min(end, page + _PAGE)
            yield page, slice(low - page, high - page), slice(low - start, high - start)

    def check(self) -> None:
        if self._failure is not None:
            raise self._failure

    def commit(self, durable: bool) -> None:
        self.check()
        _finish_earlier_commit(self._journal, self._file)
        self._file.truncate(max(self._size, self._committed))
        patches = ((page, content[: max(self._size - page, 0)]) for page, content in self._pages.items())
        packed = b"".join(_PATCH_HEADER.pack(page, len(patch)) + patch for page, patch in patches)
        if durable:
            os.fsync(self._file.fileno())
        _write_at(self._journal, 0, memoryview(_sealed(packed)))
        if durable:
            os.fsync(self._journal.fileno())
        _replay(self._journal, self._file, durable)
        self._file.truncate(self._size)
        self._pages.clear()
        self._committed = self._size


class Transaction:
    def __init__(self, journaled: _JournaledFile) -> None:
        self._journaled = journaled
        self.file = h5py.File(journaled, "r+")

    def check(self) -> None:
        """Raise if a write has failed. Nothing after the last commit can be kept then."""
        self._journaled.check()

    def commit(self) -> None:
        """Make the changes so far survive a kill. Only the final commit also waits for the disk."""
        self.file.flush()
        self._journaled.commit(durable=False)


def _has_content(path: Path) -> bool:
    with suppress(OSError):
        return path.stat().st_size > 0
    return False


@contextmanager
def _journal_of(path: Path) -> Iterator[io.FileIO]:
    name = _beside(path, ".journal")
    try:
        with patiently(lambda: io.FileIO(name, "a+"), name) as journal:
            yield journal
    finally:
        if not _has_content(name):
            tidy_away(name)


@contextmanager
def _locked(path: Path) -> Iterator[_JournaledFile]:
    """Our own writers take turns by a lock file, as HDF5's lock does not reach every file system."""
    lock_file, deadline = _beside(path, ".lock"), time.monotonic() + LOCK_WAIT
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(lock_file, timeout=LOCK_WAIT))
        except Timeout:
            raise InUseError(path) from None
        # It may be removed while it is held, as filelock then retries. On Windows, filelock removes it.
        stack.callback(tidy_away, lock_file, waits=False)
        file = stack.enter_context(patiently(lambda: io.FileIO(path, "r+"), path))
        while not lock_to_write(file):
            if lock_to_read(file):
                file = stack.enter_context(_replaced_by_copy(path))
                break
            if time.monotonic() > deadline:
                raise InUseError(path)
            time.sleep(POLL)
        journal = stack.enter_context(_journal_of(path))
        _finish_earlier_commit(journal, file)
        yield _JournaledFile(file, journal)


@contextmanager
def _replaced_by_copy(path: Path) -> Iterator[io.FileIO]:
    """Those who are reading the file keep it as it is, and its name goes to a copy that can be changed."""
    draft = _beside(path.resolve(), ".draft")
    try:
        shutil.copy2(path, draft)
        with io.FileIO(draft, "r+") as file:
            lock_to_write(file)
            os.fsync(file.fileno())
            replace(draft, path.resolve())
            yield file
    finally:
        tidy_away(draft)


def finish_commit(path: Path) -> None:
    """Complete a commit that a kill cut short, if there is one."""
    if _has_content(_beside(path, ".journal")):
        with _locked(path):
            pass


@contextmanager
def edit(path: Path) -> Iterator[Transaction]:
    """Commits on the way out, unless an exception passes."""
    with _locked(path) as journaled:
        transaction = Transaction(journaled)
        with transaction.file:
            yield transaction
        journaled.commit(durable=True)
