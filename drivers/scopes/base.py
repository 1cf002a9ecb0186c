"""What all scope families share: setting up, and knowing that a trace belongs to this shot."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import JsonValue

from flashtherm.drivers.base import Context, Identity, Readback, Scope
from flashtherm.drivers.scopes.controls import settle
from flashtherm.drivers.scopes.view import ONE_TWO_FIVE, ScopeSettings, View, scale_for, view_for
from flashtherm.drivers.scpi import Control, ask_number, number_in, refuse_errors, reporting, require_model
from flashtherm.drivers.visa import UnansweredError, VisaLink
from flashtherm.drivers.waiting import comes_true
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.recordings import ScopeRecord
from flashtherm.protocols.results import Notice

Activity = Literal["stopped", "busy", "ready"]
# In vertical divisions.
_FLAT = 0.5
# A scope may announce its length to three digits.
_ROUNDED_LENGTH = 0.01
# Beyond the record's own length, for a forced trigger to show before another command is tried.
_FORCING_TIME = 0.5


class ScpiScope(Scope[ScopeSettings]):
    settings_model = ScopeSettings
    family: ClassVar[str]
    models: ClassVar[str]
    """A pattern for "maker,model"."""
    force_commands: ClassVar[Sequence[str]]
    """Tried in turn, until it is no longer waiting."""
    divisions: ClassVar[int] = 10
    time_steps: Sequence[float] = ONE_TWO_FIVE
    is_centred: ClassVar[bool] = False
    """Whether the trigger stays in the middle of the record, which is then made longer."""
    usual_depths: Sequence[int] = ()
    """Tried in turn, as the depth that it was left with may be too coarse, or take minutes to read."""

    def __init__(self, settings: ScopeSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.link = VisaLink(settings)
        self.link.read_errors = self._errors
        self.channel = settings.channel
        self._prepared: View | None = None
        self._is_armed = self._was_ready = self._is_forced = False
        self._previous = self._latest = b""
        self._unanswered: set[str] = set()

    @property
    def address(self) -> str:
        return self.settings.resource

    @property
    def received(self) -> int:
        return self.link.received

    def open(self) -> Identity:
        identity = self.link.open()
        require_model(identity, self.models, self.family, self.address)
        self._recognise(identity.model.upper().replace(" ", ""))
        return identity

    def prepare(self, shot: Shot) -> Readback:
        self._begin()
        self._errors()
        try:
            # Every voltage that follows is multiplied by the probe's ratio.
            probe = self._set_probe()
            found = probe | self._settle_if_known(*self._leftovers())
            self._prepared = view = self._set_depth(self._view(shot))
            self._errors()
            found |= settle(self.link, *self._controls(view))
        except InputError as error:
            raise InputError(f"{error}{reporting(self._errors())}") from error
        if (points := self.settings.points) and (depth := self._depth()) != points:
            kept = f"a depth of {depth}" if depth else "its automatic depth"
            raise InputError(f"it keeps {kept}, not {points}; set 'points' to one that it has")
        self.disarm()
        refuse_errors(self._errors())
        message = (
            "The scope does not tell its probe's ratio, so its volts may be off. Check it on its screen."
        )
        warnings = [Notice(code="probe_unknown", message=message)] if None in probe.values() else []
        return Readback(settings=found, warnings=warnings)

    def arm(self) -> None:
        self.disarm()
        # A scope left running by hand says "ready" for an acquisition that is not ours.
        if not self._comes_to(("stopped",), self.settings.timeout):
            raise DeviceError("it does not stop; press its Stop key, or restart it")
        self._start()
        self._is_armed, self._previous = True, self._latest

    def state(self) -> Literal["arming", "ready", "captured"]:
        if not self._is_armed:
            return "arming"
        activity = self._activity()
        if activity == "ready":
            self._was_ready = True
            return "ready"
        # It is also stopped before the arming takes hold, with the last shot's trace on its screen.
        return "captured" if activity == "stopped" and self._was_ready else "arming"

    def force(self) -> None:
        if not self._was_ready and self.state() != "ready":
            raise DeviceError("it cannot be forced yet; arm it and see it ready first")
        self._is_forced = True
        span = self.divisions * self._prepared.seconds_per_division if self._prepared else 0.0
        errors: list[str] = []
        for command in self.force_commands:
            self.link.write(command)
            wait = self.settings.timeout if command == self.force_commands[-1] else _FORCING_TIME
            if self._comes_to(("busy", "stopped"), span + wait):
                return
            # It may not know that command, which is no fault of the record.
            errors += self._errors()
        raise DeviceError(
            f"it still waits after {self.force_commands[0]}{reporting(errors)}; check the model"
        )

    def read(self) -> ScopeRecord:
        if self.state() != "captured":
            raise DeviceError("it has captured nothing; arm it and see it ready before the flash")
        try:
            record = self._transfer_despite_a_break()
        except InputError as error:
            raise DeviceError(str(error)) from error
        refuse_errors(self._errors())
        if not (len(record.codes) and record.interval > 0 and record.gain):
            raise DeviceError("it gave an empty record; check that the channel is on")
        self._latest = record.codes.tobytes()
        if not self._is_forced:
            self._require_trigger(record)
        low, high = record.code_range
        return replace(
            record, code_range=(min(low, int(record.codes.min())), max(high, int(record.codes.max())))
        )

    def disarm(self) -> None:
        self._is_armed = self._was_ready = self._is_forced = False
        self._stop()

    def close(self) -> None:
        self.link.close()

    def _comes_to(self, activities: Sequence[Activity], seconds: float) -> bool:
        return comes_true(lambda: self._activity() in activities, seconds)

    def _transfer_despite_a_break(self) -> ScopeRecord:
        """The scope still holds the trace, and the flash cannot be had again."""
        try:
            return self._transfer()
        except DeviceError as error:
            if self.link.is_open or isinstance(error, UnansweredError):
                raise
            self.link.open()
            # The break itself may have left one.
            self._errors()
            return self._transfer()

    def _settle_if_known(self, *controls: Control) -> dict[str, JsonValue]:
        """For settings that some models lack, or do not tell. The value is then None, and not asked again."""
        found: dict[str, JsonValue] = {}
        for control in controls:
            found[control.header] = None
            if control.header in self._unanswered:
                control.send(self.link)
                self._errors()
                continue
            try:
                found |= settle(self.link, control)
            except UnansweredError:
                self._unanswered.add(control.header)
                self._errors()
        return found

    def _require_trigger(self, record: ScopeRecord) -> None:
        """On most scopes a stop by hand looks like any other, so the trace decides."""
        if self._latest == self._previous:
            raise DeviceError("it gave the previous shot's trace again; do not stop it by hand during a shot")
        if view := self._prepared:
            ends = (record.codes.min(), record.codes.max())
            low, high = sorted(record.offset + record.gain * int(code) for code in ends)
            if high - low < _FLAT * view.volts_per_division and not low <= view.trigger_level <= high:
                raise DeviceError(
                    "its trace is flat and never meets the trigger level; "
                    "do not stop it by hand during a shot, and keep the level above the noise"
                )

    def _codes_in(self, data: bytes, points: int, dtype: str) -> NDArray[np.int32]:
        sent, spare = divmod(len(data), np.dtype(dtype).itemsize)
        if spare or not points <= sent <= points * (1 + _ROUNDED_LENGTH):
            said = "".join(f", and reports {error}" for error in self._errors()[:1])
            raise DeviceError(
                f"it sent {sent} of the record's {points} points{said}; "
                "do not stop it by hand during a shot, or lower 'points'"
            )
        return np.frombuffer(data, dtype).astype(np.int32)

    def _read_pages(self, read_from: Callable[[int], bytes], points: int, dtype: str) -> NDArray[np.int32]:
        """The whole record, by asking from each point that is still missing. A page may be of any length."""
        width, data = np.dtype(dtype).itemsize, bytearray()
        while len(data) < points * width and (page := read_from(len(data) // width)):
            data += page
        return self._codes_in(bytes(data), points, dtype)

    def _view(self, shot: Shot) -> View:
        flash = shot.lamps.flashes.get(shot.recipe.excitation.setting or "")
        scale = scale_for(self.settings, flash) or ask_number(self.link, f"{self._scale_header}?")
        return view_for(self.settings, flash, scale, self.divisions, self.time_steps, self.is_centred)

    def _set_probe(self) -> dict[str, JsonValue]:
        probe = self._probe()
        return self._settle_if_known(probe) if self.settings.probe == 1 else settle(self.link, probe)

    def _set_depth(self, view: View) -> View:
        """Gives the view, as the depth may bound the time base."""
        # Which depths there are depends on the model and on how many channels are on.
        for points in (self.settings.points,) if self.settings.points else self.usual_depths:
            self._ask_for_depth(points)
            if self._depth() == points:
                break
        return view

    def _recognise(self, model: str) -> None:
        """Adapt to the model, whose name comes in capitals and without spaces."""

    @property
    @abstractmethod
    def _scale_header(self) -> str: ...

    @abstractmethod
    def _begin(self) -> None:
        """Make replies plain, and the settings writable."""

    @abstractmethod
    def _probe(self) -> Control: ...

    @abstractmethod
    def _leftovers(self) -> list[Control]:
        """What the last user may have changed, on the models that have it."""

    @abstractmethod
    def _ask_for_depth(self, points: int) -> None: ...

    @abstractmethod
    def _depth(self) -> int | None:
        """None if it is automatic."""

    @abstractmethod
    def _controls(self, view: View) -> list[Control]: ...

    @abstractmethod
    def _stop(self) -> None: ...

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _activity(self) -> Activity: ...

    @abstractmethod
    def _transfer(self) -> ScopeRecord: ...

    @abstractmethod
    def _errors(self) -> list[str]:
        """Empty the error queue."""


def activity_in(reply: str, ready: str, stopped: str | tuple[str, ...]) -> Activity:
    word = reply.upper().rpartition(" ")[2]
    return "ready" if word.startswith(ready) else "stopped" if word.startswith(stopped) else "busy"


def depth_in(reply: str) -> int | None:
    return None if reply.upper().endswith("AUTO") else round(number_in(reply, "the depth"))
