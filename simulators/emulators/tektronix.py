"""Tektronix scopes: an MSO, and a TDS of the basic series."""

from functools import partial

from flashtherm.simulators.bench import Bench
from flashtherm.simulators.emulators.acquisition import LEVEL_KNOB, VOLTS_KNOB, ScopeEmulator
from flashtherm.simulators.emulators.scpi import block, clamped, knob, one_of, switch

_STATES = {"stopped": "SAVE", "arming": "ARMED", "ready": "READY", "triggered": "TRIGGER"}


class _Tektronix(ScopeEmulator):
    def __init__(self, bench: Bench, identity: str, trigger: str, preamble: str) -> None:
        super().__init__(bench, identity)
        self._events: list[str] = []
        self.setting("header", "HEADer", switch, 1)
        self.setting("shown", "SELect:CH1", switch, 0)
        self.setting("coupling", "CH1:COUPling", one_of("AC", "DC"), "AC")
        self.setting("scale", "CH1:SCAle", VOLTS_KNOB, 1.0)
        self.setting("position", "CH1:POSition", clamped(-5, 5), 0.0)
        self.setting("acquisition", "ACQuire:MODe", one_of("SAMple", "PEAKdetect", "AVErage"), "AVE")
        self.setting("after", "ACQuire:STOPAfter", one_of("RUNSTop", "SEQuence"), "RUNST")
        self.setting("type", f"{trigger}:TYPe", one_of("EDGe", "PULse"), "EDG")
        self.setting("source", f"{trigger}:EDGE:SOUrce", one_of("CH1", "CH2"), "CH2")
        self.setting("slope", f"{trigger}:EDGE:SLOpe", one_of("RISe", "FALL"), "FALL")
        self.setting("mode", f"{trigger}:MODe", one_of("AUTO", "NORMal"), "AUTO")
        self.setting("data", "DATa:SOUrce", one_of("CH1"), "CH1")
        self.setting("encoding", "DATa:ENCdg", one_of("RIBinary", "SRIbinary"), "SRI")
        self.setting("bytes", "DATa:WIDth", int, 1)
        self.setting("first", "DATa:STARt", int, 1)
        self.setting("last", "DATa:STOP", int, 500)
        self.on("ACQuire:STATE", self._set_state)
        self.on("ACQuire:NUMACq?", lambda _: int(self.has_triggered))
        self.on("TRIGger:STATE?", lambda _: _STATES[self.phase()])
        self.on("TRIGger", lambda text: one_of("FORCe")(text) and self.force())
        self.on("CURVe?", lambda _: self._curve())
        self.on("*ESR?", lambda _: self._release_events())
        self.on("ALLEv?", lambda _: ",".join(self._events) or '0,"No events to report"')
        for field in ("YMUlt", "YOFf", "YZEro", "XINcr", "XZEro", "PT_Off"):
            self.on(f"{preamble}:{field}?", partial(self._field, field.upper()))

    def centre(self) -> float:
        return float(self.values.get("offset", 0.0) - self.values["position"] * self.values["scale"])

    def formatted(self, header: str, reply: object) -> bytes:
        is_headed = self.values["header"] and not header.startswith("*")
        return f":{header[:-1].upper()} ".encode() * is_headed + super().formatted(header, reply)

    def scaling(self) -> dict[str, float]:
        raise NotImplementedError

    @property
    def _codes_a_division(self) -> int:
        return 25 * 256 if self.values["bytes"] == 2 else 25

    def _field(self, name: str, _: str) -> float:
        common = {"YMULT": self.trace.scale / self._codes_a_division, "XINCR": self.trace.interval}
        return (common | self.scaling())[name]

    def _set_state(self, text: str) -> None:
        if not switch({"RUN": "1", "STOP": "0"}.get(text.upper(), text)):
            self.stop()
            return
        self.is_auto, self.has_triggered = self.values["mode"] == "AUTO", False
        self.start_single() if self.values["after"] == "SEQ" else self.run()

    def _curve(self) -> bytes:
        codes = self.trace.codes(25, -127, 127)[self.values["first"] - 1 : self.values["last"]]
        order = ">" if self.values["encoding"] == "RIB" else "<"
        return block(
            (codes * (self._codes_a_division // 25)).astype(f"{order}i{self.values['bytes']}").tobytes()
        )

    def _release_events(self) -> int:
        self._events, self.errors = self.errors, []
        return self.take_event_status()


class TektronixMso(_Tektronix):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "TEKTRONIX,MSO54,C012345,CF:91.1CT FV:1.44.3.433", "TRIGger:A", "WFMOutpre")
        self.setting("offset", "CH1:OFFSet", clamped(-10, 10), 0.3)
        self.setting("level", "TRIGger:A:LEVel:CH1", LEVEL_KNOB, 0.0)
        self.setting("timebase", "HORizontal:SCAle", knob((1, 2, 4), 1e-9, 100), 4e-6)
        self.setting("points", "HORizontal:RECOrdlength", lambda text: max(int(float(text)), 1000), 20_000)
        self.setting("is_delayed", "HORizontal:DELay:MODe", switch, 1)
        self.setting("share", "HORizontal:POSition", clamped(0, 100), 50.0)

    def delay(self) -> float:
        share = 50 if self.values["is_delayed"] else self.values["share"]
        return float((50 - share) / 100 * self.width * self.values["timebase"])

    def scaling(self) -> dict[str, float]:
        """XZERO is only the part of a sample, and YOFF is always 0."""
        whole, part = divmod(self.trace.start, self.trace.interval)
        return {"YOFF": 0.0, "YZERO": self.trace.centre, "XZERO": part, "PT_OFF": -int(whole)}


class TektronixTds(_Tektronix):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "TEKTRONIX,TDS 2024B,0,CF:91.1CT FV:v22.11", "TRIGger:MAIn", "WFMPre")
        self.values["points"] = 2500
        self.setting("level", "TRIGger:MAIn:LEVel", LEVEL_KNOB, 0.0)
        self.setting("timebase", "HORizontal:MAIn:SCAle", knob((1, 2.5, 5), 5e-9, 50), 5e-4)
        self.setting("delay", "HORizontal:MAIn:POSition", float, 0.0)

    def scaling(self) -> dict[str, float]:
        position = -self.trace.centre / self.trace.scale * self._codes_a_division
        return {"YOFF": position, "YZERO": 0.0, "XZERO": self.trace.start, "PT_OFF": 0}
