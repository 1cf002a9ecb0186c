"""The daemon's side of the guard, which holds the lamp and the shutter.

If the guard is lost while either may be on, the daemon ends it, which frees their ports, and turns them off
itself. So each port has one holder at a time.
"""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from flashtherm.config.rig import DeviceKind
from flashtherm.daemon.common.deadlines import BEAT_INTERVAL, LONGEST_SILENCE, SWITCH_WAIT, Stopwatch
from flashtherm.daemon.common.device import Instrument
from flashtherm.daemon.common.halt import POLL, Halt, result_of
from flashtherm.daemon.common.link import Child
from flashtherm.daemon.common.output import OUTPUT_KINDS, GuardNote, Output, OutputState
from flashtherm.drivers.base import Context, Lamp
from flashtherm.errors import RefusedError
from flashtherm.protocols.devices import DeviceReport, Identity, Readback
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.replies import DeviceHealth
from flashtherm.protocols.results import Notice

MAY_BE_ON = "the lamp may still be on; switch it off by hand, and see `flashtherm status`"
_GUARD_START_UP = 60.0
_WATCH_INTERVAL = 0.02
# Long enough for the slowest off, and for the daemon to take over from a guard that is stuck in it.
_OFF_WAIT = SWITCH_WAIT + 1.0
STOOD_STILL = f"the daemon stood still for more than {LONGEST_SILENCE:g} s"


class GuardedOutput(Instrument):
    """The lamp or the shutter, for all that makes no light."""

    def __init__(self, kind: DeviceKind, context: Context, outputs: "Outputs") -> None:
        super().__init__(kind, context)
        self._outputs = outputs
        self.spare = Output(kind, context)
        """The daemon's own way to it. It is closed while the guard holds the port."""
        self.warm_up = self.spare.device.warm_up if isinstance(self.spare.device, Lamp) else 0.0

    def health(self) -> DeviceHealth:
        failure = self._outputs.unconfirmed.get(self.kind)
        problem = f"it may still be on: {failure}" if failure else self.problem
        return super().health().model_copy(update={"problem": problem})

    def open(self, halt: Halt | None = None) -> None:
        if self.identity is None:
            # This proves the daemon's own way while nothing is at stake, and loads what it needs.
            try:
                self.spare.open(halt)
            finally:
                self.spare.close()
        with self.step("opening"):
            opening = self._outputs.post_guard(halt).call("open", kind=self.kind)
            identity, self.warm_up = result_of(opening, SWITCH_WAIT + self.timeout, halt)
        self.identity, self.problem = Identity(**identity), None

    def remarks(self) -> list[Notice]:
        with self.step("looking it over"):
            remarks = result_of(self._outputs.guard.call("remarks", kind=self.kind), self.timeout)
        return [Notice(**each) for each in remarks]

    def prepare(self, shot: Shot, halt: Halt) -> DeviceReport:
        with self.step("setting up"):
            preparing = self._outputs.guard.call("prepare", kind=self.kind, shot=shot)
            return self.report(Readback(**result_of(preparing, self.timeout, halt)))

    def check(self) -> Future[None]:
        return self._outputs.guard.call("check", kind=self.kind)

    def close(self) -> None:
        self.problem = self.problem or "closed"


