"""A disc's radial modes: Bessel functions that lose heat at the rim."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import j0, j1, jn_zeros

from flashtherm.protocols.recordings import Floats

# So many modes for each time that the smaller circle goes into the face leave under 1e-3 on the front.
_MODES_A_CIRCLE, _MOST_MODES = 20, 400
# Where the whole face is heated and watched, the weights fall with the fourth power of the order.
_WHOLE_FACE_MODES = 6


@dataclass(frozen=True)
class Disc:
    diameter: float
    beam: float | None = None
    spot: float | None = None
    """The diameters of the heated and the watched circle, both even and centred. None is the whole face."""

    def modes(self, rim_biot: float) -> tuple[Floats, Floats]:
        """Each one's wavenumber, and its weight in the spot for energy that would warm the disc by 1."""
        shares = np.minimum(np.array([self.beam or np.inf, self.spot or np.inf]) / self.diameter, 1.0)
        count = min(round(_MODES_A_CIRCLE / shares.min()), _MOST_MODES) if shares.min() < 1 else 0
        roots = _roots(max(rim_biot, 1e-14), count or _WHOLE_FACE_MODES)
        edges = np.outer(shares, roots)
        means = 2 * j1(edges) / edges
        return 2 * roots / self.diameter, means.prod(axis=0) / (j0(roots) ** 2 + j1(roots) ** 2)


def _roots(biot: float, count: int) -> Floats:
    """Of x J1(x) = Bi J0(x). As Bi grows, each moves from a zero of J1 to the next of J0."""
    low, high = _brackets(count)
    roots = low + (high - low) * np.arctan(biot / high) * 2 / np.pi
    roots[0] = np.sqrt(2 * biot / (1 + 2 * biot / high[0] ** 2))
    for _ in range(4):
        roots = roots - (roots * j1(roots) - biot * j0(roots)) / (roots * j0(roots) + biot * j1(roots))
    return np.asarray(roots)


@cache
def _brackets(count: int) -> tuple[Floats, Floats]:
    return np.append(0.0, jn_zeros(1, count - 1)), jn_zeros(0, count)
