"""What residuals say about the noise, and about the model."""

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct
from scipy.ndimage import median_filter

from flashtherm.protocols.recordings import Floats

# In samples: noise that is correlated over more than this is looked at more closely.
_CORRELATED = 3.0
_SLOW_WAVES = 64
# A misfit bends a few times along the curve, so these blocks resolve it. Their means must be so many times
# what noise gives.
_SHORT_BLOCKS, _STRETCH_BLOCKS, _SYSTEMATIC = 96, 12, 3.0


def spread(values: Floats) -> float:
    """A standard deviation about zero that ignores spikes and, unlike the median's, survives quantisation."""
    return float(np.quantile(np.abs(values), 0.85)) / 1.44


def despiked(values: Floats, window: int = 5) -> Floats:
    return np.asarray(median_filter(values, size=window | 1, mode="mirror"))


class Noise:
    """Stationary noise, with the autocovariance that a fit's residuals show."""

    def __init__(self, residuals: Floats, slopes: Floats) -> None:
        """`slopes` has a row for each parameter of the fit."""
        count, parameters = len(residuals), len(slopes)
        covariance = lagged_products(residuals) / count
        # Lags count for as long as neighbouring pairs sum above zero (Geyer); the rest is chance.
        pairs = covariance[1 : count // 4 * 2 : 2] + covariance[2 : count // 4 * 2 + 1 : 2]
        covariance = covariance[: 1 + 2 * int(np.argmax(np.append(pairs, 0.0) <= 0))]
        span = max(1.0, 2 * covariance.sum() / covariance[0] - 1) if covariance[0] > 0 else 1.0
        # Each parameter has absorbed one independent stretch of the noise.
        self._covariance = covariance / max(1 - parameters * span / count, 0.2)
        self._slow_spectrum = _slow_spectrum(residuals, slopes) if span > _CORRELATED else np.zeros(0)

    def of_sum(self, weights: Floats) -> float:
        """The standard uncertainty of a weighted sum of the samples."""
        terms = self._covariance * lagged_products(weights)[: len(self._covariance)]
        slow = self._slow_spectrum @ dct(weights, norm="ortho")[: len(self._slow_spectrum)] ** 2
        return float(np.sqrt(max(terms[0], 2 * terms.sum() - terms[0], slow)))


def _slow_spectrum(residuals: Floats, slopes: Floats) -> Floats:
    """The noise's power in its slowest waves, most of which the fit has absorbed and so hides.

    Spectra that level off at different frequencies are averaged by how well they explain what is left.
    """
    power = dct(residuals, norm="ortho")[:_SLOW_WAVES] ** 2 + 1e-300
    directions = np.linalg.qr((slopes / (np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-100)).T).Q
    left = np.maximum(1 - (dct(directions, axis=0, norm="ortho")[:_SLOW_WAVES] ** 2).sum(axis=1), 0.0)
    corners, floors = (
        each.reshape(-1, 1) for each in np.meshgrid(np.geomspace(3, 200, 14), [0, 0.01, 0.03, 0.1])
    )
    shapes = floors + 1 / (1 + (np.arange(len(power)) / corners) ** 2)
    sizes = (power / shapes).sum(axis=1) / max(left.sum() - 2, 1)
    evidence = -(left.sum() * np.log(sizes) + np.log(shapes) @ left) / 2
    return np.asarray(np.average(sizes[:, None] * shapes, axis=0, weights=np.exp(evidence - evidence.max())))


def systematic_part(residuals: Floats) -> float:
    """The largest slow excursion of the residuals, or 0 if noise explains their slow part."""
    short = np.array([part.mean() for part in np.array_split(residuals, min(_SHORT_BLOCKS, len(residuals)))])
    long = np.array([part.mean() for part in np.array_split(short, max(1, len(short) // 4))])
    # Steps between short blocks see correlated noise, but hardly a slow misfit.
    expected = spread(np.diff(short)) / np.sqrt(2 * 4)
    return float(np.abs(long).max()) if np.sqrt(np.mean(long**2)) > _SYSTEMATIC * expected else 0.0


def part_within(residuals: Floats, within: NDArray[np.bool_]) -> float:
    """As `systematic_part`, for a short stretch of a long record, whose rest shows what noise does."""
    length = int(within.sum()) // _STRETCH_BLOCKS
    if not length or within.mean() > 1 / 2:
        return 0.0
    inside, outside = (
        part[: len(part) // length * length].reshape(-1, length).mean(axis=1)
        for part in (residuals[within], residuals[~within])
    )
    return float(np.abs(inside).max()) if np.sqrt(np.mean(inside**2)) > _SYSTEMATIC * spread(outside) else 0.0


def lagged_products(values: Floats) -> Floats:
    """Along the last axis."""
    count = values.shape[-1]
    return np.fft.irfft(np.abs(np.fft.rfft(values, 2 << (count - 1).bit_length())) ** 2)[..., :count]
