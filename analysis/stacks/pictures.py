"""The pictures that inspectors know: signal reconstruction, pulse phase and principal components."""

import numpy as np
from numpy.polynomial import legendre

from flashtherm.analysis.stacks.streaming import Array, project
from flashtherm.analysis.stacks.survey import Survey
from flashtherm.errors import InputError
from flashtherm.protocols.maps import Picture
from flashtherm.protocols.recordings import Floats

_DEGREE = 6
_HARMONICS = 3
_COMPONENTS = 4


def reconstruction(survey: Survey, at: float | None = None) -> dict[str, Picture]:
    """A polynomial in log time is fitted to each pixel's log rise (Shepard), and read `at` one time."""
    time, end = survey.time, survey.view.heating.time_to_deliver(0.99)
    before, after = time < 0, time > end
    if survey.view.side == "rear":
        after &= time > end + 0.05 * survey.fit.diffusion_time
    if not before.any() or after.sum() <= 2 * _DEGREE:
        raise InputError(
            "signal reconstruction needs frames before the heating, and more after it; record both"
        )
    first, last = time[after].min(), time[after].max()
    at = at or first**0.25 * last**0.75
    if not first <= at <= last:
        raise InputError(f"{at:g} s is outside the cooling; give a time from {first:.3g} to {last:.3g} s")
    half = np.log(last / first) / 2
    solver = np.linalg.pinv(legendre.legvander(np.log(time[after] / first) / half - 1, _DEGREE))
    weights = np.zeros((3, len(time)))
    for order in range(3):
        weights[order, after] = legendre.legval(
            np.log(at / first) / half - 1, legendre.legder(solver, order, 1 / half)
        )

    def log_rise(rise: Array) -> Array:
        return np.asarray(np.log(np.where(survey.sign * rise > 0, survey.sign * rise, np.nan)))

    origin = survey.first_frame(np.float32)
    origin += _project(survey, (before / before.sum())[None], origin)[0]
    sums = project(survey.stack.frames, survey.spread(weights), origin, survey.converter, log_rise)
    level, slope, bend = _images(survey, np.where(sums.missing < 0.1 * after.sum(), sums.products, np.nan))
    when, converter = f"at {at:.3g} s", survey.converter
    return {
        "tsr": Picture(abs(converter.scale) * np.exp(level), f"Reconstructed rise {when}", converter.unit),
        "tsr_first": Picture(slope, f"d ln T / d ln t {when}", "1"),
        "tsr_second": Picture(bend, f"d² ln T / d(ln t)² {when}", "1"),
    }


def pulse_phase(survey: Survey) -> dict[str, Picture]:
    """Of the record's lowest harmonics (Maldague and Marinetti). Uneven steps and gaps are allowed for."""
    time = survey.time
    widths = np.zeros(len(time))
    widths[time > 0] = np.gradient(time[time > 0])
    frequencies = np.arange(1, _HARMONICS + 1) / widths.sum()
    waves = widths * np.exp(-2j * np.pi * np.outer(frequencies, time))
    # Blind to a constant, so that no baseline is needed.
    waves -= waves.sum(axis=1, keepdims=True) * widths / widths.sum()
    parts = survey.sign * _project(
        survey, np.vstack([waves.real, waves.imag]), survey.first_frame(np.float32)
    )
    phases = _images(survey, np.arctan2(parts[_HARMONICS:], parts[:_HARMONICS]))
    return {
        f"phase_{number}": Picture(phase, f"Phase at {frequency:.3g} Hz", "rad")
        for number, (phase, frequency) in enumerate(zip(phases, frequencies, strict=True), 1)
    }


def principal_components(survey: Survey) -> dict[str, Picture]:
    """Of the standardised curves (Rajic). The patterns in time come from the sampled pixels."""
    curves = survey.sign * (survey.curves - survey.curves.mean(axis=0))
    curves /= np.linalg.norm(curves, axis=0) + 1e-300
    patterns = (
        np.linalg.svd(curves[:, :: max(curves.shape[1] // 400, 1)], full_matrices=False).U[:, :_COMPONENTS].T
    )
    patterns *= np.sign(patterns @ curves.mean(axis=1))[:, None] * survey.sign
    weights = survey.spread(np.vstack([np.full(len(curves), len(curves) ** -0.5), patterns]))
    sums = project(survey.stack.frames, weights, survey.first_frame(np.float32), survey.converter)
    size = np.sqrt(
        np.where(sums.squares > sums.products[0] ** 2, sums.squares - sums.products[0] ** 2, np.nan)
    )
    return {
        f"component_{number}": Picture(image, f"Principal component {number}", "1")
        for number, image in enumerate(_images(survey, sums.products[1:] / size), 1)
    }


def _project(survey: Survey, weights: Floats, origin: Array) -> Array:
    return project(survey.stack.frames, survey.spread(weights), origin, survey.converter).products


def _images(survey: Survey, rows: Array) -> Array:
    return rows.astype(np.float32).reshape(-1, *survey.stack.frames.shape[1:])
