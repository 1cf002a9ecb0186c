"""What real instruments do to a careless driver."""

import time
from contextlib import closing

import numpy as np
import pytest

from flashtherm.analysis.pulse import analyze_pulse
from flashtherm.drivers.contracts import LampContract, ScopeContract
from flashtherm.errors import DeviceError, InputError
from flashtherm.simulators.emulators.generators import QuantumComposers9520, SrsDg645
from flashtherm.simulators.emulators.keysight import KeysightDsox
from flashtherm.simulators.emulators.rigol import RigolDs1000z
from flashtherm.simulators.emulators.serial_devices import Numato, ThorlabsSc10
from flashtherm.simulators.emulators.serial_lines import SerialLines
from flashtherm.simulators.emulators.siglent import SiglentSds1000xe, SiglentSds2000xHd
from flashtherm.simulators.emulators.supply import KeysightN6700, PlainSupply
from flashtherm.simulators.emulators.tektronix import TektronixMso
from support.daemon import eventually
from support.emulated import SCOPES, device_of, entry_for

FLASH, HEATING = ScopeContract().shot(), LampContract().shot()
# F7: 6250 J/m² over an energy width of 1.671 ms, at 0.4 µV for each W/m².
PEAK_VOLTS = 1.496


@pytest.fixture
def connect(bench, stack):
    def connect(kind, model, **settings):
        emulator = stack.enter_context(model(bench))
        device = stack.enter_context(closing(device_of(kind, entry_for(emulator, **settings))))
        return emulator, device

    return connect


def make_ready(scope):
    scope.arm()
    eventually(lambda: scope.state() == "ready")


def capture(scope, bench):
    bench.set_dial("F7")
    make_ready(scope)
    bench.fire()
    eventually(lambda: scope.state() == "captured")
    return scope.read()


@pytest.mark.parametrize("model", SCOPES)
def test_volts_seconds_and_clipping(connect, bench, model):
    emulator, scope = connect("scope", model, range="4 V")
    scope.open()
    scope.prepare(FLASH)
    trace = capture(scope, bench).trace()
    decay = (trace.time > 0.5e-3) & (trace.time < 2e-3)
    # The trigger, at 0.35 V, comes 49 µs into the rise.
    expected = PEAK_VOLTS * 1.104 * np.exp(-618.45 * (trace.time[decay] + 49e-6))
    assert np.mean(trace.signal[decay]) == pytest.approx(expected.mean(), rel=0.02)
    assert np.mean(trace.signal[trace.time < -1e-3]) == pytest.approx(0, abs=0.01)
    assert analyze_pulse(trace).outcome.warnings == []

    with emulator.lock:
        emulator.values["scale"] = 0.1
        emulator.values["offset"] = 0.0
    assert "clipped" in [each.code for each in analyze_pulse(capture(scope, bench).trace()).outcome.warnings]


@pytest.mark.parametrize("model", SCOPES)
def test_a_scope_that_is_stopped_by_hand_gives_no_earlier_trace(connect, bench, model):
    emulator, scope = connect("scope", model)
    scope.open()
    scope.prepare(FLASH)
    capture(scope, bench)
    make_ready(scope)
    with emulator.lock:
        emulator.stop()
    with pytest.raises(DeviceError, match="by hand"):
        scope.read()


def test_a_long_record_is_read_in_pages(connect, bench):
    _, scope = connect("scope", RigolDs1000z, points=600_000)
    scope.open()
    scope.prepare(FLASH)
    assert len(capture(scope, bench).codes) == 600_000


def test_a_late_reply_does_not_pass_for_the_next(connect):
    emulator, scope = connect("scope", TektronixMso, timeout="0.5 s")
    scope.open()
    emulator.answer_late("CH1:SCALE?", 0.8)
    with pytest.raises(DeviceError, match=r"no answer .* CH1:SCALE\?"):
        scope.prepare(FLASH)
    time.sleep(0.5)
    assert scope.prepare(FLASH).settings["TRIG:A:EDGE:SOURCE"] == "CH1"


def test_a_late_echo_does_not_toggle_the_shutter_twice(connect, bench):
    emulator, shutter = connect("shutter", ThorlabsSc10, timeout="0.3 s")
    shutter.open()
    shutter.prepare(HEATING)
    emulator.answer_late("ens?", 0.4)
    with pytest.raises(DeviceError, match="no answer"):
        shutter.set_open(True)
    time.sleep(0.3)
    assert not bench.state().shutter_open


