"""The dry run and a shot, on FLIR's own description of an A35 in the real GenApi."""

import json

import pytest

from support.command import flashtherm
from support.daemon import Daemon, codes, recipe, toml_of
from support.emulated import VIKY, needs_genicam
from support.plugins import plugin_env
from support.shared import DATA, needs_real_data

pytestmark = [needs_genicam, needs_real_data, pytest.mark.slow]
PLUGIN = f"""
import time
from pathlib import Path
import pytest
from flashtherm.drivers.cameras.genicam import GenICamCamera
from support import described_camera, fake_harvesters

class Paced(described_camera.DescribedCamera):
    def start(self):
        super().start()
        self.began = time.monotonic()

    def try_fetch(self, *, timeout):
        time.sleep(max(self.began + self.taken / self.rate() - time.monotonic(), 0))
        return super().try_fetch(timeout=timeout)

class A35(GenICamCamera):
    def open(self):
        fake_harvesters.install(pytest.MonkeyPatch(), Paced(Path({str(DATA / "genicam" / "FLIR_A35.xml")!r})))
        return super().open()
"""


def test_an_a35_rehearses_and_films_and_its_range_is_announced_before_the_flash(tmp_path):
    env = plugin_env(tmp_path, "camera.a35 = plugin:A35", PLUGIN)
    camera = {"driver": "a35", "cti": VIKY, "settle": "0 s", "lag": "12 ms", "width": 64, "height": 64}
    daemon = Daemon(tmp_path, devices={"camera": camera, "lamp": None, "shutter": None}, env=env)
    shot = recipe(sample={"max_temperature": "200 °C"}, capture={"frame_rate": "60 Hz", "duration": "1 s"})
    (tmp_path / "recipe.toml").write_text(toml_of(shot))
    flags = ("--config", daemon.rig_file, "--recipe", tmp_path / "recipe.toml", "--data-dir", tmp_path)
    found = json.loads(flashtherm("doctor", *flags, "--json", env=env).stdout)["dry_run"]
    assert (found["film"]["lost_frames"], found["film"]["scene"]) == (0, pytest.approx(310, abs=0.05))
    assert found["film"]["noise"] == pytest.approx(0.04, rel=0.15), "one count"
    assert [each["code"] for each in found["warnings"]] == ["limit_above_range"]

    with daemon:
        run = daemon.client.wait(daemon.client.submit(shot))
        told = [each.message for each in daemon.client.events(after=0, timeout=0)]
    [warned] = [index for index, message in enumerate(told) if "range ends at 135 °C" in message]
    assert any(message.startswith("firing") for message in told[warned:])
    assert (daemon.flashes(), codes(run).count("limit_above_range")) == (1, 1)
