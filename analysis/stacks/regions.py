"""Regions of the picture, their statistics, and profiles along lines."""

import numpy as np
from scipy import ndimage

from flashtherm.analysis.fitting.curve import Mask
from flashtherm.analysis.stacks.streaming import blocks
from flashtherm.errors import InputError
from flashtherm.protocols.maps import Image
from flashtherm.protocols.recordings import Floats, Frames
from flashtherm.protocols.regions import parse_numbers, parse_region
from flashtherm.protocols.results import Statistics

# The sample must change at least this many times as much as what is around it.
_STANDS_OUT = 2.5


def region_mask(region: str | Mask, frames: Frames) -> Mask:
    """From a region's text, or from a mask of the picture's shape."""
    height, width = frames.shape[1:]
    size = f"the picture is {width} wide and {height} high"
    if not isinstance(region, str):
        if region.shape != (height, width) or not region.any():
            raise InputError(f"the mask is empty or of another size, and {size}; give one that fits")
        return region
    kind, numbers = parse_region(region)
    if kind == "auto":
        return _sample(frames)
    rows, columns = np.ogrid[:height, :width]
    x, y = numbers[:2]
    if kind == "circle":
        radius = numbers[2]
        mask, box = (
            np.hypot(columns - x, rows - y) <= radius,
            (x - radius, y - radius, x + radius, y + radius),
        )
    else:
        right, bottom = x + numbers[2], y + numbers[3]
        mask, box = (columns >= x) & (columns < right) & (rows >= y) & (rows < bottom), (x, y, right, bottom)
    if min(box[:2]) <= -1 or box[2] > width or box[3] > height or not mask.any():
        raise InputError(f"the region {region} reaches outside the image or holds no pixel: {size}; move it")
    return np.asarray(mask)


def _sample(frames: Frames) -> Mask:
    """The largest patch that warms much more than its surroundings, without its blurred rim."""
    # Means over time keep noise and a leaking flash from passing for warmth.
    length, means = max(frames.shape[0] // 12, 1), []
    for block in blocks(frames):
        means += [
            block[start : start + length].mean(axis=0, dtype=np.float32)
            for start in range(0, len(block), length)
        ]
        means = means if len(means) < 30 else [means[0], np.fmax.reduce(means), np.fmin.reduce(means)]
    change = np.nan_to_num(np.fmax.reduce(means) - np.fmin.reduce(means)).reshape(frames.shape[1:])
    change = ndimage.median_filter(change, 3)
    level = float(change.mean())
    for _ in range(20):
        cold, warm = change[change <= level], change[change > level]
        if not len(warm):
            break
        level = float(cold.mean() + warm.mean()) / 2
    if not len(warm) or warm.mean() < _STANDS_OUT * cold.mean():
        return np.ones(change.shape, dtype=bool)
    labels, _ = ndimage.label(change > level)
    patch = ndimage.binary_fill_holes(labels == 1 + np.bincount(labels.ravel())[1:].argmax())
    inner = ndimage.binary_erosion(patch, border_value=1)
    return np.asarray(inner if inner.any() else patch)


def statistics(image: Image, mask: Mask, unit: str) -> Statistics:
    values = image[mask & np.isfinite(image)].astype(float)
    if not len(values):
        return Statistics(pixels=int(mask.sum()), good=0, unit=unit)
    low, median, high = np.percentile(values, [5, 50, 95])
    numbers = {"mean": values.mean(), "deviation": values.std(), "median": median, "low": low, "high": high}
    return Statistics(pixels=int(mask.sum()), good=len(values), unit=unit, **numbers)


def profile(image: Image, line: str) -> tuple[Floats, Floats]:
    """The distance in pixels along "X0,Y0,X1,Y1", and the value of the nearest pixel."""
    x0, y0, x1, y1 = parse_numbers(line, 4, "X0,Y0,X1,Y1")
    height, width = image.shape
    if min(x0, y0, x1, y1) < 0 or max(x0, x1) > width - 1 or max(y0, y1) > height - 1:
        raise InputError(
            f"the line {line} leaves the image, which is {width} wide and {height} high; move it"
        )
    length = float(np.hypot(x1 - x0, y1 - y0))
    share = np.linspace(0, 1, round(length) + 1)
    columns, rows = (np.rint(a + share * (b - a)).astype(int) for a, b in ((x0, x1), (y0, y1)))
    return share * length, image[rows, columns].astype(float)
