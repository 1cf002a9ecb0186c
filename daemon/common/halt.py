"""How other threads stop a shot, and waiting that heeds it."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from flashtherm.daemon.common.deadlines import Stopwatch
from flashtherm.errors import DeviceError, FlashthermError

ResultT = TypeVar("ResultT")
POLL = 0.005


class HaltedError(FlashthermError):
    pass


class Halt:
    """`cut` forbids any more light, and lets a recording finish. `abort` ends the recording too.

    Neither can be taken back, so a door that was open for a moment still ends the shot's light.
    """

    def __init__(self) -> None:
        self.run: str | None = None
        """None between shots."""
        self.cause: str | None = None
        self.is_by_hand = False
        """Whether a person stopped the light, as against a fault."""
        self._aborted = threading.Event()

    @property
    def is_aborted(self) -> bool:
        return self._aborted.is_set()

    def cut(self, cause: str, *, by_hand: bool = False) -> None:
        if self.cause is None:
            self.is_by_hand, self.cause = by_hand, cause

    def abort(self, cause: str) -> None:
        if not self.is_aborted:
            self.is_by_hand, self.cause = True, cause
        self._aborted.set()

    def sleep(self, seconds: float) -> None:
        if self._aborted.wait(seconds):
            raise HaltedError(self.cause)


def result_of(
    future: Future[ResultT], timeout: float, halt: Halt | None = None, progress: Callable[[], int] = int
) -> ResultT:
    """A call that has not begun by the time we give up is cancelled, so it cannot act late.

    The timeout starts again whenever `progress` changes.
    """
    waited, reached = Stopwatch(), progress()
    try:
        while not wait([future], POLL).done:
            if halt:
                halt.sleep(0)
            if (latest := progress()) != reached:
                waited, reached = Stopwatch(), latest
            if waited.read() > timeout:
                raise no_answer(timeout)
        return future.result()
    finally:
        future.cancel()


def no_answer(timeout: float) -> DeviceError:
    return DeviceError(f"no answer in {timeout:g} s; check its cable and power")


def failed(error: Exception) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_exception(error)
    return future
