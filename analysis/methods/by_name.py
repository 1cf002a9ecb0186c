"""Every way from a fitted curve to its diffusion time, by name."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from flashtherm.analysis.fitting.checks import check_fit, check_signal
from flashtherm.analysis.fitting.estimate import Timing, budgeted, fitted, widened
from flashtherm.analysis.fitting.fit import plain_slab
from flashtherm.analysis.fitting.regression import Regression
from flashtherm.analysis.fitting.suspicion import TOLERATED_BIAS
from flashtherm.analysis.methods import half_rise, loss_corrections
from flashtherm.analysis.methods.inflection import find_inflection, inflection_factor
from flashtherm.errors import InputError
from flashtherm.protocols.options import Side
from flashtherm.protocols.results import Notice, Value

_REAR_METHODS: dict[str, Callable[[Regression, Timing], tuple[Value, list[Notice]]]] = {
    "parker": half_rise.parker,
    "tx": half_rise.tangent,
    "erp": half_rise.erp,
    "erp-energy": partial(half_rise.erp, by_energy=True),
    "cowan": loss_corrections.cowan,
    "clark-taylor": loss_corrections.clark_taylor,
}


@dataclass(frozen=True)
class Estimate:
    sought: Value
    """The model's sought parameter: the diffusion time, unless it is a contact."""
    warnings: list[Notice]
    results: dict[str, Value] = field(default_factory=dict)
    """What else the method finds."""


def methods_for(side: Side) -> list[str]:
    return ["fit", "inflection", *(_REAR_METHODS if side == "rear" else ())]


def estimate(method: str, fit: Regression, timing: Timing) -> Estimate:
    """Raises InputError where the method cannot give a number."""
    if method not in methods_for(fit.view.side):
        raise InputError(f"the method {method} reads the rear face; use fit or inflection on the front")
    if method == "fit":
        warnings = check_fit(fit)
        return Estimate(fitted(fit, fit.model.sought, fit.model[fit.model.sought], "s", timing), warnings)
    slab = as_plain_slab(fit)
    found = _of_plain_slab(method, slab, timing)
    if slab is fit:
        return found
    ignored, warnings = slab.diffusion_time - fit.diffusion_time, found.warnings
    if (share := abs(ignored) / fit.diffusion_time) > TOLERATED_BIAS:
        message = f"This method assumes a plain slab, which moves it by {share:.0%}. Use the method fit."
        warnings = [*warnings, Notice(code="model", message=message)]
    return Estimate(widened(found.sought, "model", ignored), warnings, found.results)


def as_plain_slab(fit: Regression) -> Regression:
    """The same samples, fitted with the only model that the papers' estimators know."""
    if fit.model.is_plain:
        return fit
    if not fit.model.is_uniform:
        raise InputError("only the method fit takes a sample with layers; use that")
    view = replace(fit.view, lag=fit.model["lag"]) if "lag" in fit.model.parameters else fit.view
    slab = plain_slab(fit.curve, view).at(diffusion_time=fit.diffusion_time, biot=fit.biot)
    return replace(fit, model=slab).solved()


def _of_plain_slab(method: str, fit: Regression, timing: Timing) -> Estimate:
    if method == "inflection":
        # It needs neither a plateau nor a model that holds late in the record.
        warnings = check_signal(fit)
        found, notices = find_inflection(fit, timing)
        factor = inflection_factor(fit.view.side)
        noise = {"noise": factor * found.diffusion_time.budget.get("noise", 0.0)}
        time = {"inflection_time": budgeted(found.time, "s", noise)}
        return Estimate(found.diffusion_time, warnings + notices, time)
    warnings = check_fit(fit)
    value, notices = _REAR_METHODS[method](fit, timing)
    return Estimate(value, warnings + notices)
