"""A shot on paper: the sample's model, with the rig's noise, analysed as the real one will be."""

import numpy as np

from flashtherm.analysis.dose.lamp_output import delivery_of, lit_times
from flashtherm.analysis.models.view import View
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.protocols.options import Side
from flashtherm.protocols.plans import ExpectedCurve
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.recordings import Calibration, Floats, Measurement, Stack, TimeZero, Trace
from flashtherm.protocols.results import Outcome
from flashtherm.workflows.analyze import analyze_measurement
from flashtherm.workflows.planning.setup import Setup

_IN_KELVIN = Calibration(polynomial=(0.0, 1.0), emissivity=1.0, emissivity_confirmed=True)
_QUIETEST = 1e-5
_CURVE_POINTS = 300
# An 8-bit scope, with the pulse filling most of its screen.
_SCOPE_POINTS, _SCOPE_NOISE = 5000, 0.004


def expected_curve(setup: Setup, shot: Shot) -> ExpectedCurve:
    capture, heating = shot.recipe.capture, delivery_of(shot.recipe.excitation, shot.lamps).waveform
    time = np.union1d(np.linspace(0, capture.duration, _CURVE_POINTS), lit_times(heating))
    time = time[time <= capture.duration]
    return ExpectedCurve(
        time=time.tolist(),
        rise=_rise(setup, shot, time, capture.side).tolist(),
        surface_rise=_rise(setup, shot, time, "front").tolist(),
    )


def rehearse(setup: Setup, shot: Shot, seed: int = 0) -> Outcome:
    """Raises InputError where the analysis would."""
    recipe, planning, random = shot.recipe, setup.planning, np.random.default_rng(seed)
    capture, is_flash = recipe.capture, recipe.excitation.kind == "flash"
    time = np.arange(-capture.baseline_duration, capture.duration, 1 / capture.frame_rate)
    time += random.random() / capture.frame_rate
    exposure = min(planning.exposure, 0.5 / capture.frame_rate)
    seen = _rise(setup, shot, time, capture.side, exposure, planning.lag) * (recipe.sample.emissivity or 1.0)
    noise = max(planning.noise / np.sqrt(planning.pixels), _QUIETEST)
    frames = setup.ambient + random.normal(seen, noise)[:, None, None]
    heating = delivery_of(recipe.excitation, shot.lamps).waveform
    measurement = Measurement(
        stack=Stack(frames, time, _IN_KELVIN, exposure, planning.lag),
        pulse=_photodiode(heating, random) if is_flash and "scope" in setup.rig.devices else None,
        heating=None if is_flash else _levels(recipe.excitation.schedule),
        time_zero=TimeZero(time=0.0, source="hardware" if is_flash and planning.sync_input else "command"),
        side=capture.side,
        thickness=recipe.sample.thickness,
        mask=np.ones((1, 1), dtype=bool),
        recipe=recipe,
        material=shot.material,
        materials=shot.materials,
        lamps=shot.lamps,
    )
    return analyze_measurement(measurement).outcome


def _rise(
    setup: Setup, shot: Shot, time: Floats, side: Side, exposure: float = 0.0, lag: float = 0.0
) -> Floats:
    delivery = delivery_of(shot.recipe.excitation, shot.lamps)
    plateau = setup.absorptivity * delivery.fluence / (setup.heat_capacity * setup.thickness)
    return plateau * setup.model(View(delivery.waveform, side, exposure, lag)).rise(time)


def _photodiode(heating: Waveform, random: np.random.Generator) -> Trace:
    time = np.linspace(-0.3, 1.7, _SCOPE_POINTS) * heating.time[-1]
    return Trace(time, random.normal(heating.at(time) / heating.power.max(), _SCOPE_NOISE), "V")


def _levels(schedule: list[tuple[float, float]]) -> Trace:
    levels, durations = zip(*schedule, strict=True)
    return Trace(np.cumsum([0.0, *durations]), np.array([*levels, 0.0]), "1")
