"""The forward model: what a detector reads on either face of a slab that loses heat from both.

The response to an instantaneous pulse is a sum of decaying exponentials, the modes. Each mode follows
a piecewise linear heating in closed form, so there is no time grid and no error at a pulse's edges.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import erfc

from flashtherm.analysis.models.waveform import Waveform
from flashtherm.protocols.options import Side
from flashtherm.protocols.recordings import Floats

_ORDERS = np.arange(26.0)
# The rear series alternates, so fading it out smoothly makes it converge even at time 0.
_REAR_SIGNS = (-1) ** _ORDERS * erfc((_ORDERS - 14) / 3) / 2
_TAIL_NODES, _TAIL_WEIGHTS = np.polynomial.legendre.leggauss(30)
_TAIL_SPAN = 9.0
_DECAYED = 30.0
_NOTHING = 1e-50


@dataclass(frozen=True)
class Slab:
    """How a slab is heated and watched. Times count from the start of the heating."""

    heating: Waveform
    side: Side = "rear"
    exposure: float = 0.0
    """Each sample is the mean over this long, centred on its time."""
    lag: float = 0.0
    """The detector's first-order time constant."""

    def rise(self, time: Floats, diffusion_time: float, biot: float = 0.0) -> Floats:
        """The rise, in units of the plateau that the same energy gives without losses.

        `diffusion_time` is thickness squared over diffusivity.
        """
        rates, weights = _modes(self.side, biot)
        return self.response(time, rates / diffusion_time, weights)

    def response(self, time: Floats, rates: Floats, weights: Floats) -> Floats:
        """Of any body with these modes. With a column of `weights` for each place, it has one too."""
        if self.lag:
            rates, weights = _lagged(rates, weights, self.lag)
        return _convolve(self._exposed, time, rates, weights)

    def light(self, time: Floats) -> Floats:
        """The lamp's own light as the detector would see it, in arbitrary units."""
        if self.lag:
            return _convolve(self._exposed, time, np.array([1 / self.lag]), np.ones(1))
        return self._exposed.at(time)

    @cached_property
    def _exposed(self) -> Waveform:
        """The heating as the exposure blurs it, with unit energy."""
        heating = self.heating.averaged(self.exposure)
        return heating if heating.is_instant else Waveform(heating.time, heating.power / heating.area)


def eigenvalues(biot: float, orders: Floats = _ORDERS) -> Floats:
    """The roots of beta = n pi + 2 atan(Bi / beta)."""
    biot = max(biot, 1e-14)
    roots = np.hypot(orders * np.pi, np.sqrt(2 * biot / (1 + 2 * biot / np.pi**2)))
    for _ in range(3 if biot < 2 else 5):
        error = roots - orders * np.pi - 2 * np.arctan(biot / roots)
        roots = roots - error / (1 + 2 * biot / (roots**2 + biot**2))
    return roots


@lru_cache(maxsize=16)
def _modes(side: Side, biot: float) -> tuple[Floats, Floats]:
    """Decay rates, per diffusion time, and weights."""
    biot = max(biot, 1e-14)
    roots = eigenvalues(biot, np.append(_ORDERS, _ORDERS[-1] + 0.5))
    roots, edge = roots[:-1], roots[-1]
    weights = 2 * roots**2 / (roots**2 + biot**2 + 2 * biot)
    if side == "rear":
        return roots**2, weights * _REAR_SIGNS
    # Early on, the front needs thousands of modes. Their sum is the half-space integral, taken in log(beta).
    tail = edge * np.exp(_TAIL_SPAN * (1 + _TAIL_NODES) / 2)
    tail_weights = _TAIL_SPAN / np.pi * _TAIL_WEIGHTS * tail**3 / (tail**2 + biot**2)
    return np.append(roots, tail) ** 2, np.append(weights, tail_weights)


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
        states, final = _heat_modes(heating, time[during], rates)
        result[during] = states @ weights
    after = np.flatnonzero(time > heating.time[-1])
    # Late samples need only the few modes that are still alive.
    amplitudes, cuts = (weights.T * final).T, [len(after) // share for share in (64, 16, 4)]
    for part in np.split(after, cuts if len(after) > 2000 else cuts[1:2]):
        elapsed = time[part] - heating.time[-1]
        alive = rates * elapsed.min(initial=np.inf) < _DECAYED
        result[part] = _decay(np.outer(rates[alive], elapsed)).T @ amplitudes[alive]
    return result


def _heat_modes(heating: Waveform, time: Floats, rates: Floats) -> tuple[Floats, Floats]:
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
        survives[stride:] = np.maximum(survives[stride:] * survives[:-stride], _NOTHING)
        stride *= 2
    before = np.where(segment[:, None] > 0, ends[segment - 1], 0.0)
    return before * kept[count:] + gained[count:], ends[-1]


def _advance(width: Floats, power: Floats, change: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Over each ramp of power: the share of each mode that survives, and what the mode gains."""
    z = np.outer(width, rates)
    kept, is_slow, inverse = _decay(z), z < 1e-3, 1 / np.maximum(z, 1e-3)
    slow_ramp = 1 / 2 + z * (z / 24 - 1 / 6)
    flat = np.where(is_slow, 1 - z * slow_ramp, (1 - kept) * inverse)
    ramp = np.where(is_slow, slow_ramp, (1 - flat) * inverse)
    return kept, (width * power)[:, None] * flat + (width * change)[:, None] * ramp


def _decay(exponent: Floats) -> Floats:
    # Numbers near underflow are slow.
    return np.exp(-np.minimum(exponent, 100.0))
