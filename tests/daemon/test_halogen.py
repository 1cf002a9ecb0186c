"""A whole halogen shot through the daemon, in each dialect of supply."""

import time
from contextlib import contextmanager
from copy import deepcopy

import numpy as np
import pytest

from flashtherm.simulators.emulators import supply as models
from flashtherm.storage.run import open_run
from support.daemon import LIMITED, Daemon, codes, eventually, heating
from support.emulated import entry_for
from support.mishaps import suspended

pytestmark = pytest.mark.slow
SOON = 10


@contextmanager
def rig(folder, model, **traits):
    with model(Daemon(folder).bench) as supply:
        vars(supply).update(traits)
        devices = {"lamp": entry_for(supply), "shutter": None, "camera": {"width": 8, "height": 8}}
        with Daemon(folder, devices=devices) as daemon:
            daemon.go_on()
            yield daemon, supply


def shoot(daemon, seconds=0.6, baseline=0.2):
    """Gives how long the run says that the lamp burned."""
    tables = heating(seconds, 0.5, sample=LIMITED)
    tables["capture"] |= {"duration": f"{seconds + 0.3} s", "baseline": f"{baseline} s"}
    run = daemon.client.wait(daemon.client.submit(tables))
    assert not {"lamp_cut", "lamp_unconfirmed"} & set(codes(run))
    with open_run(run.file) as recorded:
        light = recorded.measurement().heating
    assert (light.signal.tolist(), daemon.is_lit()) == ([0.5, 0], False)
    return np.ptp(light.time)


@pytest.mark.parametrize(
    "model", [models.RigolDp832, models.RohdeSchwarzHmp, models.Bk9130, models.Keithley2230]
)
def test_a_shot_leaves_the_other_channels_alone(tmp_path, model):
    with rig(tmp_path, model, is_meddled_with=True) as (daemon, supply):
        others = deepcopy(supply.others)
        shoot(daemon)
        assert (supply.last_dark > 0, supply.others, supply.rejected) == (True, others, [])


def test_a_siglents_pauses_neither_cut_a_shot_nor_falsify_its_length(tmp_path):
    with rig(tmp_path, models.SiglentSpd3303) as (daemon, supply):
        recorded = shoot(daemon, seconds=2.5)
        on = next(moment for moment, message in supply.heard if message == b"OUTP CH2,ON")
        off = next(moment for moment, message in supply.heard if message == b"OUTP CH2,OFF" and moment > on)
        assert any(b"MEAS:CURR?" in message for _, message in supply.heard), "a full check had its turn"
        assert (recorded, supply.rejected) == (pytest.approx(off - on, abs=0.05), [])


def test_an_ea_that_hangs_up_before_a_shot_and_in_its_baseline_lights_the_lamp(tmp_path):
    with rig(tmp_path, models.EaPs9000, closes_when_idle=0.8) as (daemon, supply):
        time.sleep(1.0)
        before = supply.openings
        shoot(daemon, baseline=1.5)
        assert (supply.openings >= before + 2, supply.last_dark > 0, supply.rejected) == (True, True, [])


def test_a_genesys_goes_dark_while_the_daemon_hangs(tmp_path):
    with rig(tmp_path, models.TdkGenesys) as (daemon, supply):
        shoot(daemon)
        daemon.go_on()
        daemon.client.submit(heating(30, 0.2, sample=LIMITED))
        eventually(daemon.is_lit)
        with suspended("daemon", daemon):
            eventually(lambda: not daemon.is_lit(), SOON)
        assert supply.rejected == []
