"""A photodiode's trace of a flash."""

from flashtherm.analysis.pulse.summary import PulseAnalysis, analyze_pulse

__all__ = ["PulseAnalysis", "analyze_pulse"]
