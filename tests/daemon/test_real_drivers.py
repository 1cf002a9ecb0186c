"""Whole shots through the daemon, real pyvisa, pyserial and harvesters."""

import time
from contextlib import ExitStack
from itertools import cycle

import h5py
import numpy as np
import pytest

from flashtherm.errors import RefusedError
from flashtherm.simulators.emulators.generators import SrsDg645
from flashtherm.simulators.emulators.serial_devices import Numato, ThorlabsSc10
from flashtherm.simulators.emulators.serial_lines import SerialLines
from flashtherm.simulators.emulators.supply import KeysightN6700
from flashtherm.simulators.emulators.tektronix import TektronixMso
from flashtherm.storage.run import open_run
from support.daemon import Daemon, eventually, heating, recipe
from support.emulated import MORE_SCOPES, SCOPES, TRIGGERS, VIKY, entry_for, needs_genicam

LIMIT = {"max_temperature": "200 °C"}
# Stainless steel 304 in the material table, and F7's energy width against its true maximum.
DIFFUSIVITY, WIDTH = 14.9 / (7900 * 477), 1.671e-3


@pytest.fixture
def rig(tmp_path):
    with ExitStack() as stack:

        def start(others=None, **models):
            bench = Daemon(tmp_path).bench
            bench.set_dial("F7")
            emulators = {kind: stack.enter_context(model(bench)) for kind, model in models.items()}
            devices = {"lamp": None, "shutter": None} | {
                kind: entry_for(each) for kind, each in emulators.items()
            }
            daemon = Daemon(tmp_path, devices=devices | (others or {}), safety={"min_interval": "0.5 s"})
            daemon.emulators = emulators
            return stack.enter_context(daemon)

        yield start


def prompt_of(daemon):
    return eventually(lambda: (progress := daemon.client.status().progress) and progress.prompt)


@pytest.mark.parametrize(("scope", "trigger"), list(zip(SCOPES | MORE_SCOPES, cycle(list(TRIGGERS)[:4]))))
@pytest.mark.slow
def test_each_scope_family_recovers_the_bench(rig, scope, trigger):
    daemon = rig(scope=scope, trigger=trigger)
    daemon.client.arm("F7")
    run = daemon.client.run(recipe(sample=LIMIT))
    assert run.results["erp_energy"].value == pytest.approx(WIDTH, rel=0.03)
    assert run.results["diffusivity"].value == pytest.approx(DIFFUSIVITY, rel=0.01)
    assert (run.warnings, daemon.flashes()) == ([], 1)
    assert not any(each.rejected for each in daemon.emulators.values())


def test_the_dial_is_confirmed_when_it_changes_and_a_wrong_one_disarms(rig):
    daemon = rig(trigger=Numato)
    daemon.client.arm("F7")
    run = daemon.client.submit(recipe(sample=LIMIT, excitation={"setting": "F6"}))
    assert prompt_of(daemon).setting == "F6"
    time.sleep(0.3)
    assert daemon.flashes() == 0
    daemon.client.confirm(run)
    assert "wrong_dial" in [each.code for each in daemon.client.wait(run).warnings]
    assert (daemon.flashes(), daemon.client.status().armed) == (1, False)


def test_a_line_trigger_is_opened_only_on_the_operators_word(rig):
    daemon = rig(trigger=SerialLines)
    port = daemon.emulators["trigger"]
    daemon.client.arm("F7")
    with pytest.raises(RefusedError, match="open-trigger"):
        daemon.client.submit(recipe(sample=LIMIT))
    assert port.openings == 0
    daemon.client.open_trigger()
    daemon.client.arm("F7")
    daemon.client.run(recipe(sample=LIMIT))
    assert daemon.flashes() == 2, "once on opening, as Linux does, and once for the shot"
    port.unplug()
    port.is_plugged_in = True
    assert daemon.client.wait(daemon.client.submit(recipe(sample=LIMIT))).state == "failed"
    time.sleep(2.5)
    assert (port.openings, daemon.flashes()) == (1, 2)


