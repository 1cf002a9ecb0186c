"""One curve, from samples to results with their budget: `python -m benchmarks.single_fit`."""

import numpy as np
from scipy.optimize import least_squares

from benchmarks.curves import Pulse, simulate
from benchmarks.timing import report, seconds
from flashtherm.analysis.models.pulse_shapes import table_pulse
from flashtherm.analysis.slab import Slab
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, Trace
from flashtherm.workflows.analyze import analyze_measurement


def measure(side: str, count: int) -> None:
    time, slab = np.linspace(-0.1, 1.5, count), Slab(table_pulse("F7").reduced(), side)
    signal = np.random.default_rng(0).normal(simulate(time, 2e-3, 4e-6, 0.1, Pulse.flash("F7"), side), 0.005)
    options = AnalysisOptions(thickness="2 mm", side=side, pulse="F7")
    ours = seconds(lambda: analyze_measurement(Measurement(Trace(time, signal)), options), 15)
    plain = seconds(
        lambda: least_squares(lambda x: x[2] * slab.rise(time, *x[:2]) + x[3] - signal, [0.7, 0.05, 1, 0]), 15
    )
    report(f"{side}, {count} samples, ms", 1e3 * ours, 1e3 * plain, "under 50 ms")


if __name__ == "__main__":
    print("The baseline is a plain least_squares of the same model, from a good start and with no checks.")
    for side in ("rear", "front"):
        for count in (500, 5000):
            measure(side, count)
