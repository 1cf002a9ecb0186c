"""Ports are compared and looked up without being opened."""

import os

import pytest

from flashtherm.drivers.ports import port_problems, resolve
from support.emulated import device_of

posix_only = pytest.mark.skipif(os.name == "nt", reason="Windows keeps each adapter's number")


def problems_of(**addresses):
    entries = {
        "trigger": lambda port: {"driver": "serial-line", "port": port},
        "shutter": lambda port: {"driver": "sc10", "port": port},
        "scope": lambda resource: {"driver": "tektronix", "resource": resource},
    }
    return port_problems(
        {kind: device_of(kind, entries[kind](str(each))) for kind, each in addresses.items()}
    )


@pytest.mark.parametrize(
    "names",
    [
        ["COM3", "com3", r"\\.\COM3", "ASRL3::INSTR", "asrl3", "ASRLCOM3::INSTR", "spy://COM3?color"],
        ["/dev/ttyS77", "ASRL/dev/ttyS77::INSTR"],
        ["socket://localhost:5025", "rfc2217://127.0.0.1:5025?timeout=1", "TCPIP0::127.0.0.1::5025::SOCKET"],
        ["TCPIP::127.0.0.1::INSTR", "tcpip0::localhost::inst0::INSTR"],
        ["GPIB0::7::INSTR", "GPIB::7"],
    ],
)
def test_every_spelling_of_a_port_is_one_port(names):
    assert len({resolve(name) for name in names}) == 1


def test_different_ports_stay_different():
    names = ["COM3", "COM30", "socket://127.0.0.1:1", "socket://127.0.0.1:2", "GPIB0::7", "GPIB1::7"]
    names += ["TCPIP::127.0.0.1::gpib0,1::INSTR", "TCPIP::127.0.0.1::gpib0,2::INSTR"]
    assert len({resolve(name) for name in names}) == len(names)


def test_a_port_that_does_not_exist_is_named():
    assert problems_of(trigger="COM77", scope="ASRL78::INSTR") == {
        "trigger": "there is no port COM77; check its name and its cable",
        "scope": "there is no port COM78; check its name and its cable",
    }


def test_a_folder_or_a_misspelt_scheme_is_no_port(tmp_path):
    assert list(problems_of(trigger=tmp_path, shutter="sockt://127.0.0.1:1")) == ["trigger", "shutter"]


@pytest.mark.skipif(os.name != "nt", reason="asks Windows for its devices")
def test_a_device_that_windows_knows_is_found():
    assert problems_of(trigger="NUL") == {}


@posix_only
def test_a_link_and_a_visa_name_of_the_triggers_port_clash(tmp_path):
    (port := tmp_path / "port").touch()
    (link := tmp_path / "link").symlink_to(port)
    found = problems_of(scope=f"ASRL{port}::INSTR", trigger=link)
    assert found == {"scope": f"the trigger is at ASRL{port}::INSTR too, as {link}; give each its own"}


@posix_only
def test_beside_a_line_trigger_a_port_needs_a_name_that_cannot_move(tmp_path):
    for name in ("ttyUSB0", "ttyACM1", "ttyS0", "ttyS1"):
        (tmp_path / name).touch()
    (tmp_path / "shutter").symlink_to("ttyACM1")
    numbered = problems_of(trigger=tmp_path / "ttyUSB0", shutter=tmp_path / "shutter")
    assert ["/dev/serial/by-id" in numbered[kind] for kind in ("trigger", "shutter")] == [True, True]
    assert problems_of(trigger=tmp_path / "ttyS0", shutter=tmp_path / "ttyS1") == {}
    (fixed := tmp_path / "serial" / "by-id").mkdir(parents=True)
    for name in ("ttyUSB0", "ttyACM1"):
        (fixed / f"usb-{name}-port0").symlink_to(f"../../{name}")
    assert problems_of(trigger=fixed / "usb-ttyUSB0-port0", shutter=fixed / "usb-ttyACM1-port0") == {}
    assert problems_of(trigger=tmp_path / "ttyUSB0") == {}
    assert problems_of(shutter=tmp_path / "ttyUSB0", scope=f"ASRL{tmp_path / 'ttyACM1'}::INSTR") == {}
