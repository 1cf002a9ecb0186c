"""The camera's process. It streams frames to the run file, apart from whatever must switch a lamp off."""

import shutil
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from flashtherm.config.rig import Rig
from flashtherm.daemon.children.preview import Previewer, sight_of
from flashtherm.daemon.children.take import Take
from flashtherm.daemon.common.deadlines import BEAT_INTERVAL, longest_frame_gap
from flashtherm.daemon.common.link import Parent
from flashtherm.daemon.common.sight import Sight
from flashtherm.drivers import transcript
from flashtherm.drivers.base import Camera, Context
from flashtherm.drivers.registry import create_device
from flashtherm.errors import DeviceError, FlashthermError
from flashtherm.protocols.devices import Identity, Readback
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.recordings import FrameFormat
from flashtherm.protocols.results import Notice
from flashtherm.storage.layout import Header
from flashtherm.storage.recording import FrameWriter, create_run
from flashtherm.storage.transaction import edit

_COMMIT_INTERVAL = 0.25
_READ_WAIT = 0.02
_LIVE_LEASE = 3.0
_LAST_FREE_BYTES = 16 << 20


class Recorder:
    def __init__(self, parent: Parent) -> None:
        self._parent = parent
        self._previewer = Previewer(parent)
        self._camera: Camera[Any] | None = None
        self._context = Context()
        self._keeping = ExitStack()
        self._take: Take | None = None
        self._is_in_shot = False
        self._live: tuple[FrameFormat, float] | None = None

    @property
    def camera(self) -> Camera[Any]:
        assert self._camera
        return self._camera

    def serve(self) -> None:
        between_shots = (
            self.open,
            self.remarks,
            self.watch,
            self.look,
            self.prepare,
            self.correct,
            self.record,
        )
        self._parent.offer(*between_shots, self.heated, self.look_for_change, self.flash_seen, self.stop)
        try:
            while not self._parent.is_gone:
                self._parent.answer(timeout=0 if self._live else BEAT_INTERVAL)
                self._show_live()
        finally:
            if self._camera:
                self._camera.close()

    def open(self, rig: Rig, state_dir: Path) -> tuple[Identity, FrameFormat]:
        self._context = Context(rig, state_dir)
        self._keeping.enter_context(transcript.kept_in(self._context.transcript_of("camera")))
        camera = create_device("camera", self._context)
        assert isinstance(camera, Camera)
        self._camera = camera
        return camera.open(), camera.frame_format()

    def remarks(self) -> list[Notice]:
        return self.camera.remarks()

    def watch(self) -> None:
        if self._is_in_shot:
            return
        form = self._live[0] if self._live else self.camera.frame_format()
        if not self._live:
            self.camera.start()
        self._live = form, time.monotonic() + _LIVE_LEASE

    def look(self) -> tuple[Sight, FrameFormat]:
        self._end_live()
        form = self.camera.frame_format()
        self.camera.start()
        try:
            frame = self.camera.read(longest_frame_gap(form.frame_rate, self._context.rig.bench.speed))
        finally:
            self.camera.stop()
        if frame is None:
            raise DeviceError("no frame came; check the camera's cable and trigger")
        self._previewer.offer(frame, form)
        return sight_of(frame, form, time.perf_counter()), form

    def prepare(self, shot: Shot) -> tuple[Readback, FrameFormat]:
        self._end_live()
        self._is_in_shot = True
        return self.camera.prepare(shot), self.camera.frame_format()

    def correct(self) -> None:
        self.camera.correct()

    def record(self, path: Path, header: Header) -> list[Notice]:
        """Film until the recipe's duration has passed since the heating began, or until `stop`."""
        try:
            create_run(path, header)
            with edit(path) as transaction:
                take = self._take = Take(FrameWriter(transaction), header)
                try:
                    self.camera.start()
                    self._film(path, header, take)
                finally:
                    self._take = None
                    take.writer.commit()
                warnings = self.camera.stop()
                self._parent.send({"run": header.id, "is_flushing": True})
        except OSError as error:
            raise FlashthermError(f"cannot write {path.name}: {error.strerror}; check the disk") from error
        return warnings

    def heated(self, moment: float, level: float | None, is_last: bool) -> None:
        if self._take:
            self._take.mark_heating(moment, level, is_last)

    def look_for_change(self) -> None:
        if self._take:
            self._take.look_for_change()

    def flash_seen(self) -> None:
        if self._take:
            self._take.mark_flash_seen()

    def stop(self) -> None:
        self._is_in_shot, self._live = False, None
        if self._take is None:
            self.camera.stop()

    def _film(self, path: Path, header: Header, take: Take) -> None:
        form, rig = header.frame_format, self._context.rig
        silence = longest_frame_gap(form.frame_rate, rig.bench.speed)
        # A simulated camera runs late on a slow computer, which endangers nothing.
        is_held_to_time = rig.safety.rehearsal or not self.camera.simulated
        last_frame = last_commit = time.monotonic()
        while self._is_in_shot and not (take.is_complete or self._parent.is_gone):
            frame, now = self.camera.read(_READ_WAIT), time.monotonic()
            if frame is not None:
                last_frame = now
                if frame.counts.shape != (form.height, form.width):
                    raise DeviceError("the frame size changed in mid-shot; check the camera's window")
                take.add(frame, arrived := self._context.now())
                age = take.delay / rig.bench.speed if is_held_to_time else 0.0
                self._previewer.offer(
                    frame,
                    form,
                    age,
                    run=header.id,
                    frames=take.writer.count,
                    time=take.latest,
                    arrived=arrived if is_held_to_time else None,
                )
                if take.has_just_changed():
                    self._parent.send({"run": header.id, "has_changed": True})
            elif now - last_frame > silence:
                raise DeviceError(f"no frame came for {silence:.0f} s; check the camera's cable and trigger")
            self._parent.answer(timeout=0)
            if take.has_begun and take.wants_sync and (stamp := self.camera.flash_time()) is not None:
                take.mark_sync(stamp)
            if now - last_commit > _COMMIT_INTERVAL:
                last_commit = now
                take.writer.commit()
                if shutil.disk_usage(path).free < _LAST_FREE_BYTES:
                    raise FlashthermError("the disk is full; make room on it")

    def _show_live(self) -> None:
        if self._live is None:
            return
        form, until = self._live
        try:
            if frame := self.camera.read(_READ_WAIT):
                self._previewer.offer(frame, form)
        except DeviceError:
            # The next shot meets the same fault, and reports it.
            until = 0.0
        if time.monotonic() > until:
            with suppress(DeviceError):
                self._end_live()

    def _end_live(self) -> None:
        was_live, self._live = self._live, None
        if was_live:
            self.camera.stop()


if __name__ == "__main__":
    Recorder(Parent(grace=5.0)).serve()
