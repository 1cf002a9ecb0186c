"""What the daemon remembers across restarts, in one SQLite file in the data folder."""

import json
import os
import shutil
import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from flashtherm.config.held_files import tidy_away
from flashtherm.errors import InputError

FORMAT_VERSION = 1
_RESERVE_BYTES = 8 << 20
_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (
    number INTEGER PRIMARY KEY, id TEXT UNIQUE, state TEXT, place REAL,
    sample TEXT, submitted REAL, series TEXT, info TEXT, recipe TEXT
);
CREATE INDEX runs_by_state ON runs (state, place);
CREATE INDEX runs_by_date ON runs (submitted, sample);
CREATE INDEX runs_by_series ON runs (series);
CREATE TABLE events (number INTEGER PRIMARY KEY, run TEXT, event TEXT);
CREATE INDEX events_by_run ON events (run);
CREATE TABLE replies (request TEXT PRIMARY KEY, reply BLOB) WITHOUT ROWID;
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT) WITHOUT ROWID;
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Store:
    def __init__(self, path: Path) -> None:
        self._lock = threading.RLock()
        self._reserve = path.with_name("reserve")
        self._after_commit: list[Callable[[], None]] = []
        self._postponed: deque[Callable[[], None]] = deque()
        self._spend_reserve_if_full()
        self._database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        try:
            [(version,)] = self.query("PRAGMA user_version")
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path} is damaged ({error}); move it away to start a new history") from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has queue format {version}, and this flashtherm reads up to {FORMAT_VERSION}; "
                "upgrade flashtherm"
            )
        # A commit then survives a kill without waiting for a disk that is busy with frames.
        self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
        if version == 0:
            self._database.executescript(_SCHEMA)

    def query(self, statement: str, *values: object) -> list[Any]:
        with self._lock:
            return self._database.execute(statement, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing, with no other thread in between. Inside another, it joins that one."""
        with self._lock:
            if self._database.in_transaction:
                yield
                return
            self.catch_up()
            with self._all_or_nothing():
                yield

    def postpone(self, write: Callable[[], None]) -> None:
        """For a thread that may not wait. No transaction that begins later can overtake it."""
        self._postponed.append(write)

    def catch_up(self) -> None:
        """A write that fails stays first in line."""
        while self._postponed:
            with self._lock:
                if self._postponed:
                    with self._all_or_nothing():
                        self._postponed[0]()
                    self._postponed.popleft()

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        self._spend_reserve_if_full()
        # At once, as only then does SQLite wait for another program's lock, such as a backup's.
        self._database.execute("BEGIN IMMEDIATE")
        try:
            with self._database:
                yield
            for action in self._after_commit:
                action()
        finally:
            self._after_commit.clear()

    def after_commit(self, action: Callable[[], None]) -> None:
        self._after_commit.append(action)

    def recall(self, name: str) -> Any:
        rows = self.query("SELECT value FROM facts WHERE name = ?", name)
        return json.loads(rows[0][0]) if rows else None

    def remember(self, name: str, value: object) -> None:
        self.query("REPLACE INTO facts VALUES (?, ?)", name, json.dumps(value))

    def free_bytes(self) -> int:
        return shutil.disk_usage(self._reserve.parent).free

    def keep_reserve(self) -> None:
        """Set some space aside, so that a run can still be closed and noted when the disk is full."""
        if not self._reserve.exists() and self.free_bytes() > 4 * _RESERVE_BYTES:
            with suppress(OSError):
                self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))

    def _spend_reserve_if_full(self) -> None:
        if self.free_bytes() < _RESERVE_BYTES / 4:
            tidy_away(self._reserve, waits=False)

    def finish(self) -> None:
        """A last try at what was postponed."""
        with suppress(sqlite3.Error):
            self.catch_up()

    def close(self) -> None:
        with self._lock:
            self._database.close()
