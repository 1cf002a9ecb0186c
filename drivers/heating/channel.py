"""One channel of a DC supply. Every command goes to it, and what is set is read back."""

import re
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache

from pydantic import Field

from flashtherm.config.settings import optional
from flashtherm.drivers.heating.dialects import DIALECTS, DialectName, Family, family_of
from flashtherm.drivers.scpi import number_in, reporting
from flashtherm.drivers.visa import UnansweredError, VisaLink, VisaSettings
from flashtherm.drivers.waiting import comes_true
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.devices import Identity

# A supply may answer before it has carried out the command that came just before.
_CATCHING_UP = 0.2
# Most questions to an unknown model get no answer, so each waits less than usual.
_PROBE_WAIT = 1.0
_NO_SUCH_CHANNEL = 9
_LONGEST_ERROR_QUEUE = 50
_ERRORS = "SYST:ERR?"
_NO_ERROR = re.compile(r'"?\+?0+\b|\W*no ?err', re.IGNORECASE)
_FLAGS = {"0": False, "OFF": False, "1": True, "ON": True}


class ChannelSettings(VisaSettings):
    channel: int | None = Field(default=None, ge=1, le=4, description="Needed for a supply with several.")
    dialect: DialectName | None = optional("By default from the model's name.")


class Channel:
    def __init__(self, link: VisaLink, settings: ChannelSettings, identity: Identity) -> None:
        """Raises unless the channel is beyond doubt. It changes nothing."""
        self._link, self._number = link, settings.channel or 1
        self._unanswered = _unanswered_by(settings.resource, identity)
        self._joins_commands = True
        self.family = _family_for(link, settings, identity)
        if self.family.dialect is None:
            raise InputError(f"the {identity.model} has one switch for all its outputs; use another supply")
        self.dialect = DIALECTS[self.family.dialect]
        link.pause, link.read_delay = self.dialect.pause, self.dialect.read_delay
        count = self.family.channels
        if settings.channel is None and self.family.counting:
            modules = self.ask_if_known(self.family.counting)
            count = round(number_in(modules, self.family.counting)) if modules else None
        if settings.channel is None and count != 1:
            raise InputError(
                f"the {identity.model} has {count or 'several'} channels; give the lamp's as 'channel'"
            )
        if count and self._number > count:
            raise InputError(f"the {identity.model} has no channel {self._number}; correct 'channel'")
        if not count and (doubt := self._doubt_of_channel()):
            raise InputError(f"{doubt}; correct 'channel'")

    def begin(self) -> None:
        """Selecting on the command's own line leaves nobody a moment to select another, where that works."""
        self.take_control()
        if self.dialect.selecting:
            self._joins_commands = self.ask_if_known(self._line(self.dialect.state)) is not None

    def take_control(self) -> str | None:
        """A new connection, or a key on the front panel, may have ended it. Gives whoever has it instead."""
        if self.dialect.owner and self._owner() == "REMOTE":
            return None
        if self.dialect.remote:
            self._link.write(self.dialect.remote)
        if not self.dialect.owner or catches_up(lambda: self._owner() in ("REMOTE", None)):
            return None
        return self._owner()

    def require_control(self) -> None:
        if owner := self.take_control():
            raise DeviceError(
                f"it refuses remote control ({self.dialect.owner} gives {owner}){self.complaints()}; "
                "leave its menu, and allow remote control there"
            )

    def release(self) -> None:
        if self.dialect.local:
            self._link.write(self.dialect.local)

    def send(self, form: str, name: str = "", value: str = "") -> None:
        self._link.write(self._line(form, name, value))

    def ask(self, form: str, name: str = "") -> float:
        question = self._line(form, name)
        return number_in(self._link.query(question), question)

    def ask_if_known(self, question: str) -> str | None:
        """None if the supply is well but does not answer this. It is then not asked again."""
        if question not in self._unanswered:
            try:
                return self._link.query(question)
            except DeviceError as error:
                self._link.open()
                if isinstance(error, UnansweredError):
                    self._unanswered.add(question)
                elif question != _ERRORS:
                    # The question's own error is still queued.
                    self.take_errors()
        return None

    def is_on(self) -> bool:
        question, bit = self._line(self.dialect.state), self.dialect.first_state_bit
        reply = self._link.query(question)
        if bit is not None and re.fullmatch(r"(0x)?[0-9a-f]+", reply, re.IGNORECASE):
            return bool(int(reply, 16) >> (bit + self._number - 1) & 1)
        return flag_in(reply, question)

    def confirm(self, holds: Callable[[], bool], problem: str, fix: str) -> None:
        if not catches_up(holds):
            raise DeviceError(f"{problem}{self.complaints()}; {fix}")

    def refuse_to_switch_others(self) -> None:
        if self.family.master is None:
            return
        master, follows = self.family.master
        if (reply := self.ask_if_known(master)) is None or flag_in(reply, master):
            return
        for other in sorted(set(range(1, (self.family.channels or 0) + 1)) - {self._number}):
            if flag_in(self._link.query(self._line(follows, number=other)), follows):
                raise DeviceError(
                    f"its master switch is off, and channel {other} would come on with the lamp; "
                    "switch that channel off, or the master on"
                )

    def take_errors(self) -> list[str]:
        errors: list[str] = []
        while len(errors) < _LONGEST_ERROR_QUEUE:
            if (reply := self.ask_if_known(_ERRORS)) is None or _NO_ERROR.match(reply):
                break
            errors.append(reply[:100])
        return errors

    def complaints(self) -> str:
        """For the middle of a message."""
        with suppress(DeviceError):
            return reporting(self.take_errors())
        return ""

    def _line(self, form: str, name: str = "", value: str = "", number: int | None = None) -> str:
        """Sends the selection, if that must go on a line of its own."""
        selection, command = (
            each.format(n=number or self._number, name=name, value=value)
            for each in (self.dialect.selecting, form)
        )
        if selection and self._joins_commands:
            return f"{selection};:{command}"
        if selection:
            self._link.write(selection)
        return command

    def _owner(self) -> str | None:
        reply = self.ask_if_known(self.dialect.owner)
        return reply and reply.strip('"').upper()

    def _doubt_of_channel(self) -> str | None:
        """A selection that is refused leaves the last one in force, so it is read back."""
        doubt = f"it does not answer for channel {self._number}"
        try:
            if self.dialect.selecting:
                return None if self.ask("INST:NSEL?") == self._number else doubt
            self.ask(self.dialect.reading, "VOLT")
        except DeviceError as error:
            self._link.open()
            return f"{doubt} ({str(error).rpartition('; ')[0]})"
        return None


