"""Each flaw's depth and width, from the flawed plate's model fitted to the contrast around it."""

import math
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

import numpy as np
from scipy import ndimage

from flashtherm.analysis.fitting.curve import Curve, Mask
from flashtherm.analysis.fitting.estimate import budgeted
from flashtherm.analysis.fitting.fit import fit_model, plain_slab
from flashtherm.analysis.fitting.marquardt import minimise
from flashtherm.analysis.fitting.regression import Regression
from flashtherm.analysis.flaws.search import Contrast, Suspect, find_suspects, measure_contrast
from flashtherm.analysis.methods.inflection import half_space, inflection_factor
from flashtherm.analysis.models.flawed_plate import FlawedPlate
from flashtherm.analysis.models.pulse_shapes import centroid
from flashtherm.analysis.models.slab import slab_rise
from flashtherm.analysis.models.view import View
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.analysis.stacks.mean_curve import mean_curve
from flashtherm.analysis.stacks.streaming import Array
from flashtherm.analysis.stacks.survey import Survey
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Floats, Trace
from flashtherm.protocols.results import Flaw, Notice

_MOST_FLAWS = 50
_RINGS = 24
# In the flaw's own diffusion times. Later, its neighbours and its exact outline matter more.
_HORIZON = 1.5
# Real flaws are less regular than the model, so the correction is trusted only so far.
_MODEL_DOUBT, _CORRECTION_DOUBT = 0.01, 0.2
_TOLERATED_MISFIT = 0.08
# The sound curve says nothing of a plate whose diffusion time is more records than this.
_THICKEST = 12.0


@dataclass(frozen=True)
class Findings:
    flaws: list[Flaw]
    sound: Mask
    """The pixels that no flaw disturbs."""
    warnings: list[Notice]


@dataclass(frozen=True)
class _Plate:
    survey: Survey
    contrast: Contrast
    thickness: float
    diffusivity: float
    diffusivity_doubt: float
    biot: float
    pixel_size: float

    @property
    def diffusion_time(self) -> float:
        return self.thickness**2 / self.diffusivity


def find_flaws(
    survey: Survey, pixel_size: float, thickness: float | None, diffusivity: float | None
) -> Findings:
    """One of the sound plate's `thickness` and `diffusivity` must be known."""
    contrast = measure_contrast(survey)
    rough = diffusivity or (thickness or 0.0) ** 2 / survey.fit.diffusion_time
    spreading = np.sqrt(2 * rough * (contrast.bins @ survey.time)) / pixel_size
    suspects = list(islice(find_suspects(contrast, spreading), _MOST_FLAWS + 1))
    if not suspects:
        return Findings([], contrast.valid, [])
    warnings = []
    if len(suspects) > _MOST_FLAWS:
        suspects.pop()
        warnings.append(
            Notice(code="many_flaws", message=f"Only the {_MOST_FLAWS} strongest flaws are listed.")
        )
    plate = _sound_plate(survey, contrast, pixel_size, thickness, diffusivity)
    gaps = [ndimage.distance_transform_edt(~each.area).astype(np.float32) for each in suspects]
    nearest, flaws = np.argmin(gaps, axis=0), []
    for number, suspect in enumerate(suspects):
        flaw, misfit = _size(plate, suspect, (nearest == number) & contrast.valid)
        flaws.append(flaw)
        if misfit > _TOLERATED_MISFIT:
            message = (
                f"The flaw at ({flaw.x:.0f}, {flaw.y:.0f}) is unlike a flat disc or strip, by {misfit:.0%} "
                "of "
                "its contrast. Its depth and width are rough."
            )
            warnings.append(Notice(code="irregular_flaw", message=message))
    clearance = np.min(gaps, axis=0)
    far = contrast.valid & (clearance >= min(2 * plate.thickness / pixel_size, np.quantile(clearance, 0.9)))
    return Findings(
        sorted(flaws, key=lambda flaw: (flaw.x, flaw.y)), far if far.any() else contrast.sound, warnings
    )


def _curve_fit(survey: Survey, region: Mask) -> Regression:
    curve = mean_curve(survey.stack, survey.converter, region)[0]
    return fit_model(curve, plain_slab(curve, survey.view), survey.fit.start)


