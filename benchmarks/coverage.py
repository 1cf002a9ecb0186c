"""How often the 95 % interval holds the truth: `python -m benchmarks.coverage [CURVES]`."""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.curves import Pulse, noise, simulate
from flashtherm.analysis.models.pulse_shapes import TABLE
from flashtherm.config.materials import material_table
from flashtherm.errors import InputError
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, TimeZero, Trace
from flashtherm.workflows.analyze import analyze_measurement

NOISES = {
    "white": lambda rng, count: noise(rng, count),
    "correlated, 0.5 to 0.9": lambda rng, count: noise(rng, count, rng.uniform(0.5, 0.9)),
    "correlated, 0.95": lambda rng, count: noise(rng, count, 0.95),
    "half white, half 0.95": lambda rng, count: (noise(rng, count) + noise(rng, count, 0.95)) / np.sqrt(2),
    "mean of 10 samples": lambda rng, count: np.convolve(noise(rng, count + 9), [0.1**0.5] * 10, "valid"),
}


@dataclass(frozen=True)
class Case:
    clean: Trace
    pulse: Pulse
    side: str
    thickness: float
    diffusivity: float
    knows_time_zero: bool
    noise: float


def cases(count: int) -> Iterator[Case]:
    """Across the material table, both faces, flashes and rectangles, and Biot numbers up to 1."""
    rng = np.random.default_rng(0)
    diffusivities = [material.known_diffusivity for material in material_table().values()]
    for _ in range(count):
        diffusivity, thickness = rng.choice(diffusivities), rng.uniform(1.5e-3, 5e-3)
        diffusion_time = thickness**2 / diffusivity
        if rng.random() < 0.5:
            pulse = Pulse.flash(rng.choice(list(TABLE)))
        else:
            pulse = Pulse.rectangle(diffusion_time * 10 ** rng.uniform(-3, -0.5))
        side = "front" if rng.random() < 0.25 and pulse.edges[-1] < 0.05 * diffusion_time else "rear"
        biot = 0.0 if rng.random() < 0.15 else 10 ** rng.uniform(-2, 0)
        end = rng.uniform(0.8, 2) * diffusion_time + pulse.edges[-1] / 2
        time = np.linspace(-0.1, 1, rng.integers(300, 1200)) * end
        clean = simulate(time, thickness, diffusivity, biot, pulse, side)
        size = 10 ** rng.uniform(-2.7, -1.7) * clean[time > 0.2 * diffusion_time].max()
        yield Case(Trace(time, clean), pulse, side, thickness, diffusivity, rng.random() < 0.7, size)


def score(case: Case, added: np.ndarray) -> tuple[float, list[str]]:
    """The error in standard uncertainties, and the warnings."""
    measurement = Measurement(
        Trace(case.clean.time, case.clean.signal + case.noise * added),
        heating=case.pulse.trace,
        time_zero=None if case.knows_time_zero else TimeZero(time=case.clean.time[0], source="command"),
    )
    try:
        options = AnalysisOptions(thickness=f"{case.thickness} m", side=case.side)
        outcome = analyze_measurement(measurement, options).outcome
    except InputError:
        return np.inf, ["refused"]
    found = outcome.results["diffusivity"]
    return (found.value - case.diffusivity) / found.uncertainty, [each.code for each in outcome.doubts]


def study(chosen: list[Case], kind: str) -> tuple[float, Counter[str]]:
    """The share covered, with a refusal as a miss; and how often each warning came."""
    rng = np.random.default_rng(1)
    scores = [score(case, NOISES[kind](rng, len(case.clean.time))) for case in chosen]
    covered = float(np.mean([abs(error) < 1.96 for error, _ in scores]))
    return covered, Counter(code for _, codes in scores for code in codes)


if __name__ == "__main__":
    chosen = list(cases(int(sys.argv[1]) if len(sys.argv) > 1 else 600))
    for kind in NOISES:
        covered, warnings = study(chosen, kind)
        print(f"{kind:24} {covered:.1%} of {len(chosen)} covered; warnings: {dict(warnings)}", flush=True)
