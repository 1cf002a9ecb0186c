"""A lamp or a shutter, in whichever process holds its port: switched, and turned off until that is sure."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from itertools import count
from typing import Any

from flashtherm.config.rig import DeviceKind
from flashtherm.daemon.common.deadlines import SWITCH_WAIT
from flashtherm.daemon.common.device import DeviceThread
from flashtherm.daemon.common.halt import Halt, result_of
from flashtherm.drivers.base import Context, Lamp, Shutter, WithdrawnError
from flashtherm.errors import DeviceError, FlashthermError
from flashtherm.protocols.results import Message

OUTPUT_KINDS: tuple[DeviceKind, ...] = ("lamp", "shutter")
# For a blade to close, or a supply to show its new state.
_SETTLING = 0.5
_SETTLING_POLL = 0.02
_RETRY_WAIT = 0.1
# A daemon that is alive ends a stuck guard before this, which frees the port.
_OFF_WAIT = 2 * SWITCH_WAIT
# Talking to a supply feeds its watchdog. After so many tries in a row, silence gets its turn.
_TRIES_BEFORE_SILENCE = 3
_SILENCE_MARGIN = 0.5


class OutputState(Message):
    may_be_on: bool = False
    dark_since: float | None = None
    """When it went off, on the clock of `Context.now`."""
    failure: str | None = None
    """Why turning it off failed, even if a later try worked."""
    is_held_up: bool = False
    """Whether the off still waits behind an earlier command."""


class GuardNote(Message):
    """What the guard keeps telling the daemon."""

    ended_lease: int
    has_lapsed: bool
    """Whether that lease ran out, as against being ended."""
    outputs: dict[str, OutputState]


class Output(DeviceThread[Lamp[Any] | Shutter[Any]]):
    """One thread calls `switch` and `turn_off`, and neither waits."""

    def __init__(self, kind: DeviceKind, context: Context) -> None:
        super().__init__(kind, context)
        self.state = OutputState()
        self._turning_off: Future[float] | None = None
        self._watchdog: float | None = None

    def open(self, halt: Halt | None = None) -> None:
        """It may have stuck before this process began, so it counts as open only once it reads off."""
        try:
            super().open(halt)
        finally:
            # Kept, as a driver that cannot open does not know of it.
            self._watchdog = getattr(self.device, "watchdog", None) or self._watchdog
        self.call("turning off", self._set_off_and_read_back, halt)

    def report_state(self) -> OutputState:
        off = self._turning_off
        return self.state.model_copy(update={"is_held_up": bool(off and not (off.running() or off.done()))})

    def switch(self, level: float, is_allowed: Callable[[], bool]) -> Future[float | None]:
        """Gives the moment of the change, or None if it was no longer allowed when its turn came."""

        def switch(device: Lamp[Any] | Shutter[Any]) -> float | None:
            device.is_allowed = is_allowed
            with suppress(WithdrawnError):
                device.require_allowed()
                return self._set(device, level)
            return None

        self.state, self._turning_off = OutputState(may_be_on=True), None
        return self.submit(switch)

    def turn_off(self, *, in_doubt: bool = False) -> None:
        """One that may be on is tried until it is seen to be off. Any other is told once."""
        if in_doubt:
            self.state, self._turning_off = OutputState(may_be_on=True), None
        if not self.state.may_be_on:
            if self.problem is None:
                self.submit(lambda device: self._set(device, 0.0))
        elif self._turning_off is None:
            self._turning_off = first_try = self.submit(self._set_off_and_read_back)
            is_open = self.problem is None
            threading.Thread(target=self._insist, args=(first_try if is_open else None,), daemon=True).start()

    def _insist(self, first_try: Future[float] | None) -> None:
        for tries in count(1):
            try:
                if first_try is None:
                    self.open()
                with self.step("turning off"):
                    moment = result_of(first_try or self.submit(self._set_off_and_read_back), _OFF_WAIT)
            except FlashthermError as error:
                first_try, self.state = None, OutputState(may_be_on=True, failure=str(error))
                time.sleep(self._wait_after(tries))
            else:
                self.state = OutputState(dark_since=moment, failure=self.state.failure)
                return

    def _wait_after(self, tries: int) -> float:
        if self._watchdog and tries % _TRIES_BEFORE_SILENCE == 0:
            return self._watchdog + _SILENCE_MARGIN
        return _RETRY_WAIT

    def _set(self, device: Lamp[Any] | Shutter[Any], level: float) -> float:
        """Gives the moment of the change: the driver's, or midway between the call and its return."""
        asked = self.context.now()
        device.set_level(level) if isinstance(device, Lamp) else device.set_open(level > 0)
        return device.switched_at or (asked + self.context.now()) / 2

    def _set_off_and_read_back(self, device: Lamp[Any] | Shutter[Any]) -> float:
        moment, deadline = self._set(device, 0.0), time.monotonic() + _SETTLING
        while True:
            try:
                device.check()
            except DeviceError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(_SETTLING_POLL)
            else:
                return moment
