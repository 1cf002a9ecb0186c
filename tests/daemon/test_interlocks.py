"""A rig that is held to a real one's rules never fires when it should not. Light is counted at the bench."""

import time
from itertools import pairwise

import numpy as np
import pytest

from flashtherm.analysis.dose.flash_check import check_flash
from flashtherm.config.rig import EXAMPLES, Rig
from flashtherm.errors import RefusedError
from flashtherm.protocols.recipe import Recipe, Shot
from flashtherm.protocols.recordings import Trace
from flashtherm.simulators.door import door_file
from flashtherm.simulators.flash import PULSES
from flashtherm.simulators.light import PHOTODIODE_GAIN
from flashtherm.simulators.specimen import Plate, Slab
from flashtherm.storage.run import open_run
from flashtherm.workflows.forecast import forecast
from support.daemon import LIMITED, Daemon, codes, eventually, heating, recipe

LAMPS = Rig.load(EXAMPLES / "simulated-rig.toml").lamps()
PVC = {"material": "pvc", "thickness": "0.5 mm"}


@pytest.fixture(scope="module")
def rehearsing(tmp_path_factory):
    devices = {"enable": {"driver": "simulated"}}
    safety = {"rehearsal": True, "longest_lamp_on": "30 s"}
    with Daemon(tmp_path_factory.mktemp("rig"), devices=devices, safety=safety) as daemon:
        with pytest.raises(RefusedError, match="disarmed"):
            daemon.client.submit(recipe(sample=LIMITED))
        yield daemon


@pytest.fixture
def daemon(rehearsing):
    rehearsing.go_on()
    return rehearsing


@pytest.mark.parametrize("setting", ["F4", "F9"])
def test_the_predicted_peak_is_that_of_the_independent_solver(setting):
    loaded = Recipe.checked(recipe(sample=PVC, excitation={"setting": setting}), "recipe")
    material, pulse = loaded.sample.resolve(), PULSES[setting]
    slab, peak = Slab(Plate(0.5e-3, material.known_diffusivity, material.heat_capacity), np.ones(1)), 0
    edges = np.linspace(0, 3 / pulse.b, 600)
    for start, end in pairwise(edges):
        slab.advance(end - start, pulse.fluence_between(start, end) / (end - start))
        peak = max(peak, slab.rise("front").item())
    expected = forecast(Shot(recipe=loaded, material=material, lamps=LAMPS), Rig().safety)
    assert expected.peak_rise == pytest.approx(peak, rel=0.02)
    assert expected.peak_temperature > 298.15 + 1.29 * peak


@pytest.mark.parametrize(
    ("dial", "strength", "code"),
    [("F7", 1, None), ("F8", 1, "wrong_dial"), ("F7", 0.6, "weak_flash"), ("F7", 0, "misfire")],
)
def test_a_flash_is_compared_with_its_setting(dial, strength, code):
    times = np.linspace(-5e-3, 45e-3, 10_000)
    volts = np.random.default_rng(0).normal(strength * PHOTODIODE_GAIN * PULSES[dial].flux(times), 0.005)
    assert [each.code for each in check_flash(Trace(times, volts), "F7", LAMPS)] == [code] * bool(code)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (recipe(), "no temperature limit"),
        (recipe(sample=LIMITED, excitation={"setting": "F1"}), "no lamp calibration for F1"),
        (
            recipe(sample=PVC | {"max_temperature": "180 °C"}, capture={"side": "front"}),
            "strongest setting allowed is F5",
        ),
        (heating(20, 1.0, sample=PVC | {"max_temperature": "60 °C"}), r"strongest level allowed is 0\.2"),
        (heating(31, sample=LIMITED), "within the rig's 30 s"),
    ],
)
def test_refusals_at_submission(daemon, tables, message):
    flashes = daemon.flashes()
    with pytest.raises(RefusedError, match=message):
        daemon.client.submit(tables)
    assert daemon.client.check(tables).refusal
    assert (daemon.flashes(), daemon.is_lit()) == (flashes, False)


def test_a_recipe_can_accept_an_unchecked_temperature(daemon):
    assert daemon.client.run(recipe(safety={"accept_unchecked_temperature": True})).state == "done"


