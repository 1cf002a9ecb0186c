"""The photodiode's oscilloscope."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from flashtherm.drivers.base import Scope
from flashtherm.drivers.contracts.device import DeviceContract, refuses, stays, wait_for
from flashtherm.protocols.recordings import ScopeRecord


def _arm(scope: Scope[Any]) -> None:
    def is_ready() -> bool:
        state = scope.state()
        assert state != "captured", "it claims a capture, but nothing has flashed since arm"
        return state == "ready"

    scope.arm()
    wait_for(is_ready, "it never became ready")


def _capture(scope: Scope[Any], flash: Callable[[], object]) -> ScopeRecord:
    _arm(scope)
    flash()
    wait_for(lambda: scope.state() == "captured", "it missed a trigger that came when it was ready")
    return scope.read()


class ScopeContract(DeviceContract):
    """Needs `flash`: a function that puts one flash on the photodiode."""

    interface = Scope

    def test_records_a_flash_in_volts_and_seconds(
        self, device: Scope[Any], flash: Callable[[], object]
    ) -> None:
        with self.prepared(device):
            record = _capture(device, flash)
        low, high = record.code_range
        assert np.issubdtype(record.codes.dtype, np.integer), "codes must be the raw integers"
        assert low <= record.codes.min() < record.codes.max() <= high, "codes must lie within code_range"
        trace = record.trace()
        assert trace.time[0] < 0 < trace.time[-1], "the record must span its trigger, which is at time 0"
        rise = trace.signal - np.median(trace.signal[trace.time < 0])
        assert rise.max() > -2 * rise.min(), "the flash must be a rise in volts"
        lit = trace.time[rise > rise.max() / 2]
        assert abs(lit[0]) < lit[-1] - lit[0], "the flash must begin near time 0"

    def test_never_gives_an_earlier_trace(self, device: Scope[Any], flash: Callable[[], object]) -> None:
        with self.prepared(device):
            _capture(device, flash)
            _arm(device)
            stays(lambda: device.state() == "ready", "it left `ready` although nothing flashed")
            refuses(device.read, "read gave a trace although nothing has flashed since arm")

    def test_a_forced_trigger_records_the_dark(self, device: Scope[Any], flash: Callable[[], object]) -> None:
        """`force` is optional."""
        with self.prepared(device), suppress(NotImplementedError):
            dark, lit = _capture(device, device.force).trace(), _capture(device, flash).trace()
            assert dark.time[0] < 0 < dark.time[-1], "a forced record must span its trigger"
            assert np.ptp(dark.signal) < np.ptp(lit.signal) / 2, "a forced record must hold no flash"

    def test_captures_again_after_disarming(self, device: Scope[Any], flash: Callable[[], object]) -> None:
        with self.prepared(device):
            device.disarm()
            _arm(device)
            device.disarm()
            device.prepare(self.shot())
            assert len(_capture(device, flash).codes), "the record is empty"
            device.disarm()
