"""Flux from temperature labels, and the peak temperature that it gives a part (the indicator paper).

The paper scales the half-space solution by b = 0.6, which is not conservative. Its procedure stands here
as `paper_...`, beside the exact solution for a rectangular flash.
"""

import math
from dataclasses import dataclass

import numpy as np

from flashtherm.analysis.models.slab import slab_rise
from flashtherm.analysis.models.view import View
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Floats

PAPER_B = 0.6
_CALORIE = 4.184


@dataclass(frozen=True)
class Layer:
    thickness: float
    conductivity: float
    heat_capacity: float
    """Per volume."""
    absorptivity: float

    @property
    def effusivity(self) -> float:
        return math.sqrt(self.conductivity * self.heat_capacity)

    @property
    def diffusion_time(self) -> float:
        return self.thickness**2 * self.heat_capacity / self.conductivity


# The paper's Tempilabel dots: white side to the lamp, and peeled with the black side to it.
_DOT = {"conductivity": 429.84e-6 * _CALORIE * 1e2, "heat_capacity": 0.32 * 0.93 * _CALORIE * 1e6}
FRONT_DOT = Layer(thickness=127e-6, absorptivity=0.85, **_DOT)
UNEXPOSED_DOT = Layer(thickness=63.5e-6, absorptivity=0.95, **_DOT)


def label_reading(first: float, last: float, dots: int, black: int) -> tuple[float, float]:
    """The rating of the highest black dot, and the spacing to the next, which stayed white."""
    if dots < 2 or last <= first or not 0 <= black <= dots:
        raise InputError("a label has two or more dots in rising order; check its ratings and the counts")
    if black in (0, dots):
        seen, bound, other = (
            ("no", "under its lowest", "lower") if black == 0 else ("every", "over its highest", "higher")
        )
        raise InputError(
            f"{seen} dot is black, so the peak was somewhere {bound} rating; use a label with a {other} range"
        )
    spacing = (last - first) / (dots - 1)
    return first + (black - 1) * spacing, spacing


def threshold_thickness(layer: Layer, duration: float, b: float = PAPER_B) -> float:
    """Where the thick and the thin formula agree."""
    return layer.effusivity * math.sqrt(math.pi * duration) / (2 * b * layer.heat_capacity)


def thick_rise(layer: Layer, flux: float, duration: float, b: float = 1.0) -> float:
    return 2 * b * layer.absorptivity * flux * math.sqrt(duration / math.pi) / layer.effusivity


def thin_rise(layer: Layer, flux: float, duration: float) -> float:
    """Also where any layer settles, and so the peak of its unexposed side."""
    return layer.absorptivity * flux * duration / (layer.thickness * layer.heat_capacity)


def paper_peak_rise(layer: Layer, flux: float, duration: float) -> float:
    return max(thick_rise(layer, flux, duration, PAPER_B), thin_rise(layer, flux, duration))


def paper_rise(layer: Layer, flux: float, duration: float, time: Floats) -> Floats:
    """Its equations 6 and 13, from the start of the flash. Each holds where it is the higher."""
    decay = np.sqrt(time / duration) - np.sqrt(np.maximum(time / duration - 1, 0))
    settled = thin_rise(layer, flux, duration) * np.minimum(time / duration, 1)
    return np.asarray(np.maximum(thick_rise(layer, flux, duration, PAPER_B) * decay, settled))


def exact_rise(layer: Layer, flux: float, duration: float, time: Floats) -> Floats:
    """Of the front face, from the start of the flash."""
    view = View(Waveform.rectangle(duration), "front")
    return thin_rise(layer, flux, duration) * slab_rise(view, time, layer.diffusion_time)


def exact_peak_rise(layer: Layer, flux: float, duration: float) -> float:
    return float(exact_rise(layer, flux, duration, np.array([duration]))[0])


def paper_front_flux(dot: Layer, rise: float, duration: float) -> float:
    return rise / paper_peak_rise(dot, 1.0, duration)


def exact_front_flux(dot: Layer, rise: float, duration: float) -> float:
    return rise / exact_peak_rise(dot, 1.0, duration)


def unexposed_flux(dot: Layer, rise: float, duration: float) -> float:
    """Also of a wedge, whose thickness is then the greatest that burned."""
    return rise / thin_rise(dot, 1.0, duration)


def lamp_efficiency(flux: float, duration: float, area: float, electrical_energy: float) -> float:
    return flux * duration * area / electrical_energy
