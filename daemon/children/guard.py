"""The process that holds the lamp and the shutter, and keeps them on only while the daemon renews a lease.

Its main loop never waits for a device, a pipe or the terminal. Leases are numbered, and one that has ended
stays ended: no command that comes late can light anything.
"""

import logging
import math
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from flashtherm.config.rig import DeviceKind, Rig
from flashtherm.daemon.common.deadlines import BEAT_INTERVAL
from flashtherm.daemon.common.link import Parent
from flashtherm.daemon.common.logs import logging_to_file, logging_to_terminal
from flashtherm.daemon.common.output import OUTPUT_KINDS, GuardNote, Output, OutputState
from flashtherm.drivers.base import Context, Lamp
from flashtherm.errors import DeviceError
from flashtherm.protocols.devices import Identity, Readback
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.results import Notice

_POLL = 0.01
# After the daemon has gone. Then the ports are let go, so that a new daemon can try.
_KEEP_TRYING = 20.0
_CLOSING = 10.0
# An instrument that takes one client needs a moment to see that the last has left.
_HANDOVER = 1.0
logger = logging.getLogger("flashtherm.guard")


class Guard:
    def __init__(self, parent: Parent) -> None:
        self._parent = parent
        self._outputs: dict[str, Output] = {}
        self._logs = ExitStack()
        self._opener = ThreadPoolExecutor(len(OUTPUT_KINDS))
        self._lease = self._ended_lease = 0
        self._until = -math.inf
        self._has_lapsed = False

    def serve(self) -> None:
        parent, next_note = self._parent, 0.0
        setting_up = (self.load, self.open, self.remarks, self.prepare)
        parent.offer(*setting_up, self.renew, self.switch, self.check, self.turn_off)
        try:
            while not parent.is_gone:
                parent.answer(_POLL if self._lease > self._ended_lease else BEAT_INTERVAL)
                self._end_if_lapsed()
                if time.monotonic() > next_note:
                    next_note = time.monotonic() + BEAT_INTERVAL
                    parent.tell(self._note().model_dump())
        finally:
            with self._logs:
                self._leave()

    def load(self, rig: Rig, state_dir: Path) -> None:
        # The terminal may have gone with the daemon.
        self._logs.enter_context(logging_to_file(state_dir / "guard.log"))
        context = Context(rig, state_dir)
        self._outputs = {kind: Output(kind, context) for kind in OUTPUT_KINDS if kind in rig.devices}

    def open(self, kind: DeviceKind) -> Future[tuple[Identity | None, float]]:
        return self._opener.submit(self._open, self._outputs[kind])

    def remarks(self, kind: DeviceKind) -> Future[list[Notice]]:
        return self._outputs[kind].submit(lambda device: device.remarks())

    def prepare(self, kind: DeviceKind, shot: Shot) -> Future[Readback]:
        return self._outputs[kind].submit(lambda device: device.prepare(shot))

    def renew(self, lease: int, until: float) -> None:
        """`until` is the daemon's own deadline, so a renewal that waited in the pipe is worth nothing."""
        self._end_if_lapsed()
        if lease > max(self._lease, self._ended_lease):
            self._lease = lease
            for output in self._outputs.values():
                output.state = OutputState()
        if lease == self._lease > self._ended_lease:
            self._until = until

    def switch(self, lease: int, kind: DeviceKind, level: float) -> Future[float | None] | None:
        def is_allowed() -> bool:
            return self._lease == lease > self._ended_lease and time.perf_counter() < self._until

        return self._outputs[kind].switch(level, is_allowed) if is_allowed() else None

    def check(self, kind: DeviceKind) -> Future[None]:
        return self._outputs[kind].submit(lambda device: device.check())

    def turn_off(self, lease: int) -> None:
        if lease > self._ended_lease:
            self._ended_lease, self._has_lapsed = lease, False
        for output in self._outputs.values():
            output.turn_off()

    def _end_if_lapsed(self) -> None:
        if self._lease > self._ended_lease and time.perf_counter() > self._until:
            self.turn_off(self._lease)
            self._has_lapsed = True
            logger.warning("the daemon fell silent, so the guard turns the lamp off")

    def _note(self) -> GuardNote:
        states = {kind: output.report_state() for kind, output in self._outputs.items()}
        return GuardNote(ended_lease=self._ended_lease, has_lapsed=self._has_lapsed, outputs=states)

    def _open(self, output: Output) -> tuple[Identity | None, float]:
        """Gives the warm-up too."""
        deadline = time.monotonic() + _HANDOVER
        while True:
            try:
                output.open()
            except DeviceError as error:
                if time.monotonic() > deadline:
                    # The daemon puts the device and the step in front.
                    raise DeviceError(str(error.__cause__)) from None
                time.sleep(BEAT_INTERVAL)
            else:
                return output.identity, output.device.warm_up if isinstance(output.device, Lamp) else 0.0

    def _leave(self) -> None:
        self.turn_off(self._lease)
        deadline = time.monotonic() + _KEEP_TRYING
        while any(each.state.may_be_on for each in self._outputs.values()) and time.monotonic() < deadline:
            time.sleep(_POLL)
        for kind, output in self._outputs.items():
            if output.state.may_be_on:
                logger.error("the %s may still be on; switch it off by hand: %s", kind, output.state.failure)
            output.close()


if __name__ == "__main__":
    with logging_to_terminal():
        Guard(Parent(grace=_KEEP_TRYING + _CLOSING)).serve()
