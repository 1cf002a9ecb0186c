"""The scope's part in a flash."""

import time
from contextlib import suppress
from typing import Any

from flashtherm.analysis.dose.flash_check import check_flash
from flashtherm.daemon.common.device import DeviceThread
from flashtherm.daemon.common.halt import Halt, result_of
from flashtherm.daemon.shots.reporter import Reporter
from flashtherm.drivers.base import Scope
from flashtherm.errors import DeviceError, FlashthermError
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.recordings import ScopeRecord

_POLL = 0.02
_CAPTURE_WAIT = 2.0


class Photodiode:
    def __init__(self, scope: DeviceThread[Scope[Any]]) -> None:
        self._scope = scope

    def arm(self, halt: Halt) -> None:
        self._scope.call("arming", lambda scope: scope.arm(), halt)
        if not self._reaches("ready", self._scope.timeout, halt):
            raise DeviceError("the scope never became ready; check that its trigger level is above the noise")

    def require_ready(self, halt: Halt) -> None:
        if not self._reaches("ready", 0.0, halt):
            raise DeviceError("the scope triggered before the flash; raise its trigger level")

    def has_captured(self, halt: Halt) -> bool:
        return self._reaches("captured", 0.0, halt)

    def force(self, halt: Halt) -> bool:
        """In place of a flash. False if the driver cannot."""
        self.require_ready(halt)
        if can_force := type(self._scope.device).force is not Scope.force:
            self._scope.call("forcing a trigger", lambda scope: scope.force(), halt)
        return can_force

    def read_forced(self) -> ScopeRecord:
        if not self._reaches("captured", self._scope.timeout, Halt()):
            raise DeviceError("the scope did not trigger when it was forced; check that the driver suits it")
        return self._read()

    def disarm(self) -> None:
        if not self._scope.problem:
            with suppress(FlashthermError):
                self._scope.call("disarming", lambda scope: scope.disarm())

    def finish(self, reporter: Reporter, has_fired: bool, is_complete: bool) -> ScopeRecord | None:
        """Read and disarm. A failure here is a warning: it must not cost the frames."""
        record = None
        if self._scope.problem:
            return None
        with reporter.warning_of("scope_failed"):
            if has_fired and self._reaches("captured", _CAPTURE_WAIT if is_complete else 0.0, Halt()):
                record = self._read()
            elif has_fired and is_complete:
                reporter.warn("misfire", "The photodiode saw no flash. Check the pack and the trigger level.")
            self._scope.call("disarming", lambda scope: scope.disarm())
        return record

    def judge(self, reporter: Reporter, record: ScopeRecord, shot: Shot) -> None:
        for notice in check_flash(record.trace(), shot.recipe.excitation.setting or "", shot.lamps):
            reporter.warn(notice.code, notice.message)

    def _read(self) -> ScopeRecord:
        """A long record on a slow link may take any time, so long as it keeps coming."""
        scope = self._scope
        with scope.step("reading the trace"):
            reading = scope.submit(lambda device: device.read())
            return result_of(reading, scope.timeout, progress=lambda: scope.device.received)

    def _reaches(self, state: str, timeout: float, halt: Halt) -> bool:
        deadline = time.monotonic() + timeout
        while self._scope.call("waiting", lambda scope: scope.state(), halt) != state:
            if time.monotonic() > deadline:
                return False
            halt.sleep(_POLL)
        return True
