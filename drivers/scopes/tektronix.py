"""Tektronix scopes. Commands are from the programmer manuals of the MSO5, DPO4000 and TDS1000/2000."""

import re

from flashtherm.drivers.scopes.base import Activity, ScpiScope, View, activity_in, codes_in
from flashtherm.drivers.scpi import Control, ask_number
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recordings import ScopeRecord

_BASIC_MODELS = re.compile(r"TDS ?(2\d\d|[12]\d{3})(?!\d)|TPS|TBS ?1\d{3}(?!C)")
_BASIC_POINTS = 2500
_ERROR_BITS = 0b111100
# Two bytes a sample, of which an 8-bit converter fills the upper.
_RAILS = (-127 * 256, 127 * 256)


class Tektronix(ScpiScope):
    """Tektronix MSO, MDO and DPO; TDS1000/2000, TBS and TPS."""

    family = "a Tektronix scope"
    models = r"tektronix.*,(MSO|MDO|DPO|TDS|TBS|TPS)"
    force_command = "TRIGGER FORCE"
    _is_basic = False
    _preamble = "WFMOUTPRE"

    def _recognise(self, model: str) -> None:
        self._is_basic = bool(_BASIC_MODELS.match(model))
        self._preamble = "WFMPRE" if self._is_basic or model.startswith("TDS") else "WFMOUTPRE"
        self.time_steps = (1, 2.5, 5) if self._is_basic else (1, 2, 4)

    @property
    def _scale_header(self) -> str:
        return f"CH{self.channel}:SCALE"

    def _begin(self) -> None:
        self.link.write("HEADER OFF")

    def _set_depth(self, points: int) -> None:
        if not self._is_basic:
            Control("HORIZONTAL:RECORDLENGTH", points, "points").apply(self.link)
        elif points != _BASIC_POINTS:
            raise InputError(f"this model always records {_BASIC_POINTS} points; remove 'points'")

    def _controls(self, view: View) -> list[Control]:
        channel = f"CH{self.channel}"
        if self._is_basic:
            trigger, level = "TRIG:MAIN", "TRIG:MAIN:LEVEL"
            own = [
                Control("HORIZONTAL:MAIN:SCALE", view.seconds_per_division, "duration"),
                view.seconds("HORIZONTAL:MAIN:POSITION", view.delay),
            ]
        else:
            trigger, level = "TRIG:A", f"TRIG:A:LEVEL:{channel}"
            own = [
                view.volts(f"{channel}:OFFSET", 0, "dark_level"),
                Control("HORIZONTAL:SCALE", view.seconds_per_division, "duration"),
                Control("HORIZONTAL:DELAY:MODE", "OFF"),
                Control("HORIZONTAL:POSITION", 100 * self.settings.pretrigger, "pretrigger", within=1),
            ]
        return [
            Control(f"SELECT:{channel}", "ON", "channel"),
            Control(f"{channel}:COUPLING", "DC"),
            Control(self._scale_header, view.volts_per_division, "range"),
            Control(f"{channel}:POSITION", -view.centre / view.volts_per_division, "dark_level", within=0.1),
            *own,
            Control("ACQ:MODE", "SAMPLE"),
            Control(f"{trigger}:TYPE", "EDGE"),
            Control(f"{trigger}:EDGE:SOURCE", channel),
            Control(f"{trigger}:EDGE:SLOPE", "RISE" if view.is_rising else "FALL"),
            view.volts(level, view.trigger_level, "trigger_level"),
            Control(f"{trigger}:MODE", "NORMAL"),
            Control("ACQ:STOPAFTER", "SEQUENCE"),
        ]

    def _stop(self) -> None:
        self.link.write("ACQ:STATE OFF")

    def _start(self) -> None:
        # No *OPC? from here on: it would not answer before the flash.
        self.link.write("ACQ:STATE ON")

    def _activity(self) -> Activity:
        # ARMED means that the pre-trigger memory is still filling, and an edge would be missed.
        return activity_in(self.link.query("TRIG:STATE?"), ready="REA", stopped="SAV")

    def _transfer(self) -> ScopeRecord:
        link = self.link
        if not ask_number(link, "ACQ:NUMACQ?"):
            raise DeviceError("it stopped without a trigger; do not stop it by hand during a shot")
        points = _BASIC_POINTS if self._is_basic else int(ask_number(link, "HORIZONTAL:RECORDLENGTH?"))
        # DATA:STOP does not follow the record length.
        for setting in (f"SOURCE CH{self.channel}", "ENCDG RIBINARY", "WIDTH 2", "START 1", f"STOP {points}"):
            link.write(f"DATA:{setting}")
        # The order of the whole preamble differs by model.
        fields = ("YMULT", "YOFF", "YZERO", "XINCR", "XZERO", "PT_OFF")
        gain, y_off, y_zero, interval, x_zero, pt_off = (
            ask_number(link, f"{self._preamble}:{field}?") for field in fields
        )
        codes = codes_in(link.block("CURVE?"), points, ">i2")
        return ScopeRecord(codes, gain, y_zero - y_off * gain, x_zero - pt_off * interval, interval, _RAILS)

    def _errors(self) -> list[str]:
        # Only *ESR? releases the events.
        status = int(ask_number(self.link, "*ESR?"))
        events = self.link.query("ALLEV?")[:200] if status else ""
        return [events] if status & _ERROR_BITS else []
