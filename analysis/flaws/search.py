"""Where the front face stays warmer than sound material, once lighting and emissivity are divided out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from flashtherm.analysis.fitting.curve import Mask
from flashtherm.analysis.fitting.noise import spread
from flashtherm.analysis.stacks.streaming import FULL_SCALES, Array, project
from flashtherm.analysis.stacks.survey import Survey
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Floats

_BINS = 28
_FAINTEST_CONTRAST = 0.025
_SIGNIFICANT = 6.0
# A peak is a flaw of its own if the contrast falls below this share of it on the way to any higher one.
_VALLEY = 0.75
_LONG = 2.2


@dataclass(frozen=True)
class Contrast:
    """Each pixel's rise over that of sound material, less 1, with both scaled to their early frames."""

    bins: Floats
    """Weights that average the used frames, shaped (bin, frame)."""
    early: Floats
    """Weights on the bins."""
    images: Array
    """Shaped (bin, y, x), and 0 where `valid` is not."""
    noise: Floats
    """Of one pixel, in each bin."""
    valid: Mask
    sound: Mask
    gain: Array
    """Lighting times emissivity."""


@dataclass(frozen=True)
class Suspect:
    x: float
    y: float
    half_width: float
    """In pixels, at half the contrast."""
    is_round: bool
    is_at_edge: bool
    """Whether it runs along the picture's edge, which then counts as its middle."""
    distance: Floats
    """Of each pixel from its centre, or its middle line. Infinite beyond a long flaw's middle part."""
    area: Mask


