"""Takes the noise off a trace without rounding its corners, by fitting straight pieces.

A moving average would lower a sharp peak, and the highest sample is too high by the noise. Least-squares
lines do neither, and each keeps the area and the centroid of its samples.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from flashtherm.protocols.recordings import Floats

_CANDIDATE_BREAKS = 600
_SHORTEST_PART = 60


@dataclass(frozen=True)
class Lines:
    """Each array but `breaks` has a value for each sample."""

    time: Floats
    value: Floats
    slope: Floats
    error: Floats
    """The standard error of `value`."""
    breaks: NDArray[np.intp]
    """The first sample of each line, and then the number of samples."""

    def corners(self) -> NDArray[np.intp]:
        """The samples at the ends of the lines."""
        return np.union1d(self.breaks[:-1], self.breaks[1:] - 1)

    def at(self, time: float) -> int:
        """The first sample from this time on, or the last one."""
        return min(int(np.searchsorted(self.time, time)), len(self.time) - 1)


def fit_lines(time: Floats, signal: Floats, noise: float) -> Lines:
    """As many lines as the noise justifies. They need not meet."""
    breaks = _divided(_best_breaks(time, signal, penalty=3 * math.log(len(time)) * noise**2))
    value, slope, error = np.empty((3, len(time)))
    for first, stop in pairwise(breaks):
        piece = slice(first, stop)
        offset = time[piece] - time[piece].mean()
        spread = offset @ offset
        slope[piece] = offset @ signal[piece] / spread
        value[piece] = signal[piece].mean() + slope[piece] * offset
        error[piece] = noise * np.sqrt(1 / len(offset) + offset**2 / spread)
    return Lines(time, value, slope, error, breaks)


def _best_breaks(time: Floats, signal: Floats, penalty: float) -> NDArray[np.intp]:
    """Optimal partitioning: the least squared residual, plus a penalty for each line."""
    places = _candidates(signal)
    x = (time - time[signal.argmax()]) / np.diff(time).mean()
    terms = np.stack([np.ones_like(x), x, x * x, signal, x * signal])
    sums = np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0)))[:, places]
    cost = np.zeros(len(places))
    previous = np.zeros(len(places), dtype=int)
    for stop in range(1, len(places)):
        n, sx, sxx, sy, sxy = sums[:, stop, None] - sums[:, :stop]
        explained = sy**2 / n + (sxy - sx * sy / n) ** 2 / np.maximum(sxx - sx**2 / n, 1e-9)
        totals = np.where(n >= 2, cost[:stop] - explained + penalty, np.inf)
        previous[stop] = totals.argmin()
        cost[stop] = totals[previous[stop]]
    chain = [len(places) - 1]
    while chain[-1]:
        chain.append(int(previous[chain[-1]]))
    return places[chain[::-1]]


def _divided(breaks: NDArray[np.intp]) -> NDArray[np.intp]:
    """Long lines in thirds. A bend too slight to earn a break would still bias their ends."""
    parts = [
        np.linspace(first, stop, 1 + min(3, max(1, (stop - first) // _SHORTEST_PART)))
        for first, stop in pairwise(breaks)
    ]
    return np.unique(np.concatenate(parts).round().astype(np.intp))


def _candidates(signal: Floats) -> NDArray[np.intp]:
    """Places for a break, spread evenly along the pulse's outline, so that steep edges get their share."""
    outline = np.minimum(np.maximum.accumulate(signal), np.maximum.accumulate(signal[::-1])[::-1])
    length = np.cumsum(np.abs(np.diff(outline, prepend=outline[0])) / np.ptp(signal) + 1.5 / len(signal))
    places = np.searchsorted(length, np.linspace(0, length[-1], _CANDIDATE_BREAKS))
    summit = np.clip(signal.argmax() + np.arange(-60, 61), 0, len(signal))
    return np.unique(np.concatenate([[0, len(signal)], places, places + 1, summit]))
