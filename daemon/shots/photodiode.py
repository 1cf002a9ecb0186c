"""The scope's part in a flash."""

import time
from typing import Any

from flashtherm.analysis.dose.flash_check import check_flash
from flashtherm.daemon.common.device import DeviceThread
from flashtherm.daemon.common.halt import Halt
from flashtherm.daemon.shots.reporter import Reporter
from flashtherm.drivers.base import Scope
from flashtherm.errors import DeviceError
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.recordings import ScopeRecord

_POLL = 0.02
_CAPTURE_WAIT = 2.0


class Photodiode:
    def __init__(self, scope: DeviceThread[Scope[Any]], reporter: Reporter) -> None:
        self._scope, self._reporter = scope, reporter

    def arm(self, halt: Halt) -> None:
        self._reporter.begin("arming the scope")
        self._scope.call("arming", lambda scope: scope.arm(), halt)
        if not self._reaches("ready", self._scope.timeout, halt):
            raise DeviceError("the scope never became ready; check that its trigger level is above the noise")

    def require_ready(self, halt: Halt) -> None:
        if not self._reaches("ready", 0.0, halt):
            raise DeviceError("the scope triggered before the flash; raise its trigger level")

    def has_captured(self, halt: Halt) -> bool:
        return self._reaches("captured", 0.0, halt)

    def finish(self, has_fired: bool, is_complete: bool) -> ScopeRecord | None:
        """Read and disarm. A failure here is a warning: it must not cost the frames."""
        record = None
        if self._scope.problem:
            return None
        with self._reporter.warning_of("scope_failed"):
            if has_fired and self._reaches("captured", _CAPTURE_WAIT if is_complete else 0.0, Halt()):
                record = self._scope.call("reading the trace", lambda scope: scope.read())
            elif has_fired and is_complete:
                self._reporter.warn(
                    "misfire", "The photodiode saw no flash. Check the pack and the trigger level."
                )
            self._scope.call("disarming", lambda scope: scope.disarm())
        return record

    def judge(self, record: ScopeRecord, shot: Shot) -> None:
        for notice in check_flash(record.trace(), shot.recipe.excitation.setting or "", shot.lamps):
            self._reporter.warn(notice.code, notice.message)

    def _reaches(self, state: str, timeout: float, halt: Halt) -> bool:
        deadline = time.monotonic() + timeout
        while self._scope.call("waiting", lambda scope: scope.state(), halt) != state:
            if time.monotonic() > deadline:
                return False
            halt.sleep(_POLL)
        return True
