"""Conductivity from a stated heat capacity; or both, from the plateau that a known amount of heat gives."""

from dataclasses import dataclass

from flashtherm.analysis.dose.lamp_output import delivery_of
from flashtherm.analysis.fitting.estimate import scaled, shares
from flashtherm.errors import InputError
from flashtherm.protocols.recipe import Excitation
from flashtherm.protocols.recordings import Measurement
from flashtherm.protocols.results import Value
from flashtherm.workflows.facts import Facts
from flashtherm.workflows.flux import surface_doubts
from flashtherm.workflows.specimen import HEAT_CAPACITY_DOUBT, Specimen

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


def stated_conductivity(specimen: Specimen, diffusivity: Value | None) -> dict[str, Value]:
    """From the density and specific heat that the user or the table gives."""
    sample = specimen.sample
    solid = sample.layers[specimen.layer] if sample.layers else sample
    is_known = solid.specific_heat or (solid.material and sample.is_near_room)
    if not (diffusivity and is_known and specimen.heat_capacity):
        return {}
    doubts = shares(diffusivity) | {"heat_capacity": 0.0 if solid.specific_heat else HEAT_CAPACITY_DOUBT}
    return {"conductivity": scaled(specimen.heat_capacity * diffusivity.value, "W/(m K)", doubts)}


def measured_properties(
    facts: Facts, reference: Reference | None, plateau: Value, thickness: Value, diffusivity: Value | None
) -> dict[str, Value]:
    """Where the absorbed heat is known, from a reference or else from the rig's calibration."""
    specimen = facts.specimen
    if diffusivity is None or specimen.sample.layers or facts.options.beam:
        if reference:
            raise InputError(
                "a comparison with a reference needs one material of known thickness, heated all over; "
                "give --thickness, and no layers or beam"
            )
        return {}
    absorbed = (
        _absorbed_by_reference(facts.measurement, plateau, reference)
        if reference
        else _absorbed_by_calibration(facts)
    )
    density = specimen.material.density
    return _thermal_properties(absorbed, plateau, thickness, diffusivity, density) if absorbed else {}


def _absorbed_by_calibration(facts: Facts) -> Value | None:
    """In J/m², where the rig's calibration covers this shot and the shot went as declared."""
    measurement, material = facts.measurement, facts.specimen.material
    recipe, stack = measurement.recipe, measurement.stack
    if not (recipe and measurement.lamps and material.absorptivity and stack and stack.calibration):
        return None
    if any(warning.code in _DISTURBED for warning in measurement.warnings):
        return None
    try:
        delivery = delivery_of(recipe.excitation, measurement.lamps)
    except InputError:
        return None
    doubts = {"lamp": delivery.relative_uncertainty} | surface_doubts(
        facts.specimen.sample, stack.calibration
    )
    return scaled(delivery.fluence * material.absorptivity, "J/m^2", doubts)


def _absorbed_by_reference(measurement: Measurement, plateau: Value, reference: Reference) -> Value:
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


def _thermal_properties(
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
