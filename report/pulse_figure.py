"""The picture of a flash: its trace, the a/b/c/t1 fit and the equivalent rectangles."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flashtherm.analysis.pulse import PulseAnalysis
from flashtherm.report.canvas import new_figure
from flashtherm.report.numbers import format_value, shown_unit

_MOST_POINTS = 10_000
_RECTANGLES = (("erp_energy", "energy ERP", "C0", "--"), ("erp_decay", "decay ERP", "C2", "-."))


def _draw_pulse(axes: Axes, pulse: PulseAnalysis) -> None:
    results = pulse.outcome.results
    decay = results["erp_decay"].value
    end = 1.1 * max(decay, min(pulse.waveform.time[-1], pulse.trace.time[-1], 3 * decay))
    scale, unit = shown_unit("s", end)
    shown = (pulse.trace.time >= -0.08 * end) & (pulse.trace.time <= end)
    every = slice(None, None, 1 + shown.sum() // _MOST_POINTS)
    time, signal = pulse.trace.time[shown][every], pulse.trace.signal[shown][every]
    axes.plot(time / scale, signal, ".", color="0.7", markersize=2, label="photodiode", rasterized=True)
    axes.plot(pulse.waveform.time / scale, pulse.waveform.power, "k", linewidth=1, label="measured pulse")
    fit_label = f"a/b/c/t1 fit, {results['misfit'].value:.1%} misfit"
    axes.plot(pulse.fitted.time / scale, pulse.fitted.power, "C3", linewidth=1, label=fit_label)
    for key, name, colour, style in _RECTANGLES:
        width = results[key].value / scale
        label = f"{name}, {format_value(results[key])}"
        axes.plot([0, 0, width, width], [0, 1, 1, 0], color=colour, linestyle=style, linewidth=1, label=label)
    axes.set(
        xlabel=f"Time from the onset ({unit})", ylabel="Light / peak", xlim=(-0.08 * end / scale, end / scale)
    )
    # The room above the peak keeps the legend off the curves.
    axes.set_ylim(-0.1, 1.5)
    axes.legend(loc="upper right", fontsize="small", frameon=False, markerscale=3)


def pulse_figure(pulse: PulseAnalysis) -> Figure:
    figure = new_figure(6, 4.2)
    _draw_pulse(figure.add_subplot(), pulse)
    return figure
