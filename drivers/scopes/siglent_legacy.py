"""Siglent scopes of the older dialect. Commands are as in scopehal's and libsigrok's drivers."""

import re

from flashtherm.drivers.scopes.base import Activity, ScpiScope, activity_in, depth_in
from flashtherm.drivers.scopes.siglent import depth_word
from flashtherm.drivers.scopes.view import View
from flashtherm.drivers.scpi import Control, ask_number
from flashtherm.protocols.recordings import ScopeRecord

_CODES_A_DIVISION = 25


class _Window(Control):
    """Pairs of a key and a number, which are read back in any order and among others."""

    def agrees(self, found: float | str) -> bool:
        wanted, held = (dict(re.findall(r"(SP|NP|FP), *(\d+)", str(each))) for each in (self.value, found))
        # Thinning by 0 is none, and a short page does no harm.
        return held.get("FP", wanted["FP"]) == wanted["FP"] and int(held.get("SP", 1)) <= 1


class SiglentLegacy(ScpiScope):
    """Siglent SDS1000X-E, SDS1000X and SDS2000X."""

    family = "a Siglent scope of the older dialect (newer ones need 'siglent')"
    # Not the SDS1000CML, CNL or DL, whose screen and memory differ.
    models = r"siglent.*, *SDS ?(1\d{3}X(?! ?HD)|2\d{3}X?(-E)?$)"
    # The first is from the older programming guide, and the second is how scopehal forces an SDS1000X-E.
    force_commands = ("FRTR", "TRIG_MODE SINGLE")
    divisions = 14
    # Sources disagree on the sign of the trigger delay, so none is used.
    is_centred = True
    usual_depths = (140_000, 70_000)

    def _recognise(self, model: str) -> None:
        # The pacing is scopehal's.
        self.link.pause = 0.05

    @property
    def _scale_header(self) -> str:
        return f"C{self.channel}:VDIV"

    def _begin(self) -> None:
        for command in ("CHDR OFF", f"C{self.channel}:TRA ON", "TRIG_MODE AUTO"):
            self.link.write(command)

    def _probe(self) -> Control:
        return Control(f"C{self.channel}:ATTN", self.settings.probe, "probe")

    def _leftovers(self) -> list[Control]:
        return [Control(f"C{self.channel}:INVS", "OFF"), Control(f"C{self.channel}:TRCP", "DC")]

    def _ask_for_depth(self, points: int) -> None:
        self.link.write(f"MSIZ {depth_word(points).upper()}")

    def _depth(self) -> int | None:
        return depth_in(self.link.query("MSIZ?"))

    def _controls(self, view: View) -> list[Control]:
        channel = f"C{self.channel}"
        return [
            Control(f"{channel}:TRA", "ON", "channel"),
            Control(f"{channel}:CPL", "D1M", "channel"),
            Control(self._scale_header, view.volts_per_division, "range"),
            view.volts(f"{channel}:OFST", -view.centre, "dark_level"),
            Control("TDIV", view.seconds_per_division, "duration"),
            view.seconds("TRDL", 0),
            Control("ACQW", "SAMPLING"),
            Control("TRSE", f"EDGE,SR,{channel},HT,OFF"),
            Control(f"{channel}:TRIG_SLOPE", "POS" if view.is_rising else "NEG"),
            view.volts(f"{channel}:TRIG_LEVEL", view.trigger_level, "trigger_level"),
        ]

    def _stop(self) -> None:
        self.link.write("STOP")

    def _start(self) -> None:
        self.link.write("TRIG_MODE SINGLE")

    def _activity(self) -> Activity:
        return activity_in(self.link.query("SAMPLE_STATUS?"), ready="READY", stopped="STOP")

    def _transfer(self) -> ScopeRecord:
        link, channel = self.link, f"C{self.channel}"
        questions = (f"{channel}:VDIV?", f"{channel}:OFST?", "SARA?", f"SANU? {channel}")
        scale, offset, rate, points = (ask_number(link, question) for question in questions)

        def read_from(first: int) -> bytes:
            self._settle_if_known(_Window("WFSU", f"SP,1,NP,0,FP,{first}"))
            return link.block(f"{channel}:WF? DAT2")

        codes = self._read_pages(read_from, int(points), "i1")
        return ScopeRecord(
            codes, scale / _CODES_A_DIVISION, -offset, -len(codes) / rate / 2, 1 / rate, (-128, 127)
        )

    def _errors(self) -> list[str]:
        """It has no queue, only the code of the last error of each kind."""
        codes = {kind: ask_number(self.link, f"{kind}?") for kind in ("CMR", "EXR")}
        return [f"{kind} error {code:.0f}" for kind, code in codes.items() if code]
