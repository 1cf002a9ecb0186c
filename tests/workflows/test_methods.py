"""Each method on curves of the virtual bench's solver, inside and outside its range."""

import numpy as np
import pytest

from benchmarks import coverage
from benchmarks.curves import Pulse, noise, simulate
from flashtherm.analysis.fitting.repeats import mean_of
from flashtherm.errors import InputError
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, Trace
from flashtherm.protocols.results import Value
from flashtherm.workflows.analyze import analyze_measurement

# 2 mm at 4 mm²/s: a diffusion time of 1 s.
TIME = np.arange(-50, 750) / 500
BRIEF = Pulse.rectangle(1e-4)


def analyse(signal, time=TIME, **options):
    table = {"thickness": None if "diffusivity" in options else "2 mm", "pulse": "rect:0.1ms"} | options
    return analyze_measurement(Measurement(Trace(time, signal)), AnalysisOptions(**table)).outcome


def rear(biot=0.0, pulse=BRIEF, time=TIME):
    return simulate(time, 2e-3, 4e-6, biot, pulse)


def codes(outcome):
    return [each.code for each in outcome.warnings if not each.is_remark]


def test_every_method_agrees_on_an_ideal_curve():
    methods = analyse(rear(), method="all").methods
    assert len(methods) == 8
    for name, found in methods.items():
        assert (found.results["diffusivity"].value, found.warnings) == (pytest.approx(4e-6, rel=0.01), []), (
            name
        )


def test_the_loss_corrections_mend_what_parker_gets_wrong():
    methods = analyse(rear(biot=0.25), method="all").methods
    errors = {name: found.results["diffusivity"].value / 4e-6 - 1 for name, found in methods.items()}
    assert errors["parker"] > 0.08
    assert max(abs(errors[name]) for name in ("cowan", "clark-taylor")) < 0.025
    assert [name for name, found in methods.items() if not found.warnings] == ["fit", "cowan", "clark-taylor"]


def test_each_method_warns_of_a_long_pulse():
    methods = analyse(rear(pulse=Pulse.rectangle(0.1)), method="all", pulse="rect:100ms").methods
    assert [name for name, found in methods.items() if "long_pulse" not in codes(found)] == [
        "fit",
        "erp",
        "erp-energy",
    ]


def test_a_method_that_cannot_answer_says_why_beside_the_others():
    assert "past its end" in analyse(rear()[:350], TIME[:350], method="all").methods["cowan"].refusal


@pytest.mark.parametrize(
    ("text", "corners", "power"),
    [
        ("trapezoid:20ms/30ms/50ms", [0, 0.02, 0.05, 0.1], lambda t, at: np.interp(t, at, [0, 1, 1, 0])),
        ("shape:1.2/40/200/5ms", [0, 0.3], lambda t, at: np.where(t < 5e-3, 200 * t, 1.2 * np.exp(-40 * t))),
    ],
)
def test_stated_pulses(text, corners, power):
    edges = np.linspace(0, corners[-1], 601)
    signal = rear(0.1, Pulse(edges, power((edges[1:] + edges[:-1]) / 2, corners)))
    assert analyse(signal, pulse=text).results["diffusivity"].value == pytest.approx(4e-6, rel=0.002)


@pytest.mark.parametrize(
    "text", ["rect:0ms", "rect:1", "trapezoid:1ms", "shape:1/x/3/1ms", "F3", "shape:1/0/1/1ms"]
)
def test_a_wrong_pulse_is_refused(text):
    with pytest.raises(InputError, match="pulse"):
        AnalysisOptions.checked({"pulse": text}, "options")


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("memory", [0, 0.6])
def test_thickness_by_the_front_inflection(seed, memory):
    """The paper's example, with noise of 1 % of the plateau and an unknown emissivity."""
    rng, time = np.random.default_rng(seed), (np.arange(-20, 160) + 0.4) / 100
    clean = simulate(time, 2.54e-3, 2.8e-6, 0.002, Pulse.flash("F7"), "front")
    signal = 300 + rng.uniform(0.1, 9) * (clean + 0.01 * noise(rng, len(time), memory))
    outcome = analyse(signal, time, side="front", method="inflection", diffusivity="2.8 mm^2/s", pulse="F7")
    assert outcome.results["thickness"].value == pytest.approx(2.54e-3, rel=0.02)
    assert outcome.results["inflection_time"].value == pytest.approx(0.85, rel=0.04)


