"""Keysight InfiniiVision scopes. Commands are from the DSOX1204A programmer's guide."""

import numpy as np

from flashtherm.drivers.scopes.base import Activity, ScpiScope
from flashtherm.drivers.scopes.preamble import read_preamble
from flashtherm.drivers.scopes.view import View
from flashtherm.drivers.scpi import Control, ask_number, drain_errors
from flashtherm.errors import DeviceError
from flashtherm.protocols.recordings import ScopeRecord

_RUN_BIT = 8
_RAILS = (0x0100, 0xFF00)


class Keysight(ScpiScope):
    """Keysight and Agilent InfiniiVision."""

    family = "a Keysight InfiniiVision scope"
    # The Infiniium and the DSO1000 have names like these, and other commands.
    models = r"(keysight|agilent).*, *(DSO|MSO|EDU)(-?X ?[1-46]| ?[567])\d{3}(?!\d)"
    force_commands = (":TRIG:FORC",)
    _has_armed = _has_triggered = False

    @property
    def _scale_header(self) -> str:
        return f":CHAN{self.channel}:SCAL"

    def _begin(self) -> None:
        self.link.write("*CLS")

    def _probe(self) -> Control:
        return Control(f":CHAN{self.channel}:PROB", self.settings.probe, "probe")

    def _leftovers(self) -> list[Control]:
        return [Control(f":CHAN{self.channel}:INV", "OFF"), Control(":TRIG:COUP", "DC")]

    def _ask_for_depth(self, points: int) -> None:
        """The memory is fixed, so `points` thins the transfer."""

    def _depth(self) -> int | None:
        return self.settings.points

    def _controls(self, view: View) -> list[Control]:
        channel = f"CHAN{self.channel}"
        return [
            Control(f":{channel}:DISP", "ON", "channel"),
            Control(f":{channel}:COUP", "DC"),
            Control(self._scale_header, view.volts_per_division, "range"),
            view.volts(f":{channel}:OFFS", view.centre, "dark_level"),
            Control(":TIM:MODE", "MAIN"),
            Control(":TIM:SCAL", view.seconds_per_division, "duration"),
            Control(":TIM:REF", "CENT"),
            view.seconds(":TIM:POS", view.delay),
            Control(":ACQ:TYPE", "NORM"),
            Control(":TRIG:MODE", "EDGE"),
            Control(":TRIG:SOUR", channel),
            Control(":TRIG:EDGE:SLOP", "POS" if view.is_rising else "NEG"),
            view.volts(":TRIG:LEV", view.trigger_level, "trigger_level"),
            Control(":TRIG:SWE", "NORM"),
        ]

    def _stop(self) -> None:
        self.link.write(":STOP")

    def _start(self) -> None:
        self._read_latches()
        self._has_armed = self._has_triggered = False
        self.link.write(":SING")

    def _read_latches(self) -> None:
        """Reading clears each, so the first 1 is remembered."""
        self._has_armed |= bool(ask_number(self.link, ":AER?"))
        self._has_triggered |= bool(ask_number(self.link, ":TER?"))

    def _activity(self) -> Activity:
        is_running = int(ask_number(self.link, ":OPER:COND?")) & _RUN_BIT
        self._read_latches()
        if not is_running:
            return "stopped"
        return "ready" if self._has_armed and not self._has_triggered else "busy"

    def _transfer(self) -> ScopeRecord:
        link = self.link
        if not (self._has_triggered or self._is_forced):
            raise DeviceError("it stopped without a trigger; do not stop it by hand during a shot")
        # Unless it is told the size, it sends 1000 points.
        points = self.settings.points or int(ask_number(link, ":ACQ:POIN?"))
        form = {"SOUR": f"CHAN{self.channel}", "FORM": "WORD", "UNS": "1", "BYT": "LSBF"}
        self._settle_if_known(*(Control(f":WAV:{header}", value) for header, value in form.items()))
        link.write(":WAV:POIN:MODE RAW")
        link.write(f":WAV:POIN {points}")
        preamble = read_preamble(link)
        codes = self._codes_in(link.block(":WAV:DATA?"), int(preamble.points), "<u2")
        # Code 0 marks a sample that was never taken.
        taken = np.flatnonzero(codes)
        if not len(taken) or taken[-1] - taken[0] + 1 != len(taken):
            raise DeviceError("its record has holes; set its acquisition to normal, real time")
        gain, interval = preamble.y_increment, preamble.x_increment
        offset = preamble.y_origin - preamble.y_reference * gain
        return ScopeRecord(codes[taken], gain, offset, preamble.start + taken[0] * interval, interval, _RAILS)

    def _errors(self) -> list[str]:
        return drain_errors(self.link)
