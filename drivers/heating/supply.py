"""A halogen lamp on a programmable DC supply."""

import math
import re
import time
from contextlib import suppress
from typing import Annotated, Literal

from pydantic import Field

from flashtherm.config.units import VOLTAGE, Current, Delay
from flashtherm.drivers.base import Context, Identity, Lamp, Readback
from flashtherm.drivers.heating.channel import Channel, ChannelSettings, catches_up, flag_in
from flashtherm.drivers.scpi import ask_number, number_in, refuse_errors, require_model
from flashtherm.drivers.visa import VisaLink
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recipe import Shot
from flashtherm.protocols.results import Notice

# A tungsten filament's power goes as this power of its voltage.
_POWER_EXPONENT = 1.55
# A cold filament holds the supply at its current limit for a while.
_SETTLING = 1.5
# A setting may read back this far off. Near zero, the supply's steps count instead, as a share of full scale.
_ROUNDING, _STEP = 0.01, 0.002
_WATCHDOG_SECONDS = 2
_WATCHDOG = "OUTP:PROT:WDOG"


class SupplySettings(ChannelSettings):
    voltage: Annotated[float, Field(gt=0), VOLTAGE] = Field(description="Of the lamp at full power.")
    current: Current = Field(description="The limit; somewhat above the lamp's rating.")
    model: str | None = Field(default=None, description="Refuse an instrument whose model lacks this text.")
    watchdog: Literal["auto", "on", "off"] = Field(default="auto", description="Keysight's I/O watchdog.")
    warm_up: Delay = Field(default=2.0, description="Behind the closed shutter, if there is one.")


