"""Specific heat and conductivity, from the plateau that a known amount of heat gives."""

from dataclasses import dataclass

from flashtherm.analysis.dose.lamp_output import delivery_of
from flashtherm.analysis.fitting.estimate import scaled, shares
from flashtherm.errors import InputError
from flashtherm.protocols.recipe import Excitation
from flashtherm.protocols.recordings import Measurement
from flashtherm.protocols.results import Value
from flashtherm.workflows.flux import HEAT_CAPACITY_DOUBT, surface_doubts

_DENSITY_DOUBT = 0.01
_FLASH_TO_FLASH = 0.02
_COATING_DOUBT = 0.02
_DISTURBED = {"misfire", "weak_flash", "wrong_dial", "lamp_cut", "cut_short", "trigger_failed"}


@dataclass(frozen=True)
class Reference:
    """A shot on a known sample with the same coating, lamp and camera settings."""

    measurement: Measurement
    plateau: Value
    thickness: Value


def absorbed_by_calibration(measurement: Measurement) -> Value | None:
    """In J/m², where the rig's calibration covers this shot and the shot went as declared."""
    recipe, material, stack = measurement.recipe, measurement.material, measurement.stack
    if not (
        recipe and measurement.lamps and material and material.absorptivity and stack and stack.calibration
    ):
        return None
    if any(warning.code in _DISTURBED for warning in measurement.warnings):
        return None
    try:
        delivery = delivery_of(recipe.excitation, measurement.lamps)
    except InputError:
        return None
    doubts = {"lamp": delivery.relative_uncertainty} | surface_doubts(recipe.sample, stack.calibration)
    return scaled(delivery.fluence * material.absorptivity, "J/m^2", doubts)


def absorbed_by_reference(measurement: Measurement, plateau: Value, reference: Reference) -> Value:
    """In J/m² times the curve's unit per kelvin, which cancels against the sample's plateau."""
    known = reference.measurement
    if not (known.material and known.material.heat_capacity):
        raise InputError(
            "the reference's density and specific heat are not known; give a run on a known material"
        )
    if plateau.unit != reference.plateau.unit or _excitation(known) != _excitation(measurement):
        raise InputError("the reference was heated or filmed differently; shoot both with the same settings")
    doubts = {
        "reference": reference.plateau.uncertainty / abs(reference.plateau.value),
        "reference_thickness": reference.thickness.uncertainty / reference.thickness.value,
        "heat_capacity": HEAT_CAPACITY_DOUBT,
        "lamp": _FLASH_TO_FLASH,
        "coating": _COATING_DOUBT,
    }
    return scaled(
        known.material.heat_capacity * reference.thickness.value * reference.plateau.value, "J/m^2", doubts
    )


def thermal_properties(
    absorbed: Value, plateau: Value, thickness: Value, diffusivity: Value, density: float | None
) -> dict[str, Value]:
    capacity = absorbed.value / (thickness.value * plateau.value)
    if capacity <= 0:
        return {}
    tolerance = thickness.uncertainty / thickness.value
    doubts = shares(absorbed) | {"plateau": plateau.uncertainty / plateau.value, "thickness": tolerance}
    # The thickness enters the diffusivity squared and the capacity inversely, so the conductivity once.
    results = {"conductivity": scaled(capacity * diffusivity.value, "W/(m K)", shares(diffusivity) | doubts)}
    if density:
        results["specific_heat"] = scaled(
            capacity / density, "J/(kg K)", doubts | {"density": _DENSITY_DOUBT}
        )
    return results


def _excitation(measurement: Measurement) -> Excitation | None:
    return measurement.recipe.excitation if measurement.recipe else None