def _sound_plate(
    survey: Survey, contrast: Contrast, pixel_size: float, thickness: float | None, diffusivity: float | None
) -> _Plate:
    fit, record, doubt = _curve_fit(survey, contrast.sound), float(survey.time.max()), 0.0
    if diffusivity is None:
        assert thickness
        diffusivity, doubt = (
            thickness**2 / fit.diffusion_time,
            fit.scatter("diffusion_time") / fit.diffusion_time,
        )
        if doubt > 0.1 or record < 0.25 * fit.diffusion_time:
            raise InputError(
                "the record is too short to find the sound plate's diffusivity; give --diffusivity"
            )
    diffusion_time = min(fit.diffusion_time, _THICKEST * record)
    biot = fit.biot * math.sqrt(diffusion_time / fit.diffusion_time)
    return _Plate(
        survey, contrast, math.sqrt(diffusivity * diffusion_time), diffusivity, doubt, biot, pixel_size
    )


def _first_depth(plate: _Plate, suspect: Suspect) -> float:
    """That of the thin slab whose contrast begins when the flaw's does."""
    contrast, survey = plate.contrast, plate.survey
    course = contrast.images[:, suspect.area & contrast.valid].mean(axis=1)
    when = int(np.argmax(course >= min(0.4 * course.max(), 0.15)))
    shares = np.geomspace(1, 0.02, 40)
    weights = np.array([contrast.bins[when], contrast.early @ contrast.bins])
    frames = weights.any(axis=0)
    rises = [
        slab_rise(survey.view, survey.time[frames], plate.diffusion_time * each**2, plate.biot * each)
        for each in shares
    ]
    late, early = weights[:, frames] @ np.transpose(rises)
    is_reached = late / early / (late[0] / early[0]) - 1 >= course[when]
    return plate.thickness * float(
        np.clip(shares[is_reached.argmax()] if is_reached.any() else 0.1, 0.03, 0.85)
    )


def _raw_depth(plate: _Plate, model: FlawedPlate) -> float:
    """What one-dimensional flow makes of the curve at the flaw's centre, as the fitted model smooths it."""
    view, own_time = plate.survey.view, plate.diffusion_time * model.depth**2
    if centroid(view.heating) > 0.1 * own_time:
        time = plate.survey.time
        curve = Curve.of(Trace(time, model.rise(view, time, plate.diffusion_time)[:, 0]))
        slab = plain_slab(curve, view).at(diffusion_time=own_time, biot=plate.biot * model.depth)
        fit = Regression(curve, slab, np.ones(len(curve.time)), 0.0)
        return math.sqrt(plate.diffusivity * fit.solved().diffusion_time)
    flash, time = View(Waveform.instant(), "front"), own_time * np.linspace(0.1, 0.6, 1001)
    rise = model.depth * replace(model, biot=0.0).rise(flash, time, plate.diffusion_time)[:, 0]
    inflection = time[np.gradient(rise - half_space(flash, time, own_time)).argmax()]
    return math.sqrt(plate.diffusivity * inflection / inflection_factor("front"))


