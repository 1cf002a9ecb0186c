"""A camera made of its maker's GenICam description: the real GenApi, over memory in place of a cable.

A description gives no register's content, so what a camera would hold is worked out through the node map.
"""

import itertools
import math
import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

from genicam import genapi

from support import fake_harvesters as fakes
from support.shared import DATA

OWN = Path(__file__).with_name("small_camera.xml")
# What a camera holds after power-up, wherever it has such a feature. None: it need only be there.
USUAL = {
    **dict.fromkeys(
        ("BinningHorizontal", "BinningVertical", "DecimationHorizontal", "DecimationVertical"), 1
    ),
    **{"SensorWidth": 640, "SensorHeight": 512, "Width": 320, "Height": 256, "OffsetX": 0, "OffsetY": 0},
    **dict.fromkeys(("PixelFormat", "AcquisitionMode", "AcquisitionStart", "AcquisitionStop")),
    **dict.fromkeys(("TriggerSelector", "TriggerMode", "TriggerSource", "IRFormat", "IRFrameRate")),
    **dict.fromkeys(("AcquisitionFrameRateEnable", "AcquisitionFrameRateEnabled"), True),
    **dict.fromkeys(("AcquisitionFrameRate", "AcquisitionFrameRateAbs", "PS0FrameRate"), 60.0),
    **dict.fromkeys(("ExposureTime", "ExposureTimeAbs"), 1000.0),
    **{"PS0IntegrationTime": 1.0, "ObjectEmissivity": 1.0, "NUCMode": "Automatic"},
    **{"QueryCaseHighLimit": 423.15, "GevTimestampTickFrequency": 2_083_333},
}
BY_MODEL = {
    "AX5": {"SensorFrameRate": "Fast", "SensorGainMode": "HighGainMode", "CameraOptions": 2}
    | {"R": 366545, "B": 1428.0, "F": 1.0, "OInt": -342, "ReflectedTempInternal": 2215},
}
_MOST_GUESSES = 2000
_BLOCK = 1 << 20
_UNCACHED = "<Cachable>NoCache</Cachable>"


def descriptions():
    """Our own, the shared ones, and the files and folders in FLASHTHERM_GENICAM_XML."""
    named = [Path(each) for each in os.environ.get("FLASHTHERM_GENICAM_XML", "").split(os.pathsep) if each]
    found = [OWN, *sorted((DATA / "genicam").glob("*.xml"))]
    for path in named:
        files = sorted(path.glob("*.xml")) if path.is_dir() else [path]
        if not any(each.is_file() for each in files):
            raise FileNotFoundError(f"FLASHTHERM_GENICAM_XML names {path}, where there is no .xml file")
        found += files
    return found


class Memory(genapi.AbstractPort):
    def __init__(self):
        super().__init__()
        self.bytes, self.commands, self.stuck = {}, set(), set()

    def get_access_mode(self):
        return genapi.EAccessMode.RW

    def read(self, address, length):
        return bytes(self.bytes.get(address + index, 0) for index in range(length))

    def write(self, address, data):
        # A command's register clears itself, and a stuck one takes a write and ignores it.
        if address not in self.commands | self.stuck:
            self.bytes.update(enumerate(bytes(data), address))


