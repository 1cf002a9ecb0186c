"""How to heat a plate whose front face may rise only so far (Tossell).

Everything is dimensionless: time in L²/α, the rise in allowed rises, and absorbed flux in kΔT/L.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.constants import Stefan_Boltzmann
from scipy.optimize import brentq, minimize_scalar

from flashtherm.analysis.models.flawed_plate import FlawedPlate
from flashtherm.analysis.models.slab import slab_rise
from flashtherm.analysis.models.view import View
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.errors import InputError
from flashtherm.protocols.options import Side
from flashtherm.protocols.recordings import Floats

_LONGEST_STEP = 1e4
_CONTACT = 1e5
_STEPS_A_CYCLE = 8


def radiation_coefficient(emissivity: float, ambient: float, rise: float) -> float:
    """In W/(m² K). It is exact for a face at the limit, and at most 10 % high on the way to 20 K."""
    hot = ambient + rise
    return float(emissivity * Stefan_Boltzmann * (hot**2 + ambient**2) * (hot + ambient))


def front_rise(heating: Waveform, time: Floats, biot: float = 0.0) -> Floats:
    return heating.area * slab_rise(View(heating, "front"), time, 1.0, biot)


def step_flux(duration: float, biot: float = 0.0) -> float:
    """Of the step that reaches the limit as it ends."""
    return float(1 / front_rise(Waveform.rectangle(duration), np.array([duration]), biot)[0])


def step_duration(flux: float, biot: float = 0.0) -> float:
    if flux <= step_flux(_LONGEST_STEP, biot):
        raise InputError("the plate loses this flux before it reaches the limit")
    longest = math.log(_LONGEST_STEP)
    return math.exp(brentq(lambda x: step_flux(math.exp(x), biot) - flux, -25, longest, xtol=1e-12))


def holding_flux(time: Floats, biot: float = 0.0, rear_biot: float | None = None) -> Floats:
    """That holds the front face at the limit from time 0. A `rear_biot` of infinity is a heat sink."""
    rear = min(biot if rear_biot is None else rear_biot, 1e12)
    orders = np.arange(math.ceil(2 / math.sqrt(time.min())) + 3)
    roots = (orders + 0.5) * np.pi
    for _ in range(40):
        roots = (orders + 0.5) * np.pi + np.arctan(rear / roots)
    weights = 2 / (1 + rear / (roots**2 + rear**2))
    return np.asarray(biot + rear / (1 + rear) + np.exp(-np.outer(time, roots**2)) @ weights)


def holding_steps(count: int, duration: float, most_flux: float, biot: float = 0.0) -> Waveform:
    """Full power until the limit is reached, and then steps that each end on it."""
    first = step_duration(most_flux, biot)
    if first >= duration or count == 1:
        return Waveform.steps(np.array([0.0, first]), np.array([most_flux]))
    # The flux falls fastest at first. This spacing gives each step about the same dip.
    later = first * (duration / first) ** (np.linspace(0, 1, count) ** 1.1)
    return _following(np.append(0.0, later), np.ones(count), most_flux, biot)


def modulated_steps(period: float, cycles: int, most_flux: float, biot: float = 0.0) -> Waveform:
    """Chopped heating, topped up so that the front face swings as that of an insulated plate would."""
    edges = np.linspace(0, cycles * period, cycles * _STEPS_A_CYCLE + 1)
    is_bright = np.arange(len(edges) - 1) % _STEPS_A_CYCLE < _STEPS_A_CYCLE / 2
    insulated = front_rise(Waveform.steps(edges, is_bright.astype(float)), edges[1:])
    wanted = _following(edges, insulated / insulated.max(), math.inf, biot)
    return Waveform(wanted.time, wanted.power * min(1.0, most_flux / wanted.power.max()))


def _following(edges: Floats, targets: Floats, most_flux: float, biot: float) -> Waveform:
    """The steps whose front face is at each target as each ends."""
    elapsed = np.maximum(edges[1:, None] - edges[None, :], 0.0)
    switched_on = front_rise(Waveform.rectangle(edges[-1]), elapsed.ravel(), biot).reshape(elapsed.shape)
    responses, fluxes = -np.diff(switched_on, axis=1), np.zeros(len(targets))
    for index, row in enumerate(responses):
        fluxes[index] = np.clip((targets[index] - row @ fluxes) / row[index], 0.0, most_flux)
    return Waveform.steps(edges, fluxes)


def contrast(plate: FlawedPlate, heating: Waveform, time: Floats, side: Side = "rear") -> Floats:
    """How far the face differs between the flaw's centre and sound material."""
    rise = heating.area * plate.rise(View(heating, side), time, 1.0)
    return np.asarray(np.abs(rise[:, 0] - rise[:, -1]))


def rise_over_flaw(plate: FlawedPlate, heating: Waveform) -> float:
    times = np.union1d(heating.time, np.linspace(0, heating.time[-1], 200))
    return float(heating.area * plate.rise(View(heating, "front"), times, 1.0)[:, 0].max())


def contact_contrast(plate: FlawedPlate, time: Floats) -> Floats:
    """On the rear, with the front held at the limit everywhere: the ideal."""
    bath = Waveform(np.array([0.0, time.max()]), np.full(2, _CONTACT))
    return contrast(replace(plate, front_biot=_CONTACT), bath, time)


def step(duration: float, biot: float = 0.0) -> Waveform:
    return Waveform.steps(np.array([0.0, duration]), np.array([step_flux(duration, biot)]))


def best_step(plate: FlawedPlate, most_flux: float = math.inf, side: Side = "rear") -> Waveform:
    """The one that reaches the limit and gives this flaw the most contrast."""

    def loss(log_duration: float) -> float:
        heating = step(math.exp(log_duration), plate.biot)
        return -float(contrast(plate, heating, heating.time[-1] + np.linspace(0, 1, 200) ** 2, side).max())

    shortest = step_duration(most_flux, plate.biot) if most_flux < math.inf else 1e-3
    bounds = math.log(shortest), math.log(max(2 * shortest, 10))
    return step(math.exp(minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-3}).x), plate.biot)
