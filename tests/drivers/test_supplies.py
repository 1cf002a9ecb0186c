"""Supplies and the shutter, where real ones differ from the plain case."""

import socket
import threading
import time
from contextlib import closing
from copy import deepcopy

import pytest

from flashtherm.drivers.base import WithdrawnError
from flashtherm.drivers.contracts import LampContract
from flashtherm.errors import DeviceError, InputError
from flashtherm.simulators.emulators import supply
from flashtherm.simulators.emulators.serial_devices import ThorlabsSc10
from support.emulated import MORE_SUPPLIES, device_of, entry_for

HEATING = LampContract().shot()
SEVERAL = [model for model in (supply.KeysightN6700, *MORE_SUPPLIES) if model.channel_count > 1]
STRANGER = "Acme,Triple 3000,1,1.0"
BRIEF = "0.15 s"


@pytest.fixture
def connect(bench, stack):
    def connect(model, identity=None, **settings):
        emulator = stack.enter_context(model(bench, identity) if identity else model(bench))
        entry = {key: value for key, value in entry_for(emulator, **settings).items() if value is not None}
        kind = "shutter" if model is ThorlabsSc10 else "lamp"
        return emulator, stack.enter_context(closing(device_of(kind, entry)))

    return connect


def leave_lit(emulator):
    emulator.values.update(on=1, volts=12.0, amps=7.0)
    emulator.shine()


def writes(emulator):
    return [message for _, message in emulator.heard if b"?" not in message]


def burn(lamp, level=0.5):
    lamp.open()
    lamp.prepare(HEATING)
    lamp.set_level(level)


@pytest.mark.parametrize("model", SEVERAL)
def test_every_command_reaches_the_lamps_channel_and_no_other(connect, bench, model):
    emulator, lamp = connect(model, timeout="1 s", read_delay="0 s", pause="0 s")
    emulator.is_meddled_with, others = True, deepcopy(emulator.others)
    leave_lit(emulator)
    lamp.open()
    assert bench.state().lamp_level == 0
    lamp.prepare(HEATING)
    lamp.set_level(0.5)
    lamp.check()
    assert (bench.state().lamp_level, emulator.others) == (pytest.approx(0.5, rel=0.01), others)
    emulator.unplug()
    emulator.is_plugged_in = True
    lamp.set_level(0.0)
    assert (bench.state().lamp_level, emulator.others, emulator.rejected) == (0, others, [])


@pytest.mark.parametrize("model", SEVERAL)
@pytest.mark.parametrize("channel", [None, 4])
def test_a_channel_that_is_missing_or_lacking_is_refused_before_any_write(connect, model, channel):
    emulator, lamp = connect(model, channel=channel, timeout=BRIEF)
    with pytest.raises(InputError, match="'channel'"):
        lamp.open()
    lamp.close()
    assert writes(emulator) == []


def test_a_mainframe_with_one_module_needs_no_channel(connect, bench):
    emulator, lamp = connect(supply.KeysightN6700, channel=None)
    emulator.channel_count = 1
    lamp.open()
    lamp.prepare(HEATING)
    lamp.set_level(1.0)
    assert bench.state().lamp_level == pytest.approx(1)


@pytest.mark.parametrize(
    ("identity", "channel", "message"),
    [
        ("RIGOL TECHNOLOGIES,DP821A,1,1", 3, "no channel 3"),
        ("Rigol Technologies,DP2031,1,1", None, "has 3 channels"),
        ("HAMEG,HMP2020,1,1", 3, "no channel 3"),
        ("Rohde&Schwarz,NGE102B,1,1", None, "has 2 channels"),
        ("Rohde&Schwarz,NGP814,1,1", None, "has 4 channels"),
        ("Rohde&Schwarz,HMC8043,1,1", None, "has 3 channels"),
        ("B&K Precision, 9130B, 1, 1", None, "has 3 channels"),
        ("Siglent Technologies,SPD1168X,1,1", 2, "no channel 2"),
        ("HEWLETT-PACKARD,E3631A,0,2.1-5.0-1.0", 2, "one switch for all"),
    ],
)
def test_models_are_known_by_their_names(connect, identity, channel, message):
    emulator, lamp = connect(supply.PlainSupply, identity, channel=channel, timeout=BRIEF)
    with pytest.raises(InputError, match=message):
        lamp.open()
    assert writes(emulator) == []


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        (supply.Keithley2230, {"channel": None}, "'channel' and 'dialect'"),
        (supply.KeysightN6700, {"channel": None}, "'channel' and 'dialect'"),
        (supply.Keithley2230, {}, "'dialect'"),
        (supply.Keithley2230, {"dialect": "keithley", "channel": 4}, "'channel'"),
    ],
)
def test_an_unknown_model_with_several_channels_is_not_guessed_at(connect, model, settings, message):
    emulator, lamp = connect(model, STRANGER, timeout=BRIEF, **settings)
    with pytest.raises(InputError, match=message):
        lamp.open()
    assert writes(emulator) == []


