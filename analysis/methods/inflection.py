"""Diffusion time from the inflection of the rear face's rise, or of the front face's contrast (Ringermacher).

Noise drowns a second derivative, so a loss-free slab, fitted up to just past the inflection, does the
smoothing. Where the residuals show that the data bend elsewhere, the inflection moves with them.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from flashtherm.analysis.fitting.curve import FEWEST_SAMPLES
from flashtherm.analysis.fitting.estimate import Timing, budgeted, fitted
from flashtherm.analysis.fitting.regression import Regression
from flashtherm.analysis.fitting.suspicion import TOLERATED_BIAS
from flashtherm.analysis.models.model import Parameter
from flashtherm.analysis.models.pulse_shapes import centroid
from flashtherm.analysis.models.slab import slab_rise
from flashtherm.analysis.models.view import View
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.errors import InputError
from flashtherm.protocols.options import Side
from flashtherm.protocols.recordings import Floats
from flashtherm.protocols.results import Notice, Value

# In inflection times.
WINDOW, _SHORTEST_RECORD, _EARLY = 1.8, 1.15, 0.35
_NEIGHBOURHOOD = 0.45
# In standard deviations: a smaller bend of the residuals could be noise.
_SIGNIFICANT = 3.0
# An inflection that is fixed no better than the first share is none, and a delay of the second moves it.
_WORST_SCATTER, _LONG_DELAY = 0.2, 0.3


@dataclass(frozen=True)
class Inflection:
    time: float
    """From the start of the heating."""
    diffusion_time: Value


def contrast(view: View, time: Floats, diffusion_time: float) -> Floats:
    """On the front, the loss-free plate less the half-space. On the rear, the rise itself."""
    rise = slab_rise(view, time, diffusion_time)
    return rise - half_space(view, time, diffusion_time) if view.side == "front" else rise


def half_space(view: View, time: Floats, diffusion_time: float) -> Floats:
    """On the plate's scale. A plate eight times as thick is one, for as long as the inflection takes."""
    return slab_rise(view, time, 64 * diffusion_time) / 8


def steepest(view: View, diffusion_time: float, biot: float = 0.0) -> float:
    """The model's own inflection time. Losses count on the rear only."""

    def curve(times: Floats) -> Floats:
        return slab_rise(view, times, diffusion_time, biot) if biot else contrast(view, times, diffusion_time)

    last = diffusion_time * (0.6 if view.side == "front" else 0.2) + view.heating.time_to_deliver(0.99)
    grid = np.linspace(0.03 * diffusion_time, last + 3 * view.lag, 200)
    time = float(grid[np.gradient(curve(grid)).argmax()])
    # Newton's steps on a quintic through the neighbourhood.
    offsets = 0.02 * np.linspace(-1, 1, 7)
    for _ in range(3):
        _, _, second, third, *_ = np.polynomial.polynomial.polyfit(offsets, curve(time * (1 + offsets)), 5)
        time *= 1 - float(np.clip(second / (3 * third), -0.02, 0.02))
    return time


@cache
def inflection_factor(side: Side) -> float:
    """The inflection time over the diffusion time, after an instantaneous pulse."""
    return steepest(View(Waveform.instant(), side), 1.0)


def find_inflection(fit: Regression, timing: Timing) -> tuple[Inflection, list[Notice]]:
    """`fit` is of the whole curve, and gives the samples to trust and a place to start."""
    factor, delay = inflection_factor(fit.view.side), centroid(fit.view.heating) + fit.view.lag
    if delay > factor * fit.diffusion_time:
        raise InputError("the heating outlasts the inflection, which then says nothing; use the method fit")
    early = replace(fit, model=fit.model.having(biot=Parameter.known(0.0)))
    for _ in range(2):
        early = _windowed(early, fit, factor * early.diffusion_time + delay)
    time = steepest(early.view, early.diffusion_time)
    value = fitted(early, "diffusion_time", early.diffusion_time, "s", timing)
    _require_in_record(fit, time, value.budget.get("noise", 0.0) / value.value)
    shift, doubt = _bend_of_residuals(early, time)
    found = early.diffusion_time + shift / factor
    budget = value.budget | {"noise": float(np.hypot(value.budget.get("noise", 0.0), doubt / factor))}
    notices = []
    if fit.biot > 2 * fit.scatter("biot"):
        # What the method ignores shows as its distance from the full fit.
        budget["method"] = found - fit.diffusion_time
        if abs(budget["method"]) > TOLERATED_BIAS * found:
            message = (
                f"The sample loses heat (Biot number {fit.biot:.2g}), or heat flows sideways, and that moves "
                "the inflection. Use the method fit on a sound plate."
            )
            notices.append(Notice(code="heat_loss", message=message))
    if delay > _LONG_DELAY * time:
        message = "The pulse or the detector's lag is long beside the inflection time. Use the method fit."
        notices.append(Notice(code="long_pulse", message=message))
    return Inflection(time + shift, budgeted(found, "s", budget)), notices


