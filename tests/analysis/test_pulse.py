from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from flashtherm.analysis.pulse import analyze_pulse
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Trace
from flashtherm.storage.reading import read_file
from support.flashes import ROWS, digitise, row_light, row_trace, row_truth
from support.shared import DATA, needs_real_data

WIDTHS = ("erp_energy", "erp_decay")
TIME = np.linspace(-2e-3, 16e-3, 6000)


def codes(pulse):
    return {warning.code for warning in pulse.outcome.warnings}


def assert_close(pulse, truth, names=("b", *WIDTHS), rel=0.03):
    found = {name: pulse.outcome.results[name].value for name in names}
    assert found == pytest.approx({name: truth[name] for name in names}, rel=rel)


@pytest.mark.parametrize("setting", ROWS)
def test_noisy_8_bit_traces_of_the_table(setting):
    for seed in range(3):
        pulse = analyze_pulse(row_trace(setting, points=10_000, seed=seed))
        truth = row_truth(setting)
        assert_close(pulse, truth, names=list(truth))
        assert abs(pulse.onset) < 0.02 * truth["t1"]
        assert pulse.waveform.time[0] == 0
        assert pulse.waveform.power.max() == 1
        assert not codes(pulse)


def test_uncertainties_match_the_errors_and_noise_adds_no_bias():
    truth = row_truth("F6")
    runs = [analyze_pulse(row_trace("F6", noise=0.03, seed=seed)).outcome.results for seed in range(25)]
    for name in ("b", *WIDTHS, "centroid"):
        scores = [(run[name].value - truth[name]) / run[name].uncertainty for run in runs]
        assert 0.25 < np.sqrt(np.mean(np.square(scores))) < 1.6, name
    for name in WIDTHS:
        assert np.mean([run[name].value for run in runs]) == pytest.approx(truth[name], rel=0.01)


@pytest.mark.parametrize(
    "scope",
    [{"points": 500, "after": 6}, {"points": 1_000_000}, {"codes": 40}, {"before": 0.03}, {"noise": 0}],
    ids=str,
)
def test_awkward_records(scope):
    pulse = analyze_pulse(row_trace("F6", **scope))
    assert_close(pulse, row_truth("F6"))
    assert not codes(pulse)


def test_polarity_offset_and_delay_change_nothing():
    trace = row_trace("F7")
    plain, turned = analyze_pulse(trace), analyze_pulse(Trace(trace.time + 3, 7 - 0.01 * trace.signal))
    truth = {name: result.value for name, result in plain.outcome.results.items()}
    assert_close(turned, truth, names=list(truth), rel=1e-3)
    assert turned.onset - 3 == pytest.approx(plain.onset, abs=1e-7)
    assert turned.trace.signal == pytest.approx(plain.trace.signal, abs=1e-3)


def test_spikes_and_a_burst_from_the_trigger_are_ignored():
    trace = digitise(TIME, row_light("F7", TIME))
    trace.signal[[100, 760, 761, 2000, 5000]] += [6, 3, 3, -5, 9]
    trace.signal[600:608] += 5
    pulse = analyze_pulse(trace)
    assert_close(pulse, row_truth("F7"))
    assert not codes(pulse)


def test_correlated_noise_is_within_the_uncertainty():
    noise = gaussian_filter1d(np.random.default_rng(0).normal(size=len(TIME)), 3)
    pulse = analyze_pulse(Trace(TIME, row_light("F7", TIME) + 0.01 * noise / noise.std()))
    for name, value in row_truth("F7").items():
        result = pulse.outcome.results[name]
        assert abs(result.value - value) < 3 * result.uncertainty < 0.3 * value, name
    assert not codes(pulse)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("width", [1.5e-3, 14e-3])
def test_rectangle(width, noise):
    pulse = analyze_pulse(digitise(TIME, 1.0 * ((TIME > 0) & (width > TIME)), noise))
    truth = {"erp_energy": width, "erp_decay": 2 * width, "centroid": width / 2}
    assert_close(pulse, truth, names=list(truth), rel=0.015)
    assert "clipped" not in codes(pulse)
    assert "pulse_shape" in codes(pulse)


