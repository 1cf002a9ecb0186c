"""The plain slab, under its released name."""

from flashtherm.analysis.models.slab import slab_rise
from flashtherm.analysis.models.view import View
from flashtherm.protocols.recordings import Floats


class Slab(View):
    def rise(self, time: Floats, diffusion_time: float, biot: float = 0.0) -> Floats:
        """In units of the plateau that the same energy gives without losses. `diffusion_time` is L²/α."""
        return slab_rise(self, time, diffusion_time, biot)
