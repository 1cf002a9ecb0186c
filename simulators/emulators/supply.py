"""DC supplies with the bench's halogen lamp on one of their outputs."""

import re
import socket
import time
from typing import Any

from flashtherm.simulators.bench import Bench
from flashtherm.simulators.emulators.scpi import (
    COMMAND_ERROR,
    EXECUTION_ERROR,
    Parse,
    ScpiEmulator,
    switch,
)

LAMP_VOLTS, LAMP_AMPS = 24.0, 6.25


class _Supply(ScpiEmulator):
    """`values` holds the settings of the lamp's channel, and `others` those of the rest."""

    identity: str
    channel_count = lamp_channel = 1
    channel_name: str | None = None
    """A pattern that names the channel for one command. Without it, the selected channel is meant."""

    def __init__(self, bench: Bench, identity: str | None = None) -> None:
        super().__init__(bench, identity or self.identity)
        self.offer_status()
        numbers = set(range(1, self.channel_count + 1)) - {self.lamp_channel}
        self.others = {number: {"on": 1, "volts": 5.0, "amps": 1.0} for number in numbers}
        self.values.update(on=0, volts=0.0, amps=0.1)
        self.channels: dict[int, dict[str, Any]] = self.others | {self.lamp_channel: self.values}
        self.selected, self._named = 1, 0
        self.is_tripped = self.is_filament_broken = self.ignores_off = False
        self.is_meddled_with = False
        """Whether someone selects channel 1 after every message."""
        self.ignored: str | None = None
        """A pattern of commands that are lost without a word."""
        self.last_dark = 0.0
        """When the lamp last went out, by `time.perf_counter`."""
        self._level = 0.0
        self.offer("volts", "[SOURce:]VOLTage", lambda text: _within(text, 30))
        self.offer("amps", "[SOURce:]CURRent", lambda text: _within(text, 10))
        self.on("MEASure:VOLTage?", lambda _: self._volts() if self.target is self.values else 5.0)
        self.on("MEASure:CURRent?", lambda _: self._amps() if self.target is self.values else 0.0)
        self.offer_own()

    def offer_own(self) -> None:
        """The commands in which supplies differ."""
        self.offer("on", "OUTPut[:STATe]", switch)

    def offer(self, name: str, spelling: str, parse: Parse) -> None:
        self.on(spelling, lambda text: self.target.update({name: parse(text)}))
        self.on(f"{spelling}?", lambda _: self.target[name])

    @property
    def target(self) -> dict[str, Any]:
        return self.channels[self._named or self.selected]

    def respond(self, message: bytes) -> bytes:
        was_on, reply = self.values["on"], b"".join(map(super().respond, self.commands_in(message)))
        self.values["on"] |= was_on if self.ignores_off else 0
        self.selected = 1 if self.is_meddled_with else self.selected
        self.shine()
        return reply

    def commands_in(self, message: bytes) -> list[bytes]:
        return message.split(b";")

    def carry_out(self, line: str) -> bytes | None:
        if self.ignored and re.search(self.ignored, line):
            return None
        named = re.search(self.channel_name, line) if self.channel_name else None
        self._named = int(re.sub(r"\D", "", named[0])) if named else 0
        if named and self._named not in self.channels:
            self.reject(line, EXECUTION_ERROR)
            return None
        plain = line.replace(named[0], "") if named else line
        if re.search(r"\? \S", plain):
            self.reject(line, COMMAND_ERROR)
            return None
        return super().carry_out(plain)

    def shine(self) -> None:
        level = min(self._volts() * self._amps() / (LAMP_VOLTS * LAMP_AMPS), 1.0)
        if level != self._level:
            self.last_dark = self.last_dark if level else time.perf_counter()
            self.bench.set_lamp(level)
            self._level = level

    def _volts(self) -> float:
        """A hot filament's current goes as the 0.55th power of its voltage."""
        if not self.values["on"] or self.is_tripped:
            return 0.0
        return float(min(self.values["volts"], LAMP_VOLTS * (self.values["amps"] / LAMP_AMPS) ** (1 / 0.55)))

    def _amps(self) -> float:
        return 0.0 if self.is_filament_broken else float(LAMP_AMPS * (self._volts() / LAMP_VOLTS) ** 0.55)


