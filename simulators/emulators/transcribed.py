"""A real instrument, as far as a transcript from `doctor` shows it."""

import re
from collections import defaultdict, deque
from pathlib import Path
from typing import Any

from flashtherm.drivers import transcript
from flashtherm.simulators.bench import Bench
from flashtherm.simulators.emulators.server import Emulator


class Transcribed(Emulator):
    """Gives each command the replies that it got, in turn, and then the last again.

    The order among commands is free, so that a driver can be mended against it. A new command is rejected.
    """

    def __init__(self, bench: Bench, path: Path) -> None:
        super().__init__(bench)
        first, *lines = transcript.read(path)
        [self._entry] = first["noted"]["rig"].values()
        self._replies: dict[bytes, deque[bytearray]] = defaultdict(deque)
        reply = bytearray()
        for line in lines:
            if "sent" in line:
                self._replies[line["sent"].encode("latin-1")].append(reply := bytearray())
            reply += line.get("received", "").encode("latin-1")

    @property
    def entry(self) -> dict[str, Any]:
        """The device's table in the lab's rig file, with this server in place of the lab's address."""
        is_visa = "resource" in self._entry
        return dict(self._entry) | (
            {"resource": self.resource, "visa": "@py"} if is_visa else {"port": self.url}
        )

    def split(self, pending: bytes) -> tuple[bytes, bytes] | None:
        known = next((message for message in self._replies if pending.startswith(message)), None)
        line = re.match(rb"[^\r\n]*[\r\n]+", pending)
        message = known or (line and line[0])
        return (message, pending[len(message) :]) if message else None

    def respond(self, message: bytes) -> bytes:
        if not (replies := self._replies.get(message)):
            self.rejected.append(message.decode("latin-1").strip())
            return b""
        return bytes(replies.popleft() if len(replies) > 1 else replies[0])
