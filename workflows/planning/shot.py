"""Designs a shot that measures a sample's diffusivity, or what a layer is to find, within an allowed rise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flashtherm.analysis.dose.lamp_output import delivery_of
from flashtherm.config.lamps import LampCalibration
from flashtherm.config.rig import Rig
from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.errors import InputError, RefusedError
from flashtherm.protocols.options import Side
from flashtherm.protocols.plans import Plan
from flashtherm.protocols.recipe import Excitation, Sample, Shot
from flashtherm.protocols.results import Notice, Value
from flashtherm.workflows.forecast import forecast
from flashtherm.workflows.planning.rehearsal import expected_curve, rehearse
from flashtherm.workflows.planning.setup import Setup, rounded_up

# In diffusion times, L²/α. The record is eight half-rise times.
_RECORD, _LAMP_PULSE = 1.1, 0.25
_FEWEST_FRAMES = 20
# Switching takes milliseconds, so a briefer square pulse is not square.
_BRIEFEST_LAMP_PULSE = 0.5
_DIMMEST_LEVEL = 0.01
_WORST_UNCERTAINTY = 0.05
# Another heating replaces a preferred one only if it is this much more precise.
_WORTH_CHANGING = 2.0
_REHEARSALS = 5
# No choice of heating makes these smaller.
_OF_THE_SAMPLE = ("thickness", "layers", "model")


@dataclass(frozen=True)
class _Trial:
    shot: Shot
    found: Value | None = None
    """None if the analysis would refuse the curve."""
    warnings: Sequence[Notice] = ()

    @property
    def scatter(self) -> float:
        """The relative uncertainty that the shot itself causes."""
        if self.found is None:
            return math.inf
        own = (part for cause, part in self.found.budget.items() if cause not in _OF_THE_SAMPLE)
        return math.hypot(*own) / self.found.value


def plan_shot(
    sample: Sample, rig: Rig, lamps: LampCalibration, allowed_rise: float | None = None, side: Side = "rear"
) -> Plan:
    """Raises RefusedError, with the cause and what would help, where the rig cannot make the measurement.

    `allowed_rise` is in kelvin. The sample's and the rig's `max_temperature` hold as well.
    """
    setup = Setup.of(sample, rig, lamps, allowed_rise, side)
    _require_speed(setup)
    trials = [_trial(setup, shot) for shot in _allowed_shots(setup, side)]
    best = min(trial.scatter for trial in trials)
    if best > _WORST_UNCERTAINTY:
        raise RefusedError(_too_faint(setup, trials[0].shot, best))
    shot = next(t.shot for t in trials if t.scatter <= min(_WORTH_CHANGING * best, _WORST_UNCERTAINTY))
    # One rehearsal's error bar is itself noisy.
    repeats = sorted((_trial(setup, shot, seed) for seed in range(_REHEARSALS)), key=lambda t: t.scatter)
    typical = repeats[_REHEARSALS // 2] if repeats[_REHEARSALS // 2].found else repeats[0]
    assert typical.found
    curve = expected_curve(setup, shot)
    return Plan(
        recipe=shot.recipe,
        results={setup.quantity: typical.found.model_copy(update={"value": setup.expected})},
        peak_rise=max(curve.surface_rise),
        peak_temperature=setup.ambient + max(curve.surface_rise),
        interlock=forecast(shot, rig.safety),
        curve=curve,
        warnings=[*setup.assumptions(), *typical.warnings],
    )


def _trial(setup: Setup, shot: Shot, seed: int = 0) -> _Trial:
    try:
        outcome = rehearse(setup, shot, seed)
    except InputError:
        return _Trial(shot)
    return _Trial(shot, outcome.results[setup.quantity], outcome.doubts)


def _require_speed(setup: Setup) -> None:
    fastest, needed = setup.planning.max_frame_rate, _FEWEST_FRAMES / setup.diffusion_time
    if needed > fastest:
        thickness = setup.thickness * math.sqrt(needed / fastest)
        raise RefusedError(
            f"heat crosses this sample in about {0.14 * setup.diffusion_time * 1e3:.2g} ms, too fast for a "
            f"camera at {fastest:g} Hz (planning.max_frame_rate); it takes {rounded_up(needed):g} Hz, "
            f"or a sample {rounded_up(thickness * 1e3):g} mm thick"
        )


def _allowed_shots(setup: Setup, side: Side) -> list[Shot]:
    """In order of preference: the flashes from the strongest down, then the lamp."""
    flashes = setup.lamps.flashes if "trigger" in setup.rig.devices else {}
    names = sorted(flashes, key=lambda name: -flashes[name].fluence)
    shots = [_shot(setup, Excitation(kind="flash", setting=name), side) for name in names]
    shots += _square_pulse(setup, side)
    if not shots:
        raise RefusedError(_no_heating(setup))
    cool = [shot for shot in shots if not forecast(shot, setup.rig.safety).refusal]
    if not cool:
        gentlest = min(_worst_rise(setup, shot) for shot in shots)
        raise RefusedError(
            f"even the rig's gentlest heating could raise the surface by {gentlest:.3g} K, and "
            f"{setup.allowed_rise:.3g} K is allowed; allow {rounded_up(gentlest):g} K, or move the lamp back "
            f"until it gives {setup.allowed_rise / gentlest:.1%} as much and calibrate it again"
        )
    in_range = [shot for shot in cool if _settled_temperature(setup, shot) < setup.planning.saturates_at]
    if not in_range:
        raise RefusedError(
            "every heating takes the sample past the camera's "
            f"{setup.planning.saturates_at - ZERO_CELSIUS:.0f} °C "
            "(planning.saturates_at); choose a higher range, or move the lamp back and calibrate it again"
        )
    return in_range


def _shot(setup: Setup, excitation: Excitation, side: Side) -> Shot:
    heating = delivery_of(excitation, setup.lamps).waveform
    return setup.shot(excitation, side, heating.time_to_deliver(0.999) + _RECORD * setup.diffusion_time)


def _square_pulse(setup: Setup, side: Side) -> list[Shot]:
    """The lamp as bright as the limit lets it be, if the rig has one and the sample is slow enough."""
    seconds = min(
        rounded_up(max(_LAMP_PULSE * setup.diffusion_time, _BRIEFEST_LAMP_PULSE)), setup.longest_heating
    )
    if "lamp" not in setup.rig.devices or not setup.lamps.halogen or seconds > setup.diffusion_time:
        return []

    def at(level: float) -> Shot:
        square = {"kind": "square", "level": level, "duration": f"{seconds:.4g} s"}
        return _shot(setup, Excitation.checked(square, "the plan's excitation"), side)

    brightest = max(point.level for point in setup.lamps.halogen)
    # Some room is left for a sample that starts a little warm.
    room = 0.95 * min(setup.allowed_rise, setup.planning.saturates_at - setup.ambient)
    flux = (setup.lamps.flux_at(brightest) or 0.0) * room / _worst_rise(setup, at(brightest))
    return [at(max(math.floor(1000 * setup.lamps.level_for(flux)) / 1000, min(_DIMMEST_LEVEL, brightest)))]


def _worst_rise(setup: Setup, shot: Shot) -> float:
    return (forecast(shot, setup.rig.safety).peak_temperature or math.inf) - setup.ambient


def _settled_temperature(setup: Setup, shot: Shot) -> float:
    """The highest of the filmed face, but for a flash's first moments, which the analysis leaves out."""
    curve, settled = expected_curve(setup, shot), 0.02 * setup.diffusion_time
    return setup.ambient + max(
        rise for time, rise in zip(curve.time, curve.rise, strict=True) if time > settled
    )


