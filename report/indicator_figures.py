"""The indicator paper's charts."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from flashtherm.analysis import indicators
from flashtherm.analysis.indicators import Layer
from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.report.canvas import BLUE, ORANGE, RED, new_figure


def wedge_chart(wedge: Layer, rating: float, duration: float, burned: float, flux: float) -> Figure:
    figure = new_figure(7, 4.5)
    axes, thickest = figure.add_subplot(), replace(wedge, thickness=2 * burned)
    for celsius in (10, 15, 20, 25, 30):
        highest = indicators.unexposed_flux(thickest, rating - ZERO_CELSIUS - celsius, duration)
        axes.plot(
            [0, 2e6 * burned], [0, highest / 1e6], lw=1, color=BLUE, alpha=celsius / 30, label=f"{celsius} °C"
        )
    axes.plot(burned * 1e6, flux / 1e6, "o", color=RED, label="this reading")
    axes.set(xlabel="Greatest burned thickness (µm)", ylabel="Incident flux (MW/m²)")
    axes.set_title(f"Wedge rated at {rating - ZERO_CELSIUS:g} °C, under a flash of {duration * 1e3:g} ms")
    axes.legend(title="Ambient")
    axes.grid(alpha=0.25)
    return figure


def rise_chart(part: Layer, flux: float, duration: float) -> Figure:
    figure = new_figure(7, 4.5)
    axes, time = figure.add_subplot(), np.linspace(0, 6 * duration, 601)
    axes.plot(time * 1e3, indicators.exact_rise(part, flux, duration, time), color=BLUE, label="exact")
    paper = indicators.paper_rise(part, flux, duration, time)
    axes.plot(time * 1e3, paper, "--", color=ORANGE, label="the paper's, with b = 0.6")
    axes.set(xlabel="Time from the start of the flash (ms)", ylabel="Rise of the front face (K)")
    axes.legend()
    axes.grid(alpha=0.25)
    return figure
