"""The log and the audit record. Neither ever holds up the thread that has something to say."""

import logging
import os
import queue
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from flashtherm.config.held_files import InUseError, require_replaceable

audit = logging.getLogger("flashtherm.audit")
_LOG_BYTES = 5 << 20
_OLD_LOGS = 5
# A terminal that nobody reads costs this many lines of memory, and then misses some.
_LONGEST_BACKLOG = 10_000
_LAST_WORDS_WAIT = 2.0


class _Unblocking(logging.Handler):
    """Hands records to a thread of its own, as a full pipe or a selected console stops whoever writes."""

    def __init__(self, target: logging.Handler, may_drop: bool) -> None:
        super().__init__()
        self._may_drop = may_drop
        self._records: queue.SimpleQueue[logging.LogRecord | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write, args=(target,), name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        if not (self._may_drop and self._records.qsize() >= _LONGEST_BACKLOG):
            self._records.put(record)

    def close(self) -> None:
        self._records.put(None)
        self._writer.join(_LAST_WORDS_WAIT)
        super().close()

    def _write(self, target: logging.Handler) -> None:
        for record in iter(self._records.get, None):
            target.emit(record)
        target.close()


class _Terminal(logging.Handler):
    """Goes round the buffer of `sys.stderr`, whose lock a stuck write would hold against other threads."""

    def emit(self, record: logging.LogRecord) -> None:
        encoding = None if os.isatty(2) else "utf-8"
        with (
            suppress(OSError, ValueError),
            open(2, "w", encoding=encoding, errors="backslashreplace", closefd=False) as terminal,
        ):
            terminal.write(self.format(record) + "\n")


class _Rotating(RotatingFileHandler):
    """Goes on growing while a viewer has it open. Its base would lose each line, and an old log with it."""

    def doRollover(self) -> None:
        if self.stream:
            self.stream.close()
            self.stream = None
        with suppress(InUseError, OSError):
            for name in (self.baseFilename, *(f"{self.baseFilename}.{n + 1}" for n in range(_OLD_LOGS))):
                require_replaceable(Path(name), waits=False)
            super().doRollover()


@contextmanager
def _attached(logger: logging.Logger, target: logging.Handler, may_drop: bool = True) -> Iterator[None]:
    handler = _Unblocking(target, may_drop)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        handler.close()


@contextmanager
def logging_to_terminal() -> Iterator[None]:
    handler = _Terminal()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    logging.getLogger("flashtherm").setLevel(logging.INFO)
    with _attached(logging.getLogger(), handler):
        yield


def logging_to_file(path: Path) -> AbstractContextManager[None]:
    log = _Rotating(path, maxBytes=_LOG_BYTES, backupCount=_OLD_LOGS, encoding="utf-8", delay=True)
    log.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    return _attached(logging.getLogger("flashtherm"), log)


@contextmanager
def logging_to(folder: Path) -> Iterator[None]:
    # The audit record is never rotated away.
    record = logging.FileHandler(folder / "audit.jsonl", encoding="utf-8")
    audit.propagate = False
    audit.setLevel(logging.INFO)
    with logging_to_file(folder / "daemon.log"), _attached(audit, record, may_drop=False):
        yield
