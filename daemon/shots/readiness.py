"""What is waited for before a shot: the operator at the dial, the pack, and the sample's cooling."""

import time
from collections.abc import Callable

from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.daemon.interlocks.sample import hottest_patch, room_temperature
from flashtherm.daemon.shots.reporter import Reporter
from flashtherm.daemon.shots.station import Station
from flashtherm.errors import RefusedError
from flashtherm.protocols.events import Prompt
from flashtherm.protocols.recipe import Recipe

_POLL = 0.02
_LOOK_INTERVAL = 0.25


def wait_until_ready(recipe: Recipe, station: Station, reporter: Reporter) -> None:
    def wait(
        step: str, is_over: Callable[[], bool], prompt: Prompt | None = None, poll: float = _POLL
    ) -> None:
        if not is_over():
            reporter.begin(step, prompt)
            while not is_over():
                station.halt.sleep(poll)
                station.gate.check_switches(station.halt)

    trigger, setting = station.instruments.trigger, recipe.excitation.setting
    if setting and trigger and not trigger.device.turns_dial:
        message = f"Set the pack's dial to {setting}."
        prompt = Prompt(run=reporter.run, message=message, setting=setting)
        wait("waiting for the dial", lambda: station.arming.dial == setting, prompt)
    if setting:
        wait("recharging", lambda: station.recharge.time_to_recharge() == 0)
    wait("cooling", lambda: station.recharge.time_to_rest(recipe.safety.cool_for) == 0)
    if target := recipe.safety.cool_to:
        began = time.monotonic()
        wait("cooling", lambda: _has_cooled(target, recipe, station, began), poll=_LOOK_INTERVAL)


def _has_cooled(target: float, recipe: Recipe, station: Station, began: float) -> bool:
    camera, patience = station.instruments.camera, station.rig.safety.arming_lapses
    assert camera
    sight, form = camera.look(station.halt)
    if form.calibration is None:
        raise RefusedError("cool_to needs a calibrated camera; use cool_for instead")
    room = room_temperature(sight, station.rig)
    hottest = hottest_patch(sight, form.calibration, recipe.sample.emissivity, room)
    if hottest > target and time.monotonic() > began + patience:
        raise RefusedError(
            f"the sample is still at {hottest - ZERO_CELSIUS:.1f} °C after {patience:g} s; "
            "raise safety.cool_to"
        )
    return hottest <= target
