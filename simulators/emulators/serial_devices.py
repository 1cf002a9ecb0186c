"""Relay boards and the shutter controller, for pyserial's socket:// ports."""

import re
from abc import abstractmethod

from flashtherm.simulators.bench import Bench
from flashtherm.simulators.emulators.server import Emulator


class _Relays(Emulator):
    """The first contact is wired to the pack."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.closed = [False] * 2

    def switch(self, relay: int, is_closed: bool) -> None:
        if relay == 0 and is_closed and not self.closed[0]:
            self.bench.fire()
        self.closed[relay] = is_closed


class _Prompting(Emulator):
    """Takes lines that end in a carriage return, echoes them, answers, and prompts."""

    def split(self, pending: bytes) -> tuple[bytes, bytes] | None:
        message, end, rest = pending.partition(b"\r")
        return (message.strip(), rest) if end else None

    def respond(self, message: bytes) -> bytes:
        return message + self.answer(message.decode("latin-1")).encode()

    @abstractmethod
    def answer(self, line: str) -> str: ...


class Numato(_Relays, _Prompting):
    def answer(self, line: str) -> str:
        match = re.fullmatch(r"relay (on|off|read) ([01])", line)
        if match is None:
            self.rejected.append(line)
        elif match[1] == "read":
            return f"\n\r{'on' if self.closed[int(match[2])] else 'off'}\n\r>"
        else:
            self.switch(int(match[2]), match[1] == "on")
        return "\n\r>"


class Lcus(_Relays):
    def split(self, pending: bytes) -> tuple[bytes, bytes] | None:
        return (pending[:4], pending[4:]) if len(pending) >= 4 else None

    def respond(self, message: bytes) -> bytes:
        start, relay, state, total = message
        if start == 0xA0 and relay in (1, 2) and state in (0, 1) and total == start + relay + state:
            self.switch(relay - 1, bool(state))
        else:
            self.rejected.append(message.hex())
        return b""


class ThorlabsSc10(_Prompting):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.mode = 3
        self.stray = ""
        """What it took for the start of a command while it powered up."""
        self.complaint = "Command error CMD_NOT_DEFINED"
        self.is_enabled = self.is_interlocked = self.is_stuck = self._is_open = False

    def tick(self) -> None:
        """The blade follows, unless it is stuck."""
        if not self.is_stuck and self._is_open != (self.is_enabled and self.mode == 1):
            self._is_open = not self._is_open
            self.bench.set_shutter(self._is_open)

    def answer(self, line: str) -> str:
        line, self.stray = self.stray + line, ""
        facts = {
            "id?": "THORLABS SC10 VERSION 1.07",
            "mode?": self.mode,
            "ens?": int(self.is_enabled),
            "closed?": int(not self._is_open),
            "interlock?": int(self.is_interlocked),
        }
        if line in facts:
            return f"\r{facts[line]}\r> "
        if line == "ens":
            self.is_enabled = not (self.is_enabled or self.is_interlocked)
            self.tick()
        elif re.fullmatch("mode=[1-5]", line):
            self.mode = int(line[-1])
        else:
            self.rejected.append(line)
            return f"\r{self.complaint}\r> "
        return "\r> "
