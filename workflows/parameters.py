"""What a fit finds beside what was sought."""

from flashtherm.analysis.fitting.estimate import Timing, budgeted, fitted
from flashtherm.analysis.fitting.suspicion import Suspicion
from flashtherm.analysis.models.body import Body
from flashtherm.protocols.results import Value

_UNITS = {"biot": "1", "lag": "s", "rise": "K"} | dict.fromkeys(
    ("coupling", "absorption", "see_through", "radial_mode"), "1"
)


def other_parameters(suspicion: Suspicion, timing: Timing) -> dict[str, Value]:
    fit = suspicion.fit
    results = {
        name: suspicion.widened(name, fitted(fit, name, fit.model[name], unit, timing))
        for name, unit in _UNITS.items()
        if name in fit.model.free
    }
    if (power := results.pop("absorption", None)) and isinstance(fit.model, Body):
        # Not by its slope, which may have no bound near a depth of 0.
        depth, deeper = (fit.model.depth_at(power.value + step) for step in (0, power.uncertainty))
        budget = {cause: (deeper - depth) * part / power.uncertainty for cause, part in power.budget.items()}
        results["absorption_depth"] = budgeted(depth, "m", budget)
    return results
