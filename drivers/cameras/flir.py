"""FLIR's bolometers. Names are from ADGenICam's files, FLIR's Ax5 manuals and MDSplus."""

import re
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.drivers.cameras.nodes import ROUNDING, NodeValue
from flashtherm.drivers.cameras.profile import RATE_FIX, Profile
from flashtherm.drivers.cameras.session import Picture
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Calibration

_BOLOMETER_LAG = 0.01
OBJECT_NODES = ("ObjectEmissivity", "ReflectedTemperature", "AtmosphericTemperature", "ObjectDistance")
_Choice = TypeVar("_Choice")


class Flir(Profile):
    def set_format(self) -> None:
        self.choose_pixels("Mono16")
        wanted = r"(?<!\d)10\s?mK" if self._wants_kelvin() else "Radiometric|Signal"
        self.nodes.require("IRFormat")
        entries = self.nodes.choices("IRFormat")
        entry = next((each for each in entries if re.search(wanted, each, re.IGNORECASE)), None)
        if entry is None:
            raise InputError(f"IRFormat offers only {', '.join(entries)}; change 'radiometry'")
        self.nodes.set("IRFormat", entry)

    def calibration(self, sample: Picture | None) -> Calibration | None:
        # From the camera as it stands, since the rig file's nodes may have changed it.
        if step := re.search(r"(\d+)\s?mK", self.nodes.get("IRFormat"), re.IGNORECASE):
            return self._linear(int(step[1]) / 1000)
        return self._raw()

    def _wants_kelvin(self) -> bool:
        return self.settings.radiometry == "linear"

    def _linear(self, kelvin_per_count: float) -> Calibration:
        """These temperatures already allow for the emissivity that is set in the camera."""
        return Calibration(polynomial=(0.0, kelvin_per_count), emissivity=self.nodes.peek("ObjectEmissivity"))

    def _raw(self) -> Calibration | None:
        zero, gain = (float(self.nodes.get(name)) for name in ("J0", "J1"))
        return self._planck((-zero / gain, 1 / gain))

    def _planck(self, polynomial: tuple[float, ...], prefix: str = "") -> Calibration:
        r, b, f = (float(self.nodes.get(prefix + name)) for name in "RBF")
        if r <= 0 or b <= 0:
            raise InputError(f"its constants R = {r:g} and B = {b:g} are no calibration; change 'radiometry'")
        return Calibration(polynomial=polynomial, planck=(r, b, f), emissivity=1.0)


class _Bolometer(Flir):
    usual_lag = _BOLOMETER_LAG
    hold = ("NUCMode", ("Off", "Manual"))
    correction = "NUCAction"
    usual = Profile.usual | {"VideoSourceSelector": "IR", "ImageMode": "Thermal"}
    recorded = (*OBJECT_NODES, "IRFormat", "IRWindowing", "CurrentCase")

    def set_rate(self, rate: float) -> None:
        self.nodes.set("IRFrameRate", _at_rate(rate, self._rates()), RATE_FIX)

    def rate(self) -> float | None:
        entry = self.nodes.get("IRFrameRate")
        return next((hertz for hertz, each in self._rates().items() if each == entry), None)

    def range_top(self) -> float | None:
        return self._limit("QueryCaseHighLimit")

    def range_bottom(self) -> float | None:
        return self._limit("QueryCaseLowLimit")

    def _limit(self, name: str) -> float | None:
        """The limits are those of the case that is asked about, which need not be the one in force."""
        with suppress(InputError):
            self.nodes.set("QueryCase", self.nodes.get("CurrentCase"))
            return float(self.nodes.get(name))
        return None

    def _rates(self) -> dict[float, str]:
        self.nodes.require("IRFrameRate")
        return {_hertz(entry): entry for entry in self.nodes.choices("IRFrameRate")}


def _at_rate(rate: float, choices: dict[float, _Choice]) -> _Choice:
    for hertz, choice in choices.items():
        if abs(hertz - rate) < ROUNDING * rate:
            return choice
    raise InputError(f"it films at {', '.join(f'{each:g}' for each in choices)} Hz; {RATE_FIX}")


def _hertz(entry: str) -> float:
    """Entries are named like Rate30Hz, and the slow ones are halvings with their fractions cut off."""
    named = float(match[0]) if (match := re.search(r"\d+", entry)) else 0.0
    return {7: 7.5, 4: 3.75, 12: 12.5, 6: 6.25, 3: 3.125}.get(int(named), named)


