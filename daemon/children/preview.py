"""Sends the daemon a small picture and the recording's progress, without ever holding up a frame."""

import math
import threading
import time
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from flashtherm.daemon.common.link import Parent
from flashtherm.daemon.common.sight import Sight
from flashtherm.protocols.events import Preview
from flashtherm.protocols.recordings import Calibration, Frame, FrameFormat

_INTERVAL = 1 / 25
_WIDEST = 320
# Of the pixels. With more of them blank, the hottest place may well be among them.
_MOST_BLANK = 0.5
_ABOVE_ANY_COUNT = 1 << 16


class Previewer:
    """Keeps only the newest frame, and converts and sends it from a thread of its own."""

    def __init__(self, parent: Parent) -> None:
        self._parent = parent
        self._newest: tuple[Frame, FrameFormat, float, dict[str, object]] | None = None
        self._has_news = threading.Event()
        threading.Thread(target=self._send_for_ever, daemon=True).start()

    def offer(self, frame: Frame, form: FrameFormat, age: float = 0.0, **progress: object) -> None:
        self._newest = frame, form, time.perf_counter() - age, progress
        self._has_news.set()

    def _send_for_ever(self) -> None:
        while self._has_news.wait():
            due = time.monotonic() + _INTERVAL
            self._has_news.clear()
            assert self._newest
            self._send(*self._newest)
            time.sleep(max(due - time.monotonic(), 0))

    def _send(self, frame: Frame, form: FrameFormat, taken: float, progress: dict[str, object]) -> None:
        stride, calibration = _stride(frame), form.calibration
        counts = frame.counts[::stride, ::stride]
        height, width = counts.shape
        unit: Literal["K", "counts"] = "K" if calibration else "counts"
        note = {
            "preview": Preview(height=height, width=width, stride=stride, unit=unit, frame_id=frame.id),
            "sight": sight_of(frame, form, taken),
        }
        picture = (
            _kelvin_table(calibration, form.blank_counts)[counts] if calibration else counts.astype("<f4")
        )
        self._parent.tell(note | progress, picture.tobytes())


def sight_of(frame: Frame, form: FrameFormat, taken: float) -> Sight:
    stride = _stride(frame)
    some = frame.counts[::stride, ::stride]
    hottest = _hottest_patch(frame.counts, form.blank_counts)
    sparse = some[::2, ::2]
    known = sparse[~np.isin(sparse, form.blank_counts or ())]
    is_blind = known.size < (1 - _MOST_BLANK) * sparse.size
    return Sight(
        taken=taken,
        mean_counts=float(some.mean()),
        median_kelvin=None if is_blind else _kelvin(float(np.median(known)), form.calibration),
        hottest_kelvin=None if is_blind else _kelvin(hottest, form.calibration),
        is_saturated=form.saturation is not None and hottest >= form.saturation,
    )


def _hottest_patch(counts: NDArray[Any], blank_counts: tuple[int, ...] | None) -> int:
    """Each two by two pixels count as the coolest of them that is not blank."""
    if blank_counts:
        counts = np.where(np.isin(counts, blank_counts), _ABOVE_ANY_COUNT, counts.astype(np.int32))
    rows = np.minimum(counts[1:], counts[:-1])
    patches = np.minimum(rows[:, 1:], rows[:, :-1])
    return int(patches.max(initial=0, where=patches != _ABOVE_ANY_COUNT if blank_counts else True))


def _stride(frame: Frame) -> int:
    return math.ceil(int(max(frame.counts.shape)) / _WIDEST)


def _kelvin(counts: float, calibration: Calibration | None) -> float | None:
    kelvin = float(calibration.kelvin(counts)) if calibration else math.nan
    return kelvin if math.isfinite(kelvin) else None


@lru_cache(maxsize=1)
def _kelvin_table(calibration: Calibration, blank_counts: tuple[int, ...] | None) -> NDArray[np.float32]:
    table = calibration.kelvin(np.arange(1 << 16)).astype("<f4")
    table[list(blank_counts or ())] = np.nan
    return table
