"""Gives a shot its one flash, by the trigger or by the operator's hand."""

import time
from collections.abc import Callable

from flashtherm.daemon.bench.camera import Filming
from flashtherm.daemon.common.deadlines import SWITCH_WAIT
from flashtherm.daemon.common.halt import POLL
from flashtherm.daemon.interlocks.gate import LATEST, Bid, HeldError
from flashtherm.daemon.shots.photodiode import Photodiode
from flashtherm.daemon.shots.reporter import Reporter
from flashtherm.daemon.shots.station import Station
from flashtherm.errors import DeviceError
from flashtherm.protocols.events import Prompt

_MANUAL_WAIT = 60.0
# For a flash that was fired by hand just as its prompt was withdrawn.
_LAST_LOOK = 0.5
# Far sooner than any instrument hangs up on an idle link.
_CHECK_INTERVAL = 0.25


class Flashing:
    def __init__(self, station: Station, reporter: Reporter, photodiode: Photodiode | None) -> None:
        assert station.instruments.trigger
        self._station, self._halt, self._trigger = station, station.halt, station.instruments.trigger
        self._reporter, self._photodiode = reporter, photodiode
        self._next_check = 0.0
        self.has_fired = False

    def keep_link_alive(self) -> None:
        """A trigger's link is never made anew for a flash that waits, so it must not be left idle."""
        if time.monotonic() > self._next_check:
            self._check_link()

    def on_light(self, filming: Filming) -> None:
        """The gate calls this as it opens."""
        if self._trigger.device.is_manual:
            filming.look_for_change()
            prompt = Prompt(run=self._reporter.run, message="Fire the flash now.")
            self._reporter.begin("waiting for the flash", prompt)
        else:
            self.has_fired = True
            filming.mark_heating(self._station.instruments.context.now())

    def run(self, bid: Bid, filming: Filming, watch: Callable[[], None]) -> None:
        """`watch` is called often while the operator is awaited."""
        if self._photodiode:
            self._photodiode.require_ready(self._halt)
        self._check_link()
        self._station.recharge.promise_flash(LATEST)
        try:
            self._station.gate.flash(bid)
            if not self.has_fired:
                self._await_operator(filming, watch)
        except DeviceError as error:
            if not self.has_fired:
                raise
            # The pulse may have gone out all the same, so the camera films on.
            self._reporter.warn(
                "trigger_failed", f"The flash may not have fired, and is not retried: {error}."
            )
        finally:
            self._see_trigger_out(bid)

    def _check_link(self) -> None:
        self._trigger.call("checking its link", lambda trigger: trigger.check(), self._halt)
        self._next_check = time.monotonic() + _CHECK_INTERVAL

    def _await_operator(self, filming: Filming, watch: Callable[[], None]) -> None:
        def has_flashed() -> bool:
            return self._photodiode.has_captured(self._halt) if self._photodiode else filming.has_changed

        deadline = time.monotonic() + _MANUAL_WAIT
        try:
            while not has_flashed():
                if time.monotonic() > deadline:
                    raise DeviceError(
                        f"no flash was seen in {_MANUAL_WAIT:g} s; fire sooner after the prompt"
                    )
                self._station.gate.check_switches(self._halt)
                watch()
                self._halt.sleep(POLL)
        except HeldError:
            self._reporter.begin("holding")
            self._halt.sleep(_LAST_LOOK)
            if not has_flashed():
                raise
        self.has_fired = True
        filming.mark_flash_seen()

    def _see_trigger_out(self, bid: Bid) -> None:
        station, trigger = self._station, self._trigger
        # An abort does not wait for the trigger's answer, but the next shot must.
        if not station.instruments.trigger_is_idle.wait(SWITCH_WAIT if self._halt.is_aborted else 0):
            trigger.problem = f"trigger ({trigger.driver}), firing: no answer yet, so it may still fire"
            station.pause_if_shots_wait(trigger.problem)
        elif not bid.has_begun:
            station.recharge.settle_promise()
        elif trigger.device.is_manual:
            station.recharge.correct_flash()
