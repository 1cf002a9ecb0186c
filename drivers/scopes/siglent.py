"""Siglent scopes of the newer dialect. Commands are as in PyMeasure's and scopehal's drivers."""

import struct

from flashtherm.drivers.scopes.base import Activity, ScpiScope, View, activity_in, read_pages
from flashtherm.drivers.scpi import Control, ask_number
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recordings import ScopeRecord

OLDER_MODELS = r"SDS ?1\d{3}(?!X ?HD)|SDS ?2\d{3}X?(-E)?$"
_PREAMBLE = struct.Struct("<156xfff4xh2xf148xf")


def depth_word(points: int) -> str:
    return f"{points / 1e6:g}M" if points >= 1e6 else f"{points / 1e3:g}k"


def require_depth(found: float, points: int) -> None:
    if found != points:
        raise InputError(f"it keeps a depth of {found:.0f}, not {points}; set 'points' to one that it has")


class Siglent(ScpiScope):
    """Siglent SDS2000X Plus, SDS5000X and the HD models."""

    family = "a Siglent scope of the newer dialect (older ones need 'siglent-legacy')"
    models = rf"siglent.*,(?!{OLDER_MODELS})SDS"
    force_command = ":TRIG:MODE FTRIG"
    # Sources disagree on the sign of the trigger delay, so none is used.
    is_centred = True
    usual_depths = (200_000, 100_000, 250_000, 125_000)

    def _recognise(self, model: str) -> None:
        # The pacing is scopehal's.
        self.link.pause = 0.05 if "PLUS" in model or "+" in model else 0.005

    @property
    def _scale_header(self) -> str:
        return f":CHAN{self.channel}:SCAL"

    def _begin(self) -> None:
        self.link.write(f":CHAN{self.channel}:SWIT ON")
        self.link.write(":TRIG:MODE NORM")

    def _set_depth(self, points: int) -> None:
        self.link.write(f":ACQ:MDEP {depth_word(points)}")
        require_depth(ask_number(self.link, ":ACQ:MDEP?"), points)

    def _controls(self, view: View) -> list[Control]:
        channel = f":CHAN{self.channel}"
        return [
            Control(f"{channel}:SWIT", "ON", "channel"),
            Control(f"{channel}:COUP", "DC"),
            Control(self._scale_header, view.volts_per_division, "range"),
            view.volts(f"{channel}:OFFS", -view.centre, "dark_level"),
            Control(":TIM:SCAL", view.seconds_per_division, "duration"),
            view.seconds(":TIM:DEL", 0),
            Control(":ACQ:TYPE", "NORM"),
            Control(":TRIG:TYPE", "EDGE"),
            Control(":TRIG:EDGE:SOUR", f"C{self.channel}"),
            Control(":TRIG:EDGE:SLOP", "RISing" if view.is_rising else "FALLing"),
            view.volts(":TRIG:EDGE:LEV", view.trigger_level, "trigger_level"),
        ]

    def _stop(self) -> None:
        self.link.write(":TRIG:STOP")

    def _start(self) -> None:
        self.link.write(":TRIG:MODE SINGLE")

    def _activity(self) -> Activity:
        return activity_in(self.link.query(":TRIG:STAT?"), ready="READY", stopped=("STOP", "FSTOP"))

    def _transfer(self) -> ScopeRecord:
        link = self.link
        for setting in (f"SOUR C{self.channel}", "STAR 0", "INT 1", "POIN 0", "WIDT BYTE"):
            link.write(f":WAV:{setting}")
        if is_wide := self._preamble()[3] > 8:
            link.write(":WAV:WIDT WORD")
        scale, offset, codes_a_division, bits, interval, probe = self._preamble()
        points = int(ask_number(link, ":ACQ:POIN?"))

        def read_from(first: int) -> bytes:
            link.write(f":WAV:STAR {first}")
            return link.block(":WAV:DATA?")

        codes = read_pages(read_from, points, "<i2" if is_wide else "i1")
        rails = (-(2**15), 2**15 - 2 ** (16 - min(int(bits), 12))) if is_wide else (-128, 127)
        gain = scale / codes_a_division * probe
        return ScopeRecord(codes, gain, -offset * probe, -points * interval / 2, interval, rails)

    def _preamble(self) -> tuple[float, ...]:
        block = self.link.block(":WAV:PRE?")
        if len(block) < _PREAMBLE.size or not (fields := _PREAMBLE.unpack_from(block))[2]:
            raise DeviceError("its preamble describes no trace; restart it")
        return tuple(map(float, fields))

    def _errors(self) -> list[str]:
        """No error queue is documented for this dialect. Every setting is read back instead."""
        return []