def _no_heating(setup: Setup) -> str:
    devices = setup.rig.devices
    if "trigger" not in devices and "lamp" not in devices:
        return "the rig has nothing to heat with; add [devices.trigger] or [devices.lamp] to it"
    if "trigger" not in devices and setup.lamps.halogen:
        thickness = math.sqrt(_BRIEFEST_LAMP_PULSE * setup.diffusivity)
        return (
            "heat crosses this sample faster than a halogen lamp switches; it takes a flash, "
            f"or a sample {rounded_up(thickness * 1e3):g} mm thick"
        )
    return "the rig has no lamp calibration, so nothing says how hard it heats; run `flashtherm calibrate`"


def _too_faint(setup: Setup, strongest: Shot, best: float) -> str:
    rise = max(expected_curve(setup, strongest).rise)
    fixed = (
        f"fix the {setup.quantity} to only {best:.0%}" if best < math.inf else f"not fix the {setup.quantity}"
    )
    others = [Excitation(setting=name) for name in setup.lamps.flashes if "trigger" in setup.rig.devices]
    rises = [_worst_rise(setup, _shot(setup, each, strongest.recipe.capture.side)) for each in others]
    fixes = (
        [f"allow up to {rounded_up(max(rises)):g} K"] if max(rises, default=0) > setup.allowed_rise else []
    )
    fixes += ["try --side front"] * bool(setup.sample.layers and setup.side == "rear")
    fixes += ["paint the sample black"] * (setup.absorptivity * (setup.sample.emissivity or 1.0) < 0.8)
    fixes += ["use a thinner sample", "or use a stronger lamp or a quieter camera"]
    return (
        f"the filmed face would rise by {rise * 1e3:.3g} mK, which in the camera's noise would {fixed}; "
        + ", ".join(fixes)
    )
