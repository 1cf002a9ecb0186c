"""What any fit, of one curve or of several, says of its parameters when it is taken as linear."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from flashtherm.analysis.models.model import Model
from flashtherm.protocols.recordings import Floats

if TYPE_CHECKING:
    from flashtherm.analysis.fitting.regression import Regression

# It gives a parameter that the data cannot see a huge uncertainty, instead of none.
_RIDGE = 1e-13


class NoiseOfSums(Protocol):
    def of_sum(self, weights: Floats) -> float:
        """The standard uncertainty of a weighted sum of the samples."""


class LeastSquares(ABC):
    """Its vectors run over the samples in use. Each prior counts as one more sample after those."""

    model: Model

    @abstractmethod
    def gathered(self, part: Callable[["Regression"], Floats]) -> Floats:
        """From what each curve gives for its samples in use."""

    @abstractmethod
    def noise_in(self, errors: Floats, more_slopes: list[Floats]) -> NoiseOfSums:
        """As these residuals show it, which have also lost their parts along `more_slopes`."""

    @cached_property
    @abstractmethod
    def slopes(self) -> dict[str, Floats]:
        """How much each sample moves for a unit change of each parameter."""

    @cached_property
    @abstractmethod
    def deviation(self) -> float:
        """Of one sample, which is what a prior's uncertainty is weighed against."""

    @cached_property
    def errors(self) -> Floats:
        return self.gathered(lambda shot: shot.residuals[shot.used])

    @cached_property
    def noise(self) -> NoiseOfSums:
        return self.noise_in(self.errors, [])

    @cached_property
    def influence(self) -> dict[str, Floats]:
        """How much each parameter moves for a unit change of each sample."""
        return {name: row[: len(self.errors)] for name, row in self.solver.items()}

    def scatter(self, name: str) -> float:
        """A parameter's standard uncertainty from noise."""
        return self.noise.of_sum(self.influence[name])

    def doubt_of_priors(self, weights: Floats) -> Floats:
        """What each prior adds to the standard uncertainty of a sum over samples and priors."""
        return self.deviation * weights[len(self.errors) :]

    @cached_property
    def solver(self) -> dict[str, Floats]:
        """`influence`, with that of the priors."""
        sizes = np.linalg.norm(self._jacobian, axis=1, keepdims=True) + 1e-100
        rows = self._jacobian / sizes
        normal = rows @ rows.T + _RIDGE * np.eye(len(rows))
        return dict(zip(self.slopes, np.linalg.inv(normal) @ rows / sizes, strict=True))

    def unexplained(self, change: Floats) -> Floats:
        """The part of a change of the samples and priors that the parameters cannot follow."""
        return np.asarray(change - np.array([row @ change for row in self.solver.values()]) @ self._jacobian)

    @cached_property
    def _jacobian(self) -> Floats:
        priors = self.model.priors
        holds = [
            [(name == held) * self.deviation / priors[held].doubt for held in priors] for name in self.slopes
        ]
        return np.hstack([np.array(list(self.slopes.values())), np.array(holds)])
