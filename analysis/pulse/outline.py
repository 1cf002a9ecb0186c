"""The flash without its noise: baseline, onset, peak and end."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import isotonic_regression

from flashtherm.analysis.models.pulse_shapes import crossings
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.analysis.pulse.lines import Lines, fit_lines
from flashtherm.analysis.pulse.peak import find_peak
from flashtherm.analysis.pulse.signal import Flash, averaging_noise, block_means
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Floats

_MOST_SAMPLES = 20_000
_FEWEST_DARK_SAMPLES = 4
# Shares of the peak.
_FINEST_DETAIL = 3e-4
_FAINT = 0.01
_TAIL = 0.03
_FOOT = 0.1


@dataclass(frozen=True)
class Outline:
    """Times count from the onset, and levels are shares of the peak, unless a field says otherwise."""

    waveform: Waveform
    lines: Lines
    samples: Floats
    """What the lines were fitted to."""
    noise: float
    onset: float
    """On the trace's time axis."""
    onset_error: float
    baseline: float
    """In the trace's unit."""
    baseline_error: float
    has_pretrigger: bool
    peak: float
    """Above the baseline, in the trace's unit."""
    peak_error: float


def outline_of(flash: Flash) -> Outline:
    time, light = _window(flash)
    body = light[(time >= flash.time[flash.body.start]) & (time <= flash.time[flash.body.stop - 1])]
    # Shot noise grows with the light, so the body is judged by itself as well.
    noise = max(averaging_noise(light), averaging_noise(body), _FINEST_DETAIL * flash.height)
    noise = max(noise, flash.step / math.sqrt(12))
    lines = fit_lines(time, light - flash.dark, noise)
    baseline, height = flash.dark, float(lines.value.max())
    centre = lines.at(flash.time[(flash.body.start + flash.body.stop) // 2])
    # The onset and the end depend on the baseline, which is measured outside them.
    for _ in range(3):
        level = _scaled(lines, baseline - flash.dark, height)
        onset, onset_error = _onset(level, centre)
        end = _end(level, centre)
        dark_from = min(end, _surely_dark(level))
        baseline, baseline_error, has_pretrigger = _baseline(time, light, onset, dark_from, noise)
        height = float(lines.value.max()) + flash.dark - baseline
        if height < flash.height / 4:
            raise InputError("the trace drifts but shows no pulse; check the photodiode and the trigger")
    level = _scaled(lines, baseline - flash.dark, height)
    highest = int(np.where((time >= onset) & (time <= end), level.value, -np.inf).argmax())
    summit, top, top_error = find_peak(level, (light - baseline) / height, noise / height, highest)
    peak = top * height
    level = replace(_scaled(level, 0, top), time=time - onset)
    return Outline(
        waveform=_waveform(level, summit - onset, end - onset),
        lines=level,
        samples=(light - baseline) / peak,
        noise=noise / peak,
        onset=onset,
        onset_error=onset_error,
        baseline=baseline,
        baseline_error=math.hypot(baseline_error, _rounding_error(flash, noise)) / peak,
        has_pretrigger=has_pretrigger,
        peak=peak,
        peak_error=math.hypot(top_error / top, _rounding_error(flash, noise) / peak),
    )


def _window(flash: Flash) -> tuple[Floats, Floats]:
    """The pulse and its surroundings, averaged down to a size that fits quickly."""
    width = max(flash.body.stop - flash.body.start, 10)
    near = slice(max(0, flash.body.start - 4 * width), flash.body.stop + 16 * width)
    size = math.ceil(len(flash.time[near]) / _MOST_SAMPLES)
    return block_means(flash.time[near], size), block_means(flash.light[near], size)


def _rounding_error(flash: Flash, noise: float) -> float:
    """What averaging leaves of the quantisation. Noise of half a step dithers it away."""
    if flash.step == 0:
        return 0.0
    dither = max((noise / flash.step) ** 2 - 1 / 12, 0)
    return flash.step / math.sqrt(12) * math.exp(-2 * math.pi**2 * dither)


def _scaled(lines: Lines, zero: float, unit: float) -> Lines:
    return replace(
        lines, value=(lines.value - zero) / unit, slope=lines.slope / unit, error=lines.error / unit
    )


def _onset(lines: Lines, centre: int) -> tuple[float, float]:
    """Where the foot of the rise, drawn on backwards, meets the baseline; and its uncertainty."""
    time = lines.time
    dim = np.flatnonzero(lines.value[:centre] < _FOOT)
    foot = dim[-1] + 1 if len(dim) else 0
    slope, step = lines.slope[foot], time[max(foot, 1)] - time[max(foot, 1) - 1]
    dark = np.flatnonzero(lines.value[:foot] < _FAINT)
    longest_lead = 2 * (time[foot] - time[dark[-1]]) if len(dark) else time[centre] - time[0]
    if lines.value[foot] < slope * longest_lead:
        lead = lines.value[foot] / slope
        return float(time[foot] - lead), float(lines.error[lines.at(time[foot] - lead)] / slope + lead / 100)
    # The rise is a jump, somewhere between two samples.
    return float(time[foot] - step / 2), float(step / math.sqrt(12))


def _end(lines: Lines, centre: int) -> float:
    """When the last of the tail has died away, which may be after the record's end."""
    dark = np.flatnonzero(lines.value[centre:] < _FAINT)
    if not len(dark):
        return math.inf
    lit = slice(centre + dark[0] + 1)
    time, value = lines.time[lit], lines.value[lit]
    early, late = (crossings(time, value, min(level, value.max()))[1] for level in (_TAIL * math.e, _TAIL))
    return max(late + 5 * (late - early), float(time[-1]))


def _surely_dark(lines: Lines) -> float:
    """A time well after the pulse, judged from its bright part, which a poor baseline hardly moves."""
    levels = lines.value.max() * np.exp([-1, -2])
    early, late = (crossings(lines.time, lines.value, level)[1] for level in levels)
    faded = late + 5 * (late - early)
    return max(faded, float(faded + lines.time[-1]) / 2)


def _baseline(
    time: Floats, light: Floats, onset: float, end: float, noise: float
) -> tuple[float, float, bool]:
    """The dark level, its uncertainty, and whether the trace shows it before the flash."""
    before, after = (_calm(light[part], noise) for part in (time < onset, time > end))
    has_pretrigger = len(before) >= _FEWEST_DARK_SAMPLES
    if not has_pretrigger:
        dark = after if len(after) >= _FEWEST_DARK_SAMPLES else light[-max(len(light) // 20, 1) :]
        # A tail that is still bright is no baseline, and the first sample is the best guess left.
        if dark.mean() > light[0] + 3 * noise:
            dark = light[:1]
    elif len(after) and abs(after.mean() - before.mean()) < 4 * noise * math.hypot(
        len(before) ** -0.5, len(after) ** -0.5
    ):
        dark = np.concatenate([before, after])
    else:
        dark = before
    return float(dark.mean()), noise / math.sqrt(len(dark)), has_pretrigger


def _calm(dark: Floats, noise: float) -> Floats:
    """Without bursts, such as a lamp's trigger sends out."""
    if not len(dark):
        return dark
    return dark[np.abs(dark - np.quantile(dark, 0.5, method="lower")) <= 6 * noise]


def _waveform(lines: Lines, summit: float, end: float) -> Waveform:
    end = min(end, lines.time[-1])
    corners = lines.time[lines.corners()]
    time = np.union1d(corners[(corners > 0) & (corners < end)], [0.0, max(summit, 0.0), end])
    power = np.interp(time, lines.time, lines.value)
    first = lines.at(0)
    power[0] = lines.value[first] - lines.slope[first] * lines.time[first]
    power[np.searchsorted(time, summit)] = 1
    # A faint tail only falls. Pooling its ups and downs keeps their area, where clipping would add to it.
    tail = slice(np.flatnonzero(power >= _TAIL)[-1] + 1, None)
    if len(power[tail]):
        power[tail] = isotonic_regression(power[tail], weights=np.gradient(time)[tail], increasing=False).x
    return Waveform(time, np.clip(power, 0, 1))
