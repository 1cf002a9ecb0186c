"""The ways in which real scopes differ from the plainest reading of their manuals."""

from contextlib import closing

import numpy as np
import pytest

from flashtherm.drivers.contracts import ScopeContract
from flashtherm.errors import DeviceError, InputError
from flashtherm.simulators.emulators.keysight import KeysightDsox
from flashtherm.simulators.emulators.rigol import RigolDs1000z
from flashtherm.simulators.emulators.scpi import EXECUTION_ERROR
from flashtherm.simulators.emulators.siglent import SiglentSds1000xe, SiglentSds2000xHd, SiglentSds2000xPlus
from flashtherm.simulators.emulators.tektronix import (
    TektronixDpo2000,
    TektronixMso,
    TektronixTbs2000,
    TektronixTds,
    TektronixTds3000,
)
from support.daemon import eventually
from support.emulated import SCOPES, device_of, entry_for, intercept

SHOT = ScopeContract().shot()
# F7: 6250 J/m², at 0.4 µV for each W/m².
VOLT_SECONDS = 2.5e-3


@pytest.fixture
def connect(bench, stack):
    def connect(model, **settings):
        emulator = stack.enter_context(model(bench))
        entry = entry_for(emulator, **{"range": "4 V", "pause": "0 s", "timeout": "2 s"} | settings)
        scope = stack.enter_context(closing(device_of("scope", entry)))
        return emulator, scope

    bench.set_dial("F7")
    return connect


def prepare(scope):
    scope.open()
    return scope.prepare(SHOT).settings


def capture(scope, trigger):
    scope.arm()
    eventually(lambda: scope.state() == "ready")
    trigger()
    eventually(lambda: scope.state() == "captured")
    return scope.read()


def whole_flash(scope, bench):
    """Its area is wrong if either the volts or the seconds are."""
    prepare(scope)
    record = capture(scope, bench.fire)
    trace = record.trace()
    rise = trace.signal - trace.signal[trace.time < -1e-3].mean()
    assert rise[abs(trace.time - 4e-3) < 5e-3].sum() * record.interval == pytest.approx(
        VOLT_SECONDS, rel=0.03
    )
    assert trace.time[rise.argmax()] == pytest.approx(0, abs=5e-4)
    return record


@pytest.mark.parametrize("model", [TektronixDpo2000, TektronixTbs2000, TektronixTds3000])
def test_each_tektronix_series_gets_only_its_own_commands(connect, bench, model):
    emulator, scope = connect(model)
    assert len(whole_flash(scope, bench).codes) == emulator.values["points"] >= 10_000
    assert emulator.rejected == []


@pytest.mark.slow
def test_a_dpo2000_sends_plain_samples_whichever_it_offers(connect, bench):
    emulator, scope = connect(TektronixDpo2000)
    emulator.compositions.remove("SINGULAR_YT")
    whole_flash(scope, bench)
    assert emulator.values["composition"] == "COMPOSITE_YT"


@pytest.mark.parametrize("points", [100_000, 17_000])
def test_an_mso5_keeps_both_its_length_and_its_span(connect, bench, points):
    _, scope = connect(TektronixMso, points=points, duration="40 ms")
    record = whole_flash(scope, bench)
    assert len(record.codes) == points
    assert 0.04 <= round(points * record.interval, 6) < 0.08


@pytest.mark.parametrize(("ignored", "step"), [(1, 64), (100, 1)], ids=["once", "always"])
def test_a_siglent_that_ignores_the_width(connect, bench, ignored, step):
    emulator, scope = connect(SiglentSds2000xPlus)
    emulator.ignored_widths = ignored
    assert np.gcd.reduce(whole_flash(scope, bench).codes) == step


@pytest.mark.parametrize("counts_samples", [True, False])
def test_short_pages_of_words_with_either_header(connect, bench, counts_samples):
    emulator, scope = connect(SiglentSds2000xHd)
    emulator.counts_samples = counts_samples
    assert len(whole_flash(scope, bench).codes) == 100_000


def test_a_siglent_that_was_left_sending_the_high_byte_first(connect, bench):
    emulator, scope = connect(SiglentSds2000xHd)
    emulator.word, emulator.counts_samples = ">i2", False
    whole_flash(scope, bench)


