"""Tektronix scopes. Commands are from the programmer manuals of the MSO5, DPO4000 and TDS1000/2000."""

import re
from dataclasses import replace

from pydantic import JsonValue

from flashtherm.drivers.scopes.base import Activity, ScpiScope, activity_in, depth_in
from flashtherm.drivers.scopes.controls import settle
from flashtherm.drivers.scopes.tektronix_series import BASIC, DPO2000, MSO, SERIES
from flashtherm.drivers.scopes.view import View
from flashtherm.drivers.scpi import Control, ask_number
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recordings import ScopeRecord

_BASIC_POINTS = 2500
# A DPO2000's full record can be a quarter longer than the length that was set.
_DPO2000_LONGEST = 1_250_000
_NO_PROBE = re.compile(r'^"*(1X|.*NO PROBE.*|UNKNOWN|OTHER|)"*$', re.IGNORECASE)
# It takes the nearest rate that it has, and those are at most a factor of two apart.
_RATE_SHARES = (1.0, 0.8, 0.6, 0.4)
_ERROR_BITS = 0b111100
# Two bytes a sample, of which an 8-bit converter fills the upper.
_RAILS = (-127 * 256, 127 * 256)


class Tektronix(ScpiScope):
    """Tektronix 2 to 6 Series; MSO, MDO and DPO2000 to 4000; TDS200 to 3000, TBS and TPS."""

    family = "a Tektronix scope of a series whose commands are known"
    models = rf"tektronix.*, *({'|'.join(each.models for each in SERIES)})"
    force_commands = ("TRIGGER FORCE",)
    _series = MSO

    def _recognise(self, model: str) -> None:
        self._series = next(each for each in SERIES if re.match(each.models, model))
        self.time_steps, self.usual_depths = self._series.time_steps, self._series.usual_depths

    @property
    def _input(self) -> str:
        return f"CH{self.channel}"

    @property
    def _scale_header(self) -> str:
        return f"{self._input}:SCALE"

    def _begin(self) -> None:
        self.link.write("HEADER OFF")

    def _probe(self) -> Control:
        ratio = self.settings.probe
        if self._series is MSO and ratio != 1:
            # What is set here comes on top of a probe that it senses.
            ratio *= ask_number(self.link, f"{self._input}:PROBE:GAIN?")
        header = self._series.probe.format(self._input)
        return Control(header, 1 / ratio if self._series.probe_is_gain else ratio, "probe")

    def _set_probe(self) -> dict[str, JsonValue]:
        try:
            return super()._set_probe()
        except InputError:
            question = self._series.probe_name if self.settings.probe == 1 else None
            if not question or _NO_PROBE.match(self.link.query(question.format(self._input))):
                raise
        # A probe that names itself keeps its own ratio, which is the true one.
        header = self._probe().header
        return {header: ask_number(self.link, f"{header}?")}

    def _leftovers(self) -> list[Control]:
        return [
            Control(f"{self._input}:INVERT", "OFF"),
            Control(f"{self._series.trigger}:EDGE:COUPLING", "DC"),
        ]

    def _set_depth(self, view: View) -> View:
        if self._series is not MSO:
            return super()._set_depth(view)
        points = self.settings.points
        settle(self.link, Control("HORIZONTAL:MODE", "MANUAL" if points else "AUTO"))
        if not points:
            return view
        # Length and scale move each other, so the rate is chosen and the scale follows from it.
        fastest = points / (self.divisions * view.seconds_per_division)
        for share in _RATE_SHARES:
            self.link.write(f"HORIZONTAL:MODE:SAMPLERATE {share * fastest:.9g}")
            if (rate := ask_number(self.link, "HORIZONTAL:MODE:SAMPLERATE?")) <= 1.001 * fastest:
                return super()._set_depth(replace(view, seconds_per_division=points / rate / self.divisions))
        raise InputError(f"it cannot sample as slowly as {fastest:g} a second; raise 'points'")

    def _ask_for_depth(self, points: int) -> None:
        if self._series is not BASIC:
            self.link.write(f"HORIZONTAL:RECORDLENGTH {points}")

    def _depth(self) -> int | None:
        return (
            _BASIC_POINTS if self._series is BASIC else depth_in(self.link.query("HORIZONTAL:RECORDLENGTH?"))
        )

    def _controls(self, view: View) -> list[Control]:
        channel, series, trigger = self._input, self._series, self._series.trigger
        if series is BASIC:
            own = [view.seconds(series.position, view.delay)]
        else:
            own = [
                view.volts(f"{channel}:OFFSET", 0, "dark_level"),
                Control(series.delay_switch, "OFF"),
                Control(series.position, 100 * self.settings.pretrigger, "pretrigger", within=1),
            ]
        return [
            Control(f"SELECT:{channel}", "ON", "channel"),
            Control(f"{channel}:COUPLING", "DC"),
            Control(self._scale_header, view.volts_per_division, "range"),
            Control(f"{channel}:POSITION", -view.centre / view.volts_per_division, "dark_level", within=0.1),
            Control(series.time_scale, view.seconds_per_division, "duration"),
            *own,
            Control("ACQ:MODE", "SAMPLE"),
            Control(f"{trigger}:TYPE", "EDGE"),
            Control(f"{trigger}:EDGE:SOURCE", channel),
            Control(f"{trigger}:EDGE:SLOPE", "RISE" if view.is_rising else "FALL"),
            view.volts(series.level.format(channel), view.trigger_level, "trigger_level"),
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
        points = self._depth() or 0
        form: dict[str, float | str] = {"SOURCE": self._input, "ENCDG": "RIBINARY", "WIDTH": 2, "START": 1}
        self._settle_if_known(*(Control(f"DATA:{header}", value) for header, value in form.items()))
        if self._series is DPO2000:
            self._choose_full_record()
        # DATA:STOP does not follow the record length.
        link.write(f"DATA:STOP {_DPO2000_LONGEST if self._series is DPO2000 else points}")
        # The order of the whole preamble differs by model.
        gain, y_off, y_zero, interval, start = map(self._field, ("YMULT", "YOFF", "YZERO", "XINCR", "XZERO"))
        if self._series.has_point_offset:
            start -= self._field("PT_OFF") * interval
        data = link.block("CURVE?")
        codes = self._codes_in(data, max(points, len(data) // 2), ">i2")
        return ScopeRecord(codes, gain, y_zero - y_off * gain, start, interval, _RAILS)

    def _field(self, name: str) -> float:
        return ask_number(self.link, f"{self._series.preamble}:{name}?")

    def _choose_full_record(self) -> None:
        """Otherwise it may send the screen's filtered points, or pairs of minima and maxima."""
        settle(self.link, Control("DATA:RESOLUTION", "FULL"))
        try:
            settle(self.link, Control("DATA:COMPOSITION", "SINGULAR_YT"))
        except InputError:
            # Which of the two plain kinds it has depends on its other settings.
            self._errors()
            settle(self.link, Control("DATA:COMPOSITION", "COMPOSITE_YT"))

    def _errors(self) -> list[str]:
        # Only *ESR? releases the events.
        status = int(ask_number(self.link, "*ESR?"))
        events = self.link.query("ALLEV?")[:200] if status else ""
        return [events] if status & _ERROR_BITS else []
