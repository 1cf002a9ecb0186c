"""The error bar of the model: the residuals, tested along each effect that the user has not ruled out.

The model is never switched. Effects look so much alike that the one which fits best is often the wrong one.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flashtherm.analysis.fitting.estimate import Question, widened
from flashtherm.analysis.fitting.least_squares import LeastSquares
from flashtherm.analysis.fitting.regression import NEGLIGIBLE, Regression
from flashtherm.analysis.models.effects import Effect
from flashtherm.protocols.recordings import Floats
from flashtherm.protocols.results import Notice, Value

# In standard deviations. Among all the effects, noise alone passes these in 30, 4 and 0.3 % of plain curves.
# The second is enough for an effect that would matter.
_HINTED, _LIKELY, _CERTAIN = 1.6, 2.5, 3.5
# Half of that hints at a delay: most samples are sprayed, and a coat does much harm for a faint trace.
_DELAY_HINTED = 0.8
# An effect with this share of the best one's significance explains the residuals about as well.
_RIVAL = 0.8
# A hint adds at most this many times the noise, which keeps a plain slab's error bar under three times it.
_MOST_FOR_A_HINT = 2.2
# The largest that a lab would overlook: a delay in diffusion times, and a drift in rises a record.
_MOST_DELAY, _MOST_DRIFT = 0.1, 1.0
TOLERATED_BIAS = 0.02
"""Of the result. ASTM E1461 takes values within this as agreeing."""
# Of the result, for an effect that is seen: what is left under this is within any lab's own scatter.
_WORTH_A_WARNING = 0.01

_LATE = "a coating (list [[sample.layers]] in --sample) or a late flash (give --flash-time)"
_EARLY = "an early flash (give --flash-time)"
_DRIFT = "a drifting signal (record a baseline before the flash)"


class _Suspect(NamedTuple):
    advice: str
    change: Floats
    """Of the samples, for a size of 1."""
    sizes: tuple[float, float]
    hinted: float = _HINTED


class _Finding(NamedTuple):
    advice: str
    significance: float
    rest: Floats
    """The residuals, without the effect."""


@dataclass(frozen=True)
class Suspicion:
    fit: LeastSquares
    findings: list[_Finding]
    """Those that explain the residuals about equally well, the best first."""

    @cached_property
    def is_seen(self) -> bool:
        sought = self.fit.model.sought
        matters = self._shift(sought) >= TOLERATED_BIAS * self.fit.model[sought]
        return bool(self.findings) and self.findings[0].significance >= (_LIKELY if matters else _CERTAIN)

    def doubt(self, name: str) -> float:
        """The standard uncertainty that it leaves in a parameter."""
        shift = self._shift(name)
        return shift if self.is_seen or not shift else min(shift, _MOST_FOR_A_HINT * self.fit.scatter(name))

    def _shift(self, name: str) -> float:
        squares = [(self.fit.solver[name] @ each.rest) ** 2 for each in self.findings]
        return math.sqrt(np.mean(squares)) if squares else 0.0

    def widened(self, name: str, result: Value) -> Value:
        return widened(result, "model", math.hypot(self.doubt(name), result.budget.get("model", 0.0)))

    def notices(self, question: Question) -> list[Notice]:
        sought, quantity = self.fit.model.sought, question.quantity
        share = abs(question.power) * self.doubt(sought) / self.fit.model[sought]
        if not self.is_seen or share < _WORTH_A_WARNING:
            return []
        causes = "; or ".join(dict.fromkeys(each.advice for each in self.findings))
        message = (
            f"The curve shows something that the model lacks, which could move the {quantity} by "
            f"{share:.0%}. It looks like {causes}."
        )
        return [Notice(code="model", message=message)]


def suspect(fit: LeastSquares, effects: Sequence[Effect]) -> Suspicion:
    count, room = len(fit.errors), np.zeros(len(fit.model.priors))
    errors = np.append(fit.errors, fit.deviation * fit.model.surprises())
    suspects, residuals = _suspects(fit, effects), fit.unexplained(errors)
    changes = [np.append(each.change, room) for each in suspects]
    traces = [fit.unexplained(change) for change in changes]
    if not traces:
        return Suspicion(fit, [])
    # A misfit would pass for slow noise, and so hide itself.
    likeliest = max(traces, key=lambda trace: (trace @ residuals) ** 2 / (trace @ trace + 1e-300))
    cleaned = residuals - likeliest * (likeliest @ residuals) / (likeliest @ likeliest + 1e-300)
    noise = fit.noise_in(cleaned[:count], [likeliest[:count]])
    least = NEGLIGIBLE * float(np.median(fit.gathered(lambda shot: np.full(len(shot.errors), shot.height))))
    findings = []
    for each, change, trace in zip(suspects, changes, traces, strict=True):
        weights = trace / (trace @ trace + 1e-300)
        of_samples = max(noise.of_sum(weights[:count]), least * float(np.linalg.norm(weights)))
        doubt, best = math.hypot(of_samples, *fit.doubt_of_priors(weights)), float(weights @ residuals)
        size = float(np.clip(best, *each.sizes))
        significance = math.sqrt(max(size * (2 * best - size), 0.0)) / (doubt + 1e-300)
        if significance >= each.hinted:
            findings.append(_Finding(each.advice, significance, errors - size * change))
    findings.sort(key=lambda each: -each.significance)
    rivals = [each for each in findings if each.significance >= _RIVAL * findings[0].significance]
    return Suspicion(fit, rivals)


def _suspects(fit: LeastSquares, effects: Sequence[Effect]) -> list[_Suspect]:
    def along(effect: Effect) -> Callable[[Regression], Floats]:
        return lambda shot: shot.change_to(effect.added_to(shot.model))

    suspects = [_Suspect(each.advice, fit.gathered(along(each)), each.sizes) for each in effects]
    delay = fit.gathered(lambda shot: shot.slope_of_start * shot.diffusion_time * (not shot.start_range))
    if delay.any():
        suspects.append(_Suspect(_LATE, delay, (0, _MOST_DELAY), _DELAY_HINTED))
        suspects.append(_Suspect(_EARLY, delay, (-_MOST_DELAY, 0)))
    if (drift := fit.gathered(_drift)).any():
        suspects.append(_Suspect(_DRIFT, drift, (-_MOST_DRIFT, _MOST_DRIFT)))
    return suspects


def _drift(shot: Regression) -> Floats:
    time = shot.time[shot.used]
    return np.asarray(time / np.ptp(time) * shot.height * ("drift" not in shot.nuisances))
