"""From one measurement to its results: pulse, diffusivity or thickness, flux and thermal properties."""

import math
from dataclasses import dataclass

import numpy as np

from flashtherm.analysis.fitting.curve import Curve, Mask
from flashtherm.analysis.fitting.estimate import (
    Timing,
    diffusivity_from,
    fitted,
    scaled,
    shares,
    thickness_from,
)
from flashtherm.analysis.fitting.fit import fit_slab
from flashtherm.analysis.fitting.identifiability import check_separation, identifiability
from flashtherm.analysis.fitting.regression import Regression
from flashtherm.analysis.methods.by_name import estimate, methods_for
from flashtherm.analysis.slab import Slab
from flashtherm.analysis.stacks.mean_curve import mean_curve
from flashtherm.analysis.stacks.radiometry import converter_for
from flashtherm.analysis.stacks.regions import region_mask
from flashtherm.analysis.stacks.streaming import Converter
from flashtherm.errors import InputError
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Floats, Measurement, TimeZero, Trace
from flashtherm.protocols.results import MethodResult, Notice, Outcome, Value
from flashtherm.workflows.flux import incident_flux
from flashtherm.workflows.heating import Heating, choose_heating
from flashtherm.workflows.properties import (
    Reference,
    absorbed_by_calibration,
    absorbed_by_reference,
    thermal_properties,
)

# A plateau that the curve fixes less well than this gives no flux.
_WORST_PLATEAU = 0.2


@dataclass(frozen=True)
class Analysis:
    outcome: Outcome
    options: AnalysisOptions
    """With the side, and the thickness or diffusivity, that were used."""
    time_zero: TimeZero
    curve: Trace
    """The rise above the baseline, against time from time zero."""
    model: Floats | None
    """The fitted slab, at the curve's times. None for a method that fits none."""
    used: Mask
    """Which of the curve's samples counted."""
    heating: Heating
    plateau: Value
    """The rise that the sample would settle at without losses."""
    thickness: Value


def analyze_measurement(
    measurement: Measurement, options: AnalysisOptions | None = None, reference: Measurement | None = None
) -> Analysis:
    """Without `options`, those of the measurement's recipe apply, or else the defaults.

    `reference` is a like shot on a known sample, against which specific heat and conductivity are found.
    """
    asked, options = options, completed(options, measurement)
    curve, warnings = curve_of(measurement, options)
    warnings += _taken_from_file(measurement, asked or AnalysisOptions())
    heating = choose_heating(measurement, options, float(curve.time[-1]))
    known_zero = known_time_zero(measurement, options)
    fit = fit_slab(curve, slab_of(measurement, options, heating), known_zero.time if known_zero else None)
    is_guessed = not known_zero and measurement.time_zero and measurement.time_zero.source == "first row"
    if is_guessed and abs(fit.start) < 3 * fit.scatter("start"):
        known_zero, fit = measurement.time_zero, fit_slab(curve, fit.slab, 0.0)
    timing = Timing(known_zero.uncertainty if known_zero else 0.0, heating.stretch)
    is_fit = options.method in ("fit", "all")
    found = estimate("fit" if is_fit else options.method, fit, timing)
    results, thickness = _dimensions(found.diffusion_time, options)
    results |= found.results
    separation = identifiability(fit) if is_fit else None
    warnings += found.warnings + _too_early(fit, measurement.time_zero)
    warnings += check_separation(fit, separation) if separation else []
    plateau = fitted(fit, "amplitude", fit.coefficients["amplitude"], curve.unit, timing)
    if is_fit and heating.is_square and options.side == "front":
        results["amplitude"] = _square_amplitude(fit, plateau)
    if plateau.uncertainty < _WORST_PLATEAU * abs(plateau.value):
        flux = incident_flux(measurement, plateau, thickness, heating.duration)
        results, warnings = results | flux.results, warnings + flux.warnings
        results |= _properties(measurement, reference, plateau, thickness, results.get("diffusivity"))
    outcome = Outcome(
        results=(heating.pulse.outcome.results if heating.pulse else {}) | results,
        warnings=[*measurement.warnings, *heating.warnings, *warnings],
        methods=_side_by_side(fit, timing, options) if options.method == "all" else None,
        identifiability=separation,
    )
    sign = math.copysign(1, plateau.value)
    return Analysis(
        outcome=outcome,
        options=options,
        time_zero=known_zero or TimeZero(time=fit.start, uncertainty=fit.scatter("start"), source="fit"),
        curve=Trace(fit.time, sign * (fit.model + fit.residuals), curve.unit),
        model=sign * fit.model if is_fit else None,
        used=fit.used,
        heating=heating,
        plateau=plateau,
        thickness=thickness,
    )


def completed(options: AnalysisOptions | None, measurement: Measurement) -> AnalysisOptions:
    recipe, material = measurement.recipe, measurement.material
    options = options or (recipe.analysis if recipe else AnalysisOptions())
    options = options.model_copy(update={"side": options.side or measurement.side or "rear"})
    if options.thickness or options.diffusivity:
        return options
    if measurement.thickness:
        tolerance = options.thickness_tolerance or (recipe.sample.thickness_tolerance if recipe else None)
        return options.model_copy(
            update={"thickness": measurement.thickness, "thickness_tolerance": tolerance}
        )
    if material and material.known_diffusivity:
        return options.model_copy(update={"diffusivity": material.known_diffusivity})
    raise InputError(
        "neither thickness nor diffusivity is known; give --thickness to find the diffusivity, "
        "or --diffusivity to find the thickness"
    )


