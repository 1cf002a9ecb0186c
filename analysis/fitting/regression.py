"""Least squares of the slab model on one curve, with the linear terms solved exactly at each step."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from flashtherm.analysis.fitting.curve import Curve, Mask
from flashtherm.analysis.fitting.marquardt import minimise
from flashtherm.analysis.fitting.noise import Noise
from flashtherm.analysis.slab import Slab
from flashtherm.protocols.recordings import Floats

Nuisance = Literal["drift", "leak"]
_LARGEST_BIOT = 30.0
_STEP = 1e-5


@dataclass(frozen=True)
class Regression:
    """The model at one set of parameters. Amplitude, baseline and nuisances follow from the others."""

    curve: Curve
    slab: Slab
    weights: Floats
    """Of each sample's residual. Zero leaves the sample out."""
    diffusion_time: float
    biot: float
    start: float
    start_range: tuple[float, float] | None = None
    """Where the start of the heating is looked for. None if it is known."""
    nuisances: tuple[Nuisance, ...] = ()
    is_lossless: bool = False
    """Holds the Biot number at 0."""

    def solved(self, tolerance: float = 1e-5) -> "Regression":
        span = float(np.ptp(self.curve.time))
        scale = self.weights / np.ptp(self.curve.signal[self.used])
        unit = min(self.diffusion_time, span)
        ranges = [
            np.log(span / self.diffusion_time * np.array([1e-5, 1e3])),
            np.array([0.0, 0.0 if self.is_lossless else _LARGEST_BIOT]),
            *([(np.array(self.start_range) - self.start) / unit] if self.start_range else []),
        ]
        low, high = np.transpose(ranges)

        def moved(x: Floats) -> Regression:
            start = self.start + unit * x[2] if self.start_range else self.start
            return replace(self, diffusion_time=self.diffusion_time * np.exp(x[0]), biot=x[1], start=start)

        start = np.clip([0.0, self.biot, 0.0][: len(low)], low, high)
        return minimise(moved, lambda fit: fit.residuals * scale, start, (low, high), tolerance)

    @property
    def used(self) -> Mask:
        return self.weights > 0

    @cached_property
    def time(self) -> Floats:
        return self.curve.time - self.start

    @cached_property
    def shape(self) -> Floats:
        return self.slab.rise(self.time, self.diffusion_time, self.biot)

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        columns = {"amplitude": self.shape, "baseline": np.ones(len(self.time))}
        for name in self.nuisances:
            columns[name] = self.time if name == "drift" else self.slab.light(self.time)
        return columns

    @cached_property
    def coefficients(self) -> dict[str, float]:
        design = np.array(list(self._columns.values())) * self.weights
        normal = design @ design.T
        normal[np.diag_indices(len(normal))] = normal.diagonal() * (1 + 1e-14) + 1e-24
        # Without its offset, a signal in kelvin loses no digits to the normal equations.
        offset = float(self.curve.signal[0])
        solution = np.linalg.solve(normal, design @ ((self.curve.signal - offset) * self.weights))
        solution[1] += offset
        return dict(zip(self._columns, solution.tolist(), strict=True))

    @cached_property
    def model(self) -> Floats:
        """The slab's part of the signal."""
        return self.coefficients["amplitude"] * self.shape

    @cached_property
    def residuals(self) -> Floats:
        terms = (self.coefficients[name] * column for name, column in self._columns.items())
        return np.asarray(self.curve.signal - sum(terms))

    @property
    def height(self) -> float:
        return float(np.ptp(self.model[self.used]))

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.residuals[self.used], np.array(list(self.slopes.values())))

    @cached_property
    def slopes(self) -> dict[str, Floats]:
        """How much each sample in use moves for a unit change of each parameter."""
        longer = replace(self, diffusion_time=self.diffusion_time * (1 + _STEP))
        return {
            "diffusion_time": self._slope(longer, self.diffusion_time * _STEP),
            **(
                {}
                if self.is_lossless
                else {"biot": self._slope(replace(self, biot=self.biot + _STEP), _STEP)}
            ),
            **({"start": self.slope_of_start} if self.start_range else {}),
            **{name: column[self.used] for name, column in self._columns.items()},
        }

    @cached_property
    def influence(self) -> dict[str, Floats]:
        """How much each parameter moves for a unit change of each sample in use."""
        slopes = self.slopes
        jacobian = np.column_stack(list(slopes.values()))
        sizes = np.linalg.norm(jacobian, axis=0) + 1e-100
        # The ridge gives a parameter that the data cannot see a huge uncertainty, instead of none.
        normal = (jacobian / sizes).T @ (jacobian / sizes) + 1e-13 * np.eye(len(sizes))
        return dict(zip(slopes, np.linalg.solve(normal, (jacobian / sizes).T) / sizes[:, None], strict=True))

    def scatter(self, name: str) -> float:
        """A parameter's standard uncertainty from noise."""
        return self.noise.of_sum(self.influence[name])

    @cached_property
    def drifting(self) -> Self:
        """The same parameters, with a linear drift allowed."""
        return replace(self, nuisances=(*self.nuisances, "drift"))

    @cached_property
    def may_drift(self) -> bool:
        """Whether the residuals point to a drift that the model lacks."""
        if "drift" in self.nuisances:
            return False
        influence = self.drifting.influence["drift"]
        return bool(abs(influence @ self.residuals[self.used]) > 2.5 * self.noise.of_sum(influence))

    @cached_property
    def slope_of_start(self) -> Floats:
        step = self.diffusion_time * _STEP
        return self._slope(replace(self, start=self.start - step), -step)

    @cached_property
    def slope_of_stretch(self) -> Floats:
        """The model's change with the relative length of the heating."""
        slab = replace(self.slab, heating=self.slab.heating.stretched(1 + _STEP))
        return self._slope(replace(self, slab=slab), _STEP)

    def _slope(self, moved: "Regression", step: float) -> Floats:
        return self.coefficients["amplitude"] * (moved.shape - self.shape)[self.used] / step