class Outputs:
    def __init__(self, context: Context, on_loss: Callable[[str], None]) -> None:
        """`on_loss` gets the cause when the light went out of the daemon's hands, from any thread."""
        self._context, self._on_loss = context, on_loss
        self.devices: dict[str, GuardedOutput] = {
            kind: GuardedOutput(kind, context, self) for kind in OUTPUT_KINDS if kind in context.rig.devices
        }
        self._guard: Child | None = None
        self._posting = threading.Lock()
        # Held only for moments, and never across a wait.
        self._lock = threading.Lock()
        self._lease = 0
        self._last_renewal = -math.inf
        self._since_off: Stopwatch | None = None
        self._verdict: str | None = None
        self._closed = threading.Event()
        self.states: dict[str, OutputState] = {}
        """Of those that were switched in the latest lease."""
        if self.devices:
            threading.Thread(target=self._watch, name="outputs", daemon=True).start()

    @property
    def guard(self) -> Child:
        assert self._guard
        return self._guard

    @property
    def is_guarded(self) -> bool:
        """Whether the guard has just been heard from, if the rig needs one."""
        last_beat = self._guard.last_beat if self._guard else -math.inf
        return not self.devices or time.perf_counter() - last_beat < LONGEST_SILENCE

    @property
    def may_be_on(self) -> bool:
        return any(state.may_be_on for state in self.states.values())

    @property
    def unconfirmed(self) -> dict[str, str]:
        """Why, for each output that should be off and may not be."""
        states = self.states.items()
        return {kind: state.failure for kind, state in states if state.may_be_on and state.failure}

    def post_guard(self, halt: Halt | None = None) -> Child:
        """Start one, if there is none that answers."""
        with self._posting:
            if self.may_be_on:
                raise RefusedError(MAY_BE_ON)
            if not self.is_guarded:
                self._lose_guard("the guard process stopped answering")
                guard = self._guard = Child("guard", "guard", self._hear, self._guard_died)
                try:
                    loading = guard.call("load", rig=self._context.rig, state_dir=self._context.state_dir)
                    result_of(loading, _GUARD_START_UP, halt)
                    # Loading takes longer than a beat stays fresh.
                    result_of(guard.call("turn_off", lease=self._lease), SWITCH_WAIT, halt)
                except BaseException:
                    guard.kill()
                    raise
            return self.guard

    def begin_lease(self) -> None:
        """For a shot's light. It lights nothing, and a `turn_off` from now on ends it for good."""
        with self._lock:
            if self.may_be_on:
                raise RefusedError(MAY_BE_ON)
            self._lease, self._last_renewal = self._lease + 1, -math.inf
            self.states, self._since_off, self._verdict = {}, None, None

    def renew(self, decided: float) -> None:
        """For the gate alone. The lease counts from the moment of its decision."""
        if decided > self._last_renewal + BEAT_INTERVAL:
            self._last_renewal = decided
            self.guard.call("renew", lease=self._lease, until=decided + LONGEST_SILENCE)

    def switch(self, kind: str, level: float) -> Future[float | None]:
        """For the gate alone. Gives the moment of the change, or None if the lease had ended."""
        with self._lock:
            if self._since_off is None:
                self.states = self.states | {kind: OutputState(may_be_on=True)}
            return self.guard.call("switch", lease=self._lease, kind=kind, level=level)

    def turn_off(self) -> None:
        """Waits for nothing, and is safe from any thread."""
        with self._lock:
            self._since_off = self._since_off or Stopwatch()
            if self._guard:
                self._guard.call("turn_off", lease=self._lease)

    def give_up_on_guard(self, cause: str) -> None:
        """A command is stuck in it, and an off would only wait behind that."""
        self._verdict = cause

    def wait_until_off(self) -> None:
        """Gives up after a few seconds, though the trying goes on. See `unconfirmed` then."""
        waited = Stopwatch()
        while self.may_be_on and waited.read() < _OFF_WAIT:
            time.sleep(POLL)

    def close(self) -> None:
        self.turn_off()
        self.wait_until_off()
        self._closed.set()
        if self._guard:
            self._guard.stop()

    def _hear(self, fields: dict[str, Any], payload: bytes) -> None:
        note = GuardNote(**fields)
        if note.ended_lease == self._lease and note.has_lapsed and self.may_be_on:
            self._on_loss(STOOD_STILL)
        with self._lock:
            if note.ended_lease == self._lease and self.may_be_on:
                self.states = {kind: note.outputs[kind] for kind in self.states}

    def _guard_died(self) -> None:
        self._mark_all("the guard process died")

    def _lose_guard(self, cause: str) -> None:
        if self._guard:
            self._guard.kill()
            self._mark_all(cause)

    def _mark_all(self, problem: str) -> None:
        for each in self.devices.values():
            each.problem = each.problem or problem

    def _watch(self) -> None:
        while not self._closed.wait(_WATCH_INTERVAL):
            if self.may_be_on and (cause := self._verdict or self._reason_to_take_over(self.guard)):
                self._take_over(cause)

    def _reason_to_take_over(self, guard: Child) -> str | None:
        if not guard.is_alive:
            return "the guard process died"
        if guard.silence() > LONGEST_SILENCE:
            return "the guard process stopped answering"
        waited = self._since_off.read() if self._since_off else 0.0
        for kind, state in self.states.items():
            patience = LONGEST_SILENCE if state.is_held_up else SWITCH_WAIT
            # One that fails is being tried again. One that hangs keeps its port until the guard ends.
            if state.may_be_on and not state.failure and waited > patience:
                return f"the {kind} stopped answering"
        return None

    def _take_over(self, cause: str) -> None:
        self._on_loss(cause)
        self._lose_guard(cause)
        spares = {kind: self.devices[kind].spare for kind, state in self.states.items() if state.may_be_on}
        for spare in spares.values():
            spare.turn_off(in_doubt=True)
        while spares and not self._closed.wait(POLL):
            for kind, spare in list(spares.items()):
                if (state := spare.state).may_be_on:
                    state = OutputState(may_be_on=True, failure=state.failure or cause)
                else:
                    # Before `states` says so, as a new guard may then want the port.
                    spares.pop(kind).close()
                self.states = self.states | {kind: state}
