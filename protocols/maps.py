"""Maps and pictures of a stack."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flashtherm.protocols.sample import UNITS, Quantity

Image = NDArray[np.floating[Any]]


class Quality(IntEnum):
    GOOD = 0
    DEAD = 1
    SATURATED = 2
    NO_SIGNAL = 3
    OUT_OF_RANGE = 4


class Picture(NamedTuple):
    image: Image
    title: str
    unit: str


@dataclass(frozen=True)
class Maps:
    """Each image is NaN where `quality` is not good."""

    quantity: Quantity
    method: str
    values: Image
    errors: Image
    amplitude: Image
    """The plateau without losses."""
    biot: Image
    residual: Image
    """Root mean square."""
    quality: NDArray[np.uint8]
    signal_unit: str
    pixel_size: float | None = None

    @property
    def unit(self) -> str:
        return UNITS[self.quantity]

    def pictures(self) -> dict[str, Picture]:
        name = self.quantity.capitalize()
        return {
            self.quantity: Picture(self.values, name, self.unit),
            f"{self.quantity}_errors": Picture(self.errors, f"{name}'s standard uncertainty", self.unit),
            "amplitude": Picture(self.amplitude, "Amplitude", self.signal_unit),
            "biot": Picture(self.biot, "Biot number", "1"),
            "residual": Picture(self.residual, "Residual", self.signal_unit),
        }
