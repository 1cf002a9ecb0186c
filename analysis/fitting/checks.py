"""Whether a fit can be believed: refusals where it cannot, and warnings where it is doubtful."""

from dataclasses import replace

import numpy as np

from flashtherm.analysis.fitting.fit import baseline_verdict, glare
from flashtherm.analysis.fitting.noise import systematic_part
from flashtherm.analysis.fitting.regression import Regression
from flashtherm.analysis.models.pulse_shapes import centroid
from flashtherm.errors import InputError
from flashtherm.protocols.results import Notice

# Record lengths in diffusion times. The rear face is half way up at 0.139, and at 99 % by 0.54.
_SHORTEST_RECORD = 0.2
_SHORT_RECORD = 0.3
_GOOD_RECORD = 1.0
_WORST_SCATTER = 0.3
_DOUBTFUL_SCATTER = 0.05
_MISFIT = 0.003
_TOLERATED_DRIFT = 0.03


def check_fit(fit: Regression) -> list[Notice]:
    if clipping := check_signal(fit):
        # What is left of a clipped curve is short and imprecise too, but the clipping is the cause.
        return clipping
    notices = [_length(fit), _sampling(fit), _precision(fit), _misfit(fit), _drift(fit)]
    return [notice for notice in notices if notice]


def check_signal(fit: Regression) -> list[Notice]:
    """What every method needs: a rise, and one that is not clipped."""
    _refuse_flat(fit)
    return [clipping] if (clipping := _clipping(fit)) else []


def _refuse_flat(fit: Regression) -> None:
    model = fit.model[fit.used] - fit.model[fit.used].mean()
    if model @ model > 6 * fit.noise.of_sum(model):
        return
    if systematic_part(fit.residuals[fit.used]) > 0:
        raise InputError(
            f"the curve is flat but for drift, or is not that of a slab's {fit.slab.side} face; "
            "check the side and the flash time, and that the lamp fired"
        )
    raise InputError(
        "the curve is flat: no rise stands out of the noise; check that the lamp fired, "
        "and that the record is not too short for the heat to cross the sample"
    )


def _clipping(fit: Regression) -> Notice | None:
    curve = fit.curve
    lost = curve.clipped & ~glare(curve, fit.slab, fit.start, fit.start + min(3 * fit.slab.lag, 0.05))
    if fit.slab.heating.time[-1] > 0.02 * fit.diffusion_time:
        lost = curve.clipped
    if lost.sum() < 3:
        return None
    message = (
        f"The signal is clipped in {lost.sum()} of {len(lost)} samples. They were left out, but the result "
        "may be far off. Lower the gain, the exposure or the heating, or move the offset."
    )
    return Notice(code="clipped", message=message)


def _length(fit: Regression) -> Notice | None:
    end = fit.time[fit.used][-1]
    # Long heating informs from its start, so at most half the record counts as its delay.
    length = (end - min(centroid(fit.slab.heating), end / 2)) / fit.diffusion_time
    if length < _SHORTEST_RECORD:
        longer = min(_GOOD_RECORD * fit.diffusion_time, 20 * end)
        raise InputError(
            f"the record is too short for this sample: it ends {end:.3g} s after the flash, before the heat "
            f"has crossed; record for {longer:.2g} s or more, and check that it shows the "
            f"{fit.slab.side} face"
        )
    if length >= _SHORT_RECORD:
        return None
    message = (
        f"The record ends before the curve settles. Record for {_GOOD_RECORD * fit.diffusion_time:.2g} s."
    )
    return Notice(code="short_record", message=message)


def _sampling(fit: Regression) -> Notice | None:
    time = fit.time[fit.used]
    end = 0.3 * fit.diffusion_time + fit.slab.heating.time_to_deliver(0.99) + fit.slab.lag
    count = np.count_nonzero((time > 0.03 * fit.diffusion_time) & (time < end))
    if count == 0:
        raise InputError(
            "the heat had crossed the sample before the first usable sample; record faster, "
            f"and check the flash time and that the {fit.slab.side} face was filmed"
        )
    if count >= 4:
        return None
    message = f"Only {count} samples were taken while the heat crossed the sample. Record faster."
    return Notice(code="undersampled", message=message)


def _precision(fit: Regression) -> Notice | None:
    scatter = fit.scatter("diffusion_time") / fit.diffusion_time
    if scatter > _WORST_SCATTER:
        raise InputError(
            "the curve does not fix a diffusion time: it is too noisy, too short or not that of a slab's "
            f"{fit.slab.side} face; check the side, heat more strongly, or record longer"
        )
    if scatter <= _DOUBTFUL_SCATTER:
        return None
    message = (
        f"The curve fixes the diffusion time to only {scatter:.0%}. Heat more strongly or record longer."
    )
    return Notice(code="imprecise", message=message)


def _drift(fit: Regression) -> Notice | None:
    """Sideways flow can pass for drift."""
    if "drift" not in fit.nuisances or baseline_verdict(fit) == "confirms":
        return None
    plain = replace(fit, nuisances=tuple(each for each in fit.nuisances if each != "drift"))
    shift = fit.coefficients["drift"] * (plain.influence["diffusion_time"] @ fit.time[fit.used])
    if abs(shift) < _TOLERATED_DRIFT * fit.diffusion_time:
        return None
    message = (
        f"The fit needs a drift that the baseline does not confirm, and that moves the result by "
        f"{abs(shift) / fit.diffusion_time:.0%}. Record a longer baseline, and check for sideways flow."
    )
    return Notice(code="drift", message=message)


def _misfit(fit: Regression) -> Notice | None:
    share = systematic_part(fit.residuals[fit.used]) / fit.height
    if share <= _MISFIT:
        return None
    message = (
        f"The curve departs from the model by up to {share:.1%} of its rise, so the result may be biased. "
        "Check the pulse, the flash time and the side; or the sample is translucent, or heat flows sideways."
    )
    return Notice(code="misfit", message=message)