def slab_of(measurement: Measurement, options: AnalysisOptions, heating: Heating) -> Slab:
    stack = measurement.stack
    # A lamp's steps are exact as they are; a flash's thousands of knots are not needed.
    waveform = heating.waveform if measurement.heating else heating.waveform.reduced()
    return Slab(
        waveform, options.side or "rear", stack.exposure if stack else 0.0, stack.lag if stack else 0.0
    )


def known_time_zero(measurement: Measurement, options: AnalysisOptions) -> TimeZero | None:
    if options.flash_time is not None:
        return TimeZero(time=options.flash_time, source="declared")
    if measurement.time_zero:
        return None if measurement.time_zero.source in ("command", "first row") else measurement.time_zero
    return TimeZero(time=0.0, source="declared") if measurement.stack is None else None


def converter_of(measurement: Measurement) -> Converter:
    assert measurement.stack
    return converter_for(
        measurement.stack, measurement.recipe.sample.emissivity if measurement.recipe else None
    )


def region_of(measurement: Measurement, options: AnalysisOptions) -> Mask | None:
    region = options.region if measurement.mask is None else measurement.mask
    return region_mask(region, measurement.stack.frames) if measurement.stack and region is not None else None


def curve_of(measurement: Measurement, options: AnalysisOptions) -> tuple[Curve, list[Notice]]:
    if measurement.stack is None:
        if measurement.trace is None:
            raise InputError("the measurement has neither a curve nor frames; give one that has")
        return Curve.of(measurement.trace), []
    return mean_curve(measurement.stack, converter_of(measurement), region_of(measurement, options))


def _taken_from_file(measurement: Measurement, asked: AnalysisOptions) -> list[Notice]:
    taken = []
    if measurement.thickness and not (asked.thickness or asked.diffusivity):
        taken.append(f"thickness of {measurement.thickness * 1e3:g} mm")
    if measurement.pulse_width and not (asked.pulse or measurement.pulse or measurement.heating):
        taken.append(f"pulse width of {measurement.pulse_width * 1e3:g} ms")
    if not taken or measurement.recipe or measurement.stack:
        return []
    return [Notice(code="from_file", message=f"Taken from the file: a {' and a '.join(taken)}.")]


def _too_early(fit: Regression, command: TimeZero | None) -> list[Notice]:
    """A fitted time zero cannot precede the command to fire."""
    if not fit.start_range or command is None or command.source != "command":
        return []
    early = command.time - fit.start
    doubt = 4 * np.hypot(fit.scatter("start"), command.uncertainty) + np.median(np.diff(fit.time))
    if early <= doubt:
        return []
    message = (
        f"The fit puts the flash {early * 1e3:.3g} ms before it was commanded, so the model does not suit "
        "the sample or the camera's clock is off. Wire the trigger to the camera, or give --flash-time."
    )
    return [Notice(code="time_zero", message=message)]


def _dimensions(diffusion_time: Value, options: AnalysisOptions) -> tuple[dict[str, Value], Value]:
    """The one of diffusivity and thickness that was sought, and the thickness either way."""
    if options.thickness:
        tolerance = options.thickness_tolerance or 0.0
        diffusivity = diffusivity_from(diffusion_time, options.thickness, tolerance)
        return {"diffusivity": diffusivity}, Value(value=options.thickness, uncertainty=tolerance, unit="m")
    assert options.diffusivity
    thickness = thickness_from(diffusion_time, options.diffusivity)
    return {"thickness": thickness}, thickness


def _square_amplitude(fit: Regression, plateau: Value) -> Value:
    """Datcu's 2PL/k, which is the plateau times twice the diffusion time over the heating's length."""
    influence = (
        fit.influence["amplitude"] / plateau.value + fit.influence["diffusion_time"] / fit.diffusion_time
    )
    value = 2 * abs(plateau.value) * fit.diffusion_time / float(np.ptp(fit.slab.heating.time))
    return scaled(value, plateau.unit or "1", shares(plateau) | {"noise": fit.noise.of_sum(influence)})


def _side_by_side(fit: Regression, timing: Timing, options: AnalysisOptions) -> dict[str, MethodResult]:
    compared = {}
    for method in methods_for(fit.slab.side):
        try:
            found = estimate(method, fit, timing)
        except InputError as error:
            compared[method] = MethodResult(refusal=str(error))
        else:
            results = _dimensions(found.diffusion_time, options)[0]
            compared[method] = MethodResult(results=results, warnings=found.warnings)
    return compared


def _properties(
    measurement: Measurement,
    reference: Measurement | None,
    plateau: Value,
    thickness: Value,
    diffusivity: Value | None,
) -> dict[str, Value]:
    absorbed = absorbed_by_calibration(measurement)
    if reference:
        if diffusivity is None:
            raise InputError("a comparison with a reference needs the sample's thickness; give --thickness")
        known = analyze_measurement(reference, AnalysisOptions())
        absorbed = absorbed_by_reference(
            measurement, plateau, Reference(reference, known.plateau, known.thickness)
        )
    if absorbed is None or diffusivity is None:
        return {}
    density = measurement.material.density if measurement.material else None
    return thermal_properties(absorbed, plateau, thickness, diffusivity, density)
