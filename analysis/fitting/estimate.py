"""A quantity with the causes of its uncertainty, and the fit's own estimates in that form."""

import math
from dataclasses import dataclass

from flashtherm.analysis.fitting.regression import Regression
from flashtherm.protocols.results import Value


@dataclass(frozen=True)
class Timing:
    """The standard uncertainties of what the model takes as given."""

    start: float = 0.0
    """In seconds."""
    stretch: float = 0.0
    """Of the heating's length, as a share of it."""


def budgeted(value: float, unit: str, budget: dict[str, float]) -> Value:
    parts = {cause: abs(float(part)) for cause, part in budget.items() if part}
    return Value(value=float(value), uncertainty=math.hypot(*parts.values()), unit=unit, budget=parts)


def shares(result: Value, power: float = 1.0) -> dict[str, float]:
    """The relative budget of a result raised to a power."""
    return {cause: power * part / result.value for cause, part in result.budget.items()}


def scaled(value: float, unit: str, relative: dict[str, float]) -> Value:
    return budgeted(value, unit, {cause: value * share for cause, share in relative.items()})


def fitted(fit: Regression, name: str, value: float, unit: str, timing: Timing) -> Value:
    """A parameter of the fit. The noise's part covers time zero where that was fitted too."""
    influence = fit.influence[name]
    budget = {
        "noise": fit.scatter(name),
        "time_zero": timing.start and timing.start * float(influence @ fit.slope_of_start),
        "pulse": timing.stretch and timing.stretch * float(influence @ fit.slope_of_stretch),
    }
    if fit.may_drift:
        # The truth lies anywhere between the fits with and without the drift.
        budget["drift"] = float(fit.drifting.influence[name] @ fit.residuals[fit.used]) / math.sqrt(3)
    return budgeted(value, unit, budget)


def diffusivity_from(diffusion_time: Value, thickness: float, tolerance: float) -> Value:
    relative = shares(diffusion_time) | {"thickness": 2 * tolerance / thickness}
    return scaled(thickness**2 / diffusion_time.value, "m^2/s", relative)


def thickness_from(diffusion_time: Value, diffusivity: float) -> Value:
    return scaled(math.sqrt(diffusivity * diffusion_time.value), "m", shares(diffusion_time, 0.5))