def test_an_unknown_model_that_ignores_channel_lists_is_not_trusted_with_one(connect):
    emulator, lamp = connect(supply.RigolDp832, STRANGER, timeout=BRIEF)
    emulator.commands_in = lambda message: [message.split(b"(@")[0].strip(b", ")]
    with pytest.raises(InputError, match="'dialect'"):
        lamp.open()
    assert writes(emulator) == []


@pytest.mark.parametrize(
    ("model", "settings"),
    [(supply.PlainSupply, {}), (supply.KeysightE36312, {}), (supply.Keithley2230, {"dialect": "keithley"})],
)
def test_an_unknown_model_works_once_its_channel_is_sure(connect, bench, model, settings):
    emulator, lamp = connect(model, STRANGER, timeout=BRIEF, **settings)
    others = deepcopy(emulator.others)
    burn(lamp, 1.0)
    assert (bench.state().lamp_level, emulator.others) == (1, others)


def test_a_supply_that_takes_one_command_a_line_has_its_channel_selected_each_time(connect, bench):
    emulator, lamp = connect(supply.RohdeSchwarzHmp, timeout=BRIEF)
    emulator.takes_one_command, others = True, deepcopy(emulator.others)
    burn(lamp)
    emulator.selected = 1
    lamp.set_level(0.0)
    assert (bench.state().lamp_level, emulator.others) == (0, others)


def test_a_master_switch_is_not_closed_on_other_channels(connect, bench):
    emulator, lamp = connect(supply.RohdeSchwarzHmp, timeout="1 s")
    emulator.values["master"], emulator.others[1]["on"] = 0, 0
    with pytest.raises(DeviceError, match="channel 3 would come on"):
        burn(lamp)
    assert emulator.values["master"] == 0
    emulator.others[3]["on"] = 0
    burn(lamp, 1.0)
    assert bench.state().lamp_level == 1


def test_a_siglent_gets_its_pauses_and_tells_when_it_switched(connect, monkeypatch):
    emulator, lamp = connect(supply.SiglentSpd, read_delay=None)
    lamp.open()
    waits, sleep = [], time.sleep
    monkeypatch.setattr(time, "sleep", lambda seconds: (waits.append(seconds), sleep(seconds)))
    lamp.set_level(0.0)
    assert 0.1 in waits
    assert emulator.heard[-1][0] - emulator.heard[0][0] >= 0.02 * (len(emulator.heard) - 1)
    assert lamp.context.now() - lamp.switched_at >= 0.1, "the slow read-back comes after the change"


def test_an_ea_is_locked_again_after_it_hung_up_and_given_back_dark(connect, bench):
    emulator, lamp = connect(supply.EaPs9000, timeout="1 s")
    lamp.open()
    assert lamp.prepare(HEATING).settings["power"] == 168
    emulator.unplug()
    emulator.is_plugged_in = True
    lamp.set_level(1.0)
    assert bench.state().lamp_level == 1
    lamp.close()
    lamp.open()
    assert (bench.state().lamp_level, emulator.rejected) == (0, [])
    assert b"SYST:LOCK OFF" in writes(emulator)


def test_an_ea_is_not_given_back_while_it_is_lit(connect):
    emulator, lamp = connect(supply.EaPs9000, timeout="1 s")
    burn(lamp)
    emulator.ignores_off = True
    lamp.close()
    assert b"SYST:LOCK OFF" not in writes(emulator)


def test_an_ea_that_is_kept_local_says_so(connect):
    emulator, lamp = connect(supply.EaPs9000, timeout="1 s")
    emulator.is_kept_local = True
    with pytest.raises(DeviceError, match=r"remote control.*LOCAL"):
        lamp.open()


def test_a_genesys_lights_the_lamp(connect, bench):
    emulator, lamp = connect(supply.TdkGenesys, timeout="1 s")
    burn(lamp, 1.0)
    assert (bench.state().lamp_level, emulator.rejected, emulator.openings) == (1, [], 1)


@pytest.mark.parametrize("lost", ["WDOG ON", "WDOG:DEL 2", "VOLT 11"])
def test_a_setting_that_is_lost_is_noticed_before_any_light(connect, bench, lost):
    emulator, lamp = connect(supply.KeysightN6700)
    emulator.ignored = lost
    with pytest.raises(DeviceError, match=lost.split()[0]):
        burn(lamp, 0.3)
    assert (bench.state().lamp_level, emulator.last_dark) == (0, 0)


def test_a_change_of_level_that_is_refused_gives_the_supplys_own_words(connect):
    emulator, lamp = connect(supply.PlainSupply)
    burn(lamp)
    emulator.ignored = "VOLT 24"
    emulator.errors.append('-221,"Settings conflict"')
    with pytest.raises(DeviceError, match="Settings conflict"):
        lamp.set_level(1.0)


