"""Rigol DS1000Z scopes. Commands are from the DS1000Z-E programming guide."""

import math

from flashtherm.drivers.scopes.base import Activity, ScpiScope, activity_in, depth_in
from flashtherm.drivers.scopes.preamble import Preamble, read_preamble
from flashtherm.drivers.scopes.view import View
from flashtherm.drivers.scpi import Control, ask_number, drain_errors
from flashtherm.protocols.recordings import ScopeRecord

_PAGE = 250_000
_SCREEN_POINTS = 1200


class Rigol(ScpiScope):
    """Rigol DS1000Z and MSO1000Z."""

    family = "a Rigol DS1000Z"
    models = r"rigol.*,(DS|MSO)1\d{3}Z"
    force_commands = (":TFOR",)
    divisions = 12
    usual_depths = (120_000, 60_000, 30_000)

    @property
    def _scale_header(self) -> str:
        return f":CHAN{self.channel}:SCAL"

    def _begin(self) -> None:
        self.link.write("*CLS")
        self.link.write(f":CHAN{self.channel}:DISP ON")
        # The memory depth can be set only while it runs.
        self.link.write(":RUN")

    def _probe(self) -> Control:
        return Control(f":CHAN{self.channel}:PROB", self.settings.probe, "probe")

    def _leftovers(self) -> list[Control]:
        return [Control(f":CHAN{self.channel}:INV", "OFF"), Control(":TRIG:COUP", "DC")]

    def _ask_for_depth(self, points: int) -> None:
        self.link.write(f":ACQ:MDEP {points}")

    def _depth(self) -> int | None:
        return depth_in(self.link.query(":ACQ:MDEP?"))

    def _controls(self, view: View) -> list[Control]:
        channel = f"CHAN{self.channel}"
        return [
            Control(f":{channel}:DISP", "ON", "channel"),
            Control(f":{channel}:COUP", "DC"),
            Control(self._scale_header, view.volts_per_division, "range"),
            view.volts(f":{channel}:OFFS", -view.centre, "dark_level"),
            Control(":TIM:MODE", "MAIN"),
            Control(":TIM:SCAL", view.seconds_per_division, "duration"),
            view.seconds(":TIM:OFFS", view.delay),
            Control(":ACQ:TYPE", "NORM"),
            Control(":TRIG:MODE", "EDGE"),
            Control(":TRIG:EDGE:SOUR", channel),
            Control(":TRIG:EDGE:SLOP", "POS" if view.is_rising else "NEG"),
            view.volts(":TRIG:EDGE:LEV", view.trigger_level, "trigger_level"),
        ]

    def _stop(self) -> None:
        self.link.write(":STOP")

    def _start(self) -> None:
        self.link.write(":SING")

    def _activity(self) -> Activity:
        # TD lasts only a moment, so it is never waited for.
        return activity_in(self.link.query(":TRIG:STAT?"), ready="WAIT", stopped="STOP")

    def _transfer(self) -> ScopeRecord:
        link = self.link
        form = {"SOUR": f"CHAN{self.channel}", "MODE": "RAW", "FORM": "BYTE"}
        self._settle_if_known(*(Control(f":WAV:{header}", value) for header, value in form.items()))
        preamble = read_preamble(link)
        points, interval = self._extent(preamble)

        def read_from(first: int) -> bytes:
            link.write(f":WAV:STAR {first + 1}")
            link.write(f":WAV:STOP {min(first + _PAGE, points)}")
            self._settle_if_known(Control(":WAV:STAR", first + 1))
            return link.block(":WAV:DATA?")

        codes, gain = self._read_pages(read_from, points, "u1"), preamble.y_increment
        # Unlike Keysight's, its y origin is in codes.
        offset = -(preamble.y_origin + preamble.y_reference) * gain
        return ScopeRecord(codes, gain, offset, preamble.start, interval, (0, 255))

    def _extent(self, preamble: Preamble) -> tuple[int, float]:
        """The memory's points and interval. Some firmware describes the screen in the preamble instead."""
        points, interval = self._depth(), preamble.x_increment
        if points == preamble.points:
            return points, interval
        span = self.divisions * ask_number(self.link, ":TIM:SCAL?")
        if points is None or math.isclose(interval * _SCREEN_POINTS, span, rel_tol=0.01):
            interval = 1 / ask_number(self.link, ":ACQ:SRAT?")
        return points or max(round(span / interval), int(preamble.points)), interval

    def _errors(self) -> list[str]:
        return drain_errors(self.link)
