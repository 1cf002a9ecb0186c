"""Chooses the best account of the heating that a measurement and its options offer."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from flashtherm.analysis.dose.lamp_output import waveform_of
from flashtherm.analysis.methods.lock_in import sine
from flashtherm.analysis.models.pulse_shapes import Shape, energy_width, table_pulse
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.analysis.pulse import PulseAnalysis, analyze_pulse
from flashtherm.errors import InputError
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.pulses import StatedPulse, parse_pulse
from flashtherm.protocols.recordings import Floats, Measurement, Trace
from flashtherm.protocols.results import Notice, Value

# The table describes one make of lamp; another at the same setting differs.
_TABLE_UNCERTAINTY = 0.1
_FLASH_TO_FLASH, _GUESSED_LENGTH = 0.02, 0.3


@dataclass(frozen=True)
class Heating:
    waveform: Waveform
    duration: Value | None
    """Energy over peak power. None for a pulse that is taken as instantaneous."""
    stretch: float = 0.0
    """The relative standard uncertainty of its length."""
    pulse: PulseAnalysis | None = None
    warnings: list[Notice] = field(default_factory=list)

    @property
    def is_square(self) -> bool:
        return not self.waveform.is_instant and bool(np.ptp(self.waveform.power) == 0)


def choose_heating(measurement: Measurement, options: AnalysisOptions, time: Floats) -> Heating:
    """`time` is the record's clock."""
    if options.frequency:
        return _stated(sine(options.frequency, time))
    if options.pulse:
        return _described(parse_pulse(options.pulse))
    if measurement.heating is not None:
        return _stated(_lamp(measurement.heating, float(time.max())))
    if measurement.pulse is not None:
        try:
            return _measured(analyze_pulse(measurement.pulse))
        except InputError as error:
            return _fallback(measurement, "pulse_unusable", f"The photodiode's trace is of no use ({error})")
    if measurement.pulse_width:
        return _stated(Waveform.rectangle(measurement.pulse_width))
    if calibrated := _calibrated(measurement):
        return calibrated
    return _fallback(measurement, "pulse_assumed", "The pulse is not known (give it with --pulse)")


def _described(pulse: StatedPulse) -> Heating:
    if pulse.kind == "setting":
        return _tabulated(pulse.setting)
    if pulse.kind == "trapezoid":
        return _stated(Waveform(np.cumsum([0.0, *pulse.numbers]), np.array([0.0, 1.0, 1.0, 0.0])))
    return _stated(
        Shape(*pulse.numbers).waveform() if pulse.kind == "shape" else Waveform.rectangle(*pulse.numbers)
    )


def _stated(waveform: Waveform, stretch: float = 0.0) -> Heating:
    width = energy_width(waveform)
    return Heating(waveform, Value(value=width, uncertainty=stretch * width, unit="s"), stretch)


def _tabulated(setting: str) -> Heating:
    return _stated(table_pulse(setting), _TABLE_UNCERTAINTY)


def _calibrated(measurement: Measurement) -> Heating | None:
    recipe, lamps = measurement.recipe, measurement.lamps
    flash = lamps.flashes.get(recipe.excitation.setting or "") if recipe and lamps else None
    if flash is None:
        return None
    # A label gives the energy, and only a guess at the shape.
    return _stated(waveform_of(flash), _FLASH_TO_FLASH if flash.photodiode_peak else _GUESSED_LENGTH)


def _measured(pulse: PulseAnalysis) -> Heating:
    results = pulse.outcome.results
    stretch = results["centroid"].uncertainty / results["centroid"].value
    return Heating(pulse.waveform, results["erp_energy"], stretch, pulse, list(pulse.outcome.warnings))


def _lamp(record: Trace, record_end: float) -> Waveform:
    lit = np.flatnonzero((record.signal > 0) & (record.time < record_end))
    if not len(lit):
        raise InputError("the lamp was never on during the record; shoot again")
    edges = np.append(record.time, max(record_end, record.time[-1]))[lit[0] : lit[-1] + 2]
    return Waveform.steps(edges - edges[0], record.signal[lit[0] : lit[-1] + 1])


def _fallback(measurement: Measurement, code: str, cause: str) -> Heating:
    heating, assumed = Heating(Waveform.instant(), None), "an instantaneous pulse"
    if measurement.pulse_width:
        heating, assumed = _stated(Waveform.rectangle(measurement.pulse_width)), "the file's rectangle"
    elif calibrated := _calibrated(measurement):
        heating, assumed = calibrated, "the calibrated shape"
    elif measurement.recipe and (setting := measurement.recipe.excitation.setting):
        # A rig may have settings that the table lacks.
        with suppress(InputError):
            heating, assumed = _tabulated(setting), f"the table's shape for {setting}"
    return replace(heating, warnings=[Notice(code=code, message=f"{cause}, so {assumed} was assumed.")])
