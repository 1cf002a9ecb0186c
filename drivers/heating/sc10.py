"""The Thorlabs SC10 shutter controller. Commands are as in InstrumentKit's driver."""

import re
from contextlib import suppress

from pydantic import Field

from flashtherm.drivers.base import Identity, Readback, Shutter
from flashtherm.drivers.scpi import require_model
from flashtherm.drivers.serial_port import SerialDevice, SerialSettings
from flashtherm.drivers.waiting import comes_true
from flashtherm.errors import DeviceError
from flashtherm.protocols.recipe import Shot

_MANUAL = "1"
_COMPLAINT = re.compile("error|CMD_", re.IGNORECASE)
# A blade takes some tens of milliseconds.
_TRAVEL = 0.5


class Sc10Settings(SerialSettings):
    baud: int = Field(default=9600, gt=0, description="9600 or 115200.")


class Sc10Shutter(SerialDevice[Sc10Settings], Shutter[Sc10Settings]):
    """Thorlabs SC10."""

    settings_model = Sc10Settings
    _is_known = _is_open = False

    def open(self) -> Identity:
        self.port.open(self.settings.baud)
        # The first command after power-up may be met with an error, which ends the stray line.
        name = self.port.ask_at_prompt("id?")
        name = self.port.ask_at_prompt("id?") if _COMPLAINT.search(name) else name
        require_model(Identity(maker="", model=name), "SC10", "a Thorlabs SC10", self.settings.port)
        self._is_known = True
        self.set_open(False)
        self._await_blade()
        return Identity(maker="Thorlabs", model="SC10", firmware=name.rpartition(" ")[2])

    def prepare(self, shot: Shot) -> Readback:
        self.set_open(False)
        self._ask(f"mode={_MANUAL}")
        self._require_manual()
        if self._flag("interlock?"):
            raise DeviceError("its interlock is tripped; check its key and its interlock plug")
        self._await_blade()
        return Readback(settings={"mode": "manual", "open": False})

    def set_open(self, is_open: bool) -> None:
        self._is_open, self.switched_at = is_open, None
        # `ens` toggles, so it is sent only on knowing the state, and never twice.
        if self._flag("ens?") != is_open:
            if is_open:
                self._require_manual()
                self.require_allowed()
            self._ask("ens")
            self.switched_at = self.context.now()
            if self._flag("ens?") != is_open:
                verb = "open" if is_open else "close"
                raise DeviceError(f"it did not {verb}; check its key and its interlock")
        if is_open:
            self._await_blade()

    def check(self) -> None:
        # `ens?` says what was asked of the blade, and `closed?` where its sensor finds it.
        if self._flag("ens?") != self._is_open or self._flag("closed?") == self._is_open:
            raise self._stuck()

    def close(self) -> None:
        if self.port.is_open and self._is_known:
            with suppress(DeviceError):
                self.set_open(False)
        self.port.close()

    def _require_manual(self) -> None:
        """In any other mode the blade follows a timer or an outside signal."""
        if (mode := self._ask("mode?")) != _MANUAL:
            raise DeviceError(
                f"it is in mode {mode:.20}, not manual; leave its front panel alone, or restart it"
            )

    def _await_blade(self) -> None:
        if not comes_true(lambda: self._flag("closed?") != self._is_open, _TRAVEL):
            raise self._stuck()

    def _stuck(self) -> DeviceError:
        verb = "open" if self._is_open else "close"
        return DeviceError(f"the blade did not {verb}; free it, or check the shutter's cable")

    def _ask(self, command: str) -> str:
        if _COMPLAINT.search(reply := self.port.ask_at_prompt(command)):
            raise DeviceError(f"it answers {command} with {reply[:40]!r}; restart it")
        return reply

    def _flag(self, question: str) -> bool:
        if (reply := self._ask(question)) not in ("0", "1"):
            raise DeviceError(f"{question} gave {reply[:40]!r}; check the port and the driver")
        return reply == "1"
