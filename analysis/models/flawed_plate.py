"""A plate with one flaw, round or long, in which heat also flows sideways.

Finite volumes give a large linear system. Projected on its responses at a few frequencies, it becomes a
few dozen modes, which follow any heating in the same closed form as the sound slab's.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded, eigh

from flashtherm.analysis.models.view import View
from flashtherm.protocols.recordings import Floats

_SHIFTS, _SOLVES_A_SHIFT = 5, 6
_EMPTY = 1e-30
# Cells above and below the flaw, and inside and outside its edge.
_CELLS = (22, 12, 14, 18)


@dataclass(frozen=True)
class FlawedPlate:
    """Lengths are in thicknesses."""

    depth: float
    half_width: float
    kind: Literal["hole", "delamination"] = "delamination"
    """A hole has nothing behind it. A delamination is a thin, perfect insulator."""
    is_round: bool = True
    biot: float = 0.0
    front_biot: float | None = None
    """By default the same. A huge one is contact with a hot bath."""
    extent: float | None = None
    """The plate's radius or half-width. By default it is too large to matter."""
    refinement: int = 1

    @cached_property
    def places(self) -> Floats:
        """The distances from the flaw's centre at which `rise` is given."""
        return _middles(self._lateral_edges)

    def rise(self, view: View, time: Floats, diffusion_time: float) -> Floats:
        """Of the face that `view` watches, shaped (time, place), in the units of `slab_rise`."""
        rates, faces = self._modes
        return view.response(time, rates / diffusion_time, faces[view.side])

    @cached_property
    def _lateral_edges(self) -> Floats:
        inside, outside = (count * self.refinement for count in _CELLS[2:])
        beyond = (self.extent or self.half_width + 6) - self.half_width
        # The finest cells lie at the flaw's edge, where heat turns the corner.
        first = 0.03 * min(self.depth, self.half_width) / self.refinement
        towards_centre = self.half_width - _growing(self.half_width, inside, first)[::-1]
        return np.append(towards_centre, self.half_width + _growing(beyond, outside, first)[1:])

    @cached_property
    def _depth_edges(self) -> Floats:
        above, below = (count * self.refinement for count in _CELLS[:2])
        upper = self.depth * (1 - np.cos(np.linspace(0, np.pi, above + 1))) / 2
        lower = _growing(1 - self.depth, below, 0.03 * min(self.depth, 1 - self.depth) / self.refinement)
        return np.append(upper, self.depth + lower[1:])

    @cached_property
    def _modes(self) -> tuple[Floats, dict[str, Floats]]:
        conductance, volume, drive, readings = self._system()
        rows = len(self._depth_edges) - 1
        bands = np.array([np.pad(conductance.diagonal(-offset), (0, offset)) for offset in range(rows + 1)])
        basis, source = np.zeros((len(volume), _SHIFTS * _SOLVES_A_SHIFT), order="F"), drive
        for turn, shift in enumerate(np.geomspace(1e3 / self.depth**2, 0.3, _SHIFTS)):
            factor = cholesky_banded(np.vstack([bands[0] + shift * volume, bands[1:]]), lower=True)
            for index in turn * _SOLVES_A_SHIFT + np.arange(_SOLVES_A_SHIFT):
                vector = cho_solve_banded((factor, True), source, check_finite=False)
                for _ in range(2):
                    vector -= basis[:, :index] @ (volume * vector @ basis[:, :index])
                basis[:, index] = vector / np.sqrt(volume @ vector**2)
                source = volume * basis[:, index]
        rates, vectors = eigh(basis.T @ (conductance @ basis))
        shapes = basis @ vectors
        return np.maximum(rates, 1e-12), {
            side: (each @ shapes * (drive @ shapes)).T for side, each in readings.items()
        }

    def _system(self) -> tuple[sparse.csr_array, Floats, Floats, dict[str, sparse.csr_array]]:
        """Cells are numbered down each column in turn."""
        lateral, depths = self._lateral_edges, self._depth_edges
        area = np.diff(lateral**2) / 2 if self.is_round else np.diff(lateral)
        height, above = np.diff(depths), _CELLS[0] * self.refinement
        number = np.arange(len(area) * len(height)).reshape(len(area), len(height))
        over_flaw = self.places < self.half_width
        solid = np.ones(number.shape, dtype=bool)
        solid[over_flaw, above:] = self.kind != "hole"
        down = np.outer(area, 1 / np.diff(_middles(depths))) * solid[:, 1:]
        down[over_flaw, above - 1] = 0
        girth = lateral[1:-1] if self.is_round else 1.0
        across = np.outer(girth / np.diff(self.places), height) * solid[:-1]
        links = sparse.coo_array(
            (
                np.append(down, across),
                (np.append(number[:, :-1], number[:-1]), np.append(number[:, 1:], number[1:])),
            ),
            shape=(number.size, number.size),
        )
        # A face is half a cell from its cell's centre, and passes on this share of what happens there.
        front_biot = self.biot if self.front_biot is None else self.front_biot
        columns, last = np.arange(len(area)), solid.sum(axis=1) - 1
        front_share, rear_share = 1 / (1 + front_biot * height[0] / 2), 1 / (1 + self.biot * height[last] / 2)
        lost, drive = (~solid).astype(float), np.zeros(number.shape)
        lost[:, 0] += front_biot * front_share * area
        lost[columns, last] += self.biot * rear_share * area
        drive[:, 0] = front_share * area
        both = (links + links.T).tocsr()
        conductance = sparse.diags_array(both.sum(axis=1) + lost.ravel()) - both
        shape = (len(area), number.size)
        readings = {
            "front": sparse.csr_array((np.full(len(area), front_share), (columns, number[:, 0])), shape),
            "rear": sparse.csr_array((rear_share, (columns, number[columns, last])), shape),
        }
        volume = np.where(solid, np.outer(area, height), _EMPTY).ravel()
        return sparse.csr_array(conductance), volume, drive.ravel(), readings


def _middles(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


def _growing(length: float, count: int, first: float) -> Floats:
    """Edges from 0 to `length`, of cells that begin at about `first` and grow."""
    scale = min(first * count / 3, length)
    return scale * np.expm1(np.linspace(0, np.log1p(length / scale), count + 1))
