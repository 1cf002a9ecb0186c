"""Whatever hangs, the lamp goes out, and the run says so. The campaign measures how soon."""

import sys
import time
from contextlib import closing

import numpy as np
import pytest

from flashtherm.errors import RefusedError
from flashtherm.simulators.emulators.serial_devices import ThorlabsSc10
from flashtherm.simulators.emulators.supply import KeysightN6700, PlainSupply
from flashtherm.storage.run import open_run
from support.command import flashtherm, refusal_of
from support.daemon import LIMITED, Daemon, codes, eventually, heating, recipe, story_of
from support.emulated import entry_for
from support.mishaps import SILENCES, Terminal, door_open, jammed, store_stalled, suspended
from support.witness import Witness

SAFETY = {"rehearsal": True, "camera_silence": "3 s"}
SOON = 10


def light(daemon, seconds=30, **changes):
    """Only a cut can end it within SOON."""
    daemon.go_on()
    tables = heating(seconds, 0.2, sample=LIMITED, **changes)
    # So that the recording ends with the light.
    tables["capture"]["duration"] = f"{seconds} s"
    run = daemon.client.submit(tables)
    eventually(daemon.light_reaches_sample, story=lambda: told_of(daemon, run))
    return run


def is_dark(daemon):
    return not (daemon.is_lit() or daemon.bench.state().shutter_open)


def warnings_of(daemon, run, wanted):
    """Ends the recording once it has been warned of this, and gives the run."""
    eventually(lambda: wanted in told_of(daemon, run), story=lambda: told_of(daemon, run))
    daemon.client.cancel(run)
    return daemon.client.wait(run)


def told_of(daemon, run):
    return "\n".join(each.message for each in daemon.client.events(after=0, timeout=0) if each.run == run.id)


@pytest.fixture(scope="module")
def emulated(tmp_path_factory):
    """Real drivers, on ports that admit one holder, and a supply with no watchdog."""
    folder = tmp_path_factory.mktemp("rig")
    with PlainSupply(Daemon(folder).bench) as supply, ThorlabsSc10(Daemon(folder).bench) as shutter:
        supply.admits_one = shutter.admits_one = True
        lamp = entry_for(supply) | {"warm_up": "0.1 s"}
        devices = {"lamp": lamp, "shutter": entry_for(shutter), "enable": {"driver": "faulty"}}
        with Daemon(folder, devices=devices | {"camera": {"width": 8, "height": 8}}, safety=SAFETY) as daemon:
            daemon.shutter = shutter
            daemon.go_on()
            daemon.client.run(recipe(sample=LIMITED))
            yield daemon


@pytest.mark.parametrize("silence", SILENCES)
def test_the_lamp_goes_out_and_stays_out(emulated, silence):
    (mishap, cause), witness = SILENCES[silence], Witness(emulated)
    run = light(emulated)
    with mishap(emulated):
        eventually(lambda: is_dark(emulated), SOON)
        witness.forbid(silence)
        time.sleep(0.2)
    run = warnings_of(emulated, run, cause)
    assert ("lamp_cut" in codes(run), witness.violations()) == (True, [])


def test_the_file_has_the_time_at_which_the_light_really_ended(emulated):
    run = light(emulated, seconds=3)
    with suspended("daemon", emulated):
        time.sleep(4)
    run = emulated.client.wait(run)
    with open_run(run.file) as recorded:
        assert np.ptp(recorded.measurement().heating.time) < 2
    assert "stood still" in emulated.client.status().pause_cause


def test_a_shutter_that_sticks_open_blocks_shots_until_it_is_freed(emulated):
    run = light(emulated, seconds=1)
    emulated.shutter.is_stuck = True
    assert "lamp_unconfirmed" in codes(emulated.client.wait(run))
    status = emulated.client.status()
    assert (status.may_be_on, status.paused, status.armed) == (["shutter"], True, False)
    assert "shutter may still be open" in flashtherm("status", "--connect", emulated.endpoint).stdout
    assert "may still be open" in refusal_of("abort", "--connect", emulated.endpoint, status=1)
    emulated.client.arm()
    with pytest.raises(RefusedError, match="may still be open"):
        emulated.client.resume()
    emulated.shutter.is_stuck = False
    emulated.go_on()
    assert emulated.client.run(recipe(sample=LIMITED)).state == "done"


