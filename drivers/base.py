"""The interfaces through which the daemon reaches devices, one for each kind.

A driver raises DeviceError with the cause and the fix; the caller adds the device and the step.
One thread calls each device, and no method may wait without a deadline.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Generic, Literal, TypeVar

from flashtherm.config.rig import Rig
from flashtherm.config.settings import Settings
from flashtherm.errors import DeviceError
from flashtherm.protocols.devices import Identity as Identity
from flashtherm.protocols.devices import Readback as Readback
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.recordings import Frame, FrameFormat, ScopeRecord
from flashtherm.protocols.results import Notice

SettingsT = TypeVar("SettingsT", bound=Settings)


@dataclass(frozen=True)
class Context:
    """What a driver may know beyond its own settings."""

    rig: Rig = field(default_factory=Rig)
    state_dir: Path = Path()
    """A folder that all the daemon's processes share."""

    @property
    def transcripts(self) -> Path:
        """If this folder has been made, the exchange with each device is kept in it."""
        return self.state_dir / "transcripts"

    def transcript_of(self, kind: str) -> Path | None:
        return self.transcripts / f"{kind}.jsonl" if self.transcripts.is_dir() else None

    def now(self) -> float:
        """Seconds on a clock that all processes share. Only a virtual bench runs it faster."""
        return time.perf_counter() * self.rig.bench.speed


class Device(ABC, Generic[SettingsT]):
    settings_model: ClassVar[type[Settings]]
    simulated: ClassVar[bool] = False

    def __init__(self, settings: SettingsT, context: Context) -> None:
        """Touches no hardware."""
        self.settings = settings
        self.context = context

    @property
    def address(self) -> str | None:
        """Names the physical device, so that two programs do not open it at once. None if it is shared."""
        return None

    @abstractmethod
    def open(self) -> Identity:
        """Connect, check that this is the right instrument, and leave its outputs off."""

    @abstractmethod
    def prepare(self, shot: Shot) -> Readback:
        """Set up for a shot and read the settings back. Never fires."""

    @abstractmethod
    def close(self) -> None:
        """Turn outputs off and disconnect. Safe to call twice, and after a failed `open`."""

    def remarks(self) -> list[Notice]:
        """What `doctor` should say of it once it is open, though it works."""
        return []


class Trigger(Device[SettingsT]):
    opening_may_fire: ClassVar[bool] = False
    """If so, it is opened only on the operator's word, and never again by itself."""
    turns_dial: ClassVar[bool] = False
    """Whether `prepare` sets the pack's power. Otherwise the operator confirms each change."""
    is_manual: ClassVar[bool] = False
    """If so, the operator is asked to fire, and the flash is found in the data."""

    @abstractmethod
    def fire(self) -> None:
        """Fire the pack once. Never retries, and never connects anew."""

    def check(self) -> None:
        """Raise if its link is lost. Called from `prepare` until the flash, so the link is never idle."""


class Scope(Device[SettingsT]):
    @property
    def received(self) -> int:
        """Bytes of records so far. `read` is given more time for as long as this grows."""
        return 0

    @abstractmethod
    def arm(self) -> None:
        """Forget any earlier trace and start a single acquisition."""

    @abstractmethod
    def state(self) -> Literal["arming", "ready", "captured"]:
        """`ready` only once it can trigger; `captured` only after it was ready since `arm`."""

    @abstractmethod
    def read(self) -> ScopeRecord:
        """The whole captured record."""

    @abstractmethod
    def disarm(self) -> None: ...

    def force(self) -> None:
        """Trigger it now that it is ready, with no light. Without this, `doctor` reads no record."""
        raise NotImplementedError


class Camera(Device[SettingsT]):
    @abstractmethod
    def frame_format(self) -> FrameFormat:
        """As set by the last `prepare`, or as found by `open`."""

    @abstractmethod
    def correct(self) -> None:
        """Correct non-uniformity now, wait for it to settle, and hold it off until `stop`."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def read(self, timeout: float) -> Frame | None:
        """The next frame, which the caller may keep, or None after `timeout` real seconds."""

    @abstractmethod
    def stop(self) -> list[Notice]:
        """Stop, restore the correction mode, and report what went wrong on the way. Safe at any time."""

    def flash_time(self) -> float | None:
        """When the sync input saw the flash begin since `start`, on the frames' clock, if it is wired."""
        return None


class WithdrawnError(DeviceError):
    """Light is no longer allowed."""


class _Switched(Device[SettingsT]):
    switched_at: float | None = None
    """When the last change was sent, by `Context.now`, where reading it back takes long."""
    is_allowed: Callable[[], bool] | None = None
    """Set by the daemon."""

    def require_allowed(self) -> None:
        """Call it just before a command that gives light, if anything was waited for since the call began."""
        if self.is_allowed and not self.is_allowed():
            raise WithdrawnError("light is no longer allowed")


class Lamp(_Switched[SettingsT]):
    warm_up: float = 0.0
    """Seconds that it burns behind a closed shutter before a shot, to reach a steady output."""
    watchdog: float | None = None
    """Seconds without a command after which it turns itself off, if it can."""

    @abstractmethod
    def set_level(self, level: float) -> None:
        """Light the lamp at this share of its full power. 0 turns it off."""

    @abstractmethod
    def check(self) -> None:
        """Feed the watchdog, and raise if the lamp is not as it was set. Called while heating, and after."""


class Shutter(_Switched[SettingsT]):
    @abstractmethod
    def set_open(self, is_open: bool) -> None: ...

    def check(self) -> None:
        """Raise if the blade is not where it was set. Called after closing, until it passes."""


class Enable(Device[SettingsT]):
    """A door switch or key switch."""

    @abstractmethod
    def is_enabled(self) -> bool:
        """Whether light is allowed at this moment."""


INTERFACES: dict[str, type] = {
    "trigger": Trigger,
    "scope": Scope,
    "camera": Camera,
    "lamp": Lamp,
    "shutter": Shutter,
    "enable": Enable,
}
