"""All that is found from one measurement: its mean curve's results, and a stack's maps and flaws."""

from dataclasses import dataclass, replace

import numpy as np

from flashtherm.analysis.fitting.curve import Mask
from flashtherm.analysis.fitting.estimate import Timing, budgeted
from flashtherm.analysis.flaws.sizing import find_flaws
from flashtherm.analysis.stacks import pictures
from flashtherm.analysis.stacks.maps import map_stack
from flashtherm.analysis.stacks.streaming import clock_of
from flashtherm.analysis.stacks.survey import Survey, survey_stack
from flashtherm.errors import InputError
from flashtherm.protocols.maps import Maps, Picture, Quality
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, TimeZero
from flashtherm.protocols.results import Notice, Outcome
from flashtherm.storage.analyses import StoredAnalysis
from flashtherm.workflows.analyze import (
    Analysis,
    analyze_measurement,
    completed,
    converter_of,
    known_time_zero,
    region_of,
    slab_of,
)
from flashtherm.workflows.heating import choose_heating

_MAP_METHODS = ("fit", "inflection", "parker")
_TOLERATED_LOSS = 0.1


@dataclass(frozen=True)
class Findings:
    outcome: Outcome
    options: AnalysisOptions
    time_zero: TimeZero
    analysis: Analysis | None
    """Of the mean curve. None where only single pixels or flaws could be measured."""
    averaged: Measurement
    """With the pixels and the time zero that the mean curve had."""
    maps: Maps | None = None
    region: Mask | None = None

    def to_store(self) -> StoredAnalysis:
        curve, model = (self.analysis.curve, self.analysis.model) if self.analysis else (None, None)
        return StoredAnalysis(self.outcome, self.options, self.time_zero, curve, model, self.maps)


def analyze_shot(
    measurement: Measurement,
    options: AnalysisOptions | None = None,
    reference: Measurement | None = None,
) -> Findings:
    """Maps are made if `options.maps` asks. Flaws are sought on the front face, given a pixel size."""
    asked, stack = options, measurement.stack
    options = completed(options, measurement)
    if stack is None and (options.maps or options.region or measurement.mask is not None):
        raise InputError("maps and regions need frames, and this is a single curve; give a stack")
    mask = region = region_of(measurement, options)
    pixel_size = stack and options.side == "front" and (options.pixel_size or stack.pixel_size)
    if stack is None or not (options.maps or pixel_size):
        averaged = replace(measurement, mask=mask)
        analysis = analyze_measurement(averaged, asked, reference)
        return Findings(analysis.outcome, options, analysis.time_zero, analysis, averaged, region=region)
    survey = survey_of(measurement, options)
    maps, flaws, warnings = None, None, []
    if options.maps:
        maps = map_stack(survey, options, _map_method(options))
        warnings += _lost_pixels(maps)
    if pixel_size:
        try:
            found = find_flaws(
                survey,
                pixel_size,
                options.thickness,
                options.diffusivity or _diffusivity(measurement, survey),
            )
        except InputError as error:
            warnings.append(Notice(code="flaws_unknown", message=f"Flaws were not sized, because {error}."))
        else:
            flaws, warnings = found.flaws, warnings + found.warnings
            mask = found.sound if mask is None and flaws else mask
    zero = known_time_zero(measurement, options)
    zero = zero or TimeZero(time=survey.fit.start, uncertainty=survey.time_doubt, source="fit")
    mean: Analysis | None = None
    averaged = replace(measurement, time_zero=zero, mask=mask)
    try:
        mean = analyze_measurement(averaged, options, reference)
        outcome = mean.outcome
    except InputError as error:
        if flaws is None and not (maps and (maps.quality == Quality.GOOD).any()):
            raise
        outcome = _without_mean(measurement, maps, error)
    outcome = outcome.model_copy(update={"flaws": flaws, "warnings": outcome.warnings + warnings})
    return Findings(outcome, options, zero, mean, averaged, maps, region)


def inspection_pictures(
    measurement: Measurement, options: AnalysisOptions, at: float | None = None
) -> tuple[dict[str, Picture], list[Notice]]:
    """They need neither thickness nor diffusivity. `at` is the time of the signal's reconstruction."""
    survey = survey_of(
        measurement, options.model_copy(update={"side": options.side or measurement.side or "front"})
    )
    made, warnings = (
        pictures.pulse_phase(survey) | pictures.principal_components(survey),
        list(measurement.warnings),
    )
    try:
        made = pictures.reconstruction(survey, at) | made
    except InputError as error:
        if at:
            raise
        warnings.append(Notice(code="no_reconstruction", message=f"Left out: {error}."))
    return made, warnings


def survey_of(measurement: Measurement, options: AnalysisOptions) -> Survey:
    stack = measurement.stack
    if stack is None:
        raise InputError("this is a single curve; give a stack of frames")
    stack = replace(stack, pixel_size=options.pixel_size or stack.pixel_size)
    heating = choose_heating(measurement, options, float(clock_of(stack)[-1]))
    zero = known_time_zero(measurement, options)
    timing = Timing(zero.uncertainty if zero else 0.0, heating.stretch)
    slab = slab_of(measurement, options, heating)
    return survey_stack(stack, converter_of(measurement), slab, zero.time if zero else None, timing)


def _map_method(options: AnalysisOptions) -> str:
    if options.method != "all" and options.method not in _MAP_METHODS:
        raise InputError(f"there is no map by the method {options.method}; use {', '.join(_MAP_METHODS)}")
    return "fit" if options.method == "all" else options.method


def _diffusivity(measurement: Measurement, survey: Survey) -> float | None:
    """The material's, where the record ends before the sound plate can give its own."""
    is_short = survey.time.max() < 0.35 * survey.fit.diffusion_time
    return measurement.material.known_diffusivity if is_short and measurement.material else None


def _lost_pixels(maps: Maps) -> list[Notice]:
    shares = np.bincount(maps.quality.ravel(), minlength=len(Quality)) / maps.quality.size
    if shares[Quality.GOOD] >= 1 - _TOLERATED_LOSS:
        return []
    reasons = [
        f"{shares[each]:.0%} {each.name.lower().replace('_', ' ')}"
        for each in list(Quality)[1:]
        if shares[each] >= 0.005
    ]
    return [
        Notice(code="pixels_lost", message=f"Some pixels have no value in the map: {', '.join(reasons)}.")
    ]


def _without_mean(measurement: Measurement, maps: Maps | None, error: InputError) -> Outcome:
    results, message = {}, f"The mean curve gives no result: {error}."
    if maps and (good := maps.quality == Quality.GOOD).any():
        budget = {"noise": float(np.median(maps.errors[good])), "spread": float(maps.values[good].std())}
        results[str(maps.quantity)] = budgeted(float(np.median(maps.values[good])), maps.unit, budget)
        message += f" The {maps.quantity} is the median of the {good.sum()} pixels that have one."
    return Outcome(results=results, warnings=[*measurement.warnings, Notice(code="no_mean", message=message)])
