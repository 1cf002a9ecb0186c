"""A scope's settings in the rig file, and the view of a flash that follows from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from flashtherm.config.lamps import FlashOutput
from flashtherm.config.units import VOLTAGE, Duration, Voltage
from flashtherm.drivers.scpi import Control
from flashtherm.drivers.visa import VisaSettings

ONE_TWO_FIVE = (1.0, 2.0, 5.0)
# In vertical divisions. The dark level sits one above the screen's edge.
_SCREEN = 8
_DARK_TO_CENTRE = 3
_DARK_TO_TRIGGER = 0.7
_DARK_TO_PEAK = 6.3
_USUAL_DURATION = 0.05


class ScopeSettings(VisaSettings):
    channel: int = Field(default=1, ge=1, le=8, description="The photodiode's.")
    probe: float = Field(default=1.0, gt=0, description="The ratio of the probe: 1 for a plain cable.")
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


def scale_for(settings: ScopeSettings, flash: FlashOutput | None) -> float | None:
    """Volts in a division. None if nothing says how tall the pulse is."""
    if settings.range:
        return step_up(settings.range / _SCREEN)
    return step_up(flash.photodiode_peak / _DARK_TO_PEAK) if flash and flash.photodiode_peak else None


def view_for(
    settings: ScopeSettings,
    flash: FlashOutput | None,
    scale: float,
    divisions: int,
    time_steps: Sequence[float],
    is_centred: bool,
) -> View:
    towards_light = scale if settings.polarity == "positive" else -scale
    level = settings.trigger_level
    pretrigger = 0.5 if is_centred else settings.pretrigger
    duration = settings.duration or (_time_to_hold(flash) if flash else _USUAL_DURATION)
    span = duration * (1 - settings.pretrigger) / (1 - pretrigger)
    seconds = step_up(span / divisions, time_steps)
    return View(
        volts_per_division=scale,
        centre=settings.dark_level + _DARK_TO_CENTRE * towards_light,
        trigger_level=settings.dark_level + _DARK_TO_TRIGGER * towards_light if level is None else level,
        is_rising=towards_light > 0,
        seconds_per_division=seconds,
        delay=(0.5 - pretrigger) * divisions * seconds,
    )


def _time_to_hold(flash: FlashOutput) -> float:
    """No more than that: the height of the peak, and with it the widths, need many samples on the rise."""
    dim = 0.02 * max(power for _, power in flash.shape)
    return 1.4 * flash.duration * max(0.2, *(share for share, power in flash.shape if power > dim))


def step_up(value: float, steps: Sequence[float] = ONE_TWO_FIVE) -> float:
    """The first position of a knob that is at least `value`."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(float(f"{step * decade:.3g}") for step in (*steps, 10) if step * decade >= value * (1 - 1e-9))