def _windowed(early: Regression, fit: Regression, inflection: float) -> Regression:
    _require_in_record(fit, 0.7 * inflection)
    weights = fit.weights * (early.time <= WINDOW * inflection)
    if np.count_nonzero(weights[early.time > 0]) < FEWEST_SAMPLES:
        raise InputError("too few samples come before the inflection to find it; record faster")
    return replace(early, weights=weights).solved()


def _require_in_record(fit: Regression, inflection: float, scatter: float = 0.0) -> None:
    end = fit.time[fit.used][-1]
    if end < _SHORTEST_RECORD * inflection or scatter > _WORST_SCATTER:
        raise InputError(
            f"the curve has no inflection that stands out within the record, which ends {end:.3g} s after "
            f"the flash; record longer, and check that it shows the {fit.view.side} face"
        )


def _bend_of_residuals(fit: Regression, inflection: float) -> tuple[float, float]:
    """How far the residuals move the inflection, and the noise of that. Both are 0 unless they clearly do."""
    time, view, step = fit.time[fit.used], fit.view, 0.02 * inflection
    x = (time - inflection) / (_NEIGHBOURHOOD * inflection)
    near = np.abs(x) <= 1
    if near.sum() < FEWEST_SAMPLES or x[near].max() < 0.8:
        return 0.0, 0.0
    # As weights on the residuals: the second derivative at the inflection, and the third.
    second, third = np.zeros((2, len(time)))
    rows = np.linalg.pinv(np.vander(x[near], 4, increasing=True))
    second[near], third[near] = 2 * rows[2], 6 * rows[3]
    if view.side == "front" and (is_early := (time > 0) & (time < _EARLY * inflection)).any():
        # The half-space is scaled to the early data alone.
        shape = half_space(view, time, fit.diffusion_time)
        scaling = is_early * shape / (shape[is_early] @ shape[is_early])
        second, third = second - (second @ shape) * scaling, third - (third @ shape) * scaling
    residuals, width = fit.errors, _NEIGHBOURHOOD * inflection
    bend, noise = second @ residuals, fit.noise.of_sum(second)
    if abs(bend) <= _SIGNIFICANT * noise:
        return 0.0, 0.0
    model = contrast(view, inflection + step * np.array([-1.5, -0.5, 0.5, 1.5]), fit.diffusion_time)
    turning = fit.coefficients["amplitude"] * np.diff(model, 3)[0] * (width / step) ** 3 + third @ residuals
    trust = 1 - (_SIGNIFICANT * noise / bend) ** 2
    return float(width * np.clip(-trust * bend / turning, -1, 1)), float(width * noise / abs(turning))


def tangent_time(fit: Regression) -> tuple[float, float]:
    """Parker's t_x, where the steepest tangent meets the baseline; and its noise."""
    view, time = fit.view, fit.time[fit.used]
    inflection = steepest(view, fit.diffusion_time, fit.biot)
    step = 1e-3 * inflection
    before, level, after = slab_rise(
        view, inflection + step * np.array([-1, 0, 1]), fit.diffusion_time, fit.biot
    )
    slope = (after - before) / (2 * step)
    near = np.abs(time - inflection) <= _NEIGHBOURHOOD * inflection
    if near.sum() < 3:
        raise InputError("too few samples lie on the rise to draw its tangent; record faster")
    # A line through the nearby residuals corrects the model's level and slope.
    rows = np.linalg.pinv(np.vander(time[near] - inflection, 2, increasing=True))
    weights = np.zeros(len(time))
    weights[near] = (level / slope * rows[1] - rows[0]) / (slope * fit.coefficients["amplitude"])
    crossing = inflection - level / slope + weights @ fit.errors - view.lag
    if fit.start_range:
        weights = weights - fit.influence["start"]
    return float(crossing), fit.noise.of_sum(weights)


@cache
def tangent_factor() -> float:
    """t_x over the diffusion time, after an instantaneous pulse."""
    view = View(Waveform.instant())
    time = steepest(view, 1.0)
    before, level, after = slab_rise(view, time + 1e-5 * np.array([-1, 0, 1]), 1.0)
    return float(time - level * 2e-5 / (after - before))
