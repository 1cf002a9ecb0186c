"""One camera, held through harvesters."""

import base64
import logging
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flashtherm.drivers import transcript
from flashtherm.drivers.cameras.nodes import Nodes, brief, failure, fix_for
from flashtherm.errors import DeviceError, FlashthermError, InputError
from flashtherm.protocols.devices import Identity

# What a transcript keeps after each start. The top rows are enough to show a header that changes.
_NOTED_BUFFERS, _WHOLE_BUFFERS, _TOP_ROWS = 12, 2, 2


@dataclass(frozen=True)
class Picture:
    """A buffer's content, with any rows of metadata, and its id as the camera counts."""

    counts: NDArray[np.uint16]
    id: int
    nanoseconds: int | None


class Session:
    def __init__(self) -> None:
        self._harvester: Any = None
        self._acquirer: Any = None
        self._tick_rate: float | None = None
        self._left_to_note = 0
        self.nodes = Nodes(None)
        self.incomplete_frames = 0
        self.is_streaming = False

    def open(self, cti: Path, serial: str | None) -> Identity:
        try:
            from harvesters.core import Callback, Harvester
        except ImportError as error:
            raise InputError(
                f"the package genicam cannot be loaded ({error}); `pip install harvesters`, "
                "on a platform that genicam has a wheel for"
            ) from error
        if not cti.is_file():
            raise InputError(
                f"there is no producer at {cti}; install the vendor's GenTL producer, and set 'cti'"
            )
        # Lost frames are counted here; harvesters would log each one.
        logging.getLogger("harvesters").setLevel(logging.CRITICAL)
        with _translated(f"the producer {cti.name} does not work", "reinstall it, or correct 'cti'"):
            self._harvester = Harvester()
            self._harvester.add_file(str(cti))
            # Only now: a later update ruins an open camera.
            self._harvester.update()
            found = [_identity_of(info) for info in self._harvester.device_info_list]
        transcript.noted({"cameras": [each.model_dump() for each in found]})
        index = _choose(found, serial, cti)
        with _translated(f"cannot open {found[index].model}", "close any other program that uses it"):
            self._acquirer = self._harvester.create(index)
            callback = Callback()
            callback.emit = self._count_incomplete
            self._acquirer.add_callback(self._acquirer.Events.INCOMPLETE_BUFFER, callback)
            self.nodes = Nodes(self._acquirer.remote_device.node_map)
        self._tick_rate = self.nodes.peek("GevTimestampTickFrequency")
        version = self.nodes.peek("DeviceFirmwareVersion") or self.nodes.peek("DeviceVersion")
        return found[index].model_copy(update={"firmware": str(version or "")})

    def start(self, buffers: int) -> None:
        transcript.noted({"stream": "start"})
        self._left_to_note = _NOTED_BUFFERS if transcript.is_kept() else 0
        with _translated("it does not start"):
            self._acquirer.num_buffers = max(buffers, self._acquirer.min_num_buffers)
            # Never in harvesters' own thread, which keeps one frame and ignores timeouts.
            self._acquirer.start()
        self.is_streaming, self.incomplete_frames = True, 0

    def fetch(self, timeout: float) -> Picture | None:
        """None after a timeout, or at once after an incomplete frame."""
        with _translated("the stream broke"):
            # A timeout of 0 would wait for ever.
            buffer = self._acquirer.try_fetch(timeout=max(timeout, 1e-3))
            if buffer is None:
                return None
            try:
                image = buffer.payload.components[0]
                # harvesters leaves each row's padding in.
                rows = np.reshape(image.data, (image.height, -1))[:, : image.width]
                # A copy, as the buffer is filled again once it is queued.
                counts = np.array(rows, dtype=np.uint16)
                if self._left_to_note:
                    self._note(counts, buffer.module)
                return Picture(counts, int(buffer.module.frame_id), self._nanoseconds(buffer.module))
            finally:
                buffer.queue()

    def stop(self) -> None:
        if self.is_streaming:
            self.is_streaming = False
            with _translated("it does not stop"):
                self._acquirer.stop()

    def close(self) -> None:
        self.nodes.forget()
        self.is_streaming = False
        for owner, ending in ((self._acquirer, "destroy"), (self._harvester, "reset")):
            with suppress(Exception):
                getattr(owner, ending)()
        self._acquirer = self._harvester = None

    def _count_incomplete(self, context: object = None) -> None:
        self.incomplete_frames += 1
        if self._left_to_note and self.incomplete_frames <= _NOTED_BUFFERS:
            transcript.noted({"buffer": "incomplete"})

    def _note(self, counts: NDArray[np.uint16], buffer: Any) -> None:
        rows = counts if _NOTED_BUFFERS - self._left_to_note < _WHOLE_BUFFERS else counts[:_TOP_ROWS]
        self._left_to_note -= 1
        facts = {}
        for name in ("frame_id", "timestamp", "timestamp_ns"):
            with suppress(Exception):
                facts[name] = int(getattr(buffer, name))
        pixels = base64.b64encode(zlib.compress(rows.astype("<u2").tobytes(), 1)).decode()
        transcript.noted({"buffer": facts, "shape": counts.shape, "pixels": pixels})

    def _nanoseconds(self, buffer: Any) -> int | None:
        """harvesters' own `timestamp` silently gives 0, or ticks, where there are no nanoseconds."""
        with suppress(Exception):
            return int(buffer.timestamp_ns) or None
        with suppress(Exception):
            if self._tick_rate and buffer.timestamp:
                return int(buffer.timestamp) * 10**9 // int(self._tick_rate)
        return None


def _identity_of(info: Any) -> Identity:
    known = {key: str(value or "") for key, value in info.property_dict.items()}
    return Identity(maker=known["vendor"], model=known["model"], serial=known["serial_number"])


def _choose(found: list[Identity], serial: str | None, cti: Path) -> int:
    matching = [index for index, each in enumerate(found) if serial in (None, each.serial)]
    if len(matching) == 1:
        return matching[0]
    if not found:
        raise DeviceError(f"the producer {cti.name} finds no camera; check 'cti', the cable and the power")
    listed = ", ".join(f"{each.model} {each.serial!r}" for each in found)
    cause = "several cameras match" if matching else f"no camera has the serial {serial!r}"
    raise DeviceError(f"{cause}; set 'serial' to one of {listed}")


@contextmanager
def _translated(cause: str, fix: str | None = None) -> Iterator[None]:
    try:
        yield
    except FlashthermError:
        raise
    except Exception as error:  # Producers fail in their own ways.
        transcript.noted({"failed": cause, **failure(error)})
        raise DeviceError(f"{cause} ({brief(error)}); {fix or fix_for(error)}") from error
