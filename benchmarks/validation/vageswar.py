"""Finite pulses (Vageswar, Balasubramaniam and Krishnamurthy).

Widths take the peak as 1, as the paper's table does. The last rows are for F9 on 80 mm²/s.
"""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.curves import Pulse, simulate
from benchmarks.validation import Row
from flashtherm.analysis.methods.half_rise import half_rise_factor
from flashtherm.analysis.methods.inflection import tangent_factor
from flashtherm.analysis.models.pulse_shapes import TABLE, centroid, crossings
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, Trace
from flashtherm.workflows.analyze import analyze_measurement

ORDER = 10
_WIDTHS = {
    "F9": ("4.827", "9.756", "4.902"),
    "F8": ("2.986", "6.040", "3.026"),
    "F7": ("1.673", "3.400", "1.721"),
    "F6": ("0.918", "1.885", "0.924"),
    "F5": ("0.609", "1.248", "0.567"),
    "F4": ("0.431", "0.893", "0.424"),
}
_UNIVERSAL = {
    1: "6.577",
    2: "2.751",
    3: "1.956",
    5: "1.572",
    7: "1.472",
    10: "1.419",
    18: "1.385",
    50: "1.372",
}


def rows() -> Iterator[Row]:
    for setting, (energy, decay, middle) in _WIDTHS.items():
        pulse = TABLE[setting].waveform(knots=4000)
        first, last = crossings(pulse.time, pulse.power, 1 / math.e)
        yield Row(f"{setting}: energy ERP, ms", 1e3 * pulse.area, computed=energy)
        yield Row(f"{setting}: decay ERP, ms", 2e3 * (last - first), computed=decay)
        yield Row(f"{setting}: centroid, ms", 1e3 * centroid(pulse), computed=middle)
    yield Row("Half rise, t/Tc", half_rise_factor(), "1.38", "1.369756", note="Parker's own rounding")
    yield Row("t_x, t/Tc", np.pi**2 * tangent_factor(), computed="0.498516")
    for ratio, factor in _UNIVERSAL.items():
        printed = "1.38" if ratio == 18 else None
        yield Row(f"Universal curve at L/√(ατ) = {ratio}", half_rise_factor(ratio), printed, factor)
    for millimetres, (erp, parker) in {3: ("0.03", "25"), 2: ("5", "41"), 1: ("22", "69")}.items():
        yield Row(
            f"{millimetres} mm: decay ERP's half rise is off by, %",
            _erp_error(millimetres),
            computed=erp,
            tolerance=0.5,
        )
        yield Row(f"{millimetres} mm: Parker reads low by, %", _parker_error(millimetres), computed=parker)


def _curve(millimetres: float) -> Trace:
    time = np.linspace(0, 0.06 + millimetres**2 / 80, 3000)
    return Trace(time, simulate(time, millimetres * 1e-3, 80e-6, 0.0, Pulse.flash("F9")))


def _erp_error(millimetres: float) -> float:
    curve, diffusion_time = _curve(millimetres), millimetres**2 / 80
    by_rectangle = half_rise_factor(math.sqrt(diffusion_time / 9.756e-3)) * diffusion_time / np.pi**2
    return 100 * abs(by_rectangle / np.interp(0.5, curve.signal, curve.time) - 1)


def _parker_error(millimetres: float) -> float:
    options = AnalysisOptions(method="parker", thickness=f"{millimetres} mm", pulse="F9")
    found = analyze_measurement(Measurement(_curve(millimetres)), options).outcome.results["diffusivity"]
    return 100 * (1 - found.value / 80e-6)
