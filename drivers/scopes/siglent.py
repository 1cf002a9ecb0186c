"""Siglent scopes of the newer dialect. Commands are as in PyMeasure's and scopehal's drivers."""

import re
import struct
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from flashtherm.drivers.scopes.base import Activity, ScpiScope, activity_in, depth_in
from flashtherm.drivers.scopes.controls import settle
from flashtherm.drivers.scopes.view import View
from flashtherm.drivers.scpi import Control, ask_number, same_word
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recordings import ScopeRecord

# These ignore a depth until their memory is set to a fixed one.
_MANAGED_MEMORY = re.compile(r"SDS(8\d\dX|1\d{3}X|6\d{3})")
_PREAMBLE = struct.Struct("<156xfff4xh2xf148xf")
# A converter of up to twelve bits leaves these bits of a word empty.
_PADDING = 0x000F


def depth_word(points: int) -> str:
    return f"{points / 1e6:g}M" if points >= 1e6 else f"{points / 1e3:g}k"


class Siglent(ScpiScope):
    """Siglent SDS2000X Plus, SDS5000X and the HD models."""

    family = "a Siglent scope of the newer dialect (older ones need 'siglent-legacy')"
    models = r"siglent.*, *SDS ?(\d{3,4}X ?(HD|Plus)|2\d{3}X ?\+|[567]\d{3})"
    # Early firmware has only the second, which forces a scope that is already waiting (scopehal).
    force_commands = (":TRIG:MODE FTRIG", ":TRIG:MODE SINGLE")
    # Sources disagree on the sign of the trigger delay, so none is used.
    is_centred = True
    usual_depths = (200_000, 100_000, 250_000, 125_000)
    _manages_memory = False

    def _recognise(self, model: str) -> None:
        # The pacing is scopehal's.
        self.link.pause = 0.05 if "PLUS" in model or "+" in model else 0.005
        self._manages_memory = bool(_MANAGED_MEMORY.match(model))

    @property
    def _scale_header(self) -> str:
        return f":CHAN{self.channel}:SCAL"

    def _begin(self) -> None:
        self.link.write(f":CHAN{self.channel}:SWIT ON")
        # The depth and the time base are sure to change only while it runs freely.
        self.link.write(":TRIG:MODE AUTO")
        if self._manages_memory:
            self.link.write(":ACQ:MMAN FMDepth")

    def _probe(self) -> Control:
        return Control(f":CHAN{self.channel}:PROB", self.settings.probe, "probe", keyword="VALUE")

    def _leftovers(self) -> list[Control]:
        return [Control(f":CHAN{self.channel}:INV", "OFF"), Control(":TRIG:EDGE:COUP", "DC")]

    def _ask_for_depth(self, points: int) -> None:
        self.link.write(f":ACQ:MDEP {depth_word(points)}")

    def _depth(self) -> int | None:
        return depth_in(self.link.query(":ACQ:MDEP?"))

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
        self._settle_if_known(Control(":WAV:SOUR", f"C{self.channel}"), Control(":WAV:INT", 1))
        link.write(":WAV:STAR 0")
        link.write(":WAV:POIN 0")
        is_wide = self._set_width(is_wide=self._preamble()[3] > 8)
        scale, offset, codes_a_division, bits, interval, probe = self._preamble()
        points = int(ask_number(link, ":ACQ:POIN?"))

        def read_from(first: int) -> bytes:
            # If this were dropped, a page would come twice.
            self._settle_if_known(Control(":WAV:STAR", first))
            return link.block(":WAV:DATA?", sample_bytes=2 if is_wide else 1)

        # Depending on the firmware, it counts the codes of a byte or of a word, whichever it sends.
        byte_codes = codes_a_division / 256 if codes_a_division > 256 else codes_a_division
        if is_wide:
            codes, gain = _in_order(self._read_pages(read_from, points, "<i2")), scale / byte_codes / 256
            rails = (-(2**15), 2**15 - 2 ** (16 - min(int(bits), 12)))
        else:
            codes, gain, rails = self._read_pages(read_from, points, "i1"), scale / byte_codes, (-128, 127)
        return ScopeRecord(codes, gain * probe, -offset * probe, -len(codes) * interval / 2, interval, rails)

    def _set_width(self, is_wide: bool) -> bool:
        """Whether it will send words. An SDS2000X Plus can ignore this, and either width gives the trace."""
        with suppress(InputError):
            settle(self.link, Control(":WAV:WIDT", "WORD" if is_wide else "BYTE"))
            return is_wide
        return same_word(self.link.query(":WAV:WIDT?"), "WORD")

    def _preamble(self) -> tuple[float, ...]:
        block = self.link.block(":WAV:PRE?")
        if len(block) < _PREAMBLE.size or not (fields := _PREAMBLE.unpack_from(block))[2]:
            raise DeviceError("its preamble describes no trace; do not stop it by hand during a shot")
        return tuple(map(float, fields))

    def _errors(self) -> list[str]:
        """No error queue is documented for this dialect. Every setting is read back instead."""
        return []


def _in_order(words: NDArray[np.int32]) -> NDArray[np.int32]:
    """Some models can be left sending the high byte first, and others have no command for it."""
    swapped = words.astype(np.int16).byteswap().astype(np.int32)
    return swapped if (words & _PADDING).any() and not (swapped & _PADDING).any() else words
