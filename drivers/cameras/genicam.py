"""Any GenICam camera, through harvesters."""

import re
import time
from contextlib import suppress

import numpy as np
from pydantic import JsonValue

from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.drivers.base import Camera, Context, Identity, Readback
from flashtherm.drivers.cameras.byte_order import looks_swapped
from flashtherm.drivers.cameras.flir import FlirA6x5, FlirA70, FlirAx5
from flashtherm.drivers.cameras.flir_a67xx import FlirA67xx
from flashtherm.drivers.cameras.nodes import ROUNDING, NodeValue
from flashtherm.drivers.cameras.profile import RATE_FIX, GenICamSettings, Profile
from flashtherm.drivers.cameras.session import Picture, Session
from flashtherm.drivers.cameras.telops import Telops
from flashtherm.errors import DeviceError, FlashthermError, InputError
from flashtherm.protocols.recipe import Shot, limit_of
from flashtherm.protocols.recordings import Calibration, Frame, FrameFormat
from flashtherm.protocols.results import Notice

_PROFILES: dict[str, type[Profile]] = {
    "flir-a67xx": FlirA67xx,
    "flir-a6x5": FlirA6x5,
    "flir-a70": FlirA70,
    "flir-ax5": FlirAx5,
    "telops": Telops,
    "standard": Profile,
}
# GigE Vision counts frames from 1 to this, and then from 1 again.
_LAST_SHORT_ID = 65535
# Frames are lost without an error once the buffers are full.
_LONGEST_STALL = 2.0
_MOST_BUFFERED_BYTES = 1 << 30
_UNKNOWN_RATE = 30.0
# Kelvin in a count. A limit at the very top of a range lies within one of its last count.
_COARSEST_STEP = 0.4
# Seconds to wait for a picture that the format is read from; and for one that is only checked.
_PATIENCE, _GLANCE = 15.0, 1.0


