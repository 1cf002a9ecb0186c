"""The course of the heating in time, whatever its source."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from flashtherm.protocols.recordings import Floats

_SEGMENTS = 32
_GAUSS = np.array([-1.0, 1.0]) / np.sqrt(3)


@dataclass(frozen=True)
class Waveform:
    """Relative power, linear between knots and zero outside them, with time 0 at the heating's start.

    A repeated time is a jump. A single knot is an instantaneous pulse.
    """

    time: Floats
    power: Floats

    @classmethod
    def instant(cls) -> Self:
        return cls(np.zeros(1), np.ones(1))

    @classmethod
    def rectangle(cls, width: float) -> Self:
        return cls(np.array([0.0, width]), np.ones(2))

    @classmethod
    def steps(cls, edges: Floats, levels: Floats) -> Self:
        """Each level holds from its edge until the next."""
        return cls(np.repeat(edges, 2)[1:-1], np.repeat(levels, 2))

    @property
    def is_instant(self) -> bool:
        return len(self.time) == 1

    @property
    def area(self) -> float:
        return float(np.trapezoid(self.power, self.time))

    def at(self, time: Floats) -> Floats:
        return np.interp(time, self.time, self.power, left=0.0, right=0.0)

    def time_to_deliver(self, share: float) -> float:
        """When this share of the energy has arrived."""
        if self.is_instant:
            return float(self.time[0])
        time = np.linspace(self.time[0], self.time[-1], 512)
        return float(time[np.argmax(self._integrals(time)[0] >= share * self.area)])

    def stretched(self, factor: float) -> Self:
        return type(self)(self.time * factor, self.power)

    def reduced(self) -> Self:
        """Few straight segments, each with the energy and the centroid of the stretch that it replaces."""
        if len(self.time) <= 2 * _SEGMENTS:
            return self
        energy = np.maximum.accumulate(self._integrals(self.time)[0]) / self.area
        # Short segments where the energy arrives, and still some in the tail.
        progress = 2 * energy + (self.time - self.time[0]) / np.ptp(self.time)
        edges = np.unique(np.interp(np.linspace(0, progress[-1], _SEGMENTS + 1), progress, self.time))
        area, moment = np.diff(self._integrals(edges))
        width = np.diff(edges)
        tilt = 6 * (moment - area * (edges[:-1] + width / 2)) / width**2
        return self._of_segments(edges, area / width, tilt)

    def averaged(self, window: float) -> Self:
        """The moving mean over a centred window. The slab is linear, so this is what an exposure does."""
        if window == 0:
            return self
        if self.is_instant:
            return type(self)(self.time[0] + np.array([-window, window]) / 2, np.ones(2))
        edges = np.union1d(self.time - window / 2, self.time + window / 2)
        if len(edges) < _SEGMENTS and np.ptp(self.power) > 0:
            parts = np.linspace(edges[:-1], edges[1:], _SEGMENTS // len(edges) + 1, endpoint=False)
            edges = np.union1d(parts, edges)
        # The mean is a parabola between edges, so a line through two Gauss points keeps both its moments.
        nodes = edges[:-1] + np.outer(1 + _GAUSS, np.diff(edges) / 2)
        early, late = (
            self._integrals(nodes + window / 2)[0] - self._integrals(nodes - window / 2)[0]
        ) / window
        return self._of_segments(edges, (early + late) / 2, (late - early) / (2 * _GAUSS[1]))

    @classmethod
    def _of_segments(cls, edges: Floats, mean: Floats, tilt: Floats) -> Self:
        return cls(np.repeat(edges, 2)[1:-1], np.column_stack([mean - tilt, mean + tilt]).ravel())

    def _integrals(self, until: Floats) -> tuple[Floats, Floats]:
        """Of power, and of time times power."""

        def over(start: Floats, end: Floats, first: Floats, last: Floats) -> Floats:
            moment = (first * (2 * start + end) + last * (start + 2 * end)) / 6
            return np.array([(first + last) / 2, moment]) * (end - start)

        time, power = self.time, self.power
        whole = np.cumsum(over(time[:-1], time[1:], power[:-1], power[1:]), axis=1)
        until = np.clip(until, time[0], time[-1])
        knot = np.searchsorted(time, until, side="right") - 1
        before = np.column_stack([np.zeros(2), whole])[:, knot]
        area, moment = before + over(time[knot], until, power[knot], self.at(until))
        return area, moment
