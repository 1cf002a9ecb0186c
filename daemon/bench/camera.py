"""The daemon's side of the camera's process."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from flashtherm.daemon.common.deadlines import longest_frame_gap
from flashtherm.daemon.common.device import Instrument
from flashtherm.daemon.common.halt import Halt, result_of
from flashtherm.daemon.common.link import Child
from flashtherm.daemon.common.sight import Sight
from flashtherm.drivers.base import Context
from flashtherm.errors import DeviceError
from flashtherm.protocols.devices import DeviceReport, Identity, Readback
from flashtherm.protocols.events import Preview
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.recordings import FrameFormat
from flashtherm.protocols.results import Notice
from flashtherm.storage.layout import Header

_STOP_WAIT = 5.0
_START_UP = 30.0
_FLUSH_WAIT = 60.0


class Filming:
    """A recording under way, as last heard of."""

    def __init__(self, camera: Instrument, child: Child, path: Path, header: Header) -> None:
        self._camera, self._child = camera, child
        self.header = header
        self.frames = 0
        self.time = 0.0
        self.arrival: tuple[float, float] | None = None
        """The latest frame's time, and `Context.now` as it came, if the camera must keep time."""
        self.first_sight: Sight | None = None
        self.sight: Sight | None = None
        self.last_change = -math.inf
        """When the picture was last different. Noise changes every live one, so the same one is frozen."""
        self.has_changed = False
        self.is_flushing = False
        self.done = child.call("record", path=path, header=header)

    @property
    def last_beat(self) -> float:
        return self._child.last_beat

    def hear(self, note: dict[str, Any]) -> None:
        self.is_flushing |= note.get("is_flushing", False)
        self.has_changed |= note.get("has_changed", False)
        if "sight" in note:
            sight = Sight(**note["sight"])
            if self.sight is None or sight.mean_counts != self.sight.mean_counts:
                self.last_change = sight.taken
            self.first_sight, self.sight = self.first_sight or sight, sight
            self.arrival = None if note["arrived"] is None else (note["time"], note["arrived"])
            self.frames, self.time = note["frames"], note["time"]

    def has_finished(self) -> bool:
        """Raises if the recording has broken down."""
        with self._camera.step("recording"):
            if self.done.done():
                self.done.result()
                return True
            # The recorder notices a silent camera itself. This later deadline is for one that hangs.
            silence = 1 + longest_frame_gap(
                self.header.frame_format.frame_rate, self._camera.context.rig.bench.speed
            )
            patience = (
                _FLUSH_WAIT if self.is_flushing else silence + self._camera.timeout * (self.frames == 0)
            )
            if self._child.silence() > patience:
                raise DeviceError(f"silent for {patience:.0f} s; check its cable and power")
        return False

    def mark_heating(self, moment: float, level: float | None = None, is_last: bool = True) -> None:
        self._child.call("heated", moment=moment, level=level, is_last=is_last)

    def look_for_change(self) -> None:
        self._child.call("look_for_change")

    def mark_flash_seen(self) -> None:
        self._child.call("flash_seen")


class CameraProcess(Instrument):
    def __init__(
        self, context: Context, on_preview: Callable[[Preview, bytes], None], on_death: Callable[[str], None]
    ) -> None:
        super().__init__("camera", context)
        self._on_preview = on_preview
        self._on_death = on_death
        self._child: Child | None = None
        self._filming: Filming | None = None
        self._watching: Future[Any] | None = None
        self.frame_format: FrameFormat | None = None

    @property
    def child(self) -> Child:
        assert self._child
        return self._child

    def open(self, halt: Halt | None = None) -> None:
        self.close()
        self._child = Child("camera", "recorder", self._take_note, self._died)
        with self.step("opening"):
            opened = self.child.call("open", rig=self.context.rig, state_dir=self.context.state_dir)
            identity, form = result_of(opened, _START_UP + self.timeout, halt)
        self.identity, self.frame_format, self.problem = Identity(**identity), FrameFormat(**form), None

    def remarks(self) -> list[Notice]:
        with self.step("looking it over"):
            return [Notice(**each) for each in result_of(self.child.call("remarks"), self.timeout)]

    def watch(self) -> None:
        """Keep the live picture going for a few seconds more. Safe from any thread."""
        child = self._child
        if child and not self.problem and (self._watching is None or self._watching.done()):
            self._watching = child.call("watch")

    def look(self, halt: Halt) -> tuple[Sight, FrameFormat]:
        with self.step("looking at the sample"):
            sight, form = result_of(self.child.call("look"), self.timeout, halt)
        return Sight(**sight), FrameFormat(**form)

    def prepare(self, shot: Shot, halt: Halt) -> tuple[DeviceReport, FrameFormat]:
        with self.step("setting up"):
            readback, form = result_of(self.child.call("prepare", shot=shot), self.timeout, halt)
        with self.step("correcting non-uniformity"):
            result_of(self.child.call("correct"), self.timeout, halt)
        return self.report(Readback(**readback)), FrameFormat(**form)

    def record(self, path: Path, header: Header) -> Filming:
        self._filming = Filming(self, self.child, path, header)
        return self._filming

    def stop(self) -> list[Notice]:
        """End any recording and restore the camera. Afterwards nothing writes to the run file."""
        filming, child = self._filming, self._child
        if child is None or not child.is_alive:
            self._filming = None
            return []
        try:
            with self.step("stopping"):
                result_of(child.call("stop"), _FLUSH_WAIT if filming and filming.is_flushing else _STOP_WAIT)
                if filming is None:
                    return []
                while not filming.done.done():
                    filming.has_finished()
                    time.sleep(0.005)
                return (
                    [] if filming.done.exception() else [Notice(**notice) for notice in filming.done.result()]
                )
        except DeviceError:
            child.kill()
            raise
        finally:
            self._filming = None

    def close(self) -> None:
        self.problem = self.problem or "closed"
        if self._child:
            self._child.stop()
            self._child = None

    def _take_note(self, note: dict[str, Any], pixels: bytes) -> None:
        filming = self._filming
        if filming and note.get("run") == filming.header.id:
            filming.hear(note)
        if "preview" in note:
            self._on_preview(Preview(**note["preview"]), pixels)

    def _died(self) -> None:
        self.problem = "the camera's process died"
        self._on_death(self.problem)
