"""Diffusion time from the rear face's rise: Parker's half rise and t_x, and the ERP's universal curve."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from flashtherm.analysis.fitting.estimate import Timing, budgeted
from flashtherm.analysis.fitting.regression import Regression
from flashtherm.analysis.fitting.suspicion import TOLERATED_BIAS
from flashtherm.analysis.methods.inflection import tangent_factor, tangent_time
from flashtherm.analysis.models.pulse_shapes import centroid, decay_width, energy_width
from flashtherm.analysis.models.slab import slab_rise
from flashtherm.analysis.models.view import View
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.errors import InputError
from flashtherm.protocols.results import Notice, Value

# In L/√(ατ). Below it, a flash and its rectangle rise more than 3 % apart.
_SHORTEST_ERP_RATIO = 3.0
# t_x comes early, so it bears more loss than the half rise does.
_LARGEST_BIOT_FOR_TX = 0.1
# In diffusion times: a detector this slow bends the rise, and does not just delay it.
_SLOW_DETECTOR = 0.03


@dataclass(frozen=True)
class RiseTime:
    time: float
    """From the start of the heating, less the detector's lag."""
    scatter: float
    level: float
    """On the scale of the fit's shape."""


def half_rise_factor(ratio: float = np.inf) -> float:
    """The universal curve: pi^2 alpha t_half / L^2 for a rectangular pulse, against L / sqrt(alpha tau)."""
    width = ratio**-2.0
    return np.pi**2 * _crossing(
        View(Waveform.rectangle(width) if width else Waveform.instant()), 1.0, 0.0, 0.5
    )


def parker(fit: Regression, timing: Timing) -> tuple[Value, list[Notice]]:
    half = rise_time(fit, 0.5)
    factor = np.pi**2 / half_rise_factor()
    budget = {"noise": factor * half.scatter, "time_zero": factor * timing.start}
    notices = out_of_range(fit)
    if (share := centroid(fit.view.heating) / half.time) > TOLERATED_BIAS:
        message = (
            f"The pulse is too long for Parker's formula, which reads diffusivity about {share:.0%} low. "
            "Use the method fit."
        )
        notices.append(Notice(code="long_pulse", message=message))
    return against_fit(factor * half.time, budget, fit), notices


def tangent(fit: Regression, timing: Timing) -> tuple[Value, list[Notice]]:
    """Parker's t_x."""
    (time, scatter), factor = tangent_time(fit), 1 / tangent_factor()
    if time <= 0:
        raise InputError("the steepest tangent meets the baseline before the flash; use the method fit")
    notices = [each for each in out_of_range(fit, _LARGEST_BIOT_FOR_TX) if each.code != "no_peak"]
    if (share := centroid(fit.view.heating) / time) > TOLERATED_BIAS:
        message = (
            f"The pulse is too long for t_x, which reads diffusivity about {share:.0%} low. "
            "Use the method fit."
        )
        notices.append(Notice(code="long_pulse", message=message))
    budget = {"noise": factor * scatter, "time_zero": factor * timing.start}
    return against_fit(factor * time, budget, fit), notices


def erp(fit: Regression, timing: Timing, by_energy: bool = False) -> tuple[Value, list[Notice]]:
    half, heating = rise_time(fit, 0.5), fit.view.heating
    is_rectangle = np.ptp(heating.power) == 0
    width = (
        float(np.ptp(heating.time)) if is_rectangle else (energy_width if by_energy else decay_width)(heating)
    )
    value = _invert_universal_curve(half.time, width)
    slope = (_invert_universal_curve(half.time * 1.001, width) - value) / (0.001 * half.time)
    # The diffusion time scales with the half-rise time and the width together, which gives the other slope.
    pulse = (value - slope * half.time) * timing.stretch
    budget = {"noise": slope * half.scatter, "time_zero": slope * timing.start, "pulse": pulse}
    notices = out_of_range(fit)
    if not is_rectangle and np.sqrt(value / width) < _SHORTEST_ERP_RATIO:
        message = (
            f"The pulse is too long to count as a rectangle: L/√(ατ) is {np.sqrt(value / width):.1f}, "
            f"and should be above {_SHORTEST_ERP_RATIO:g}. Use the method fit."
        )
        notices.append(Notice(code="long_pulse", message=message))
    elif abs(width / 2 - centroid(heating)) * slope > TOLERATED_BIAS * value:
        message = "This rectangle's middle is not where the pulse's energy comes. Use the method fit."
        notices.append(Notice(code="erp_shape", message=message))
    return against_fit(value, budget, fit), notices


