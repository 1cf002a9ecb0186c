"""The header that begins each frame of a Telops camera, live or in a file. Its layout is from pyTelops."""

import struct
from typing import NamedTuple, Self

from flashtherm.protocols.recordings import Calibration

_LAYOUT = struct.Struct("<2s2xH2xIfb7xIB3xHH64xII")
_TEMPERATURE_MODE = 2
SIZE = _LAYOUT.size
FIRST_MARK = 0xFFF1
"""The fifteen counts from here up are no measurements, but say why a pixel has none."""
BLANK_MARKS = (0xFFF1, 0xFFFA, 0xFFFC, 0xFFFE)
"""Below the counts, outside a shifted image, below the calibration, and bad. Any other may be too hot."""


class TelopsHeader(NamedTuple):
    signature: bytes
    length: int
    frame_id: int
    offset: float
    exponent: int
    exposure_ticks: int
    mode: int
    width: int
    height: int
    seconds: int
    ticks: int

    @classmethod
    def of(cls, content: bytes) -> Self | None:
        return cls(*_LAYOUT.unpack_from(content)) if len(content) >= SIZE and content[:2] == b"TC" else None

    @property
    def nanoseconds(self) -> int:
        """An integer: as a float, the time since 1970 resolves only 0.2 µs."""
        return self.seconds * 10**9 + self.ticks * 100

    @property
    def calibration(self) -> Calibration | None:
        if self.mode != _TEMPERATURE_MODE:
            return None
        return Calibration(polynomial=(self.offset, 2.0**self.exponent), emissivity=1.0)
