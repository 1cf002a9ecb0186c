"""Cowan's, and Clark and Taylor's, corrections of the half rise for heat loss, as ASTM E1461 gives them."""

import numpy as np
from numpy.polynomial import Polynomial

from flashtherm.analysis.fitting.estimate import Timing
from flashtherm.analysis.fitting.regression import Regression
from flashtherm.analysis.methods.half_rise import against_fit, out_of_range, rise_time
from flashtherm.analysis.models.pulse_shapes import centroid
from flashtherm.analysis.models.slab import slab_rise
from flashtherm.errors import InputError
from flashtherm.protocols.results import Notice, Value

# Each gives alpha t_half / L^2: from T(5 t_half) / T(t_half), and from t_0.75 / t_0.25.
COWAN = Polynomial([-0.1037162, 1.239040, -3.974433, 6.888738, -6.804883, 3.856663, -1.167799, 0.1465332])
CLARK_TAYLOR = Polynomial([-0.3461467, 0.361578, -0.06520543])
# Past this loss, or a centroid at this share of the half rise, the polynomials are over 2 % off.
_LARGEST_BIOT, _LONGEST_PULSE = 0.3, 0.1


def cowan(fit: Regression, timing: Timing) -> tuple[Value, list[Notice]]:
    delay, half = centroid(fit.view.heating), rise_time(fit, 0.5)
    late = delay + fit.view.lag + 5 * (half.time - delay)
    time, amplitude = fit.time[fit.used], fit.coefficients["amplitude"]
    if late > time[-1]:
        raise InputError(f"Cowan's method reads the curve at {late:.3g} s, past its end; record longer")
    near = np.abs(time - late) <= max(0.1 * late, np.abs(time - late).min())
    weights = near / near.sum() / amplitude
    cooled = slab_rise(fit.view, np.array([late]), fit.diffusion_time, fit.biot)[0] + weights @ fit.errors
    ratio = cooled / half.level
    return _corrected(fit, timing, COWAN, ratio, fit.noise.of_sum(weights) / half.level)


def clark_taylor(fit: Regression, timing: Timing) -> tuple[Value, list[Notice]]:
    delay = centroid(fit.view.heating)
    low, high = rise_time(fit, 0.25), rise_time(fit, 0.75)
    early, late = low.time - delay, high.time - delay
    doubt = late / early * float(np.hypot(low.scatter / early, high.scatter / late))
    return _corrected(fit, timing, CLARK_TAYLOR, late / early, doubt)


def _corrected(
    fit: Regression, timing: Timing, curve: Polynomial, ratio: float, doubt: float
) -> tuple[Value, list[Notice]]:
    """Times count from the pulse's centroid, as both assume an instantaneous pulse."""
    delay, half = centroid(fit.view.heating), rise_time(fit, 0.5)
    factor = float(curve(ratio))
    if not (0.05 < factor < 0.2 and half.time > delay):
        raise InputError("the curve is far outside this correction's range; use the method fit")
    value = (half.time - delay) / factor
    noise = float(np.hypot(half.scatter, value * curve.deriv()(ratio) * doubt)) / factor
    budget = {"noise": noise, "time_zero": timing.start / factor, "pulse": timing.stretch * delay / factor}
    notices = out_of_range(fit, _LARGEST_BIOT)
    if delay > _LONGEST_PULSE * half.time:
        message = "The pulse is too long for this correction. Use the method fit."
        notices.append(Notice(code="long_pulse", message=message))
    return against_fit(value, budget, fit), notices
