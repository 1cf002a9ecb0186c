"""What the camera says of the sample: how hot it may really be, and how old that news is."""

import math
import time

import numpy as np

from flashtherm.analysis.stacks.radiometry import at_gain
from flashtherm.config.rig import Rig
from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.daemon.bench.camera import Filming
from flashtherm.daemon.common.sight import Sight
from flashtherm.protocols.recordings import Calibration
from flashtherm.workflows.forecast import forecast

# A picture may be this many frames old, on top of the rig's `camera_silence`.
_FRAMES_OF_GRACE = 3


def hottest_patch(sight: Sight, calibration: Calibration, emissivity: float | None, room: float) -> float:
    """In kelvin, and infinite if the camera cannot tell.

    A face that emits less than the camera assumes mirrors the room, and is warmer than it looks.
    """
    if sight.is_saturated or sight.hottest_kelvin is None:
        return math.inf
    seen, gain = sight.hottest_kelvin, (calibration.emissivity or 1.0) / emissivity if emissivity else 1.0
    if gain <= 1 or seen <= room:
        return seen
    # Without the camera's own curve, a straight line errs on the hot side.
    if calibration.planck is None:
        return room + gain * (seen - room)
    return float(at_gain(np.asarray(seen), calibration, gain, room))


def room_temperature(sight: Sight, rig: Rig) -> float:
    """The colder of the rig's word and the picture's, as a colder room hides more."""
    return min(rig.safety.ambient, sight.median_kelvin or math.inf)


class SampleWatch:
    """Answers from memory."""

    def __init__(self, filming: Filming, rig: Rig, may_be_still: bool) -> None:
        """`may_be_still` allows a picture that never changes, as a simulated camera without noise gives."""
        self._filming, self._rig, self._may_be_still = filming, rig, may_be_still
        self._shot, self._form = filming.header.shot, filming.header.frame_format
        expected = forecast(self._shot, rig.safety)
        self.limit = expected.limit or math.inf
        self.rise = (expected.peak_temperature or rig.safety.ambient) - rig.safety.ambient
        """The most that the shot will add, or 0 if that is not known."""
        self.is_blind = expected.limit is not None and self._form.calibration is None

    @property
    def is_fresh(self) -> bool:
        filming, now, silence = self._filming, time.perf_counter(), self._rig.safety.camera_silence
        grace = _FRAMES_OF_GRACE / (self._form.frame_rate * self._rig.bench.speed)
        taken = filming.sight.taken if filming.sight and self._may_be_still else filming.last_change
        return now - filming.last_beat < silence and now - taken < silence + grace

    @property
    def hottest(self) -> float:
        """The rig's `ambient`, if the camera has no calibration."""
        first, sight, calibration = self._filming.first_sight, self._filming.sight, self._form.calibration
        if calibration is None:
            return self._rig.safety.ambient
        if first is None or sight is None:
            return math.inf
        room = room_temperature(first, self._rig)
        return hottest_patch(sight, calibration, self._shot.recipe.sample.emissivity, room)

    def why_too_hot(self, hottest: float, is_heating: bool) -> str:
        if math.isinf(hottest):
            top = self._form.top_kelvin
            ending = "" if top is None else f"; its range ends at {top - ZERO_CELSIUS:.0f} °C"
            return f"the camera is saturated or outside its calibration, so it cannot watch the limit{ending}"
        if is_heating:
            return f"the surface reached its limit of {self.limit - ZERO_CELSIUS:.1f} °C"
        refusal = forecast(self._shot, self._rig.safety, hottest).refusal
        verdict = refusal or "it is over its limit; let it cool"
        return f"the sample is at {hottest - ZERO_CELSIUS:.0f} °C, so {verdict}"
