"""Amplitude and phase of the steady wave under heating that goes as 1 − cos(2πft)."""

import math

import numpy as np

from flashtherm.analysis.fitting.estimate import Timing, budgeted
from flashtherm.analysis.fitting.regression import Regression
from flashtherm.analysis.models.body import Body
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Floats
from flashtherm.protocols.results import Value

_KNOTS_A_CYCLE = 24
# With less, the wave cannot be told from the warming, or from its own alias.
_FEWEST_CYCLES, _FEWEST_SAMPLES_A_CYCLE = 2, 4
_MOST_CYCLES = 500
_FAINTEST_WAVE = 4.0


def sine(frequency: float, time: Floats) -> Waveform:
    """The heating through a record with these times, counted from its start."""
    cycles = frequency * float(time.max())
    if (
        not _FEWEST_CYCLES
        <= cycles
        <= min(np.count_nonzero(time > 0) / _FEWEST_SAMPLES_A_CYCLE, _MOST_CYCLES)
    ):
        raise InputError(
            f"the record holds {cycles:.3g} cycles at {frequency:g} Hz, and lock-in takes {_FEWEST_CYCLES} "
            f"to {_MOST_CYCLES}, of {_FEWEST_SAMPLES_A_CYCLE} samples or more; check --frequency"
        )
    turns = np.arange(math.ceil(cycles * _KNOTS_A_CYCLE) + 1) / _KNOTS_A_CYCLE
    # Straight lines between knots would shave the wave by this much.
    return Waveform(turns / frequency, 1 - np.cos(2 * np.pi * turns) / np.sinc(1 / _KNOTS_A_CYCLE) ** 2)


def steady_wave(fit: Regression, frequency: float, timing: Timing) -> dict[str, Value]:
    """The fit only takes the warming away: the wave in its residuals is added back."""
    assert isinstance(fit.model, Body)
    omega, time, scale = 2 * np.pi * frequency, fit.time[fit.used], fit.coefficients["amplitude"]
    waves = np.linalg.pinv(
        np.column_stack([-np.cos(omega * time), np.sin(omega * time)]) * (time > 0)[:, None]
    )
    weights = math.copysign(1, scale) * (waves[0] + 1j * waves[1])
    wave = (
        abs(scale) * fit.model.transfer(np.array([1j * omega]))[0] / fit.view.heating.area
        + weights @ fit.errors
    )
    relative = weights / wave
    along, across = fit.noise.of_sum(relative.real), fit.noise.of_sum(relative.imag)
    if _FAINTEST_WAVE * along > 1:
        raise InputError(
            f"no wave at {frequency:g} Hz stands out of the noise; check --frequency, or lower it"
        )
    start = fit.scatter("start") if fit.start_range else timing.start
    return {
        "phase": budgeted(
            -np.angle(wave) % (2 * np.pi), "rad", {"noise": across, "time_zero": omega * start}
        ),
        "amplitude": budgeted(abs(wave), fit.curve.unit or "1", {"noise": along * abs(wave)}),
    }