@pytest.mark.parametrize("scope", [{"driver": "simulated"}, None], ids=["photodiode", "frames"])
def test_a_flash_fired_by_hand_is_found(rig, scope):
    daemon = rig({"trigger": {"driver": "manual"}, "scope": scope, "camera": {"sync_input": False}})
    daemon.client.arm("F7")
    run = daemon.client.submit(recipe(sample=LIMIT))
    assert "Fire" in prompt_of(daemon).message
    time.sleep(0.4)
    daemon.bench.fire()
    assert daemon.client.wait(run).results["diffusivity"].value == pytest.approx(DIFFUSIVITY, rel=0.02)


@pytest.mark.slow
def test_square_and_profiled_heating_through_the_supply_and_shutter(rig):
    daemon = rig(lamp=KeysightN6700, shutter=ThorlabsSc10)
    daemon.client.arm()
    sample = LIMIT | {"material": "pvc", "thickness": "0.5 mm", "absorptivity": 0.9}
    run = daemon.client.run(heating(3, level=0.5, sample=sample))
    with open_run(run.file) as recorded:
        lamp, diffusivity = recorded.measurement().heating, recorded.header.shot.material.known_diffusivity
    assert (lamp.signal.tolist(), np.ptp(lamp.time)) == ([0.5, 0], pytest.approx(3, abs=0.1))
    assert run.results["flux"].value == pytest.approx(1500, rel=0.05)
    assert run.results["diffusivity"].value == pytest.approx(diffusivity, rel=0.1)

    steps = [{"level": level, "duration": "0.5 s"} for level in (1.0, 0.0, 0.25)]
    profile = heating(2, sample=sample) | {"excitation": {"kind": "profile", "steps": steps}}
    with open_run(daemon.client.wait(daemon.client.submit(profile)).file) as recorded:
        assert recorded.measurement().heating.signal.tolist() == [1, 0, 0.25, 0]
    assert (daemon.is_lit(), daemon.bench.state().shutter_open) == (False, False)
    assert not any(each.rejected for each in daemon.emulators.values())


@needs_genicam
@pytest.mark.slow
def test_real_harvesters_records_without_a_gap(rig):
    daemon = rig({"camera": {"driver": "genicam", "cti": VIKY, "serial": "1", "width": 640, "height": 512}})
    run = daemon.client.wait(
        daemon.client.submit(recipe(capture={"frame_rate": "100 Hz", "duration": "2 s"}))
    )
    with h5py.File(run.file) as file:
        frames, ids = file["entry/data/frames"], file["entry/instrument/camera/frame_id"][()]
        assert frames.shape[1:] == (512, 640)
        assert len(frames) > 200
        assert set(np.diff(ids)) == {1}
        assert not np.array_equal(frames[0], frames[-1])


def test_a_pause_withdraws_the_prompt_to_fire_by_hand(rig):
    daemon = rig({"trigger": {"driver": "manual"}})
    daemon.client.arm("F7")
    run = daemon.client.submit(recipe(sample=LIMIT))
    prompt_of(daemon)
    daemon.client.pause()
    eventually(lambda: daemon.client.result(run).state == "queued")
    assert eventually(lambda: daemon.client.status().progress is None)


@pytest.mark.slow
def test_links_that_close_when_idle_cost_no_shot(rig):
    daemon = rig(scope=TektronixMso, trigger=SrsDg645)
    scope, trigger = daemon.emulators.values()
    scope.closes_when_idle = trigger.closes_when_idle = 1.5
    daemon.client.arm("F7")
    time.sleep(2)
    run = daemon.client.run(recipe(sample=LIMIT, capture={"baseline": "3 s"}))
    assert (run.warnings, daemon.flashes()) == ([], 1)
    assert scope.openings > 2, "before the shot, and after its baseline"
    assert trigger.openings == 2, "for the set-up alone"


@pytest.mark.slow
def test_a_trigger_that_is_lost_in_the_baseline_fails_the_shot_unfired(rig):
    daemon = rig(trigger=SrsDg645)
    daemon.client.arm("F7")
    run = daemon.client.submit(recipe(sample=LIMIT, capture={"baseline": "5 s"}))
    eventually(lambda: daemon.client.result(run).state == "recording")
    daemon.emulators["trigger"].unplug()
    daemon.emulators["trigger"].is_plugged_in = True
    assert (daemon.client.wait(run).state, daemon.flashes()) == ("failed", 0)
