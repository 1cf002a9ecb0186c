"""Infrared cameras at the harvesters boundary, for what its demo producer lacks.

Each is written from the makers' node lists, and films a scene at one known temperature.
"""

import itertools
import math
import struct
import time
from types import SimpleNamespace

import numpy as np

SCENE = 310.0
METADATA = 0xABCD
RW, RO, WO = 4, 3, 2


class Node:
    def __init__(self, value, choices=None, mode=RW, coerce=None, action=None):
        self._value, self._mode, self._coerce = value, mode, coerce or (lambda value: value)
        self.node = SimpleNamespace(get_access_mode=lambda: self._mode)
        if choices:
            self.symbolics = tuple(choices)
        if action:
            self.execute = action

    @property
    def value(self):
        return self._value

    @value.setter
    def value(self, value):
        if self._mode != RW or type(value) is not type(self._value):
            raise RuntimeError("AccessException : thrown in node (file 'Node.cpp', line 1)")
        self._value = self._coerce(value)


class Changing(Node):
    """Each read gives the next of these, or raises it."""

    def __init__(self, values):
        super().__init__(None, mode=RO)
        self._values = values

    @property
    def value(self):
        if isinstance(value := next(self._values), Exception):
            raise value
        return value


def choice(*entries):
    return Node(entries[0], entries)


def fixed(value):
    return Node(value, mode=RO)


