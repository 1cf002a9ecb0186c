"""A connection through pyvisa, on which a reply always belongs to the query that it follows."""

import select
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, cast

from pydantic import Field

from flashtherm.config.settings import Settings
from flashtherm.config.units import Delay, Duration
from flashtherm.drivers import transcript
from flashtherm.drivers.blocks import BlockReader, is_timeout
from flashtherm.drivers.scpi import drain_errors, identity_in
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.devices import Identity

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

# Under the 5 s after which an EA may hang up, and over any gap while a lamp burns, so that no "off" waits.
_IDLE = 2.0
# An instrument that is well gives its name at once. Waiting longer would hold up the next try at "off".
_NAME_WAIT = 0.5
# One that takes a single client needs a moment to see that the last has left.
_HANDOVER, _HANDOVER_POLL = 0.5, 0.03
# Until it has said what it is, it may be a Siglent SPD, which needs this over USB (pyvisa issue 362).
_FIRST_READ_DELAY = 0.1


class UnansweredError(DeviceError):
    """The instrument is well, and gives no reply to this."""


class VisaSettings(Settings):
    resource: str = Field(description="A VISA address, such as TCPIP::HOST::5025::SOCKET.")
    visa: str = Field(default="@py", description='"@ivi", or a path, for a vendor\'s VISA library.')
    timeout: Duration = Field(default=3.0, description="For one reply, or for more of a long one.")
    pause: Delay | None = Field(default=None, le=1.0, description="Between commands. By default by model.")
    read_delay: Delay | None = Field(
        default=None, le=1.0, description="Between a query and its read. By default by model."
    )
    baud: int | None = Field(default=None, gt=0, description="Of an ASRL address, if not 9600.")


