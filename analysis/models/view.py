"""How a sample is heated and watched, and what that makes of its answer to an instant flash.

That answer is a sum of decaying exponentials, the modes. Each mode follows a piecewise linear heating
in closed form, so there is no time grid and no error at a pulse's edges.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flashtherm.analysis.models.waveform import Waveform
from flashtherm.protocols.options import Side
from flashtherm.protocols.recordings import Floats

Numbers = NDArray[Any]
"""Real or complex."""
# In time constants: a mode is left out after the first. Underflow is slow, so the second caps a decay.
_DECAYED, _GONE = 30.0, 100.0
_NOTHING = 1e-50
# Over a shorter share of its time constant, a mode's closed form loses digits that its series keeps.
_SLOW = 1e-3


@dataclass(frozen=True, eq=False)
class View:
    """Times count from the start of the heating."""

    heating: Waveform
    side: Side = "rear"
    exposure: float = 0.0
    """Each sample is the mean over this long, centred on its time."""
    lag: float = 0.0
    """The detector's first-order time constant."""

    def response(self, time: Floats, rates: Floats, weights: Floats) -> Floats:
        """Of any body with these modes. With a column of `weights` for each place, it has one too."""
        if self.lag:
            rates, weights = _lagged(rates, weights, self.lag)
        return _convolve(self.exposed, time, rates, weights)

    def light(self, time: Floats) -> Floats:
        """The lamp's own light as the detector would see it, in arbitrary units."""
        if self.lag:
            return _convolve(self.exposed, time, np.array([1 / self.lag]), np.ones(1))
        return self.exposed.at(time)

    @cached_property
    def exposed(self) -> Waveform:
        """The heating as the exposure blurs it, with unit energy."""
        heating = self.heating.averaged(self.exposure)
        return heating if heating.is_instant else Waveform(heating.time, heating.power / heating.area)


def _lagged(rates: Floats, weights: Floats, lag: float) -> tuple[Floats, Floats]:
    # A mode at the detector's own rate would divide by zero.
    rates = np.where(np.abs(1 - rates * lag) < 1e-5, (1 + 1e-5) / lag, rates)
    weights = (weights.T / (1 - rates * lag)).T
    return np.append(rates, 1 / lag), np.concatenate([weights, -weights.sum(axis=0, keepdims=True)])


def _convolve(heating: Waveform, time: Floats, rates: Floats, weights: Floats) -> Floats:
    result = np.zeros((len(time), *weights.shape[1:]))
    final = np.ones(len(rates))
    if not heating.is_instant:
        during = np.flatnonzero((time > heating.time[0]) & (time <= heating.time[-1]))
        states, final = heat_modes(heating, time[during], rates)
        result[during] = states @ weights
    after = np.flatnonzero(time > heating.time[-1])
    # Late samples need only the few modes that are still alive.
    amplitudes, cuts = (weights.T * final).T, [len(after) // share for share in (64, 16, 4)]
    for part in np.split(after, cuts if len(after) > 2000 else cuts[1:2]):
        elapsed = time[part] - heating.time[-1]
        alive = rates * elapsed.min(initial=np.inf) < _DECAYED
        result[part] = decay(np.outer(rates[alive], elapsed)).T @ amplitudes[alive]
    return result


def heat_modes(heating: Waveform, time: Floats, rates: Numbers) -> tuple[Numbers, Numbers]:
    """Each mode's amplitude at these times within the heating, and at its end."""
    knots = np.flatnonzero(np.diff(heating.time) > 0)
    start, power = heating.time[knots], heating.power[knots]
    width = heating.time[knots + 1] - start
    change = heating.power[knots + 1] - power
    segment = np.searchsorted(start, time) - 1
    elapsed, count = time - start[segment], len(knots)
    ramps = [(width, elapsed), (power, power[segment]), (change, change[segment] * elapsed / width[segment])]
    widths, powers, changes = map(np.concatenate, ramps)
    kept, gained = _advance(widths, powers, changes, rates)
    # Each segment's end follows from the one before. Doubling the stride joins them in a few passes.
    survives, ends, stride = kept[:count], gained[:count], 1
    while stride < count:
        ends[stride:] += survives[stride:] * ends[:-stride]
        survives[stride:] *= survives[:-stride]
        survives[np.abs(survives) < _NOTHING] = 0
        stride *= 2
    before = np.where(segment[:, None] > 0, ends[segment - 1], 0.0)
    return before * kept[count:] + gained[count:], ends[-1]


def _advance(width: Floats, power: Floats, change: Floats, rates: Numbers) -> tuple[Numbers, Numbers]:
    """Over each ramp of power: the share of each mode that survives, and what the mode gains."""
    z = np.outer(width, rates)
    kept, is_slow = decay(z), np.abs(z) < _SLOW
    inverse = 1 / np.where(is_slow, 1.0, z)
    slow_ramp = 1 / 2 + z * (z / 24 - 1 / 6)
    flat = np.where(is_slow, 1 - z * slow_ramp, (1 - kept) * inverse)
    ramp = np.where(is_slow, slow_ramp, (1 - flat) * inverse)
    return kept, (width * power)[:, None] * flat + (width * change)[:, None] * ramp


def decay(exponent: Numbers) -> Numbers:
    return np.exp(-np.where(exponent.real < _GONE, exponent, _GONE))
