"""A detector that sees radiance, which grows faster than temperature."""

from typing import NamedTuple

import numpy as np
from scipy.constants import value

from flashtherm.protocols.recordings import Floats

_SECOND_RADIATION_CONSTANT = value("second radiation constant")


class Band(NamedTuple):
    wavelength: float
    temperature: float
    """Of the sample before the flash."""

    def signal(self, shape: Floats, peak_rise: float) -> Floats:
        """Planck's law for a curve whose peak is so many kelvins, scaled so that its foot stays as it is."""
        kelvins = peak_rise / max(float(shape.max()), 1e-300)
        cold = _SECOND_RADIATION_CONSTANT / (self.wavelength * self.temperature)
        warming = np.maximum(kelvins * shape / self.temperature, -0.5)
        # Written without the difference of two radiances, which a small rise would drown in rounding.
        gain = np.minimum(cold * warming / (1 + warming), 200.0)
        return np.asarray(
            np.expm1(gain) * np.expm1(-cold) / np.expm1(gain - cold) * self.temperature / cold / kelvins
        )
