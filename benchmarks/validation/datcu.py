"""Square pulse with losses (Datcu, Ibos and Candau).

The sound PVC plate: 5.25 mm, 2PL/k = 33.35 K, Biot number 0.19, 0.121 mm²/s, heated for 60 s. The paper's
curves are not published, so its fitted values are recovered from curves that the virtual bench makes of them.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.curves import Pulse, simulate
from benchmarks.validation import Row
from flashtherm.analysis.models.flawed_plate import FlawedPlate
from flashtherm.analysis.models.slab import eigenvalues
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.analysis.slab import Slab
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, Trace
from flashtherm.workflows.analyze import analyze_measurement

ORDER = 30
_DIFFUSION_TIME = 5.25**2 / 0.121
_TIME = np.arange(-10.0, 301.0)
_FITS = {
    "Sound, 60 s": (60, "33.35", "0.19", "0.121"),
    "Sound, 120 s": (120, "35.44", "0.25", "0.131"),
    "Flawed, 60 s": (60, "33.17", "0.21", "0.162"),
    "Flawed, 120 s": (120, "36.42", "0.26", "0.176"),
}


def rows() -> Iterator[Row]:
    for order, root in enumerate(["0.606849", "3.258093", "6.343075"]):
        yield Row(f"Root {order} of β = nπ + 2 atan(Bi/β)", eigenvalues(0.19)[order], computed=root)
    slab = Slab(Waveform.rectangle(60), "front")
    for time, rise in {90: "4.45", 120: "3.74", 240: "2.94"}.items():
        shape = slab.rise(np.array([time]), _DIFFUSION_TIME, 0.19)[0]
        yield Row(f"Front rise at {time} s, K", 33.35 / 2 * 60 / _DIFFUSION_TIME * shape, computed=rise)
    for name, (seconds, amplitude, biot, diffusivity) in _FITS.items():
        plateau = float(amplitude) / 2 * seconds * float(diffusivity) / 5.25**2
        shape = simulate(
            _TIME, 5.25e-3, float(diffusivity) * 1e-6, float(biot), Pulse.rectangle(seconds), "front"
        )
        found = _fit(plateau * shape, seconds, thickness="5.25 mm")
        yield Row(f"{name}: 2PL/k, K", found["amplitude"].value, amplitude)
        yield Row(f"{name}: Biot number", found["biot"].value, biot)
        yield Row(f"{name}: diffusivity, mm²/s", found["diffusivity"].value * 1e6, diffusivity)
    centre = FlawedPlate(3.25 / 5.25, 5 / 5.25, "hole", biot=0.19).rise(slab, _TIME, _DIFFUSION_TIME)[:, 0]
    depth = 1e3 * _fit(centre, 60, diffusivity="0.121 mm^2/s")["thickness"].value
    note = "Truly 3.25. The reading depends on the record's length, here 300 s"
    yield Row("Depth read over the 10 mm hole, mm", depth, "4.2", "3.49", share=0.04, note=note)


def _fit(rise: np.ndarray, seconds: float, **known: str) -> dict:
    options = AnalysisOptions(side="front", pulse=f"rect:{seconds}s", **known)
    return analyze_measurement(Measurement(Trace(_TIME, rise, "K")), options).outcome.results