def test_the_watchdog_is_disarmed_only_after_the_output_reads_off(connect):
    emulator, lamp = connect(supply.KeysightN6700)
    burn(lamp)
    emulator.ignores_off = True
    with pytest.raises(DeviceError, match="did not turn off"):
        lamp.set_level(0.0)
    assert emulator.values["watchdog"] == 1


def test_a_reply_that_is_neither_on_nor_off_does_not_count_as_off(connect):
    emulator, lamp = connect(supply.PlainSupply)
    burn(lamp)
    emulator.formatted = lambda *_: b"Power supply in local mode"
    with pytest.raises(DeviceError, match="local mode"):
        lamp.set_level(0.0)


@pytest.mark.parametrize("reply", [None, b"No error", b'"0,No error"', b"000"])
def test_an_error_queue_may_be_missing_or_worded_otherwise(connect, bench, reply):
    emulator, lamp = connect(supply.PlainSupply, timeout=BRIEF)
    carry_out = emulator.carry_out
    emulator.carry_out = lambda line: reply if "ERR" in line else carry_out(line)
    burn(lamp, 1.0)
    assert bench.state().lamp_level == 1


def test_a_shutter_that_does_not_open_is_noticed(connect):
    emulator, shutter = connect(ThorlabsSc10)
    shutter.open()
    shutter.prepare(HEATING)
    emulator.is_stuck = True
    with pytest.raises(DeviceError, match="blade did not open"):
        shutter.set_open(True)


def test_a_shutter_that_is_stuck_open_is_not_ok_on_opening(connect):
    emulator, shutter = connect(ThorlabsSc10)
    emulator.mode, emulator.is_enabled = 1, True
    emulator.tick()
    emulator.is_stuck = True
    with pytest.raises(DeviceError, match="blade did not close"):
        shutter.open()


def test_a_shutter_whose_mode_was_changed_is_not_enabled(connect):
    emulator, shutter = connect(ThorlabsSc10)
    shutter.open()
    shutter.prepare(HEATING)
    emulator.mode = 4
    with pytest.raises(DeviceError, match="mode 4"):
        shutter.set_open(True)
    assert not emulator.is_enabled


@pytest.mark.parametrize("complaint", ["Command error CMD_NOT_DEFINED", "CMD_NOT_DEFINED"])
def test_a_shutters_first_command_may_be_met_with_an_error(connect, complaint):
    emulator, shutter = connect(ThorlabsSc10)
    emulator.stray, emulator.complaint = "\xff", complaint
    assert shutter.open().model == "SC10"


@pytest.mark.parametrize(
    ("model", "question", "light"),
    [(supply.PlainSupply, b"VOLT?", b"OUTP ON"), (ThorlabsSc10, b"mode?", b"ens")],
)
def test_no_light_once_leave_has_ended_during_a_read_back(connect, model, question, light):
    emulator, device = connect(model)
    device.open()
    device.prepare(HEATING)
    emulator.heard.clear()
    device.is_allowed = lambda: question not in [message for _, message in emulator.heard]
    with pytest.raises(WithdrawnError):
        device.set_open(True) if model is ThorlabsSc10 else device.set_level(1.0)
    assert light not in [message for _, message in emulator.heard]


def test_forcing_a_lamp_off_waits_for_no_question_that_went_unanswered_before(connect, bench):
    emulator, lamp = connect(supply.RohdeSchwarzHmp, timeout=BRIEF)
    emulator.takes_one_command = True
    lamp.open()
    lamp.close()
    leave_lit(emulator)
    emulator.rejected.clear()
    with closing(device_of("lamp", entry_for(emulator))) as successor:
        successor.open()
    assert (bench.state().lamp_level, emulator.rejected) == (0, [])


def test_a_supply_with_one_client_is_given_a_moment_and_then_named_as_taken(connect, bench):
    emulator, lamp = connect(supply.PlainSupply)
    emulator.admits_one = True
    with socket.create_connection(("127.0.0.1", emulator.port)) as other:
        with pytest.raises(DeviceError, match="no other program") as caught:
            lamp.open()
        assert "cable" not in str(caught.value)
        leave_lit(emulator)
        threading.Timer(0.1, other.close).start()
        lamp.open()
    assert bench.state().lamp_level == 0


def test_a_rig_may_overrule_the_dialect_but_not_the_channels(connect, bench):
    _, lamp = connect(supply.PlainSupply, "LAMBDA,GEN30-25-LAN,1,1", dialect="plain")
    burn(lamp)
    assert bench.state().lamp_level == pytest.approx(0.5, rel=0.01)
    with pytest.raises(InputError, match="cannot choose a channel"):
        connect(supply.KeysightN6700, dialect="plain")[1].open()
