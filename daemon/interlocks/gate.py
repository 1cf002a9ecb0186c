"""The one gate for light. Whatever may flash, light a lamp, open a shutter or keep one on, passes here.

Each passage has the same three parts:

1. Gather: read the door and the calibration afresh. This may wait.
2. Decide, from memory alone. A fact that is stale or unreadable is a no.
3. Act, at once and on the same thread. No log, store, disk or terminal comes between.

A stop sets its flag and then looks at `is_passing`. A passage sets that and then looks at the flags. So
either the passage sees the stop, or the stop sees the passage and is not acknowledged until that has ended.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from flashtherm.config.lamps import LampCalibration
from flashtherm.daemon.bench import door, outputs
from flashtherm.daemon.bench.instruments import Instruments
from flashtherm.daemon.common.deadlines import LONGEST_SILENCE
from flashtherm.daemon.common.halt import Halt, HaltedError
from flashtherm.daemon.interlocks.arming import ARM_FIRST, Arming
from flashtherm.daemon.interlocks.recharge import Recharge
from flashtherm.daemon.interlocks.sample import SampleWatch
from flashtherm.drivers.base import Trigger
from flashtherm.errors import InputError, RefusedError
from flashtherm.protocols.recipe import Shot

LATEST = 3.0
"""Seconds after its time at which light is still given. Any later, and nobody expects it any more."""


class HeldError(HaltedError):
    """The shot may be taken later."""


class TooHotError(HaltedError, RefusedError):
    pass


@dataclass
class Bid:
    """One shot's claim to light."""

    shot: Shot
    halt: Halt
    sample: SampleWatch
    due: float
    """When the next light should come, by `time.monotonic`."""
    on_light: Callable[[], None]
    """Called as light first goes to the sample. It must not wait."""
    has_begun: bool = False


def _require(holds: bool, cause: str | None, error: type[HaltedError] = HaltedError) -> None:
    if not holds:
        raise error(cause)


class Gate:
    def __init__(self, instruments: Instruments, arming: Arming, recharge: Recharge) -> None:
        self._instruments, self._arming, self._recharge = instruments, arming, recharge
        self._door, self._outputs = instruments.door, instruments.outputs
        self._passing: set[object] = set()
        self.last_listened = time.monotonic()
        """When the control socket was last being heeded, so that a stop would have been heard."""

    @property
    def is_passing(self) -> bool:
        return bool(self._passing)

    def flash(self, bid: Bid) -> None:
        def fire(trigger: Trigger[Any]) -> None:
            with self._passage(bid), self._firing():
                self._begin(bid)
                # A manual trigger is the operator, whom `on_light` has asked to fire.
                if not trigger.is_manual:
                    trigger.fire()

        assert self._instruments.trigger
        self._instruments.trigger.call("firing", fire, bid.halt)

    def switch(self, bid: Bid, kind: str, level: float, reaches_sample: bool) -> Future[float | None]:
        """Set the lamp or the shutter. It stays so only while `renew` is called."""
        with ExitStack() as stack:
            self._outputs.renew(stack.enter_context(self._passage(bid)))
            switching = self._outputs.switch(kind, level)
            if reaches_sample and not bid.has_begun:
                self._begin(bid)
            # The passage lasts until the guard has answered.
            passage = stack.pop_all()
            switching.add_done_callback(lambda _: passage.close())
            return switching

    def renew(self, bid: Bid) -> None:
        now = time.perf_counter()
        self._check_always(bid)
        self._outputs.renew(now)

    def open_trigger(self, asked_at: int) -> None:
        """Opening some triggers fires the pack. The operator's word stands in for arming."""
        assert self._instruments.trigger
        self._door.read_afresh()
        with self._announced():
            _require(asked_at == self._arming.stops, "the rig was stopped meanwhile; ask again")
            self._check_bench()
            self._check_pack()
            with self._firing():
                self._instruments.trigger.open()

    def check_switches(self, halt: Halt, has_begun: bool = False) -> None:
        """A shot that waits asks this too, so that it gives way at once."""
        _require(halt.cause is None, halt.cause)
        _require(self._arming.is_armed, ARM_FIRST, HeldError)
        _require(has_begun or self._arming.pause_cause is None, "the queue is paused", HeldError)

    @contextmanager
    def _passage(self, bid: Bid) -> Iterator[float]:
        """Gives the moment of the decision."""
        lamps = bid.shot.lamps if bid.has_begun else self._read_calibration()
        self._door.read_afresh()
        with self._announced():
            now = time.perf_counter()
            self._check_always(bid)
            self._check_before_command(bid, lamps)
            yield now

    def _check_always(self, bid: Bid) -> None:
        self.check_switches(bid.halt, bid.has_begun)
        is_seen = bid.sample.is_fresh
        self._check_bench()
        _require(is_seen, "the camera gave no new picture in time")
        hottest = bid.sample.hottest
        # Before the light, there must be room for all that it will add.
        peak = hottest if bid.has_begun else hottest + bid.sample.rise
        if peak > bid.sample.limit:
            raise TooHotError(bid.sample.why_too_hot(hottest, bid.has_begun))

    def _check_bench(self) -> None:
        door_age, is_guarded = self._door.age, self._outputs.is_guarded
        # Read last and judged first: standing still, even between these lines, makes every other fact stale.
        _require(time.monotonic() - self.last_listened < LONGEST_SILENCE, outputs.STOOD_STILL)
        _require(self._door.is_enabled, door.CAUSE)
        _require(door_age < LONGEST_SILENCE, f"{door.CAUSE}: it gave no reading in time")
        _require(is_guarded, "the guard process died or stopped answering")
        _require(not self._outputs.unconfirmed, outputs.MAY_BE_ON)
        _require(
            self._instruments.trigger_is_idle.is_set(), "the trigger may still fire from an earlier command"
        )

    def _check_before_command(self, bid: Bid, lamps: LampCalibration | None) -> None:
        _require(time.monotonic() < bid.due + LATEST, f"the light was held up for over {LATEST:g} s")
        _require(lamps == bid.shot.lamps, "the lamp calibration has changed since set-up, or cannot be read")
        trigger, setting = self._instruments.trigger, bid.shot.recipe.excitation.setting
        if trigger and setting:
            dial = setting if trigger.device.turns_dial else self._arming.dial
            _require(dial == setting, f"the dial is at {dial}, and the shot needs {setting}")
            self._check_pack()

    def _check_pack(self) -> None:
        _require(self._recharge.time_to_recharge() == 0, "the pack has not recharged; wait, and try again")

    def _read_calibration(self) -> LampCalibration | None:
        with suppress(InputError, OSError):
            return self._instruments.context.rig.lamps()
        return None

    def _begin(self, bid: Bid) -> None:
        bid.has_begun = True
        self._arming.note_light()
        bid.on_light()

    @contextmanager
    def _firing(self) -> Iterator[None]:
        """A driver may hang, and fire long after its shot. The recharge counts from when it returns."""
        self._instruments.trigger_is_idle.clear()
        try:
            yield
        finally:
            self._recharge.note_flash()
            self._instruments.trigger_is_idle.set()

    @contextmanager
    def _announced(self) -> Iterator[None]:
        self._passing.add(token := object())
        try:
            yield
        finally:
            self._passing.discard(token)
