"""A Keysight InfiniiVision scope, with its latched registers."""

from flashtherm.simulators.bench import Bench
from flashtherm.simulators.emulators.acquisition import LEVEL_KNOB, ScopeEmulator
from flashtherm.simulators.emulators.scpi import block, clamped, one_of, switch


class KeysightDsox(ScopeEmulator):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "AGILENT TECHNOLOGIES,DSO-X 2022A,MY50000001,02.43.2018020635")
        self.offer_status()
        self.offer_input("CHANnel1:INVert", "TRIGger[:EDGE]:COUPling")
        self.offer_probe("CHANnel1:PROBe")
        self._awaits_arming = False
        self._preambles = 0
        self.values["points"] = 50_000
        self.setting("shown", "CHANnel1:DISPlay", switch, 0)
        self.setting("coupling", "CHANnel1:COUPling", one_of("AC", "DC"), "AC")
        self.setting("scale", "CHANnel1:SCALe", clamped(1e-3, 5), 1.0)
        self.setting("offset", "CHANnel1:OFFSet", clamped(-50, 50), 0.0)
        self.setting("sweep", "TIMebase:MODE", one_of("MAIN", "ROLL"), "MAIN")
        self.setting("timebase", "TIMebase:SCALe", clamped(2e-9, 50), 1e-4)
        self.setting("reference", "TIMebase:REFerence", one_of("LEFT", "CENTer"), "LEFT")
        self.setting("delay", "TIMebase:POSition", float, 0.0)
        self.setting("acquisition", "ACQuire:TYPE", one_of("NORMal", "PEAK", "AVERage"), "PEAK")
        self.setting("type", "TRIGger:MODE", one_of("EDGE", "GLITch"), "EDGE")
        self.setting("source", "TRIGger[:EDGE]:SOURce", one_of("CHANnel1", "CHANnel2"), "CHAN2")
        self.setting("slope", "TRIGger[:EDGE]:SLOPe", one_of("POSitive", "NEGative"), "NEG")
        self.setting("level", "TRIGger[:EDGE]:LEVel", LEVEL_KNOB, 0.0)
        self.setting("mode", "TRIGger:SWEep", one_of("AUTO", "NORMal"), "AUTO")
        self.setting("data", "WAVeform:SOURce", one_of("CHANnel1", "CHANnel2"), "CHAN2")
        self.setting("format", "WAVeform:FORMat", one_of("WORD"), "WORD")
        self.setting("unsigned", "WAVeform:UNSigned", switch, 0)
        self.setting("order", "WAVeform:BYTeorder", one_of("LSBFirst", "MSBFirst"), "MSBF")
        self.setting("record", "WAVeform:POINts:MODE", one_of("NORMal", "RAW"), "NORM")
        self.setting("sent", "WAVeform:POINts", int, 1000)
        self.on("ACQuire:POINts?", lambda _: self.values["points"])
        self.on("STOP", lambda _: self.stop())
        self.on("SINGle", lambda _: self._single())
        self.on("TRIGger:FORCe", lambda _: self.force())
        self.on("AER?", lambda _: self._take("has_armed"))
        self.on("TER?", lambda _: self._take("has_triggered"))
        self.on("OPERegister:CONDition?", lambda _: "+0" if self.phase() == "stopped" else "+8")
        self.on("WAVeform:PREamble?", lambda _: self._preamble())
        self.on("WAVeform:DATA?", lambda _: self._data())

    def centre(self) -> float:
        return float(self.values["offset"])

    @property
    def _thinning(self) -> int:
        return max(len(self.trace.divisions) // int(self.values["sent"]), 1)

    def _single(self) -> None:
        self._awaits_arming = True
        self.start_single()

    def _take(self, latch: str) -> str:
        if self._awaits_arming and self.phase() in ("ready", "triggered"):
            self._awaits_arming, self.has_armed = False, True
        self.phase()
        value = getattr(self, latch)
        setattr(self, latch, False)
        return f"+{int(value)}"

    def _preamble(self) -> str:
        self._preambles += 1
        if self._preambles % 2:
            return "+0"
        trace, step = self.trace, self._thinning
        timing = (len(trace.divisions[::step]), 1, trace.interval * step, trace.start, 0)
        middle = 32768 * self.values["unsigned"]
        return ",".join(
            f"{field:+.9g}" for field in (1, 0, *timing, trace.scale / 6400, trace.centre, middle)
        )

    def _data(self) -> bytes:
        codes = self.trace.codes(25, -127, 127)[:: self._thinning] * 256 + 32768 * self.values["unsigned"]
        codes[:3] = 0
        return block(codes.astype("<u2" if self.values["order"] == "LSBF" else ">u2").tobytes())
