"""A disc in the middle of the picture, lit evenly within a centred circle, whose rim loses heat."""

import math

import numpy as np

from flashtherm.protocols.options import Side
from flashtherm.protocols.recordings import Floats
from flashtherm.simulators.cells import decouple
from flashtherm.simulators.specimen import Columns, Pattern, Plate

# Each ring costs a column of cells at every step. So many keep a spot's mean within 0.5 % of its peak.
_RINGS = 40
# A pixel is the mean of so many points a side.
_POINTS = 4
# In pixels. Those this close in distance from the axis look alike, which keeps a large picture quick.
_ALIKE = 1 / 64


class Disc(Columns):
    def __init__(self, plate: Plate, shape: tuple[int, ...], pixel_size: float) -> None:
        """What lies around the disc stays at ambient."""
        assert plate.diameter
        radius = plate.diameter / 2
        lit = min(plate.beam or plate.diameter, plate.diameter) / 2
        thickness = sum(layer.thickness for layer in plate.layers)
        nodes = _radii(radius, lit, min(lit, thickness * math.sqrt(plate.in_plane_ratio)))
        edges = np.concatenate([[0], (nodes[1:] + nodes[:-1]) / 2, [radius]])
        links = edges[1:-1] / np.diff(nodes)
        # Layers share the patterns of their mean conductivity. Each still loses its own heat by them.
        conductivity = sum(layer.conductivity * layer.thickness for layer in plate.layers) / thickness
        leaks = np.zeros_like(nodes)
        leaks[-1] = radius * plate.loss_coefficient / (conductivity * plate.in_plane_ratio)
        _, shapes = decouple(np.diff(edges**2) / 2, links, leaks)
        super().__init__(plate, map(Pattern, links @ np.diff(shapes, axis=0) ** 2, radius * shapes[-1] ** 2))
        light = np.diff(edges.clip(max=lit) ** 2) / 2 @ shapes
        y, x = (index - (size - 1) / 2 for index, size in zip(np.indices(shape), shape, strict=True))
        distances, where = np.unique(np.rint(np.hypot(x, y) / _ALIKE) * _ALIKE, return_inverse=True)
        self._where = where.reshape(shape)
        self._seen = _pixel_means(distances, nodes / pixel_size, shapes) * light

    def rise(self, side: Side) -> Floats:
        return np.asarray((self._seen @ self.rises(side)).take(self._where))


def _radii(radius: float, lit: float, scale: float) -> Floats:
    """From the axis to the rim. They crowd within `scale` of the light's edge, where slopes are steep."""
    ends = np.arcsinh(np.array([-lit, radius - lit]) / scale)
    return np.asarray(lit + scale * np.sinh(np.linspace(ends[0], ends[1], _RINGS)))


def _pixel_means(distances: Floats, nodes: Floats, shapes: Floats) -> Floats:
    """Of each shape, over a pixel at each distance from the axis. Lengths are in pixels."""
    offsets = (np.arange(_POINTS) + 0.5) / _POINTS - 0.5
    points = np.hypot(distances[:, None, None] + offsets[:, None], offsets)
    # A point on the rim counts in part, or the picture would not hold the disc's heat.
    covered = np.clip((nodes[-1] - points) * _POINTS + 0.5, 0, 1)
    return np.array([(np.interp(points, nodes, shape) * covered).mean(axis=(1, 2)) for shape in shapes.T]).T
