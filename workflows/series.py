"""Sums up the runs of a sweep or repeat."""

from collections.abc import Sequence

from flashtherm.analysis.fitting.repeats import mean_of
from flashtherm.protocols.results import Mean, Message
from flashtherm.protocols.runs import RunInfo

SUMMED_UP = ("diffusivity", "thickness", "flux", "fluence", "specific_heat", "conductivity")


class Summary(Message):
    """Of the repeats of one variant."""

    runs: list[str]
    results: dict[str, Mean]


def summarise(runs: Sequence[RunInfo]) -> list[Summary]:
    """One for each variant that has two or more finished runs."""
    summaries = []
    for variant in sorted({run.variant for run in runs}):
        done = [run for run in runs if run.variant == variant and run.state == "done"]
        if len(done) > 1:
            ids = [run.id for run in done]
            names = [name for name in SUMMED_UP if all(name in run.results for run in done)]
            means = {name: mean_of([run.results[name] for run in done], ids) for name in names}
            summaries.append(Summary(runs=ids, results=means))
    return summaries
