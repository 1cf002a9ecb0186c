"""Takes each run's file from its recording to its name, at once or whenever that becomes possible.

A recording has a name of its own, as a program that opens a file for writing empties it before it looks at
any lock.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path

from flashtherm.config.held_files import InUseError, remove, rename, tidy_away
from flashtherm.daemon.records.events import EventLog
from flashtherm.daemon.records.runs import RunBook
from flashtherm.daemon.records.store import Store
from flashtherm.errors import FlashthermError, InputError
from flashtherm.protocols.recordings import ScopeRecord
from flashtherm.storage.layout import Ending
from flashtherm.storage.locks import is_being_written
from flashtherm.storage.recording import end_run
from flashtherm.storage.run import open_run

_OPEN = ".h5.part"
_CHECKED_TO = "files checked to"
logger = logging.getLogger(__name__)


class RunFiles:
    def __init__(self, runs: RunBook, events: EventLog, store: Store, data_dir: Path) -> None:
        self._runs, self._events, self._store, self._data_dir = runs, events, store, data_dir
        self._leftovers: dict[str, ScopeRecord | None] = {}
        """Runs whose file could not be closed yet, each with the scope's trace that belongs in it."""

    def recording_of(self, run: str) -> Path:
        return self._data_dir / f"{run}{_OPEN}"

    def discard(self, run: str) -> None:
        """Only for a baseline that no light followed."""
        remove(self.recording_of(run))

    def close(self, run: str, ending: Ending, pulse: ScopeRecord | None = None) -> Path:
        """Gives the file's name. If this fails, or the name has to wait, `close_leftovers` tries again."""
        is_first_try = run not in self._leftovers
        pulse = self._leftovers[run] = pulse or self._leftovers.get(run)
        path = self._file_of(run) or self.recording_of(run)
        if path != self.recording_of(run) and is_being_written(path):
            raise InUseError(path)
        # The file must not depend on the store: its log may be incomplete, but it is closed.
        with suppress(Exception):
            self._store.catch_up()
            ending = ending.model_copy(update={"log": self._events.of_run(run)})
        if is_first_try or not _has_ended(path):
            end_run(path, ending, pulse)
        if path == self.recording_of(run):
            name = next(name for name in self._names(run) if not name.exists())
            try:
                path = rename(path, name, waits=is_first_try)
            except InUseError:
                if is_first_try:
                    logger.warning("%s is whole, and gets its name once another program lets go of it", path)
                return path
        del self._leftovers[run]
        return path

    def recover(self, cause: str) -> list[str]:
        """Call only while no shot is under way. Gives the runs that turn out to be whole, for analysis."""
        runs = self._runs
        self._store.catch_up()
        # After a power cut, the queue may not know of a shot that began. Its file shows that it did.
        begun = [run for run in runs.in_state("queued") if self._file_of(run)]
        unfinished = runs.in_state("preparing") + runs.in_state("recording") + begun
        whole = [run for run in unfinished if self._end(run, cause)]
        for run in [path.name.removesuffix(_OPEN) for path in self._data_dir.glob(f"*{_OPEN}")]:
            self._leftovers.setdefault(run, None)
        for journal in self._data_dir.glob(f"*{_OPEN}.journal"):
            if not journal.with_suffix("").exists():
                tidy_away(journal, waits=False)
        self._find_unclosed_under_their_names()
        self.close_leftovers()
        return whole

    def close_leftovers(self) -> None:
        for run in list(self._leftovers):
            try:
                self._close_leftover(run)
            except InputError as error:
                logger.error("the file of run %s cannot be closed: %s", run, error)
                self._leftovers.pop(run, None)
            except (FlashthermError, OSError):
                continue

    def _close_leftover(self, run: str) -> None:
        if (path := self._file_of(run)) is None:
            del self._leftovers[run]
        elif run in self._runs.open_in("analysing") or is_being_written(path):
            return
        elif not self._runs.has(run):
            self.close(
                run, Ending(state="interrupted", cause="it was found unclosed, and is not in the history")
            )
        else:
            info = self._runs.get(run)
            path = self.close(run, Ending(state=info.state, cause=info.cause, warnings=info.warnings))
            if str(path) != info.file:
                self._runs.set_file(run, path)

    def _end(self, run: str, cause: str) -> bool:
        tidy_away(self._data_dir / f"{run}{_OPEN}.draft")
        if (path := self._file_of(run)) is None:
            self._runs.update(run, "interrupted", cause=f"{cause}, before anything was recorded", file=None)
            return False
        ending = Ending(state="interrupted", cause=cause)
        try:
            path = self.close(run, ending)
            with open_run(path) as recorded:
                ending = recorded.ending or ending
        except (FlashthermError, OSError) as error:
            ending = Ending(state="interrupted", cause=f"{cause}; its file could not be closed yet: {error}")
        is_whole = ending.state == "done"
        self._runs.update(run, "analysing" if is_whole else ending.state, cause=ending.cause, file=str(path))
        return is_whole

    def _find_unclosed_under_their_names(self) -> None:
        """Version 0.1 recorded under the final name, and left the file open if closing it failed."""
        checked_to = self._store.recall(_CHECKED_TO) or 0
        for number, run in self._runs.cut_short_after(checked_to):
            if is_being_written(path := self._runs.path_of(run)) or _is_unclosed(path):
                self._leftovers.setdefault(run, None)
            checked_to = checked_to if self._leftovers else number
        self._store.postpone(lambda: self._store.remember(_CHECKED_TO, checked_to))

    def _file_of(self, run: str) -> Path | None:
        """Its recording, or else the file that bears its name and is its own."""
        if self.recording_of(run).exists():
            return self.recording_of(run)
        for path in takewhile(Path.exists, self._names(run)):
            # One that another program holds may be its own. `close` waits until that can be seen.
            if is_being_written(path):
                return path
            with suppress(InputError), open_run(path) as recorded:
                if recorded.header.id == run:
                    return path
        return None

    def _names(self, run: str) -> Iterator[Path]:
        """Another program's file is never replaced, so the first that is free is taken."""
        yield self._data_dir / f"{run}.h5"
        yield from (self._data_dir / f"{run}-{number}.h5" for number in count(2))


def _has_ended(path: Path) -> bool:
    with suppress(FlashthermError, OSError), open_run(path) as recorded:
        return recorded.ending is not None
    return False


def _is_unclosed(path: Path) -> bool:
    with suppress(FlashthermError, OSError), open_run(path) as recorded:
        return recorded.ending is None
    return False
