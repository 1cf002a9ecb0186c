"""One shot, from the interlocks to a closed run file."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from flashtherm.daemon.bench.camera import Filming
from flashtherm.daemon.common.device import Instrument
from flashtherm.daemon.common.halt import POLL, HaltedError
from flashtherm.daemon.interlocks.gate import Bid, HeldError
from flashtherm.daemon.interlocks.sample import SampleWatch
from flashtherm.daemon.shots.flashing import Flashing
from flashtherm.daemon.shots.heating import Heating
from flashtherm.daemon.shots.photodiode import Photodiode
from flashtherm.daemon.shots.readiness import wait_until_ready
from flashtherm.daemon.shots.reporter import Reporter
from flashtherm.daemon.shots.station import Station
from flashtherm.daemon.shots.trouble import stop_queue_after
from flashtherm.errors import DeviceError, FlashthermError, InputError
from flashtherm.protocols.recipe import Recipe, Shot
from flashtherm.protocols.recordings import ScopeRecord
from flashtherm.protocols.replies import Failure
from flashtherm.protocols.runs import RunState
from flashtherm.storage.layout import Ending, Header

logger = logging.getLogger(__name__)


class ShotSequence:
    def __init__(self, run: str, recipe: Recipe, station: Station) -> None:
        self._run, self._recipe, self._station = run, recipe, station
        self._halt, self._devices = station.halt, station.instruments
        self._reporter = Reporter(run, station.events)
        self._is_flash = recipe.excitation.kind == "flash"
        scope = self._devices.scope
        self._photodiode = Photodiode(scope) if scope and self._is_flash else None
        self._file: Path | None = None
        self._filming: Filming | None = None
        self._client = ""
        self._bid: Bid | None = None
        self._flashing: Flashing | None = None
        self._error: Exception | None = None

    def run(self) -> bool:
        """Ends the run, or queues it again, or else leaves it `analysing` and returns True."""
        with self._noting_failure():
            filming = self._start_filming(self._set_up())
            bid = self._bid = self._film_baseline(filming)
            self._fire(filming, bid) if self._is_flash else self._heat(filming, bid)
            self._reporter.begin("recording")
            self._film_until(filming, lambda: False)
        self._close()
        return self._conclude()

    def _admit(self, used: Sequence[Instrument]) -> Shot:
        admission = self._station.admission
        [shot] = admission.shots_of([self._recipe])
        admission.check_shot(shot)
        admission.check_bench(shot)
        self._devices.reopen(used, self._halt)
        return shot

    def _set_up(self) -> Header:
        used, camera = self._devices.used_by(self._recipe), self._devices.camera
        all_used = [*used, camera] if camera else used
        self._admit(all_used)
        wait_until_ready(self._recipe, self._station, self._reporter)
        self._reporter.begin("setting up")
        # Again, as the calibration or a device may have changed during the wait.
        shot = self._admit(all_used)
        assert camera
        report, form = camera.prepare(shot, self._halt)
        devices = {str(each.kind): each.prepare(shot, self._halt) for each in used} | {"camera": report}
        # The run file has them from its header. The operator should hear of them before the light.
        for notice in (notice for each in devices.values() for notice in each.warnings):
            self._station.events.emit_soon("warning", notice.message, self._run)
        self._station.admission.check_disk(shot, form)
        if self._photodiode:
            self._reporter.begin("arming the scope")
            self._photodiode.arm(self._halt)
        return Header(id=self._run, shot=shot, rig=self._station.rig.name, devices=devices, frame_format=form)

    def _start_filming(self, header: Header) -> Filming:
        assert self._devices.camera
        station = self._station
        info = station.runs.update(self._run, "recording", file=str(station.runs.path_of(self._run)))
        self._client = info.client
        self._reporter.begin("filming the baseline")
        self._filming = self._devices.camera.record(station.files.recording_of(self._run), header)
        return self._filming

    def _film_baseline(self, filming: Filming) -> Bid:
        def is_filmed() -> bool:
            self._station.gate.check_switches(self._halt)
            if self._flashing:
                self._flashing.keep_link_alive()
            return filming.frames > 1 and filming.time >= self._recipe.capture.baseline_duration

        if self._is_flash:
            self._flashing = Flashing(self._station, self._reporter, self._photodiode)
        sample = SampleWatch(filming, self._station.rig, self._is_flash and not self._devices.is_real)
        self._film_until(filming, is_filmed)
        self._watch(filming)
        return Bid(filming.header.shot, self._halt, sample, time.monotonic(), lambda: self._on_light(filming))

    def _on_light(self, filming: Filming) -> None:
        if self._flashing:
            self._flashing.on_light(filming)
        what = f"firing {self._recipe.excitation.setting}" if self._is_flash else "lighting the lamp"
        message = f"{what} on {self._recipe.sample.name!r} for {self._client}"
        self._station.events.emit_soon("firing", message, self._run)

    def _fire(self, filming: Filming, bid: Bid) -> None:
        assert self._flashing
        self._flashing.run(bid, filming, lambda: self._watch(filming))

    def _heat(self, filming: Filming, bid: Bid) -> None:
        if bid.sample.is_blind:
            self._reporter.warn(
                "limit_unwatched", "The camera is not calibrated, so it cannot cut the lamp at the limit."
            )
        self._reporter.begin("heating")
        heating = Heating(self._station, bid, filming, lambda: self._watch(filming))
        try:
            heating.run(self._recipe.excitation.schedule)
        except HaltedError as error:
            if self._halt.is_aborted or not bid.has_begun:
                raise
            self._reporter.warn("lamp_cut", f"The lamp was cut: {error}.")
        finally:
            for kind, state in self._devices.outputs.states.items():
                if state.may_be_on or state.failure:
                    outcome = "could not be confirmed off" if state.may_be_on else "went off late"
                    self._reporter.warn(
                        "lamp_unconfirmed", f"The {kind} {outcome}: {state.failure or 'no answer'}."
                    )

    def _film_until(self, filming: Filming, is_reached: Callable[[], bool]) -> None:
        while not (filming.has_finished() or is_reached()):
            self._report_frames(filming)
            self._halt.sleep(POLL)

    def _watch(self, filming: Filming) -> None:
        if filming.has_finished():
            raise DeviceError("the camera stopped recording early; see the daemon's log")
        self._report_frames(filming)

    def _report_frames(self, filming: Filming) -> None:
        capture = self._recipe.capture
        self._reporter.advance(filming.frames, filming.time / (capture.baseline_duration + capture.duration))

    @property
    def _has_fired(self) -> bool:
        return self._flashing.has_fired if self._flashing else bool(self._bid and self._bid.has_begun)

    @property
    def _is_held(self) -> bool:
        return isinstance(self._error, HeldError) and not (self._has_fired or self._halt.cause)

    def _close(self) -> None:
        """Every step is tried whatever became of the others, and the first error stays the cause."""
        if self._error and not self._is_held:
            self._halt.cut(str(self._error))
        pulse, files = None, self._station.files
        with self._noting_failure(), self._reporter.warning_of("camera_failed"):
            self._reporter.warnings += self._devices.camera.stop() if self._devices.camera else []
        ending = self._ending()
        with self._noting_failure():
            self._reporter.begin("closing")
            pulse = self._read_pulse()
        with self._noting_failure():
            if self._is_held:
                files.discard(self._run)
            elif files.recording_of(self._run).exists():
                self._file = files.recording_of(self._run)
                ending = ending.model_copy(update={"warnings": self._reporter.warnings})
                self._file = files.close(self._run, ending, pulse)

    def _read_pulse(self) -> ScopeRecord | None:
        if self._photodiode is None or self._filming is None:
            return None
        pulse = self._photodiode.finish(self._reporter, self._has_fired, is_complete=self._error is None)
        if pulse is not None:
            with self._noting_failure():
                self._photodiode.judge(self._reporter, pulse, self._filming.header.shot)
        return pulse

    def _conclude(self) -> bool:
        station, warnings = self._station, self._reporter.warnings
        station.arming.note_shot_end()
        if self._has_fired:
            station.recharge.note_shot_end()
        stop_queue_after(self._run, None if self._is_held else self._error, warnings, station)
        with station.store.transaction():
            if self._is_held:
                station.runs.update(self._run, "queued", file=None)
                return False
            ending = self._ending()
            station.runs.update(
                self._run,
                ending.state if self._error else "analysing",
                cause=ending.cause,
                bad_input=isinstance(self._error, InputError),
                warnings=warnings,
                file=self._file and str(self._file),
            )
        return self._error is None

    def _ending(self) -> Ending:
        if self._error is None:
            return Ending(state="done")
        if isinstance(self._error, HaltedError) and self._halt.is_aborted:
            return Ending(state="aborted", cause=self._halt.cause)
        state: RunState = "interrupted" if self._has_fired else "failed"
        return Ending(state=state, cause=Failure.of(self._error).message)

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not isinstance(error, FlashthermError | OSError):
                logger.exception("run %s failed", self._run)
            self._error = self._error or error
