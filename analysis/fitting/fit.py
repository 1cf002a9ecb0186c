"""The default estimator: the slab model fitted to a curve, past the defects of real data."""

from dataclasses import replace
from typing import Literal

import numpy as np

from flashtherm.analysis.fitting.curve import FEWEST_SAMPLES, Curve, Mask
from flashtherm.analysis.fitting.guess import Guess, first_bright, guess_fit, is_front_flash
from flashtherm.analysis.fitting.noise import despiked, spread, systematic_part
from flashtherm.analysis.fitting.regression import Regression
from flashtherm.analysis.slab import Slab
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Floats

_OUTLIER = 5.0
# As shares of the rise: errors below the first are not worth a term or a lost sample,
# and the rear face is still cold below the second.
_NEGLIGIBLE = 2e-4
_FOOT = 0.03


def fit_slab(curve: Curve, slab: Slab, start: float | None) -> Regression:
    """Fit diffusion time, Biot number, amplitude and baseline, and the heating's `start` if it is None."""
    fit, usable = _first_fit(curve, slab, start)
    fit = replace(fit, weights=usable * _soft_weights(fit.residuals, usable, 0.003 * fit.height))
    fit = _without_outliers(fit.solved(1e-3), usable)
    if fit.nuisances and not _sees_light(fit):
        fit = _without_outliers(replace(fit, nuisances=()).solved(), usable)
    if drifting := _with_drift(fit):
        fit = _without_outliers(drifting, usable)
    return fit


def glare(curve: Curve, slab: Slab, earliest: float, latest: float) -> Mask:
    """The samples taken while a flash that began between these times was alight."""
    end = latest + slab.heating.time_to_deliver(0.99) + slab.exposure
    return (curve.time >= earliest - slab.exposure / 2) & (curve.time <= end)


def _first_fit(curve: Curve, slab: Slab, start: float | None) -> tuple[Regression, Mask]:
    time = curve.time
    usable = ~curve.clipped
    start_range = (2 * time[0] - time[-1], time[-1]) if start is None else None
    if is_front_flash(curve, slab):
        if start is None:
            bright = first_bright(curve)
            step = time[bright] - time[bright - 1] if bright else time[1] - time[0]
            earliest = time[bright] - step - slab.heating.time_to_deliver(0.5) - slab.lag - slab.exposure
            start_range = (earliest, time[bright] + slab.exposure / 2)
            start = time[bright] - step / 2
        # The face reflects the flash into the camera.
        usable &= ~glare(curve, slab, *(start_range or (start, start)))
    heated = usable if start is None else usable & (time > start)
    if len(np.unique(time[heated])) < FEWEST_SAMPLES or np.ptp(curve.signal[usable]) == 0:
        if curve.clipped.any():
            raise InputError("the curve is clipped almost throughout; lower the gain or the flash's energy")
        raise InputError(
            "the record is too short: it ends about the flash; check the flash time, or record longer"
        )
    dark = usable if start is None else usable & ~glare(curve, slab, start, start)
    guesses = guess_fit(curve, slab, dark if (heated & dark).sum() > 0.9 * heated.sum() else usable, start)
    fits = [_refined(guess, curve, slab, usable, start_range) for guess in guesses]
    return min(fits, key=lambda fit: np.sqrt(np.abs(fit.residuals[usable])).sum()), usable


def _refined(
    guess: Guess, curve: Curve, slab: Slab, usable: Mask, start_range: tuple[float, float] | None
) -> Regression:
    weights = usable * _soft_weights(guess.residuals, usable, 0.1 * guess.height)
    fit = Regression(curve, slab, weights, guess.diffusion_time, guess.biot, guess.start, start_range)
    # Light that leaks into a few samples is an outlier. Over many, it needs a term of its own.
    light = slab.light(fit.time)
    if np.count_nonzero(light[usable] > 0.02 * light.max()) >= 4:
        fit = replace(fit, nuisances=("leak",))
    return fit.solved(1e-3)


def _soft_weights(residuals: Floats, usable: Mask, floor: float) -> Floats:
    scale = max(3 * spread(residuals[usable]), floor, 1e-100)
    return np.asarray(1 / np.hypot(1, (residuals / scale) ** 2))


def _without_outliers(fit: Regression, usable: Mask) -> Regression:
    """Leave out spikes and leaked light, but no slow misfit: that must show."""
    residuals = np.where(usable, fit.residuals, 0.0)
    limit = _OUTLIER * max(spread(residuals[usable]), _NEGLIGIBLE * fit.height)
    outlying = np.abs(residuals) > limit
    dropped = outlying & (np.abs(residuals - despiked(residuals, 7)) > limit)
    if fit.slab.side == "rear":
        dropped |= _leak(fit, outlying)
    kept = usable & ~dropped
    return replace(fit, weights=(kept if kept.sum() >= FEWEST_SAMPLES else usable).astype(float)).solved()


def _leak(fit: Regression, outlying: Mask) -> Mask:
    """An excursion that begins with the flash, as far as the rear face is still cold."""
    cold = np.maximum.accumulate(fit.shape) < _FOOT * fit.shape.max()
    foot = np.flatnonzero(cold & (fit.time >= -fit.slab.exposure / 2))
    leak = np.zeros(len(outlying), dtype=bool)
    bright = np.flatnonzero((outlying | fit.curve.clipped)[foot])
    if len(bright) and bright[0] <= len(foot) / 4:
        fading = fit.residuals[foot[bright[-1] :]] * fit.residuals[foot[bright[-1]]] > 0
        leak[foot[: bright[-1] + min(int(np.argmin(np.append(fading, False))), bright[-1] + 1)]] = True
    return leak


def _sees_light(fit: Regression) -> bool:
    return bool(fit.coefficients["leak"] * np.sign(fit.coefficients["amplitude"]) > 3 * fit.scatter("leak"))


def _with_drift(fit: Regression) -> Regression | None:
    """The fit with a linear drift, if the data ask for one and it is no cover for a wrong model."""
    residuals = fit.residuals[fit.used]
    misfit = systematic_part(residuals)
    if np.abs(residuals).max() < _NEGLIGIBLE * fit.height or not (misfit or fit.may_drift):
        return None
    trial = fit.drifting.solved()
    if abs(trial.coefficients["drift"]) < 3 * trial.scatter("drift"):
        return None
    # After the flash, drift looks much like heat loss: it needs the baseline's word, or to cure a misfit.
    is_cure = systematic_part(trial.residuals[trial.used]) < 0.1 * misfit
    verdict = baseline_verdict(trial)
    return trial if verdict == "confirms" or (is_cure and verdict == "silent") else None


def baseline_verdict(fit: Regression) -> Literal["confirms", "denies", "silent"]:
    """What the samples before the flash say, by themselves, of the drift that was fitted."""
    before = (fit.time < -fit.slab.exposure)[fit.used]
    if before.sum() < FEWEST_SAMPLES:
        return "silent"
    time = fit.time[fit.used]
    centred = np.where(before, time - time[before].mean(), 0.0)
    weights = centred / (centred @ centred)
    drift, doubt = fit.coefficients["drift"], fit.noise.of_sum(weights)
    error = weights @ fit.curve.signal[fit.used] - drift
    if doubt >= abs(drift):
        return "silent"
    return "confirms" if abs(error) < max(0.3 * abs(drift), 2 * doubt) else "denies"