class DescribedCamera(fakes.Camera):
    def __init__(self, path):
        text = path.read_bytes().decode("utf-8-sig", errors="replace")
        self.memory, self._elements = Memory(), _elements_of(path)
        self.map = self._connected(text)
        # The camera's own view of its memory, in which nothing is read-only or cached.
        text = re.sub(r"<(Imposed)?AccessMode>\s*[RW]O\s*<", r"<\1AccessMode>RW<", text)
        text = re.sub(r"<Cachable>.*?</Cachable>", "", text).replace("</pPort>", "</pPort>" + _UNCACHED)
        self._inside = self._connected(re.sub(r"<(pIsLocked|pIsAvailable|pIsImplemented)>.*?</\1>", "", text))
        self.vendor, self.model = self.map.device_info.vendor_name, self.map.device_info.model_name
        self.remote_device = SimpleNamespace(node_map=self.map)
        self._power_up()
        self.map._invalidate_nodes()
        self.reset_stream()

    def __getitem__(self, name):
        return self.map.get_node(name).get_value(ignore_cache=True)

    def has_node(self, name):
        return self.map.has_node(name) and genapi.is_readable(self.map.get_node(name))

    def put(self, name, value):
        """Behind the driver's back, as another program or the camera itself would."""
        self._inside.get_node(name).value = value

    def rate(self):
        """None if nothing in the description sets it."""
        for name in ("SensorVideoStandard", "IRFrameRate"):
            if self.has_node(name):
                return float(re.search(r"\d+", self[name])[0])
        names = ("AcquisitionFrameRate", "AcquisitionFrameRateAbs", "PS0FrameRate")
        return next((self[name] for name in names if self.has_node(name)), None)

    def counts(self):
        if self.has_node("TemperatureLinearMode"):
            return fakes.A35.counts(self)
        if self.has_node("IRFormat") and self["IRFormat"] != "Radiometric":
            return fakes.A70.counts(self)
        return min(super().counts(), 2 ** int(re.search(r"\d+", self["PixelFormat"])[0]) / 2)

    def start(self):
        self._lock(1)
        self.map.AcquisitionStart.execute()
        super().start()

    def stop(self):
        self.map.AcquisitionStop.execute()
        self._lock(0)
        super().stop()

    def _lock(self, value):
        """As harvesters does while it streams."""
        if self.map.has_node("TLParamsLocked"):
            self.map.TLParamsLocked.value = value

    def _connected(self, text):
        nodes = genapi.NodeMap()
        nodes.load_xml_from_string(text)
        for port in re.findall(r'<Port\s[^>]*?Name="([^"]+)"', text):
            nodes.connect(self.memory, port)
        return nodes

    def _power_up(self):
        # Some cameras say where their registers are. Left at 0, those would all lie on one another.
        for index, name in enumerate(self._registers_under(_links(self._elements.values(), "pAddress"))):
            if self._is_whole(name) and self._elements[name].findtext("{*}AccessMode") == "RO":
                _holds(self.put, name, (index + 1) * _BLOCK)
        for name, value in (USUAL | BY_MODEL.get(self.model, {})).items():
            if self.map.has_node(name):
                self._provide(name, value)
        for feature in self.map.nodes:
            with suppress(genapi.GenericException):
                is_choice = isinstance(feature, genapi.IEnumeration) and genapi.is_readable(feature)
                if is_choice and not _holds(feature.to_string) and feature.symbolics:
                    name, entry = feature.node.name, feature.symbolics[0]
                    if not _holds(feature.set_value, entry):
                        self.put(name, entry)
                if isinstance(feature, genapi.ICommand):
                    for name in filter(self._is_whole, self._registers_under([feature.node.name])[:1]):
                        self.memory.commands.add(self.map.get_node(name).address)

    def _is_whole(self, register):
        """As against some bits of one, which other features share."""
        return self._elements[register].tag.endswith("}IntReg")

    def _provide(self, name, value):
        chain = self._chain(name)
        entries = self._elements[name].findall("{*}EnumEntry") if value is None else []
        for link in _links([*chain, *entries], "pIsImplemented", "pIsAvailable"):
            self._arrange(link, bool)
        for link in _links(chain, "pIsLocked"):
            self._arrange(link, lambda is_locked: not is_locked)
        if type(value) in (int, float):
            for link in _links(chain, "pInc"):
                self._arrange(link, lambda step: step > 0)
            for link in _links(chain, "pMax"):
                self._arrange(link, lambda most: most >= value, 4 * value, 1 << 20)
        if value is not None:
            self._store(name, value)

    def _store(self, name, value):
        feature = self.map.get_node(name)
        if isinstance(feature, genapi.IInteger | genapi.IFloat):
            value = int(value) if isinstance(feature, genapi.IInteger) else float(value)
        if _holds(feature.set_value, value):
            return
        if _holds(self.put, name, value):
            self.map._invalidate_nodes()
        elif type(value) in (int, float):
            self._arrange(name, lambda found: math.isclose(found, value, rel_tol=0.01), value)

    def _arrange(self, name, is_right, *guesses):
        """Try values in the registers that a node is computed from, until it reads right."""

        def reads_right():
            with suppress(genapi.GenericException):
                node = self.map.get_node(name)
                return is_right(node.get_int_value() if hasattr(node, "entries") else node.value)

        if reads_right():
            return
        before = {}
        for register in self._registers_under([name]):
            with suppress(genapi.GenericException):
                before[register] = self._inside.get_node(register).get_value(ignore_cache=True)
        # Those that change the fewest registers come first, and the last puts all back.
        changes = (
            dict(zip(registers, values, strict=True))
            for count in range(1, len(before) + 1)
            for registers in itertools.combinations(before, count)
            for values in itertools.product((*guesses, 1, "all ones", 0), repeat=count)
        )
        for change in (*itertools.islice(changes, _MOST_GUESSES), {}):
            for register, value in (before | change).items():
                node = self._inside.get_node(register)
                with suppress(genapi.GenericException):
                    node.value = type(before[register])(node.max if value == "all ones" else value)
                self.map.get_node(register).node.invalidate_node()
            if reads_right():
                return

    def _chain(self, name):
        """A feature's element, and those of the nodes that it passes its value to."""
        element = self._elements[name]
        return [element, *(each for link in _links([element], "pValue") for each in self._chain(link))]

    def _registers_under(self, names):
        found = []
        for name in names:
            element = self._elements[name]
            if element.tag.endswith(("IntReg", "FloatReg", "StructEntry")):
                found.append(name)
            found += self._registers_under(_links([element], "pValue", "pVariable", "pValueDefault"))
        return list(dict.fromkeys(found))


@cache
def _elements_of(path):
    """Each node's, by name. GenApi can tell the same, but slowly."""
    kinds = ("pVariable", "EnumEntry", "Constant", "Expression")
    return {each.get("Name"): each for each in ElementTree.parse(path).iter() if not each.tag.endswith(kinds)}


def _links(elements, *kinds):
    """The names of the nodes that they point to."""
    return [link.text.strip() for each in elements for kind in kinds for link in each.findall("{*}" + kind)]


def _holds(action, *arguments):
    try:
        action(*arguments)
    except genapi.GenericException:
        return False
    return True
