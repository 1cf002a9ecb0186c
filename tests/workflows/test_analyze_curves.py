"""Curves from the finite-volume solver, with the defects of real data."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

from flashtherm.errors import InputError
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, TimeZero, Trace
from flashtherm.workflows.analyze import analyze_measurement
from support.finite_volume import flash, rectangle, solve

# 2 mm at 4 mm²/s: a diffusion time of 1 s.
TIME = np.arange(-100, 750) / 500
ALPHA = 4e-6


@cache
def clean(biot=0.1, side="rear"):
    return solve(TIME, 1.0, biot, rectangle(1e-3), 1e-3, side)


def noisy(seed=0, size=0.003, **shape):
    return clean(**shape) + np.random.default_rng(seed).normal(0, size, len(TIME))


def analyse(signal, time=TIME, time_zero=None, **options):
    table = {"thickness": "2 mm", "pulse": "rect:1 ms"} | options
    return analyze_measurement(
        Measurement(Trace(time, signal), time_zero=time_zero), AnalysisOptions(**table)
    )


def found(analysis):
    return analysis.outcome.results["diffusivity"]


def codes(analysis):
    return [notice.code for notice in analysis.outcome.doubts]


@pytest.mark.parametrize("biot", [0, 0.1, 1])
@pytest.mark.parametrize(("alpha", "mm"), [(0.1, 1), (1, 2), (10, 1), (80, 1.2), (100, 1), (100, 5)])
@pytest.mark.parametrize(
    ("power", "length", "pulse"),
    [
        (flash(), 0.06, {"pulse": "F9"}),
        (rectangle(1e-4), 1e-4, {"pulse": "rect:0.1 ms"}),
    ],
    ids=["F9", "short"],
)
def test_sweep(alpha, mm, biot, power, length, pulse):
    diffusion_time = mm**2 / alpha
    time = np.linspace(-0.1, 1.5, 400) * (diffusion_time + length / 3)
    signal = solve(time, diffusion_time, biot, power, length, cells=50)
    analysis = analyse(20 + 3 * signal, time, thickness=f"{mm} mm", **pulse)
    assert found(analysis).value == pytest.approx(alpha * 1e-6, rel=0.003)
    assert analysis.outcome.results["biot"].value == pytest.approx(biot, abs=0.01)
    assert codes(analysis) == []


def spiked(signal):
    return signal + 3 * np.isin(np.arange(len(TIME)), [40, 160, 175, 176, 500])


DEFECTS = {
    "inverted": lambda s: (5 - s, TIME),
    "spikes": lambda s: (spiked(s), TIME),
    "leak": lambda s: (s + 5 * (TIME >= 0) * np.exp(-np.abs(TIME) / 0.004), TIME),
    "leak, no baseline": lambda s: ((s + 5 * np.exp(-np.abs(TIME) / 0.004))[TIME > 0], TIME[TIME > 0]),
    "drift": lambda s: (s + 0.1 * TIME, TIME),
    "drift, no baseline": lambda s: ((s + 0.3 * TIME)[TIME > 0], TIME[TIME > 0]),
    "gaps": lambda s: (np.where(np.sin(TIME * 70) > 0.3, np.nan, s), TIME),
    "quantised": lambda s: (np.round(s * 64), TIME),
    "ripple": lambda s: (s + 0.02 * np.sin(100 * np.pi * TIME), TIME),
    "tiny": lambda s: (s * 1e-9, TIME),
}


@pytest.mark.parametrize("defect", DEFECTS)
def test_copes_with(defect):
    analysis = analyse(*DEFECTS[defect](noisy()))
    assert found(analysis).value == pytest.approx(ALPHA, rel=0.01)
    assert codes(analysis) == ["drift"] * (defect == "drift, no baseline")


@pytest.mark.parametrize("side", ["rear", "front"])
@pytest.mark.parametrize("defect", ["inverted", "spikes", "drift"])
def test_a_command_is_only_a_place_to_look(side, defect):
    signal, time = DEFECTS[defect](noisy(side=side))
    analysis = analyse(signal, time + 7.08, TimeZero(time=7.0, source="command"), side=side)
    assert found(analysis).value == pytest.approx(ALPHA, rel=0.01)
    assert (analysis.time_zero.source, analysis.time_zero.time) == ("fit", pytest.approx(7.08, abs=1e-3))
    assert codes(analysis) == []


def test_a_flash_before_its_command_is_suspect():
    assert codes(analyse(noisy(), time_zero=TimeZero(time=0.03, source="command"))) == ["time_zero"]


def test_the_budget_carries_time_zero_and_a_given_tolerance():
    zero = TimeZero(time=0, uncertainty=1e-3, source="hardware")
    result = found(analyse(noisy(), time_zero=zero, thickness_tolerance="0.01 mm"))
    shifted = found(analyse(noisy(), flash_time="1 ms"))
    assert result.budget["time_zero"] == pytest.approx(shifted.value - result.value, rel=0.1)
    assert result.budget["thickness"] == pytest.approx(0.01 * result.value)
    assert "time_zero" not in shifted.budget


@pytest.mark.parametrize("memory", [0, 0.9])
def test_error_bars_match_the_scatter(memory):
    white = np.random.default_rng(1).normal(0, 0.01 * np.sqrt(1 - memory**2), (40, len(TIME)))
    results = [found(analyse(clean() + noise)) for noise in lfilter([1], [1, -memory], white)]
    errors = [(result.value - ALPHA) / result.uncertainty for result in results]
    assert 0.7 < np.sqrt(np.mean(np.square(errors))) < 1.4


def test_thickness_from_the_front():
    analysis = analyse(noisy(side="front"), side="front", thickness=None, diffusivity="4 mm^2/s")
    assert analysis.outcome.results["thickness"].value == pytest.approx(2e-3, rel=0.005)


@pytest.mark.parametrize("method", ["parker", "erp"])
def test_half_rise_methods_know_their_range(method):
    inside = analyse(noisy(biot=0), method=method)
    assert (found(inside).value, codes(inside)) == (pytest.approx(ALPHA, rel=0.01), [])
    lossy = analyse(noisy(biot=0.3), method=method)
    assert found(lossy).value > 1.1 * ALPHA
    assert codes(lossy) == ["heat_loss"]
    assert codes(analyse(noisy(biot=0)[:275], TIME[:275], method=method)) == ["no_peak"]


@pytest.mark.parametrize(("mm", "parker_error", "erp_warns"), [(3, -0.25, False), (2, -0.41, True)])
def test_half_rise_methods_under_a_long_flash(mm, parker_error, erp_warns):
    time = np.linspace(-0.01, 0.2, 800)
    signal = solve(time, mm**2 / 80, 0, flash(), 0.06)
    table = {"thickness": f"{mm} mm", "pulse": "F9"}
    parker, erp = (analyse(signal, time, method=method, **table) for method in ("parker", "erp"))
    assert found(parker).value / 80e-6 - 1 == pytest.approx(parker_error, abs=0.006)
    assert codes(parker) == ["long_pulse"]
    assert codes(erp) == ["long_pulse"] * erp_warns
    assert (found(erp).value == pytest.approx(80e-6, rel=0.02)) != erp_warns


@pytest.mark.parametrize("noise", [0, 0.003])
def test_clipping_warns(noise):
    assert codes(analyse(np.minimum(noisy(size=noise), 0.7))) == ["clipped"]


def test_a_translucent_sample_misfits():
    assert "misfit" in codes(analyse(noisy() + 0.15 * (TIME > 0) * np.exp(-np.abs(TIME) / 0.2)))


@pytest.mark.parametrize(
    ("signal", "time", "cause"),
    [
        (lambda: np.ones(len(TIME)), TIME, "flat"),
        (lambda: noisy() - clean(), TIME, "flat"),
        (lambda: noisy()[:150], TIME[:150], "too short"),
        (lambda: noisy()[:115], TIME[:115], "too short"),
        (lambda: noisy()[:90], TIME[:90], "too short"),
        (lambda: noisy()[::200], TIME[::200], "too short"),
        (lambda: noisy(side="front"), TIME, "face"),
    ],
)
def test_refuses(signal, time, cause):
    with pytest.raises(InputError, match=cause):
        analyse(signal(), time)