def test_an_older_siglent_gives_its_rate_with_a_unit_and_may_be_left_on_peak_detect(connect, bench):
    emulator, scope = connect(SiglentSds1000xe)
    whole_flash(scope, bench)
    assert emulator.respond(b"SARA?").endswith(b"kSa\n")
    assert emulator.values["acquisition"] == "SAMPLING"


@pytest.mark.parametrize(("depths", "points"), [((60_000,), 60_000), ((), 300_000)], ids=["fixed", "auto"])
def test_a_rigols_length_comes_from_its_depth(connect, bench, depths, points):
    emulator, scope = connect(RigolDs1000z)
    emulator.depths = depths
    assert len(whole_flash(scope, bench).codes) == points


def test_a_rigols_execution_error_is_reported_as_what_it_is(connect, bench):
    emulator, scope = connect(RigolDs1000z)
    prepare(scope)
    intercept(emulator, "WAVeform:STARt", lambda text: emulator.reject(text, EXECUTION_ERROR))
    with pytest.raises(DeviceError, match="Data out of range"):
        capture(scope, bench.fire)


def test_a_rigols_event_register_says_nothing_of_its_trigger(connect, bench):
    emulator, scope = connect(RigolDs1000z)
    intercept(emulator, "*ESR?", lambda _: EXECUTION_ERROR)
    whole_flash(scope, bench)


@pytest.mark.parametrize("model", [RigolDs1000z, SiglentSds2000xHd])
def test_a_flat_trace_shows_a_stop_without_a_trigger(connect, model):
    emulator, scope = connect(model)
    prepare(scope)

    def press_force():
        with emulator.lock:
            emulator.force()

    with pytest.raises(DeviceError, match="flat"):
        capture(scope, press_force)


@pytest.mark.parametrize("model", [*SCOPES, TektronixDpo2000, TektronixTds3000])
@pytest.mark.parametrize("probe", [1, 100])
@pytest.mark.slow
def test_the_probe_ratio_is_the_rigs(connect, bench, model, probe):
    emulator, scope = connect(model, **{"probe": probe} if probe != 1 else {})
    emulator.attenuation = probe
    whole_flash(scope, bench)


@pytest.mark.parametrize("settings", [{}, {"probe": 10}])
@pytest.mark.parametrize("model", [TektronixMso, TektronixDpo2000])
@pytest.mark.slow
def test_a_probe_that_the_scope_senses_is_counted_once(connect, bench, model, settings):
    emulator, scope = connect(model, **settings)
    emulator.attenuation, emulator.sensed_ratio, emulator.sensed_probe = 10, 10, "TCP0030"
    whole_flash(scope, bench)


@pytest.mark.parametrize(
    ("model", "header"), [(TektronixDpo2000, "CH1:PRObe:GAIN"), (KeysightDsox, "CHANnel1:PROBe")]
)
@pytest.mark.slow
def test_a_ratio_that_does_not_hold_is_refused(connect, model, header):
    emulator, scope = connect(model)
    intercept(emulator, header, lambda _: None)
    with pytest.raises(InputError, match="change 'probe'"):
        prepare(scope)


@pytest.mark.slow
def test_a_model_that_cannot_invert_is_used_all_the_same(connect, bench):
    emulator, scope = connect(TektronixTds, timeout="0.5 s")
    emulator.values["inverted"] = 0
    intercept(emulator, "CH1:INVERT", None)
    intercept(emulator, "CH1:INVERT?", None)
    whole_flash(scope, bench)


def test_a_setting_that_a_later_one_moves_is_refused(connect):
    emulator, scope = connect(KeysightDsox)
    intercept(
        emulator, "TIMebase:REFerence", lambda _: emulator.values.update(reference="CENT", timebase=1.0)
    )
    with pytest.raises(InputError, match=r"TIM:SCAL was set to 0\.005 but reads 1"):
        prepare(scope)


@pytest.mark.parametrize(
    ("model", "header"), [(KeysightDsox, "WAVeform:BYTeorder"), (TektronixMso, "DATa:ENCdg")]
)
@pytest.mark.slow
def test_a_byte_order_that_does_not_hold_is_no_trace(connect, bench, model, header):
    emulator, scope = connect(model)
    intercept(emulator, header, lambda _: None)
    prepare(scope)
    with pytest.raises(DeviceError, match="but reads"):
        capture(scope, bench.fire)


