"""One curve, from samples to results with their budget: `python -m benchmarks.single_fit`."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from benchmarks.curves import Pulse, simulate
from benchmarks.lab_curves import LabShot, Layer
from benchmarks.timing import report, seconds
from flashtherm.analysis.models.pulse_shapes import table_pulse
from flashtherm.analysis.slab import Slab
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, Trace
from flashtherm.workflows.analyze import analyze_measurement

STEEL, COAT = Layer(2e-3, 4e-6), Layer(0.3e-3, 0.5e-6)
PLAIN, SIZE = LabShot((STEEL,)), {"thickness": "2 mm"}
_SOLID = {"density": "3000 kg/m^3", "specific_heat": "1000 J/(kg K)"}
LAYERS = [
    _SOLID | {"thickness": "0.3 mm", "find": "diffusivity"},
    _SOLID | SIZE | {"diffusivity": "4 mm^2/s"},
]
DISC, RADIANCE = {"diameter": 12e-3, "beam": 8e-3, "spot": 4e-3}, {"wavelength": 4e-6, "rise": 10.0}
TOLD_DISC = {key: f"{size} m" for key, size in DISC.items()}
TOLD_RADIANCE = {"wavelength": "4 um", "temperature": "20 degC"}
MODELS = {
    "layers": (LabShot((COAT, STEEL)), {"sample": {"layers": LAYERS}}),
    "layers from the front": (LabShot((COAT, STEEL), side="front"), {"sample": {"layers": LAYERS}}),
    "disc with beam and spot": (replace(PLAIN, **DISC), SIZE | TOLD_DISC),
    "translucent": (replace(PLAIN, coupling=0.05, depth=1e-4), SIZE | {"translucent": True}),
    "fitted lag": (replace(PLAIN, lag=0.01), SIZE | {"lag": "fit"}),
    "radiance": (replace(PLAIN, **RADIANCE), SIZE | TOLD_RADIANCE),
    "translucent disc, lag and radiance": (
        replace(PLAIN, **DISC, **RADIANCE, coupling=0.05, lag=0.01),
        SIZE | TOLD_DISC | TOLD_RADIANCE | {"translucent": True, "lag": "fit", "rise": "10 K"},
    ),
}


def measure(side: str, count: int) -> None:
    time, slab = np.linspace(-0.1, 1.5, count), Slab(table_pulse("F7").reduced(), side)
    signal = np.random.default_rng(0).normal(simulate(time, 2e-3, 4e-6, 0.1, Pulse.flash("F7"), side), 0.005)
    options = AnalysisOptions(thickness="2 mm", side=side, pulse="F7")
    ours = seconds(lambda: analyze_measurement(Measurement(Trace(time, signal)), options), 15)
    plain = seconds(
        lambda: least_squares(lambda x: x[2] * slab.rise(time, *x[:2]) + x[3] - signal, [0.7, 0.05, 1, 0]), 15
    )
    report(f"{side}, {count} samples, ms", 1e3 * ours, 1e3 * plain, "under 50 ms")


def milliseconds(shot: LabShot, flags: dict) -> float:
    time = np.linspace(-0.15, 1.2, 1500) * shot.diffusion_time
    curve = Measurement(Trace(time, np.random.default_rng(0).normal(shot.signal(time), 0.005)))
    options = AnalysisOptions(pulse="rect:1ms", side=shot.side, **flags)
    return 1e3 * seconds(lambda: analyze_measurement(curve, options), 5)


if __name__ == "__main__":
    print("The baseline is a plain least_squares of the same model, from a good start and with no checks.")
    for side in ("rear", "front"):
        for count in (500, 5000):
            measure(side, count)
    print("The baseline is our own analysis of a plain slab. Each curve has 1500 samples.")
    for name, (shot, flags) in MODELS.items():
        report(f"{name}, ms", milliseconds(shot, flags), milliseconds(PLAIN, SIZE), "under 1000 ms")
