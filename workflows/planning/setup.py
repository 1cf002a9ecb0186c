"""A sample on a rig, under a temperature limit: all that a plan starts from."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from flashtherm.analysis.models.model import Model
from flashtherm.analysis.models.quadrupoles import Ply, capacity_of, resistance_of
from flashtherm.analysis.models.view import View
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.config.lamps import LampCalibration
from flashtherm.config.materials import Material
from flashtherm.config.planning import Planning
from flashtherm.config.rig import Rig
from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.errors import InputError, RefusedError
from flashtherm.protocols.options import AnalysisOptions, Side
from flashtherm.protocols.recipe import Capture, Excitation, Recipe, Sample, Shot, ShotSafety
from flashtherm.protocols.recordings import Measurement
from flashtherm.protocols.results import Notice
from flashtherm.protocols.sample import Quantity
from flashtherm.workflows.forecast import start_of
from flashtherm.workflows.specimen import Specimen, plies_of, settle_specimen

_SIMULATED_DRIVERS = ("simulated", "faulty")
_SIMULATED_CAMERA = {
    "width": 80,
    "height": 64,
    "max_frame_rate": "5 kHz",
    "noise": "20 mK",
    "sync_input": True,
    "saturates_at": "114 °C",
}
_FRAMES = 400
_SLOWEST_FRAME_RATE = 5.0
# Of the rig's longest burn, the rest is left for a lamp that warms up behind its shutter.
_SHARE_OF_BURN = 0.9


@dataclass(frozen=True)
class Setup:
    sample: Sample
    """With the limit as its `max_temperature`."""
    material: Material
    specimen: Specimen
    """With what is sought at its expected value."""
    side: Side
    rig: Rig
    lamps: LampCalibration
    planning: Planning
    limit: float

    @classmethod
    def of(
        cls, sample: Sample, rig: Rig, lamps: LampCalibration, allowed_rise: float | None, side: Side = "rear"
    ) -> Self:
        material = sample.resolve(rig.materials)
        plies = _expected_plies(sample, material, rig)
        specimen = settle_specimen(Measurement(materials=rig.materials), AnalysisOptions(sample=sample))
        if "camera" not in rig.devices:
            raise RefusedError("the rig has no camera to film the sample; add [devices.camera] to it")
        limit = _limit(sample, rig, allowed_rise)
        return cls(
            sample=sample.model_copy(update={"max_temperature": limit}),
            material=material,
            specimen=replace(specimen, plies=plies),
            side=side,
            rig=rig,
            lamps=lamps,
            planning=_planning(rig),
            limit=limit,
        )

    @property
    def ambient(self) -> float:
        return start_of(self.sample, self.rig.safety.ambient)

    @property
    def allowed_rise(self) -> float:
        return self.limit - self.ambient

    @property
    def thickness(self) -> float:
        return sum(ply.thickness for ply in self.specimen.plies)

    @property
    def diffusivity(self) -> float:
        """Of a plain slab that the heat crosses as fast."""
        return self.thickness**2 / self.diffusion_time

    @property
    def heat_capacity(self) -> float:
        """The mean, per volume."""
        return capacity_of(self.specimen.plies) / self.thickness

    @cached_property
    def diffusion_time(self) -> float:
        return self.model(View(Waveform.instant(), self.side)).crossing_time

    @property
    def quantity(self) -> Quantity:
        return self.specimen.question.quantity if self.specimen.question else "diffusivity"

    @property
    def expected(self) -> float:
        return float(getattr(self.specimen.plies[self.specimen.layer], self.quantity))

    def model(self, view: View) -> Model:
        biot = self.planning.loss_coefficient * resistance_of(self.specimen.plies)
        return self.specimen.body(view, 1.0).at(biot=biot)

    @property
    def absorptivity(self) -> float:
        return self.material.absorptivity or 1.0

    @property
    def longest_heating(self) -> float:
        return _SHARE_OF_BURN * self.rig.safety.longest_lamp_on

    def shot(self, excitation: Excitation, side: Side, duration: float, **safety: float) -> Shot:
        """Filmed for at least `duration`, as fast as is useful or possible."""
        rate = min(max(rounded_up(_FRAMES / duration), _SLOWEST_FRAME_RATE), self.planning.max_frame_rate)
        capture = {"side": side, "frame_rate": f"{rate} Hz", "duration": f"{rounded_up(duration)} s"}
        recipe = Recipe(
            sample=self.sample,
            excitation=excitation,
            capture=Capture.checked(capture, "the plan's capture"),
            safety=ShotSafety.checked(safety, "the plan's safety"),
        )
        return Shot.of(recipe, self.rig.materials, self.lamps)

    def assumptions(self) -> list[Notice]:
        notices = []
        if not self.planning.model_dump(exclude_defaults=True):
            message = (
                f"The rig does not describe its camera, so {self.planning.max_frame_rate:g} Hz and "
                f"{self.planning.noise * 1e3:g} mK of noise were assumed. Add [planning] to the rig file."
            )
            notices.append(Notice(code="camera_assumed", message=message))
        if self.absorptivity < self.sample.most_absorbed == 1 and not self.sample.absorptivity:
            message = (
                f"The curve rests on a typical absorptivity of {self.absorptivity:g}, and the limit on a "
                "black surface. Give the sample's absorptivity to heat it as far as is allowed."
            )
            notices.append(Notice(code="absorptivity_assumed", message=message))
        return notices


def rounded_up(value: float) -> float:
    """To two digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step - 1e-9) * step:.2g}")


