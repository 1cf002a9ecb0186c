"""Curves from the virtual bench's finite-volume slab, which shares no code with the analysis."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from flashtherm.analysis.models.pulse_shapes import TABLE
from flashtherm.protocols.recordings import Floats, Trace
from flashtherm.simulators.specimen import Plate, Slab


@dataclass(frozen=True)
class Pulse:
    """Steady power between edges."""

    edges: Floats
    power: Floats

    @classmethod
    def rectangle(cls, width: float) -> "Pulse":
        return cls(np.array([0.0, width]), np.ones(1))

    @classmethod
    def flash(cls, setting: str) -> "Pulse":
        a, b, c, t1 = TABLE[setting]
        edges = np.append(np.linspace(0, t1, 10, endpoint=False), t1 + np.linspace(0, 10 / b, 150))
        middle = (edges[1:] + edges[:-1]) / 2
        return cls(edges, np.where(middle < t1, c * middle, a * np.exp(-b * middle)))

    @property
    def trace(self) -> Trace:
        """As a lamp's record of its levels."""
        return Trace(self.edges, np.append(self.power, 0.0))


def simulate(
    time: Floats, thickness: float, diffusivity: float, biot: float, pulse: Pulse, side: str = "rear"
) -> Floats:
    """The rise at these times, over the plateau that the plate would reach without losses."""
    slab = Slab(Plate(thickness, diffusivity, 1.0, biot * diffusivity / thickness), np.ones(1))
    fluxes = np.append(pulse.power, 0.0) * thickness / (pulse.power @ np.diff(pulse.edges))
    moments = np.union1d(pulse.edges, time[time > 0])
    rises = [0.0]
    for seconds, step in zip(np.diff(moments), np.searchsorted(pulse.edges, moments[1:]) - 1, strict=True):
        slab.advance(seconds, fluxes[step])
        rises.append(slab.rise(side).item())
    return np.interp(time, moments, rises)


def noise(rng: np.random.Generator, count: int, memory: float = 0.0) -> Floats:
    """With unit variance. `memory` is the correlation of neighbouring samples."""
    white = rng.normal(size=count)
    white[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], white)
