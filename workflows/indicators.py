"""Readings of temperature labels as results with uncertainties."""

import math
from dataclasses import replace

from flashtherm.analysis import indicators
from flashtherm.analysis.fitting.estimate import scaled, shares
from flashtherm.analysis.indicators import Layer
from flashtherm.errors import InputError
from flashtherm.protocols.results import Notice, Outcome, Value

_FLUX, _FLUENCE = "W/m^2", "J/m^2"
_FRONT_READS_LOW = Notice(
    code="front_reading",
    message=(
        "A dot's front cools at once and darkens as it burns, so it reads low. Prefer its unexposed side."
    ),
)


def read_dots(
    dot: Layer, highest_black: float, spacing: float, ambient: float, duration: float, *, is_front: bool
) -> Outcome:
    """`flux` takes the peak as anywhere up to the next rating. `paper_flux` is the paper's procedure."""
    rise = _rise(highest_black, ambient)
    likely = rise + spacing / 2
    doubt = {"spacing": spacing / math.sqrt(12) / likely}
    exact = indicators.exact_front_flux if is_front else indicators.unexposed_flux
    paper = indicators.paper_front_flux if is_front else indicators.unexposed_flux
    results = _flux(exact(dot, likely, duration), duration, doubt) | {
        "paper_flux": scaled(paper(dot, rise, duration), _FLUX, doubt),
        "threshold_thickness": _exact(indicators.threshold_thickness(dot, duration), "m"),
    }
    return Outcome(results=results, warnings=[_FRONT_READS_LOW] if is_front else [])


def read_wedge(
    wedge: Layer, burned: float, step: float, rating: float, ambient: float, duration: float
) -> Outcome:
    """`burned` is the greatest thickness that turned black, and `step` is that to the next."""
    rise, likely = _rise(rating, ambient), burned + step / 2
    doubt = {"spacing": step / math.sqrt(12) / likely}
    flux, paper = (
        indicators.unexposed_flux(replace(wedge, thickness=each), rise, duration) for each in (likely, burned)
    )
    return Outcome(results=_flux(flux, duration, doubt) | {"paper_flux": scaled(paper, _FLUX, doubt)})


def with_efficiency(reading: Outcome, area: float, electrical_energy: float) -> Outcome:
    fluence = reading.results["fluence"]
    efficiency = indicators.lamp_efficiency(fluence.value, 1.0, area, electrical_energy)
    return reading.model_copy(
        update={"results": reading.results | {"efficiency": scaled(efficiency, "1", shares(fluence))}}
    )


def predict_rise(part: Layer, flux: float, duration: float) -> Outcome:
    exact, paper = (
        each(part, flux, duration) for each in (indicators.exact_peak_rise, indicators.paper_peak_rise)
    )
    results = {
        "peak_rise": _exact(exact, "K"),
        "paper_peak_rise": _exact(paper, "K"),
        "thick_rise": _exact(indicators.thick_rise(part, flux, duration), "K"),
        "thin_rise": _exact(indicators.thin_rise(part, flux, duration), "K"),
        "threshold_thickness": _exact(indicators.threshold_thickness(part, duration), "m"),
    }
    message = f"The paper's procedure is {1 - paper / exact:.0%} low here. Judge safety by peak_rise."
    return Outcome(
        results=results, warnings=[Notice(code="paper_low", message=message)] * (paper < 0.98 * exact)
    )


def _rise(rating: float, ambient: float) -> float:
    if rating <= ambient:
        raise InputError("the rating is not above the ambient temperature; check both")
    return rating - ambient


def _flux(flux: float, duration: float, doubt: dict[str, float]) -> dict[str, Value]:
    return {"flux": scaled(flux, _FLUX, doubt), "fluence": scaled(flux * duration, _FLUENCE, doubt)}


def _exact(value: float, unit: str) -> Value:
    return Value(value=value, uncertainty=0.0, unit=unit)
