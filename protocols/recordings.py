"""What instruments record, in the form that drivers, files and the analysis hand to each other."""

from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flashtherm.config.lamps import LampCalibration
from flashtherm.config.materials import Material
from flashtherm.config.settings import optional
from flashtherm.protocols.options import Side
from flashtherm.protocols.recipe import Recipe
from flashtherm.protocols.results import Message, Notice

Floats = NDArray[np.float64]


class Calibration(Message):
    """Counts S to kelvin. W = polynomial(S); then T = B / ln(R/W + F), or T = W without `planck`."""

    polynomial: tuple[float, ...]
    """Lowest order first."""
    planck: tuple[float, float, float] | None = None
    """R, B and F."""
    emissivity: float | None = None
    """The emissivity that these temperatures already allow for."""
    emissivity_confirmed: bool = False
    """Whether someone set it to match the surface, as against a camera's default."""

    def kelvin(self, counts: ArrayLike) -> Floats:
        """NaN where the counts are outside the calibration."""
        signal = np.polynomial.polynomial.polyval(np.asarray(counts, dtype=float), self.polynomial)
        if self.planck is None:
            return np.asarray(signal, dtype=float)
        r, b, f = self.planck
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(signal > 0, b / np.log(r / signal + f), np.nan)


class FrameFormat(Message):
    """What a camera will deliver, as read back from it."""

    height: int
    width: int
    frame_rate: float
    exposure: float = 0.0
    lag: float = 0.0
    """The detector's time constant, in seconds."""
    saturation: float | None = None
    """The count at the top of the camera's range. No count from here up is a measurement."""
    calibration: Calibration | None = None
    pixel_size: float | None = None
    blank_counts: tuple[int, ...] | None = optional()
    """Those above `saturation` that mark a pixel as bad or too cold, and so not as too hot."""

    @property
    def top_kelvin(self) -> float | None:
        """Where the camera's range ends."""
        if self.calibration is None or self.saturation is None:
            return None
        top = float(self.calibration.kelvin(self.saturation))
        return top if np.isfinite(top) else None


@dataclass(frozen=True)
class Frame:
    counts: NDArray[Any]
    id: int
    """Rises by one a frame and never wraps, so a larger step is a gap."""
    timestamp: float | None
    """Start of the exposure, in seconds on the camera's clock. None if it has no clock."""


@dataclass(frozen=True)
class Trace:
    """One signal against time in seconds: a photodiode's pulse, or a detector's curve."""

    time: Floats
    signal: Floats
    unit: str = ""
    rails: tuple[float, float] | None = None
    """The lowest and highest signal that the instrument could record, where known."""


@dataclass(frozen=True)
class ScopeRecord:
    """A scope's raw codes, with volts = offset + gain * code, and time 0 at its trigger."""

    codes: NDArray[np.integer[Any]]
    gain: float
    offset: float
    start: float
    interval: float
    code_range: tuple[int, int]

    def trace(self) -> Trace:
        low, high = sorted(self.offset + self.gain * code for code in self.code_range)
        time = self.start + self.interval * np.arange(len(self.codes), dtype=float)
        return Trace(time, self.offset + self.gain * self.codes.astype(float), "V", (low, high))


class Frames(Protocol):
    """Images shaped (time, y, x) that are read when sliced: an array, a memory map, an HDF5 dataset."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, index: Any, /) -> Any: ...


@dataclass(frozen=True)
class Stack:
    frames: Frames
    time: Floats | None
    """Middle of each exposure, in seconds. None if the file has no clock and no rate was given."""
    calibration: Calibration | None = None
    exposure: float = 0.0
    lag: float = 0.0
    saturation: float | None = None
    pixel_size: float | None = None


class TimeZero(Message):
    """When the heating began, on the time axis of the curve or stack."""

    time: float
    uncertainty: float = 0.0
    source: Literal["hardware", "declared", "frames", "fit", "command", "first row", "pulse"]
    """A `command` time only says where to look, as cables and relays add delay. A `first row` is a guess."""


@dataclass(frozen=True)
class Measurement:
    """All that one file says. It has either a `trace` or a `stack`."""

    trace: Trace | None = None
    stack: Stack | None = None
    pulse: Trace | None = None
    """The photodiode's record of the flash that caused it."""
    pulse_width: float | None = None
    """Of a rectangular pulse, where the file states only that."""
    heating: Trace | None = None
    """The lamp's level from each time until the next, on the stack's time axis."""
    time_zero: TimeZero | None = None
    side: Side | None = None
    thickness: float | None = None
    recipe: Recipe | None = None
    material: Material | None = None
    lamps: LampCalibration | None = None
    mask: NDArray[np.bool_] | None = None
    """The pixels of the stack to average, in place of any region."""
    warnings: list[Notice] = field(default_factory=list)
    understood: dict[str, str] = field(default_factory=dict)
    """How the reader took the file, for people: {"time unit": "ms, from the header"}."""
    temperature: float | None = None
    """Of the sample before the flash, where the file states it."""
    materials: dict[str, Material] | None = None
    """Those that the recipe's layers name."""
