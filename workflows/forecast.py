"""The temperature interlock's arithmetic: how hot a shot will make the sample, against its limit."""

from itertools import takewhile

from flashtherm.analysis.dose.lamp_output import delivery_of, peak_rise
from flashtherm.analysis.models.quadrupoles import Ply
from flashtherm.config.safety import RigSafety
from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.errors import InputError
from flashtherm.protocols.recipe import Excitation, Shot, limit_of
from flashtherm.protocols.replies import Forecast
from flashtherm.protocols.sample import KnownLayer, Sample
from flashtherm.workflows.specimen import plies_of

# What a layer is to find is only expected, so the worst case has it off by this factor, either way.
_SURPRISE = 2.0


def start_of(sample: Sample, surroundings: float) -> float:
    """The temperature that a rise counts from. A stated one can only raise it."""
    return max(surroundings, sample.temperature or 0.0)


def forecast(shot: Shot, safety: RigSafety, start: float | None = None) -> Forecast:
    """`start` is the sample's temperature, where it has been seen. `refusal` is set if it gets too hot."""
    limit, start = limit_of(shot, safety), start_of(shot.recipe.sample, start or safety.ambient)
    try:
        rise, worst = _rises(shot, shot.recipe.excitation)
    except InputError as error:
        return Forecast(limit=limit, unknown=str(error))
    refusal = None
    if limit is not None and start + worst > limit:
        refusal = (
            f"the surface could reach {start + worst - ZERO_CELSIUS:.0f} °C, over its limit of "
            f"{limit - ZERO_CELSIUS:.0f} °C; {_strongest_allowed(shot, limit - start, worst)}"
        )
    return Forecast(peak_rise=rise, peak_temperature=start + worst, limit=limit, refusal=refusal)


def _rises(shot: Shot, excitation: Excitation) -> tuple[float, float]:
    """Of sound material; and over a flaw, with a lamp two standard uncertainties brighter."""
    delivery, sample, layers = delivery_of(excitation, shot.lamps), shot.recipe.sample, shot.layers
    # Any layer that the light reaches may be the one that takes it all.
    lit = range(len(layers) if sample.lets_light_in else 1)
    cases = [_layered_cases(layers[first:]) if layers else [_plate(shot)] for first in lit]
    rises = [[sample.most_absorbed * peak_rise(delivery, plies) for plies in each] for each in cases]
    margin = shot.recipe.safety.flaw_margin * (1 + 2 * delivery.relative_uncertainty)
    return max(each[0] for each in rises), max(map(max, rises)) * margin


def _plate(shot: Shot) -> tuple[Ply, ...]:
    thickness, material = shot.recipe.sample.thickness, shot.material
    if not (thickness and material.known_diffusivity and material.heat_capacity):
        raise InputError("the sample's thickness, conductivity, density or specific heat is not known")
    return (Ply(thickness, material.known_diffusivity, material.heat_capacity),)


def _layered_cases(layers: list[KnownLayer]) -> list[tuple[Ply, ...]]:
    """The expected first. From a contact that is sought, or an unknown layer, they count as insulated."""
    if not (layers[0].thickness and layers[0].diffusivity):
        raise InputError(f"a layer in the light has no expected {layers[0].stated.find} beside its 'find'")
    plies = plies_of([layers[0], *takewhile(lambda layer: not _may_be_a_gap(layer), layers[1:])])
    return [plies] + [
        (*plies[:index], ply._replace(**{str(key): factor * getattr(ply, key)}), *plies[index + 1 :])
        for index, (layer, ply) in enumerate(zip(layers, plies, strict=False))
        if (key := layer.stated.find)
        for factor in (1 / _SURPRISE, _SURPRISE)
    ]


def _may_be_a_gap(layer: KnownLayer) -> bool:
    return layer.stated.find == "contact" or not (layer.thickness and layer.diffusivity)


def _strongest_allowed(shot: Shot, room: float, worst: float) -> str:
    if room <= 0:
        return "it is over that already, so let it cool or raise max_temperature"
    excitation = shot.recipe.excitation
    if excitation.kind == "flash":
        flashes = shot.lamps.flashes
        for setting in sorted(flashes, key=lambda name: -flashes[name].fluence):
            if _rises(shot, Excitation(setting=setting))[1] <= room:
                return f"the strongest setting allowed is {setting}"
        return "no calibrated setting is weak enough, so move the lamp back and calibrate again"
    highest = max(level for level, _ in excitation.schedule)
    allowed_flux = (shot.lamps.flux_at(highest) or 0.0) * room / worst
    levels = (step / 1000 for step in range(int(1000 * highest), -1, -1))
    level = next(level for level in levels if (shot.lamps.flux_at(level) or 0.0) <= allowed_flux)
    return f"the strongest level allowed is {level:g}" + (
        ", with the steps in proportion" * (excitation.kind == "profile")
    )
