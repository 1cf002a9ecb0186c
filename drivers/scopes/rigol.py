"""Rigol DS1000Z scopes. Commands are from the DS1000Z-E programming guide."""

from flashtherm.drivers.scopes.base import Activity, ScpiScope, View, activity_in, read_pages
from flashtherm.drivers.scopes.preamble import read_preamble
from flashtherm.drivers.scpi import Control, ask_number, drain_errors
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recordings import ScopeRecord

_PAGE = 250_000
_EXECUTION_ERROR = 16


class Rigol(ScpiScope):
    """Rigol DS1000Z and MSO1000Z."""

    family = "a Rigol DS1000Z"
    models = r"rigol.*,(DS|MSO)1\d{3}Z"
    force_command = ":TFOR"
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

    def _set_depth(self, points: int) -> None:
        self.link.write(f":ACQ:MDEP {points}")
        if (found := self.link.query(":ACQ:MDEP?")) != str(points):
            raise InputError(
                f"it keeps a depth of {found[:20]}, not {points}; set 'points' to one that it has"
            )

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
        link.query("*ESR?")
        for setting in (f"SOUR CHAN{self.channel}", "MODE RAW", "FORM BYTE"):
            link.write(f":WAV:{setting}")
        # It can go from single to stop with nothing captured; this is how libsigrok's rigol-ds tells.
        if int(ask_number(link, "*ESR?")) & _EXECUTION_ERROR:
            raise DeviceError("it stopped without a trigger; do not stop it by hand during a shot")
        preamble = read_preamble(link)
        points = int(preamble.points)

        def read_from(first: int) -> bytes:
            link.write(f":WAV:STAR {first + 1}")
            link.write(f":WAV:STOP {min(first + _PAGE, points)}")
            return link.block(":WAV:DATA?")

        codes, gain = read_pages(read_from, points, "u1"), preamble.y_increment
        # Unlike Keysight's, its y origin is in codes.
        offset = -(preamble.y_origin + preamble.y_reference) * gain
        return ScopeRecord(codes, gain, offset, preamble.start, preamble.x_increment, (0, 255))

    def _errors(self) -> list[str]:
        return drain_errors(self.link)
