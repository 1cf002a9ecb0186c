"""Rows of finite volumes: where their nodes lie, and the modes in which their heat balances decouple."""

import math
from itertools import pairwise

import numpy as np

from flashtherm.protocols.recordings import Floats

# The first cell is crossed in this many seconds, which is well within a flash's first step.
_SHORTEST_TIME = 1e-6
# Together these keep either face within 0.1 % of the exact series.
_CELL_GROWTH = 1.05
_WIDEST_CELL = 1 / 150
# Finer cells would drown the slowest decay in the rounding of the fastest.
NARROWEST_CELL = 2e-6


def graded(depths: Floats) -> list[Floats]:
    """Each layer's gaps between nodes, as shares of its thickness. They are finest at the lit face.

    A depth is the root of a layer's diffusion time. By that measure heat spreads alike in every layer.
    """
    total = depths.sum()
    gaps = [min(max(math.sqrt(_SHORTEST_TIME) / total, NARROWEST_CELL), _WIDEST_CELL)]
    while sum(gaps) < 1:
        gaps.append(min(gaps[-1] * _CELL_GROWTH, _WIDEST_CELL))
    nodes, numbers = np.cumsum([0.0, *gaps]) / math.fsum(gaps), np.arange(len(gaps) + 1)
    layers = []
    for top, bottom in pairwise(np.interp(np.cumsum([0.0, *depths]) / total, nodes, numbers)):
        widths = np.diff(np.interp(np.linspace(top, bottom, math.ceil(bottom - top) + 1), numbers, nodes))
        layers.append(widths / widths.sum())
    return layers


def at_nodes(of_gaps: Floats) -> Floats:
    """A node's cell holds half of the gap on either side, so each face has a node in half a cell."""
    return np.convolve(of_gaps, [0.5, 0.5])


def decouple(capacities: Floats, links: Floats, leaks: Floats) -> tuple[Floats, Floats]:
    """Each mode's rate of decay, and its shape as a column.

    `links` are the conductances between neighbours, and `leaks` those from each node to the room.
    """
    # Only the camera's process needs SciPy. NumPy's dense solver is 20 times slower on a busy machine.
    from scipy.linalg import eigh_tridiagonal

    outflow = np.append(0, links) + np.append(links, 0) + leaks
    scale = 1 / np.sqrt(capacities)
    shapes = (
        scale[:, None]
        * eigh_tridiagonal(outflow / capacities, -links * scale[1:] * scale[:-1], lapack_driver="stemr")[1]
    )
    # As sums of squares the rates stay accurate near zero, where the solver's own can come out negative.
    rates = links @ np.diff(shapes, axis=0) ** 2 + leaks @ shapes**2
    return np.maximum(rates, 1e-30), shapes
