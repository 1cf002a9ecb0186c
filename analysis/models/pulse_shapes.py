"""The a/b/c/t1 shape of a flash, and the widths of any waveform (Vageswar et al.)."""

import math
from typing import NamedTuple

import numpy as np

from flashtherm.analysis.models.waveform import Waveform
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Floats


class Shape(NamedTuple):
    """c·t up to t1, then a·exp(−b·t). The two parts need not meet."""

    a: float
    b: float
    c: float
    t1: float

    def waveform(self, knots: int = 100) -> Waveform:
        # The knots spread out as the decay flattens, for an even error.
        decay = self.t1 - 3 * np.log(np.linspace(1, math.exp(-5), knots)) / self.b
        return Waveform(
            np.concatenate([[0.0, self.t1], decay]),
            np.concatenate([[0.0, self.c * self.t1], self.a * np.exp(-self.b * decay)]),
        )


TABLE = {
    "F4": Shape(1.420, 2761.46, 8620, 0.112e-3),
    "F5": Shape(1.432, 2023.54, 7692, 0.130e-3),
    "F6": Shape(1.253, 1210.35, 5263, 0.190e-3),
    "F7": Shape(1.104, 618.45, 4767, 0.210e-3),
    "F8": Shape(1.079, 345.35, 3846, 0.260e-3),
    "F9": Shape(1.071, 212.64, 2500, 0.420e-3),
}
"""A Balcar FX 60 lamp, from 100 J to 3200 J."""


def table_pulse(setting: str) -> Waveform:
    """The pulse of a power setting as printed, so its maximum is near 1 but not at it."""
    shape = TABLE.get(setting.strip().upper())
    if shape is None:
        raise InputError(f"{setting!r} is not a flash setting; use one of {', '.join(TABLE)}")
    return shape.waveform()


def energy_width(pulse: Waveform) -> float:
    """The width of the rectangle with the same area and maximum."""
    return float(np.trapezoid(pulse.power, pulse.time) / pulse.power.max())


def decay_width(pulse: Waveform) -> float:
    """Twice the width at 1/e of the maximum."""
    first, last = crossings(pulse.time, pulse.power, pulse.power.max() / math.e)
    return 2 * (last - first)


def centroid(pulse: Waveform) -> float:
    """The mean time of the energy, from the pulse's start."""
    time, power = pulse.time, pulse.power
    area = np.trapezoid(power, time)
    if area == 0:
        return float(time[0])
    moments = power[:-1] * (2 * time[:-1] + time[1:]) + power[1:] * (time[:-1] + 2 * time[1:])
    return float(np.diff(time) @ moments / (6 * area))


def crossings(time: Floats, power: Floats, level: float) -> tuple[float, float]:
    """When a curve that is linear between knots first reaches a level, and last leaves it."""

    def between(inside: int, outside: int) -> float:
        if not 0 <= outside < len(time):
            return float(time[inside])
        return float(np.interp(level, power[[outside, inside]], time[[outside, inside]]))

    above = np.flatnonzero(power >= level)
    return between(above[0], above[0] - 1), between(above[-1], above[-1] + 1)
