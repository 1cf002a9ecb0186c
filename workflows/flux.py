"""Incident fluence and mean flux, from the plateau that the sample would reach without losses."""

from flashtherm.analysis.fitting.estimate import scaled, shares
from flashtherm.analysis.fitting.regression import Regression
from flashtherm.analysis.models.body import Body
from flashtherm.analysis.models.quadrupoles import capacity_of
from flashtherm.protocols.recipe import Sample
from flashtherm.protocols.recordings import Calibration
from flashtherm.protocols.results import Notice, Outcome, Value
from flashtherm.workflows.facts import Facts
from flashtherm.workflows.specimen import HEAT_CAPACITY_DOUBT

# Relative standard uncertainties. A table's absorptivity says little about one surface's finish.
_TABULATED_ABSORPTIVITY = 0.2
_STATED_ABSORPTIVITY = 0.02
_CAMERA_SCALE = 0.02
_ASSUMED_EMISSIVITY = 0.2


def incident_flux(facts: Facts, fit: Regression, plateau: Value, thickness: Value) -> Outcome:
    """`plateau` is in the curve's unit."""
    stack, sample, material = facts.measurement.stack, facts.specimen.sample, facts.specimen.material
    if stack is None:
        return Outcome()
    calibration, duration, capacity = stack.calibration, facts.heating.duration, facts.specimen.heat_capacity
    if calibration is None:
        return Outcome(warnings=[_unknown("the frames are uncalibrated counts", "Calibrate the camera")])
    if facts.options.beam:
        return Outcome(warnings=[_unknown("the beam covers only a part of the face", "Heat the whole face")])
    if not capacity or not material.absorptivity:
        missing = "absorptivity" if capacity else "density and specific_heat"
        return Outcome(warnings=[_unknown(f"the sample lacks {missing}", "Complete the recipe's [sample]")])
    if plateau.value <= 0:
        return Outcome(warnings=[_unknown("the temperature falls", "Check the camera's calibration")])
    warnings = _emissivity_warnings(sample, calibration)
    relative = shares(plateau) | surface_doubts(sample, calibration)
    relative |= {"thickness": thickness.uncertainty / thickness.value, "heat_capacity": HEAT_CAPACITY_DOUBT}
    per_area = (
        capacity_of(fit.model.plies)
        if sample.layers and isinstance(fit.model, Body)
        else capacity * thickness.value
    )
    fluence = per_area * plateau.value / material.absorptivity
    results = {"fluence": scaled(fluence, "J/m^2", relative)}
    if duration is None:
        warnings.append(_unknown("the pulse's length is not known", "Record the pulse, or give --pulse"))
    else:
        relative["duration"] = duration.uncertainty / duration.value
        results["flux"] = scaled(fluence / duration.value, "W/m^2", relative)
    return Outcome(results=results, warnings=warnings)


def surface_doubts(sample: Sample, calibration: Calibration) -> dict[str, float]:
    """The relative uncertainties between the incident light and the camera's kelvins."""
    return {
        "calibration": _CAMERA_SCALE,
        "absorptivity": _STATED_ABSORPTIVITY if sample.absorptivity else _TABULATED_ABSORPTIVITY,
        "emissivity": _ASSUMED_EMISSIVITY if _emissivity_warnings(sample, calibration) else 0.0,
    }


def _unknown(cause: str, fix: str) -> Notice:
    return Notice(code="flux_unknown", message=f"The flux is unknown, because {cause}. {fix} to get it.")


def _emissivity_warnings(sample: Sample, calibration: Calibration) -> list[Notice]:
    if sample.emissivity or calibration.emissivity_confirmed:
        return []
    message = (
        "Fluence, flux and specific heat rest on the camera's emissivity of "
        f"{calibration.emissivity or 1:g}; on bare metal "
        "they are many times too low. Give the filmed face's emissivity in the recipe's [sample]."
    )
    return [Notice(code="emissivity_assumed", message=message)]
