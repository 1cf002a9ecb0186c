"""Fits a, b, c and t1 to a trace, and says how well they describe it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from flashtherm.analysis.models.pulse_shapes import Shape, energy_width
from flashtherm.analysis.pulse.outline import Outline
from flashtherm.protocols.recordings import Floats


@dataclass(frozen=True)
class ShapeFit:
    shape: Shape
    errors: Shape
    """The standard uncertainty of each constant."""
    misfit: float
    """The area between the fit and the pulse, as a share of the pulse's own."""
    misfit_error: float


def fit_shape(outline: Outline) -> ShapeFit:
    lines, pulse = outline.lines, outline.waveform
    width = energy_width(pulse)
    # The dark after a quench counts, or a decay that never ends would pass for a flat top.
    used = (lines.time > 0) & (lines.time <= pulse.time[-1] + 2 * width)
    time, light = lines.time[used], outline.samples[used]
    split = max(int(np.searchsorted(time, pulse.time[pulse.power.argmax()], "right")), 1)
    split = min(split, len(time) - 3)
    for _ in range(8):
        start, b = _fit_decay(time[split:] - time[split], light[split:], width)
        decay = start * np.exp(np.minimum(-b * (time - time[split]), 20))
        fitted_split, split = split, _best_split(time, light, decay)
        if split == fitted_split:
            break
    split = fitted_split
    c = float(time[:split] @ light[:split] / (time[:split] @ time[:split]))
    t1, t1_error = _turning_time(time, decay - c * time, split)
    shape = Shape(start * math.exp(min(b * time[split], 200)), b, c, t1)
    model = np.concatenate([c * time[:split], decay[split:]])
    deviation = lines.value[used] - model
    area = float(np.trapezoid(np.abs(lines.value[used]), time))
    return ShapeFit(
        shape,
        _errors(shape, outline, time, deviation, split, t1_error),
        misfit=float(np.trapezoid(np.abs(deviation), time)) / area,
        misfit_error=float(np.trapezoid(lines.error[used], time)) / area,
    )


def _fit_decay(time: Floats, light: Floats, width: float) -> tuple[float, float]:
    """The height at time 0, and the rate."""

    def residual(guess: Floats) -> Floats:
        return np.asarray(guess[0] * np.exp(-guess[1] * time / width) - light)

    fit = least_squares(residual, [1.0, 1.0], bounds=([1e-3, 1e-3], [10, 100]))
    return float(fit.x[0]), float(fit.x[1] / width)


def _best_split(time: Floats, light: Floats, decay: Floats) -> int:
    """How many samples belong to the rise, given the decay."""
    rise_cost = np.cumsum(light**2) - np.cumsum(time * light) ** 2 / np.cumsum(time**2)
    decay_cost = np.cumsum((light - decay)[::-1] ** 2)[::-1]
    return 1 + int((rise_cost[:-3] + decay_cost[1:-2]).argmin())


def _turning_time(time: Floats, excess: Floats, split: int) -> tuple[float, float]:
    """Where rise and decay cross between the two samples, or halfway if they do not."""
    early, late = time[split - 1 : split + 1]
    crosses = excess[split - 1] > 0 > excess[split]
    share = excess[split - 1] / (excess[split - 1] - excess[split]) if crosses else 0.5
    return float(early + share * (late - early)), float((late - early) / math.sqrt(12))


def _errors(shape: Shape, outline: Outline, time: Floats, deviation: Floats, split: int, gap: float) -> Shape:
    a, b, c, t1 = shape
    rise, fall = time[:split], time[split:]
    decay = a * np.exp(-b * fall)
    # How ln a and ln b answer to a change in each sample.
    response = np.linalg.pinv(np.column_stack([decay, -b * fall * decay]))
    # A wrong shape does not average away as noise does: it counts like a shift of the baseline.
    shift = math.hypot(outline.baseline_error, float(np.abs(deviation[split:]).mean()))
    of_a, of_b = np.hypot(outline.noise * np.linalg.norm(response, axis=1), shift * response.sum(axis=1))
    rise_error = math.hypot(outline.noise / math.sqrt(split), float(np.abs(deviation[:split]).mean()))
    of_c = math.hypot(rise_error / (c * math.sqrt(np.mean(rise**2))), 1.5 * outline.onset_error / t1)
    return Shape(
        a * math.hypot(of_a, outline.peak_error, b * outline.onset_error),
        b * float(of_b),
        abs(c) * math.hypot(of_c, outline.peak_error),
        math.hypot(gap, outline.onset_error, rise_error / c, outline.noise / c),
    )
