"""The GenICam driver on the real GenApi, loaded with makers' own descriptions. See docs/cameras.md."""

import pytest

pytest.importorskip("genicam")

from flashtherm.drivers.contracts import CameraContract
from flashtherm.errors import DeviceError, InputError
from support import fake_harvesters as fakes
from support.cameras import camera_of, filming, kelvin_of, opened, shot_of
from support.described_camera import OWN, DescribedCamera, descriptions
from support.shared import DATA

A35 = DATA / "genicam" / "FLIR_A35.xml"


@pytest.mark.parametrize("path", descriptions(), ids=lambda path: path.stem)
class TestDescriptions(CameraContract):
    @pytest.fixture
    def device(self, request, monkeypatch, path):
        fake = fakes.install(monkeypatch, DescribedCamera(path))
        if rate := fake.rate():
            self.capture = self.capture | {"frame_rate": f"{rate} Hz"}
        else:
            request.applymarker(pytest.mark.xfail(raises=InputError, reason="no node sets its frame rate"))
        return camera_of()


@pytest.fixture
def small():
    return DescribedCamera(OWN)


@pytest.fixture
def a35():
    if not A35.exists():
        pytest.skip("no description of the Ax5 at ../shared/data/genicam")
    return DescribedCamera(A35)


def test_a_write_that_the_camera_ignores_is_not_read_back_from_the_cache(small):
    small.memory.stuck.add(small.map.SourceReg.address)
    with pytest.raises(InputError, match="was set to 'Line0' but reads 'Software'"):
        opened(small, trigger_source="Line0")


def test_what_changed_behind_the_cache_is_set_again(small):
    camera = opened(small)
    for name, value in {"PixelFormat": "Mono8", "TestPattern": "Ramp", "GevSCPSBigEndian": True}.items():
        small.put(name, value)
    readback = camera.prepare(shot_of())
    assert (readback.settings["width"], readback.settings["height"]) == (320, 256)
    assert [small[name] for name in ("PixelFormat", "TestPattern", "GevSCPSBigEndian")] == [
        "Mono16",
        "Off",
        False,
    ]


def test_a_camera_that_stays_big_endian_is_read_as_such(small):
    small.put("GevSCPSBigEndian", True)
    small.memory.stuck.add(small.map.BigEndianBit.address)
    assert kelvin_of(filming(small, kelvin_per_count="10 mK")).mean() == pytest.approx(fakes.SCENE, abs=0.01)


@pytest.mark.parametrize(("source", "modes"), [(None, ["Off", "Off"]), ("Line0", ["Off", "On"])])
def test_no_trigger_is_left_on_under_another_selector(small, source, modes):
    def each_selector():
        for selector in small.map.TriggerSelector.symbolics:
            small.map.TriggerSelector.value = selector
            yield

    for _ in each_selector():
        small.map.TriggerMode.value = "On"
    opened(small, trigger_source=source)
    assert [small["TriggerMode"] for _ in each_selector()] == modes


def test_a_formula_that_fails_is_not_blamed_on_the_cable(small):
    with pytest.raises((DeviceError, InputError), match="DeviceVersion") as caught:
        opened(small, nodes={"DeviceVersion": 1.0})
    assert "cable" not in str(caught.value)


def test_a_command_among_the_rigs_nodes_is_named_as_one(small):
    with pytest.raises(InputError, match="AcquisitionStart is a command"):
        opened(small, nodes={"AcquisitionStart": True})


def test_an_ax5s_surroundings_are_recorded_from_the_nodes_that_can_be_read(a35):
    a35.put("AtmTempInternal", 65536 - 500)
    found = filming(a35).readback.settings
    assert (found["ReflectedTempInternal"], found["SensorGainMode"]) == (2215, "HighGainMode")
    assert (found["ReflectedTemperature"], found["AtmosphericTemperature"]) == pytest.approx((295.15, 268))


@pytest.mark.parametrize("radiometry", ["linear", "raw"])
def test_an_ax5_gives_kelvin_up_to_its_range(a35, radiometry):
    a35.put("GevSCPSBigEndian", True)
    assert a35["GevSCPSBigEndian"]
    camera = filming(a35, radiometry=radiometry, width=160, height=120, offset_x=8)
    kelvin, form = kelvin_of(camera), camera.frame_format()
    assert (kelvin.shape, kelvin.mean()) == ((120, 160), pytest.approx(fakes.SCENE, abs=0.01))
    assert form.calibration.kelvin(form.saturation) == pytest.approx(408.15, abs=0.05)


def test_an_ax5_follows_its_sync_input_only_while_the_rig_says_so(a35):
    filming(a35, {"frame_rate": "30 Hz"}, trigger_source="SYNC_IN").close()
    assert (a35["SyncMode"], a35["SensorVideoStandard"]) == ("SelfSyncSlave", "NTSC30HZ")
    opened(a35)
    assert a35["SyncMode"] == "Disabled"


def test_an_ax5_sends_every_frame_whatever_it_was_left_at(a35):
    a35.put("GrbCh0TrigCfgFrameToSkip", 1)
    a35.put("IRTestPattern", "Ascending_Ramp")
    filming(a35)
    assert (a35["GrbCh0TrigCfgFrameToSkip"], a35["IRTestPattern"], a35["NUCMode"]) == (0, "Off", "Manual")


def test_a_slow_ax5_is_refused_as_such(a35):
    a35.put("SensorFrameRate", "Slow")
    a35.map._invalidate_nodes()
    with pytest.raises(InputError, match="9 Hz model"):
        filming(a35)