def _within(text: str, highest: float) -> float:
    if not 0 <= float(text) <= highest:
        raise ValueError(text)
    return float(text)


class PlainSupply(_Supply):
    """With no watchdog: the lamp stays lit if the host dies."""

    identity = "Agilent Technologies,N5767A,US00000001,A.05.05"


class TdkGenesys(_Supply):
    identity = "LAMBDA,GEN30-25-LAN,S/N:000A000,REV:1U:5.1.1-LAN:2.1"

    def offer_own(self) -> None:
        self.admits_one = True
        self.on("OUTPut:STATe", lambda text: self.values.update(on=switch(text)))
        self.on("OUTPut:STATe?", lambda _: ("OFF", "ON")[self.values["on"]])


class KeysightN6700(_Supply):
    """A mainframe, which wants a channel list and has an I/O watchdog."""

    identity = "Keysight Technologies,N6700C,MY00000001,E.02.07.3231"
    channel_count, channel_name = 2, r"[ ,]\(@\d\)$"

    def offer_own(self) -> None:
        super().offer_own()
        self._last_heard = time.monotonic()
        self.on("SYSTem:CHANnel[:COUNt]?", lambda _: f"+{self.channel_count}")
        self.setting("watchdog", "OUTPut:PROTection:WDOG", switch, 0)
        self.setting(
            "patience", "OUTPut:PROTection:WDOG:DELay", lambda text: range(1, 3601)[int(text) - 1], 60
        )
        # The programmed state is unchanged, so this relights a lamp that was left on.
        self.on("OUTPut:PROTection:CLEar", lambda _: setattr(self, "is_tripped", False))

    def carry_out(self, line: str) -> bytes | None:
        self._last_heard = time.monotonic()
        is_common = bool(re.match(r"\*|:?SYST|:?OUTP\w*:PROT\w*:WDOG", line, re.IGNORECASE))
        return super().carry_out(line if ("(@" in line) != is_common else f"bad channel list: {line}")

    def tick(self) -> None:
        if self.values["watchdog"] and time.monotonic() > self._last_heard + self.values["patience"]:
            self.is_tripped = True
            self.shine()


class SiglentSpd(_Supply):
    identity = "Siglent Technologies,SPD1305X,SPD13DCQ000001,2.1.1.9,V1.0"
    channel_name = r"CH\d[:,]?"

    def offer_own(self) -> None:
        self.on("OUTPut", lambda text: self.target.update(on=("OFF", "ON").index(text)))
        self.on(
            "SYSTem:STATus?", lambda _: hex(sum(each["on"] << 3 + n for n, each in self.channels.items()))
        )

    def formatted(self, header: str, reply: object) -> bytes:
        return super().formatted(header, "0  No Error" if reply == '+0,"No error"' else reply)


class SiglentSpd3303(SiglentSpd):
    identity = "Siglent Technologies,SPD3303X,SPD3XIDD000001,1.01.01.02.05,V3.0"
    channel_count = lamp_channel = 2


class _Selecting(_Supply):
    channel_count, lamp_channel = 3, 2

    def offer_own(self) -> None:
        self.on("INSTrument:NSELect", lambda text: setattr(self, "selected", self._channel_in(text)))
        self.on("INSTrument:NSELect?", lambda _: self.selected)
        self.offer_switches()

    def offer_switches(self) -> None:
        self.offer("on", "OUTPut[:STATe]", switch)

    def _channel_in(self, text: str) -> int:
        return {str(number): number for number in self.channels}[text]


class RigolDp832(_Selecting):
    identity = "RIGOL TECHNOLOGIES,DP832,DP8C000000001,00.01.16"
    channel_name = r"CH\d,?|SOUR\d:"

    def formatted(self, header: str, reply: object) -> bytes:
        return super().formatted(header, ("OFF", "ON")[reply == 1] if header.startswith("OUTP") else reply)


