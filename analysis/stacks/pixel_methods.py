"""The half rise and the inflection of every pixel, read from its curve as the family's space smooths it."""

import numpy as np

from flashtherm.analysis.methods.half_rise import half_rise_factor
from flashtherm.analysis.methods.inflection import WINDOW, inflection_factor
from flashtherm.analysis.models.pulse_shapes import centroid
from flashtherm.analysis.stacks.family import Family
from flashtherm.analysis.stacks.pixel_fit import PixelFit
from flashtherm.analysis.stacks.streaming import Array, in_parallel
from flashtherm.analysis.stacks.survey import Survey
from flashtherm.errors import InputError

_CHUNK = 8192
_TIMES = 150


def half_rise(survey: Survey, family: Family, coordinates: Array, fit: PixelFit) -> tuple[Array, Array]:
    """Parker's u, and its gain. NaN where the record does not hold the rise."""
    if survey.view.side != "rear":
        raise InputError("the method parker reads the rear face; use fit or inflection on the front")
    time = survey.time
    first = int(np.searchsorted(time, 0))
    picked = np.unique(
        np.append(0, first - 1 + np.geomspace(1, len(time) - first, _TIMES).round().astype(int))
    )
    rows, time = (family.basis[:, picked] - family.basis[:, :1]).T, time[picked]
    factor = np.pi**2 / half_rise_factor()

    def read(chunk: slice) -> Array:
        rises = coordinates[:, chunk].T @ rows.T
        pixel, peak = np.arange(len(rises)), rises.argmax(axis=1)
        level = rises[pixel, peak] / 2
        after = np.maximum((rises >= level[:, None]).argmax(axis=1), 1)
        slope = np.maximum(rises[pixel, after] - rises[pixel, after - 1], 1e-30) / (
            time[after] - time[after - 1]
        )
        half = time[after] - (rises[pixel, after] - level) / slope - survey.view.lag
        half = np.where(half > 0, half, np.nan)
        noise = np.linalg.norm(rows[peak] / 2 - rows[after], axis=1) / (slope * half)
        return np.array([np.log(factor * half), noise * fit.amplitude[chunk]])

    u, gain = np.concatenate(in_parallel(read, _chunks(coordinates)), axis=1)
    # The rear face is within 2 % of its plateau by half a diffusion time.
    return np.where(0.5 * np.exp(fit.u) < family.record, u, np.nan), gain


def inflection(survey: Survey, family: Family, coordinates: Array, fit: PixelFit) -> tuple[Array, Array]:
    """The u of a loss-free slab that is fitted up to just past its inflection, and its gain."""
    view, time = survey.view, survey.time
    factor, delay = inflection_factor(view.side), centroid(view.heating) + view.lag
    if delay > factor * survey.fit.diffusion_time:
        raise InputError("the heating outlasts the inflection, which then says nothing; use the method fit")
    curves = family.curves[:, 0] @ family.basis
    slopes, nuisances = np.gradient(curves, family.u, axis=0), survey.nuisances()
    solvers = np.zeros((len(family.u), 2, len(family.basis)))
    for node, u in enumerate(family.u):
        early = time <= WINDOW * (factor * np.exp(u) + delay)
        columns = np.vstack([curves[node], slopes[node], nuisances])[:, early]
        solvers[node] = np.linalg.pinv(columns.T)[:2] @ family.basis[:, early].T
    gains = np.linalg.norm(solvers[:, 1], axis=1)

    def read(chunk: slice) -> Array:
        u, points = fit.u[chunk], coordinates[:, chunk].T
        for _ in range(5):
            node = family.nearest_u(u)
            amplitude, step = np.einsum("pkr,pr->kp", solvers[node], points)
            u = family.u[node] + np.clip(step / np.maximum(amplitude, 1e-20), -0.4, 0.4)
        return np.array([u, gains[node]])

    u, gain = np.concatenate(in_parallel(read, _chunks(coordinates)), axis=1)
    return np.where(1.15 * (factor * np.exp(u) + delay) < family.record, u, np.nan), gain


def _chunks(coordinates: Array) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, coordinates.shape[1], _CHUNK)]
