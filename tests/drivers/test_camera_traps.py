"""What real infrared cameras do, and a driver must allow for."""

import itertools
import math

import numpy as np
import pytest

from flashtherm.daemon.children.preview import sight_of
from flashtherm.daemon.interlocks.sample import hottest_patch
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recordings import Frame
from flashtherm.storage.reading import read_file
from support import fake_harvesters as fakes
from support import formats
from support.cameras import filming, kelvin_of, opened, shot_of
from support.emulated import needs_genicam
from support.shared import DATA, needs_real_data

pytestmark = needs_genicam
AT_SCENE = pytest.approx(fakes.SCENE, abs=0.1)


def codes(notices):
    return [each.code for each in notices]


def as_the_interlock_sees(counts, form):
    return hottest_patch(sight_of(Frame(counts, 0, None), form, 0), form.calibration, None, 293.0)


@pytest.mark.parametrize("name", ["ReflectedTemperature", "ObjectDistance", "DeviceVersion"])
@pytest.mark.parametrize("outcome", [RuntimeError("no such function"), math.nan])
def test_a_node_that_is_only_recorded_never_stops_a_shot(name, outcome):
    fake = fakes.A70()
    fake.nodes[name] = fakes.Changing(itertools.repeat(outcome))
    assert name not in filming(fake).readback.settings


def test_a_correction_mode_that_cannot_be_restored_costs_no_shot():
    camera = filming(fake := fakes.A70())
    fake.nodes["NUCMode"] = fakes.fixed("Off")
    assert codes(camera.stop()) == ["correction_held"]


@pytest.mark.parametrize(
    ("error", "is_the_cable"), [(TimeoutError("no answer"), True), (ValueError("busy"), False)]
)
def test_an_error_gives_the_cameras_words_and_blames_only_a_silent_cable(error, is_the_cable):
    fake = fakes.A70()
    fake.nodes["Width"] = fakes.Changing(itertools.repeat(error))
    with pytest.raises(DeviceError, match=str(error)) as caught:
        opened(fake)
    assert ("cable" in str(caught.value)) == is_the_cable


def test_a_rate_that_the_exposure_has_lowered_is_refused():
    fake = fakes.Camera()

    def expose(microseconds):
        fake.nodes["AcquisitionFrameRate"] = fakes.Node(5e5 / microseconds)
        return microseconds

    def pace(rate):
        fake.nodes["ExposureTime"] = fakes.Node(1000.0, coerce=expose)
        return rate

    fake.nodes["AcquisitionFrameRate"] = fakes.Node(20.0, coerce=pace)
    with pytest.raises(InputError, match="films at 25 Hz"):
        filming(fake, {"exposure": "20 ms"})


@pytest.mark.parametrize("radiometry", ["linear", "raw"])
@pytest.mark.parametrize(
    ("model", "settings", "celsius"),
    [
        (fakes.A35, {}, 135),
        (fakes.A35, {"nodes": {"SensorGainMode": "LowGainMode"}, "saturates_at": "140 °C"}, 140),
        (fakes.A70, {}, 250),
        (fakes.A70, {"nodes": {"CurrentCase": 0}}, 175),
        (fakes.A655, {}, 150),
        (fakes.A6751, {}, 55),
        (fakes.Camera, {"kelvin_per_count": "10 mK", "saturates_at": "120 °C"}, 120),
    ],
)
def test_saturation_is_the_top_of_the_range_in_force(model, settings, celsius, radiometry):
    form = opened(model(), radiometry=radiometry, **settings).frame_format()
    assert form.calibration.kelvin(form.saturation) == pytest.approx(celsius + 273.15, abs=0.05)
    assert as_the_interlock_sees(np.full((4, 4), form.saturation, np.uint16), form) == math.inf


def test_a_range_beyond_the_counts_ends_with_them():
    assert opened(fakes.A70(), nodes={"CurrentCase": 2}).frame_format().saturation == 65535
    assert opened(fakes.A35(), nodes={"SensorGainMode": "LowGainMode"}).frame_format().saturation == 16383


@pytest.mark.parametrize(
    ("model", "limit", "expected"),
    [
        (fakes.A35, "130 °C", []),
        (fakes.A35, "200 °C", ["limit_above_range"]),
        (fakes.Telops, "300 °C", ["limit_above_range"]),
        (fakes.Camera, "200 °C", ["range_unknown"]),
        (fakes.Camera, None, []),
    ],
)
def test_a_limit_that_the_camera_cannot_see_is_flagged(model, limit, expected):
    camera = opened(model(), lag="0 s", kelvin_per_count="10 mK")
    assert codes(camera.prepare(shot_of(limit)).warnings) == expected


