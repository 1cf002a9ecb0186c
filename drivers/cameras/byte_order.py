"""Tells from a picture whether the two bytes of its pixels have changed places."""

import numpy as np
from numpy.typing import NDArray

from flashtherm.protocols.recordings import Calibration

_ROWS_TO_JUDGE = 64
# The wrong order makes a small step between neighbours 256 times as large.
_MUCH_SMOOTHER = 8
# Of all neighbours, those that must favour either order; and of those, the ones that must agree.
_QUORUM, _MAJORITY = 0.05, 0.8
# In kelvin: what a laboratory's scene is at before any light, and what none is outside.
_ROOM, _CREDIBLE = (273.0, 323.0), (230.0, 500.0)


def looks_swapped(counts: NDArray[np.uint16], calibration: Calibration | None) -> bool:
    as_is = counts[:: len(counts) // _ROWS_TO_JUDGE + 1]
    swapped = as_is.byteswap()
    # Eight bits held high look like a dim picture, swapped.
    if not (as_is & 0xFF).any():
        return False
    steps, swapped_steps = (np.abs(np.diff(each.astype(int))) for each in (as_is, swapped))
    in_favour = np.count_nonzero(steps > _MUCH_SMOOTHER * swapped_steps)
    votes = in_favour + np.count_nonzero(swapped_steps > _MUCH_SMOOTHER * steps)
    if votes > _QUORUM * steps.size:
        return bool(in_favour > _MAJORITY * votes)
    if calibration is None:
        return False
    # A picture too even to show its noise has only its level to go by.
    seen, other = (float(calibration.kelvin(np.median(each))) for each in (as_is, swapped))
    return _ROOM[0] < other < _ROOM[1] and not _CREDIBLE[0] < seen < _CREDIBLE[1]
