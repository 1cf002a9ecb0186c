"""How a camera is set up by GenICam's standard feature names. Makers' profiles override what differs."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from flashtherm.config.settings import Settings
from flashtherm.config.units import Delay, Length, Rise, Temperature
from flashtherm.drivers.cameras.nodes import Nodes, NodeValue
from flashtherm.drivers.cameras.session import Picture
from flashtherm.errors import DeviceError, FlashthermError, InputError
from flashtherm.protocols.recordings import Calibration
from flashtherm.protocols.results import Notice

_DEPTHS = {"Mono16": 16, "Mono14": 14, "Mono12": 12, "Mono10": 10, "Mono8": 8}
_BIG_ENDIAN = "GevSCPSBigEndian"
RATE_FIX = "change capture.frame_rate"
EXPOSURE_FIX = "change or remove capture.exposure"


class GenICamSettings(Settings):
    cti: Path = Field(description="The vendor's GenTL producer.")
    serial: str | None = Field(default=None, description="Needed if the producer finds several cameras.")
    profile: Literal["auto", "standard", "flir-ax5", "flir-a6x5", "flir-a70", "flir-a67xx", "telops"] = Field(
        default="auto", description="By default from the model's name."
    )
    width: int | None = Field(default=None, ge=2, description="Of the window, in pixels.")
    height: int | None = Field(default=None, ge=2, description="Of the window, without rows of metadata.")
    offset_x: int | None = Field(default=None, ge=0, description="Of the window.")
    offset_y: int | None = Field(default=None, ge=0, description="Of the window.")
    trigger_source: str | None = Field(default=None, description="The input that paces frames, as Line0.")
    radiometry: Literal["linear", "raw"] = Field(default="linear", description="Which counts a FLIR sends.")
    kelvin_per_count: Rise | None = Field(default=None, description="For a linear camera with no profile.")
    calibration: str | None = Field(default=None, description="The tag of the one that an A67xx loads.")
    saturates_at: Temperature | None = Field(
        default=None, description="If its range ends lower than it says."
    )
    swap_bytes: bool | None = Field(default=None, description="Of each pixel. By default as the camera says.")
    emissivity_confirmed: bool = Field(default=False, description="The camera's own suits the samples.")
    lag: Delay | None = Field(default=None, description="The detector's time constant.")
    pixel_size: Length | None = Field(default=None, description="On the sample.")
    settle: Delay = Field(default=1.0, description="After a non-uniformity correction.")
    nodes: dict[str, NodeValue] = Field(default={}, description="Any other features, set in this order.")

    @field_validator("serial", mode="before")
    @classmethod
    def _as_text(cls, given: object) -> object:
        return str(given) if type(given) is int else given


class Profile:
    models: ClassVar[str] = ""
    """A pattern for "maker,model"."""
    usual_lag: ClassVar[float] = 0.0
    """Of a bolometer, where the rig file states none."""
    rate_nodes: ClassVar[tuple[str, ...]] = ("AcquisitionFrameRate", "AcquisitionFrameRateAbs")
    exposure_nodes: ClassVar[tuple[str, ...]] = ("ExposureTime", "ExposureTimeAbs")
    exposure_unit: ClassVar[float] = 1e-6
    usual: ClassVar[dict[str, NodeValue]] = {
        "AcquisitionMode": "Continuous",
        # An exposure or a gain that follows the scene would bend the curve.
        "ExposureAuto": "Off",
        "GainAuto": "Off",
        "TestPattern": "Off",
        "TestImageSelector": "Off",
    }
    """What another program may have left otherwise. Each is set where the camera offers it."""
    hold: ClassVar[tuple[str, tuple[NodeValue, ...]] | None] = None
    """The node that holds automatic correction off, and the values that it might take for that."""
    correction: ClassVar[str | None] = None
    recorded: ClassVar[tuple[str, ...]] = ()
    """Further nodes to store with the run."""
    extra_rows: ClassVar[int] = 0
    """Of metadata, above the image."""
    blank_counts: ClassVar[tuple[int, ...] | None] = None
    is_described_by_frames: ClassVar[bool] = False
    marks_its_range: ClassVar[bool] = False
    """Whether a pixel above its range is sure to be sent as saturated."""
    loads_calibrations: ClassVar[bool] = False

    def __init__(self, nodes: Nodes, settings: GenICamSettings) -> None:
        self.nodes, self.settings = nodes, settings
        self._swaps_bytes = False

    def configure(self, rate: float | None) -> None:
        """All but rate and exposure. `rate` is the recipe's, if there is one yet."""
        if self.settings.calibration and not self.loads_calibrations:
            raise InputError("'calibration' is not supported on this camera; choose its range by 'nodes'")
        self.set_format()
        for name, value in self.usual.items():
            self.nodes.set_if_offered(name, value)
        self.set_window(rate)
        self.set_trigger(self.settings.trigger_source)
        # If the camera refuses, the bytes are swapped here instead.
        with suppress(FlashthermError):
            self.nodes.set_if_offered(_BIG_ENDIAN, False)
        for name, value in self.settings.nodes.items():
            self.nodes.set(name, value, "change it, or remove it from the rig file's nodes")
        is_swapped = self.settings.swap_bytes
        if is_swapped is None:
            is_swapped = self.nodes.peek(_BIG_ENDIAN) in (True, "True")
        self._swaps_bytes = is_swapped and self.full_scale() > 0xFF

    def set_format(self) -> None:
        self.choose_pixels(*_DEPTHS)

    def choose_pixels(self, *wanted: str) -> None:
        offered = self.nodes.choices("PixelFormat")
        chosen = next((name for name in wanted if name in offered), None)
        if chosen is None:
            raise InputError(f"it offers {', '.join(offered)}, but not {wanted[0]}; check the 'profile'")
        self.nodes.set("PixelFormat", chosen)

    def set_window(self, rate: float | None) -> None:
        settings, nodes = self.settings, self.nodes
        for size, offset, length, start in (
            ("Width", "OffsetX", settings.width, settings.offset_x),
            ("Height", "OffsetY", settings.height and self.rows_for(settings.height), settings.offset_y),
        ):
            if length:
                # An offset left from a smaller window would forbid this size.
                nodes.set_if_offered(offset, 0)
                nodes.set(size, length, f"change {size.lower()!r} in the rig file")
            if start is not None:
                nodes.set(offset, start)

    def set_trigger(self, source: str | None) -> None:
        nodes = self.nodes
        selectors = nodes.choices("TriggerSelector")
        if source and not (
            "On" in nodes.choices("TriggerMode") and "FrameStart" in (selectors or ["FrameStart"])
        ):
            raise InputError(
                "'trigger_source' is not supported on this camera, which has no known trigger "
                "for each frame; remove it"
            )
        # A trigger that was left on under any selector would hold the frames back.
        for selector in selectors:
            nodes.set("TriggerSelector", selector)
            nodes.set_if_offered("TriggerMode", "Off")
        if not selectors:
            nodes.set_if_offered("TriggerMode", "Off")
        nodes.set_if_offered("TriggerSelector", "FrameStart")
        if source:
            nodes.set("TriggerSource", source)
            nodes.set("TriggerMode", "On")

    def set_rate(self, rate: float) -> None:
        if self.settings.trigger_source:
            return
        self.nodes.set_if_offered("AcquisitionFrameRateEnable", True)
        if (name := self.nodes.first(*self.rate_nodes)) is None:
            raise InputError(
                "it has no standard frame rate node; set 'profile', or 'trigger_source' if it has one"
            )
        self.nodes.set(name, rate, RATE_FIX)

    def rate(self) -> float | None:
        name = self.nodes.first(*self.rate_nodes)
        return float(self.nodes.get(name)) if name else None

    def set_exposure(self, seconds: float | None) -> None:
        if seconds is None:
            return
        if (name := self.nodes.first(*self.exposure_nodes)) is None:
            raise InputError("its exposure cannot be set; remove capture.exposure")
        self.nodes.set(name, seconds / self.exposure_unit, EXPOSURE_FIX)

    def exposure(self) -> float:
        name = self.nodes.first(*self.exposure_nodes)
        return float(self.nodes.get(name)) * self.exposure_unit if name else 0.0

    def calibration(self, sample: Picture | None) -> Calibration | None:
        """`sample` is a picture as the camera is now set, if it `is_described_by_frames`."""
        scale = self.settings.kelvin_per_count
        return Calibration(polynomial=(0.0, scale)) if scale else None

    def full_scale(self) -> int:
        if (name := self.nodes.get("PixelFormat")) not in _DEPTHS:
            raise InputError(f"the pixel format {name} is not supported; use one of {', '.join(_DEPTHS)}")
        return (1 << _DEPTHS[name]) - 1

    def range_top(self) -> float | None:
        """In kelvin, of the range in force. None if the camera does not say."""
        return None

    def range_bottom(self) -> float | None:
        return None

    def record(self) -> dict[str, NodeValue]:
        """What is stored with the run, as far as it can be read."""
        names = ("PixelFormat", "OffsetX", "OffsetY", _BIG_ENDIAN, *self.recorded, *self.settings.nodes)
        return {name: value for name in names if (value := self.nodes.peek(name)) is not None}

    def remarks(self) -> list[Notice]:
        return []

    def correct(self) -> None:
        """Returns once it is done, if the camera tells."""
        assert self.correction
        self.nodes.execute(self.correction)

    def rows_for(self, height: int) -> int:
        """The `Height` that gives an image of this height."""
        return height + self.extra_rows

    def image_rows(self, rows: int) -> slice:
        """Those of a frame that are pixels."""
        return slice(self.extra_rows, rows)

    def unpacked(self, picture: Picture) -> Picture:
        return replace(picture, counts=self.in_order(picture.counts[self.image_rows(len(picture.counts))]))

    def in_order(self, counts: NDArray[np.uint16]) -> NDArray[np.uint16]:
        return counts.byteswap() if self._swaps_bytes else counts

    def wrong_order(self) -> DeviceError:
        return DeviceError(
            "the two bytes of its pixels are swapped, so every count is wrong; "
            f"set swap_bytes = {str(not self._swaps_bytes).lower()} for it in the rig file"
        )
