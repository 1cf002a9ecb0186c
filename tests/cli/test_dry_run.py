"""`doctor` on emulated benches: the dry run, its transcripts, and the ports that it must leave shut."""

import json

import pytest

from flashtherm.simulators.emulators.generators import SrsDg645
from flashtherm.simulators.emulators.rigol import RigolDs1000z
from flashtherm.simulators.emulators.serial_devices import Lcus, ThorlabsSc10
from flashtherm.simulators.emulators.serial_lines import SerialLines
from flashtherm.simulators.emulators.supply import KeysightN6700
from flashtherm.simulators.emulators.tektronix import TektronixMso, TektronixTds
from flashtherm.simulators.emulators.transcribed import Transcribed
from support.command import flashtherm, refusal_of
from support.daemon import LIMITED, Daemon, heating, recipe, toml_of
from support.emulated import entry_for, intercept
from support.plugins import plugin_env

CAMERA = {"driver": "simulated"}
FLASH = recipe(sample=LIMITED)
BAD_CAMERAS = """
from dataclasses import replace
from flashtherm.simulators.camera import SimulatedCamera

class Lossy(SimulatedCamera):
    taken = 0
    def read(self, timeout):
        frame = super().read(timeout)
        self.taken += bool(frame)
        return None if self.taken in range(50, 57) else frame

class Renumbering(Lossy):
    count = 0
    def read(self, timeout):
        if frame := super().read(timeout):
            self.count += 1
            return replace(frame, id=self.count)

class Unpaced(SimulatedCamera):
    "It has no clock, and is triggered at half the rate that the recipe says."
    simulated = False
    def read(self, timeout):
        frame = super().read(timeout)
        return replace(frame, id=frame.id // 2, timestamp=None) if frame and frame.id % 2 else None
"""


@pytest.fixture
def bench(tmp_path):
    return Daemon(tmp_path).bench


@pytest.fixture
def doctor(tmp_path):
    def doctor(devices, shot=None, *flags, env=None, **tables):
        rig, recipe_file = tmp_path / "doctor.toml", tmp_path / "recipe.toml"
        rig.write_text(toml_of({"safety": {"min_interval": "5 s"}, "devices": devices} | tables))
        if shot:
            recipe_file.write_text(toml_of(shot))
            flags += ("--recipe", recipe_file, "--data-dir", tmp_path / "disk")
        done = flashtherm("doctor", "--config", rig, "--json", *flags, env=env)
        assert "Traceback" not in done.stderr
        found = json.loads(done.stdout)
        assert done.returncode == (not found["ok"])
        return found

    return doctor


def test_a_dry_run_takes_the_whole_shot_with_no_light_and_its_transcripts_replay(doctor, bench, tmp_path):
    (tmp_path / "disk").mkdir()
    with RigolDs1000z(bench) as scope, SrsDg645(bench) as trigger:
        devices = {"scope": entry_for(scope), "trigger": entry_for(trigger)}
        camera = CAMERA | {"noise": "50 mK"}
        found = doctor(devices | {"camera": camera}, FLASH, "--transcript", tmp_path / "report")
    film, record = found["dry_run"]["film"], found["scope_record"]
    assert (found["problems"], bench.state().flash_count) == ([], 0)
    assert film["frames"] >= 0.45 * 400
    assert (film["lost_frames"], film["frame_rate"]) == (0, pytest.approx(400, rel=1e-3))
    assert film["noise"] == pytest.approx(0.05, rel=0.1)
    assert record["start"] < 0 < record["noise"]
    assert found["dry_run"]["steps"]["filming the shot"] > 0.3
    assert [each["code"] for each in found["dry_run"]["warnings"]] == ["not_ready"], "no lamp calibration"
    assert list((tmp_path / "disk").iterdir()) == []

    with (
        Transcribed(bench, tmp_path / "report" / "scope.jsonl") as scope,
        Transcribed(bench, tmp_path / "report" / "trigger.jsonl") as trigger,
    ):
        again = doctor({"scope": scope.entry, "trigger": trigger.entry, "camera": CAMERA}, FLASH)
    assert (again["scope_record"], again["devices"]) == (record, found["devices"])
    assert scope.rejected + trigger.rejected == []
    rig = tmp_path / "doctor.toml"
    assert "never overwritten" in refusal_of("doctor", "--config", rig, "--transcript", tmp_path / "report")


