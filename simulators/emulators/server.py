"""A loopback server that stands for one instrument, with the faults of a real link."""

import math
import select
import socket
import threading
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Self

from flashtherm.simulators.bench import Bench

_TICK = 0.02
# A slow line reaches the computer through an adapter, in bursts.
_BURST_INTERVAL = 0.1


class Emulator(ABC):
    """Use it as a context manager. Serial devices are reached at `url`, and VISA ones at `resource`."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.lock = threading.RLock()
        self.rejected: list[str] = []
        """Every command that the real instrument would not have taken."""
        self.is_plugged_in = True
        self.admits_one = False
        """As a serial port does, and a TDK-Lambda Genesys by default: a second client is turned away."""
        self.closes_when_idle: float | None = None
        """Seconds without a command after which it hangs up."""
        self.bytes_per_second: float | None = None
        self.heard: list[tuple[float, bytes]] = []
        """Every message, and when it came by `time.monotonic`."""
        self.openings = 0
        self._delays: dict[bytes, float] = {}
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._connections: set[socket.socket] = set()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._accept, daemon=True)
        self.port: int = self._listener.getsockname()[1]

    @property
    def url(self) -> str:
        return f"socket://127.0.0.1:{self.port}"

    @property
    def resource(self) -> str:
        return f"TCPIP::127.0.0.1::{self.port}::SOCKET"

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self.unplug()
        self._listener.close()

    def answer_late(self, command: str, seconds: float) -> None:
        """Hold back the reply to the next command that contains this text."""
        self._delays[command.upper().encode()] = seconds

    def unplug(self) -> None:
        """Until `is_plugged_in` is set again."""
        self.is_plugged_in = False
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def tick(self) -> None:  # noqa: B027
        """Called many times a second, for what an instrument does by itself."""

    @abstractmethod
    def respond(self, message: bytes) -> bytes: ...

    def split(self, pending: bytes) -> tuple[bytes, bytes] | None:
        """The first whole message, and the rest."""
        message, end, rest = pending.partition(b"\n")
        return (message.strip(), rest) if end else None

    def converse(self, connection: socket.socket) -> None:
        pending = b""
        while data := self._receive(connection):
            pending += data
            while parts := self.split(pending):
                message, pending = parts
                with self.lock:
                    self.heard.append((time.monotonic(), message))
                    reply = self.respond(message)
                    late = next((text for text in self._delays if text in message.upper()), None)
                    delay = self._delays.pop(late) if late else 0.0
                if delay:
                    time.sleep(delay)
                self._send(connection, reply)

    def _receive(self, connection: socket.socket) -> bytes:
        since = time.monotonic()
        while not select.select([connection], [], [], _TICK)[0]:
            if self.closes_when_idle and time.monotonic() > since + self.closes_when_idle:
                return b""
        return connection.recv(4096)

    def _send(self, connection: socket.socket, reply: bytes) -> None:
        if not self.bytes_per_second:
            connection.sendall(reply)
            return
        size = math.ceil(self.bytes_per_second * _BURST_INTERVAL)
        for start in range(0, len(reply), size):
            time.sleep(len(burst := reply[start : start + size]) / self.bytes_per_second)
            connection.sendall(burst)

    def _accept(self) -> None:
        self._listener.settimeout(_TICK)
        while not self._closing.is_set():
            with self.lock:
                self.tick()
            with suppress(TimeoutError):
                connection, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        self._connections.add(connection)
        with connection, suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self.is_plugged_in and not (self.admits_one and len(self._connections) > 1):
                self.openings += 1
                self.converse(connection)
        self._connections.discard(connection)
