"""The height of a flash, as it would be without noise and between the samples."""

import math
from typing import NamedTuple

import numpy as np

from flashtherm.analysis.pulse.lines import Lines
from flashtherm.protocols.recordings import Floats

# In one of Vageswar's six rows rise and decay meet. In the others they miss by about 5 % of the peak.
_CORNER_ODDS = 1 / 5
_TYPICAL_JUMP = 0.05
_PLACES_IN_A_GAP = np.linspace(0.05, 0.95, 10)[:, None]


class Peak(NamedTuple):
    time: float
    height: float
    error: float


def find_peak(lines: Lines, samples: Floats, noise: float, top: int) -> Peak:
    """Around sample `top`, the highest on the lines, which is near 1.

    Noise blurs where the rise turns into the decay, and on a steep rise that decides the height. So the
    two lines at the top are fitted again for every turning point, and the heights averaged by probability.
    """
    turn = int(np.abs(lines.breaks - top - 0.5).argmin())
    if not 0 < turn < len(lines.breaks) - 1:
        return Peak(float(lines.time[top]), float(lines.value[top]), float(lines.error[top]))
    first, middle, stop = lines.breaks[turn - 1 : turn + 2]
    time, light = lines.time[first:stop] - lines.time[top], samples[first:stop]
    places = time[1:-2] + np.diff(time)[1:-1] * _PLACES_IN_A_GAP
    sums = np.cumsum([np.ones_like(time), time, time**2, light, time * light], axis=1)
    rise, rise_gain = _line_at(places, sums[:, 1:-2])
    fall, fall_gain = _line_at(places, sums[:, -1:] - sums[:, 1:-2])
    gain = (rise_gain + fall_gain) / (2 * noise**2)
    jump = rise - fall
    line_error = math.hypot(lines.error[middle - 1], lines.error[middle])
    weight = np.exp(gain - gain.max()) * _plausibility(jump, line_error)
    heights = np.maximum(rise, fall)
    height = float(np.average(heights, weights=weight))
    spread = math.sqrt(np.average((heights - height) ** 2, weights=weight))
    # Choosing the breaks and the highest corner from the same data about doubles a line's scatter.
    error = math.hypot(spread, 2 * lines.error[top])
    return Peak(float(lines.time[middle - 1 : middle + 1].mean()), height, error)


def _line_at(places: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """For each column of sums, a least-squares line's values, and the sum of squares that it explains."""
    n, sx, sxx, sy, sxy = sums
    covariance = sxy - sx * sy / n
    slope = covariance / (sxx - sx**2 / n)
    return sy / n + slope * (places - sx / n), sy**2 / n + slope * covariance


def _plausibility(jump: Floats, error: float) -> Floats:
    """The prior density of a jump: a plain corner, or a jump of any size."""
    blur = np.maximum(error, np.abs(jump[1] - jump[0]))
    corner = np.exp(-0.5 * (jump / blur) ** 2) / (blur * math.sqrt(2 * math.pi))
    return np.asarray(_CORNER_ODDS * corner + _TYPICAL_JUMP / (math.pi * (_TYPICAL_JUMP**2 + jump**2)))
