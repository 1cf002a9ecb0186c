"""A scope's record with no light: the proof that a whole transfer works, and the photodiode's noise."""

from typing import Any

import numpy as np

from flashtherm.daemon.common.device import DeviceThread
from flashtherm.daemon.common.halt import Halt
from flashtherm.daemon.shots.photodiode import Photodiode
from flashtherm.drivers.base import Scope
from flashtherm.protocols.recipe import Recipe, Shot
from flashtherm.protocols.recordings import ScopeRecord
from flashtherm.protocols.results import Message, Notice

# Where no recipe says what to set the scope up for. Only the flash's setting matters to a scope.
_ANY_RECIPE = {
    "sample": {"name": "none", "material": "copper"},
    "capture": {"frame_rate": "100 Hz", "duration": "1 s"},
}
_USUAL_SETTING = "F9"


class DarkRecord(Message):
    points: int
    interval: float
    start: float
    """From the trigger, so below 0."""
    level: float
    """Volts, as is the noise."""
    noise: float
    problems: list[str]


def dark_record_of(record: ScopeRecord, scope: DeviceThread[Scope[Any]]) -> DarkRecord:
    place, volts = f"scope ({scope.driver}), its record", record.trace().signal
    end = record.start + record.interval * len(volts)
    problems = []
    if np.median(record.codes) in record.code_range:
        problems.append(f"{place}: the dark level is off the screen; correct 'dark_level', or raise 'range'")
    if not record.start <= 0 < end:
        problems.append(
            f"{place}: it runs from {record.start:.3g} to {end:.3g} s, and so misses its trigger; "
            "send us a --transcript"
        )
    return DarkRecord(
        points=len(volts),
        interval=record.interval,
        start=record.start,
        level=float(volts.mean()),
        noise=float(volts.std()),
        problems=problems,
    )


def try_scope(scope: DeviceThread[Scope[Any]]) -> tuple[DarkRecord | None, list[Notice]]:
    """Gives the warnings of its set-up too. There is no record if its driver cannot force a trigger."""
    lamps, photodiode, halt = scope.context.rig.lamps(), Photodiode(scope), Halt()
    excitation = {"setting": next(iter(lamps.flashes), _USUAL_SETTING)}
    recipe = Recipe.checked(_ANY_RECIPE | {"excitation": excitation}, "doctor")
    warnings = scope.prepare(Shot.of(recipe, lamps=lamps), halt).warnings
    try:
        photodiode.arm(halt)
        return dark_record_of(photodiode.read_forced(), scope) if photodiode.force(halt) else None, warnings
    finally:
        photodiode.disarm()
