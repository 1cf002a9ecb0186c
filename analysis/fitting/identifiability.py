"""Whether a curve can tell the fit's parameters apart (Datcu et al.)."""

from itertools import combinations

import numpy as np

from flashtherm.analysis.fitting.regression import Regression
from flashtherm.protocols.results import Identifiability, Notice

_PARAMETERS = ("diffusion_time", "biot", "amplitude")
_INSEPARABLE = 0.99
_DOUBTFUL_SCATTER = 0.02


def identifiability(fit: Regression) -> Identifiability:
    values = {"diffusion_time": fit.diffusion_time, "biot": fit.biot} | fit.coefficients
    sensitivities = {
        name: float(np.abs(fit.slopes[name] * values[name]).max()) / fit.height for name in _PARAMETERS
    }
    directions = {name: fit.influence[name] / np.linalg.norm(fit.influence[name]) for name in _PARAMETERS}
    signs = {name: np.sign(values[name]) or 1.0 for name in _PARAMETERS}
    correlations = {
        f"{first}/{second}": float(directions[first] @ directions[second] * signs[first] * signs[second])
        for first, second in combinations(_PARAMETERS, 2)
    }
    return Identifiability(sensitivities=sensitivities, correlations=correlations)


def check_separation(fit: Regression, found: Identifiability) -> list[Notice]:
    """A high correlation does no harm while the curve is precise enough to bear it."""
    pair, correlation = max(found.correlations.items(), key=lambda item: abs(item[1]))
    if (
        abs(correlation) < _INSEPARABLE
        or fit.scatter("diffusion_time") < _DOUBTFUL_SCATTER * fit.diffusion_time
    ):
        return []
    names = pair.replace("_", " ").replace("biot", "Biot number").replace("/", " from the ")
    message = (
        f"The curve can hardly tell the {names} (correlation {correlation:+.4f}). "
        "Record more of the cooling, or heat for a shorter time."
    )
    return [Notice(code="inseparable", message=message)]
