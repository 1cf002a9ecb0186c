"""A camera's transcript holds enough to stand in for the camera."""

import pytest

pytest.importorskip("genicam")

from flashtherm.drivers import transcript
from flashtherm.errors import DeviceError, InputError
from support import fake_harvesters as fakes
from support.cameras import filming, opened
from support.described_camera import OWN, DescribedCamera
from support.replayed_camera import ReplayedCamera


@pytest.fixture
def path(tmp_path):
    return tmp_path / "camera.jsonl"


def exchange(fake, **settings):
    camera = filming(fake, **settings)
    frames = [camera.read(1) for _ in range(5)]
    times = [(frame.id, frame.timestamp) for frame in frames]
    return (
        camera.identity,
        camera.readback,
        camera.frame_format(),
        times,
        frames[1].counts.tolist(),
        camera.stop(),
    )


@pytest.mark.parametrize(
    ("make", "settings"),
    [
        (lambda: DescribedCamera(OWN), {"width": 16}),
        (fakes.A655, {}),
        (fakes.UncalibratedA6751, {"calibration": "hot", "radiometry": "raw"}),
        (fakes.Telops, {}),
    ],
)
def test_a_replay_gives_what_the_camera_gave(path, make, settings):
    fake = make()
    fake.incomplete = {3}
    with transcript.kept_in(path):
        transcript.noted({"step": "opening"})
        recorded = exchange(fake, **settings)
    assert exchange(ReplayedCamera(path), **settings) == recorded


def test_a_replay_fails_as_the_camera_did_and_shows_whether_a_fix_works(path):
    fake = fakes.A70()
    fake.swaps_bytes = True
    with transcript.kept_in(path), pytest.raises(DeviceError, match="swapped"):
        opened(fake)
    with pytest.raises(DeviceError, match="swapped"):
        opened(ReplayedCamera(path))
    assert opened(ReplayedCamera(path), swap_bytes=True).frame_format().height == 480
    with pytest.raises(InputError, match="the transcript has no"):
        opened(ReplayedCamera(path), radiometry="raw")


def test_a_transcript_stops_growing_while_the_camera_films(path):
    with transcript.kept_in(path):
        camera, sizes = filming(fakes.Camera()), []
        for _ in range(30):
            camera.read(1)
            sizes.append(path.stat().st_size)
    assert sizes[0] < sizes[15] == sizes[-1]
