"""Least squares of a model on one curve, with the linear terms solved exactly at each step."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from flashtherm.analysis.fitting.curve import Curve, Mask
from flashtherm.analysis.fitting.least_squares import LeastSquares
from flashtherm.analysis.fitting.marquardt import minimise
from flashtherm.analysis.fitting.noise import Noise, spread
from flashtherm.analysis.models.model import Model
from flashtherm.analysis.models.view import View
from flashtherm.protocols.recordings import Floats

Nuisance = Literal["drift", "leak"]
NEGLIGIBLE = 2e-4
"""Of the rise: an error below this is not worth a term, a lost sample or a prior overruled."""
_STEP = 1e-5


@dataclass(frozen=True)
class Regression(LeastSquares):
    """The model at one set of parameters. Amplitude, baseline and nuisances follow from the others."""

    curve: Curve
    model: Model
    weights: Floats
    """Of each sample's residual. Zero leaves the sample out."""
    start: float
    start_range: tuple[float, float] | None = None
    """Where the start of the heating is looked for. None if it is known."""
    nuisances: tuple[Nuisance, ...] = ()

    def solved(self, tolerance: float = 1e-5) -> "Regression":
        size, count = float(np.ptp(self.curve.signal[self.used])), len(self.model.free)
        unit = min(self.diffusion_time, float(np.ptp(self.curve.time)))
        ranges = [each.step_bounds for each in self.model.free.values()]
        ranges += [(np.array(self.start_range) - self.start) / unit] if self.start_range else []
        low, high = np.transpose(ranges)

        def moved(x: Floats) -> Regression:
            start = self.start + unit * x[count] if self.start_range else self.start
            return replace(self, model=self.model.stepped(x[:count]), start=start)

        def errors(fit: Regression) -> Floats:
            samples = fit.residuals * (self.weights / size)
            return (
                np.append(samples, fit.model.surprises() * self.deviation / size)
                if fit.model.priors
                else samples
            )

        return minimise(moved, errors, np.clip(0.0, low, high), (low, high), tolerance)

    @property
    def view(self) -> View:
        return self.model.view

    @property
    def diffusion_time(self) -> float:
        return self.model.crossing_time

    @property
    def biot(self) -> float:
        return self.model["biot"]

    @cached_property
    def used(self) -> Mask:
        return self.weights > 0

    @cached_property
    def time(self) -> Floats:
        return self.curve.time - self.start

    @cached_property
    def shape(self) -> Floats:
        return self.model.rise(self.time)

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        columns = {"amplitude": self.shape, "baseline": np.ones(len(self.time))}
        for name in self.nuisances:
            columns[name] = self.time if name == "drift" else self.view.light(self.time)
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
    def rise(self) -> Floats:
        """The sample's part of the signal."""
        return self.coefficients["amplitude"] * self.shape

    @cached_property
    def residuals(self) -> Floats:
        terms = (self.coefficients[name] * column for name, column in self._columns.items())
        return np.asarray(self.curve.signal - sum(terms))

    @property
    def height(self) -> float:
        return float(np.ptp(self.rise[self.used]))

    @cached_property
    def deviation(self) -> float:
        return max(spread(self.errors), NEGLIGIBLE * self.height)

    def gathered(self, part: Callable[["Regression"], Floats]) -> Floats:
        return part(self)

    def noise_in(self, errors: Floats, more_slopes: list[Floats]) -> Noise:
        return Noise(errors, np.array([*self.slopes.values(), *more_slopes]))

    @cached_property
    def slopes(self) -> dict[str, Floats]:
        slopes = {}
        for name, parameter in self.model.free.items():
            value = parameter.stepped(_STEP)
            slopes[name] = self.change_to(self.model.at(**{name: value})) / (value - parameter.value)
        if self.start_range:
            slopes["start"] = self.slope_of_start
        return slopes | {name: column[self.used] for name, column in self._columns.items()}

    def change_to(self, model: Model) -> Floats:
        """How the samples in use would move under another model."""
        return self.coefficients["amplitude"] * (model.rise(self.time) - self.shape)[self.used]

    @cached_property
    def drifting(self) -> Self:
        """The same parameters, with a linear drift allowed."""
        return replace(self, nuisances=(*self.nuisances, "drift"))

    @cached_property
    def slope_of_start(self) -> Floats:
        step = self.diffusion_time * _STEP
        return (
            self.coefficients["amplitude"]
            * (self.shape - self.model.rise(self.time + step))[self.used]
            / step
        )

    @cached_property
    def slope_of_stretch(self) -> Floats:
        """The model's change with the relative length of the heating."""
        view = replace(self.view, heating=self.view.heating.stretched(1 + _STEP))
        return self.change_to(replace(self.model, view=view)) / _STEP