def _expected_plies(sample: Sample, material: Material, rig: Rig) -> tuple[Ply, ...]:
    growth = sample.growth()
    layers, material = sample.known_layers(rig.materials, growth), material.expanded(growth)
    for number, layer in enumerate(layers, 1):
        if not (
            layer.thickness and layer.diffusivity and (layer.stated.contact or layer.stated.find != "contact")
        ):
            raise InputError(f"a plan needs the {layer.stated.find} of layer {number}; give it, even roughly")
    if layers:
        return plies_of(layers)
    if not sample.thickness:
        raise InputError("a plan needs the sample's thickness; give it, even roughly")
    if not (material.known_diffusivity and material.heat_capacity):
        raise InputError(
            "a plan needs the sample's properties; name a material like it, "
            "or give its conductivity, density and specific heat"
        )
    return (Ply(sample.thickness * growth, material.known_diffusivity, material.heat_capacity),)


def _limit(sample: Sample, rig: Rig, allowed_rise: float | None) -> float:
    ambient = start_of(sample, rig.safety.ambient)
    if allowed_rise is not None and not 0 < allowed_rise < math.inf:
        raise InputError(f"the allowed rise must be greater than 0, not {allowed_rise:g} K")
    asked = allowed_rise and round(ambient + allowed_rise, 9)
    limit = min(filter(None, (asked, sample.max_temperature, rig.safety.max_temperature)), default=None)
    if limit is None:
        raise InputError("a plan needs a limit; give the rise that the surface is allowed")
    if limit <= ambient:
        raise RefusedError(
            f"the limit of {limit - ZERO_CELSIUS:g} °C is not above the ambient of "
            f"{ambient - ZERO_CELSIUS:g} °C; "
            "raise max_temperature, or lower safety.ambient or the sample's temperature"
        )
    return limit


def _planning(rig: Rig) -> Planning:
    """The virtual bench is described by its own settings, unless `[planning]` says otherwise."""
    camera = rig.devices["camera"]
    if camera.driver not in _SIMULATED_DRIVERS:
        return rig.planning
    bench: dict[str, Any] = _SIMULATED_CAMERA | (rig.bench.model_extra or {}) | (camera.model_extra or {})
    known = {key: value for key, value in bench.items() if key in Planning.model_fields}
    if isinstance(bench["width"], int) and isinstance(bench["height"], int):
        known["pixels"] = bench["width"] * bench["height"]
    # A rig that came over the wire has every key set, so only those off their defaults count.
    return Planning.checked(known | rig.planning.model_dump(exclude_defaults=True), "devices.camera")
