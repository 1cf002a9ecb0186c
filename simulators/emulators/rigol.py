"""A Rigol DS1054Z, which sends its memory in pages."""

from flashtherm.simulators.bench import Bench
from flashtherm.simulators.emulators.acquisition import LEVEL_KNOB, VOLTS_KNOB, ScopeEmulator
from flashtherm.simulators.emulators.scpi import EXECUTION_ERROR, block, clamped, knob, one_of, switch

_STATES = {"stopped": "STOP", "arming": "RUN", "ready": "WAIT", "triggered": "TD"}
_DEPTHS = (6000, 60_000, 600_000, 6_000_000)
_PAGE, _SCREEN, _MIDDLE = 250_000, 1200, 127


class RigolDs1000z(ScopeEmulator):
    """With two channels on, which halves its depths."""

    width = 12

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "RIGOL TECHNOLOGIES,DS1054Z,DS1ZA000000001,00.04.04.SP4")
        self.offer_status()
        self.setting("shown", "CHANnel1:DISPlay", switch, 0)
        self.setting("coupling", "CHANnel1:COUPling", one_of("AC", "DC"), "AC")
        self.setting("scale", "CHANnel1:SCALe", VOLTS_KNOB, 1.0)
        self.setting("offset", "CHANnel1:OFFSet", clamped(-100, 100), 0.0)
        self.setting("sweep", "TIMebase:MODE", one_of("MAIN", "ROLL"), "MAIN")
        self.setting("timebase", "TIMebase[:MAIN]:SCALe", knob((1, 2, 5), 5e-9, 50), 1e-6)
        self.setting("delay", "TIMebase[:MAIN]:OFFSet", float, 0.0)
        self.setting("acquisition", "ACQuire:TYPE", one_of("NORMal", "PEAK"), "PEAK")
        self.setting("points", "ACQuire:MDEPth", self._depth, _DEPTHS[-1])
        self.setting("type", "TRIGger:MODE", one_of("EDGE", "PULSe"), "EDGE")
        self.setting("source", "TRIGger:EDGe:SOURce", one_of("CHANnel1", "CHANnel2"), "CHAN2")
        self.setting("slope", "TRIGger:EDGe:SLOPe", one_of("POSitive", "NEGative"), "NEG")
        self.setting("level", "TRIGger:EDGe:LEVel", LEVEL_KNOB, 0.0)
        self.setting("data", "WAVeform:SOURce", one_of("CHANnel1"), "CHAN1")
        self.setting("record", "WAVeform:MODE", self._record_mode, "NORM")
        self.setting("format", "WAVeform:FORMat", one_of("BYTE"), "BYTE")
        self.setting("first", "WAVeform:STARt", int, 1)
        self.setting("last", "WAVeform:STOP", int, _SCREEN)
        self.on("RUN", lambda _: self.run())
        self.on("STOP", lambda _: self.stop())
        self.on("SINGle", lambda _: self._single())
        self.on("TFORce", lambda _: self.force())
        self.on("TRIGger:STATus?", lambda _: _STATES[self.phase()])
        self.on("WAVeform:PREamble?", lambda _: self._preamble())
        self.on("WAVeform:DATA?", lambda _: self._page())

    def _single(self) -> None:
        self.has_triggered = False
        self.start_single()

    def _depth(self, text: str) -> int:
        """Anything else is ignored without a word."""
        return int(text) if self.is_running_freely and int(text) in _DEPTHS else int(self.values["points"])

    def _record_mode(self, text: str) -> str:
        if not self.has_triggered:
            self.event_status |= EXECUTION_ERROR
        return str(one_of("NORMal", "RAW")(text))

    @property
    def _points(self) -> int:
        return len(self.trace.divisions) if self.values["record"] == "RAW" else _SCREEN

    def _preamble(self) -> str:
        trace, gain = self.trace, self.trace.scale / 25
        fields = (
            0,
            2,
            self._points,
            1,
            trace.interval,
            trace.start,
            0,
            gain,
            round(-trace.centre / gain),
            _MIDDLE,
        )
        return ",".join(f"{field:.9g}" for field in fields)

    def _page(self) -> bytes:
        first, last = self.values["first"], self.values["last"]
        if last - first >= _PAGE or last > self._points or self.phase() != "stopped":
            self.reject(f"WAV:DATA? from {first} to {last}", EXECUTION_ERROR)
            return block(b"")
        codes = self.trace.codes(25, -_MIDDLE, 255 - _MIDDLE)[first - 1 : last] + _MIDDLE
        return block(codes.astype("u1").tobytes())
