"""Where a fit starts: a coarse search that spikes, leaked light and polarity do not mislead."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from flashtherm.analysis.fitting.curve import Curve, Mask
from flashtherm.analysis.fitting.noise import despiked
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.analysis.slab import Slab
from flashtherm.protocols.options import Side
from flashtherm.protocols.recordings import Floats

_LONGEST_FLASH = 0.1
_BIOTS = (0.0, 0.01, 0.03, 0.06, 0.12, 0.25, 0.5, 1.0, 2.0)
_RECORD_SHARES = 2.0 ** np.arange(-7, 3.1, 0.5)
_FOURIER = np.append(0.0, np.geomspace(1e-6, 1e3, 1500))


@dataclass(frozen=True)
class Guess:
    diffusion_time: float
    biot: float
    start: float
    residuals: Floats
    height: float


def is_front_flash(curve: Curve, slab: Slab) -> bool:
    longest = max(_LONGEST_FLASH, 3 * float(np.median(np.diff(curve.time))))
    return slab.side == "front" and slab.heating.time_to_deliver(0.99) <= longest


def first_bright(curve: Curve) -> int:
    """The sample at which a flash first shows on the front face."""
    change = np.abs(despiked(curve.signal, 3) - np.median(curve.signal[:3]))
    return int(np.argmax(change > 0.3 * change.max()))


def guess_fit(curve: Curve, slab: Slab, usable: Mask, start: float | None) -> list[Guess]:
    """The best of a grid of slabs, and a quite different one if it comes close.

    Without `start`, each is lined up with the curve's half rise.
    """
    time, signal = curve.time[usable], curve.signal[usable]
    event = _half_rise(curve, slab.side) if start is None else start
    picked = _thinned(time, event)
    span = curve.time[-1] - (curve.time[0] if start is None else start)
    diffusion_times = span * _RECORD_SHARES
    starts = np.full((len(_BIOTS), len(diffusion_times)), event)
    if start is None:
        delays = np.geomspace(span / 1000, span, 100)
        rises = _rough_rises(slab, np.broadcast_to(delays, (*starts.shape, len(delays))), diffusion_times)
        starts -= delays[np.argmax(rises >= rises.max(axis=-1, keepdims=True) / 2, axis=-1)]
    rises = _rough_rises(slab, time[picked] - starts[..., None], diffusion_times)
    scores, amplitudes, baselines = _robust_lines(rises, despiked(signal, max(3, len(signal) // 200))[picked])
    if slab.side == "rear":
        # Without a baseline, a rise can pass for the cooling of an inverted curve that rose unseen.
        unseen = np.argmax(rises >= rises.max(axis=-1, keepdims=True) / 2, axis=-1) < 4
        scores[unseen] *= 10

    def guess(among: Floats) -> Guess:
        at = np.unravel_index(np.argmin(among), among.shape)
        biot, diffusion_time = _BIOTS[at[0]], diffusion_times[at[1]]
        model = amplitudes[at] * slab.rise(curve.time - starts[at], diffusion_time, biot)
        residuals = curve.signal - baselines[at] - model
        return Guess(diffusion_time, biot, starts[at], residuals, float(np.ptp(model[usable])))

    best = guess(scores)
    far = np.abs(np.log2(diffusion_times / best.diffusion_time)) > 1.2
    rivals = np.where(far & (scores < 1.4 * scores.min()), scores, np.inf)
    return [best, guess(rivals)] if np.isfinite(rivals).any() else [best]


def _thinned(time: Floats, event: float) -> Mask:
    """Samples all along the record, and more of them just after the event."""
    first = min(int(np.searchsorted(time, event)), len(time) - 1)
    picked = np.zeros(len(time), dtype=bool)
    picked[np.linspace(0, len(time) - 1, 64).astype(int)] = True
    picked[first - 1 + np.geomspace(1, len(time) - first, 20).astype(int)] = True
    return picked


def _half_rise(curve: Curve, side: Side) -> float:
    """The last crossing before the peak. The rear's peak is broad, which tells it from a leak."""
    time, signal = curve.time, curve.signal
    baseline = np.median(signal[: max(3, len(signal) // 50)])
    broad = despiked(signal, max(5, len(signal) // (5 if side == "rear" else 50))) - baseline
    peak = int(np.argmax(np.abs(broad)))
    below = np.flatnonzero(((despiked(signal) - baseline) * broad[peak])[:peak] < broad[peak] ** 2 / 2)
    return float(time[below[-1] : below[-1] + 2].mean() if len(below) else time[0])


@cache
def _step_response(side: Side, biot: float) -> Floats:
    length = float(_FOURIER[-1])
    return length * Slab(Waveform.rectangle(length), side).rise(_FOURIER, 1.0, biot)


def _rough_rises(slab: Slab, time: Floats, diffusion_times: Floats) -> Floats:
    """Shaped like `time`: (Biot number, diffusion time, sample). The heating is a few equal doses."""
    doses = 1 if slab.heating.time[-1] < diffusion_times[0] / 10 else 6
    edges = np.array([slab.heating.time_to_deliver(share) for share in np.linspace(0, 0.99, doses + 1)])
    edges += slab.lag + 1e-5 * diffusion_times[0] * np.arange(doses + 1)
    fourier = (time[:, None] - edges[:, None, None]) / diffusion_times[:, None]
    steps = [
        np.interp(x, _FOURIER, _step_response(slab.side, b)) for x, b in zip(fourier, _BIOTS, strict=True)
    ]
    rates = -np.diff(steps, axis=1) / np.diff(edges)[:, None, None]
    return np.asarray(rates.mean(axis=1) * diffusion_times[:, None])


def _robust_lines(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """For each row of x: a score that gross errors hardly move, and the slope and intercept that earn it."""
    weights = np.ones(x.shape)
    for _ in range(6):
        weights /= weights.sum(axis=-1, keepdims=True)
        mean_x, mean_y = np.vecdot(weights, x), weights @ y
        dx, dy = x - mean_x[..., None], y - mean_y[..., None]
        slope = np.vecdot(weights * dx, dy) / (np.vecdot(weights * dx, dx) + 1e-30)
        errors = np.abs(dy - slope[..., None] * dx)
        score = np.sqrt(errors).mean(axis=-1) ** 2
        weights = 1 / (errors + score[..., None] + 1e-100) ** 2
    return score, slope, mean_y - slope * mean_x
