"""init, drivers, doctor and plugins, as a lab meets them."""

import json
import os
import shutil
import socket
import subprocess
import sys

import pytest

from flashtherm.config.rig import Rig
from flashtherm.protocols.recipe import Recipe
from flashtherm.simulators.emulators.rigol import RigolDs1000z
from flashtherm.simulators.emulators.serial_lines import SerialLines
from support.command import flashtherm, json_of, refusal_of
from support.daemon import Daemon, toml_of
from support.emulated import VIKY, entry_for, needs_genicam
from support.shared import ROOT


def doctor(folder, devices, env=None):
    rig = folder / "doctor.toml"
    rig.write_text(toml_of({"safety": {"min_interval": "5 s"}, "devices": devices}))
    done = flashtherm("doctor", "--config", rig, "--json", env=env)
    assert "Traceback" not in done.stderr
    return done.returncode, json.loads(done.stdout)["devices"]


def test_init_writes_a_rig_that_works_and_never_overwrites(tmp_path):
    assert flashtherm("init", tmp_path).returncode == 0
    assert Recipe.load(tmp_path / "recipe.toml").excitation.setting == "F7"
    assert (
        json_of("doctor", "--config", tmp_path / "rig.toml")["devices"].keys()
        == Rig.load(tmp_path / "rig.toml").devices.keys()
    )
    assert "never overwritten" in refusal_of("init", tmp_path)


def test_drivers_lists_settings_and_every_one_loads():
    listed = {(each["kind"], each["name"]): each for each in json_of("drivers")}
    assert [each["problem"] for each in listed.values() if each["problem"] or not each["summary"]] == []
    assert listed["scope", "tektronix"]["settings"]["timeout"]["default"] == "3 s"
    assert "resource" in flashtherm("drivers", "rigol").stdout


@needs_genicam
def test_doctor_names_models_and_leaves_a_line_trigger_shut(tmp_path):
    bench = Daemon(tmp_path).bench
    with RigolDs1000z(bench) as scope, SerialLines(bench) as port:
        camera = {"driver": "genicam", "cti": VIKY, "serial": "0"}
        status, found = doctor(
            tmp_path, {"scope": entry_for(scope), "trigger": entry_for(port), "camera": camera}
        )
        assert (status, found["camera"]["identity"]["model"]) == (0, "Viky")
        assert found["scope"]["identity"]["model"] == "DS1054Z"
        status, found = doctor(tmp_path, {"enable": entry_for(port), "trigger": entry_for(port)})
    assert (status, port.openings) == (1, 0)
    assert "give each its own" in found["enable"]["problem"]


def test_doctor_reports_every_failure_at_once(tmp_path):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        resource = f"TCPIP::127.0.0.1::{unanswered.getsockname()[1]}::SOCKET"
        devices = {
            "scope": {"driver": "tektronix", "resource": resource},
            "trigger": {"driver": "serial-line", "port": str(tmp_path / "ttyUSB9")},
            "camera": {"driver": "genicam", "cti": "missing.cti"},
            "shutter": {"driver": "sc10", "port": str(tmp_path / "ttyUSB8")},
            "lamp": {"driver": "scpi-suply"},
            "enable": {"driver": "simulated"},
        }
        status, found = doctor(tmp_path, devices)
    assert (status, found.pop("enable")["problem"]) == (1, None)
    assert all(each["problem"].startswith(kind) and "; " in each["problem"] for kind, each in found.items())


@pytest.mark.slow
def test_a_plugin_is_found_and_passes_the_contract_and_a_broken_one_is_skipped(tmp_path):
    source, site = shutil.copytree(ROOT / "examples" / "plugin", tmp_path / "source"), tmp_path / "site"
    install = [
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        site,
        source,
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    env = os.environ | {"PYTHONPATH": str(site)}
    (source / "folder_trigger.py").unlink()
    suite = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=source, env=env, capture_output=True)
    assert b"5 passed" in suite.stdout
    _, found = doctor(tmp_path, {"trigger": {"driver": "folder", "folder": str(tmp_path)}}, env)
    assert found["trigger"]["identity"]["model"] == "watched folder"

    (site / "folder_trigger.py").write_text("import missing_vendor_library")
    problems = {each["name"]: each["problem"] for each in json_of("drivers", "trigger", env=env)}
    assert "missing_vendor_library" in problems.pop("folder")
    assert set(problems.values()) == {None}