class ScpiSupply(Lamp[SupplySettings]):
    """A halogen lamp on a SCPI supply: Keysight, Rigol, R&S, Siglent, BK, Keithley, EA, TDK, or generic."""

    settings_model = SupplySettings

    def __init__(self, settings: SupplySettings, context: Context) -> None:
        super().__init__(settings, context)
        self.warm_up = settings.warm_up
        self._link = VisaLink(settings)
        self._opened: Channel | None = None
        self._volts = self._changed = 0.0

    @property
    def address(self) -> str:
        return self.settings.resource

    @property
    def _channel(self) -> Channel:
        if self._opened is None:
            raise DeviceError(f"{self.address} is not open; open the device first")
        return self._opened

    def open(self) -> Identity:
        identity, settings = self._link.open(), self.settings
        if settings.model:
            require_model(identity, f",.*{re.escape(settings.model)}", settings.model, self.address)
        require_model(identity, r",(?!DSO|MSO|DPO|[TS]DS|TBS|DS\d|DG\d)", "a power supply", self.address)
        try:
            channel = self._opened = Channel(self._link, settings, identity)
        except InputError as error:
            raise InputError(f"{error}. Until then its output is left as it is") from error
        has_watchdog = (
            channel.family.has_watchdog if settings.watchdog == "auto" else settings.watchdog == "on"
        )
        self.watchdog = _WATCHDOG_SECONDS if has_watchdog else None
        channel.begin()
        self._go_dark()
        return identity

    def prepare(self, shot: Shot) -> Readback:
        channel, settings = self._channel, self.settings
        self._go_dark()
        channel.take_errors()
        channel.refuse_to_switch_others()
        # The extremes are tried while the output is off, so that a refusal comes before any light.
        found = {
            "current": self._try("CURR", settings.current, "change 'current' in the rig file"),
            "voltage": self._try("VOLT", settings.voltage, "change 'voltage' in the rig file"),
        }
        if channel.dialect.has_power_limit:
            found |= self._allow_full_power()
        lowest = min((level for level, _ in shot.recipe.excitation.schedule if level), default=1.0)
        self._try("VOLT", self._volts_for(lowest), "raise the recipe's lowest level")
        if self.watchdog:
            self._link.write(f"{_WATCHDOG}:DEL {_WATCHDOG_SECONDS}")
            channel.confirm(
                lambda: ask_number(self._link, f"{_WATCHDOG}:DEL?") == _WATCHDOG_SECONDS,
                f"{_WATCHDOG}:DEL does not hold",
                "check that this model has a watchdog",
            )
            self._set_watchdog(False)
        refuse_errors(channel.take_errors())
        return Readback(settings={**found, "watchdog": bool(self.watchdog)}, warnings=self._notices(shot))

    def set_level(self, level: float) -> None:
        if not 0 <= level <= 1:
            raise InputError(f"the lamp has no level {level}; give a share of full power from 0 to 1")
        channel, was_lit = self._channel, self._volts > 0
        self._volts, self._changed = self._volts_for(level), time.monotonic()
        if level == 0:
            channel.take_control()
            self._switch(False)
            # Not before the output is known to be off. Between shots nothing feeds it, and it would trip.
            if self.watchdog:
                self._link.write(f"{_WATCHDOG} OFF")
            return
        channel.require_control()
        self.require_allowed()
        self._set("VOLT", self._volts, "check its limits, and its front panel")
        if was_lit:
            self._check_switch()
            return
        if self.watchdog:
            self._set_watchdog(True)
        self.require_allowed()
        self._switch(True)

    def check(self) -> None:
        self._check_switch()
        if not self._volts or time.monotonic() < self._changed + _SETTLING:
            return
        channel, measuring = self._channel, self._channel.dialect.measuring
        if abs((volts := channel.ask(measuring, "VOLT")) - self._volts) > 0.03 * self.settings.voltage:
            raise DeviceError(
                f"it gives {volts:.3g} V, not {self._volts:.3g} V; raise 'current', or see if it has tripped"
            )
        if channel.ask(measuring, "CURR") < 0.01 * self.settings.current:
            raise DeviceError("the lamp draws no current; check its filament and its leads")

    def close(self) -> None:
        if self._opened:
            with suppress(DeviceError):
                self.set_level(0.0)
                self._opened.release()
        self._opened = None
        self._link.close()

    def _volts_for(self, level: float) -> float:
        return float(self.settings.voltage * level ** (1 / _POWER_EXPONENT))

    def _go_dark(self) -> None:
        self.set_level(0.0)
        if self._channel.dialect.owner:
            self._channel.require_control()
        if self.watchdog:
            # After a trip this relights the lamp, unless the output is off first (N7900 guide, p. 252).
            self._channel.send(self._channel.dialect.clearing)

    def _switch(self, is_on: bool) -> None:
        channel, word = self._channel, "on" if is_on else "off"
        channel.send(channel.dialect.switching, value=word.upper())
        self.switched_at = self.context.now()
        channel.confirm(
            lambda: channel.is_on() == is_on, f"its output did not turn {word}", "check it by hand"
        )

    def _check_switch(self) -> None:
        if self._channel.is_on() != (self._volts > 0):
            raise DeviceError("its output was switched by something else; check its front panel")

    def _set(self, name: str, wanted: float, fix: str, error: type[Exception] = DeviceError) -> float:
        """Gives what the supply then holds."""
        channel, found = self._channel, math.nan
        margin = max(_ROUNDING * wanted, _STEP * self.settings.voltage if name == "VOLT" else 0.0)

        def holds() -> bool:
            nonlocal found
            found = channel.ask(channel.dialect.reading, name)
            return abs(found - wanted) <= margin

        channel.send(channel.dialect.setting, name, f"{round(wanted, 3):g}")
        self.switched_at = self.context.now()
        if not catches_up(holds):
            raise error(f"{name} reads {found:g}{channel.complaints()}, not {wanted:g}; {fix}")
        return found

    def _try(self, name: str, wanted: float, fix: str) -> float:
        return self._set(name, wanted, fix, InputError)

    def _set_watchdog(self, is_armed: bool) -> None:
        self._link.write(command := f"{_WATCHDOG} {'ON' if is_armed else 'OFF'}")
        self._channel.confirm(
            lambda: flag_in(self._link.query(f"{_WATCHDOG}?"), f"{_WATCHDOG}?") == is_armed,
            f"{command} does not hold",
            "check that this model has a watchdog",
        )

    def _allow_full_power(self) -> dict[str, float]:
        """A limit that was left low would dim the lamp. One that is high enough is left alone."""
        if (reply := self._channel.ask_if_known("POW?")) is None:
            return {}
        limit, wanted = (
            number_in(reply, "POW?"),
            float(math.ceil(self.settings.voltage * self.settings.current)),
        )
        if limit < wanted and (rating := self._channel.ask_if_known("SYST:NOM:POW?")):
            wanted = min(wanted, number_in(rating, "SYST:NOM:POW?"))
        if limit < wanted:
            limit = self._try("POW", wanted, "raise the power limit in its menu, or lower 'current'")
        return {"power": limit}

    def _notices(self, shot: Shot) -> list[Notice]:
        levels = {level for level, _ in shot.recipe.excitation.schedule if level}
        if len(levels) < 2 or shot.lamps.halogen:
            return []
        message = "The lamp's light is taken to follow its electrical power. Calibrate it at several levels."
        return [Notice(code="lamp_uncalibrated", message=message)]
