"""Each real driver, paired with the emulator of its instrument."""

from importlib.util import find_spec
from pathlib import Path

import pytest

from flashtherm.config.rig import Rig
from flashtherm.drivers.base import Context
from flashtherm.drivers.registry import create_device
from flashtherm.simulators.emulators import generators, serial_devices, siglent, supply, tektronix
from flashtherm.simulators.emulators.keysight import KeysightDsox
from flashtherm.simulators.emulators.rigol import RigolDs1000z
from flashtherm.simulators.emulators.serial_lines import SerialLines

SCOPES = {
    tektronix.TektronixMso: "tektronix",
    tektronix.TektronixTds: "tektronix",
    KeysightDsox: "keysight",
    RigolDs1000z: "rigol",
    siglent.SiglentSds2000xHd: "siglent",
    siglent.SiglentSds1000xe: "siglent-legacy",
}
# Models whose commands differ only in part from one of those.
MORE_SCOPES = {
    tektronix.TektronixDpo2000: "tektronix",
    tektronix.TektronixTbs2000: "tektronix",
    tektronix.TektronixTds3000: "tektronix",
    siglent.SiglentSds2000xPlus: "siglent",
}
TRIGGERS = {
    serial_devices.Numato: "numato",
    serial_devices.Lcus: "lcus",
    generators.SrsDg645: "dg645",
    generators.QuantumComposers9520: "qc9520",
    SerialLines: "serial-line",
}
SUPPLIES = dict.fromkeys((supply.PlainSupply, supply.KeysightN6700, supply.SiglentSpd), "scpi-supply")
MORE_SUPPLIES = (
    supply.TdkGenesys,
    supply.EaPs9000,
    supply.SiglentSpd3303,
    supply.RigolDp832,
    supply.KeysightE36312,
    supply.RohdeSchwarzHmp,
    supply.Bk9130,
    supply.Keithley2230,
)
DRIVERS = SCOPES | MORE_SCOPES | TRIGGERS | SUPPLIES | {serial_devices.ThorlabsSc10: "sc10"}
DRIVERS |= dict.fromkeys(MORE_SUPPLIES, "scpi-supply")

_GENICAM = find_spec("genicam")
VIKY = _GENICAM and str(Path(_GENICAM.origin).with_name("viky.cti"))
needs_genicam = pytest.mark.skipif(not _GENICAM, reason="genicam has no wheel for this platform")


def entry_for(emulator, **settings):
    """The rig file's table."""
    driver = DRIVERS[type(emulator)]
    is_visa = driver in (*SCOPES.values(), "dg645", "scpi-supply")
    place = {"resource": emulator.resource} if is_visa else {"port": emulator.url}
    lamp = {"voltage": "24 V", "current": "7 A", "warm_up": "0.2 s"} if driver == "scpi-supply" else {}
    lamp |= {"channel": emulator.lamp_channel} if getattr(emulator, "others", None) else {}
    # Its tenth of a second for each reply has tests of its own.
    lamp |= {"read_delay": "0 s"} if type(emulator) is supply.SiglentSpd else {}
    return {"driver": driver, "timeout": "10 s"} | place | lamp | settings


def device_of(kind, entry):
    return create_device(kind, Context(Rig.checked({"devices": {kind: entry}}, "rig")))


def intercept(emulator, spelling, handler):
    """None makes it a command that the instrument lacks."""
    header = spelling.upper()
    emulator._handlers = [each for each in emulator._handlers if not each[0].fullmatch(header)]
    if handler:
        emulator.on(spelling, handler)
