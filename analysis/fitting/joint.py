"""Several shots of one sample fitted together, which shows what one shot's noise would hide."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flashtherm.analysis.fitting.fit import has_baseline
from flashtherm.analysis.fitting.least_squares import LeastSquares, NoiseOfSums
from flashtherm.analysis.fitting.marquardt import minimise
from flashtherm.analysis.fitting.regression import NEGLIGIBLE, Regression
from flashtherm.analysis.models.model import Model
from flashtherm.protocols.recordings import Floats


@dataclass(frozen=True)
class _IndependentNoises:
    noises: list[NoiseOfSums]
    cuts: list[int]

    def of_sum(self, weights: Floats) -> float:
        parts = zip(self.noises, np.split(weights, self.cuts), strict=True)
        return float(np.linalg.norm([noise.of_sum(part) for noise, part in parts]))


@dataclass(frozen=True)
class Joint(LeastSquares):
    """The shots share this model's parameters. Each keeps its others, its heating and its linear terms."""

    model: Model
    shots: tuple[Regression, ...]
    weights: tuple[float, ...]
    """One over each shot's noise."""

    def gathered(self, part: Callable[[Regression], Floats]) -> Floats:
        return np.concatenate(
            [weight * part(shot) for shot, weight in zip(self.shots, self.weights, strict=True)]
        )

    def noise_in(self, errors: Floats, more_slopes: list[Floats]) -> NoiseOfSums:
        parts = zip(self.shots, np.split(errors, self._cuts), strict=True)
        return _IndependentNoises([shot.noise_in(part, []) for shot, part in parts], self._cuts)

    @cached_property
    def deviation(self) -> float:
        return 1.0

    @cached_property
    def slopes(self) -> dict[str, Floats]:
        slopes = {name: self._slope(name, self.shots) for name in self.model.free}
        for number, shot in enumerate(self.shots):
            slopes |= {
                f"{name} {number}": self._slope(name, [shot]) for name in shot.slopes if name not in slopes
            }
        return slopes

    def disagreement(self, name: str) -> float:
        """A parameter's standard uncertainty by how differently the shots pull it (the sandwich estimate)."""
        pulls = np.array([part.sum() for part in np.split(self.influence[name] * self.errors, self._cuts)])
        return float(pulls.std(ddof=1) * np.sqrt(len(pulls))) if len(pulls) > 1 else 0.0

    def solved(self) -> "Joint":
        unit, shared = self.model.crossing_time, self.model.free
        owns = [
            {name: each for name, each in shot.model.free.items() if name not in shared}
            for shot in self.shots
        ]
        ranges = [each.step_bounds for each in shared.values()]
        for shot, own in zip(self.shots, owns, strict=True):
            ranges += [each.step_bounds for each in own.values()]
            ranges += [(np.array(shot.start_range or [shot.start] * 2) - shot.start) / unit]
        low, high = np.transpose(ranges)

        def moved(x: Floats) -> Joint:
            model, steps, shots = self.model.stepped(x[: len(shared)]), iter(x[len(shared) :].tolist()), []
            for shot, own in zip(self.shots, owns, strict=True):
                values = {name: each.stepped(next(steps)) for name, each in own.items()}
                start = shot.start + unit * next(steps)
                shots.append(replace(shot, model=shot.model.having(**model.free).at(**values), start=start))
            return replace(self, model=model, shots=tuple(shots))

        return minimise(
            moved,
            lambda joint: np.append(joint.errors, joint.model.surprises()),
            np.clip(0.0, low, high),
            (low, high),
            1e-6,
        )

    @cached_property
    def _cuts(self) -> list[int]:
        return np.cumsum([shot.used.sum() for shot in self.shots])[:-1].tolist()  # type: ignore[no-any-return]

    def _slope(self, name: str, among: Sequence[Regression]) -> Floats:
        return self.gathered(
            lambda shot: shot.slopes[name] if any(shot is each for each in among) else 0 * shot.errors
        )


def fit_jointly(model: Model, fits: Sequence[Regression], unshared: Collection[str]) -> Joint:
    """From each shot's own fit. A shot with a baseline may drift, as the others hold the heat loss for it."""
    shared = {name: each for name, each in model.parameters.items() if name not in unshared}
    model = replace(model, parameters=shared)
    names = [name for name in model.free if name in fits[0].model.parameters]
    model = model.at(**{name: float(np.median([fit.model[name] for fit in fits])) for name in names})
    shots = [fit.drifting if has_baseline(fit) and "drift" not in fit.nuisances else fit for fit in fits]
    return Joint(model, tuple(shots), tuple(1 / _slow_noise(fit) for fit in fits)).solved()


def _slow_noise(fit: Regression) -> float:
    """The white noise that would leave as much in what is sought."""
    sought = fit.model.sought
    return max(fit.scatter(sought) / float(np.linalg.norm(fit.influence[sought])), NEGLIGIBLE * fit.height)
