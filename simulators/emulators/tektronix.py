"""Tektronix scopes: one of each series whose commands differ."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from flashtherm.simulators.bench import Bench
from flashtherm.simulators.emulators.acquisition import LEVEL_KNOB, ScopeEmulator
from flashtherm.simulators.emulators.scpi import Parse, block, clamped, knob, one_of, switch

_STATES = {"stopped": "SAVE", "arming": "ARMED", "ready": "READY", "triggered": "TRIGGER"}
_TIME_KNOB = knob((1, 2, 4), 1e-9, 100)


def _nearest(*lengths: int) -> Parse:
    return lambda text: min(lengths, key=lambda each: abs(each - float(text)))


class _Tektronix(ScopeEmulator):
    fields: tuple[str, ...] = ("YMUlt", "YOFf", "YZEro", "XINcr", "XZEro", "PT_Off")

    def __init__(self, bench: Bench, identity: str, trigger: str, preamble: str) -> None:
        super().__init__(bench, identity)
        self._events: list[str] = []
        self.offer_input("CH1:INVert", f"{trigger}:EDGE:COUPling")
        self.setting("header", "HEADer", switch, 1)
        self.setting("shown", "SELect:CH1", switch, 0)
        self.setting("coupling", "CH1:COUPling", one_of("AC", "DC"), "AC")
        self.setting("scale", "CH1:SCAle", self.volts_knob, 1.0)
        self.setting("position", "CH1:POSition", clamped(-5, 5), 0.0)
        self.setting("acquisition", "ACQuire:MODe", one_of("SAMple", "PEAKdetect", "AVErage"), "AVE")
        self.setting("after", "ACQuire:STOPAfter", one_of("RUNSTop", "SEQuence"), "RUNST")
        self.setting("type", f"{trigger}:TYPe", one_of("EDGe", "PULse"), "EDG")
        self.setting("source", f"{trigger}:EDGE:SOUrce", one_of("CH1", "CH2"), "CH2")
        self.setting("slope", f"{trigger}:EDGE:SLOpe", one_of("RISe", "FALL"), "FALL")
        self.setting("mode", f"{trigger}:MODe", one_of("AUTO", "NORMal"), "AUTO")
        self.setting("data", "DATa:SOUrce", one_of("CH1", "CH2"), "CH2")
        self.setting("encoding", "DATa:ENCdg", one_of("RIBinary", "SRIbinary"), "SRI")
        self.setting("bytes", "DATa:WIDth", int, 1)
        self.setting("first", "DATa:STARt", int, 1)
        self.setting("last", "DATa:STOP", int, 500)
        self.on("ACQuire:STATE", self._set_state)
        self.on("ACQuire:NUMACq?", lambda _: int(self.has_triggered))
        self.on("TRIGger:STATE?", lambda _: _STATES[self.phase()])
        self.on("TRIGger", self._force)
        self.on("CURVe?", lambda _: self._curve())
        self.on("*ESR?", lambda _: self._release_events())
        self.on("ALLEv?", lambda _: ",".join(self._events) or '0,"No events to report"')
        for field in self.fields:
            self.on(f"{preamble}:{field}?", partial(self._field, field.upper()))

    def centre(self) -> float:
        return float(self.values.get("offset", 0.0) - self.values["position"] * self.values["scale"])

    def formatted(self, header: str, reply: object) -> bytes:
        is_headed = self.values["header"] and not header.startswith("*")
        return f":{header[:-1].upper()} ".encode() * is_headed + super().formatted(header, reply)

    def scaling(self) -> dict[str, float]:
        position = -self.trace.centre / self.trace.scale * self._codes_a_division
        return {"YOFF": position, "YZERO": 0.0, "XZERO": self.trace.start, "PT_OFF": 0}

    def delay(self) -> float:
        if "share" not in self.values:
            return super().delay()
        share = 50 if self.values["is_delayed"] else self.values["share"]
        return float((50 - share) / 100 * self.width * self.values["timebase"])

    def offer_position(self, delay_switch: str, position: str) -> None:
        self.setting("offset", "CH1:OFFSet", clamped(-10, 10), 0.3)
        self.setting("is_delayed", f"HORizontal:DELay:{delay_switch}", switch, 1)
        self.setting("share", f"HORizontal:{position}", clamped(0, 100), 50.0)

    def samples(self) -> NDArray[np.int64]:
        return self.trace.codes(25, -127, 127)

    @property
    def _codes_a_division(self) -> int:
        return 25 * 256 if self.values["bytes"] == 2 else 25

    def _field(self, name: str, _: str) -> float:
        common = {"YMULT": self.trace.scale / self._codes_a_division, "XINCR": self.trace.interval}
        return (common | self.scaling())[name]

    def _force(self, text: str) -> None:
        one_of("FORCe")(text)
        self.force()

    def _set_state(self, text: str) -> None:
        if not switch({"RUN": "1", "STOP": "0"}.get(text.upper(), text)):
            self.stop()
            return
        self.is_auto, self.has_triggered = self.values["mode"] == "AUTO", False
        self.start_single() if self.values["after"] == "SEQ" else self.run()

    def _curve(self) -> bytes:
        codes = self.samples()[self.values["first"] - 1 : self.values["last"]]
        order = ">" if self.values["encoding"] == "RIB" else "<"
        return block(
            (codes * (self._codes_a_division // 25)).astype(f"{order}i{self.values['bytes']}").tobytes()
        )

    def _release_events(self) -> int:
        self._events, self.errors = self.errors, []
        return self.take_event_status()


class TektronixMso(_Tektronix):
    """Its record length is read-only, except in manual mode, where length and scale move each other."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "TEKTRONIX,MSO54,C012345,CF:91.1CT FV:1.44.3.433", "TRIGger:A", "WFMOutpre")
        self.offer_position("MODe", "POSition")
        self.values |= {"timebase": 4e-6, "points": 20_000}
        self.sensed_ratio = 1.0
        self.setting("level", "TRIGger:A:LEVel:CH1", LEVEL_KNOB, 0.0)
        self.setting("horizontal", "HORizontal:MODe", one_of("AUTO", "MANual"), "AUTO")
        self.on("CH1:PRObe:GAIN?", lambda _: 1 / self.sensed_ratio)
        self.on("CH1:PROBEFunc:EXTAtten", lambda text: self.set_probe(float(text) * self.sensed_ratio))
        self.on("CH1:PROBEFunc:EXTAtten?", lambda _: self.values["probe"] / self.sensed_ratio)
        self.on("HORizontal:SCAle", self._set_scale)
        self.on("HORizontal:SCAle?", lambda _: self.values["timebase"])
        self.on("HORizontal:RECOrdlength", lambda text: self._set_manually(int(text), self._rate))
        self.on("HORizontal:RECOrdlength?", lambda _: self.values["points"])
        self.on("HORizontal:MODe:SAMPLERate", self._set_rate)
        self.on("HORizontal:MODe:SAMPLERate?", lambda _: self._rate)

    def scaling(self) -> dict[str, float]:
        """XZERO is only the part of a sample, and YOFF is always 0."""
        whole, part = divmod(self.trace.start, self.trace.interval)
        return {"YOFF": 0.0, "YZERO": self.trace.centre, "XZERO": part, "PT_OFF": -int(whole)}

    @property
    def _rate(self) -> float:
        return float(self.values["points"] / self.width / self.values["timebase"])

    def _set_rate(self, text: str) -> None:
        rate = 1e6 * knob((1, 1.25, 2.5, 3.125, 5, 6.25), 1e-6, 625)(str(float(text) / 1e6))
        self._set_manually(self.values["points"], rate)

    def _set_scale(self, text: str) -> None:
        if self.values["horizontal"] == "MAN":
            self._set_manually(round(float(text) * self.width * self._rate), self._rate)
        else:
            self.values["timebase"] = _TIME_KNOB(text)

    def _set_manually(self, points: int, rate: float) -> None:
        if self.values["horizontal"] == "MAN":
            self.values["points"] = max(points, 1000)
            self.values["timebase"] = self.values["points"] / self.width / rate