class KeysightE36312(_Selecting):
    identity = "Keysight Technologies,E36312A,MY00000001,2.1.0-1.0.4-1.12"
    channel_name = r"[ ,]\(@\d\)$"


class RohdeSchwarzHmp(_Selecting):
    """Switching a channel on also closes the master switch, which all channels that are on then follow."""

    identity = "ROHDE&SCHWARZ,HMP4030,000001,HW50020001/SW2.51"

    def offer_switches(self) -> None:
        self.takes_one_command = False
        self.setting("master", "OUTPut:GENeral", switch, 1)
        self.offer("on", "OUTPut:SELect", switch)
        self.on("OUTPut[:STATe]", self._switch)
        self.on("OUTPut[:STATe]?", lambda _: self.target["on"] & self.values["master"])

    def commands_in(self, message: bytes) -> list[bytes]:
        return [message] if self.takes_one_command else super().commands_in(message)

    def _switch(self, text: str) -> None:
        self.target["on"] = switch(text)
        self.values["master"] |= switch(text)


class _Remote(_Supply):
    """Changes nothing until it is under remote control."""

    is_remote = False

    def carry_out(self, line: str) -> bytes | None:
        if self.is_remote or "?" in line or line.startswith(("SYST", "INST")):
            return super().carry_out(line)
        self.rejected.append(line)
        self.errors.append('-201,"Invalid while in local"')
        return None

    def offer_modes(self) -> None:
        self.on("SYSTem:REMote", lambda _: setattr(self, "is_remote", True))
        self.on("SYSTem:LOCal", lambda _: setattr(self, "is_remote", False))


class Bk9130(_Remote, _Selecting):
    identity = "BK,9130,000001,V1.60"

    def offer_switches(self) -> None:
        self.offer_modes()
        super().offer_switches()


class Keithley2230(_Remote, _Selecting):
    """As on a BK 9130B, OUTP switches every channel."""

    identity = "Keithley instruments, 2230-30-1, 9000001, 1.16-1.04"

    def offer_switches(self) -> None:
        self.offer_modes()
        self.offer("on", "[SOURce:]CHANnel:OUTPut[:STATe]", switch)
        self.on("OUTPut", lambda text: [each.update(on=switch(text)) for each in self.channels.values()])
        self.on("OUTPut?", lambda _: max(each["on"] for each in self.channels.values()))


class EaPs9000(_Remote):
    identity = "EA Elektro-Automatik GmbH & Co. KG, PS 9040-20 T, 0000000001, V3.06 V2.04,"

    def offer_own(self) -> None:
        super().offer_own()
        self.is_kept_local = False
        """By its front panel."""
        self.setting("watts", "[SOURce:]POWer", lambda text: _within(text, 320), 0.0)
        self.on("SYSTem:NOMinal:POWer?", lambda _: 320.0)
        self.on("SYSTem:LOCK", lambda text: setattr(self, "is_remote", switch(text) > self.is_kept_local))
        self.on("SYSTem:LOCK:OWNer?", lambda _: self._owner())

    def converse(self, connection: socket.socket) -> None:
        """The worst case: control ends with the connection that took it."""
        self.is_remote = False
        super().converse(connection)

    def formatted(self, header: str, reply: object) -> bytes:
        if isinstance(reply, float):
            reply = f"{reply:.2f} {'V' if 'VOLT' in header else 'A' if 'CURR' in header else 'W'}"
        return super().formatted(header, ("OFF", "ON")[reply] if isinstance(reply, int) else reply)

    def _owner(self) -> str:
        return "LOCAL" if self.is_kept_local else "REMOTE" if self.is_remote else "NONE"

    def _volts(self) -> float:
        most = LAMP_VOLTS * (self.values["watts"] / (LAMP_VOLTS * LAMP_AMPS)) ** (1 / 1.55)
        return float(min(super()._volts(), most))
