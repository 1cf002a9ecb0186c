"""What a calibrated lamp puts on a sample, and how hot that makes its surface."""

from dataclasses import dataclass

import numpy as np

from flashtherm.analysis.models.body import Body
from flashtherm.analysis.models.quadrupoles import Ply, capacity_of
from flashtherm.analysis.models.view import View
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.config.lamps import FlashOutput, LampCalibration
from flashtherm.errors import InputError
from flashtherm.protocols.recipe import Excitation
from flashtherm.protocols.recordings import Floats

_SAMPLES = 100


@dataclass(frozen=True)
class Delivery:
    waveform: Waveform
    fluence: float
    """Incident, in J/m²."""
    relative_uncertainty: float


def waveform_of(flash: FlashOutput) -> Waveform:
    shares, powers = np.array(flash.shape).T
    return Waveform(shares * flash.duration, powers)


def delivery_of(excitation: Excitation, lamps: LampCalibration) -> Delivery:
    """Raises InputError if the calibration does not cover this excitation."""
    if excitation.kind == "flash":
        flash = lamps.flashes.get(excitation.setting or "")
        if flash is None:
            raise InputError(f"the rig has no lamp calibration for {excitation.setting}")
        return Delivery(waveform_of(flash), flash.fluence, flash.relative_uncertainty)
    levels, durations = zip(*excitation.schedule, strict=True)
    fluxes = [lamps.flux_at(level) for level in levels]
    if None in fluxes:
        raise InputError(f"the rig has no lamp calibration up to level {max(levels):g}")
    waveform = Waveform.steps(np.cumsum([0.0, *durations]), np.array(fluxes))
    return Delivery(waveform, waveform.area, max(point.relative_uncertainty for point in lamps.halogen))


def lit_times(heating: Waveform) -> Floats:
    """Where to look for the front face's peak: at the end of a step, or somewhere in a flash's decay."""
    return np.union1d(heating.time, np.linspace(0, heating.time_to_deliver(0.999), _SAMPLES))


def peak_rise(delivery: Delivery, plies: tuple[Ply, ...]) -> float:
    """Of a black front face that loses no heat, so that the real one stays below it."""
    heating = delivery.waveform
    if delivery.fluence == 0:
        return 0.0
    time = lit_times(heating)
    rise = Body.of(View(heating, "front"), float(time.max()), plies).rise(time)
    return float(rise.max() * delivery.fluence / capacity_of(plies))