class _Benchtop(_Tektronix):
    """The series that take the probe's ratio as a gain."""

    def __init__(self, bench: Bench, identity: str, *lengths: int) -> None:
        super().__init__(bench, identity, "TRIGger:A", "WFMOutpre")
        self.offer_position("MODe", "POSition")
        self.offer_probe("CH1:PRObe:GAIN", is_gain=True)
        self.sensed_probe = ""
        """The name of a probe that tells its own ratio."""
        self.on("CH1:PRObe:ID:TYPE?", lambda _: f'"{self.sensed_probe or "No probe detected"}"')
        self.setting("level", "TRIGger:A:LEVel:CH1", LEVEL_KNOB, 0.0)
        self.setting("timebase", "HORizontal:SCAle", _TIME_KNOB, 4e-6)
        self.setting("points", "HORizontal:RECOrdlength", _nearest(*lengths), max(lengths))

    def set_probe(self, ratio: float) -> None:
        if self.sensed_probe:
            raise ValueError(ratio)
        super().set_probe(ratio)


class TektronixDpo2000(_Benchtop):
    """Unless it is told otherwise, it sends the screen's thinned pairs of minima and maxima."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "TEKTRONIX,DPO2024B,C010001,CF:91.1CT FV:v1.56", 100_000, 1_000_000)
        self.compositions = ["COMPOSITE_YT", "COMPOSITE_ENV", "SINGULAR_YT"]
        self.setting("resolution", "DATa:RESOlution", one_of("FULL", "REDUced"), "REDU")
        self.setting(
            "composition", "DATa:COMPosition", lambda text: one_of(*self.compositions)(text), "COMPOSITE_ENV"
        )

    def samples(self) -> NDArray[np.int64]:
        codes = super().samples()
        if self.values["composition"] == "COMPOSITE_ENV":
            codes = np.sort(codes.reshape(-1, 2)).ravel()
        return codes if self.values["resolution"] == "FULL" else codes[:: len(codes) // 5000]


class TektronixTbs2000(_Benchtop):
    width = 15
    fields = ("YMUlt", "YOFf", "YZEro", "XINcr", "XZEro")

    def __init__(self, bench: Bench) -> None:
        identity = "TEKTRONIX,TBS2104B,C010001,CF:91.1CT FV:v1.32"
        super().__init__(bench, identity, 2000, 20_000, 200_000, 2_000_000)


class TektronixTds3000(_Tektronix):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "TEKTRONIX,TDS 3014B,0,CF:91.1CT FV:v3.41", "TRIGger:A", "WFMPre")
        self.offer_position("STATE", "TRIGger:POSition")
        self.offer_probe("CH1:PRObe", is_gain=True)
        self.on("CH1:ID?", lambda _: '"1X"')
        self.setting("level", "TRIGger:A:LEVel", LEVEL_KNOB, 0.0)
        self.setting("timebase", "HORizontal:MAIn:SCAle", _TIME_KNOB, 4e-4)
        self.setting("points", "HORizontal:RECOrdlength", _nearest(500, 10_000), 500)


class TektronixTds(_Tektronix):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, "TEKTRONIX,TDS 2024B,0,CF:91.1CT FV:v22.11", "TRIGger:MAIn", "WFMPre")
        self.values["points"] = 2500
        self.offer_probe("CH1:PRObe")
        self.setting("level", "TRIGger:MAIn:LEVel", LEVEL_KNOB, 0.0)
        self.setting("timebase", "HORizontal:MAIn:SCAle", knob((1, 2.5, 5), 5e-9, 50), 5e-4)
        self.setting("delay", "HORizontal:MAIn:POSition", float, 0.0)