def flag_in(reply: str, question: str) -> bool:
    if (flag := _FLAGS.get(reply.strip('+"').upper())) is None:
        raise DeviceError(f"{question} gave {reply[:40]!r}, neither on nor off; check its front panel")
    return flag


def catches_up(holds: Callable[[], bool]) -> bool:
    return comes_true(holds, _CATCHING_UP)


@cache
def _unanswered_by(resource: str, identity: Identity) -> set[str]:
    """Kept beyond one opening, which is also how a lamp is forced off, and must then wait for nothing."""
    return set()


def _family_for(link: VisaLink, settings: ChannelSettings, identity: Identity) -> Family:
    if family := family_of(identity):
        if not (settings.dialect and family.dialect):
            return family
        if family.channels != 1 and not DIALECTS[settings.dialect].has_channels:
            raise InputError(
                f"{settings.dialect!r} cannot choose a channel of the {identity.model}; remove 'dialect'"
            )
        return replace(family, dialect=settings.dialect)
    if not settings.dialect:
        # It may admit only one client.
        link.close()
    name = settings.dialect or _probe(settings, identity.model)
    return Family("", name, None if DIALECTS[name].has_channels else 1)


@cache
def _probe(settings: ChannelSettings, model: str) -> DialectName:
    """Only asks. The answer is remembered, as opening is also how a lamp is forced off."""
    hasty = settings.model_copy(update={"timeout": min(settings.timeout, _PROBE_WAIT)})
    with closing(VisaLink(hasty)) as link:

        def answers(question: str) -> bool:
            try:
                reply = link.query(question)
            except DeviceError:
                link.open()
                return False
            return not re.search(r"^-\d|err|unknown|invalid", reply, re.IGNORECASE)

        # One that answers for any channel at all is ignoring the list.
        takes_lists = answers(f"OUTP? (@{settings.channel or 2})") and not answers(
            f"OUTP? (@{_NO_SUCH_CHANNEL})"
        )
        if takes_lists and settings.channel:
            return "keysight"
        if not (takes_lists or (settings.channel or 1) > 1 or answers("INST:NSEL?") or answers("INST?")):
            return "plain"
    raise InputError(
        f"the {model} is not a known model, and may have several channels; give the lamp's 'channel' and "
        "'dialect' in the rig file (\"plain\" if it has only one output)"
    )
