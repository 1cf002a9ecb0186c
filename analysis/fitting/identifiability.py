"""Whether a curve can tell the fit's parameters apart (Datcu et al.)."""

from itertools import combinations

import numpy as np

from flashtherm.analysis.fitting.regression import Regression
from flashtherm.protocols.results import Identifiability, Notice

_INSEPARABLE = 0.99
# Of what is sought. Below this, the curve is precise enough to bear any correlation.
_DOUBTFUL_SCATTER = 0.02


def identifiability(fit: Regression) -> Identifiability:
    values = {name: each.value for name, each in fit.model.free.items() if name not in fit.model.priors}
    values["amplitude"] = fit.coefficients["amplitude"]
    sensitivities = {
        name: float(np.abs(fit.slopes[name] * values[name]).max()) / fit.height for name in values
    }
    directions = {name: fit.influence[name] / np.linalg.norm(fit.influence[name]) for name in values}
    signs = {name: np.sign(values[name]) or 1.0 for name in values}
    correlations = {
        f"{first}/{second}": float(directions[first] @ directions[second] * signs[first] * signs[second])
        for first, second in combinations(values, 2)
    }
    return Identifiability(sensitivities=sensitivities, correlations=correlations)


def check_separation(fit: Regression, found: Identifiability) -> list[Notice]:
    pair, correlation = max(found.correlations.items(), key=lambda item: abs(item[1]))
    if (
        abs(correlation) < _INSEPARABLE
        or fit.scatter(fit.model.sought) < _DOUBTFUL_SCATTER * fit.model[fit.model.sought]
    ):
        return []
    names = pair.replace("_", " ").replace("biot", "Biot number").replace("/", " from the ")
    message = (
        f"The curve can hardly tell the {names} (correlation {correlation:+.4f}). "
        "Record more of the cooling, or heat for a shorter time."
    )
    return [Notice(code="inseparable", message=message)]
