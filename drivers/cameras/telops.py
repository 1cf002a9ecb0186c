"""Telops cameras, whose frames each begin with two rows of header."""

from dataclasses import replace

from flashtherm.drivers.cameras.profile import Profile
from flashtherm.drivers.cameras.session import Picture
from flashtherm.drivers.cameras.telops_header import BLANK_MARKS, FIRST_MARK, TelopsHeader
from flashtherm.errors import DeviceError
from flashtherm.protocols.recordings import Calibration


class Telops(Profile):
    models = "telops"
    usual = Profile.usual | {"BadPixelReplacement": True, "AcquisitionFrameRateMode": "Fixed"}
    recorded = ("CalibrationMode", "BadPixelReplacement")
    extra_rows = 2
    blank_counts = BLANK_MARKS
    is_described_by_frames = True
    marks_its_range = True
    _scale: Calibration | None = None

    def full_scale(self) -> int:
        return min(super().full_scale(), FIRST_MARK)

    def calibration(self, sample: Picture | None) -> Calibration | None:
        assert sample
        self._scale = self._header(sample).calibration
        return self._scale

    def unpacked(self, picture: Picture) -> Picture:
        header = self._header(picture)
        if header.calibration != self._scale:
            raise DeviceError("its temperature scale changed while it filmed; turn automatic exposure off")
        return replace(super().unpacked(picture), id=header.frame_id, nanoseconds=header.nanoseconds)

    def _header(self, picture: Picture) -> TelopsHeader:
        rows = self.in_order(picture.counts[: self.extra_rows])
        if header := TelopsHeader.of(rows.astype("<u2").tobytes()):
            return header
        if TelopsHeader.of(rows.astype(">u2").tobytes()):
            raise self.wrong_order()
        raise DeviceError("its frames have no Telops header; widen the window, or change the 'profile'")
