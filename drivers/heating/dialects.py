"""How each family of supplies is spoken to. docs/supplies.md names the source of each."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from flashtherm.protocols.devices import Identity

DialectName = Literal["plain", "keysight", "rigol", "siglent", "rohde-schwarz", "bk", "keithley", "ea", "tdk"]


@dataclass(frozen=True)
class Dialect:
    """In each command, `n` is the channel, and `name` is VOLT or CURR."""

    setting: str = "{name} {value}"
    reading: str = "{name}?"
    measuring: str = "MEAS:{name}?"
    switching: str = "OUTP {value}"
    state: str = "OUTP?"
    clearing: str = "OUTP:PROT:CLE"
    first_state_bit: int | None = None
    """Channel 1's, if `state` gives a hexadecimal register."""
    selecting: str = ""
    """Goes before every command, where commands cannot name their channel."""
    remote: str = ""
    local: str = ""
    owner: str = ""
    """Answers REMOTE once `remote` has worked."""
    has_power_limit: bool = False
    pause: float = 0.0
    read_delay: float = 0.0

    @property
    def has_channels(self) -> bool:
        return "{n}" in self.selecting + self.switching


_SELECT = "INST:NSEL {n}"
DIALECTS: dict[DialectName, Dialect] = {
    "plain": Dialect(),
    "keysight": Dialect(
        "{name} {value},(@{n})",
        "{name}? (@{n})",
        "MEAS:{name}? (@{n})",
        "OUTP {value},(@{n})",
        "OUTP? (@{n})",
        "OUTP:PROT:CLE (@{n})",
    ),
    "rigol": Dialect(
        "SOUR{n}:{name} {value}", "SOUR{n}:{name}?", "MEAS:{name}? CH{n}", "OUTP CH{n},{value}", "OUTP? CH{n}"
    ),
    # Hurried, an SPD can hang until it is switched off. Fixate's driver waits this long.
    "siglent": Dialect(
        "CH{n}:{name} {value}",
        "CH{n}:{name}?",
        "MEAS:{name}? CH{n}",
        "OUTP CH{n},{value}",
        "SYST:STAT?",
        first_state_bit=4,
        pause=0.025,
        read_delay=0.1,
    ),
    "rohde-schwarz": Dialect(selecting=_SELECT),
    "bk": Dialect(selecting=_SELECT, remote="SYST:REM", local="SYST:LOC"),
    # Here a bare OUTP would switch every channel.
    "keithley": Dialect(
        switching="CHAN:OUTP {value}",
        state="CHAN:OUTP?",
        selecting=_SELECT,
        remote="SYST:REM",
        local="SYST:LOC",
    ),
    "ea": Dialect(remote="SYST:LOCK ON", local="SYST:LOCK OFF", owner="SYST:LOCK:OWN?", has_power_limit=True),
    "tdk": Dialect(switching="OUTP:STAT {value}", state="OUTP:STAT?"),
}


@dataclass(frozen=True)
class Family:
    pattern: str
    """Matches the start of "maker,model". A group in it is the number of channels."""
    dialect: DialectName | None
    """None if no channel can be switched alone."""
    channels: int | None = 1
    """None if only the instrument knows."""
    has_watchdog: bool = False
    master: tuple[str, str] | None = None
    """Where OUTP ON closes a master switch too: how to ask for that, and whether a channel would follow."""
    counting: str = ""
    """Asks a mainframe how many modules it has."""


_FAMILIES = (
    Family(r".*,N67\d\d", "keysight", None, has_watchdog=True, counting="SYST:CHAN?"),
    Family(r".*,(?:N[67]9|RP79)\d\d", "plain", has_watchdog=True),
    Family(r".*,(?:N[58]7\d\d|E361\d\d|E3623[12]|E363[2-4]A|E364[0-5]A|DP7\d\d|DP81\d|HMC8041)", "plain"),
    Family(r".*,(?:E3631|E364[6-9])A", None),
    Family(r".*,E(?:DU)?36([23])\d\d", "keysight"),
    Family(r".*,DP(?:[89]|20)([23])\d", "rigol"),
    Family(r".*,SPD1\d\d\d", "siglent"),
    # Its third channel is fixed, and cannot be read back.
    Family(r".*,SPD3303", "siglent", 2),
    Family(r".*,HMC804([23])", "rohde-schwarz", master=("OUTP:MAST?", "OUTP:CHAN?")),
    Family(r".*,(?:HMP[24]0|NGE10|NGP8\d)([234])", "rohde-schwarz", master=("OUTP:GEN?", "OUTP:SEL?")),
    Family(r"B[ &]*K.*,(?:BK)?9130$", "bk", 3),
    Family(r"B[ &]*K.*,(?:BK)?91(?:29|3[012])[BC]", "keithley", 3),
    Family(r"Keithley.*,(?:MODEL )?22([23])[01]", "keithley"),
    # A PS 23xx has several outputs.
    Family(r"(?:EA\b|.*Elektro.Automatik)(?!.*PS ?23\d\d)", "ea"),
    Family(r"(?:TDK.?)?Lambda", "tdk"),
)


def family_of(identity: Identity) -> Family | None:
    for family in _FAMILIES:
        if match := re.match(family.pattern, f"{identity.maker},{identity.model}", re.IGNORECASE):
            return replace(family, channels=int(match[1])) if match.lastindex else family
    return None