def test_the_door_is_checked_again_before_firing_and_disarms(daemon):
    flashes, door = daemon.flashes(), door_file(daemon.context)
    run = daemon.client.submit(recipe(sample=LIMITED, capture={"baseline": "1.5 s"}))
    eventually(lambda: daemon.client.result(run).state == "recording")
    door.touch()
    assert "enable input" in daemon.client.wait(run).cause
    with pytest.raises(RefusedError, match="close the door"):
        daemon.client.arm()
    door.unlink()
    assert (daemon.flashes(), daemon.client.status().armed) == (flashes, False)


def test_the_camera_cuts_the_lamp_when_the_sample_is_not_what_the_recipe_says(tmp_path):
    with Daemon(tmp_path, speed=2, bench={"specimen": PVC}) as daemon:
        run = daemon.client.wait(daemon.client.submit(heating(8, 1.0, sample={"max_temperature": "35 °C"})))
    with open_run(run.file) as recorded:
        assert 308 < recorded.frames[:].max() < 311
    assert "lamp_cut" in codes(run)


def test_a_sample_that_is_warmer_than_assumed_stops_the_flash(tmp_path):
    with Daemon(tmp_path, bench={"ambient": "58 °C"}) as daemon:
        run = daemon.client.wait(daemon.client.submit(recipe(sample={"max_temperature": "60 °C"})))
        assert (run.state, "over its limit" in run.cause) == ("failed", True)
        cooling = daemon.client.submit(recipe(safety={"cool_to": "30 °C"}))
        eventually(lambda: (progress := daemon.client.status().progress) and progress.step == "cooling")
        time.sleep(0.7)
        assert daemon.client.abort() == [cooling.id]
        assert daemon.flashes() == 0


def test_interval_and_duty_hold_and_outlast_a_restart(tmp_path):
    safety = {"min_interval": "1.5 s", "duty": {"flashes": 2, "period": "10 min"}}
    with Daemon(tmp_path, safety=safety) as daemon:
        daemon.client.run_series(recipe(series={"repeat": 2}))
        first, second = daemon.bench.flashes()
        assert second.triggered - first.triggered >= 1.5
        daemon.kill()
        daemon.start().client.submit(recipe())
        eventually(lambda: (progress := daemon.client.status().progress) and progress.step == "recharging")
        assert (daemon.client.status().recharge > 500, daemon.flashes()) == (True, 2)


def test_arming_lapses_and_the_disk_must_have_room(tmp_path):
    with Daemon(
        tmp_path, safety={"rehearsal": True, "arming_lapses": "0.5 s", "spare_megabytes": 1e12}
    ) as daemon:
        daemon.client.arm()
        with pytest.raises(RefusedError, match="the disk has"):
            daemon.client.submit(recipe(sample=LIMITED))
        eventually(lambda: not daemon.client.status().armed, timeout=10)


def test_waiting_does_not_keep_the_rig_armed_but_light_does(tmp_path):
    with Daemon(tmp_path, safety={"rehearsal": True, "arming_lapses": "3 s"}) as daemon:
        daemon.client.check(recipe())
        daemon.client.pause()
        first = daemon.client.submit(heating(4, sample=LIMITED))
        second = daemon.client.submit(recipe(sample=LIMITED, safety={"cool_for": "100 s"}))

        def has_light():
            # On a loaded machine the set-up can outlast the arming. The shot then waits for an operator.
            if daemon.client.status().paused:
                daemon.go_on()
            return daemon.light_reaches_sample()

        eventually(has_light, story=daemon.log)
        assert "lamp_cut" not in codes(daemon.client.wait(first, timeout=60))
        eventually(
            lambda: not daemon.client.status().armed and daemon.client.result(second).state == "queued"
        )
        daemon.client.arm()
        assert ("lapsed" in daemon.client.status().pause_cause, daemon.flashes()) == (True, 0)


def test_the_sample_counts_as_hot_as_its_emissivity_says(tmp_path):
    """The bench's face mirrors a room as warm as itself, but the rig believes in a colder one."""
    with Daemon(tmp_path, bench={"ambient": "50 °C"}) as daemon:
        daemon.client.run(recipe(sample={"max_temperature": "80 °C"}))
        run = daemon.client.submit(recipe(sample={"max_temperature": "80 °C", "emissivity": 0.3}))
        assert ("over its limit" in daemon.client.wait(run).cause, daemon.flashes()) == (True, 1)
