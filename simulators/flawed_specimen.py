"""A plate with holes, notches, delaminations and steps, in which heat flows in three dimensions.

Each column of cells is stepped exactly through its thickness. Between those steps, heat passes explicitly
to the neighbouring columns. The plate fills the picture, and its edges and the holes' walls are insulated.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from flashtherm.config.settings import Settings
from flashtherm.config.units import Length, Position
from flashtherm.errors import InputError
from flashtherm.protocols.options import Side
from flashtherm.protocols.recordings import Floats
from flashtherm.simulators.specimen import Plate

# In cell widths squared over the diffusivity. The explicit step is stable up to 0.25.
_SIDEWAYS_STEP = 0.15


class Defect(Settings):
    kind: Literal["hole", "notch", "delamination", "step"] = "hole"
    x: Position = Field(default=0.0, description="From the picture's centre. A step lies to its right.")
    y: Position = 0.0
    depth: Length = Field(description="From the front face to the flaw.")
    width: Length = Field(default=1.0, description="A diameter. A notch runs from top to bottom.")

    def covers(self, x: Floats, y: Floats) -> NDArray[np.bool_]:
        if self.kind == "step":
            return x > self.x
        return np.hypot(x - self.x, (y - self.y) * (self.kind != "notch")) < self.width / 2


class _Columns:
    """All the columns that have the same flaw, or none, in the basis that decouples their cells."""

    def __init__(
        self, plate: Plate, edges: Floats, defect: Defect | None, where: NDArray[np.intp], light: Floats
    ) -> None:
        cut = int(np.abs(edges - defect.depth).argmin()) if defect else 0
        self.cells = cut if defect and defect.kind != "delamination" else len(edges) - 1
        height = np.diff(edges)[: self.cells]
        links = 2 * plate.diffusivity / (height[1:] + height[:-1])
        if defect and defect.kind == "delamination":
            links[cut - 1] = 0
        loss = plate.loss_coefficient / plate.heat_capacity
        flow = (
            np.diag(np.append(loss, links) + np.append(links, loss)) - np.diag(links, 1) - np.diag(links, -1)
        )
        rates, vectors = np.linalg.eigh(flow / np.sqrt(np.outer(height, height)))
        self.where, self._light = where, light[where]
        self._rates = np.maximum(rates, 1e-12)
        self.shapes, self.inverse = vectors / np.sqrt(height)[:, None], vectors.T * np.sqrt(height)
        self._drive = self.shapes[0] * plate.absorptivity / plate.heat_capacity
        self.state = np.zeros((self.cells, len(self._light)))

    def advance(self, seconds: float, flux: float) -> None:
        self.state *= np.exp(-np.minimum(seconds * self._rates, 50))[:, None]
        if flux:
            self.state -= np.outer(
                np.expm1(-seconds * self._rates) / self._rates * flux * self._drive, self._light
            )


class FlawedSpecimen:
    def __init__(
        self,
        plate: Plate,
        defects: Sequence[Defect],
        lighting: Floats,
        pixel_size: float,
        refinement: int = 1,
    ) -> None:
        """`refinement` is the number of cells across a pixel."""
        if max(defect.depth for defect in defects) >= plate.thickness:
            raise InputError("a flaw lies deeper than the plate is thick; correct the rig's [[bench.flaws]]")
        self._refinement, cell = refinement, pixel_size / refinement
        light: Floats = np.kron(lighting, np.ones((refinement, refinement))).astype(float)
        self._shape = light.shape
        y, x = (
            (index - (size - 1) / 2) * cell
            for index, size in zip(np.indices(light.shape), light.shape, strict=True)
        )
        kinds = np.zeros(light.shape, dtype=int)
        for number, defect in enumerate(defects, 1):
            kinds[defect.covers(x, y)] = number
        edges = _layers(plate.thickness, sorted({defect.depth for defect in defects}))
        self._groups = [
            _Columns(plate, edges, defect, np.flatnonzero(kinds == number), light.ravel())
            for number, defect in enumerate([None, *defects])
        ]
        solid = np.zeros((len(edges) - 1, light.size), dtype=bool)
        for group in self._groups:
            solid[: group.cells, group.where] = True
        body = solid.reshape(-1, *light.shape)
        self._open_down, self._open_right = body[:, 1:] & body[:, :-1], body[:, :, 1:] & body[:, :, :-1]
        self._cells = np.zeros(solid.shape)
        self._interval = _SIDEWAYS_STEP * cell**2 / (plate.diffusivity * plate.in_plane_ratio)
        # Starting half way makes the alternation of the two kinds of step symmetric.
        self._until_sideways = self._interval / 2
        self._is_cold = True

    def advance(self, seconds: float, flux: float) -> None:
        self._is_cold &= not flux
        while seconds > 0 and not self._is_cold:
            step = min(seconds, self._until_sideways)
            for group in self._groups:
                group.advance(step, flux)
            seconds, self._until_sideways = seconds - step, self._until_sideways - step
            if self._until_sideways <= 0:
                self._spread_sideways()
                self._until_sideways = self._interval

    def rise(self, side: Side) -> Floats:
        face = np.zeros(self._cells.shape[1])
        for group in self._groups:
            face[group.where] = group.shapes[0 if side == "front" else -1] @ group.state
        height, width = (size // self._refinement for size in self._shape)
        return np.asarray(face.reshape(height, self._refinement, width, self._refinement).mean(axis=(1, 3)))

    def _spread_sideways(self) -> None:
        for group in self._groups:
            self._cells[: group.cells, group.where] = group.shapes @ group.state
        body = self._cells.reshape(-1, *self._shape)
        down = _SIDEWAYS_STEP * np.diff(body, axis=1) * self._open_down
        right = _SIDEWAYS_STEP * np.diff(body, axis=2) * self._open_right
        body[:, :-1] += down
        body[:, 1:] -= down
        body[:, :, :-1] += right
        body[:, :, 1:] -= right
        for group in self._groups:
            group.state = group.inverse @ self._cells[: group.cells, group.where]


def _layers(thickness: float, depths: list[float]) -> Floats:
    """The cells' edges. They are finest at the lit face, and one lies at each flaw's depth."""
    scale, edges = depths[0] / 40, [np.zeros(1)]
    for top, bottom in pairwise([0.0, *depths, thickness]):
        start, end = np.log1p(top / scale), np.log1p(bottom / scale)
        edges.append(scale * np.expm1(np.linspace(start, end, max(round((end - start) / 0.15), 3) + 1)[1:]))
    return np.concatenate(edges)
