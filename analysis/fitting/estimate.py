"""A quantity with the causes of its uncertainty, and the fit's own estimates in that form."""

import math
from dataclasses import dataclass

from flashtherm.analysis.fitting.least_squares import LeastSquares
from flashtherm.protocols.results import Value
from flashtherm.protocols.sample import UNITS, Quantity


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


def fitted(fit: LeastSquares, name: str, value: float, unit: str, timing: Timing) -> Value:
    """A parameter of the fit. The noise's part covers time zero where that was fitted too."""
    influence = fit.influence[name]
    budget = {
        "noise": fit.scatter(name),
        "time_zero": timing.start
        and timing.start * influence @ fit.gathered(lambda shot: shot.slope_of_start),
        "pulse": timing.stretch
        and timing.stretch * influence @ fit.gathered(lambda shot: shot.slope_of_stretch),
        "layers": math.hypot(*fit.doubt_of_priors(fit.solver[name])),
    }
    return budgeted(value, unit, {cause: float(part) for cause, part in budget.items()})


def widened(result: Value, cause: str, part: float) -> Value:
    return budgeted(result.value, result.unit, result.budget | {cause: part})


@dataclass(frozen=True)
class Question:
    """What the user asks for, and how it follows from the model's sought parameter."""

    quantity: Quantity
    given: float = 1.0
    """The thickness for a diffusivity, and the diffusivity for a thickness."""
    tolerance: float = 0.0
    """Of a given thickness, as a share of it."""

    @property
    def power(self) -> float:
        return {"diffusivity": -1.0, "thickness": 0.5, "contact": 1.0}[self.quantity]

    @property
    def factor(self) -> float:
        return {"diffusivity": self.given**2, "thickness": math.sqrt(self.given), "contact": 1.0}[
            self.quantity
        ]

    def answer(self, sought: Value) -> Value:
        relative = shares(sought, self.power) | {"thickness": 2 * self.tolerance}
        return scaled(self.factor * sought.value**self.power, UNITS[self.quantity], relative)
