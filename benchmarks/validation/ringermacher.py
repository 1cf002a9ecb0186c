"""Inflection point (Ringermacher).

Depth errors are at the centre of a flaw in a plate four depths thick, from the exact inflection of the
flawed plate's model.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.validation import Row
from flashtherm.analysis.methods.inflection import half_space, inflection_factor
from flashtherm.analysis.models.flawed_plate import FlawedPlate
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.analysis.slab import Slab

ORDER = 20
_FRONT = Slab(Waveform.instant(), "front")
_ERRORS = {
    10: ("0.7", "0.0", "0.0"),
    5: ("0.7", "0.0", "0.0"),
    2.5: ("0.7", "−0.2", "−0.7"),
    1.25: ("−5", "−4.6", "−9.2"),
    0.75: ("−15", "−8.8", "−15.2"),
}


def rows() -> Iterator[Row]:
    front = inflection_factor("front")
    yield Row("Rear inflection, t/Tc", np.pi**2 * inflection_factor("rear"), "0.9055", "0.905553")
    yield Row(
        "Front inflection, t/Tc", np.pi**2 * front, "3.622", "3.635897", note="Printed: first echo only"
    )
    log_time = np.linspace(-1.3, -1.0, 601)
    bend = np.diff(np.log(_FRONT.rise(np.exp(log_time), 1.0)), 2)
    yield Row(
        "Peak of the second log derivative, t/Tc",
        np.pi**2 * np.exp(log_time[1 + bend.argmax()]),
        computed="3.14",
    )
    yield Row("Inflection of 2.54 mm at 2.8 mm²/s, s", front * 2.54**2 / 2.8, "0.85")
    for aspect, (printed, notch, hole) in _ERRORS.items():
        yield Row(f"Notch, half-width/depth {aspect}: error, %", _error(aspect, False), printed, notch, 0.4)
        yield Row(f"Round hole, radius/depth {aspect}: error, %", _error(aspect, True), None, hole, 0.4)
    yield Row(
        "The 0.1 in notch at 1.25, in", 0.1 + _error(1.25, False) / 1000, "0.095", note="Measured: 0.097"
    )


def _error(aspect: float, is_round: bool) -> float:
    plate, time = FlawedPlate(0.25, aspect / 4, "hole", is_round, refinement=2), np.linspace(0.15, 0.5, 3501)
    # In the units of a plate as thick as the flaw is deep.
    contrast = plate.rise(_FRONT, time, 16.0)[:, 0] / 4 - half_space(_FRONT, time, 1.0)
    return 100 * (np.sqrt(time[np.gradient(contrast).argmax()] / inflection_factor("front")) - 1)
