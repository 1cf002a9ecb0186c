"""Finds the flash in a raw trace: its noise, spikes, polarity, rough place and clipping."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Floats, Trace

_FEWEST_SAMPLES = 20
_SPIKE_WINDOW = 7
# The RMS of the central 90 % of a normal distribution.
_TRIMMED_RMS = 0.789


@dataclass(frozen=True)
class Flash:
    """A trace without spikes, turned so that light is positive. Values are in the trace's unit."""

    time: Floats
    light: Floats
    polarity: int
    dark: float
    """A first guess of the baseline."""
    height: float
    """A first guess of the peak above the baseline."""
    step: float
    """Of the quantisation."""
    body: slice
    """The samples above about 1/e of the peak."""


def find_flash(trace: Trace) -> Flash:
    usable = np.isfinite(trace.time) & np.isfinite(trace.signal)
    time, signal = trace.time[usable].astype(float), trace.signal[usable].astype(float)
    if len(time) < _FEWEST_SAMPLES:
        raise InputError(f"the pulse trace has only {len(time)} samples; record at least {_FEWEST_SAMPLES}")
    if np.any(np.diff(time) <= 0):
        raise InputError("the pulse trace's times do not rise from sample to sample; check its time column")
    levels = np.unique(signal)
    # Two levels are an ideal rectangle, and say nothing of a digitiser.
    step = float(np.diff(levels).min()) if len(levels) > 2 else 0.0
    noise = max(sample_noise(signal), step / math.sqrt(12))
    signal = _without_spikes(signal, noise)
    smooth = ndimage.uniform_filter1d(signal, 3 if len(signal) < 5000 else 9)
    start = float(np.median(signal[: max(3, len(signal) // 2000)]))
    polarity, dark = _polarity_and_dark(smooth, start)
    excess = polarity * (smooth - dark)
    body = _largest_run(excess, excess.max() / math.e)
    height = float(excess[body].max())
    before = signal[: max(0, 2 * body.start - body.stop)]
    scatter = float(before.std()) if len(before) >= _FEWEST_SAMPLES else 0.0
    if height <= max(6 * noise, 6 * scatter, 3 * step, 1e-9 * abs(dark)) or _is_chatter(excess, body):
        raise InputError(
            "the trace is flat: no pulse stands out from its noise; "
            "check the photodiode, the scope's channel and its trigger"
        )
    return Flash(time, polarity * signal, polarity, polarity * dark, height, step, body)


def sample_noise(signal: Floats) -> float:
    """The standard deviation of one sample. Second differences drop slopes, and trimming drops edges."""
    squares = np.sort(np.diff(signal, 2) ** 2)
    if len(squares) < _FEWEST_SAMPLES // 2:
        return 0.0
    return math.sqrt(squares[: int(0.9 * len(squares))].mean() / 6) / _TRIMMED_RMS


def averaging_noise(signal: Floats) -> float:
    """The white noise that would disturb a long mean as much as this signal's, which may be correlated."""
    sizes = [size for size in (2, 8, 32, 128) if len(signal) >= 60 * size] or [1]
    return max(math.sqrt(size) * sample_noise(block_means(signal, size)) for size in sizes)


def block_means(values: Floats, size: int) -> Floats:
    return np.asarray(values[: len(values) // size * size].reshape(-1, size).mean(axis=1))


def is_clipped(flash: Flash, rails: tuple[float, float] | None) -> bool:
    """Whether the top is at the scope's rail, has lost its noise, or piles up on one value."""
    body = flash.light[flash.body]
    top = body.max()
    if rails and top >= max(flash.polarity * rail for rail in rails) - 1e-6 * flash.height:
        return True
    dark_noise = sample_noise(flash.light[: flash.body.start])
    crest = body[body > top - 0.05 * flash.height]
    if len(crest) >= 2 * _FEWEST_SAMPLES and dark_noise > max(flash.step, 5 * sample_noise(crest)):
        return True
    at_top = np.count_nonzero(body == top)
    just_under = np.count_nonzero(body >= top - max(4.5 * flash.step, 0.01 * flash.height)) - at_top
    # A rectangle without noise piles up by its nature.
    is_quiet = dark_noise <= max(0.5 * flash.step, 1e-9 * flash.height)
    is_rectangle = is_quiet and at_top + just_under > 0.7 * len(body)
    # A few scattered samples can share the top value by chance.
    is_run = at_top >= 5 and np.ptp(np.flatnonzero(body == top)) == at_top - 1
    return bool(at_top > 1.5 * just_under + (0 if is_run else 6) and not is_rectangle)


def _without_spikes(signal: Floats, noise: float) -> Floats:
    median = ndimage.median_filter(signal, _SPIKE_WINDOW, mode="mirror")
    # Allowing for the local range spares a sharp peak at the end of a fast rise.
    local_range = ndimage.morphological_gradient(median, (_SPIKE_WINDOW + 2,))
    return np.where(np.abs(signal - median) > 5 * noise + local_range, median, signal)


def _polarity_and_dark(smooth: Floats, start: float) -> tuple[int, float]:
    """Light is the side that the trace swings to and comes back from, or else the way that it goes."""
    end = float(np.median(smooth[-max(3, len(smooth) // 100) :]))
    up, down = smooth.max() - max(start, end), min(start, end) - smooth.min()
    if max(up, down) < 0.1 * abs(end - start):
        return (1 if end > start else -1), start
    return (1, min(start, end)) if up >= down else (-1, max(start, end))


def _largest_run(excess: Floats, level: float) -> slice:
    """The stretch above a level that has the most area, which a burst of interference has not."""
    labels, _ = ndimage.label(excess >= level)
    areas = np.bincount(labels, excess)[1:]
    members = np.flatnonzero(labels == 1 + areas.argmax())
    return slice(int(members[0]), int(members[-1]) + 1)


def _is_chatter(excess: Floats, body: slice) -> bool:
    """Whether the largest swing is only one of many like it, as in hum or slow noise."""
    return bool(np.count_nonzero(excess > excess[body].max() / 2) > 4 * (body.stop - body.start))
