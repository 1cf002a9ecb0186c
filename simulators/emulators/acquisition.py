"""What every emulated scope does behind its commands. The photodiode is on channel 1."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from flashtherm.protocols.recordings import Floats
from flashtherm.simulators.bench import Bench
from flashtherm.simulators.emulators.scpi import ScpiEmulator, clamped, knob, one_of, switch
from flashtherm.simulators.light import Light

Phase = Literal["stopped", "arming", "ready", "triggered"]
# It still shows the last shot as stopped, and then ignores edges while its memory fills.
_SLOW_START, _FILLING, _AUTO_TRIGGER = 0.04, 0.08, 0.1
_NOISE = 0.03
_VOLTS_KNOB = knob((1, 2, 5), 1e-3, 10)
LEVEL_KNOB = clamped(-100, 100)


@dataclass(frozen=True)
class Trace:
    divisions: Floats
    """Above the middle of the screen."""
    scale: float
    centre: float
    start: float
    interval: float

    def codes(self, a_division: float, low: int, high: int) -> NDArray[np.int64]:
        return np.clip(np.rint(self.divisions * a_division), low, high).astype(np.int64)


class ScopeEmulator(ScpiEmulator):
    """A family keeps `scale`, `timebase`, `level`, `points`, `source` and `slope` among its values.

    It starts as a careless user left it: inverted, AC coupled, and set for a probe that is not there.
    """

    width = 10

    def __init__(self, bench: Bench, identity: str) -> None:
        super().__init__(bench, identity)
        self._random = bench.random("emulated scope")
        self._light: Light | None = None
        self._forced_at: float | None = None
        self.noise = _NOISE
        """In divisions."""
        self.attenuation = 1.0
        """Of what really lies between the photodiode and the input."""
        self.values["probe"] = 10.0
        self.is_auto = False
        self.is_running_freely = True
        self.has_armed = self.has_triggered = True
        self.trace = Trace(np.zeros(1000), 1.0, 0.0, -5e-4, 1e-6)

    def offer_input(self, invert: str, trigger_coupling: str) -> None:
        self.setting("inverted", invert, switch, 1)
        self.setting("trigger_coupling", trigger_coupling, one_of("DC", "AC"), "AC")

    def offer_probe(self, spelling: str, is_gain: bool = False) -> None:
        power = -1 if is_gain else 1
        self.on(spelling, lambda text: self.set_probe(float(text) ** power))
        self.on(f"{spelling}?", lambda _: self.values["probe"] ** power)

    def set_probe(self, ratio: float) -> None:
        """The amplifier stays as it is, so every voltage is renumbered."""
        for name in {"scale", "offset", "level"} & self.values.keys():
            self.values[name] *= ratio / self.values["probe"]
        self.values["probe"] = ratio

    def volts_knob(self, text: str) -> float:
        return float(self.values["probe"] * _VOLTS_KNOB(str(float(text) / self.values["probe"])))

    @property
    def _gain(self) -> float:
        """From the photodiode's volts to the screen's."""
        return float(self.values["probe"] / self.attenuation * (-1 if self.values.get("inverted") else 1))

    def centre(self) -> float:
        """The voltage in the middle of the screen."""
        return -float(self.values["offset"])

    def delay(self) -> float:
        """From the trigger to the middle of the record."""
        return float(self.values["delay"])

    def run(self) -> None:
        self._light, self.is_running_freely = None, True

    def start_single(self) -> None:
        self._light, self.is_running_freely = self.bench.watch(), False
        self._forced_at = None

    def force(self) -> None:
        """Like an edge, it is ignored unless the scope is ready."""
        if self.phase() == "ready" and self._light:
            self._forced_at = self._light.update()

    def stop(self) -> None:
        self.phase()
        self._light, self.is_running_freely = None, False

    def phase(self) -> Phase:
        if self._light is None:
            return "ready" if self.is_running_freely else "stopped"
        now, span = self._light.update(), self.width * self.values["timebase"]
        start = self.delay() - span / 2
        ready = _SLOW_START + _FILLING - min(start, 0)
        if now < ready:
            return "stopped" if now < _SLOW_START else "arming"
        is_wired = self.values["source"].endswith("1") and self.values["slope"][:3] in ("RIS", "POS")
        can_trigger = is_wired and self._gain > 0 and self.values["trigger_coupling"] == "DC"
        level = self.values["level"] / self._gain
        edge = self._light.rising_edge(level, after=ready) if can_trigger else None
        edge = self._forced_at or edge
        if self.is_auto:
            edge = min(edge or np.inf, ready + _AUTO_TRIGGER)
        if edge is None or now < edge:
            return "ready"
        if now < edge + start + span:
            return "triggered"
        self.trace, self._light = self._record(self._light, edge, start, span), None
        self.has_triggered = True
        return "stopped"

    def _record(self, light: Light, edge: float, start: float, span: float) -> Trace:
        points, scale = int(self.values["points"]), self.values["scale"]
        volts = self._gain * light.photodiode(edge + start + span / points * np.arange(points, dtype=float))
        divisions = self._random.normal((volts - self.centre()) / scale, self.noise)
        return Trace(divisions, scale, self.centre(), start, span / points)