def test_the_rear_inflection_needs_no_plateau():
    time = np.linspace(-0.02, 0.15, 400)
    signal = np.random.default_rng(0).normal(rear(time=time), 0.002)
    outcome = analyse(signal, time, method="inflection")
    assert (outcome.results["diffusivity"].value, outcome.doubts) == (pytest.approx(4e-6, rel=0.01), [])
    with pytest.raises(InputError, match="too short"):
        analyse(signal, time)


@pytest.mark.parametrize(("side", "end"), [("rear", 0.08), ("front", 0.3), ("front", 0.03)])
def test_a_record_without_an_inflection_is_refused(side, end):
    time = np.linspace(-0.1, 1, 400) * end
    signal = np.random.default_rng(0).normal(simulate(time, 2e-3, 4e-6, 0, BRIEF, side), 0.002)
    with pytest.raises(InputError, match="no inflection"):
        analyse(signal, time, method="inflection", side=side)


def square(seconds, end, size, seed=0):
    """Datcu's plate."""
    time = np.arange(-10.0, end)
    clean = (
        33.35
        / 2
        * seconds
        / 227.8
        * simulate(time, 5.25e-3, 0.121e-6, 0.19, Pulse.rectangle(seconds), "front")
    )
    signal = np.random.default_rng(seed).normal(clean, size)
    return analyse(signal, time, side="front", thickness="5.25 mm", pulse=f"rect:{seconds}s")


@pytest.mark.parametrize("seed", range(8))
def test_diffusivity_from_a_square_pulse(seed):
    outcome = square(60, 300, 0.03, seed)
    assert (outcome.results["diffusivity"].value, outcome.doubts) == (pytest.approx(0.121e-6, rel=0.02), [])
    assert outcome.results["amplitude"].value == pytest.approx(33.35, rel=0.02)
    assert outcome.identifiability.sensitivities["amplitude"] == pytest.approx(1)


def test_parameters_that_the_data_cannot_separate():
    assert "inseparable" in codes(square(120, 121, 0.05))


def test_a_translucent_sample_is_noticed():
    """Light that is absorbed in depth reaches the rear early."""
    depths = np.linspace(0, 1, 2000)
    source = np.exp(-depths / 0.3)
    orders = np.arange(1, 200)[:, None]
    weights = 2 * (-1.0) ** orders.T * (np.cos(np.pi * orders * depths) @ source / source.sum())
    signal = (1 + (weights @ np.exp(-((np.pi * orders) ** 2) * np.maximum(TIME, 1e-4)))[0]) * (TIME > 0)
    assert "misfit" in codes(analyse(np.random.default_rng(0).normal(signal, 0.002)))


@pytest.mark.parametrize("kind", ["white", "correlated, 0.5 to 0.9"])
@pytest.mark.slow
def test_a_slice_of_the_coverage_study(kind):
    assert coverage.study(list(coverage.cases(60)), kind)[0] >= 0.85


def test_a_mean_has_a_student_interval_and_flags_an_outlier():
    def mean(*values):
        budget = {"noise": 0.1, "thickness": 0.0}
        shots = [Value(value=value, uncertainty=0.1, unit="m", budget=budget) for value in values]
        return mean_of(shots, "abcdefg")

    # The standard deviation is 1.581, and t is 2.776 for four degrees of freedom.
    assert mean(1, 2, 3, 4, 5).interval == pytest.approx((3 - 1.963, 3 + 1.963), abs=1e-3)
    assert (mean(1, 2, 3, 4, 5).outliers, mean(1, 2, 3, 30, 4, 5).outliers) == ([], ["d"])
    shared = Value(value=1, uncertainty=0.2, unit="m", budget={"thickness": 0.2})
    assert mean_of([shared] * 9, "abcdefghi").uncertainty == pytest.approx(0.2)
