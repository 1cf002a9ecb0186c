"""Every way from a fitted curve to its diffusion time, by name."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from flashtherm.analysis.fitting.checks import check_fit, check_signal
from flashtherm.analysis.fitting.estimate import Timing, budgeted, fitted
from flashtherm.analysis.fitting.regression import Regression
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
    diffusion_time: Value
    warnings: list[Notice]
    results: dict[str, Value] = field(default_factory=dict)
    """What else the method finds."""


def methods_for(side: Side) -> list[str]:
    return ["fit", "inflection", *(_REAR_METHODS if side == "rear" else ())]


def estimate(method: str, fit: Regression, timing: Timing) -> Estimate:
    """Raises InputError where the method cannot give a number."""
    if method not in methods_for(fit.slab.side):
        raise InputError(f"the method {method} reads the rear face; use fit or inflection on the front")
    if method == "inflection":
        # It needs neither a plateau nor a model that holds late in the record.
        warnings = check_signal(fit)
        found, notices = find_inflection(fit, timing)
        factor = inflection_factor(fit.slab.side)
        noise = {"noise": factor * found.diffusion_time.budget.get("noise", 0.0)}
        time = {"inflection_time": budgeted(found.time, "s", noise)}
        return Estimate(found.diffusion_time, warnings + notices, time)
    warnings = check_fit(fit)
    if method == "fit":
        biot = {"biot": fitted(fit, "biot", fit.biot, "1", timing)}
        return Estimate(fitted(fit, "diffusion_time", fit.diffusion_time, "s", timing), warnings, biot)
    value, notices = _REAR_METHODS[method](fit, timing)
    return Estimate(value, warnings + notices)
