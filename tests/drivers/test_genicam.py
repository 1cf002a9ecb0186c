"""The GenICam driver: on harvesters' own producer, and on fakes of infrared cameras."""

import sys
from contextlib import closing

import numpy as np
import pytest

from flashtherm.drivers.contracts import CameraContract
from flashtherm.errors import DeviceError, InputError
from support import fake_harvesters as fakes
from support.cameras import camera_of, filming
from support.emulated import needs_genicam

pytestmark = needs_genicam
MODELS = [fakes.Camera, fakes.A35, fakes.A655, fakes.A70, fakes.A6751, fakes.Telops]


class TestViky(CameraContract):
    @pytest.fixture
    def device(self):
        return camera_of(serial="2", width=200, height=100)


@pytest.mark.parametrize("model", MODELS)
class TestProfiles(CameraContract):
    @pytest.fixture
    def device(self, monkeypatch, model):
        self.capture = {"frame_rate": f"{model.usual_rate} Hz", "duration": "2 s"}
        fakes.install(monkeypatch, model())
        return camera_of()


def start(model, capture=None, **settings):
    fake = model()
    return fake, filming(fake, capture, **settings)


@pytest.mark.parametrize("radiometry", ["linear", "raw"])
@pytest.mark.parametrize("model", MODELS[1:])
def test_counts_become_kelvin_with_no_row_of_metadata(model, radiometry):
    _, camera = start(model, radiometry=radiometry)
    kelvin = camera.frame_format().calibration.kelvin(camera.read(1).counts)
    assert kelvin.mean() == pytest.approx(fakes.SCENE, abs=0.01)
    assert np.ptp(kelvin) < 0.5
    assert len(kelvin) in (24, 480)


def test_a_standard_camera_has_no_temperature_unless_the_rig_gives_its_scale():
    assert start(fakes.Camera)[1].frame_format().calibration is None
    assert start(fakes.Camera, kelvin_per_count="10 mK")[1].frame_format().calibration.kelvin(31000) == 310


def test_the_cameras_emissivity_is_recorded():
    _, camera = start(fakes.A70)
    assert (
        camera.frame_format().calibration.emissivity == camera.readback.settings["ObjectEmissivity"] == 0.95
    )
    assert [each.code for each in camera.readback.warnings] == ["lag_assumed"]


@pytest.mark.parametrize(
    ("model", "node", "held", "usual"),
    [
        (fakes.A35, "NUCMode", "Manual", "Automatic"),
        (fakes.A70, "NUCMode", "Off", "Automatic"),
        (fakes.A6751, "CorrectionAutoEnabled", False, True),
    ],
)
def test_correction_is_held_off_and_restored_even_after_a_failure(model, node, held, usual):
    fake, camera = start(model)
    assert (fake.corrections, fake[node]) == (1, held)
    fake.stop = lambda: 1 / 0
    with pytest.raises(DeviceError, match="does not stop"):
        camera.stop()
    assert fake[node] == usual


def test_ids_pass_their_wrap_and_show_gaps_and_incomplete_frames():
    fake, camera = start(fakes.Camera)
    fake.next_id, fake.lost, fake.incomplete = 65533, {4}, {7, 8}
    frames = [camera.read(1) for _ in range(7)]
    assert np.diff([frame.id for frame in frames]).tolist() == [1, 1, 2, 1, 3, 1]
    assert frames[-1].timestamp - frames[0].timestamp == pytest.approx(9 / 50, abs=1e-6)
    [notice] = camera.stop()
    assert notice.message.startswith("2 frames arrived incomplete")


def test_a_stream_of_bad_frames_times_out():
    fake, camera = start(fakes.Camera)
    fake.try_fetch = lambda timeout: None
    assert camera.read(0.05) is None


def test_window_exposure_trigger_and_nodes():
    settings = {"width": 16, "height": 8, "offset_x": 4, "trigger_source": "line0", "nodes": {"OffsetY": 2}}
    fake, camera = start(fakes.Camera, {"exposure": "0.25 ms"}, **settings)
    assert camera.read(1).counts.shape == (8, 16)
    names = (
        "OffsetX",
        "OffsetY",
        "ExposureTime",
        "ExposureAuto",
        "TriggerSelector",
        "TriggerSource",
        "TriggerMode",
    )
    assert [fake[name] for name in names] == [4, 2, pytest.approx(250), "Off", "FrameStart", "Line0", "On"]


def test_a_telops_scale_that_changes_is_not_taken_for_the_first():
    fake, camera = start(fakes.Telops)
    fake.exponent = -7
    with pytest.raises(DeviceError, match="scale changed"):
        camera.read(1)


@pytest.mark.parametrize(
    ("model", "capture", "settings", "message"),
    [
        (fakes.Camera, {"frame_rate": "500 Hz"}, {}, "reads 120.0; change capture.frame_rate"),
        (fakes.Camera, {}, {"width": 30}, "reads 24; change 'width'"),
        (fakes.Camera, {}, {"nodes": {"DeviceTemperature": 1}}, "DeviceTemperature is read-only"),
        (fakes.A70, {"frame_rate": "50 Hz"}, {}, "60, 30, 15, 7.5 Hz"),
        (fakes.A70, {"exposure": "1 ms"}, {}, "remove capture.exposure"),
        (fakes.A6751, {"exposure": "1 ms"}, {}, "only for an exposure of 1.5 ms"),
    ],
)
def test_a_setting_that_is_rounded_or_refused_is_named(model, capture, settings, message):
    with pytest.raises(InputError, match=message):
        start(model, capture, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cti": "missing.cti"}, "no producer at missing.cti"),
        ({"cti": __file__}, "test_genicam.py .*'cti'"),
        ({"serial": None}, "several cameras match; set 'serial' to one of Viky '0'"),
        ({"serial": "9"}, "no camera has the serial '9'"),
        ({"nodes": {"PayloadSize": 1}}, "read-only"),
        ({"nodes": {"Nothing": 1}}, "no node 'Nothing'"),
        ({"nodes": {"PixelFormat": "Mono16"}}, "no entry 'Mono16'"),
        ({"nodes": {"Width": "wide"}}, "takes a value like 400"),
        ({"width": 5000}, "Width refuses 5000"),
    ],
)
def test_real_harvesters_failures_are_named(settings, message):
    with (
        closing(camera_of(**{"serial": 2} | settings)) as camera,
        pytest.raises((InputError, DeviceError), match=message),
    ):
        camera.open()


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "harvesters.core", None)
    with pytest.raises(InputError, match="pip install harvesters"):
        camera_of().open()
