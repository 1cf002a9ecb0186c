"""From a transfer function to a curve in time, for any heating.

The Bromwich integral is taken by the midpoint rule on a hyperbola round the negative real axis (Weideman
and Trefethen, 2007). One contour serves all times up to a horizon, so its nodes act as complex modes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import sparse

from flashtherm.analysis.models.view import Numbers, View, decay, heat_modes
from flashtherm.protocols.recordings import Floats

# The rule's error is about exp(-π²/2 / step), or 1e-8. The last node is at 1e11 over the horizon.
_STEP, _NODE_COUNT = 0.25, 104
_ANGLES = 1j * _STEP * (np.arange(_NODE_COUNT) + 0.5) - np.pi / 4
_NODES = 1 + np.sin(_ANGLES)
_WEIGHTS = _STEP / np.pi * np.cos(_ANGLES)
# After the heating, the curve is smooth in log(time), and cubics through this grid are good to 1e-7.
_GRID_STEP, _GRID_COUNT = 0.03, 700
_EARLIEST = -_GRID_STEP * (_GRID_COUNT - 3)


@dataclass(frozen=True)
class _Kernel:
    """All that depends on the heating and the times alone."""

    nodes: Numbers
    weights: Numbers
    during: Numbers
    states: Numbers
    """Shaped (sample during the heating, node)."""
    final: Numbers
    interpolation: sparse.csr_array
    """Shaped (sample, grid point)."""


def invert(transfer: Callable[[Numbers], Numbers], view: View, time: Floats) -> Floats:
    """`transfer` is the Laplace transform of the answer to an instant flash, with the detector's lag."""
    kernel = _kernel(view, np.asarray(time, dtype=float).tobytes())
    amplitudes = kernel.weights * transfer(kernel.nodes)
    # Einsum, as a threaded product of this size waits longer for its threads than it computes.
    rise = kernel.interpolation @ np.einsum("gk,k->g", _grid(), (amplitudes * kernel.final).view(float))
    rise[kernel.during] = np.einsum("tk,k->t", kernel.states, amplitudes).real
    return np.asarray(rise)


@cache
def _grid() -> Floats:
    """Its product with amplitudes, as pairs of reals, is the real part of the modes' sum."""
    elapsed = np.exp(_EARLIEST + _GRID_STEP * np.arange(_GRID_COUNT))
    return decay(-np.outer(elapsed, _NODES)).conj().view(float)


@lru_cache(maxsize=32)
def _kernel(view: View, times: bytes) -> _Kernel:
    time, heating = np.frombuffer(times), view.exposed
    horizon = max(float(time.max()), float(heating.time[-1]), 1e-9) - float(heating.time[0])
    # A round horizon keeps the nodes in place while a fit moves time zero.
    horizon = 2.0 ** math.ceil(math.log2(horizon))
    nodes, during = _NODES / horizon, np.flatnonzero((time > heating.time[0]) & (time <= heating.time[-1]))
    states, final = np.zeros((0, _NODE_COUNT)), np.ones(_NODE_COUNT)
    if not heating.is_instant:
        states, final = heat_modes(heating, time[during], -nodes)
    interpolation = _cubics((time - heating.time[-1]) / horizon)
    return _Kernel(nodes, _WEIGHTS / horizon, during, states, final, interpolation)


def _cubics(elapsed: Floats) -> sparse.csr_array:
    """Lagrange's weights on the four nearest grid points. They are 0 until the heating has ended."""
    place = np.maximum((np.log(np.maximum(elapsed, 1e-300)) - _EARLIEST) / _GRID_STEP, 1.0)
    below = np.minimum(place.astype(np.int32), _GRID_COUNT - 3)
    a, b, c, d = (place - below - offset for offset in (-1, 0, 1, 2))
    weights = np.column_stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
    weights[elapsed <= 0] = 0
    columns, rows = below[:, None] + np.arange(-1, 3), 4 * np.arange(len(elapsed) + 1)
    return sparse.csr_array((weights.ravel(), columns.ravel(), rows), shape=(len(elapsed), _GRID_COUNT))
