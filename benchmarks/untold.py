"""How often a real sample gives a wrong number that looks sure: `python -m benchmarks.untold [CURVES]`.

The user gives the thickness and the pulse, and says nothing of the effect. CURVES is for each effect.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.lab_curves import LabShot, Layer
from flashtherm.errors import InputError
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, Trace
from flashtherm.workflows.analyze import analyze_measurement

Between = Callable[[float, float], float]


def _disc(shot: LabShot, between: Between) -> LabShot:
    return replace(shot, diameter=between(10e-3, 25e-3))


def _beam(shot: LabShot, between: Between) -> LabShot:
    size = between(10e-3, 25e-3)
    return replace(shot, diameter=size, beam=size * between(0.6, 0.95), spot=size * between(0.25, 0.6))


def _sprayed(shot: LabShot, between: Between) -> LabShot:
    graphite = Layer(between(3e-6, 15e-6), 0.8e-6, 1.2e6)
    return replace(shot, layers=(graphite, *shot.layers, graphite))


EFFECTS: dict[str, Callable[[LabShot, Between], LabShot]] = {
    "rim": _disc,
    "beam": _beam,
    "spray": _sprayed,
    "lag": lambda shot, between: replace(shot, lag=shot.diffusion_time * between(0.001, 0.02)),
    "coupling": lambda shot, between: replace(shot, coupling=between(0.005, 0.1)),
    "absorption": lambda shot, between: replace(shot, depth=shot.layers[0].thickness * between(0.01, 0.1)),
    "radiance": lambda shot, between: replace(
        shot, wavelength=between(3e-6, 10e-6), temperature=between(293, 1300), rise=between(1, 15)
    ),
}


class Score(NamedTuple):
    error: float
    uncertainty: float
    """Both as shares of the truth."""
    is_doubted: bool
    """By a refusal or a warning. A remark does not count."""

    @property
    def is_silently_wrong(self) -> bool:
        return abs(self.error) > max(0.01, 3 * self.uncertainty) and not self.is_doubted


def score(effect: str | None, rng: np.random.Generator) -> Score:
    def between(low: float, high: float) -> float:
        return low * (high / low) ** rng.random()

    layer = Layer(between(1e-3, 4e-3), between(0.5e-6, 100e-6))
    shot = LabShot((layer,), between(0.01, 0.5))
    shot = replace(shot, pulse=min(between(0.3e-3, 3e-3), 0.05 * shot.diffusion_time))
    shot = EFFECTS[effect](shot, between) if effect else shot
    time = np.linspace(-0.15, 1, round(between(500, 2000))) * between(0.8, 2) * shot.diffusion_time
    clean = shot.signal(time)
    curve = Trace(time, rng.normal(clean, between(0.003, 0.02) * clean.max()))
    options = AnalysisOptions(thickness=f"{layer.thickness} m", pulse=f"rect:{shot.pulse}s")
    try:
        outcome = analyze_measurement(Measurement(curve), options).outcome
    except InputError:
        return Score(np.inf, 0.0, True)
    found, truth = outcome.results["diffusivity"], layer.diffusivity
    return Score(found.value / truth - 1, found.uncertainty / truth, bool(outcome.doubts))


def describe(name: str, scores: list[Score]) -> None:
    errors, bars, doubted = np.abs(scores).T
    print(
        f"{name:13}{len(scores):5} curves: {np.mean(errors > 0.01):6.1%} over 1 % off, "
        f"{doubted.mean():6.1%} warned, {np.mean([each.is_silently_wrong for each in scores]):6.1%} silently "
        f"wrong, {np.mean(errors < 1.96 * bars):6.1%} covered; median error bar {np.median(bars):.2%}",
        flush=True,
    )


if __name__ == "__main__":
    count, rng, every = int(sys.argv[1]) if len(sys.argv) > 1 else 150, np.random.default_rng(0), []
    for effect in EFFECTS:
        describe(effect, scores := [score(effect, rng) for _ in range(count)])
        every += scores
    describe("all", every)
    # Every curve of radiance carries the remark `linearity_assumed`, which names its cause.
    describe("remark heeded", every[:-count] + [each._replace(is_doubted=True) for each in every[-count:]])
    describe("plain", [score(None, rng) for _ in every])