def test_quenched_flash_keeps_its_measured_widths():
    pulse = analyze_pulse(digitise(TIME, row_light("F8", TIME) * (TIME < 2e-3)))
    a, b, c, t1 = ROWS["F8"][:4]
    area = c * t1**2 / 2 + a / b * (np.exp(-b * t1) - np.exp(-b * 2e-3))
    assert_close(pulse, {"erp_energy": area, "erp_decay": 2 * (2e-3 - 1 / np.e / c)}, WIDTHS)
    assert codes(pulse) == {"pulse_shape"}
    assert pulse.waveform.time[-1] == pytest.approx(2e-3, rel=0.05)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("gain", [250, 600])
def test_clipping_is_seen_in_the_data(gain, sign, noise):
    trace = row_trace("F7", codes=gain, noise=noise)
    assert "clipped" in codes(analyze_pulse(Trace(trace.time, sign * trace.signal)))


def test_touching_a_known_rail_is_clipping():
    trace = row_trace("F7")
    top = trace.signal.max()
    assert codes(analyze_pulse(replace(trace, rails=(-1, top)))) == {"clipped"}
    assert not codes(analyze_pulse(replace(trace, rails=(-1, top + 0.02))))


@pytest.mark.parametrize("after", [0.7, 2, 3.5])
def test_cut_off_tail_warns_and_is_continued(after):
    pulse = analyze_pulse(row_trace("F8", after=after))
    assert codes(pulse) == {"tail_cut_off"}
    assert_close(pulse, row_truth("F8"))


def test_other_doubts():
    assert codes(analyze_pulse(row_trace("F7", before=0))) == {"no_pretrigger"}
    assert "pulse_undersampled" in codes(analyze_pulse(row_trace("F7", points=100)))
    twice = row_light("F4", TIME) + 0.6 * row_light("F4", TIME - 4e-3)
    assert "second_pulse" in codes(analyze_pulse(digitise(TIME, twice)))


NOISE = np.random.default_rng(0).normal(size=len(TIME))
FLAT = {
    "constant": np.full(len(TIME), 0.3),
    "noise": NOISE,
    "slow noise": gaussian_filter1d(NOISE, 10),
    "flickering bit": 1.0 * (NOISE > 0),
    "hum": np.sin(3000 * TIME),
    "spike": NOISE + 50 * (np.arange(len(TIME)) == 900),
}


@pytest.mark.parametrize("kind", FLAT)
def test_flat_trace_is_refused(kind):
    with pytest.raises(InputError, match=r"flat.*photodiode"):
        analyze_pulse(Trace(TIME, FLAT[kind]))


def test_unusable_time_axes_are_refused():
    with pytest.raises(InputError, match="only 5 samples"):
        analyze_pulse(Trace(TIME[:5], NOISE[:5]))
    with pytest.raises(InputError, match="time column"):
        analyze_pulse(Trace(TIME[::-1], NOISE))


@given(st.lists(st.integers(-5, 5), min_size=2, max_size=7), st.integers(20, 400), st.sampled_from([0, 0.05]))
def test_any_shape_gives_finite_results_or_a_refusal(knots, points, noise):
    time = np.linspace(0, 1, points)
    signal = np.interp(time, np.linspace(0, 1, len(knots)), knots) + noise * NOISE[:points]
    try:
        pulse = analyze_pulse(Trace(time, signal))
    except InputError:
        return
    assert np.isfinite([(r.value, r.uncertainty) for r in pulse.outcome.results.values()]).all()
    assert np.all(np.diff(pulse.waveform.time) >= 0)


@needs_real_data
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("540-001", {"tail_cut_off"}),
        ("540-004", {"pulse_shape"}),
        ("580-001", {"pulse_shape"}),
        ("580-002", {"pulse_shape"}),
        ("580-008", {"pulse_shape"}),
        ("580-128", set()),
    ],
)
def test_xenon_widths_agree_with_a_plain_reading(name, expected):
    path = DATA / "xenon" / f"{name}.csv"
    _, time, volts = np.loadtxt(path, delimiter=",", skiprows=1).T
    light = uniform_filter1d(volts - volts[:100].mean(), 8)
    light /= light.max()
    step = 1e-3 * (time[0] - time[1])
    plain = {"erp_energy": step * light.sum(), "erp_decay": 2 * step * np.sum(light > 1 / np.e)}
    pulse = analyze_pulse(read_file(path).trace)
    assert_close(pulse, plain, WIDTHS)
    assert codes(pulse) == expected


@needs_real_data
def test_a_saturated_amplifier_is_clipping():
    assert "clipped" in codes(analyze_pulse(read_file(DATA / "tungsten" / "shot-209.txt").trace))
