"""One thread for each instrument, so that one that hangs holds up no other."""

import contextlib
import logging
import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from flashtherm.config.rig import DeviceKind
from flashtherm.daemon.common.halt import Halt, HaltedError, failed, result_of
from flashtherm.drivers import transcript
from flashtherm.drivers.base import Context, Device
from flashtherm.drivers.registry import create_device
from flashtherm.errors import DeviceError, FlashthermError, InputError
from flashtherm.protocols.devices import DeviceReport, Identity, Readback
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.replies import DeviceHealth, Failure
from flashtherm.protocols.results import Notice

DeviceT = TypeVar("DeviceT", bound=Device[Any])
ResultT = TypeVar("ResultT")
_CLOSE_WAIT = 3.0
logger = logging.getLogger(__name__)


class Instrument(ABC):
    """A device's health. After a failure it counts as closed, and the next shot opens it afresh."""

    def __init__(self, kind: DeviceKind, context: Context) -> None:
        self.kind = kind
        self.context = context
        self.driver = context.rig.devices[kind].driver
        self.timeout = context.rig.device_timeout
        self.identity: Identity | None = None
        self.problem: str | None = "not opened yet"

    @abstractmethod
    def open(self, halt: Halt | None = None) -> None: ...

    @abstractmethod
    def remarks(self) -> list[Notice]: ...

    @abstractmethod
    def close(self) -> None: ...

    def health(self) -> DeviceHealth:
        return DeviceHealth(driver=self.driver, identity=self.identity, problem=self.problem)

    def report(self, readback: Readback) -> DeviceReport:
        assert self.identity
        return DeviceReport(driver=self.driver, identity=self.identity, **dict(readback))

    @contextlib.contextmanager
    def step(self, name: str) -> Iterator[None]:
        """Put the device and the step in front of whatever goes wrong."""
        place = f"{self.kind} ({self.driver}), {name}"
        try:
            yield
        except HaltedError:
            raise
        except InputError as error:
            raise InputError(f"{place}: {error}") from error
        except Exception as error:
            if not isinstance(error, FlashthermError | OSError):
                logger.exception("%s failed", place)
            self.problem = f"{place}: {Failure.of(error).message}"
            raise DeviceError(self.problem) from error


class _Owner:
    """Runs calls in order. Unlike an executor's thread, a stuck one does not keep the daemon from exiting."""

    def __init__(self, name: str, kept_in: Path | None) -> None:
        self._kept_in = kept_in
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def submit(self, action: Callable[[], ResultT]) -> Future[ResultT]:
        future: Future[ResultT] = Future()
        self._calls.put((action, future))
        return future

    def retire(self) -> None:
        self._calls.put(None)

    def _work(self) -> None:
        with transcript.kept_in(self._kept_in):
            for action, future in iter(self._calls.get, None):
                if future.set_running_or_notify_cancel():
                    try:
                        future.set_result(action())
                    except Exception as error:
                        transcript.noted({"step": "failed", "error": str(error)})
                        future.set_exception(error)


class DeviceThread(Instrument, Generic[DeviceT]):
    def __init__(self, kind: DeviceKind, context: Context) -> None:
        super().__init__(kind, context)
        self.device = cast(DeviceT, create_device(kind, context))
        self._owner: _Owner | None = None
        self._transcript = context.transcript_of(kind)

    def submit(self, action: Callable[[DeviceT], ResultT]) -> Future[ResultT]:
        device, owner = self.device, self._owner
        if owner is None:
            return failed(DeviceError("it is not open; check its cable and power"))
        return owner.submit(lambda: action(device))

    def call(self, step: str, action: Callable[[DeviceT], ResultT], halt: Halt | None = None) -> ResultT:
        with self.step(step):
            return result_of(self.submit(action), self.timeout, halt)

    def open(self, halt: Halt | None = None) -> None:
        self.close()
        # Not through the registry, which reads the disk: opening is also how an output is forced off.
        self.device = type(self.device)(self.device.settings, self.context)
        self._owner = _Owner(self.kind, self._transcript)
        self.identity = self.call("opening", lambda device: device.open(), halt)
        self.problem = None

    def remarks(self) -> list[Notice]:
        return self.call("looking it over", lambda device: device.remarks())

    def prepare(self, shot: Shot, halt: Halt) -> DeviceReport:
        return self.report(self.call("setting up", lambda device: device.prepare(shot), halt))

    def close(self) -> None:
        self.problem = self.problem or "closed"
        owner, self._owner = self._owner, None
        if owner is None:
            return
        closing = owner.submit(self.device.close)
        owner.retire()
        try:
            closing.result(_CLOSE_WAIT)
        except Exception as error:
            logger.warning("the %s did not close cleanly: %r", self.kind, error)
