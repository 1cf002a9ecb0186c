"""An 8-bit oscilloscope on the virtual bench's photodiode."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from flashtherm.config.settings import Settings
from flashtherm.config.units import VOLTAGE, Delay, Duration
from flashtherm.drivers.base import Context, Readback, Scope
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.recordings import ScopeRecord
from flashtherm.simulators.device import SimulatedDevice
from flashtherm.simulators.flash import find_pulse
from flashtherm.simulators.light import PHOTODIODE_GAIN, Light

_CODES = (-128, 127)
_DARK_CODE = -102.7
# As shares of the range, above the dark level.
_TRIGGER_LEVEL = 0.1
_PEAK_LEVEL = 0.75


class ScopeSettings(Settings):
    range: Annotated[float, Field(gt=0), VOLTAGE] | None = Field(
        default=None, description="Of the whole screen. By default it suits the flash setting."
    )
    duration: Duration = 0.05
    points: int = Field(default=25_000, ge=100, le=10_000_000)
    pretrigger: float = Field(default=0.1, ge=0, lt=1, description="Share of the record.")
    noise: float = Field(default=0.8, ge=0, description="Standard deviation, in codes.")
    arming_time: Delay = 0.05


class SimulatedScope(SimulatedDevice[ScopeSettings], Scope[ScopeSettings]):
    """An 8-bit scope on the virtual bench."""

    settings_model = ScopeSettings
    model = "simulated scope"

    def __init__(self, settings: ScopeSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._random = self.bench.random("scope")
        self._range = self._range_for(None)
        self._interval = settings.duration / settings.points
        self._start = -settings.pretrigger * settings.duration
        self._light: Light | None = None
        self._record: ScopeRecord | None = None
        self._forced_at: float | None = None

    def prepare(self, shot: Shot) -> Readback:
        self.disarm()
        self._range = self._range_for(shot.recipe.excitation.setting)
        return Readback(
            settings={
                "range": self._range,
                "trigger_level": _TRIGGER_LEVEL * self._range,
                "interval": self._interval,
                "points": self.settings.points,
                "pretrigger": self.settings.pretrigger,
            }
        )

    def arm(self) -> None:
        self._light, self._record, self._forced_at = self.bench.watch(), None, None

    def force(self) -> None:
        if self.state() == "arming" or self._light is None:
            raise DeviceError("the scope cannot be forced yet; arm it and see it ready first")
        self._forced_at = self._light.update()

    def state(self) -> Literal["arming", "ready", "captured"]:
        if self._record:
            return "captured"
        if self._light is None or (now := self._light.update()) < self.settings.arming_time:
            return "arming"
        edge = self._light.rising_edge(_TRIGGER_LEVEL * self._range, after=self.settings.arming_time)
        edge = edge or self._forced_at
        if edge is None or now < edge + self._start + self.settings.duration:
            return "ready"
        self._record = self._digitise(self._light, edge)
        return "captured"

    def read(self) -> ScopeRecord:
        self.state()
        if self._record is None:
            raise DeviceError("the scope has captured nothing; arm it and see it ready before the flash")
        return self._record

    def disarm(self) -> None:
        self._light = self._record = None

    def close(self) -> None:
        self.disarm()

    def _range_for(self, setting: str | None) -> float:
        try:
            pulse = find_pulse(setting or "F9")
        except InputError:
            # Refusing it is the pack's business.
            pulse = find_pulse("F9")
        return self.settings.range or pulse.peak_flux * PHOTODIODE_GAIN / _PEAK_LEVEL

    def _digitise(self, light: Light, edge: float) -> ScopeRecord:
        gain = self._range / (_CODES[1] - _CODES[0] + 1)
        # The sample clock runs free of the trigger.
        start = self._start + self._random.random() * self._interval
        volts = light.photodiode(edge + start + self._interval * np.arange(self.settings.points, dtype=float))
        levels = self._random.normal(_DARK_CODE + volts / gain, self.settings.noise)
        codes = np.clip(np.rint(levels), *_CODES).astype(np.int8)
        return ScopeRecord(codes, gain, -_DARK_CODE * gain, start, self._interval, _CODES)
