"""FLIR's cooled A67xx, with its library of calibrations. Names are from pyFlir."""

from collections.abc import Iterator

from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.drivers.cameras.flir import OBJECT_NODES, Flir
from flashtherm.drivers.cameras.nodes import ROUNDING
from flashtherm.drivers.cameras.profile import EXPOSURE_FIX
from flashtherm.drivers.cameras.session import Picture
from flashtherm.drivers.waiting import comes_true
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recordings import Calibration
from flashtherm.protocols.results import Notice


class FlirA67xx(Flir):
    models = r"flir.*(\bA67\d\d|Xsc)"
    rate_nodes = ("PS0FrameRate",)
    exposure_nodes = ("PS0IntegrationTime",)
    exposure_unit = 1e-3
    hold = ("CorrectionAutoEnabled", (False,))
    # Never CorrectionStart: against the internal flag, it overwrites the stored gains for good.
    correction = "CorrectionAutoPerform"
    recorded = (*OBJECT_NODES, "IRFormat", "PS0CalibrationTag")
    usual = Flir.usual | {"TriggerMode": "FreeRun", "FrameSyncSource": "Internal"}
    extra_rows = 1
    loads_calibrations = True
    _CONVERTER_TOP = 2**14 - 1
    # Seconds for a command to be done; and for a correction to show that it has begun.
    _PATIENCE, _LATE_START = 15.0, 2.0
    _loaded: tuple[str, float] | None = None
    """The calibration that was loaded last, and the exposure that it brought."""

    def set_format(self) -> None:
        if self.nodes.can_set("ActivePreset"):
            self.nodes.set("ActivePreset", next(iter(self.nodes.choices("ActivePreset")), 0))
        if self._loaded != (self._tag(), self.exposure()):
            if self.settings.calibration:
                self._load(self._tag_of(self.settings.calibration))
            elif self._tag() and self.nodes.has("PS0CalibrationLoad"):
                # Its tag stays when someone changes the exposure, though its temperatures are then wrong.
                self._load(self._tag())
        super().set_format()
        # Whether Mono16 holds the 14 bits high or low is not settled.
        if not self._wants_kelvin():
            self.choose_pixels("Mono14", "Mono16")

    def set_exposure(self, seconds: float | None) -> None:
        if self.nodes.peek("FPACold") in (False, "False"):
            raise DeviceError("its detector is not cold yet; wait for its cooler")
        if self._tag():
            self._require_exposure(seconds, self.exposure(), EXPOSURE_FIX)
        else:
            super().set_exposure(seconds)

    def calibration(self, sample: Picture | None) -> Calibration | None:
        if self._loaded and self._tag():
            self._require_exposure(self.exposure(), self._loaded[1], "remove it from the rig file's nodes")
        return super().calibration(sample) if self._tag() else None

    def full_scale(self) -> int:
        is_raw = "mk" not in self.nodes.get("IRFormat").lower()
        return min(super().full_scale(), self._CONVERTER_TOP) if is_raw else super().full_scale()

    def range_top(self) -> float | None:
        if self._tag() not in self._library():
            return None
        # In °C, though the camera's description says kelvin.
        if (celsius := self.nodes.peek("CalibrationQueryMaxTemp")) is not None:
            return float(celsius) + ZERO_CELSIUS
        counts = self.nodes.peek("CalibrationQueryMaxCounts")
        return float(raw.kelvin(counts)) if counts and (raw := self._raw()) else None

    def range_bottom(self) -> float | None:
        celsius = self.nodes.peek("CalibrationQueryMinTemp") if self._tag() in self._library() else None
        return None if celsius is None else float(celsius) + ZERO_CELSIUS

    def remarks(self) -> list[Notice]:
        if self._tag():
            return []
        message = f"No calibration is loaded, so the camera films in counts; {self._calibration_fix()}."
        return [Notice(code="no_calibration", message=message)]

    def correct(self) -> None:
        def is_busy() -> bool:
            # A busy camera may not answer.
            return self.nodes.peek("CorrectionAutoInProgress") not in (False, "False")

        self.nodes.require("CorrectionAutoInProgress")
        super().correct()
        comes_true(is_busy, self._LATE_START)
        if not comes_true(lambda: not is_busy(), self._PATIENCE):
            raise DeviceError("its correction does not end; restart the camera")

    def _wants_kelvin(self) -> bool:
        """Without a calibration, its temperatures mean nothing."""
        return super()._wants_kelvin() and bool(self._tag())

    def _tag(self) -> str:
        return str(self.nodes.get("PS0CalibrationTag")).strip()

    def _library(self) -> Iterator[str]:
        """Each calibration's tag. The query nodes describe the one that was given last."""
        last = self.nodes.peek("CalibrationQueryIndexMax")
        for index in range(0 if last is None else last + 1):
            self.nodes.set("CalibrationQueryIndex", index, "restart the camera")
            if tag := self.nodes.get("CalibrationQueryTag").strip():
                yield tag

    def _calibration_fix(self) -> str:
        listed = []
        for tag in self._library():
            low, high = (self.nodes.peek(f"CalibrationQuery{end}Temp") for end in ("Min", "Max"))
            listed.append(repr(tag) if None in (low, high) else f"{tag!r} ({low:g} to {high:g} °C)")
        return f"set 'calibration' to one of {', '.join(listed)}" if listed else "it holds none to load"

    def _tag_of(self, name: str) -> str:
        """As the camera spells it. One that cannot list them is taken at the rig's word."""
        tags = {tag.casefold(): tag for tag in self._library()}
        if tags and name.strip().casefold() not in tags:
            raise InputError(f"it has no calibration {name!r}; {self._calibration_fix()}")
        return tags.get(name.strip().casefold(), name)

    def _load(self, tag: str) -> None:
        before = self._tag(), self.exposure()
        self.nodes.set("PS0CalibrationLoadTag", tag)
        self.nodes.execute("PS0CalibrationLoad")
        if not comes_true(lambda: str(self.nodes.peek("PS0CalibrationTag")).strip() == tag, self._PATIENCE):
            raise DeviceError(f"it does not load the calibration {tag!r}; restart the camera")
        self._loaded = tag, self.exposure()
        # A new exposure moves every pixel's dark level.
        if self._loaded != before:
            self.correct()

    def _require_exposure(self, seconds: float | None, calibrated: float, fix: str) -> None:
        if seconds and abs(seconds - calibrated) > ROUNDING * calibrated:
            raise InputError(f"its calibration holds only for an exposure of {calibrated * 1e3:g} ms; {fix}")

    def _raw(self) -> Calibration | None:
        if self._tag() not in self._library():
            return None
        nodes = self.nodes
        orders = range(nodes.get("CalibrationQueryOrder") + 1)
        constant, *others = (float(nodes.get(f"CalibrationQueryCoeff{order}")) for order in orders)
        background = nodes.get("CalibrationQueryBackgroundValue")
        return self._planck((constant - background, *others), "CalibrationQuery")