class FlirA6x5(_Bolometer):
    """An A6x5 films faster in a window of fewer rows. An A3x5 has no windows."""

    models = r"flir.*\b(A|SC) ?[36][\dx]5"
    _ROWS, _METADATA_ROWS, _FULL_RATE = 480, 3, 50.0
    _SPEEDS = {"Quarter": 4, "Half": 2}

    def set_window(self, rate: float | None) -> None:
        if self._has_windows:
            self._choose_window(rate)
        super().set_window(rate)

    def rate(self) -> float | None:
        rate = super().rate()
        return rate * self._speed() if rate and self._has_windows else rate

    def set_rate(self, rate: float) -> None:
        super().set_rate(rate / self._speed() if self._has_windows else rate)

    def rows_for(self, height: int) -> int:
        return height + self._METADATA_ROWS * self._has_windows

    def image_rows(self, rows: int) -> slice:
        """A `Height` of just a window's rows leaves the metadata out."""
        spare = rows % (self._ROWS // max(self._SPEEDS.values()))
        has_metadata = spare != 0 if self._has_windows else spare == self._METADATA_ROWS
        return slice(0, rows - self._METADATA_ROWS * has_metadata)

    @cached_property
    def _has_windows(self) -> bool:
        return "Half" in self.nodes.choices("IRWindowing")

    @cached_property
    def _whole(self) -> str:
        """The entry for the whole picture."""
        return next(each for each in self.nodes.choices("IRWindowing") if each not in self._SPEEDS)

    def _speed(self) -> int:
        return self._SPEEDS.get(self.nodes.get("IRWindowing"), 1)

    def _rates(self) -> dict[float, str]:
        """Of the whole picture. Each entry halves the one before, whatever it is called."""
        if not self._has_windows:
            return super()._rates()
        entries = sorted(self.nodes.choices("IRFrameRate"), key=_hertz, reverse=True)
        return {self._FULL_RATE / 2**index: entry for index, entry in enumerate(entries)}

    def _choose_window(self, rate: float | None) -> None:
        nodes, height = self.nodes, self.settings.height or 0
        before, named = nodes.get("IRWindowing"), str(self.settings.nodes.get("IRWindowing")).capitalize()
        windows = {self._FULL_RATE * speed: each for each, speed in self._SPEEDS.items()}
        windows |= dict.fromkeys(self._rates(), self._whole)
        if named in windows.values():
            windows, window = {hertz: each for hertz, each in windows.items() if each == named}, named
        else:
            window = before if height <= self._ROWS // self._speed() else self._whole
        window = _at_rate(rate, windows) if rate else window
        rows = self._ROWS // self._SPEEDS.get(window, 1)
        if height > rows:
            raise InputError(f"at this frame rate it sends at most {rows} rows; lower 'height', or the rate")
        # The height must fit the window at every step.
        if nodes.get("Height") > self.rows_for(rows):
            nodes.set("Height", self.rows_for(rows), RATE_FIX)
        if window != before:
            nodes.set_if_offered("OffsetY", 0)
            nodes.set("IRFrameRate", self._rates()[self._FULL_RATE], RATE_FIX)
            nodes.set("IRWindowing", window, RATE_FIX)
            nodes.set("Height", self.rows_for(rows), RATE_FIX)


class FlirA70(_Bolometer):
    models = r"flir.*\bA([57]0|[457]00)\b"

    def image_rows(self, rows: int) -> slice:
        """Its greatest `Height` is 483."""
        return slice(0, min(rows, 480))


class FlirAx5(Flir):
    models = r"flir.*\b(A[136]?5|AX5)(sc)?\b"
    usual_lag = _BOLOMETER_LAG
    # It has no FFCMode, and calls "off" Manual.
    hold = ("NUCMode", ("Manual",))
    correction = "NUCAction"
    usual = Profile.usual | {
        "IRTestPattern": "Off",
        "GrbCh0TrigCfgFrameToSkip": 0,
        "GrbCh0AcqCfgIncludeMetadataInImage": False,
        "GrbCh0AcqCfgInvertPixelData": False,
    }
    # GenApi cannot work out the formulas of these, so they come from the registers behind them.
    _INTERNAL = {
        "ReflectedTemperature": "ReflectedTempInternal",
        "AtmosphericTemperature": "AtmTempInternal",
        "WindowTemperature": "WindowTempInternal",
    }
    recorded = (
        "ObjectEmissivity",
        "SensorGainMode",
        "TemperatureLinearMode",
        "SyncMode",
        *_INTERNAL.values(),
    )
    _HIGH_GAIN_TOP, _LOW_GAIN_TOP = ZERO_CELSIUS + 135, ZERO_CELSIUS + 550

    def set_format(self) -> None:
        self.choose_pixels("Mono14")
        self.nodes.set("CMOSBitDepth", "bit14bit")
        self.nodes.set("TemperatureLinearMode", "On" if self._wants_kelvin() else "Off")
        self.nodes.set("TemperatureLinearResolution", "High")

    def set_trigger(self, source: str | None) -> None:
        """It has one input for this, whatever the rig calls it."""
        if source:
            self.nodes.set("SyncMode", "SelfSyncSlave")
        elif self.nodes.peek("SyncMode") in ("SelfSyncSlave", "ExtSyncMaster"):
            self.nodes.set("SyncMode", "Disabled")

    def set_rate(self, rate: float) -> None:
        """Under an outside clock too, which only sets the phase of a video standard."""
        self.nodes.set("SensorFrameRate", "Fast", "this is a 9 Hz model, too slow for a flash")
        standards = {_hertz(entry): entry for entry in self.nodes.choices("SensorVideoStandard")}
        self.nodes.set("SensorVideoStandard", _at_rate(rate, standards), RATE_FIX)

    def rate(self) -> float | None:
        return _hertz(self.nodes.get("SensorVideoStandard"))

    def calibration(self, sample: Picture | None) -> Calibration | None:
        if self.nodes.get("TemperatureLinearMode") == "On":
            return self._linear(0.04 if self.nodes.get("TemperatureLinearResolution") == "High" else 0.4)
        # Only OInt can hold a negative offset.
        return self._planck((-float(self.nodes.get(self.nodes.first("OInt") or "O")), 1.0))

    def range_top(self) -> float | None:
        is_low_gain = self.nodes.peek("SensorGainMode") == "LowGainMode"
        return self._LOW_GAIN_TOP if is_low_gain else self._HIGH_GAIN_TOP

    def record(self) -> dict[str, NodeValue]:
        found = super().record()
        for name, internal in self._INTERNAL.items():
            if internal in found:
                # Hundredths of a degree above 273 K, in sixteen bits with a sign.
                found[name] = 273 + ((int(found[internal]) + 0x8000) % 0x10000 - 0x8000) / 100
        return found
