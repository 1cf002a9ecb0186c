"""Levenberg and Marquardt's method for a few bounded parameters of size near 1.

SciPy's bounded solvers spend as long on their own bookkeeping as a model takes to compute.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from flashtherm.protocols.recordings import Floats

ModelT = TypeVar("ModelT")
_MOST_STEPS = 40


def minimise(
    model_at: Callable[[Floats], ModelT],
    errors_of: Callable[[ModelT], Floats],
    start: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float,
    probe: float = 1e-7,
) -> ModelT:
    """Ends once a step would be shorter than `tolerance`, or gain less than that share of the squares."""
    (low, high), x, damping = bounds, start, 1e-6
    errors = errors_of(model := model_at(x))
    movable = np.flatnonzero(high > low)
    for _ in range(_MOST_STEPS):
        jacobian = np.zeros((len(x), len(errors)))
        for index in movable:
            jacobian[index] = (errors_of(model_at(x + probe * (np.arange(len(x)) == index))) - errors) / probe
        gradient, curvature, cost = jacobian @ errors, jacobian @ jacobian.T, errors @ errors
        free = ~((x <= low) & (gradient >= 0) | (x >= high) & (gradient <= 0))
        normal = curvature[np.ix_(free, free)]
        while True:
            step = np.zeros(len(x))
            step[free] = -np.linalg.solve(
                normal + np.diag(damping * normal.diagonal() + 1e-30), gradient[free]
            )
            step = np.clip(x + step / max(1.0, np.abs(step).max()), low, high) - x
            if np.abs(step).max() < tolerance / 10 or damping > 1e6:
                return model
            trial_errors = errors_of(trial := model_at(x + step))
            if trial_errors @ trial_errors < cost:
                break
            damping = max(damping * 20, 1e-4)
        x, model, errors, damping = x + step, trial, trial_errors, damping / 20
        if cost - errors @ errors < tolerance * cost and damping < 1e-3:
            break
    return model