def measure_contrast(survey: Survey) -> Contrast:
    time, stack = survey.time, survey.stack
    bins = _bins(time, survey.view.heating.time_to_deliver(0.99))
    is_before = time < 0
    if not is_before.any():
        raise InputError(
            "flaws are found against the frames before the heating, and there are none; record some"
        )
    weights = survey.spread(survey.sign * (bins - is_before / is_before.sum()))
    sums = project(stack.frames, weights, survey.first_frame(np.float32), survey.converter)
    rises = sums.products.reshape(-1, *stack.frames.shape[1:])
    counts = np.count_nonzero(bins, axis=1)
    early = (
        counts * (np.cumsum(counts) <= max(0.04 * counts.sum(), counts[:2].sum())) * rises.mean(axis=(1, 2))
    )
    early = early / early.sum()
    gain = np.tensordot(early, rises, 1)
    saturation = stack.saturation or (sums.highest.max() if sums.highest.max() in FULL_SCALES else np.inf)
    is_whole = (sums.highest < saturation) & (sums.missing < 0.05 * len(time))
    valid = is_whole.reshape(gain.shape) & (gain > 0.25 * np.quantile(gain, 0.9)) & (gain > 0)
    if valid.sum() < 25:
        raise InputError("too few pixels warm up to look for flaws; heat more strongly")
    rises /= np.where(valid, gain, np.inf).astype(np.float32)
    # Sound material is the thickest, so it is among the coldest late in the record.
    late = _smoothed(rises[len(rises) // 2 :].mean(axis=0), valid, 2.0)
    low, high = np.quantile(late[valid], [0.05, 0.35])
    sound = valid & (late >= low) & (late <= high)
    reference = rises[:, sound].mean(axis=1)
    # What has cooled into the noise shows no contrast.
    kept = reference > 3 * np.array([_roughness(image, valid) for image in rises])
    if kept.sum() < 6:
        raise InputError("the rise is too faint beside the noise to look for flaws; heat more strongly")
    images = np.where(valid, rises[kept] / reference[kept, None, None] - 1, 0).astype(np.float32)
    noise = np.array([_roughness(image, valid) for image in images])
    return Contrast(bins[kept], early[kept] / early[kept].sum(), images, noise, valid, sound, gain)


def find_suspects(contrast: Contrast, spreading: Floats) -> Iterator[Suspect]:
    """The strongest first. `spreading` is how far heat has spread sideways by each bin, in pixels."""
    smooth = np.array([_smoothed(image, contrast.valid, 1.0) for image in contrast.images])
    # Smoothing over a pixel leaves 0.28 of the noise.
    floors = np.maximum(_SIGNIFICANT * 0.28 * contrast.noise, _FAINTEST_CONTRAST)[:, None, None]
    floors = floors + _from_lighting(contrast, spreading)
    score = np.where(contrast.valid, smooth.max(axis=0), 0)
    is_clear = ndimage.binary_opening(
        contrast.valid & ((smooth > floors).sum(axis=0) >= 2), np.ones((3, 3), bool)
    )
    peaks = np.argwhere(is_clear & (score == ndimage.maximum_filter(score, 5)))
    seen = np.zeros(score.shape, dtype=bool)
    for row, column in peaks[np.argsort(-score[tuple(peaks.T)])]:
        if seen[row, column]:
            continue
        noise = 0.28 * contrast.noise[smooth[:, row, column].argmax()]
        hill = _patch(score >= min(_VALLEY * score[row, column], score[row, column] - 4 * noise), row, column)
        is_new, seen = not (hill & seen).any(), seen | hill
        if is_new:
            # Early on, before the heat has spread, the contrast has the flaw's own outline.
            course = smooth[:, row, column]
            when = int(np.argmax(course >= min(course.max() / 2, max(0.2, 2 * floors[:, row, column].max()))))
            top = float(np.quantile(smooth[when][hill], 0.8))
            row, column = np.unravel_index(np.where(hill, smooth[when], -np.inf).argmax(), score.shape)
            yield _outlined(smooth[when] / top, _patch(smooth[when] >= top / 2, int(row), int(column)))


def _from_lighting(contrast: Contrast, spreading: Floats) -> Array:
    """Heat flows from the brightly lit parts to the dim ones, which gives those a contrast of their own."""
    lighting = np.maximum(_smoothed(contrast.gain, contrast.valid, 2.0), 1e-30)
    widest = min(float(spreading.max()), max(lighting.shape) / 4)
    gained = _smoothed(lighting, contrast.valid, widest) / lighting
    gained = np.maximum(gained - gained[contrast.sound].mean(), 0)
    return np.asarray(
        np.multiply.outer(np.minimum(spreading / widest, 1), np.where(contrast.valid, gained, 0)), np.float32
    )


def _outlined(image: Array, area: Mask) -> Suspect:
    rows, columns = np.mgrid[: area.shape[0], : area.shape[1]]
    weights = np.where(area, np.clip(image - 0.5, 1e-6, 0.3), 0)
    x, y = (float(np.average(each, weights=weights)) for each in (columns, rows))
    sizes, axes = np.linalg.eigh(np.cov([columns[area], rows[area]], bias=True) + np.eye(2) / 12)
    spans_rows, spans_columns = area.any(axis=1).all(), area.any(axis=0).all()
    if not (spans_rows or spans_columns or sizes[1] > _LONG**2 * sizes[0]):
        radius = float(np.sqrt(area.sum() / np.pi))
        return Suspect(x, y, radius, True, False, np.hypot(columns - x, rows - y), area)
    normal = axes[:, 0]
    if (spans_rows != spans_columns and sizes[1] < 4 * _LONG**2 * sizes[0]) or (
        spans_rows and abs(normal[1]) > 0.9
    ):
        normal = np.array([1.0, 0.0] if spans_rows else [0.0, 1.0])
    across = (columns - x) * normal[0] + (rows - y) * normal[1]
    along = (rows - y) * normal[0] - (columns - x) * normal[1]
    half_width = float(np.sqrt(3 * (across[area].var() + 1 / 12)))
    is_middle = np.abs(along) <= np.abs(along[area]).max() * (1 if spans_rows or spans_columns else 0.4)
    edges = [edge for edge in (across.min(), across.max()) if np.abs(across[area] - edge).min() < 1]
    if edges:
        across, half_width = across - edges[0] - np.sign(edges[0]) / 2, 2 * half_width
    return Suspect(x, y, half_width, False, bool(edges), np.where(is_middle, np.abs(across), np.inf), area)


def _bins(time: Floats, heating_end: float) -> Floats:
    """They widen with time, and begin short again when long heating ends."""
    lit = np.count_nonzero((time > 0) & (time <= heating_end))
    parts = [np.flatnonzero(time > 0)] if lit < 10 else np.split(np.flatnonzero(time > 0), [lit])
    rows = []
    for frames in (part for part in parts if len(part)):
        edges = np.unique(np.round(len(frames) * np.linspace(0, 1, _BINS // len(parts) + 1) ** 2).astype(int))
        for chosen in np.split(frames, edges[1:-1]):
            rows.append(np.zeros(len(time)))
            rows[-1][chosen] = 1 / len(chosen)
    return np.array(rows)


def _smoothed(image: Array, valid: Mask, pixels: float) -> Array:
    weight = ndimage.gaussian_filter(valid.astype(np.float32), pixels)
    return np.asarray(ndimage.gaussian_filter(np.where(valid, image, 0), pixels) / np.maximum(weight, 0.05))


def _roughness(image: Array, valid: Mask) -> float:
    steps = np.diff(image, axis=1)[valid[:, 1:] & valid[:, :-1]]
    return spread(steps[:: max(len(steps) // 5000, 1)]) / np.sqrt(2) if len(steps) else np.inf


def _patch(mask: Mask, row: int, column: int) -> Mask:
    labels, _ = ndimage.label(mask)
    return np.asarray(labels == labels[row, column])
