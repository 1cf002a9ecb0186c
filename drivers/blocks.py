"""IEEE 488.2 blocks of data, read for as long as data keeps coming."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from flashtherm.errors import DeviceError

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

_LONGEST_HEADER = 64
# Bytes in one read, which must come within the timeout. A socket may be a serial line behind an adapter.
_PIECES = {"SerialInstrument": 64, "TCPIPSocket": 1024}
_USUAL_PIECE = 1 << 15
# A block's line feeds are sent with its last samples.
_ENDING_WAIT = 0.1
_LONGEST_ENDING = 2


def is_timeout(error: Exception) -> bool:
    return isinstance(error, TimeoutError) or getattr(error, "abbreviation", "") == "VI_ERROR_TMO"


class BlockReader:
    def __init__(
        self, resource: "MessageBasedResource", command: str, on_data: Callable[[bytes], None]
    ) -> None:
        self._resource, self._command, self._on_data = resource, command, on_data
        self._piece = _PIECES.get(type(resource).__name__, _USUAL_PIECE)

    def read(self, sample_bytes: int) -> bytes:
        with self._as_data_comes():
            count = self._read_header()
            data = self._fill(bytearray(), count)
            if sample_bytes > 1 and count:
                # Whether the header counted samples shows only in what follows: more than an ending.
                data += self._next_byte(self._resource.timeout)
                while len(data) <= count + _LONGEST_ENDING and (more := self._next_byte()):
                    data += more
                if count % sample_bytes == 0 and len(data) <= count + _LONGEST_ENDING:
                    return bytes(data[:count])
                count *= sample_bytes
                self._fill(data, count)
            # Left unread on USB or GPIB, it would make the next command an error.
            if len(data) == count and self._next_byte() == b"\r":
                self._next_byte()
            return bytes(data[:count])

    def _read_header(self) -> int:
        head = b""
        while not head.endswith(b"#"):
            head += self._take(1)
            if len(head) > _LONGEST_HEADER or (head.endswith(b"\n") and head.strip()):
                raise self._no_block(head)
        digits = self._fill(bytearray(), 1)
        count = self._fill(bytearray(), int(digits)) if digits.isdigit() else b""
        if not count.isdigit():
            raise self._no_block(head + digits + count)
        return int(count)

    def _no_block(self, head: bytes) -> DeviceError:
        return DeviceError(f"{self._command} gave {head[:30]!r}, not a block of data; check the driver")

    def _fill(self, data: bytearray, size: int) -> bytearray:
        try:
            while len(data) < size:
                data += self._take(min(size - len(data), self._piece))
        except Exception as error:
            if not is_timeout(error):
                raise
            raise DeviceError(
                f"the reply to {self._command} stopped after {len(data)} of {size} bytes; "
                "check the link, or raise 'timeout'"
            ) from error
        return data

    def _next_byte(self, milliseconds: float = 1000 * _ENDING_WAIT) -> bytes:
        """Empty if none comes."""
        usual, self._resource.timeout = self._resource.timeout, milliseconds
        try:
            return self._take(1)
        except Exception as error:
            if not is_timeout(error):
                raise
            return b""
        finally:
            self._resource.timeout = usual

    def _take(self, most: int) -> bytes:
        self._on_data(data := self._resource.read_bytes(most, chunk_size=most, break_on_termchar=True))
        return data

    @contextmanager
    def _as_data_comes(self) -> Iterator[None]:
        """A read gives what has come, where it would wait for all, and a line feed is a sample like any."""
        from pyvisa.constants import ResourceAttribute

        resource, waits_for_all = self._resource, ResourceAttribute.suppress_end_enabled
        usual = False
        with suppress(Exception):
            usual = resource.get_visa_attribute(waits_for_all)
        if usual:
            resource.set_visa_attribute(waits_for_all, False)
        with resource.read_termination_context(""):
            yield
        if usual:
            resource.set_visa_attribute(waits_for_all, usual)