class Camera:
    """Both the device and harvesters' acquirer of it."""

    vendor, model = "Acme", "IR-1"
    Events = SimpleNamespace(INCOMPLETE_BUFFER=4)
    min_num_buffers = 1
    height, has_nanoseconds = 24, False
    usual_rate = 50
    swaps_bytes = False
    """As a camera does that has no node to say so."""

    def __init__(self):
        self.nodes = {
            "Width": Node(32, coerce=lambda width: width // 8 * 8),
            "Height": Node(self.height),
            "OffsetX": Node(0),
            "OffsetY": Node(0),
            "PixelFormat": choice("Mono8", "Mono14", "Mono16"),
            "GevTimestampTickFrequency": fixed(2_083_333),
            "DeviceTemperature": fixed(300.0),
        } | self.own_nodes()
        self.remote_device = SimpleNamespace(node_map=self)
        self.reset_stream()

    def reset_stream(self):
        self.next_id, self.corrections, self.is_streaming = 1, 0, False
        self.lost, self.incomplete = set(), set()
        self._random = np.random.default_rng(0)

    def own_nodes(self):
        return {
            "AcquisitionFrameRateEnable": Node(False),
            "AcquisitionFrameRate": Node(20.0, coerce=lambda rate: min(rate, 120.0)),
            "ExposureTime": Node(1000.0),
            "ExposureAuto": choice("Continuous", "Off"),
            "TriggerSelector": choice("AcquisitionStart", "FrameStart"),
            "TriggerMode": choice("On", "Off"),
            "TriggerSource": choice("Software", "Line0"),
        }

    def __getitem__(self, name):
        return self.nodes[name].value

    def has_node(self, name):
        return name in self.nodes

    def get_node(self, name):
        return self.nodes[name]

    def rate(self):
        return self["AcquisitionFrameRate"]

    def counts(self):
        return SCENE / 0.01

    def image(self):
        noisy = self._random.normal(self.counts(), 1, (self["Height"], self["Width"]))
        return np.rint(noisy).astype("<u2")

    def correct(self):
        self.corrections += 1

    def add_callback(self, event, callback):
        self._on_incomplete = callback

    def start(self):
        self.is_streaming, self.taken = True, 0

    def stop(self):
        self.is_streaming = False

    destroy = stop

    def try_fetch(self, *, timeout):
        assert self.is_streaming
        assert timeout > 0, "harvesters would wait for ever"
        frame_id, self.next_id = self.next_id, self.next_id % 65535 + 1
        self.taken += 1
        if self.taken in self.incomplete:
            self._on_incomplete.emit(context=self)
        if self.taken in self.lost | self.incomplete:
            return None
        time.sleep(0.001)
        image, seconds = self.image(), 5000 + self.taken / (self.rate() or 30)
        if self.swaps_bytes or (self.has_node("GevSCPSBigEndian") and self["GevSCPSBigEndian"]):
            image = image.byteswap()
        module = SimpleNamespace(frame_id=frame_id)
        if self.has_node("GevTimestampTickFrequency"):
            module.timestamp = round(seconds * self["GevTimestampTickFrequency"])
        if self.has_nanoseconds:
            module.timestamp_ns = round(seconds * 1e3) * 10**6
        component = SimpleNamespace(data=image.ravel(), width=image.shape[1], height=image.shape[0])
        payload = SimpleNamespace(components=[component])
        return SimpleNamespace(payload=payload, module=module, queue=lambda: image.fill(0))


class A70(Camera):
    vendor, model = "FLIR Systems", "FLIR A70"
    height, has_nanoseconds = 483, True
    rates = ("Rate60Hz", "Rate30Hz", "Rate15Hz", "Rate7Hz")
    usual_rate = 30
    tops = (448.15, 523.15, 1273.15)

    def own_nodes(self):
        planck = {"R": 22474.88, "B": 1520.0, "F": 1.05, "J0": 19896, "J1": 20.4925}
        return {name: fixed(value) for name, value in planck.items()} | {
            "IRFormat": choice("TemperatureLinear100mK", "Radiometric", "TemperatureLinear10mK"),
            "IRFrameRate": choice(*self.rates),
            "NUCMode": choice("Automatic", "Off"),
            "NUCAction": Node(None, mode=WO, action=self.correct),
            "ObjectEmissivity": Node(0.95),
            "CurrentCase": Node(1),
            "QueryCase": Node(0, coerce=self.browse),
            "QueryCaseHighLimit": fixed(self.tops[0]),
        }

    def browse(self, case):
        self.nodes["QueryCaseHighLimit"] = fixed(self.tops[case])
        return case

    def image(self):
        image = super().image()
        if len(image) in (123, 243, 483):
            image[-3:] = METADATA
        return image

    def rate(self):
        return float(self["IRFrameRate"][4:-2])

    def counts(self):
        if self["IRFormat"] == "Radiometric":
            return self["J0"] + self["J1"] * self["R"] / (math.exp(self["B"] / SCENE) - self["F"])
        return SCENE / (0.01 if self["IRFormat"].endswith("r10mK") else 0.1)


class A655(A70):
    model, height, has_nanoseconds = "FLIR A655sc", 483, False
    rates = ("Rate50Hz", "Rate25Hz", "Rate12Hz")
    usual_rate = 50
    tops = (423.15, 923.15, 2273.15)
    speeds = {"Off": 1, "Half": 2, "Quarter": 4}

    def own_nodes(self):
        return super().own_nodes() | {
            "CurrentCase": Node(0),
            "IRWindowing": choice(*self.speeds),
            "Height": Node(self.height, coerce=lambda rows: min(rows, self.most_rows())),
        }

    def most_rows(self):
        return 480 // self.speeds[self["IRWindowing"]] + 3

    def rate(self):
        return 50 / 2 ** self.rates.index(self["IRFrameRate"]) * self.speeds[self["IRWindowing"]]

    def start(self):
        assert self["Height"] <= self.most_rows(), "the height does not fit the window"
        super().start()


class A35(Camera):
    vendor, model = "FLIR Systems AB", "FLIR AX5"

    def own_nodes(self):
        return {
            name: fixed(value) for name, value in {"R": 366545, "B": 1428.0, "F": 1.0, "OInt": -342}.items()
        } | {
            "CMOSBitDepth": choice("bit8bit", "bit14bit"),
            "TemperatureLinearMode": choice("Off", "On"),
            "TemperatureLinearResolution": choice("Low", "High"),
            "SensorFrameRate": Node("Fast", ("Slow", "Fast"), mode=RO),
            "SensorGainMode": choice("HighGainMode", "LowGainMode"),
            "SyncMode": choice("Disabled", "SelfSyncMaster", "SelfSyncSlave", "ExtSyncMaster"),
            "SensorVideoStandard": choice("NTSC30HZ", "PAL25Hz", "NTSC60HZ", "PAL50HZ"),
            "NUCMode": choice("Automatic", "Manual", "External"),
            "NUCAction": Node(None, mode=WO, action=self.correct),
        }

    def rate(self):
        return float(self["SensorVideoStandard"][-4:-2]) if self["SensorFrameRate"] == "Fast" else 9.0

    def counts(self):
        assert (self["PixelFormat"], self["CMOSBitDepth"]) == ("Mono14", "bit14bit")
        if self["TemperatureLinearMode"] == "Off":
            return self["OInt"] + self["R"] / (math.exp(self["B"] / SCENE) - self["F"])
        return SCENE / (0.04 if self["TemperatureLinearResolution"] == "High" else 0.4)


class A6751(Camera):
    vendor, model, height = "FLIR", "Xsc Series", 25
    library = (
        {"Tag": "hot", "Coeff0": -2e-5, "Coeff1": 2e-7, "MinTemp": 10.0, "MaxTemp": 90.0},
        {"Tag": "ambient", "Coeff0": -2e-5, "Coeff1": 4e-8, "MinTemp": -20.0, "MaxTemp": 55.0},
    )
    exposures = {"hot": 0.3, "ambient": 1.5}
    loaded = "ambient"
    is_stale = False
    """A calibration brings an exposure, and so wrong offsets until the next correction."""

    def own_nodes(self):
        common = {"Order": 1, "BackgroundValue": 1e-5, "R": 35.0, "B": 3700.0, "F": 1.0, "IndexMax": 1}
        return {
            f"CalibrationQuery{name}": fixed(value) for name, value in (common | self.library[0]).items()
        } | {
            "CalibrationQueryIndex": Node(0, coerce=self.browse),
            "IRFormat": choice("Radiometric", "TemperatureLinear100mK", "TemperatureLinear10mK"),
            "PS0CalibrationTag": fixed(self.loaded),
            "PS0CalibrationLoadTag": Node(""),
            "PS0CalibrationLoad": Node(None, mode=WO, action=self.load),
            "PS0FrameRate": Node(30.0),
            "PS0IntegrationTime": Node(1.5),
            "CorrectionAutoEnabled": Node(True),
            "CorrectionAutoPerform": Node(None, mode=WO, action=self.correct),
            "CorrectionAutoInProgress": fixed(False),
        }

    def load(self):
        tag = self["PS0CalibrationLoadTag"]
        self.nodes |= {"PS0CalibrationTag": fixed(tag), "PS0IntegrationTime": Node(self.exposures[tag])}
        self.is_stale = True

    def correct(self):
        """It is not yet under way when first asked."""

        def progress():
            yield from (False, True)
            self.corrections, self.is_stale = self.corrections + 1, False
            yield from itertools.repeat(False)

        self.nodes["CorrectionAutoInProgress"] = Changing(progress())

    def browse(self, index):
        self.nodes |= {f"CalibrationQuery{name}": fixed(value) for name, value in self.library[index].items()}
        return index

    def rate(self):
        return self["PS0FrameRate"]

    def counts(self):
        entry = next((each for each in self.library if each["Tag"] == self["PS0CalibrationTag"]), None)
        scene = SCENE + 12 * self.is_stale
        if self["IRFormat"] == "Radiometric":
            return (35.0 / (math.exp(3700 / scene) - 1) + 1e-5 + 2e-5) / (entry or self.library[1])["Coeff1"]
        assert entry, "without a calibration, its temperatures mean nothing"
        return scene / 0.01

    def image(self):
        image = super().image()
        image[0] = 0
        return image


class UncalibratedA6751(A6751):
    loaded = ""


class Telops(Camera):
    vendor, model, height = "Telops Inc.", "FAST M3k", 26
    exponent = -8
    BAD, SATURATED, UNDER_RANGE, OVER_RANGE = 0xFFFE, 0xFFFF, 0xFFFC, 0xFFFD

    def own_nodes(self):
        return super().own_nodes() | {
            "Width": Node(64),
            "BadPixelReplacement": Node(False),
            "TriggerSelector": choice("AcquisitionStart", "Flagging", "Gating"),
            "TriggerSource": choice("Software", "ExternalSignal"),
        }

    def counts(self):
        return (SCENE - 273.15) * 2.0**-self.exponent

    def image(self):
        image, header = super().image(), bytearray(256)
        if not self["BadPixelReplacement"]:
            image[10:13, 20:23] = self.BAD
        ticks = round(self.taken / self.rate() * 1e7)
        struct.pack_into("<2s6xIfb", header, 0, b"TC", 70_000 + self.taken, 273.15, self.exponent)
        struct.pack_into("<B", header, 28, 2)
        struct.pack_into("<II", header, 100, 1_790_000_000 + ticks // 10**7, ticks % 10**7)
        image[:2] = np.frombuffer(header, "<u2").reshape(2, -1)
        return image


def install(monkeypatch, camera):
    found = getattr(camera, "found", None) or [{"maker": camera.vendor, "model": camera.model, "serial": "1"}]
    facts = [
        {"vendor": each["maker"], "model": each["model"], "serial_number": each["serial"]} for each in found
    ]
    harvester = SimpleNamespace(
        add_file=lambda path: None,
        update=lambda: None,
        reset=lambda: None,
        create=lambda index: camera,
        device_info_list=[SimpleNamespace(property_dict=each) for each in facts],
    )
    monkeypatch.setattr("harvesters.core.Harvester", lambda: harvester)
    return camera
