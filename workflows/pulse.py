"""From a file to the analysis of its flash."""

from dataclasses import replace
from pathlib import Path

from flashtherm.analysis.pulse import PulseAnalysis, analyze_pulse
from flashtherm.errors import InputError
from flashtherm.protocols.recordings import Trace
from flashtherm.protocols.results import Outcome
from flashtherm.storage.reading import ReadOptions, read_file


def read_pulse(path: Path, options: ReadOptions | None = None) -> tuple[Trace, PulseAnalysis]:
    """The photodiode trace that a run stores, or the trace that the file is; and its analysis."""
    measurement = read_file(path, options)
    trace = measurement.pulse or measurement.trace
    if trace is None:
        raise InputError(
            f"{path} holds frames but no photodiode trace; give a scope trace, or a run with one"
        )
    try:
        pulse = analyze_pulse(trace)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    warnings = [*measurement.warnings, *pulse.outcome.warnings]
    return trace, replace(pulse, outcome=Outcome(results=pulse.outcome.results, warnings=warnings))