@pytest.mark.parametrize(
    ("model", "query", "said"),
    [(TektronixMso, "ACQUIRE:MODE?", "Undefined header"), (SiglentSds1000xe, "TDIV?", "CMR error 1")],
)
@pytest.mark.slow
def test_an_unanswered_query_is_explained_in_the_scopes_own_dialect(connect, model, query, said):
    emulator, scope = connect(model, timeout="0.5 s")
    intercept(emulator, query, None)
    with pytest.raises(DeviceError, match=said):
        prepare(scope)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (TektronixMso, "TEKTRONIX,MSO5104B"),
        (TektronixMso, "TEKTRONIX,TDS 754D"),
        (KeysightDsox, "KEYSIGHT TECHNOLOGIES,DSOS254A"),
        (KeysightDsox, "Agilent Technologies,DSO1024A"),
        (SiglentSds1000xe, "SIGLENT,SDS1102CML"),
        (SiglentSds2000xHd, "SIGLENT,SDS1102CML"),
    ],
)
def test_a_model_with_other_commands_is_refused_by_name(connect, model, name):
    emulator, scope = connect(model)
    intercept(emulator, "*IDN?", lambda _: f"{name},1,1")
    with pytest.raises(DeviceError, match=name.partition(",")[2]):
        scope.open()


def test_two_forced_records_of_a_quiet_input_may_be_the_same(connect):
    emulator, scope = connect(TektronixTds)
    emulator.noise = 0
    prepare(scope)
    assert np.array_equal(capture(scope, scope.force).codes, capture(scope, scope.force).codes)


@pytest.mark.slow
def test_a_siglent_without_a_command_to_force_is_forced_by_arming_again(connect):
    emulator, scope = connect(SiglentSds1000xe)
    intercept(emulator, "FRTR", None)
    prepare(scope)
    assert len(capture(scope, scope.force).codes) == 70_000


def lose_once(emulator, beginning, on_loss=lambda: None):
    """The first command that begins so is not carried out."""
    respond, lost = emulator.respond, []

    def lossy(message):
        if message.startswith(beginning) and not lost:
            lost.append(on_loss())
            return b""
        return respond(message)

    emulator.respond = lossy
    return lost


@pytest.mark.parametrize(
    ("model", "command"), [(SiglentSds2000xHd, b":WAV:STAR 62500"), (SiglentSds1000xe, b"WFSU SP")]
)
def test_a_dropped_start_of_a_page_does_not_spoil_the_trace(connect, bench, model, command):
    emulator, scope = connect(model)
    prepare(scope)
    whole = capture(scope, scope.force)
    lost = lose_once(emulator, command)
    emulator.values["window"] = "SP,1,NP,0,FP,1000"
    assert np.array_equal(scope.read().codes, whole.codes)
    assert lost


def test_a_link_that_breaks_in_the_transfer_does_not_lose_the_trace(connect, bench):
    emulator, scope = connect(RigolDs1000z, timeout="0.3 s")
    prepare(scope)

    def break_link():
        emulator.unplug()
        emulator.is_plugged_in = True

    lose_once(emulator, b":WAV:DATA?", break_link)
    assert (len(capture(scope, bench.fire).codes), emulator.openings) == (60_000, 2)


def test_a_probe_ratio_that_is_not_told_is_a_warning_and_a_wrong_one_an_error(connect):
    emulator, scope = connect(RigolDs1000z, timeout="0.3 s")
    scope.open()
    intercept(emulator, "CHANnel1:PROBe?", lambda _: "10X")
    with pytest.raises(InputError, match="reads 10; change 'probe'"):
        scope.prepare(SHOT)
    intercept(emulator, "CHANnel1:PROBe?", None)
    assert [each.code for each in scope.prepare(SHOT).warnings] == ["probe_unknown"]


def test_a_refused_setting_comes_with_the_scopes_own_error(connect):
    emulator, scope = connect(KeysightDsox)
    intercept(emulator, "ACQuire:TYPE", float)
    emulator.values["acquisition"] = "PEAK"
    with pytest.raises(InputError, match='it reports -222,"Data out of range"'):
        prepare(scope)
