"""A whole shot but for its light: the same set-up, scope transfer, film and disk."""

import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from flashtherm.daemon.bench.camera import Filming
from flashtherm.daemon.bench.instruments import Instruments
from flashtherm.daemon.common.halt import POLL, Halt
from flashtherm.daemon.doctor.dark_film import DarkFilm, dark_film_of
from flashtherm.daemon.doctor.dark_record import DarkRecord, dark_record_of
from flashtherm.daemon.interlocks.admission import Admission
from flashtherm.daemon.shots.photodiode import Photodiode
from flashtherm.errors import DeviceError, FlashthermError, InputError, RefusedError
from flashtherm.protocols.recipe import Recipe, Shot
from flashtherm.protocols.results import Message, Notice
from flashtherm.storage.layout import Ending, Header
from flashtherm.storage.recording import end_run
from flashtherm.storage.run import open_run
from flashtherm.storage.verify import find_damage


class DryRun(Message):
    steps: dict[str, float]
    """The seconds that each took, in order."""
    film: DarkFilm | None
    warnings: list[Notice]
    problems: list[str]


def dry_run(recipe: Recipe, instruments: Instruments, data_dir: Path) -> tuple[DryRun, DarkRecord | None]:
    """Its run file is written where `data_dir` is or would be, read back, and removed."""
    place = next(each for each in (data_dir.resolve(), *data_dir.resolve().parents) if each.exists())
    try:
        folder = TemporaryDirectory(prefix="dry-run-", dir=place, ignore_cleanup_errors=True)
    except OSError as error:
        raise InputError(f"cannot write to {data_dir}: {error.strerror}; give another --data-dir") from None
    with folder:
        taking = _DarkShot(instruments, Path(folder.name) / "dry-run.h5")
        try:
            taking.run(recipe)
        except (FlashthermError, OSError) as error:
            taking.problems.append(str(error))
    found = DryRun(steps=taking.steps, film=taking.film, warnings=taking.warnings, problems=taking.problems)
    return found, taking.record


class _DarkShot:
    def __init__(self, instruments: Instruments, path: Path) -> None:
        self._devices, self._path, self._halt = instruments, path, Halt()
        self._admission = Admission(instruments, lambda: shutil.disk_usage(path.parent).free)
        self._arrivals: dict[float, float] = {}
        self.steps: dict[str, float] = {}
        self.warnings: list[Notice] = []
        self.problems: list[str] = []
        self.film: DarkFilm | None = None
        self.record: DarkRecord | None = None

    def run(self, recipe: Recipe) -> None:
        shot, camera, scope = self._admit(recipe), self._devices.camera, self._devices.scope
        assert camera
        photodiode = Photodiode(scope) if scope and shot.recipe.excitation.kind == "flash" else None
        with ExitStack() as tidying:
            tidying.callback(self._stop_camera)
            header = self._set_up(shot)
            if photodiode:
                tidying.callback(photodiode.disarm)
                with self._timed("arming the scope"):
                    photodiode.arm(self._halt)
            with self._timed("filming the baseline"):
                filming = camera.record(self._path, header)
                self._film_until(filming, shot.recipe.capture.baseline_duration)
            is_forced = photodiode and photodiode.force(self._halt)
            with self._timed("filming the shot"):
                self._film_shot(filming, shot)
            with self._timed("stopping the camera"):
                notices = camera.stop()
            pulse = None
            if scope and photodiode and is_forced:
                # As in a real shot, a failure here does not cost the film.
                with self._timed("reading the scope"), self._noting_problem():
                    self.record = dark_record_of(pulse := photodiode.read_forced(), scope)
        with self._timed("closing the file"):
            end_run(self._path, Ending(state="done", warnings=notices), pulse)
        with self._timed("reading the file back"):
            self._judge_file()

    def _admit(self, recipe: Recipe) -> Shot:
        """What a first shot may still lack, such as a lamp calibration or a closed door, is a warning."""
        shots = self._admission.shots_of(recipe.variants())
        for shot in shots:
            safety = shot.recipe.safety.model_copy(update={"accept_unchecked_temperature": True})
            lenient = shot.model_copy(update={"recipe": shot.recipe.model_copy(update={"safety": safety})})
            try:
                self._admission.check_shot(lenient)
            except InputError as error:
                raise RefusedError(f"the recipe is refused: {error}") from None
        for check in (partial(self._admission.check_shot, shots[0]), self._devices.door.require_enabled):
            try:
                check()
            except RefusedError as error:
                self.warnings.append(
                    Notice(code="not_ready", message=f"A real shot would be refused: {error}.")
                )
        return shots[0]

    def _set_up(self, shot: Shot) -> Header:
        devices, camera, reports = self._devices, self._devices.camera, {}
        assert camera
        with self._timed("setting up the camera"):
            reports["camera"], form = camera.prepare(shot, self._halt)
        self._admission.check_disk(shot, form)
        for each in devices.used_by(shot.recipe):
            if not devices.opens_by_hand(each):
                with self._timed(f"setting up the {each.kind}"):
                    reports[each.kind] = each.prepare(shot, self._halt)
        return Header(
            id="dry-run", shot=shot, rig=devices.context.rig.name, devices=reports, frame_format=form
        )

    def _film_shot(self, filming: Filming, shot: Shot) -> None:
        heating = sum(seconds for _, seconds in shot.recipe.excitation.schedule)
        self._film_until(filming, filming.time + self._devices.lamp_time(shot) - heating)
        filming.mark_heating(self._devices.context.now())
        self._film_until(filming, np.inf)

    def _film_until(self, filming: Filming, seconds: float) -> None:
        # A camera's clock that stands still would otherwise keep the film going until the disk is full.
        context, capture = self._devices.context, filming.header.shot.recipe.capture
        planned = capture.baseline_duration + capture.duration
        deadline = time.monotonic() + 2 * planned / context.rig.bench.speed + context.rig.device_timeout
        while not (filming.has_finished() or (filming.frames > 1 and filming.time >= seconds)):
            if arrival := filming.arrival:
                self._arrivals.update([arrival])
            if time.monotonic() > deadline:
                raise DeviceError(
                    f"{filming.frames} frames came, and the camera's clock shows only {filming.time:.3g} s; "
                    "send us a --transcript"
                )
            time.sleep(POLL)

    def _judge_file(self) -> None:
        self.problems += [f"the run file does not read back: {each}" for each in find_damage(self._path)]
        with open_run(self._path) as run:
            self.film = dark_film_of(run, np.array(list(self._arrivals.items())))
            self.warnings += [
                each for each in run.warnings if each.code not in ("dropped_frames", "frozen_frames")
            ]
            self.problems += self.film.problems
            self.problems += [each.message for each in run.warnings if each.code == "frozen_frames"]

    def _stop_camera(self) -> None:
        assert self._devices.camera
        with suppress(FlashthermError):
            self._devices.camera.stop()

    @contextmanager
    def _timed(self, step: str) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
        finally:
            self.steps[step] = time.monotonic() - began

    @contextmanager
    def _noting_problem(self) -> Iterator[None]:
        try:
            yield
        except FlashthermError as error:
            self.problems.append(str(error))
