import numpy as np
import pytest

from flashtherm.analysis.methods.half_rise import half_rise_factor
from flashtherm.analysis.models.pulse_shapes import centroid, table_pulse
from flashtherm.analysis.models.slab import eigenvalues
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.analysis.slab import Slab
from support.finite_volume import flash, solve


@pytest.mark.parametrize("side", ["rear", "front"])
@pytest.mark.parametrize(("exposure", "lag"), [(0, 0), (2e-3, 0), (2e-3, 8e-3)])
def test_agrees_with_a_grid_during_and_after_the_pulse(side, exposure, lag):
    time = np.geomspace(1e-4, 0.2, 100)
    expected = solve(time, 0.05, 0.3, flash(), 0.06, side, exposure, lag, steps=12_000)
    found = Slab(table_pulse("F9"), side, exposure, lag).rise(time, 0.05, 0.3)
    assert found == pytest.approx(expected, abs=2e-3 * expected.max())


def test_the_front_starts_as_a_half_space_and_the_rear_stays_cold():
    time = np.geomspace(1e-8, 5e-3, 50)
    assert Slab(Waveform.instant(), "front").rise(time, 1.0) == pytest.approx(
        (np.pi * time) ** -0.5, rel=1e-3
    )
    assert Slab(Waveform.instant()).rise(time, 1.0) == pytest.approx(0, abs=1e-7)


def test_the_edges_of_a_square_pulse_are_sharp():
    time = 1e-3 + np.concatenate([-np.geomspace(1e-7, 9e-4, 9), np.geomspace(1e-7, 1e-3, 9)])
    expected = 2 / np.sqrt(np.pi) * (np.sqrt(time) - np.sqrt(np.maximum(time - 1e-3, 0))) / 1e-3
    assert Slab(Waveform.rectangle(1e-3), "front").rise(time, 1.0) == pytest.approx(expected, rel=1e-3)


def test_datcus_plate():
    assert eigenvalues(0.19)[:3] == pytest.approx([0.606849, 3.258093, 6.343075], abs=1e-6)
    diffusion_time = 5.25**2 / 0.121
    rise = Slab(Waveform.rectangle(60), "front").rise(np.array([90.0, 120, 240]), diffusion_time, 0.19)
    assert 33.35 / 2 * 60 / diffusion_time * rise == pytest.approx([4.45, 3.74, 2.94], abs=0.006)


def test_a_lag_equal_to_a_modes_time_is_no_singularity():
    time = np.linspace(0, 1, 30)
    exact, near = (Slab(Waveform.instant(), lag=k / np.pi**2).rise(time, 1.0) for k in (1, 1.001))
    assert exact == pytest.approx(near, abs=1e-3)


def test_parkers_constant_and_the_universal_curve():
    assert half_rise_factor() == pytest.approx(1.369756, abs=1e-6)
    found = [half_rise_factor(ratio) for ratio in (1, 2, 3, 5, 7, 10, 18, 50)]
    assert found == pytest.approx([6.577, 2.751, 1.956, 1.572, 1.472, 1.419, 1.385, 1.372], abs=6e-4)


def test_reducing_a_noisy_trace_keeps_its_energy_and_centroid():
    time = np.linspace(0, 0.03, 20_000)
    trace = Waveform(time, flash()(time) + np.random.default_rng(0).normal(0, 0.02, len(time)))
    reduced = trace.reduced()
    assert len(reduced.time) <= 64
    assert reduced.area == pytest.approx(trace.area, rel=1e-9)
    assert centroid(reduced) == pytest.approx(centroid(trace), rel=1e-9)
