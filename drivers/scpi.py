"""Settings that are written and read back, and the replies of instruments that speak SCPI or near it."""

import re
from dataclasses import dataclass
from typing import Protocol

from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.devices import Identity

_NUMBER = re.compile(
    r"(?:\S+ +)??([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([GMKkmun]?)(?:V|A|W|X|[sS]|Sa(?:/s)?|pts)?"
)
_PREFIXES = {"G": 1e9, "M": 1e6, "K": 1e3, "k": 1e3, "": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_SWITCH = {"ON": "1", "OFF": "0"}
_ROUNDING = 0.01


class Link(Protocol):
    def write(self, command: str) -> None: ...

    def query(self, command: str) -> str: ...


@dataclass(frozen=True)
class Control:
    header: str
    value: float | str
    key: str | None = None
    """The rig file's key that decides it."""
    within: float = 0.0
    """How far the instrument's own steps may move a number, beyond one per cent."""
    keyword: str = ""
    """Written before the value, and not read back with it."""

    def apply(self, link: Link) -> float | str:
        self.send(link)
        return self.check(link)

    def send(self, link: Link) -> None:
        value = self.value if isinstance(self.value, str) else f"{self.value:.9g}"
        link.write(f"{self.header} {self.keyword},{value}" if self.keyword else f"{self.header} {value}")

    def check(self, link: Link) -> float | str:
        """What the instrument holds. Raises if that is something else."""
        reply = link.query(f"{self.header}?")
        found: float | str = reply if isinstance(self.value, str) else number_in(reply, self.header)
        if not self.agrees(found):
            fix = f"change {self.key!r} in the rig file" if self.key else "check the model, or reset it"
            shown = [each if isinstance(each, str) else f"{each:g}" for each in (self.value, found)]
            raise InputError(f"{self.header} was set to {shown[0]} but reads {shown[1]:.40}; {fix}")
        return found

    def agrees(self, found: float | str) -> bool:
        if isinstance(self.value, str) or isinstance(found, str):
            return same_word(str(self.value), str(found))
        return abs(found - self.value) <= _ROUNDING * abs(self.value) + self.within + 1e-12


def same_word(first: str, second: str) -> bool:
    """Whether two keywords are one, in its short and its long form."""
    short, long = sorted((_SWITCH.get(word.upper(), word.upper()) for word in (first, second)), key=len)
    return short == long or (len(short) >= 3 and long.startswith(short))


def number_in(reply: str, question: str) -> float:
    """Some instruments repeat the header before a number, and put a prefix and a unit after it."""
    match = _NUMBER.fullmatch(reply.strip())
    if match is None:
        raise DeviceError(f"{question} gave {reply[:40]!r}, not a number; check the driver and the address")
    return float(match[1]) * _PREFIXES[match[2]]


def ask_number(link: Link, question: str) -> float:
    return number_in(link.query(question), question)


def identity_in(reply: str) -> Identity:
    maker, model, serial, firmware = (part.strip() for part in [*reply[:200].split(",", 3), "", "", ""][:4])
    return Identity(maker=maker, model=model, serial=serial, firmware=firmware)


def require_model(identity: Identity, pattern: str, expected: str, address: str) -> None:
    """`pattern` is sought in "maker,model"."""
    if not re.search(pattern, f"{identity.maker},{identity.model}", re.IGNORECASE):
        found = f"{identity.maker} {identity.model}".strip()
        raise DeviceError(f"{address} is {found!r}, not {expected}; correct the address or the driver")


def drain_errors(link: Link, question: str = ":SYST:ERR?") -> list[str]:
    """Read an error queue until its code is 0."""
    errors: list[str] = []
    while len(errors) < 50 and not re.match(r"\+?0\b", reply := link.query(question)):
        errors.append(reply[:100])
    return errors


def refuse_errors(errors: list[str]) -> None:
    if errors:
        raise DeviceError(f"it reports {'; '.join(errors[:3])}; check the model and the rig file's settings")


def reporting(errors: list[str]) -> str:
    """The latest of them, for the middle of a message."""
    return f" (it reports {'; '.join(errors[-3:])})" if errors else ""
