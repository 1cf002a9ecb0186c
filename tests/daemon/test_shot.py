"""Whole shots, through a real daemon."""

import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
import pytest
from nexusformat.nexus import nxload

from flashtherm.client import RunFailedError
from flashtherm.simulators.truth import truth
from flashtherm.storage.run import open_run
from support.command import flashtherm, json_of, refusal_of
from support.daemon import Daemon, heating, recipe, toml_of
from support.shared import ROOT


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("rig"), speed=2) as daemon:
        yield daemon


@pytest.fixture(scope="module")
def run(daemon):
    return daemon.client.run(recipe())


def errors_of(daemon, run):
    with open_run(run.file) as recorded:
        true = truth(recorded.header.shot, daemon.context.rig)
    return {name: abs(run.results[name].value / true[name].value - 1) for name in run.results.keys() & true}


def test_recovers_the_bench(daemon, run):
    errors = errors_of(daemon, run)
    assert errors["diffusivity"] < 0.01
    assert max(errors[name] for name in ("erp_energy", "erp_decay", "flux", "fluence")) < 0.03
    assert run.warnings == []


def test_a_pulse_longer_than_the_rise(daemon):
    sample = {"material": "aluminium-6063", "thickness": "1.2 mm"}
    capture = {"frame_rate": "2 kHz", "duration": "0.1 s"}
    run = daemon.client.run(recipe(sample=sample, excitation={"setting": "F9"}, capture=capture))
    assert errors_of(daemon, run)["diffusivity"] < 0.01


def test_time_zero_is_found_without_a_sync_cable(tmp_path):
    with Daemon(tmp_path, devices={"camera": {"sync_input": False}}) as daemon:
        run = daemon.client.run(recipe())
    assert errors_of(daemon, run)["diffusivity"] < 0.01


def test_square_heating_is_stored_as_it_happened(daemon):
    run = daemon.client.wait(daemon.client.submit(heating(2, level=0.5)))
    with open_run(run.file) as recorded:
        record = recorded.measurement().heating
    assert list(record.signal) == [0.5, 0.0]
    assert record.time[1] - record.time[0] == pytest.approx(2, abs=0.5)


def test_the_file_opens_on_its_frames(run):
    plot = nxload(run.file).plottable_data
    assert plot.nxsignal.nxname == "frames"
    assert plot.nxsignal.shape[0] == plot.nxaxes[0].shape[0] > 160
    assert plot.nxaxes[0].attrs["units"] == "s"


def test_the_file_holds_the_whole_shot(run):
    with h5py.File(run.file) as file:
        assert file.attrs["format_version"] == 1
        assert file["entry/state"].asstr()[()] == "done"
        assert set(np.diff(file["entry/instrument/camera/frame_id"])) == {1}
        assert file["entry/data/frames"].dtype == np.uint16
        assert file["entry/pulse/codes"].dtype.itemsize == 1
        assert file["entry/analysis_1/results/diffusivity"][()] == run.results["diffusivity"].value
    with open_run(run.file) as recorded, h5py.File(run.file):
        assert recorded.header.devices.keys() == {"trigger", "scope", "camera"}
        assert "firing" in [event.kind for event in recorded.ending.log]
        assert recorded.measurement().time_zero.source == "hardware"


def test_analyze_reproduces_the_results_from_the_file_alone(run, tmp_path):
    copy = shutil.copy(run.file, tmp_path)
    again = json_of("analyze", copy)["results"]
    assert {name: result["value"] for name, result in again.items()} == pytest.approx(
        {name: result.value for name, result in run.results.items()}, rel=1e-9
    )
    assert json_of("pulse", copy)["results"]["b"]["value"] == pytest.approx(run.results["b"].value)


def test_a_second_analysis_goes_beside_the_first(run, tmp_path):
    copy = shutil.copy(run.file, tmp_path)
    inode = Path(copy).stat().st_ino
    json_of("analyze", copy, "--method", "parker", "--save")
    assert Path(copy).stat().st_ino == inode, "the command's own reading made it copy the file"
    with open_run(copy) as after, open_run(run.file) as before:
        assert after.outcomes[0] == before.outcomes[0] != after.outcomes[1]
        assert np.array_equal(after.file["entry/data/frames"], before.file["entry/data/frames"])


def test_a_newer_format_is_refused_by_name(run, tmp_path):
    copy = shutil.copy(run.file, tmp_path)
    with h5py.File(copy, "r+") as file:
        file.attrs["format_version"] = 99
    assert "run format 99" in refusal_of("analyze", copy)


def test_events_are_numbered_and_tell_the_story(daemon, run):
    events = list(daemon.client.events(after=0, timeout=0))
    assert all(second.number == first.number + 1 for first, second in pairwise(events))
    states = [event.state for event in events if event.run == run.id and event.state]
    assert states == ["queued", "preparing", "recording", "analysing", "done"]


def test_a_setting_that_the_pack_lacks_fires_nothing(daemon):
    before = daemon.flashes()
    with pytest.raises(RunFailedError, match=r"trigger .*F4.*F9") as failure:
        daemon.client.run(recipe(excitation={"setting": "F12"}))
    assert failure.value.run.bad_input
    assert daemon.flashes() == before


def test_the_command_line(daemon, tmp_path):
    name = "[b]Prüfkörper/../7"
    (tmp_path / "recipe.toml").write_text(toml_of(recipe(sample={"name": name})))
    connect = ("--connect", daemon.endpoint)
    run = json_of("run", tmp_path / "recipe.toml", *connect)
    assert run["results"]["diffusivity"]["unit"] == "m^2/s"
    assert run["file"] == str(daemon.data_dir / f"{run['id']}.h5")
    assert json_of("runs", *connect)[-1] == run
    assert name in flashtherm("runs", *connect).stdout
    assert json_of("status", *connect)["state"] == "idle"
    assert "camera" in flashtherm("status", *connect).stdout
    assert json_of("abort", *connect) == {"aborted": []}


@pytest.mark.parametrize(("script", "shots"), [("one_shot.py", 1), ("power_sweep.py", 6)])
@pytest.mark.slow
def test_the_example_scripts(daemon, script, shots):
    before = daemon.flashes()
    command = [sys.executable, ROOT / "examples" / script, daemon.endpoint]
    assert "mm^2/s" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert daemon.flashes() == before + shots
