"""From a stack of frames to the mean curve of a region's sound pixels."""

import numpy as np

from flashtherm.analysis.fitting.curve import Curve, Mask
from flashtherm.analysis.stacks.streaming import FULL_SCALES, Array, Converter, blocks, clock_of
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Floats, Frames, Stack, Trace
from flashtherm.protocols.results import Notice

_TOLERATED_SHARE = 0.02


def mean_curve(stack: Stack, converter: Converter, region: Mask | None = None) -> tuple[Curve, list[Notice]]:
    """Every frame is averaged over the same pixels."""
    time = clock_of(stack)
    region = np.ones(stack.frames.shape[1:], dtype=bool) if region is None else region
    window = [slice(each.min(), each.max() + 1) for each in np.nonzero(region)]
    inside = region[tuple(window)].ravel()
    low, high, saturated_frames = _extremes(stack.frames, window, inside, np.inf)
    highest = np.fmax.reduce(high[inside], initial=0)
    saturation = stack.saturation or (highest if highest in FULL_SCALES else np.inf)
    if highest >= saturation:
        low, high, saturated_frames = _extremes(stack.frames, window, inside, saturation)
    alive = inside & np.isfinite(low) & np.isfinite(high) & (high > low)
    sound = alive & (high < saturation)
    if not sound.any():
        if np.any(high[inside] >= saturation) or saturated_frames.all():
            raise InputError("every pixel saturates; shorten the exposure or heat less")
        raise InputError("the stack is flat: no pixel both changes and is always a number; check the camera")
    means = np.concatenate([_means(block, sound, converter) for block in blocks(stack.frames, *window)])
    notices = []
    if (share := 1 - sound.sum() / alive.sum()) > _TOLERATED_SHARE:
        message = (
            f"{share:.0%} of the pixels saturate and were left out, so fluence and flux read low. "
            "Shorten the exposure or heat less."
        )
        notices.append(Notice(code="clipped", message=message))
    return Curve.of(Trace(time, converter.scale * means, converter.unit), saturated_frames), notices


def _extremes(
    frames: Frames, window: list[slice], inside: Mask, saturation: float
) -> tuple[Floats, Floats, Mask]:
    """Of each pixel. A frame that is saturated or missing as a whole costs that frame, and not its pixels."""
    low, high = np.full(len(inside), np.inf), np.full(len(inside), -np.inf)
    saturated_frames = []
    for block in blocks(frames, *window):
        saturated = bad = np.zeros(len(block), dtype=bool)
        if saturation < np.inf:
            saturated = bad = np.count_nonzero((block >= saturation) & inside, axis=1) > inside.sum() / 2
        if block.dtype.kind == "f":
            bad = bad | ~np.isfinite(block).any(axis=1)
        saturated_frames.append(saturated)
        if len(good := block[~bad] if bad.any() else block):
            low, high = np.minimum(low, good.min(axis=0)), np.maximum(high, good.max(axis=0))
    return low, high, np.concatenate(saturated_frames)


def _means(block: Array, sound: Mask, converter: Converter) -> Floats:
    """A calibration is not linear, so it comes before the mean."""
    function, rows = converter.function, (row if sound.all() else row[sound] for row in block)
    if function is None:
        return np.array([row.mean(dtype=float) for row in rows])
    if block.dtype != np.uint16 or sound.sum() < 2**14:
        return np.asarray(function(block[:, sound]).mean(axis=1))
    table = function(np.arange(2**16))
    return np.array([table.take(row).mean() for row in rows])
