"""The parts of a plan, in words."""

from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.protocols.recipe import Excitation


def celsius(kelvin: float | None) -> str:
    return "unknown" if kelvin is None else f"{kelvin - ZERO_CELSIUS:.1f} °C"


def describe_heating(excitation: Excitation) -> str:
    if excitation.setting:
        return f"flash at {excitation.setting}"
    levels, durations = zip(*excitation.schedule, strict=True)
    if len(levels) == 1:
        return f"lamp at level {levels[0]:g} for {durations[0]:g} s"
    return (
        f"lamp in {len(levels)} steps, at levels {min(levels):g} to {max(levels):g}, for {sum(durations):g} s"
    )
