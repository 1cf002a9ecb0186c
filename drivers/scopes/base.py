"""What all scope families share: choosing the view, and knowing that a trace belongs to this shot."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, JsonValue

from flashtherm.config.lamps import FlashOutput
from flashtherm.config.units import VOLTAGE, Duration, Voltage
from flashtherm.drivers.base import Context, Identity, Readback, Scope
from flashtherm.drivers.scpi import Control, ask_number, refuse_errors, require_model
from flashtherm.drivers.visa import VisaLink, VisaSettings
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.recordings import ScopeRecord

Activity = Literal["stopped", "busy", "ready"]
ONE_TWO_FIVE = (1.0, 2.0, 5.0)
# In vertical divisions. The dark level sits one above the screen's edge.
_SCREEN = 8
_DARK_TO_CENTRE = 3
_DARK_TO_TRIGGER = 0.7
_DARK_TO_PEAK = 6.3
_USUAL_DURATION = 0.05


class ScopeSettings(VisaSettings):
    channel: int = Field(default=1, ge=1, le=8, description="The photodiode's.")
    range: Annotated[float, Field(gt=0), VOLTAGE] | None = Field(
        default=None, description="Of the screen. By default from the lamp calibration, or as it is set."
    )
    polarity: Literal["positive", "negative"] = Field(default="positive", description="Of the pulse.")
    dark_level: Voltage = Field(default=0.0, description="The photodiode's output without light.")
    trigger_level: Voltage | None = Field(default=None, description="By default 0.7 divisions from dark.")
    duration: Duration | None = Field(
        default=None, description="Of the record. By default to suit the flash."
    )
    pretrigger: float = Field(default=0.1, ge=0.02, le=0.5, description="Share of the record.")
    points: int | None = Field(default=None, ge=100, description="The memory depth.")


@dataclass(frozen=True)
class View:
    volts_per_division: float
    centre: float
    """The voltage in the middle of the screen."""
    trigger_level: float
    is_rising: bool
    seconds_per_division: float
    delay: float
    """From the trigger to the middle of the record."""

    def volts(self, header: str, value: float, key: str) -> Control:
        """Offsets and levels come in steps, which are finer than a fifth of a division."""
        return Control(header, value, key, within=self.volts_per_division / 5)

    def seconds(self, header: str, value: float) -> Control:
        return Control(header, value, "pretrigger", within=self.seconds_per_division / 10)


class ScpiScope(Scope[ScopeSettings]):
    settings_model = ScopeSettings
    family: ClassVar[str]
    models: ClassVar[str]
    """A pattern for "maker,model"."""
    force_command: ClassVar[str]
    divisions: ClassVar[int] = 10
    time_steps: Sequence[float] = ONE_TWO_FIVE
    is_centred: ClassVar[bool] = False
    """Whether the trigger stays in the middle of the record, which is then made longer."""
    usual_depths: ClassVar[Sequence[int]] = ()
    """Tried in turn, where the factory's depth takes minutes to read."""

    def __init__(self, settings: ScopeSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.link = VisaLink(settings)
        self.channel = settings.channel
        self._is_armed = self._was_ready = self._is_forced = False
        self._previous = self._latest = b""

    @property
    def address(self) -> str:
        return self.settings.resource

    def open(self) -> Identity:
        identity = self.link.open()
        require_model(identity, self.models, self.family, self.address)
        self._recognise(identity.model.upper())
        return identity

    def prepare(self, shot: Shot) -> Readback:
        self._begin()
        self._choose_depth()
        self._errors()
        view = self._view(shot)
        found: dict[str, JsonValue] = {each.header: each.apply(self.link) for each in self._controls(view)}
        self.disarm()
        refuse_errors(self._errors())
        return Readback(settings=found)

    def arm(self) -> None:
        self.disarm()
        # A scope left running by hand says "ready" for an acquisition that is not ours.
        deadline = time.monotonic() + self.settings.timeout
        while self._activity() != "stopped":
            if time.monotonic() > deadline:
                raise DeviceError("it does not stop; press its Stop key, or restart it")
            time.sleep(0.01)
        self._start()
        self._is_armed, self._previous = True, self._latest

    def state(self) -> Literal["arming", "ready", "captured"]:
        if not self._is_armed:
            return "arming"
        activity = self._activity()
        if activity == "ready":
            self._was_ready = True
            return "ready"
        # It is also stopped before the arming takes hold, with the last shot's trace on its screen.
        return "captured" if activity == "stopped" and self._was_ready else "arming"

    def force(self) -> None:
        state = self.state()
        if state == "arming":
            raise DeviceError("it cannot be forced yet; arm it and see it ready first")
        if state == "ready":
            self.link.write(self.force_command)
            self._is_forced = True

    def read(self) -> ScopeRecord:
        if self.state() != "captured":
            raise DeviceError("it has captured nothing; arm it and see it ready before the flash")
        record = self._transfer()
        refuse_errors(self._errors())
        if not (len(record.codes) and record.interval > 0 and record.gain):
            raise DeviceError("it gave an empty record; check that the channel is on")
        self._latest = record.codes.tobytes()
        # Two records of a quiet input may be the same.
        if self._latest == self._previous and not self._is_forced:
            raise DeviceError("it gave the previous shot's trace again; do not stop it by hand during a shot")
        low, high = record.code_range
        return replace(
            record, code_range=(min(low, int(record.codes.min())), max(high, int(record.codes.max())))
        )

    def disarm(self) -> None:
        self._is_armed = self._was_ready = self._is_forced = False
        self._stop()

    def close(self) -> None:
        self.link.close()

    def _view(self, shot: Shot) -> View:
        settings, flash = self.settings, shot.lamps.flashes.get(shot.recipe.excitation.setting or "")
        if settings.range:
            scale = step_up(settings.range / _SCREEN)
        elif flash and flash.photodiode_peak:
            scale = step_up(flash.photodiode_peak / _DARK_TO_PEAK)
        else:
            scale = ask_number(self.link, f"{self._scale_header}?")
        towards_light = scale if settings.polarity == "positive" else -scale
        level = settings.trigger_level
        pretrigger = 0.5 if self.is_centred else settings.pretrigger
        duration = settings.duration or (_time_to_hold(flash) if flash else _USUAL_DURATION)
        span = duration * (1 - settings.pretrigger) / (1 - pretrigger)
        seconds = step_up(span / self.divisions, self.time_steps)
        return View(
            volts_per_division=scale,
            centre=settings.dark_level + _DARK_TO_CENTRE * towards_light,
            trigger_level=settings.dark_level + _DARK_TO_TRIGGER * towards_light if level is None else level,
            is_rising=towards_light > 0,
            seconds_per_division=seconds,
            delay=(0.5 - pretrigger) * self.divisions * seconds,
        )

    def _choose_depth(self) -> None:
        if self.settings.points:
            self._set_depth(self.settings.points)
            return
        # Which depths there are depends on the model and on how many channels are on.
        for points in self.usual_depths:
            try:
                self._set_depth(points)
            except InputError:
                continue
            return

    def _recognise(self, model: str) -> None:
        """Adapt to the model."""

    @property
    @abstractmethod
    def _scale_header(self) -> str: ...

    @abstractmethod
    def _begin(self) -> None:
        """Make replies plain, and the settings writable."""

    @abstractmethod
    def _set_depth(self, points: int) -> None: ...

    @abstractmethod
    def _controls(self, view: View) -> list[Control]: ...

    @abstractmethod
    def _stop(self) -> None: ...

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _activity(self) -> Activity: ...

    @abstractmethod
    def _transfer(self) -> ScopeRecord: ...

    @abstractmethod
    def _errors(self) -> list[str]:
        """Empty the error queue."""


def _time_to_hold(flash: FlashOutput) -> float:
    """No more than that: the height of the peak, and with it the widths, need many samples on the rise."""
    dim = 0.02 * max(power for _, power in flash.shape)
    return 1.4 * flash.duration * max(0.2, *(share for share, power in flash.shape if power > dim))


def step_up(value: float, steps: Sequence[float] = ONE_TWO_FIVE) -> float:
    """The first position of a knob that is at least `value`."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(float(f"{step * decade:.3g}") for step in (*steps, 10) if step * decade >= value * (1 - 1e-9))


def activity_in(reply: str, ready: str, stopped: str | tuple[str, ...]) -> Activity:
    word = reply.upper().rpartition(" ")[2]
    return "ready" if word.startswith(ready) else "stopped" if word.startswith(stopped) else "busy"


def read_pages(read_from: Callable[[int], bytes], points: int, dtype: str) -> NDArray[np.int32]:
    """The whole record, by asking from each point that is still missing."""
    width, data = np.dtype(dtype).itemsize, bytearray()
    while len(data) < points * width:
        if not (page := read_from(len(data) // width)):
            break
        data += page
    return codes_in(bytes(data), points, dtype)


def codes_in(data: bytes, points: int, dtype: str) -> NDArray[np.int32]:
    if len(data) != points * np.dtype(dtype).itemsize:
        sent = len(data) // np.dtype(dtype).itemsize
        raise DeviceError(f"it sent {sent} of the record's {points} points; restart it, or lower 'points'")
    return np.frombuffer(data, dtype).astype(np.int32)
