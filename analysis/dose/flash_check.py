"""Compares the flash that the photodiode saw with the setting that was declared."""

import math

import numpy as np

from flashtherm.analysis.dose.lamp_output import waveform_of
from flashtherm.analysis.models.pulse_shapes import energy_width
from flashtherm.analysis.pulse import analyze_pulse
from flashtherm.config.lamps import FlashOutput, LampCalibration
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Trace
from flashtherm.protocols.results import Notice

# Neighbouring settings differ by about 40 % in width and by a factor of two in energy.
_WIDTH_TOLERANCE = 1.18
_ENERGY_TOLERANCE = 1.25


def check_flash(trace: Trace, setting: str, lamps: LampCalibration) -> list[Notice]:
    try:
        pulse = analyze_pulse(trace)
    except InputError:
        message = "The photodiode's trace holds no flash. Check the pack, and the scope's trigger level."
        return [Notice(code="misfire", message=message)]
    if setting not in lamps.flashes:
        return []
    width = pulse.outcome.results["erp_energy"].value
    ratios = {name: _ratios(width, pulse.height, flash) for name, flash in lamps.flashes.items()}
    nearest = min(ratios, key=lambda name: math.hypot(*np.log(ratios[name])))
    if _agree(*ratios[setting]):
        return []
    if _agree(*ratios[nearest]):
        message = f"The flash looks like {nearest}, not the declared {setting}. Check the pack's dial."
        return [Notice(code="wrong_dial", message=message)]
    width_ratio, energy_ratio = ratios[setting]
    if energy_ratio < 1 / _ENERGY_TOLERANCE:
        message = (
            f"The flash had {energy_ratio:.0%} of the energy of {setting}. Let the pack recharge for longer."
        )
        return [Notice(code="weak_flash", message=message)]
    message = f"The flash is unlike {setting} ({width_ratio:.0%} of its width). Check the pack's dial."
    return [Notice(code="wrong_dial", message=message)]


def _ratios(width: float, peak: float, flash: FlashOutput) -> tuple[float, float]:
    """Width and energy against the calibration. Without a calibrated peak, the energy counts as right."""
    width_ratio = width / energy_width(waveform_of(flash))
    return width_ratio, width_ratio * peak / flash.photodiode_peak if flash.photodiode_peak else 1.0


def _agree(width_ratio: float, energy_ratio: float) -> bool:
    return max(width_ratio, 1 / width_ratio) < _WIDTH_TOLERANCE and (
        max(energy_ratio, 1 / energy_ratio) < _ENERGY_TOLERANCE
    )
