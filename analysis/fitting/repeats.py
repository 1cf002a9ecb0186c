"""The mean of repeated shots, with a Student interval and the shots that stand apart."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, stdtrit

from flashtherm.analysis.fitting.estimate import budgeted
from flashtherm.protocols.results import Mean, Value

# These differ from shot to shot, so the scatter holds them. Every other cause is common to all shots.
_SCATTERING = ("noise", "time_zero")
# Repeats differ if chance would scatter them so this rarely, and by more than this share of their mean.
_RARELY, _TOLERATED_SCATTER = 1e-3, 0.01


def mean_of(results: Sequence[Value], names: Sequence[str]) -> Mean:
    """Of two or more. Outliers are flagged, and stay in the mean."""
    values = np.array([result.value for result in results])
    count, scatter = len(values), float(values.std(ddof=1))
    causes = {cause for result in results for cause in result.budget if cause not in _SCATTERING}
    common = {cause: float(np.mean([each.budget.get(cause, 0) for each in results])) for cause in causes}
    mean = budgeted(float(values.mean()), results[0].unit, {"scatter": scatter / math.sqrt(count)} | common)
    half = math.hypot(
        stdtrit(count - 1, 0.975) * scatter / math.sqrt(count), 1.96 * math.hypot(*common.values())
    )
    return Mean(
        **dict(mean),
        count=count,
        interval=(mean.value - half, mean.value + half),
        outliers=[names[index] for index in _outliers(values)],
    )


def differ(results: Sequence[Value]) -> bool:
    """Whether they are further apart than their noise explains."""
    values = np.array([result.value for result in results])
    if len(values) < 2 or values.std(ddof=1) <= _TOLERATED_SCATTER * abs(values.mean()):
        return False
    noises = np.array([math.hypot(*(each.budget.get(key, 0) for key in _SCATTERING)) for each in results])
    weights = np.maximum(noises, 1e-9 * np.abs(values).max()) ** -2.0
    return bool(
        chdtrc(len(values) - 1, weights @ (values - np.average(values, weights=weights)) ** 2) < _RARELY
    )


def _outliers(values: NDArray[np.float64]) -> list[int]:
    """Grubbs's test at 5 %, repeated."""
    kept, found = list(range(len(values))), []
    while (count := len(kept)) >= 3 and (scatter := values[kept].std(ddof=1)) > 0:
        distances = np.abs(values[kept] - values[kept].mean()) / scatter
        t = stdtrit(count - 2, 1 - 0.025 / count)
        if distances.max() <= (count - 1) / math.sqrt(count) * t / math.sqrt(count - 2 + t**2):
            break
        found.append(kept.pop(int(distances.argmax())))
    return sorted(found)
