"""The real GenICam driver, on a camera that a test has made."""

import pytest

from flashtherm.drivers.contracts import CameraContract
from flashtherm.protocols.recipe import Recipe, Shot
from support import fake_harvesters as fakes
from support.emulated import VIKY, device_of


def camera_of(**settings):
    return device_of("camera", {"driver": "genicam", "cti": VIKY, "settle": "0 s"} | settings)


def shot_of(limit=None, **capture):
    sample = {"material": "stainless-304", "thickness": "1 mm", "max_temperature": limit}
    tables = {"excitation": CameraContract.excitation, "capture": CameraContract.capture | capture}
    recipe = Recipe.checked(tables | {"sample": sample}, "recipe")
    return Shot(recipe=recipe, material=recipe.sample.resolve())


def kelvin_of(camera):
    return camera.frame_format().calibration.kelvin(camera.read(1).counts)


def opened(fake, **settings):
    camera = camera_of(**settings)
    with pytest.MonkeyPatch.context() as monkeypatch:
        fakes.install(monkeypatch, fake)
        camera.identity = camera.open()
    return camera


def filming(fake, capture=None, **settings):
    camera = opened(fake, **settings)
    usual = {"frame_rate": f"{getattr(fake, 'usual_rate', 50)} Hz"}
    camera.readback = camera.prepare(shot_of(**usual | (capture or {})))
    camera.correct()
    camera.start()
    return camera