class VisaLink:
    """After any failure the connection is dropped, as a late reply would pass for the next query's.

    If it `reopens`, a command that finds the connection gone first makes a new one and checks the identity.
    Nothing is ever sent twice.
    """

    def __init__(self, settings: VisaSettings, line_end: str = "\n", *, reopens: bool = True) -> None:
        self._settings, self._line_end, self._reopens = settings, line_end, reopens
        self._resource: MessageBasedResource | None = None
        self._identity: Identity | None = None
        self._last_command = 0.0
        self._is_inquiring = False
        self.pause = 0.0
        """Seconds to leave between commands, unless the rig says otherwise."""
        self.read_delay = 0.0
        """Seconds between a query and its read, unless the rig says otherwise."""
        self.read_errors: Callable[[], list[str]] = lambda: drain_errors(self, "SYST:ERR?")
        self.received = 0
        """Bytes of blocks so far. It grows while a transfer is alive."""

    @property
    def is_open(self) -> bool:
        return self._resource is not None and not _has_hung_up(self._resource)

    def open(self) -> Identity:
        self.close()
        identity = self._greet()
        if self._identity not in (None, identity):
            self.close()
            raise DeviceError(
                f"another instrument now answers at {self._settings.resource}; check the cables"
            )
        self._identity = identity
        return identity

    def write(self, command: str) -> None:
        self._revive()
        with self._exchange(command):
            pass

    def query(self, command: str) -> str:
        self._revive()
        with self._exchange(command) as resource:
            return self._read_line(resource)

    def block(self, command: str, sample_bytes: int = 1) -> bytes:
        """With `sample_bytes`, the header may count either samples of that size or bytes."""
        self._revive()
        with self._exchange(command) as resource:
            self._wait_to_read()
            return BlockReader(resource, command, self._count).read(sample_bytes)

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            # Whoever connects next cannot know when the last command was.
            self._wait_to_send()
            with suppress(Exception):
                resource.close()

    def _greet(self) -> Identity:
        is_stranger = self._identity is None and self._settings.resource.upper().startswith("USB")
        deadline = time.monotonic() + _HANDOVER
        while True:
            try:
                self._resource = self._connect()
                return self._ask_name(_FIRST_READ_DELAY if is_stranger else 0.0)
            except DeviceError as error:
                if not isinstance(error.__cause__, ConnectionError) or time.monotonic() > deadline:
                    raise
                time.sleep(_HANDOVER_POLL)

    def _revive(self) -> None:
        """A write to a dead link is lost without a word, so after a rest a harmless question goes first."""
        if self._reopens and time.monotonic() > self._last_command + _IDLE and self.is_open:
            with suppress(DeviceError):
                if not self._gives_its_name():
                    self.close()
        if self.is_open:
            return
        if self._is_inquiring or not self._reopens:
            self.close()
            raise DeviceError(f"{self._settings.resource} has closed the connection; see if it has restarted")
        self.open()

    @contextmanager
    def _exchange(self, command: str) -> "Iterator[MessageBasedResource]":
        assert self._resource is not None
        self._wait_to_send()
        try:
            transcript.sent((command + self._line_end).encode("latin-1"))
            self._resource.write(command)
            yield self._resource
        except DeviceError:
            self.close()
            raise
        except Exception as error:  # Each of pyvisa's back ends has errors of its own.
            self._last_command = time.monotonic()
            may_inquire = is_timeout(error) and command != "*IDN?" and not self._is_inquiring
            explained = self._inquire(command) if may_inquire else None
            self.close()
            raise explained or self._silent(f"to {command}", error) from error
        finally:
            self._last_command = time.monotonic()

    def _inquire(self, command: str) -> DeviceError | None:
        """A query that is not understood gets no reply. None if the instrument gives none at all."""
        silent = f"no answer from {self._settings.resource} to {command}"
        self._is_inquiring = True
        try:
            if not self._gives_its_name():
                return DeviceError(
                    f"{silent} in {self._settings.timeout:g} s, as it came late; raise 'timeout'"
                )
            errors: list[str] = []
            with suppress(DeviceError):
                self._set_timeout(min(self._settings.timeout, _NAME_WAIT))
                errors = self.read_errors()
        except Exception:
            return None
        finally:
            self._is_inquiring = False
        said = f"reports {'; '.join(errors[:3])}" if errors else "answers other questions"
        return UnansweredError(f"{silent}, though it {said}; check that the driver suits this model")

    def _gives_its_name(self) -> bool:
        """At once, and as its next reply. Raises if it gives none."""
        self._set_timeout(min(self._settings.timeout, _NAME_WAIT))
        identity = self._ask_name()
        self._set_timeout(self._settings.timeout)
        return identity == self._identity

    def _set_timeout(self, seconds: float) -> None:
        assert self._resource is not None
        self._resource.timeout = 1000 * seconds

    def _ask_name(self, least_delay: float = 0.0) -> Identity:
        with self._exchange("*IDN?") as resource:
            time.sleep(least_delay)
            return identity_in(self._read_line(resource))

    def _read_line(self, resource: "MessageBasedResource") -> str:
        def line() -> str:
            transcript.received(data := resource.read_raw())
            return data.decode("latin-1").strip()

        self._wait_to_read()
        _await_reply(resource)
        # A Siglent ends a block with two line feeds, which may still be here.
        return line() or line() or line()

    def _count(self, data: bytes) -> None:
        self.received += len(data)
        transcript.received(data)

    def _wait_to_send(self) -> None:
        pause = self.pause if self._settings.pause is None else self._settings.pause
        time.sleep(max(self._last_command + pause - time.monotonic(), 0))

    def _wait_to_read(self) -> None:
        time.sleep(self.read_delay if self._settings.read_delay is None else self._settings.read_delay)

    def _connect(self) -> "MessageBasedResource":
        import pyvisa

        name, milliseconds = self._settings.resource, int(1000 * self._settings.timeout)
        try:
            manager = pyvisa.ResourceManager(self._settings.visa)
        except Exception as error:
            cause = str(error).splitlines()[0]
            raise InputError(
                f"the VISA library cannot be loaded ({cause}); correct or remove 'visa'"
            ) from error
        if "::" not in name and self._settings.visa == "@py":
            raise InputError(f"{name!r} is not a VISA address; write it like TCPIP::HOST::5025::SOCKET")
        try:
            resource = cast("MessageBasedResource", manager.open_resource(name, open_timeout=milliseconds))
            resource.timeout, resource.encoding = milliseconds, "latin-1"
            resource.read_termination, resource.write_termination = "\n", self._line_end
            if self._settings.baud and isinstance(resource, pyvisa.resources.SerialInstrument):
                resource.baud_rate = self._settings.baud
            if connection := _socket_of(resource):
                # pyvisa-py 0.8 cannot set this (tcpip.py), and without it a second write waits for 40 ms.
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except Exception as error:
            raise self._silent("on connecting", error) from error
        if not name.upper().endswith("SOCKET"):
            # Unlike a new socket, USB and GPIB keep the replies of an earlier session.
            with suppress(Exception):
                resource.clear()
        return resource

    def _silent(self, when: str, error: Exception) -> DeviceError:
        cause = getattr(error, "strerror", None) or getattr(error, "description", None) or error
        fix = "its port" if isinstance(error, ConnectionError) else "the cable and the power"
        return DeviceError(
            f"no answer from {self._settings.resource} {when} ({' '.join(str(cause).split()):.120}); "
            f"check the address, {fix}, and that no other program has it"
        )


def _socket_of(resource: "MessageBasedResource") -> socket.socket | None:
    """Under pyvisa-py alone."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    connection = getattr(session, "interface", None)
    return connection if isinstance(connection, socket.socket) else None


def _await_reply(resource: "MessageBasedResource") -> None:
    """pyvisa-py would wait out its timeout on a socket that has been closed."""
    if connection := _socket_of(resource):
        if not select.select([connection], [], [], resource.timeout / 1000)[0]:
            raise TimeoutError("the time ran out")
        if not connection.recv(1, socket.MSG_PEEK):
            raise ConnectionResetError("it closed the connection")


def _has_hung_up(resource: "MessageBasedResource") -> bool:
    """pyvisa-py takes a closed socket for a silent one."""
    connection = _socket_of(resource)
    try:
        # Between commands, all that can be waiting is the end of an earlier reply, or the end of the link.
        for _ in range(2):
            if connection and select.select([connection], [], [], 0)[0] and not connection.recv(4096):
                return True
    except OSError:
        return True
    return False
