"""The exact series of a uniform, opaque slab that loses heat from both faces."""

from functools import lru_cache

import numpy as np
from scipy.special import erfc

from flashtherm.analysis.models.view import View
from flashtherm.protocols.options import Side
from flashtherm.protocols.recordings import Floats

_ORDERS = np.arange(26.0)
# The rear series alternates, so fading it out smoothly makes it converge even at time 0.
_REAR_SIGNS = (-1) ** _ORDERS * erfc((_ORDERS - 14) / 3) / 2
_TAIL_NODES, _TAIL_WEIGHTS = np.polynomial.legendre.leggauss(30)
_TAIL_SPAN = 9.0


def slab_rise(view: View, time: Floats, diffusion_time: float, biot: float = 0.0) -> Floats:
    """In units of the plateau that the same energy gives without losses. `diffusion_time` is L²/α."""
    rates, weights = _modes(view.side, biot)
    return view.response(time, rates / diffusion_time, weights)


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
