"""What any instrument may do to a VISA link."""

import os
import time
from contextlib import closing

import numpy as np
import pytest

from flashtherm.drivers.contracts import LampContract, ScopeContract
from flashtherm.drivers.scpi import number_in
from flashtherm.drivers.visa import VisaLink, VisaSettings
from flashtherm.errors import DeviceError
from flashtherm.simulators.emulators.generators import SrsDg645
from flashtherm.simulators.emulators.scpi import ScpiEmulator
from flashtherm.simulators.emulators.serial_devices import Lcus, ThorlabsSc10
from support.daemon import eventually
from support.emulated import device_of, entry_for, intercept


@pytest.fixture
def instrument(bench, stack):
    emulator = stack.enter_context(ScpiEmulator(bench, "Maker,Model,1,1.0"))
    emulator.offer_status()
    emulator.setting("volts", "VOLTage", float, 0.0)
    return emulator


@pytest.fixture
def connect(instrument, stack):
    def connect(**settings):
        given = {"resource": instrument.resource} | settings
        link = stack.enter_context(closing(VisaLink(VisaSettings.checked(given, "rig"))))
        link.open()
        return link

    return connect


def hang_up(emulator):
    emulator.closes_when_idle = 0.01
    eventually(lambda: not emulator._connections)
    emulator.closes_when_idle = None


@pytest.mark.parametrize(
    ("reply", "number"),
    [
        ("24.00 V", 24),
        ("500.0kSa", 5e5),
        ("SARA 1.00GSa/s", 1e9),
        ("SARA 250KSa", 2.5e5),
        ("C1:VDIV 5.00E-01V", 0.5),
        (":WFMOUTPRE:XINCR 4.0E-6", 4e-6),
        ("-12 mV", -0.012),
    ],
)
def test_numbers_as_instruments_write_them(reply, number):
    assert number_in(reply, "Q?") == pytest.approx(number)


def test_a_write_to_a_link_that_closed_while_idle_arrives_once(instrument, connect):
    link = connect()
    hang_up(instrument)
    link.write("VOLT 5")
    assert float(link.query("VOLT?")) == 5
    assert [message for _, message in instrument.heard].count(b"VOLT 5") == 1


def test_a_link_that_died_without_a_sign_is_found_before_a_write(instrument, connect):
    link = connect(timeout="0.3 s")
    time.sleep(2.1)
    instrument.answer_late("*IDN?", 1.0)
    link.write("VOLT 5")
    assert (float(link.query("VOLT?")), instrument.openings) == (5, 2)


def test_a_trigger_connects_anew_to_be_set_up_but_never_to_fire(bench, stack):
    generator = stack.enter_context(SrsDg645(bench))
    trigger = stack.enter_context(closing(device_of("trigger", entry_for(generator))))
    trigger.open()
    hang_up(generator)
    trigger.prepare(ScopeContract().shot())
    hang_up(generator)
    for action in (trigger.check, trigger.fire):
        with pytest.raises(DeviceError, match="closed the connection"):
            action()
    assert (generator.openings, bench.state().flash_count) == (2, 0)


def test_a_serial_server_that_hung_up_is_called_again_but_not_for_a_trigger(bench, stack):
    controller, board = (stack.enter_context(model(bench)) for model in (ThorlabsSc10, Lcus))
    shutter = stack.enter_context(closing(device_of("shutter", entry_for(controller))))
    relay = stack.enter_context(closing(device_of("trigger", entry_for(board))))
    for device, emulator in ((shutter, controller), (relay, board)):
        device.open()
        eventually(lambda emulator=emulator: emulator.heard)
        hang_up(emulator)
    shutter.prepare(LampContract().shot())
    shutter.set_open(True)
    with pytest.raises(DeviceError, match="was lost"):
        relay.prepare(ScopeContract().shot())
    assert (bench.state().shutter_open, board.openings) == (True, 1)


def test_what_a_generator_only_records_fails_no_shot(bench, stack):
    generator = stack.enter_context(SrsDg645(bench))
    intercept(generator, "LAMP?", None)
    trigger = stack.enter_context(closing(device_of("trigger", entry_for(generator, timeout="0.3 s"))))
    trigger.open()
    assert "amplitude" not in trigger.prepare(ScopeContract().shot()).settings
    trigger.fire()
    assert bench.state().flash_count == 1


def test_a_query_that_is_not_understood_gives_the_instruments_own_error(connect):
    link = connect(timeout="0.5 s")
    with pytest.raises(DeviceError, match=r'CURR\?, though it reports -113,"Undefined header"') as caught:
        link.query("CURR?")
    assert "cable" not in str(caught.value)
    assert float(link.query("VOLT?")) == 0


def test_an_instrument_that_answers_nothing_is_the_cables_fault(instrument, connect):
    link = connect(timeout="0.2 s")
    instrument.respond = lambda message: b""
    with pytest.raises(DeviceError, match=r"VOLT\?.*cable"):
        link.query("VOLT?")


@pytest.mark.parametrize("through", ["socket", "serial"])
def test_a_slow_transfer_lasts_as_long_as_data_comes(instrument, connect, through):
    if through == "serial" and os.name == "nt":
        pytest.skip("pyvisa-py puts COM before any serial name on Windows")
    # With no line feed among them, as each would begin the timeout anew on a serial line.
    data = bytes(range(128, 256)) * 12
    instrument.on("CURVe?", lambda _: b"#4%d" % len(data) + data)
    resource = instrument.resource if through == "socket" else f"ASRL{instrument.url}::INSTR"
    link = connect(resource=resource, timeout="0.6 s")
    instrument.bytes_per_second = 960
    assert link.block("CURV?") == data
    assert float(link.query("VOLT?")) == 0


def test_a_transfer_that_stops_says_how_far_it_came(instrument, connect):
    instrument.on("CURVe?", lambda _: b"#41000" + bytes(299))
    with pytest.raises(DeviceError, match="stopped after 300 of 1000 bytes"):
        connect(timeout="0.2 s").block("CURV?")


@pytest.mark.parametrize("ending", [b"\n", b"\n\n", b"\r\n"])
@pytest.mark.parametrize("counts", ["bytes", "samples"])
def test_a_header_may_count_samples_or_bytes(instrument, connect, counts, ending):
    link = connect()
    instrument.line_end = b""
    # Nothing but line feeds is the hardest to tell from a block's end.
    for data in (np.arange(500, dtype="<i2").tobytes(), b"\n" * 8, b"\n" * 6):
        count = len(data) // (2 if counts == "samples" else 1)
        instrument.on(name := f"DATA{len(data)}?", lambda _, reply=b"#9%09d" % count + data + ending: reply)
        assert link.block(name, sample_bytes=2) == data
    instrument.line_end = b"\n"
    assert float(link.query("VOLT?")) == 0


def test_a_rig_can_pace_any_instrument(instrument, connect):
    link = connect(pause="50 ms", read_delay="100 ms")
    began = time.monotonic()
    link.write("VOLT 1")
    link.query("VOLT?")
    assert time.monotonic() - began > 0.18
