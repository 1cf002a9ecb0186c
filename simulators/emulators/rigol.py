"""A Rigol DS1054Z, which sends its memory in pages."""

from flashtherm.simulators.bench import Bench
from flashtherm.simulators.emulators.acquisition import LEVEL_KNOB, ScopeEmulator
from flashtherm.simulators.emulators.scpi import EXECUTION_ERROR, block, clamped, knob, one_of, switch

_STATES = {"stopped": "STOP", "arming": "RUN", "ready": "WAIT", "triggered": "TD"}
_PAGE, _SCREEN, _MIDDLE = 250_000, 1200, 127


class RigolDs1000z(ScopeEmulator):
    """With two channels on, which halves its depths. Its preamble says 1200 points whatever the depth."""

    width = 12

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "RIGOL TECHNOLOGIES,DS1054Z,DS1ZA000000001,00.04.02.SP4")
        self.offer_status()
        self.offer_input("CHANnel1:INVert", "TRIGger:COUPling")
        self.offer_probe("CHANnel1:PROBe")
        self.depths: tuple[int, ...] = (6000, 60_000, 600_000, 6_000_000)
        self.values |= {"depth": "AUTO", "points": 300_000}
        self.setting("shown", "CHANnel1:DISPlay", switch, 0)
        self.setting("coupling", "CHANnel1:COUPling", one_of("AC", "DC"), "AC")
        self.setting("scale", "CHANnel1:SCALe", self.volts_knob, 1.0)
        self.setting("offset", "CHANnel1:OFFSet", clamped(-100, 100), 0.0)
        self.setting("sweep", "TIMebase:MODE", one_of("MAIN", "ROLL"), "MAIN")
        self.setting("timebase", "TIMebase[:MAIN]:SCALe", knob((1, 2, 5), 5e-9, 50), 1e-6)
        self.setting("delay", "TIMebase[:MAIN]:OFFSet", float, 0.0)
        self.setting("acquisition", "ACQuire:TYPE", one_of("NORMal", "PEAK"), "PEAK")
        self.on("ACQuire:MDEPth", self._set_depth)
        self.on("ACQuire:MDEPth?", lambda _: self.values["depth"])
        self.on("ACQuire:SRATe?", lambda _: self.values["points"] / self.width / self.values["timebase"])
        self.setting("type", "TRIGger:MODE", one_of("EDGE", "PULSe"), "EDGE")
        self.setting("source", "TRIGger:EDGe:SOURce", one_of("CHANnel1", "CHANnel2"), "CHAN2")
        self.setting("slope", "TRIGger:EDGe:SLOPe", one_of("POSitive", "NEGative"), "NEG")
        self.setting("level", "TRIGger:EDGe:LEVel", LEVEL_KNOB, 0.0)
        self.setting("data", "WAVeform:SOURce", one_of("CHANnel1", "CHANnel2"), "CHAN2")
        self.setting("record", "WAVeform:MODE", one_of("NORMal", "RAW"), "NORM")
        self.setting("format", "WAVeform:FORMat", one_of("BYTE"), "BYTE")
        self.setting("first", "WAVeform:STARt", int, 1)
        self.setting("last", "WAVeform:STOP", int, _SCREEN)
        self.on("RUN", lambda _: self.run())
        self.on("STOP", lambda _: self.stop())
        self.on("SINGle", lambda _: self.start_single())
        self.on("TFORce", lambda _: self.force())
        self.on("TRIGger:STATus?", lambda _: _STATES[self.phase()])
        self.on("WAVeform:PREamble?", lambda _: self._preamble())
        self.on("WAVeform:DATA?", lambda _: self._page())

    def _set_depth(self, text: str) -> None:
        """Anything else is ignored without a word."""
        if self.is_running_freely and int(text) in self.depths:
            self.values["depth"] = self.values["points"] = int(text)

    @property
    def _points(self) -> int:
        return len(self.trace.divisions) if self.values["record"] == "RAW" else _SCREEN

    def _preamble(self) -> str:
        trace, gain = self.trace, self.trace.scale / 25
        timing = (_SCREEN, 1, trace.interval, trace.start, 0)
        fields = (0, 2, *timing, gain, round(-trace.centre / gain), _MIDDLE)
        return ",".join(f"{field:.9g}" for field in fields)

    def _page(self) -> bytes:
        first, last = self.values["first"], self.values["last"]
        if last - first >= _PAGE or last > self._points or self.phase() != "stopped":
            self.reject(f"WAV:DATA? from {first} to {last}", EXECUTION_ERROR)
            return block(b"")
        codes = self.trace.codes(25, -_MIDDLE, 255 - _MIDDLE)[first - 1 : last] + _MIDDLE
        return block(codes.astype("u1").tobytes())