@pytest.mark.parametrize("radiometry", ["linear", "raw"])
@pytest.mark.parametrize("model", [fakes.A35, fakes.A70, fakes.A6751, fakes.Telops])
def test_swapped_bytes_are_caught_and_the_rig_can_put_them_right(model, radiometry):
    fake = model()
    fake.swaps_bytes = True
    with pytest.raises(DeviceError, match="swap_bytes = true"):
        opened(fake, radiometry=radiometry)
    assert kelvin_of(filming(fake, radiometry=radiometry, swap_bytes=True)).mean() == AT_SCENE
    with pytest.raises(DeviceError, match="swap_bytes = false"):
        opened(model(), radiometry=radiometry, swap_bytes=True)


def test_swapped_bytes_are_caught_in_the_first_frame_of_a_camera_on_an_outside_clock():
    fake = fakes.Camera()
    fake.swaps_bytes = True
    with pytest.raises(DeviceError, match="swapped"):
        filming(fake, trigger_source="Line0").read(1)


def test_swapped_bytes_are_caught_in_a_picture_too_even_to_show_noise():
    fake = fakes.A70()
    fake.image = lambda: np.full((480, 32), 2976, np.uint16).byteswap()
    with pytest.raises(DeviceError, match="swapped"):
        opened(fake, nodes={"IRFormat": "TemperatureLinear100mK"})


def opened_on(picture):
    fake = fakes.Camera()
    fake.image = picture.astype(np.uint16).copy
    return opened(fake)


@needs_real_data
@pytest.mark.parametrize("name", ["cedip-mwir.ptw", "flir-duo.fff", "flir-sc660.seq"])
def test_real_pictures_are_told_from_their_swapped_selves(name):
    picture = np.asarray(read_file(DATA / "cameras" / name).stack.frames[0]).astype(np.uint16)
    for part in (picture, picture[:8, :8], picture // 10, picture * 2):
        assert opened_on(part).frame_format().width == part.shape[1]
        with pytest.raises(DeviceError, match="swapped"):
            opened_on(part.byteswap())


@pytest.mark.parametrize(
    "make",
    [
        lambda random: random.normal(100, 2, (24, 32)).astype(int) << 8,
        lambda random: random.normal(2000, 2, (24, 32)).astype(int) << 4,
        lambda random: random.normal(30000, 3000, (24, 32)),
        lambda random: random.integers(0, 65536, (24, 32)),
        lambda random: np.full((24, 32), 65535),
        lambda random: np.where(random.random((24, 32)) < 0.2, 65535, random.normal(8000, 2, (24, 32))),
    ],
    ids=["8 bits held high", "12 bits held high", "uncorrected", "noise", "saturated", "bad pixels"],
)
def test_odd_pictures_are_not_taken_for_swapped_ones(make):
    assert opened_on(make(np.random.default_rng(1))).frame_format().height == 24


def test_a_telops_replaces_its_bad_pixels_and_saturates_as_its_files_do(tmp_path):
    camera = filming(fakes.Telops())
    (tmp_path / "film.hcc").write_bytes(formats.hcc())
    assert camera.frame_format().saturation == read_file(tmp_path / "film.hcc").stack.saturation == 0xFFF1
    assert kelvin_of(camera).max() == AT_SCENE


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ({}, fakes.SCENE),
        ({fakes.Telops.UNDER_RANGE: np.s_[:8]}, fakes.SCENE),
        ({fakes.Telops.SATURATED: np.s_[:2, :2]}, math.inf),
        ({fakes.Telops.OVER_RANGE: np.s_[:2, :2], fakes.Telops.BAD: np.s_[0, 0]}, math.inf),
        ({25600: np.s_[:2, :2], fakes.Telops.BAD: np.s_[0, 0]}, 373.15),
        ({fakes.Telops.BAD: np.s_[:20]}, math.inf),
    ],
    ids=["bad", "cold", "saturated", "over its range", "hot around a bad one", "mostly bad"],
)
def test_a_telops_marks_neither_trip_nor_blind_the_interlock(marks, expected):
    camera = filming(fakes.Telops(), nodes={"BadPixelReplacement": False})
    counts = camera.read(1).counts
    assert (counts == fakes.Telops.BAD).sum() == 9
    for code, place in marks.items():
        counts[place] = code
    assert as_the_interlock_sees(counts, camera.frame_format()) == pytest.approx(expected, abs=0.1)


def test_an_a655s_window_follows_the_rate_and_its_metadata_is_dropped():
    camera = opened(fake := fakes.A655())
    for rate, rows in ((100, 240), (200, 120), (50, 480), (200, 120), (100, 240), (12.5, 480)):
        camera.prepare(shot_of(frame_rate=f"{rate} Hz"))
        camera.start()
        kelvin = kelvin_of(camera)
        assert (fake.rate(), camera.frame_format().frame_rate) == (rate, rate)
        assert (fake["Height"], len(kelvin), kelvin.max()) == (rows + 3, rows, AT_SCENE)


