"""The temperature interlock's arithmetic: how hot a shot will make the sample, against its limit."""

from flashtherm.analysis.dose.lamp_output import delivery_of, peak_rise
from flashtherm.config.safety import RigSafety
from flashtherm.errors import InputError
from flashtherm.protocols.recipe import Excitation, Shot
from flashtherm.protocols.replies import Forecast

_CELSIUS = 273.15


def limit_of(shot: Shot, safety: RigSafety) -> float | None:
    return min(filter(None, (shot.recipe.sample.max_temperature, safety.max_temperature)), default=None)


def forecast(shot: Shot, safety: RigSafety, start: float | None = None) -> Forecast:
    """`start` is the sample's temperature, where it has been seen. `refusal` is set if it gets too hot."""
    limit, start = limit_of(shot, safety), start or safety.ambient
    try:
        rise, worst = _rises(shot, shot.recipe.excitation)
    except InputError as error:
        return Forecast(limit=limit, unknown=str(error))
    refusal = None
    if limit is not None and start + worst > limit:
        refusal = (
            f"the surface could reach {start + worst - _CELSIUS:.0f} °C, over its limit of "
            f"{limit - _CELSIUS:.0f} °C; {_strongest_allowed(shot, limit - start, worst)}"
        )
    return Forecast(peak_rise=rise, peak_temperature=start + worst, limit=limit, refusal=refusal)


def _rises(shot: Shot, excitation: Excitation) -> tuple[float, float]:
    """Of sound material; and over a flaw, with a lamp two standard uncertainties brighter."""
    sample, diffusivity, capacity = (
        shot.recipe.sample,
        shot.material.known_diffusivity,
        shot.material.heat_capacity,
    )
    if not (sample.thickness and diffusivity and capacity):
        raise InputError("the sample's thickness, conductivity, density or specific heat is not known")
    delivery = delivery_of(excitation, shot.lamps)
    # The table's absorptivity is a guess at a bare surface, and the sample may be painted.
    rise = peak_rise(delivery, sample.thickness, diffusivity, capacity) * (sample.absorptivity or 1.0)
    return rise, rise * shot.recipe.safety.flaw_margin * (1 + 2 * delivery.relative_uncertainty)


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
