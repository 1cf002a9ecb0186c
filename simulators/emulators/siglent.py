"""Siglent scopes of both dialects. Each ends a block of samples with two line feeds."""

import struct

from flashtherm.simulators.bench import Bench
from flashtherm.simulators.emulators.acquisition import LEVEL_KNOB, ScopeEmulator
from flashtherm.simulators.emulators.scpi import block, clamped, knob, one_of

_STATES = {"stopped": "Stop", "arming": "Arm", "ready": "Ready", "triggered": "Trig'd"}
_TIME_KNOB = knob((1, 2, 5), 1e-9, 100)
# It promises the one, and sends the other.
_PAGE, _SHORT_PAGE = 80_000, 62_500


class _Siglent(ScopeEmulator):
    def offer_depths(self, spelling: str, depths: dict[str, int]) -> None:
        """Any other depth, or any change while it is stopped, is ignored without a word."""

        def choose(text: str) -> None:
            if self.is_running_freely and text in depths:
                self.values["points"] = depths[text]

        self.values["points"] = max(depths.values())
        self.on(spelling, choose)
        self.on(f"{spelling}?", lambda _: next(k for k, v in depths.items() if v == self.values["points"]))

    def set_mode(self, text: str) -> None:
        if one_of("AUTO", "NORMal", "SINGle")(text) != "SING":
            self.run()
        elif self.phase() == "ready" and not self.is_running_freely:
            self.force()
        else:
            self.start_single()