@pytest.mark.parametrize("settings", [{"height": 240}, {"nodes": {"IRWindowing": "half", "Height": 243}}])
def test_an_a655_takes_its_window_from_the_rig(settings):
    camera = filming(fake := fakes.A655(), {"frame_rate": "100 Hz"}, **settings)
    kelvin = kelvin_of(camera)
    assert (fake.rate(), len(kelvin), kelvin.max()) == (100, 240, AT_SCENE)


@pytest.mark.parametrize(
    ("rate", "settings", "message"),
    [
        (60, {}, "200, 100, 50, 25, 12.5 Hz"),
        (200, {"height": 240}, "at most 120 rows"),
        (50, {"nodes": {"IRWindowing": "Half"}}, "films at 100 Hz"),
    ],
)
def test_a_rate_that_an_a655s_window_does_not_give_is_refused(rate, settings, message):
    with pytest.raises(InputError, match=message):
        filming(fakes.A655(), {"frame_rate": f"{rate} Hz"}, **settings)


def test_an_a67xx_without_a_calibration_says_so_and_lists_them():
    camera = filming(fakes.UncalibratedA6751())
    [remark] = camera.remarks()
    assert (remark.code, camera.readback.warnings) == ("no_calibration", [remark])
    assert "'hot' (10 to 90 °C), 'ambient' (-20 to 55 °C)" in remark.message
    assert (camera.frame_format().calibration, camera.frame_format().saturation) == (None, 16383)


@pytest.mark.parametrize("radiometry", ["linear", "raw"])
def test_the_rigs_calibration_is_loaded_and_a_correction_follows(radiometry):
    camera = opened(fakes.UncalibratedA6751(), calibration="Hot", radiometry=radiometry)
    camera.start()
    form = camera.frame_format()
    assert (kelvin_of(camera).mean(), form.exposure, camera.remarks()) == (AT_SCENE, pytest.approx(3e-4), [])
    assert form.calibration.kelvin(form.saturation) == pytest.approx(363.15, abs=0.05)


def test_the_calibration_is_loaded_again_only_if_its_exposure_was_changed():
    camera = opened(fake := fakes.A6751(), calibration="hot")
    camera.prepare(shot_of())
    assert fake.corrections == 1
    fake.nodes["PS0IntegrationTime"].value = 0.1
    camera.prepare(shot_of())
    assert (fake.corrections, fake["PS0IntegrationTime"]) == (2, 0.3)


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        (fakes.A6751, {"calibration": "cold"}, "no calibration 'cold'.*'hot'.*'ambient'"),
        (fakes.A6751, {"calibration": "hot", "nodes": {"PS0IntegrationTime": 1}}, "exposure of 0.3 ms"),
        (fakes.A70, {"calibration": "hot"}, "'calibration' is not supported"),
        *[
            (model, {"trigger_source": "Line0"}, "'trigger_source' is not supported")
            for model in (fakes.A655, fakes.A70, fakes.A6751, fakes.Telops)
        ],
    ],
)
def test_what_a_model_cannot_do_is_refused_as_such(model, settings, message):
    with pytest.raises(InputError, match=message):
        opened(model(), **settings)


def test_an_a67xx_that_was_left_at_another_exposure_gets_its_calibrations_back():
    fake = fakes.A6751()
    fake.nodes["PS0IntegrationTime"].value = 0.5
    assert (opened(fake).frame_format().exposure, fake.corrections) == (pytest.approx(1.5e-3), 1)
    with pytest.raises(InputError, match=r"exposure of 1\.5 ms"):
        opened(fakes.A6751(), nodes={"PS0IntegrationTime": 0.3})


def test_an_a67xx_runs_freely_and_only_when_it_is_cold():
    fake = fakes.A6751()
    fake.nodes |= {
        "TriggerMode": fakes.choice("Other", "FreeRun"),
        "FrameSyncSource": fakes.choice("Other", "Internal"),
        "FPACold": fakes.fixed(False),
    }
    with pytest.raises(InputError, match="not supported"):
        opened(fake, trigger_source="Line0")
    camera = opened(fake)
    assert (fake["TriggerMode"], fake["FrameSyncSource"]) == ("FreeRun", "Internal")
    with pytest.raises(DeviceError, match="not cold"):
        camera.prepare(shot_of())


def test_a_range_that_cannot_be_asked_for_is_unknown_and_one_above_the_scene_is_flagged():
    def codes_of(**nodes):
        fake = fakes.A70()
        fake.nodes |= nodes
        return [
            each.code
            for each in opened(fake, lag="0 s").prepare(shot_of("80 °C", frame_rate="30 Hz")).warnings
        ]

    assert codes_of(QueryCase=fakes.fixed(7)) == ["range_unknown"]
    assert codes_of(QueryCaseLowLimit=fakes.fixed(448.15)) == ["below_range"]
    assert codes_of(QueryCaseLowLimit=fakes.fixed(253.15)) == []
