"""All that is found from one measurement: its mean curve's results, and a stack's maps and flaws."""

from dataclasses import dataclass, replace

import numpy as np

from flashtherm.analysis.fitting.curve import Mask
from flashtherm.analysis.fitting.estimate import budgeted
from flashtherm.analysis.flaws import sizing
from flashtherm.analysis.stacks import pictures
from flashtherm.analysis.stacks.maps import map_stack
from flashtherm.analysis.stacks.survey import Survey, survey_stack
from flashtherm.errors import InputError
from flashtherm.protocols.maps import Maps, Picture, Quality
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, TimeZero
from flashtherm.protocols.results import Notice, Outcome
from flashtherm.protocols.sample import Sample
from flashtherm.storage.analyses import StoredAnalysis
from flashtherm.workflows.analyze import Analysis, analyze_curve
from flashtherm.workflows.facts import Facts, settle

_MAP_METHODS = ("fit", "inflection", "parker")
# Of the pixels: every camera has a few bad ones.
_TOLERATED_LOSS = 0.1
# In diffusion times: a shorter record cannot give the sound plate's diffusivity, so its material's stands in.
_SHORT_FOR_THE_PLATE = 0.35


@dataclass(frozen=True)
class Findings:
    outcome: Outcome
    options: AnalysisOptions
    time_zero: TimeZero
    analysis: Analysis | None
    """Of the mean curve. None where only single pixels or flaws could be measured."""
    averaged: Measurement
    """With the pixels and the time zero that the mean curve had."""
    sample: Sample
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
    facts = settle(measurement, options)
    options, stack, sample = facts.options, measurement.stack, facts.specimen.sample
    pixel_size = stack and options.side == "front" and (options.pixel_size or stack.pixel_size)
    if options.frequency or any(layer.find for layer in sample.layers or ()):
        pixel_size = None
    if not (options.maps or pixel_size):
        analysis = analyze_curve(facts, reference)
        averaged = replace(measurement, mask=facts.region)
        return Findings(
            analysis.outcome, options, analysis.time_zero, analysis, averaged, sample, region=facts.region
        )
    survey = survey_of(facts)
    maps = _maps(facts, survey) if options.maps else None
    flaws, mask, warnings = None, facts.region, _lost_pixels(maps, facts) if maps else []
    if pixel_size:
        try:
            found = _flaws(facts, survey, pixel_size)
        except InputError as error:
            warnings.append(Notice(code="flaws_unknown", message=f"Flaws were not sized, because {error}."))
        else:
            flaws, warnings = found.flaws, warnings + found.warnings
            mask = found.sound if mask is None and flaws else mask
    zero = facts.time_zero or TimeZero(time=survey.fit.start, uncertainty=survey.time_doubt, source="fit")
    mean: Analysis | None = None
    try:
        mean = analyze_curve(replace(facts, time_zero=zero, region=mask), reference)
        outcome = mean.outcome
    except InputError as error:
        if flaws is None and not (maps and (maps.quality == Quality.GOOD).any()):
            raise
        outcome = _without_mean(facts, maps, error)
    outcome = outcome.model_copy(update={"flaws": flaws, "warnings": outcome.warnings + warnings})
    return Findings(
        outcome,
        options,
        zero,
        mean,
        replace(measurement, time_zero=zero, mask=mask),
        sample,
        maps,
        facts.region,
    )


def inspection_pictures(
    measurement: Measurement, options: AnalysisOptions, at: float | None = None
) -> tuple[dict[str, Picture], list[Notice]]:
    """They need neither thickness nor diffusivity. `at` is the time of the signal's reconstruction."""
    if measurement.stack is None:
        raise InputError("this is a single curve; give a stack of frames")
    # Pictures show no size, so any thickness will do.
    plain = {"side": options.side or measurement.side or "front", "sample": Sample(thickness="1 mm")}
    survey = survey_of(settle(measurement, options.model_copy(update=plain)))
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


def survey_of(facts: Facts) -> Survey:
    stack = facts.measurement.stack
    assert stack
    assert facts.converter
    stack = replace(stack, pixel_size=facts.options.pixel_size or stack.pixel_size)
    return survey_stack(stack, facts.converter, facts.model, facts.start, facts.timing)


def _maps(facts: Facts, survey: Survey) -> Maps:
    method = "fit" if facts.options.method == "all" else facts.options.method
    if method not in _MAP_METHODS or facts.specimen.question is None:
        raise InputError(f"there is no map by the method {method}; use {', '.join(_MAP_METHODS)}")
    if method != "fit" and not facts.model.is_plain:
        raise InputError(f"a map by the method {method} takes the sample as a plain slab; use the method fit")
    return map_stack(survey, facts.specimen.question, method)


def _flaws(facts: Facts, survey: Survey, pixel_size: float) -> sizing.Findings:
    question = facts.specimen.question
    if question is None or not facts.model.is_uniform or facts.model.in_plane_ratio != 1:
        raise InputError("that takes one material which conducts alike in all directions")
    if question.quantity == "thickness":
        return sizing.find_flaws(survey, pixel_size, None, question.given)
    is_short = survey.time.max() < _SHORT_FOR_THE_PLATE * survey.fit.diffusion_time
    diffusivity = facts.specimen.material.known_diffusivity if is_short else None
    return sizing.find_flaws(survey, pixel_size, question.given, diffusivity)


def _lost_pixels(maps: Maps, facts: Facts) -> list[Notice]:
    # Around a disc there is nothing to lose.
    quality = (
        maps.quality[facts.region] if facts.model.disc and facts.region is not None else maps.quality.ravel()
    )
    shares = np.bincount(quality, minlength=len(Quality)) / quality.size
    if shares[Quality.GOOD] >= 1 - _TOLERATED_LOSS:
        return []
    reasons = [
        f"{shares[each]:.0%} {each.name.lower().replace('_', ' ')}"
        for each in list(Quality)[1:]
        if shares[each] >= 0.005
    ]
    message = f"Some pixels have no value in the map: {', '.join(reasons)}."
    if shares[Quality.OUT_OF_RANGE] > _TOLERATED_LOSS / 2:
        message += " Out of range, the heat crosses too fast or too slowly: film faster, or longer."
    return [Notice(code="pixels_lost", message=message)]


def _without_mean(facts: Facts, maps: Maps | None, error: InputError) -> Outcome:
    results, message = {}, f"The mean curve gives no result: {error}."
    if maps and (good := maps.quality == Quality.GOOD).any():
        budget = {"noise": float(np.median(maps.errors[good])), "spread": float(maps.values[good].std())}
        results[str(maps.quantity)] = budgeted(float(np.median(maps.values[good])), maps.unit, budget)
        message += f" The {maps.quantity} is the median of the {good.sum()} pixels that have one."
    return Outcome(results=results, warnings=[*facts.warnings, Notice(code="no_mean", message=message)])
