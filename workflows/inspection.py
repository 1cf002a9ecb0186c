"""What a file holds, in brief."""

from typing import Literal

import numpy as np

from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.protocols.recordings import Floats, Measurement
from flashtherm.protocols.results import Message, Notice
from flashtherm.storage.formats.lazy import in_kelvin

_MOST_PIXELS = 50_000_000


class Description(Message):
    """In SI units. The range of a long stack is that of a sample of its frames."""

    kind: Literal["trace", "stack"]
    points: int | None = None
    shape: tuple[int, ...] | None = None
    start: float | None = None
    interval: float | None = None
    is_even: bool | None = None
    min: float
    max: float
    unit: str
    thickness: float | None = None
    pulse_width: float | None = None
    temperature: float | None = None
    understood: dict[str, str]
    warnings: list[Notice]

    def lines(self) -> dict[str, str]:
        size = (
            f"{self.points} points" if self.shape is None else "{} × {} × {} (time, y, x)".format(*self.shape)
        )
        steps = (
            f"from {self.start or 0:.6g} s, {'every' if self.is_even else 'unevenly, about every'} "
            f"{self.interval or 0:.6g} s"
        )
        facts = {
            "size": size,
            "times": steps if self.interval else "",
            "range": f"{self.min:.6g} to {self.max:.6g} {self.unit}",
            "thickness": f"{self.thickness * 1e3:g} mm" if self.thickness else "",
            "pulse width": f"{self.pulse_width * 1e3:g} ms" if self.pulse_width else "",
            "temperature": f"{self.temperature - ZERO_CELSIUS:g} °C" if self.temperature else "",
        }
        return self.understood | {name: text for name, text in facts.items() if text}


def describe(measurement: Measurement) -> Description:
    size: dict[str, object]
    if stack := measurement.stack:
        count, height, width = stack.frames.shape
        picked = np.unique(
            np.linspace(0, count - 1, max(min(_MOST_PIXELS // (height * width), 200), 2)).astype(int)
        )
        frames, time = in_kelvin(stack), stack.time
        values = np.array(
            [
                [np.fmin.reduce(each, None), np.fmax.reduce(each, None)]
                for each in map(frames.__getitem__, picked)
            ]
        )
        size, unit = {"kind": "stack", "shape": stack.frames.shape}, "K" if stack.calibration else "counts"
    else:
        trace = measurement.trace or measurement.pulse
        assert trace
        time, values, size, unit = (
            trace.time,
            trace.signal,
            {"kind": "trace", "points": len(trace.time)},
            trace.unit,
        )
    return Description.model_validate(
        size
        | _steps(time)
        | {
            "min": np.fmin.reduce(values, None),
            "max": np.fmax.reduce(values, None),
            "unit": unit,
            "thickness": measurement.thickness,
            "pulse_width": measurement.pulse_width,
            "temperature": measurement.temperature,
            "understood": {
                name: text.strip() for name, text in measurement.understood.items() if text.strip()
            },
            "warnings": measurement.warnings,
        }
    )


def _steps(time: Floats | None) -> dict[str, object]:
    if time is None or len(time) < 2:
        return {}
    steps = np.diff(time)
    # Times that were rounded for printing step unevenly, and their mean step is the true one.
    is_even = bool(np.abs(steps / steps.mean() - 1).max() < 0.3)
    return {"start": time[0], "interval": steps.mean() if is_even else np.median(steps), "is_even": is_even}
