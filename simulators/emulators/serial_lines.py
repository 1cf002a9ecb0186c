"""A serial port's control lines, for pyserial's rfc2217:// ports."""

import socket
from contextlib import suppress
from typing import Any, cast

from serial.rfc2217 import PortManager
from serial.urlhandler.protocol_loop import Serial as Loopback

from flashtherm.simulators.bench import Bench
from flashtherm.simulators.emulators.server import Emulator


class _Port(Loopback):
    def __init__(self, owner: "SerialLines") -> None:
        self._owner = owner
        super().__init__("loop://")

    def _update_dtr_state(self) -> None:
        self._owner.set_dtr(bool(self.dtr))

    @property
    def cts(self) -> bool:
        return self._owner.is_door_closed and bool(self.dtr)


class SerialLines(Emulator):
    """DTR fires the pack, or else feeds a door switch on CTS. As on Linux, opening asserts DTR."""

    def __init__(self, bench: Bench, *, fires: bool = True) -> None:
        super().__init__(bench)
        self.is_door_closed = True
        self._fires = fires
        self._dtr = False

    @property
    def url(self) -> str:
        return f"rfc2217://127.0.0.1:{self.port}"

    def set_dtr(self, state: bool) -> None:
        if self._fires and state and not self._dtr:
            self.bench.fire()
        self._dtr = state

    def respond(self, message: bytes) -> bytes:
        return b""

    def converse(self, connection: socket.socket) -> None:
        connection.settimeout(0.01)
        with _Port(self) as port, connection.makefile("wb", buffering=0) as writer:
            manager = PortManager(cast(Any, port), cast(Any, writer))
            try:
                while True:
                    with suppress(TimeoutError):
                        if not (data := connection.recv(1024)):
                            return
                        list(manager.filter(data))
                    manager.check_modem_lines()
            finally:
                self.set_dtr(False)
