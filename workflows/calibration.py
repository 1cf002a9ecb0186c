"""Makes a rig's lamp calibration from shots on a reference sample, or from an indicator's reading."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import tomlkit

from flashtherm.analysis.models.waveform import Waveform
from flashtherm.config.files import replace_text
from flashtherm.config.lamps import FlashOutput, HalogenOutput, LampCalibration
from flashtherm.config.rig import Rig
from flashtherm.errors import InputError
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.results import Outcome, Value
from flashtherm.storage.run import open_run
from flashtherm.workflows.analyze import Analysis, analyze_measurement

# Each would make the lamp seem weaker than it is, and the interlock too lenient.
_UNFIT = {"misfire", "weak_flash", "clipped", "cut_short", "emissivity_assumed", "frozen_frames"}


def calibrate_from_runs(paths: Sequence[Path]) -> LampCalibration:
    """Repeats of a setting or a level are averaged."""
    flashes: dict[str, list[tuple[str, Analysis]]] = defaultdict(list)
    levels: dict[float, list[tuple[str, Analysis]]] = defaultdict(list)
    for path in paths:
        with open_run(path) as run:
            recipe = run.header.shot.recipe
            analysis = analyze_measurement(run.measurement(), AnalysisOptions())
        _require_fit_for_use(
            path, analysis.outcome, bool(recipe.sample.absorptivity and recipe.sample.thickness)
        )
        if recipe.excitation.setting:
            flashes[recipe.excitation.setting].append((run.header.id, analysis))
        elif recipe.excitation.level:
            levels[recipe.excitation.level].append((run.header.id, analysis))
        else:
            raise InputError(f"{path} has a profile; calibrate a lamp from square pulses")
    return LampCalibration(
        flashes={setting: _flash_of(shots) for setting, shots in flashes.items()},
        halogen=tuple(_halogen_of(level, shots) for level, shots in levels.items()),
    )


def calibrate_from_indicator(setting: str, reading: Outcome, duration: float) -> LampCalibration:
    """The higher of the exact and the paper's flux, as that is the safer one for the interlock."""
    flux = max(reading.results["flux"], reading.results["paper_flux"], key=lambda each: each.value)
    # A label's thickness and properties are known to about a tenth.
    doubt = math.hypot(flux.uncertainty / flux.value, 0.1)
    flash = _flash(Waveform.rectangle(duration), flux.value * duration, doubt, None, "a temperature label")
    return LampCalibration(flashes={setting: flash})


def store(new: LampCalibration, rig: Rig) -> Path:
    """Add to the rig's calibration file. Other settings and levels stay as they are."""
    if rig.calibration is None:
        raise InputError('the rig names no calibration file; add calibration = "lamps.toml" at its top')
    old, path = rig.lamps(), rig.folder / rig.calibration
    levels = {point.level: point for point in (*old.halogen, *new.halogen)}
    merged = LampCalibration(
        flashes=dict(sorted((old.flashes | new.flashes).items())),
        halogen=tuple(levels[level] for level in sorted(levels)),
    )
    replace_text(path, tomlkit.dumps(merged.model_dump(mode="json", exclude_defaults=True)))
    return path


def _require_fit_for_use(path: Path, outcome: Outcome, is_described: bool) -> None:
    if not is_described:
        raise InputError(
            f"{path} is no reference shot: its recipe must state the sample's thickness and absorptivity; "
            "shoot a blackened sample of a known material"
        )
    for warning in outcome.warnings:
        if warning.code in _UNFIT or warning.code == "flux_unknown":
            raise InputError(f"{path} cannot serve as a calibration: {warning.message}")


def _flash_of(shots: list[tuple[str, Analysis]]) -> FlashOutput:
    heating = shots[-1][1].heating
    fluence, doubt = _mean([analysis.outcome.results["fluence"] for _, analysis in shots])
    volts = [each.heating.pulse.height for _, each in shots if each.heating.pulse]
    return _flash(heating.waveform.reduced(), fluence, doubt, fmean(volts) if volts else None, _source(shots))


def _flash(pulse: Waveform, fluence: float, doubt: float, volts: float | None, source: str) -> FlashOutput:
    length = float(np.ptp(pulse.time))
    shares, powers = (pulse.time - pulse.time[0]) / length, np.maximum(pulse.power, 0) / pulse.power.max()
    entry = {
        "fluence": f"{fluence:.5g} J/m^2",
        "relative_uncertainty": round(min(doubt, 1.0), 4),
        "duration": f"{length:.6g} s",
        "shape": np.column_stack([shares, powers]).round(6).tolist(),
        "photodiode_peak": volts and round(volts, 5),
        "source": source,
    }
    return FlashOutput.checked(entry, source)


def _halogen_of(level: float, shots: list[tuple[str, Analysis]]) -> HalogenOutput:
    flux, doubt = _mean([analysis.outcome.results["flux"] for _, analysis in shots])
    entry = {"level": level, "flux": f"{flux:.5g} W/m^2", "relative_uncertainty": round(doubt, 4)}
    return HalogenOutput.checked(entry | {"source": _source(shots)}, "the calibration")


def _mean(results: list[Value]) -> tuple[float, float]:
    """The uncertainty is that of the next shot, so the scatter is not divided by the count."""
    values = [result.value for result in results]
    scatter = stdev(values) if len(values) > 1 else 0.0
    return fmean(values), math.hypot(fmean(each.uncertainty for each in results), scatter) / fmean(values)


def _source(shots: list[tuple[str, Analysis]]) -> str:
    return ", ".join(run for run, _ in shots)