class GenICamCamera(Camera[GenICamSettings]):
    """Any GenICam camera; with profiles for FLIR Ax5, A3x5/A6x5, A50/A70 and A67xx, and Telops."""

    settings_model = GenICamSettings

    def __init__(self, settings: GenICamSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._cti = context.rig.folder / settings.cti.expanduser()
        self._session = Session()
        self._profile = Profile(self._session.nodes, settings)
        self._format: FrameFormat | None = None
        self._mode_to_restore: tuple[str, NodeValue] | None = None
        self._last: Picture | None = None
        self._id = 0
        self._first_stamp: int | None = None
        self._knows_its_range = False
        self._scene: float | None = None

    @property
    def address(self) -> str:
        return f"{self._cti.name} {self.settings.serial or ''}".strip()

    def open(self) -> Identity:
        identity = self._session.open(self._cti, self.settings.serial)
        named = f"{identity.maker},{identity.model}"
        kind = _PROFILES.get(self.settings.profile) or next(
            each for each in _PROFILES.values() if re.search(each.models, named, re.IGNORECASE)
        )
        self._profile = kind(self._session.nodes, self.settings)
        self._profile.configure(None)
        self._format = self._read_format(_UNKNOWN_RATE)
        return identity

    def remarks(self) -> list[Notice]:
        return self._profile.remarks()

    def prepare(self, shot: Shot) -> Readback:
        self.stop()
        capture, profile = shot.recipe.capture, self._profile
        # Another program may have changed the camera since.
        profile.configure(capture.frame_rate)
        # The rate limits the exposure and the exposure the rate, so one of the two orders works.
        with suppress(FlashthermError):
            profile.set_exposure(capture.exposure)
        profile.set_rate(capture.frame_rate)
        profile.set_exposure(capture.exposure)
        form = self._format = self._read_format(capture.frame_rate)
        if abs(form.frame_rate - capture.frame_rate) > ROUNDING * capture.frame_rate:
            raise InputError(f"with this exposure and window it films at {form.frame_rate:g} Hz; {RATE_FIX}")
        found: dict[str, JsonValue] = form.model_dump(include={"width", "height", "frame_rate", "exposure"})
        warnings = self._assumptions() + self.remarks() + self._unseen_limit(shot) + self._unseen_scene()
        return Readback(settings={**found, **profile.record()}, warnings=warnings)

    def frame_format(self) -> FrameFormat:
        assert self._format
        return self._format

    def correct(self) -> None:
        profile, nodes = self._profile, self._session.nodes
        if profile.hold and self._mode_to_restore is None:
            name, values = profile.hold
            offered = nodes.choices(name)
            self._mode_to_restore = name, nodes.get(name)
            nodes.set(name, next((value for value in values if value in offered), values[0]))
        if profile.correction:
            profile.correct()
            time.sleep(self.settings.settle)

    def start(self) -> None:
        form = self.frame_format()
        affordable = _MOST_BUFFERED_BYTES // (2 * form.width * form.height)
        self._last = self._first_stamp = None
        self._session.start(min(int(_LONGEST_STALL * form.frame_rate) + 8, affordable))

    def read(self, timeout: float) -> Frame | None:
        if not self._session.is_streaming:
            time.sleep(timeout)
            return None
        if (fetched := self._fetch(timeout)) is None:
            return None
        picture = self._profile.unpacked(fetched)
        self._id = self._id + self._step_to(picture) if self._last else picture.id
        if self._last is None:
            self._check_order(picture, self.frame_format().calibration)
            self._first_stamp = picture.nanoseconds
        self._last = picture
        return Frame(picture.counts, self._id, self._seconds(picture))

    def stop(self) -> list[Notice]:
        notices = self._stream_notices() if self._session.is_streaming else []
        restoring, self._mode_to_restore = self._mode_to_restore, None
        try:
            self._session.stop()
        finally:
            if restoring:
                notices += self._restore(*restoring)
        return notices

    def close(self) -> None:
        with suppress(FlashthermError):
            self.stop()
        self._session.close()

    def _restore(self, name: str, mode: NodeValue) -> list[Notice]:
        """The film is whole by now, so this must not fail it."""
        try:
            self._session.nodes.set(name, mode, "restart the camera")
        except FlashthermError as error:
            return [Notice(code="correction_held", message=f"Automatic correction stays off: {error}.")]
        return []

    def _read_format(self, expected_rate: float) -> FrameFormat:
        profile, settings, nodes = self._profile, self.settings, self._session.nodes
        full_scale, sample = profile.full_scale(), self._sample()
        calibration = profile.calibration(sample)
        if calibration and settings.emissivity_confirmed:
            calibration = calibration.model_copy(update={"emissivity_confirmed": True})
        rows, width = sample.counts.shape if sample else (nodes.get("Height"), nodes.get("Width"))
        top = min(filter(None, (profile.range_top(), settings.saturates_at)), default=None)
        self._knows_its_range = top is not None or profile.marks_its_range
        form = FrameFormat(
            height=len(range(rows)[profile.image_rows(rows)]),
            width=width,
            frame_rate=(None if settings.trigger_source else profile.rate()) or expected_rate,
            exposure=profile.exposure(),
            lag=profile.usual_lag if settings.lag is None else settings.lag,
            saturation=_count_at(top, calibration, full_scale) if top and calibration else full_scale,
            calibration=calibration,
            pixel_size=settings.pixel_size,
            blank_counts=profile.blank_counts,
        )
        self._scene = None
        if sample:
            self._check_order(picture := profile.unpacked(sample), calibration)
            self._scene = float(calibration.kelvin(np.median(picture.counts))) if calibration else None
        return form

    def _sample(self) -> Picture | None:
        """Unless the format is read from it, the first frame of a film can be checked in its place."""
        is_needed = self._profile.is_described_by_frames
        if self.settings.trigger_source and not is_needed:
            return None
        self._session.start(8)
        try:
            picture = self._fetch(_PATIENCE if is_needed else _GLANCE)
        finally:
            self._session.stop()
        if picture is None and is_needed:
            raise DeviceError("no whole frame came; check the firewall, and the link's packet size")
        return picture

    def _check_order(self, picture: Picture, calibration: Calibration | None) -> None:
        if looks_swapped(picture.counts, calibration):
            raise self._profile.wrong_order()

    def _fetch(self, timeout: float) -> Picture | None:
        """Against a deadline of our own, since each bad frame restarts that of harvesters."""
        deadline = time.monotonic() + timeout
        while (picture := self._session.fetch(deadline - time.monotonic())) is None:
            if time.monotonic() >= deadline:
                break
        return picture

    def _step_to(self, picture: Picture) -> int:
        assert self._last
        step = picture.id - self._last.id
        if step < 0:
            step %= _LAST_SHORT_ID if self._last.id <= _LAST_SHORT_ID else 2**32
        if step == 0 and picture.nanoseconds and self._last.nanoseconds:
            # A producer that gives no ids.
            step = round(
                (picture.nanoseconds - self._last.nanoseconds) * 1e-9 * self.frame_format().frame_rate
            )
        return max(step, 1)

    def _seconds(self, picture: Picture) -> float | None:
        """Within the day of the first frame, so that a float keeps every nanosecond."""
        if picture.nanoseconds is None or self._first_stamp is None:
            return None
        day = 86_400 * 10**9
        return (picture.nanoseconds - self._first_stamp // day * day) * 1e-9

    def _assumptions(self) -> list[Notice]:
        if self.settings.lag is not None or not self._profile.usual_lag:
            return []
        message = (
            f"The bolometer's time constant is taken as {self._profile.usual_lag * 1e3:g} ms. "
            "Set the camera's 'lag' from its data sheet."
        )
        return [Notice(code="lag_assumed", message=message)]

    def _unseen_limit(self, shot: Shot) -> list[Notice]:
        limit, top = limit_of(shot, self.context.rig.safety), self.frame_format().top_kelvin
        if limit is None or top is None:
            return []
        if limit > top + _COARSEST_STEP:
            message = (
                f"The camera's range ends at {top - ZERO_CELSIUS:.0f} °C, below the sample's limit of "
                f"{limit - ZERO_CELSIUS:.0f} °C. A sample that reads hotter gets no more light. "
                "Choose a higher range, or lower max_temperature."
            )
            return [Notice(code="limit_above_range", message=message)]
        if not self._knows_its_range:
            message = (
                "The camera does not say where its range ends, so it may never see the sample's limit. "
                "Set the camera's 'saturates_at' from its data sheet."
            )
            return [Notice(code="range_unknown", message=message)]
        return []

    def _unseen_scene(self) -> list[Notice]:
        bottom = self._profile.range_bottom()
        if bottom is None or self._scene is None or self._scene > bottom + _COARSEST_STEP:
            return []
        message = (
            f"The camera's range begins at {bottom - ZERO_CELSIUS:.0f} °C, above most of the picture. Those "
            "temperatures are wrong, and the interlock cannot see them. Choose a lower range."
        )
        return [Notice(code="below_range", message=message)]

    def _stream_notices(self) -> list[Notice]:
        notices = []
        if count := self._session.incomplete_frames:
            message = (
                f"{count} frames arrived incomplete and were dropped. Check the link and its packet size."
            )
            notices.append(Notice(code="incomplete_frames", message=message))
        if self._last and self._last.nanoseconds is None:
            message = "The camera has no clock, so times are frame ids over the nominal frame rate."
            notices.append(Notice(code="no_timestamps", message=message))
        return notices


def _count_at(top: float, calibration: Calibration, full_scale: int) -> int:
    """The last count that reads no hotter. A polynomial may turn back, far outside its range."""
    is_within = calibration.kelvin(np.arange(full_scale + 1)) <= top
    [ends] = np.nonzero(is_within[:-1] & ~is_within[1:])
    return int(ends[0]) if len(ends) else full_scale