@pytest.mark.slow
def test_a_dry_run_of_a_heating_lights_no_lamp_and_serial_transcripts_replay(doctor, bench, tmp_path):
    shot, report = heating(1, sample=LIMITED), tmp_path / "report"
    with KeysightN6700(bench) as lamp, ThorlabsSc10(bench) as shutter, Lcus(bench) as relay:
        devices = {"lamp": entry_for(lamp), "shutter": entry_for(shutter), "trigger": entry_for(relay)}
        found = doctor(devices | {"camera": CAMERA}, shot, "--transcript", report)
    assert found["problems"] == []
    assert found["dry_run"]["film"]["frames"] >= 2.5 * 50, "the baseline, the warm-up and the shot"
    assert not any(b"OUTP ON" in message for _, message in lamp.heard)
    assert b"ens" not in [message for _, message in shutter.heard]
    assert bench.state().flash_count == 0
    with (
        Transcribed(bench, report / "lamp.jsonl") as lamp,
        Transcribed(bench, report / "shutter.jsonl") as shutter,
        Transcribed(bench, report / "trigger.jsonl") as relay,
    ):
        devices = {"lamp": lamp.entry, "shutter": shutter.entry, "trigger": relay.entry}
        assert doctor(devices | {"camera": CAMERA}, shot)["devices"] == found["devices"]
    assert lamp.rejected + shutter.rejected + relay.rejected == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("camera", "problem"),
    [("Lossy", "7 of "), ("Renumbering", "7 of "), ("Unpaced", "trigger's rate is wrong")],
)
def test_a_dry_run_finds_lost_frames_and_a_wrong_clock(doctor, tmp_path, camera, problem):
    env = plugin_env(tmp_path, f"camera.bad = plugin:{camera}", BAD_CAMERAS)
    devices = {"camera": {"driver": "bad"}, "trigger": {"driver": "simulated"}}
    shot = recipe(sample=LIMITED, capture={"frame_rate": "100 Hz", "duration": "1 s"})
    found = doctor(devices, shot, env=env)
    assert [problem in each for each in found["problems"]] == [True]


def test_without_a_recipe_the_scopes_whole_record_is_read(doctor, bench):
    with TektronixMso(bench) as scope:
        assert doctor({"scope": entry_for(scope, points=10_000)})["scope_record"]["points"] == 10_000
        intercept(scope, "CURVE?", None)
        found = doctor({"scope": entry_for(scope, timeout="1 s")})
    assert "CURVE?, though it reports" in found["devices"]["scope"]["problem"]


@pytest.mark.slow
def test_a_slow_transfer_may_outlast_the_device_timeout(doctor, bench):
    with TektronixTds(bench) as scope:
        scope.bytes_per_second = 960
        found = doctor({"scope": entry_for(scope, timeout="1 s")}, device_timeout="3 s")
    assert (found["problems"], found["scope_record"]["points"]) == ([], 2500)


def test_a_recipe_that_the_rig_would_refuse_is_not_rehearsed(doctor):
    found = doctor({"camera": CAMERA}, FLASH)
    assert ("needs a trigger" in found["problems"][0], found["dry_run"]["film"]) == (True, None)


@pytest.mark.parametrize(
    ("trigger", "problem"),
    [
        ({}, "give each its own"),
        ({"port": "COM77"}, "there is no port COM77"),
        ({"lien": "rts"}, "line"),
    ],
    ids=["shared", "missing", "misspelt"],
)
def test_nothing_is_opened_while_a_port_is_in_doubt(doctor, bench, trigger, problem):
    with SerialLines(bench) as port, KeysightN6700(bench) as lamp:
        scope = {
            "driver": "tektronix",
            "resource": f"ASRL{port.url.replace('127.0.0.1', 'localhost')}::INSTR",
        }
        found = doctor({"trigger": entry_for(port, **trigger), "scope": scope, "lamp": entry_for(lamp)})
    assert any(problem in each for each in found["problems"])
    assert (port.openings, lamp.openings, bench.state().flash_count) == (0, 0, 0)


def test_the_daemon_opens_nothing_either(tmp_path, bench):
    with KeysightN6700(bench) as lamp:
        devices = {"lamp": entry_for(lamp), "shutter": {"driver": "sc10", "port": "COM77"}}
        daemon = Daemon(tmp_path, devices=devices)
        flags = ("--config", daemon.rig_file, "--data-dir", daemon.data_dir, "--bind", daemon.endpoint)
        assert "there is no port COM77" in refusal_of("serve", *flags)
    assert lamp.openings == 0
