"""What the planner proposes. Numbers are in SI units, and temperatures in kelvin."""

from flashtherm.protocols.recipe import Recipe
from flashtherm.protocols.replies import Forecast
from flashtherm.protocols.results import Message, Notice, Value


class ExpectedCurve(Message):
    """Rises above the starting temperature."""

    time: list[float]
    """From the start of the heating."""
    rise: list[float]
    """Of the filmed face."""
    surface_rise: list[float]
    """Of the heated face."""


class Plan(Message):
    recipe: Recipe
    results: dict[str, Value]
    """What the analysis should find, with the uncertainty to expect."""
    peak_rise: float
    """Of the heated face of sound material, with its losses and its likely absorptivity."""
    peak_temperature: float
    interlock: Forecast
    """The worst case, which the daemon checks against the limit."""
    curve: ExpectedCurve
    warnings: list[Notice] = []

    @property
    def sought(self) -> tuple[str, Value]:
        return next(iter(self.results.items()))


class Course(Message):
    """What one way of heating does, at the times of its plan."""

    flux: list[float]
    """Incident."""
    front_rise: list[float]
    """Of sound material."""
    contrast: list[float]
    peak_contrast: float
    rise_over_flaw: float


class HeatingPlan(Message):
    recipe: Recipe
    kind: str
    """The one of `courses` that the recipe follows."""
    allowed_rise: float
    time: list[float]
    courses: dict[str, Course]
    warnings: list[Notice] = []
