"""Curves of what a flash lab has, on a grid and in the time domain. The analysis uses neither."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.constants import c, h, k
from scipy.linalg import eigh

from flashtherm.protocols.recordings import Floats

_CELLS, _RINGS = 60, 120


class Layer(NamedTuple):
    thickness: float
    diffusivity: float
    capacity: float = 3e6
    contact: float = 0.0
    """With the layer before."""

    @property
    def resistance(self) -> float:
        return self.thickness / (self.diffusivity * self.capacity)


@dataclass(frozen=True)
class LabShot:
    """A rectangular pulse on a sample. `biot` and `coupling` are Biot numbers of its whole resistance."""

    layers: tuple[Layer, ...]
    biot: float = 0.05
    side: str = "rear"
    pulse: float = 1e-3
    diameter: float | None = None
    """Only of one layer."""
    beam: float = np.inf
    spot: float = np.inf
    in_plane_ratio: float = 1.0
    coupling: float = 0.0
    depth: float = 0.0
    """At which the light has fallen to 1/e."""
    lag: float = 0.0
    wavelength: float | None = None
    temperature: float = 293.15
    rise: float = 1.0
    """The peak in kelvin, which matters with a wavelength."""

    @property
    def resistance(self) -> float:
        return sum(each.resistance + each.contact for each in self.layers)

    @property
    def diffusion_time(self) -> float:
        return self.resistance * sum(each.thickness * each.capacity for each in self.layers)

    def signal(self, time: Floats) -> Floats:
        """In units of the plateau without losses."""
        (down, deep), (across, wide) = self._through(), self._along()
        rates, weights = np.add.outer(down, across).ravel(), np.outer(deep, wide).ravel()
        begun, ended = (np.maximum(time - start, 0)[:, None] for start in (0, self.pulse))
        rise = (self._step(rates, begun) - self._step(rates, ended)) @ weights / self.pulse
        if self.wavelength is None:
            return rise
        kelvin = self.temperature + np.append(0, rise) * self.rise / rise.max()
        radiance = 1 / np.expm1(h * c / (k * self.wavelength * kelvin))
        return (radiance[1:] - radiance[0]) / np.ptp(radiance) * rise.max()

    def _step(self, rates: Floats, time: Floats) -> Floats:
        """What the detector shows of each mode, under a steady power."""
        rise = -np.expm1(-rates * time) / rates
        if self.lag:
            rise -= self.lag * (np.exp(-rates * time) - np.exp(-time / self.lag)) / (1 - rates * self.lag)
        return rise

    def _through(self) -> tuple[Floats, Floats]:
        shares = np.diff(1 - np.cos(np.linspace(0, np.pi, _CELLS + 1))) / 2
        gaps = []
        for each in self.layers:
            gaps += [(0.0, 0.0, 1 / each.contact)] if each.contact else []
            widths = shares * each.thickness
            gaps += zip(widths, widths * each.capacity, 1 / (shares * each.resistance), strict=True)
        widths, capacities, links = np.transpose(gaps)
        capacities, flow = np.convolve(capacities, [0.5, 0.5]), _chain(links)
        faces = np.ix_([0, -1], [0, -1])
        flow[faces] += (self.biot * np.eye(2) + self.coupling * _chain(np.ones(1))) / self.resistance
        edges = np.append(0, np.cumsum(np.convolve(widths, [0.5, 0.5])))
        light = -np.diff(np.exp(-edges / (self.depth or 1e-30)))
        watched = np.eye(len(capacities))[-1 if self.side == "rear" else 0]
        return _modes(flow, capacities, light / light.sum() * capacities.sum(), watched)

    def _along(self) -> tuple[Floats, Floats]:
        if self.diameter is None:
            return np.zeros(1), np.ones(1)
        (layer,), edges = self.layers, np.linspace(0, self.diameter / 2, _RINGS + 1)
        conductivity = self.in_plane_ratio * layer.diffusivity * layer.capacity
        flow = _chain(conductivity * edges[1:-1] / edges[1])
        flow[-1, -1] += edges[-1] * self.biot / (self.resistance + self.biot * edges[1] / 2 / conductivity)
        whole, lit, seen = (np.diff(edges.clip(max=size / 2) ** 2) for size in (np.inf, self.beam, self.spot))
        capacities = layer.capacity * whole / 2
        rates, weights = _modes(flow, capacities, lit / lit.sum() * capacities.sum(), seen / seen.sum())
        matters = np.abs(weights) > 1e-6
        return rates[matters], weights[matters]


def _chain(links: Floats) -> Floats:
    return np.diag(np.convolve(links, [1, 1])) - np.diag(links, 1) - np.diag(links, -1)


def _modes(flow: Floats, capacities: Floats, heat: Floats, watched: Floats) -> tuple[Floats, Floats]:
    rates, shapes = eigh(flow, np.diag(capacities))
    return np.maximum(rates, 1e-12), (heat @ shapes) * (watched @ shapes)
