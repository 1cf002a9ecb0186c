"""The daemon's parts that every shot and every request works with."""

from pathlib import Path

from flashtherm.daemon.bench import door
from flashtherm.daemon.bench.instruments import Instruments
from flashtherm.daemon.common.halt import Halt
from flashtherm.daemon.interlocks.admission import Admission
from flashtherm.daemon.interlocks.arming import Arming
from flashtherm.daemon.interlocks.gate import Gate
from flashtherm.daemon.interlocks.recharge import Recharge
from flashtherm.daemon.records.events import EventLog
from flashtherm.daemon.records.files import RunFiles
from flashtherm.daemon.records.runs import RunBook
from flashtherm.daemon.records.store import Store
from flashtherm.drivers.base import Context


class Station:
    def __init__(self, context: Context, data_dir: Path, store: Store, events: EventLog) -> None:
        self.rig, self.store, self.events = context.rig, store, events
        self.halt = Halt()
        """Of whatever the sequencer is doing now."""
        self.runs = RunBook(store, events, data_dir)
        self.files = RunFiles(self.runs, events, store, data_dir)
        self.instruments = Instruments(context, events.preview, self.cut_light, self._door_opened)
        self.admission = Admission(self.instruments, store.free_bytes)
        self.recharge = Recharge(store, self.rig.safety, self.rig.bench.speed)
        lapse = self.rig.safety.arming_lapses if self.instruments.is_real else None
        self.arming = Arming(events, self.runs, lapse)
        self.gate = Gate(self.instruments, self.arming, self.recharge)

    def cut_light(self, cause: str, *, by_hand: bool = False) -> None:
        """Waits for nothing. A recording under way goes on."""
        self.halt.cut(cause, by_hand=by_hand)
        self.instruments.outputs.turn_off()

    def abort_shot(self, cause: str) -> None:
        """Waits for nothing."""
        self.halt.abort(cause)
        self.instruments.outputs.turn_off()

    def pause_if_shots_wait(self, trouble: str) -> None:
        if self.runs.open_in("queued"):
            self.arming.pause(trouble, is_trouble=True)

    def _door_opened(self, has_failed: bool) -> None:
        self.cut_light(door.CAUSE, by_hand=not has_failed)
        self.events.emit_soon("warning", door.CAUSE)
        self.arming.disarm(door.CAUSE, only_if_real=True)