def _size(plate: _Plate, suspect: Suspect, own: Mask) -> tuple[Flaw, float]:
    contrast, survey, guess = plate.contrast, plate.survey, _first_depth(plate, suspect)
    reach = suspect.half_width + 2.5 * guess / plate.pixel_size + 2
    near = own & (suspect.distance <= reach)
    rings = np.unique((suspect.distance[near] / reach * min(_RINGS, reach)).astype(int), return_inverse=True)[
        1
    ]
    counts = np.bincount(rings)
    horizon = _HORIZON * guess**2 / plate.diffusivity + 2 * centroid(survey.view.heating)
    count = max(int(np.count_nonzero(contrast.bins @ survey.time < horizon)), 6)
    seen = np.array([np.bincount(rings, image[near]) / counts for image in contrast.images[:count]])
    weights = np.sqrt(counts) / np.hypot(contrast.noise[:count, None], 0.003 * seen.max() * np.sqrt(counts))
    distances = suspect.distance[near] * plate.pixel_size / plate.thickness
    radii = np.bincount(rings, distances) / counts
    # Each pixel is a square, and each ring holds many.
    offsets = np.array([-0.3, 0.3])[:, None] * plate.pixel_size / plate.thickness
    frames = contrast.bins[:count].any(axis=0)

    def predicted(model: FlawedPlate) -> Floats:
        rise = model.rise(survey.view, survey.time[frames], plate.diffusion_time)
        rise = contrast.bins[:count, frames] @ rise
        rise /= contrast.early[:count] @ rise
        curves = rise / rise[:, -1:] - 1
        return np.asarray(curves @ _sampling(model.places, np.abs(distances + offsets), rings, counts))

    def errors(model: FlawedPlate) -> Floats:
        # Each time keeps a smooth background of its own, for the lighting's spread and for neighbours.
        ours, left = (1 + predicted(model)) * weights, (1 + seen) * weights
        curved = ours * radii**2
        for column in (ours, curved - ours * (np.vecdot(curved, ours) / np.vecdot(ours, ours))[:, None]):
            left = left - column * (np.vecdot(column, left) / np.vecdot(column, column))[:, None]
        return np.asarray(left.ravel())

    def fit(kind: Literal["hole", "delamination"], start: Floats) -> tuple[FlawedPlate, float]:
        def model_at(x: Floats) -> FlawedPlate:
            return FlawedPlate(math.exp(x[0]), math.exp(x[1]), kind, suspect.is_round, plate.biot)

        bounds = np.array([math.log(0.01), start[1] - 2]), np.array([math.log(0.97), start[1] + 1])
        model = minimise(model_at, errors, start, bounds, 2e-3, probe=0.02)
        return model, float(np.sum(errors(model) ** 2))

    hole = fit("hole", np.log(np.array([guess, suspect.half_width * plate.pixel_size]) / plate.thickness))
    model, squares = min(
        hole, fit("delamination", np.log([hole[0].depth, hole[0].half_width])), key=lambda each: each[1]
    )
    at_best = errors(model)
    moved = (replace(model, depth=model.depth * 1.02), replace(model, half_width=model.half_width * 1.02))
    slopes = np.array([(errors(each) - at_best) / 0.02 for each in moved])
    # A pixel's errors share its early frames, so each ring counts once, and not once for each time.
    covariance = np.linalg.pinv(slopes @ slopes.T) * max(squares / at_best.size, 1.0) * count / 3
    depth, width = (
        model.depth * plate.thickness,
        model.half_width * plate.thickness * (1 if suspect.is_at_edge else 2),
    )
    raw = _raw_depth(plate, model)
    depth_budget = {
        "noise": depth * math.sqrt(covariance[0, 0]),
        "model": math.hypot(_MODEL_DOUBT * depth, _CORRECTION_DOUBT * (depth - raw)),
        "diffusivity": depth * plate.diffusivity_doubt / 2,
    }
    width_budget = {
        "noise": width * math.sqrt(covariance[1, 1]),
        "model": math.hypot(plate.pixel_size / 2, 0.1 * depth),
    }
    flaw = Flaw(
        x=suspect.x,
        y=suspect.y,
        shape="round" if suspect.is_round else "long",
        depth=budgeted(depth, "m", depth_budget),
        raw_depth=budgeted(raw, "m", {"noise": raw * math.sqrt(covariance[0, 0])}),
        width=budgeted(width, "m", width_budget),
    )
    excess = max(squares / at_best.size - 1, 0) * np.mean(1 / weights**2)
    return flaw, float(math.sqrt(excess) / seen.max())


def _sampling(places: Floats, distances: Floats, rings: Array, counts: Array) -> Floats:
    """Weights, shaped (place, ring), that interpolate the model to every pixel and average each ring."""
    position = np.interp(distances, places, np.arange(len(places), dtype=float))
    below = np.minimum(position.astype(int), len(places) - 2)
    weights = np.zeros((len(places), len(counts)))
    np.add.at(weights, (below, rings), 1 - (position - below))
    np.add.at(weights, (below + 1, rings), position - below)
    return np.asarray(weights / (len(distances) * counts))
