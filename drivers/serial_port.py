"""A serial port through pyserial, and the base of the devices on one."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, ClassVar, TypeVar

from pydantic import Field

from flashtherm.config.settings import Settings
from flashtherm.config.units import Delay, Duration
from flashtherm.drivers import transcript
from flashtherm.drivers.base import Context, Device, Trigger
from flashtherm.errors import DeviceError

if TYPE_CHECKING:
    from serial import Serial

_LONGEST_REPLY = 1000


class SerialSettings(Settings):
    port: str = Field(min_length=1, description="Such as COM3, /dev/ttyUSB0 or a pyserial URL.")
    timeout: Duration = Field(default=1.0, description="For one reply.")
    pause: Delay = Field(default=0.0, le=1.0, description="Between commands.")


class SerialPort:
    """It is opened by `open` alone, unless it `reopens` and is on a server that has hung up.

    A port of this computer that has gone may come back as another adapter, so it never is.
    """

    def __init__(self, settings: SerialSettings, *, reopens: bool = False) -> None:
        self._settings = settings
        self._reopens = reopens and settings.port.lower().startswith(("socket://", "rfc2217://"))
        self._port: Serial | None = None
        self._last_command = 0.0

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self, baud: int, *, lines: bool = True) -> None:
        """`lines` is the state of DTR and RTS."""
        import serial

        try:
            port = serial.serial_for_url(self._settings.port, baud, do_not_open=True)
            port.timeout, port.exclusive = self._settings.timeout, True
            # pyserial's rfc2217.py refuses a write timeout.
            if "://" not in self._settings.port:
                port.write_timeout = self._settings.timeout
            port.dtr = port.rts = lines
            port.open()
        except (OSError, ValueError) as error:
            raise DeviceError(
                f"cannot open {self._settings.port} ({error}); check the port's name, its cable, "
                "your right to use it, and that no other program has it"
            ) from error
        self._port = port

    @contextmanager
    def using(self) -> "Iterator[Serial]":
        if self._port is None:
            raise DeviceError(f"{self._settings.port} is not open; open the device first")
        try:
            yield self._port
        except (OSError, ValueError) as error:
            raise DeviceError(f"{self._settings.port} was lost ({error}); check its cable") from error

    def send(self, data: bytes) -> None:
        time.sleep(max(self._last_command + self._settings.pause - time.monotonic(), 0))
        with self.using() as port:
            try:
                _drop_unread(port)
            except OSError:
                if not self._reopens:
                    raise
                port.close()
                port.open()
            transcript.sent(data)
            port.write(data)
        self._last_command = time.monotonic()

    def receive(self, ending: bytes, asked: str) -> str:
        with self.using() as port:
            transcript.received(reply := port.read_until(ending, _LONGEST_REPLY))
        self._last_command = time.monotonic()
        if not reply.endswith(ending):
            heard = f"an unexpected answer ({reply[:30]!r})" if reply else "no answer"
            suspects = "the driver and the baud rate" if reply else "the cable and the power"
            raise DeviceError(f"{heard} from {self._settings.port} to {asked!r}; check the port, {suspects}")
        return reply.removesuffix(ending).decode("latin-1").strip()

    def ask_at_prompt(self, command: str) -> str:
        """For a device that echoes, answers and prompts. The echo tells its answer from a late one."""
        self.send(command.encode() + b"\r")
        self.receive(command.encode(), command)
        return self.receive(b">", command)

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()


def _drop_unread(port: "Serial") -> None:
    port.reset_input_buffer()
    # A write to a server that has hung up is lost without a word; only a read notices.
    port.read(port.in_waiting)


SerialSettingsT = TypeVar("SerialSettingsT", bound=SerialSettings)


class SerialDevice(Device[SerialSettingsT]):
    settings_model: ClassVar[type[Settings]] = SerialSettings

    def __init__(self, settings: SerialSettingsT, context: Context) -> None:
        super().__init__(settings, context)
        self.port = SerialPort(settings, reopens=not isinstance(self, Trigger))

    @property
    def address(self) -> str:
        return self.settings.port
