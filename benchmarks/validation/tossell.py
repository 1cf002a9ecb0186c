"""Heat input under a temperature limit (Tossell).

The insulated specimen: 3 mm thick, with a 7 mm insulating disc at mid-plane, and 20 K allowed. The paper's
optimum, Q = 1.425 at τ = 0.41, does not satisfy its own equation 3.
"""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.validation import Row
from flashtherm.analysis.dose import heat_input
from flashtherm.analysis.models.flawed_plate import FlawedPlate

ORDER = 40
_PLATE = FlawedPlate(depth=0.5, half_width=3.5 / 3)
_TIME = np.linspace(0.001, 2, 2000)
_STEPS = {0.1: ("3.8", "20.5"), 0.3735: ("6.4", "25.0"), 0.5: ("6.6", "25.8"), 1.0: ("5.6", "25.5")}


def rows() -> Iterator[Row]:
    length = heat_input.step_duration(1.425)
    yield Row("τ for Q = 1.425", length, "0.41", "0.3735")
    yield Row("Q for τ = 0.41", heat_input.step_flux(0.41), "1.425", "1.352")
    yield Row("That step on epoxy at 0.09 mm²/s, s", length * 9 / 0.09, "38", share=0.03)
    # The paper gives no properties. These are a handbook's.
    yield Row("Its flux on epoxy at 0.15 W/(m K), W/m²", 1.425 * 0.15 * 20 / 3e-3, "1400", share=0.03)
    yield Row("That step on aluminium at 97 mm²/s, s", length * 9 / 97, "0.036", share=0.05)
    yield Row("Its flux on aluminium at 237 W/(m K), MW/m²", 1.425 * 237 * 20 / 3e3, "2.2", share=0.03)
    for back, biot, series in (
        ("insulated", 0.0, 2 * sum(math.exp(-(((n + 0.5) * math.pi) ** 2) * 0.1) for n in range(20))),
        ("heat-sunk", math.inf, 1 + 2 * sum(math.exp(-((n * math.pi) ** 2) * 0.1) for n in range(1, 20))),
    ):
        flux = heat_input.holding_flux(np.array([0.1]), rear_biot=biot)[0]
        note = "Equations 4 and 5 have their labels exchanged" * (biot == 0)
        yield Row(f"Holding Q at τ = 0.1, {back} back", flux, computed=f"{series:.5f}", note=note)
    for length, (contrast, over_flaw) in _STEPS.items():
        step = heat_input.step(length)
        peak = 20 * heat_input.contrast(_PLATE, step, _TIME).max()
        yield Row(f"Step of τ = {length}: rear contrast, K", peak, computed=contrast, share=0.04)
        hottest = 20 * heat_input.rise_over_flaw(_PLATE, step)
        yield Row(f"Step of τ = {length}: front over the flaw, K", hottest, computed=over_flaw, share=0.03)
    yield Row(
        "Best step, τ", heat_input.best_step(_PLATE).time[-1], "0.41", "0.5", note="The optimum is broad"
    )
    yield Row(
        "Contact heating: rear contrast, K",
        20 * heat_input.contact_contrast(_PLATE, _TIME).max(),
        computed="7.9",
        share=0.04,
    )
