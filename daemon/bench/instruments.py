"""All the devices of a rig."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import Any

from flashtherm.config.rig import DeviceKind
from flashtherm.daemon.bench.camera import CameraProcess
from flashtherm.daemon.bench.door import Door
from flashtherm.daemon.bench.outputs import GuardedOutput, Outputs
from flashtherm.daemon.common.device import DeviceThread, Instrument
from flashtherm.daemon.common.halt import Halt
from flashtherm.daemon.common.output import OUTPUT_KINDS
from flashtherm.drivers.base import Context, Scope, Trigger
from flashtherm.drivers.claims import claim
from flashtherm.drivers.registry import create_device
from flashtherm.errors import DeviceError, FlashthermError, InputError, RefusedError
from flashtherm.protocols.events import Preview
from flashtherm.protocols.recipe import Recipe, Shot

_LIGHT_SOURCES: tuple[DeviceKind, ...] = ("trigger", "lamp", "shutter")
_OPEN_BY_HAND = "opening its port can fire the pack; isolate the pack, then `flashtherm open-trigger`"


def _real_light_sources(context: Context) -> list[DeviceKind]:
    present = [kind for kind in _LIGHT_SOURCES if kind in context.rig.devices]
    return [kind for kind in present if not create_device(kind, context).simulated]


def check_rig(context: Context) -> None:
    """What a rig must state before it may make real light."""
    rig, real = context.rig, _real_light_sources(context)
    if "trigger" in real and rig.safety.min_interval is None:
        raise InputError(
            'a real flash pack needs its recharge time; add min_interval = "10 s" under [safety]'
        )
    if real and rig.bench.speed != 1:
        raise InputError("only simulated lamps can run at another speed; remove bench.speed")
    rig.lamps()


class Instruments:
    def __init__(
        self,
        context: Context,
        on_preview: Callable[[Preview, bytes], None] = lambda preview, pixels: None,
        on_loss: Callable[[str], None] = lambda cause: None,
        on_door: Callable[[bool], None] = lambda has_failed: None,
    ) -> None:
        """The callbacks come from any thread. `on_loss` gets the cause of a lost camera or guard."""
        self.context = context
        rig = context.rig
        threads: dict[str, DeviceThread[Any]] = {
            kind: DeviceThread(kind, context) for kind in rig.devices if kind not in ("camera", *OUTPUT_KINDS)
        }
        self.trigger: DeviceThread[Trigger[Any]] | None = threads.get("trigger")
        self.scope: DeviceThread[Scope[Any]] | None = threads.get("scope")
        self.outputs = Outputs(context, on_loss)
        self.lamp, self.shutter = self.outputs.devices.get("lamp"), self.outputs.devices.get("shutter")
        self.camera = CameraProcess(context, on_preview, on_loss) if "camera" in rig.devices else None
        self.all: list[Instrument] = [*threads.values(), *self.outputs.devices.values()]
        self.all += [self.camera] if self.camera else []
        self.door = Door(threads.get("enable"), on_door)
        # A rig whose light is all simulated can hurt nobody.
        self.is_simulated = not _real_light_sources(context)
        self.is_real = rig.safety.rehearsal or not self.is_simulated
        self.trigger_is_idle = threading.Event()
        """Clear from a command to fire until the driver returns, however long after the shot that is."""
        self.trigger_is_idle.set()
        self._claims = ExitStack()

    def open(self) -> None:
        """Reports every device that fails, so that one start shows all the loose cables."""
        check_rig(self.context)
        devices = {str(each.kind): create_device(each.kind, self.context) for each in self.all}
        if problems := claim(devices, self._claims):
            raise RefusedError("\n".join(f"the {kind}'s port: {each}" for kind, each in problems.items()))
        if failures := self.open_claimed().values():
            kind = InputError if all(isinstance(error, InputError) for error in failures) else DeviceError
            raise kind("\n".join(map(str, failures)))

    def open_claimed(self) -> dict[str, BaseException]:
        """Only once their ports are claimed. Gives the devices that failed."""
        with ThreadPoolExecutor() as pool:
            wanted = [each for each in self.all if not self.opens_by_hand(each)]
            opening = {str(each.kind): pool.submit(each.open) for each in wanted}
        if self.trigger and self.opens_by_hand(self.trigger):
            self.trigger.problem = f"not open: {_OPEN_BY_HAND}"
        failures = {kind: error for kind, future in opening.items() if (error := future.exception())}
        if not failures:
            self.door.start()
        return failures

    @property
    def dangers(self) -> list[str]:
        """The kinds of device that may give light that nobody allows any more."""
        is_stuck = self.trigger and self.trigger.problem and not self.trigger_is_idle.is_set()
        return [*self.outputs.unconfirmed, *(["trigger"] if is_stuck else [])]

    def used_by(self, recipe: Recipe) -> list[DeviceThread[Any] | GuardedOutput]:
        """Besides the camera, in the order to set them up: a trigger last, so that its link does not idle."""
        wanted = (
            (self.scope, self.trigger) if recipe.excitation.kind == "flash" else (self.lamp, self.shutter)
        )
        return [each for each in wanted if each]

    def lamp_time(self, shot: Shot) -> float:
        """How long the lamp burns in this shot."""
        schedule = shot.recipe.excitation.schedule
        warm_up = self.lamp.warm_up if schedule and self.lamp and self.shutter else 0.0
        return warm_up + sum(seconds for _, seconds in schedule)

    def require_trigger(self) -> None:
        if self.trigger and self.trigger.problem and self.opens_by_hand(self.trigger):
            raise RefusedError(f"the trigger is not open, and {_OPEN_BY_HAND}")

    def reopen(self, wanted: Sequence[Instrument], halt: Halt) -> None:
        """The guard, and those that have failed, but never a trigger that could fire on opening."""
        if not self.outputs.is_guarded:
            self.outputs.post_guard(halt)
        for each in wanted:
            if each.problem and not self.opens_by_hand(each):
                each.open(halt)

    def mend(self, halt: Halt) -> None:
        """Between shots. The door and an output that may be on mend themselves."""
        left_alone = ["enable", *self.dangers, *(OUTPUT_KINDS if self.outputs.may_be_on else ())]
        for each in self.all:
            if each.problem and each.kind not in left_alone and not self.opens_by_hand(each):
                with suppress(FlashthermError):
                    each.open(halt)

    def close(self) -> None:
        self.door.close()
        with self._claims, ThreadPoolExecutor() as pool:
            pool.submit(self.outputs.close)
            for each in self.all:
                pool.submit(each.close)

    def opens_by_hand(self, instrument: Instrument) -> bool:
        return (
            self.trigger is not None and instrument is self.trigger and self.trigger.device.opening_may_fire
        )