class SiglentSds2000xHd(_Siglent):
    """Twelve bits. With this firmware, 1.2.2, the header of a block of words counts samples."""

    identity = "Siglent Technologies,SDS2104X HD,SDS2HBAX000001,2.5.1.2.2.5"
    bits = 12
    counts_samples = True
    word = "<i2"
    ignored_widths = 0
    """How many more times it ignores a change of width."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, self.identity)
        self.offer_input("CHANnel1:INVert", "TRIGger:EDGE:COUPling")
        self.on("CHANnel1:PROBe", self._set_ratio)
        self.on("CHANnel1:PROBe?", lambda _: self.values["probe"])
        self.setting("shown", "CHANnel1:SWITch", one_of("ON", "OFF"), "OFF")
        self.setting("coupling", "CHANnel1:COUPling", one_of("AC", "DC"), "AC")
        self.setting("scale", "CHANnel1:SCALe", self.volts_knob, 1.0)
        self.setting("offset", "CHANnel1:OFFSet", clamped(-100, 100), 0.0)
        self.setting("timebase", "TIMebase:SCALe", _TIME_KNOB, 1e-6)
        self.setting("delay", "TIMebase:DELay", float, 1e-3)
        self.setting("acquisition", "ACQuire:TYPE", one_of("NORMal", "PEAK"), "PEAK")
        self.offer_depths("ACQuire:MDEPth", {"10k": 10_000, "100k": 100_000, "10M": 10_000_000})
        self.setting("type", "TRIGger:TYPE", one_of("EDGE", "SLOPe"), "EDGE")
        self.setting("source", "TRIGger:EDGE:SOURce", one_of("C1", "C2"), "C2")
        self.setting("slope", "TRIGger:EDGE:SLOPe", one_of("RISing", "FALLing"), "FALL")
        self.setting("level", "TRIGger:EDGE:LEVel", LEVEL_KNOB, 0.0)
        self.setting("data", "WAVeform:SOURce", one_of("C1", "C2"), "C2")
        self.setting("format", "WAVeform:WIDTh", self._width, "BYTE")
        self.setting("first", "WAVeform:STARt", int, 0)
        self.setting("step", "WAVeform:INTerval", int, 10)
        self.setting("count", "WAVeform:POINt", int, 1000)
        self.on("TRIGger:MODE", lambda text: self.force() if text == "FTRIG" else self.set_mode(text))
        self.on("TRIGger:STOP", lambda _: self.stop())
        self.on("TRIGger:STATus?", lambda _: _STATES[self.phase()])
        self.on("ACQuire:POINts?", lambda _: f"{len(self.trace.divisions):.2E}")
        self.on("WAVeform:MAXPoint?", lambda _: _PAGE)
        self.on("WAVeform:PREamble?", lambda _: self._preamble())
        self.on("WAVeform:DATA?", lambda _: self._page())

    def _set_ratio(self, text: str) -> None:
        keyword, ratio = text.split(",")
        one_of("VALue")(keyword)
        self.set_probe(float(ratio))

    def _width(self, text: str) -> str:
        if self.ignored_widths and text != self.values["format"]:
            self.ignored_widths -= 1
            text = self.values["format"]
        return str(one_of("BYTE", "WORD")(text))

    def _preamble(self) -> bytes:
        """Its codes to a division are those of its converter, whatever the width."""
        trace, probe, content = self.trace, self.values["probe"], bytearray(346)
        struct.pack_into("<fff", content, 156, trace.scale / probe, -trace.centre / probe, 30 * 256)
        struct.pack_into("<hxxfd", content, 172, self.bits, trace.interval, self.delay())
        struct.pack_into("<f", content, 328, probe)
        return block(bytes(content))

    def _page(self) -> bytes:
        step = 2 ** (16 - self.bits)
        words = step * self.trace.codes(30 * 256 / step, -(2**15) // step, 2**15 // step - 1)
        words = words[self.values["first"] :: self.values["step"]]
        words = words[: min(self.values["count"] or _PAGE, _SHORT_PAGE)]
        data = words.astype(self.word) if self.values["format"] == "WORD" else (words // 256).astype("i1")
        return b"#9%09d%b\n" % (data.size if self.counts_samples else data.nbytes, data.tobytes())


class SiglentSds2000xPlus(SiglentSds2000xHd):
    """In its ten-bit mode, with firmware whose headers count bytes."""

    identity = "Siglent Technologies,SDS2104X Plus,SDS2PEEX000001,5.4.1.5.2R3"
    bits = 10
    counts_samples = False
    ignored_widths = 1


class SiglentSds1000xe(_Siglent):
    width = 14

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "Siglent Technologies,SDS1104X-E,SDSMMEBD000001,8.2.6.1.37R9")
        self.offer_input("C1:INVS", "C1:TRCP")
        self.offer_probe("C1:ATTN")
        self.setting("acquisition", "ACQW", one_of("SAMPLING", "PEAK_DETECT"), "PEAK_DETECT")
        self.setting("header", "CHDR", one_of("OFF", "SHORT"), "SHORT")
        self.setting("shown", "C1:TRAce", one_of("ON", "OFF"), "OFF")
        self.setting("coupling", "C1:CPL", one_of("A1M", "D1M"), "A1M")
        self.setting("scale", "C1:VDIV", self.volts_knob, 1.0)
        self.setting("offset", "C1:OFST", clamped(-100, 100), 0.0)
        self.setting("timebase", "TDIV", _TIME_KNOB, 1e-6)
        self.setting("delay", "TRDL", float, 1e-3)
        self.offer_depths("MSIZ", {"7K": 7000, "70K": 70_000, "7M": 7_000_000})
        self.values["source"] = "C2"
        self.on("TRSE", lambda text: self.values.update(source=one_of("C1", "C2")(text.split(",")[2])))
        self.on("TRSE?", lambda _: f"EDGE,SR,{self.values['source']},HT,OFF")
        self.setting("slope", "C1:TRIG_SLOPE", one_of("POS", "NEG"), "NEG")
        self.setting("level", "C1:TRIG_LEVEL", LEVEL_KNOB, 0.0)
        self.setting("window", "WFSU", str, "SP,10,NP,1000,FP,0")
        self.on("FRTR", lambda _: self.force())
        self.on("TRIG_MODE", self.set_mode)
        self.on("STOP", lambda _: self.stop())
        self.on("SAMPLE_STATUS?", lambda _: _STATES[self.phase()])
        self.on("SARA?", lambda _: f"{1e-3 / self.trace.interval:.1f}kSa")
        self.on("SANU?", lambda _: float(len(self.trace.divisions)))
        self.on("C1:WF?", lambda _: self._samples())
        self.on("CMR?", lambda _: int(bool(self.take_event_status())))
        self.on("EXR?", lambda _: 0)

    def formatted(self, header: str, reply: object) -> bytes:
        is_headed = self.values["header"] != "OFF" and not header.startswith("*")
        return f"{header[:-1]} ".encode() * is_headed + super().formatted(header, reply)

    def _samples(self) -> bytes:
        step, count, first = map(int, self.values["window"].split(",")[1::2])
        codes = self.trace.codes(25, -128, 127)[first :: max(step, 1)][: count or None]
        return b"DAT2," + block(codes.astype("i1").tobytes()) + b"\n"
