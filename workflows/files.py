"""Analyses a file as the command line asks: its flags on top of what the file says."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from flashtherm.errors import InputError
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.pulses import is_stated
from flashtherm.protocols.recordings import Measurement, Trace
from flashtherm.protocols.sample import Sample
from flashtherm.storage.masks import read_mask
from flashtherm.storage.reading import ReadOptions, read_file
from flashtherm.workflows.pulse import read_pulse


def load(
    path: Path,
    overrides: Mapping[str, object],
    reading: ReadOptions | None = None,
    *,
    base: AnalysisOptions | None = None,
    may_name_files: bool = True,
) -> tuple[Measurement, AnalysisOptions]:
    """`overrides` are keys of a recipe's `[analysis]`, on top of `base` or else the run's own recipe.

    Their `pulse` may also name a trace's file, their `region` a mask's, and their `sample` a TOML file.
    """
    measurement, overrides = read_file(path, reading), dict(overrides)
    base = base or (measurement.recipe.analysis if measurement.recipe else None)
    table = base.model_dump(exclude_none=True) if base else {}
    if overrides.keys() & {"thickness", "diffusivity"}:
        table |= {"thickness": None, "diffusivity": None}
    if may_name_files and "pulse" in overrides and not is_stated(pulse := str(overrides["pulse"])):
        # FILE@CH2 chooses its channel.
        name, _, channel = (pulse, "", "") if Path(pulse).is_file() else pulse.rpartition("@")
        if not Path(name).is_file():
            raise InputError(
                f"--pulse {pulse} is neither a file nor a shape; give a trace's file, rect:1.5ms, or F4 to F9"
            )
        # A trace that was asked for by name must be usable: no fallback.
        trace = _pulse_in(Path(name), channel or None, reading.time_unit if reading else None)
        measurement, overrides["pulse"] = replace(measurement, pulse=trace, heating=None), None
    if may_name_files and str(region := overrides.get("region")).lower().startswith("mask:"):
        measurement, overrides["region"] = replace(measurement, mask=read_mask(Path(str(region)[5:]))), None
    if may_name_files and isinstance(sample := overrides.get("sample"), str | Path):
        overrides["sample"] = described = Sample.load(sample)
        if described.layers or described.thickness:
            table |= dict.fromkeys(("thickness", "thickness_tolerance", "diffusivity"))
    return measurement, AnalysisOptions.checked(table | overrides, "options")


def _pulse_in(path: Path, channel: str | None, time_unit: str | None) -> Trace:
    """The curve's time unit is the pulse's only if the pulse's file cannot be read without one."""
    try:
        return read_pulse(path, ReadOptions(channel=channel))[0]
    except InputError as error:
        if not (time_unit and "--time-unit" in str(error)):
            raise
    return read_pulse(path, ReadOptions(time_unit, channel=channel))[0]