def by_share_of_rise(fit: Regression, percent: int) -> Value:
    """Parker's diffusion time from the time to this much of the rise, counted from the pulse's centroid."""
    factor, found = (
        _crossing(View(Waveform.instant()), 1.0, 0.0, percent / 100),
        rise_time(fit, percent / 100),
    )
    if (time := found.time - centroid(fit.view.heating)) <= 0:
        raise InputError("the curve rises before the middle of the heating; use the method fit")
    return budgeted(time / factor, "s", {"noise": found.scatter / factor})


def against_fit(value: float, budget: dict[str, float], fit: Regression) -> Value:
    """What a method ignores shows as its distance from the full fit, and counts as uncertainty."""
    return budgeted(value, "s", budget | {"method": value - fit.diffusion_time})


def _invert_universal_curve(half_time: float, width: float) -> float:
    view = View(Waveform.rectangle(width) if width else Waveform.instant())

    def excess(diffusion_time: float) -> float:
        return float(slab_rise(view, np.array([half_time]), diffusion_time)[0]) - 0.5

    if excess(1e-4 * half_time) <= 0:
        raise InputError("the curve is half way up before the middle of the ERP; use the method fit")
    return float(brentq(excess, 1e-4 * half_time, 10 * half_time, xtol=1e-12 * half_time))


def _crossing(
    view: View, diffusion_time: float, biot: float, level: float, end: float | None = None
) -> float:
    def excess(time: float) -> float:
        return float(slab_rise(view, np.array([time]), diffusion_time, biot)[0]) - level

    end = end or view.heating.time[-1] + diffusion_time
    return float(brentq(excess, -view.exposure, end, xtol=1e-12 * end))


def rise_time(fit: Regression, share: float) -> RiseTime:
    """To this share of the peak. The fit only interpolates: local means of the residuals correct it."""
    time, shape = fit.time[fit.used], fit.shape[fit.used]
    residuals = fit.errors / fit.coefficients["amplitude"]
    peak = int(np.argmax(shape))
    distance = np.where(time <= time[peak], np.abs(shape / shape[peak] - share), np.inf)
    top, middle, cold = (
        chosen / max(chosen.sum(), 1)
        for chosen in (
            shape >= 0.99 * shape[peak],
            distance <= max(0.1, distance.min()),
            shape < 0.01 * shape[peak],
        )
    )
    weights = share * top + (1 - share) * cold - middle
    level = float(np.clip(shape[peak] * share + weights @ residuals, 0.1 * shape[peak], 0.9 * shape[peak]))
    half, later = (
        _crossing(fit.view, fit.diffusion_time, fit.biot, level * factor, time[peak]) for factor in (1, 1.001)
    )
    weights = weights * (later - half) / (0.001 * level * fit.coefficients["amplitude"])
    if fit.start_range:
        weights = weights - fit.influence["start"]
    if half <= fit.view.lag:
        raise InputError("the detector is slower than the sample; use the method fit")
    return RiseTime(half - fit.view.lag, fit.noise.of_sum(weights), level)


def out_of_range(fit: Regression, largest_biot: float = TOLERATED_BIAS) -> list[Notice]:
    """What these methods assume: small losses, a quick detector, and a record that holds the peak."""
    notices = []
    time = np.linspace(0, fit.view.heating.time[-1] + 5 * fit.view.lag + fit.diffusion_time, 200)
    peak = slab_rise(fit.view, time, fit.diffusion_time, fit.biot).max()
    if fit.biot - fit.scatter("biot") > largest_biot:
        message = (
            f"The sample loses heat (Biot number {fit.biot:.2g}), more than this method allows for. "
            "Use the method fit."
        )
        notices.append(Notice(code="heat_loss", message=message))
    if fit.shape[fit.used].max() < (1 - TOLERATED_BIAS) * peak:
        message = (
            "The record misses the peak, so the half rise is early. Record longer, or use the method fit."
        )
        notices.append(Notice(code="no_peak", message=message))
    if max(fit.view.lag, fit.view.exposure / 3) > _SLOW_DETECTOR * fit.diffusion_time:
        message = "The detector is too slow for the half rise to be read. Use the method fit."
        notices.append(Notice(code="slow_detector", message=message))
    return notices