def test_a_stalled_store_holds_up_neither_the_door_nor_a_stop(emulated):
    run = light(emulated)
    waiting = emulated.client.submit(recipe(sample=LIMITED))
    with store_stalled(emulated):
        with door_open(emulated):
            eventually(lambda: is_dark(emulated), SOON)
        assert emulated.client.abort() == [run.id, waiting.id]
        assert (emulated.client.status().armed, emulated.client.status().queued) == (False, 0)
    assert [emulated.client.wait(each).state for each in (run, waiting)] == ["aborted"] * 2


def test_a_flash_that_the_store_held_up_is_not_given(emulated):
    emulated.go_on()
    flashes, run = (
        emulated.flashes(),
        emulated.client.submit(recipe(sample=LIMITED, capture={"baseline": "1 s"})),
    )
    eventually(lambda: emulated.client.status().state == "recording")
    with store_stalled(emulated):
        time.sleep(4.8)
    assert (emulated.client.wait(run).state in ("failed", "interrupted"), emulated.flashes()) == (
        True,
        flashes,
    )


def test_a_supplys_watchdog_stays_armed_while_its_off_fails(tmp_path):
    with (
        KeysightN6700(Daemon(tmp_path).bench) as supply,
        Daemon(tmp_path, devices={"lamp": entry_for(supply) | {"warm_up": "0 s"}}) as daemon,
    ):
        light(daemon)
        supply.ignores_off = True
        daemon.client.abort()
        eventually(lambda: not daemon.is_lit(), SOON)
        assert (supply.is_tripped, daemon.client.status().may_be_on) == (True, ["lamp"])
        supply.ignores_off = False
        eventually(lambda: not daemon.client.status().may_be_on)
        assert (daemon.is_lit(), supply.values["watchdog"]) == (False, 0)


@pytest.mark.slow
def test_a_restart_does_not_forget_a_lamp_that_is_stuck(tmp_path):
    with Daemon(tmp_path, devices={"lamp": {"driver": "faulty"}}) as daemon, jammed("lamp_stuck", daemon):
        light(daemon)
        daemon.stop()
        assert (daemon.process.returncode, "lamp may still be on" in daemon.log()) == (1, True)
        flags = ("--config", daemon.rig_file, "--data-dir", daemon.data_dir, "--bind", daemon.endpoint)
        assert "lamp (faulty), turning off" in refusal_of("serve", *flags, status=1)


def test_a_trigger_that_hangs_blocks_shots_until_it_has_fired(tmp_path):
    rig = {"devices": {"trigger": {"driver": "faulty"}, "scope": None}, "device_timeout": "2 s"}
    with Daemon(tmp_path, **rig, safety={"min_interval": "1 h"}) as daemon:
        with jammed("trigger_hangs", daemon):
            daemon.client.wait(daemon.client.submit(recipe()))
            assert daemon.client.status().may_be_on == ["trigger"]
            with pytest.raises(RefusedError, match="may still fire"):
                daemon.client.resume()
        daemon.go_on()
        assert (daemon.flashes(), daemon.client.status().recharge > 3000) == (1, True)


def test_a_driver_that_hangs_in_the_guard_is_gone_round(tmp_path):
    with Daemon(tmp_path, devices={"lamp": {"driver": "faulty"}}) as daemon:
        run = light(daemon)
        with jammed("lamp_hangs", daemon):
            eventually(lambda: is_dark(daemon), SOON)
        assert "lamp (faulty), heating: no answer" in story_of(daemon.client.wait(run))


@pytest.mark.skipif(sys.platform == "win32", reason="the terminal is a named pipe")
@pytest.mark.slow
def test_a_terminal_that_nobody_reads_holds_up_nothing(tmp_path):
    daemon = Daemon(tmp_path)
    with closing(Terminal(daemon)) as terminal, terminal.stalled(), daemon:
        assert daemon.client.run(recipe()).state == "done"
        light(daemon)
        with suspended("daemon", daemon):
            eventually(lambda: is_dark(daemon), SOON)
