"""Refuses early what the gate would refuse late, and what could not be recorded or measured."""

import math
from collections.abc import Callable

from flashtherm.analysis.models.body import diffusion_time_of
from flashtherm.daemon.bench.instruments import Instruments
from flashtherm.errors import RefusedError
from flashtherm.protocols.options import FRONT_METHODS
from flashtherm.protocols.recipe import Recipe, Shot, limit_of
from flashtherm.protocols.recordings import FrameFormat, Measurement
from flashtherm.protocols.replies import DANGERS
from flashtherm.workflows.forecast import forecast
from flashtherm.workflows.specimen import plies_of, settle_specimen

# The rear face's half rise comes at 0.1388 L²/α, and a fit needs to see the curve level off after it.
_HALF_RISE = 0.1388
_FEWEST_HALF_RISES = 2.0
_ADVISED_HALF_RISES = 8.0
_ACCEPT = "or set accept_unchecked_temperature = true under the recipe's [safety]"


class Admission:
    def __init__(self, instruments: Instruments, free_bytes: Callable[[], int]) -> None:
        self._instruments, self._free_bytes = instruments, free_bytes
        self._rig = instruments.context.rig

    def shots_of(self, recipes: list[Recipe]) -> list[Shot]:
        lamps, materials = self._rig.lamps(), self._rig.materials
        return [Shot.of(recipe, materials, lamps) for recipe in recipes]

    def check_shot(self, shot: Shot) -> None:
        self._check_devices(shot)
        _check_measurable(shot)
        self._check_lamp_time(shot)
        self._check_temperature(shot)
        assert self._instruments.camera
        form, options = self._instruments.camera.frame_format, shot.recipe.analysis
        if options.method == "in-plane" and form and not (options.pixel_size or form.pixel_size):
            raise RefusedError(
                "the method in-plane needs a pixel's size on the sample; give analysis.pixel_size"
            )
        self.check_disk(shot, form)

    def check_bench(self, shot: Shot) -> None:
        self.check_dark()
        if shot.recipe.excitation.kind == "flash":
            self._instruments.require_trigger()
        self._instruments.door.require_enabled()

    def check_dark(self) -> None:
        for kind in self._instruments.dangers:
            raise RefusedError(f"the {kind} {DANGERS[kind]}")

    def _check_devices(self, shot: Shot) -> None:
        for kind in ("trigger" if shot.recipe.excitation.kind == "flash" else "lamp", "camera"):
            if kind not in self._rig.devices:
                raise RefusedError(
                    f"this recipe needs a {kind}, and the rig has none; add [devices.{kind}] to it"
                )

    def _check_lamp_time(self, shot: Shot) -> None:
        seconds, longest = self._instruments.lamp_time(shot), self._rig.safety.longest_lamp_on
        if seconds > longest:
            raise RefusedError(
                f"the lamp would be on for {seconds:g} s; keep it within the rig's {longest:g} s"
            )

    def _check_temperature(self, shot: Shot) -> None:
        must_check = self._instruments.is_real and not shot.recipe.safety.accept_unchecked_temperature
        if limit_of(shot, self._rig.safety) is None:
            if must_check:
                raise RefusedError(
                    f"the sample has no temperature limit; give sample.max_temperature, {_ACCEPT}"
                )
            return
        expected = forecast(shot, self._rig.safety)
        if expected.refusal:
            raise RefusedError(expected.refusal)
        if expected.unknown and must_check:
            raise RefusedError(
                f"the peak temperature is unknown, as {expected.unknown}; supply that, {_ACCEPT}"
            )

    def check_disk(self, shot: Shot, form: FrameFormat | None) -> None:
        capture = shot.recipe.capture
        frames = (capture.baseline_duration + capture.duration) * capture.frame_rate
        needed = (
            frames * 2 * (form.height * form.width if form else 0) / 1e6 + self._rig.safety.spare_megabytes
        )
        free = self._free_bytes() / 1e6
        if needed > free:
            raise RefusedError(
                f"the disk has {free:.0f} MB free, and this shot needs {math.ceil(needed)} MB "
                "with the spare; make room, or film less"
            )


def _check_measurable(shot: Shot) -> None:
    recipe = shot.recipe
    if recipe.analysis.method == "in-plane":
        # It needs neither thickness nor diffusivity, and no plateau.
        _check_analysis(shot)
        return
    thickness, diffusivity = recipe.sample.thickness, shot.material.known_diffusivity
    if not (
        thickness or diffusivity or recipe.analysis.thickness or recipe.analysis.diffusivity or shot.layers
    ):
        raise RefusedError("the sample has neither a thickness nor a diffusivity; give one to find the other")
    _check_analysis(shot)
    if (
        recipe.analysis.side or recipe.capture.side
    ) == "front" and recipe.analysis.method not in FRONT_METHODS:
        raise RefusedError(f"the method {recipe.analysis.method} reads the rear face; use fit or inflection")
    # The inflection comes early, and needs no plateau.
    crossing = thickness * thickness / diffusivity if thickness and diffusivity else 0.0
    if shot.layers and all(layer.thickness and layer.diffusivity for layer in shot.layers):
        crossing = diffusion_time_of(plies_of(shot.layers))
    if recipe.capture.side == "rear" and recipe.analysis.method != "inflection":
        half_rise = _HALF_RISE * crossing
        if recipe.capture.duration < _FEWEST_HALF_RISES * half_rise:
            raise RefusedError(
                f"capture.duration is too short for this sample, whose rear face takes {half_rise:.2g} s to "
                f'rise half way; set it to about "{_ADVISED_HALF_RISES * half_rise:.2g} s"'
            )


def _check_analysis(shot: Shot) -> None:
    """What the analysis would refuse is refused before the sample is heated for nothing."""
    options = shot.recipe.analysis
    measurement = Measurement(recipe=shot.recipe, material=shot.material, materials=shot.materials)
    settle_specimen(measurement, options)
    if options.frequency:
        raise RefusedError(
            "the method lock-in reads heating by a sine, which no recipe gives; use the method fit"
        )
    if len(shot.layers) > 1 and options.method not in ("fit", "all", "in-plane"):
        raise RefusedError(
            f"the method {options.method} reads one uniform slab, and not layers; use the method fit"
        )
    if options.spot and not options.region:
        raise RefusedError(
            "analysis.spot is what the camera averages; add analysis.region with the same size"
        )