@pytest.mark.parametrize(
    ("kind", "model", "settings", "message"),
    [
        ("scope", KeysightDsox, {"range": "80 V"}, "SCAL was set to 10 but reads 5; change 'range'"),
        ("scope", RigolDs1000z, {"points": 12345}, "not 12345; set 'points'"),
        ("lamp", PlainSupply, {"voltage": "230 V"}, "not 230; change 'voltage'"),
        ("trigger", SrsDg645, {"polarity": "negative"}, "isolate the pack"),
        ("trigger", QuantumComposers9520, {"polarity": "negative"}, "isolate the pack"),
    ],
)
def test_a_setting_that_is_rounded_or_refused_is_named(connect, bench, kind, model, settings, message):
    _, device = connect(kind, model, **settings)
    device.open()
    with pytest.raises(InputError, match=message):
        device.prepare(HEATING if kind == "lamp" else FLASH)
    assert (bench.state().flash_count, bench.state().lamp_level) == (0, 0)


@pytest.mark.parametrize(
    ("kind", "model", "driver", "message"),
    [
        ("scope", RigolDs1000z, {"driver": "tektronix"}, "DS1054Z', not a Tektronix"),
        ("scope", SiglentSds1000xe, {"driver": "siglent"}, "need 'siglent-legacy'"),
        ("scope", SiglentSds2000xHd, {"driver": "siglent-legacy"}, "need 'siglent'"),
        ("trigger", KeysightDsox, {"driver": "dg645"}, "not an SRS DG645"),
        ("lamp", KeysightDsox, {"driver": "scpi-supply", "voltage": "1 V", "current": "1 A"}, "not a power"),
        ("shutter", Numato, {"driver": "sc10"}, "not a Thorlabs SC10"),
        ("trigger", ThorlabsSc10, {"driver": "numato"}, "not off"),
    ],
)
def test_a_wrong_model_is_named(connect, kind, model, driver, message):
    _, device = connect(kind, model, **driver)
    with pytest.raises(DeviceError, match=message):
        device.open()


def test_a_free_running_generator_is_stopped_on_opening(connect):
    emulator, trigger = connect("trigger", SrsDg645)
    emulator.values["source"] = 0
    trigger.open()
    assert emulator.values["source"] == 5


def test_a_line_trigger_is_never_reopened(connect):
    emulator, trigger = connect("trigger", SerialLines, timeout="0.3 s")
    trigger.open()
    emulator.unplug()
    emulator.is_plugged_in = True
    for action in (lambda: trigger.prepare(FLASH), trigger.fire):
        with pytest.raises(DeviceError, match="was lost"):
            action()
    assert emulator.openings == 1


def test_a_door_switch_that_is_unplugged_does_not_read_as_closed(connect):
    emulator, door = connect("enable", SerialLines)
    door.open()
    eventually(door.is_enabled)
    emulator.unplug()
    time.sleep(0.2)
    with pytest.raises(DeviceError, match="was lost"):
        door.is_enabled()


def test_the_watchdog_puts_the_lamp_out_and_reopening_does_not_relight_it(connect, bench):
    emulator, lamp = connect("lamp", KeysightN6700)
    lamp.open()
    lamp.prepare(HEATING)
    lamp.set_level(1.0)
    eventually(lambda: bench.state().lamp_level == 0)
    with pytest.raises(DeviceError, match="tripped"):
        lamp.check()
    went_dark = emulator.last_dark
    with closing(device_of("lamp", entry_for(emulator))) as successor:
        successor.open()
    assert (emulator.last_dark, emulator.is_tripped, bench.state().lamp_level) == (went_dark, False, 0)


def test_a_broken_filament_is_noticed(connect):
    emulator, lamp = connect("lamp", PlainSupply)
    lamp.open()
    lamp.prepare(HEATING)
    emulator.is_filament_broken = True
    lamp.set_level(0.5)
    time.sleep(1.6)
    with pytest.raises(DeviceError, match="filament"):
        lamp.check()


def test_an_emulator_rejects_an_unknown_command(bench):
    with TektronixMso(bench) as emulator:
        assert emulator.respond(b"TRIG:MAIN:LEVEL 1") == b""
        assert emulator.respond(b"*ESR?") == b"32\n"
