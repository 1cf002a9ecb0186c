"""The figures of a planned measurement and of a planned heat input."""

import numpy as np
from matplotlib.figure import Figure

from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.protocols.plans import HeatingPlan, Plan
from flashtherm.report.canvas import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from flashtherm.report.numbers import format_value, shown_unit
from flashtherm.report.plan_text import celsius, describe_heating


def plan_figure(plan: Plan) -> Figure:
    figure = new_figure(11, 4.5)
    filmed, heated = figure.subplots(1, 2)
    capture, curve = plan.recipe.capture, plan.curve
    scale, unit = shown_unit("s", capture.duration)
    time, label = np.array(curve.time) / scale, f"Time from the start of the heating ({unit})"
    filmed.plot(time, curve.rise, color=BLUE)
    filmed.set(xlabel=label, ylabel="Rise (K)")
    filmed.set_title(f"Expected on the {capture.side} face: {format_value(plan.sought[1])}")
    start = plan.peak_temperature - plan.peak_rise - ZERO_CELSIUS
    heated.plot(time[1:], start + np.array(curve.surface_rise[1:]), color=BLUE, label="expected")
    lines = (
        (plan.interlock.limit, "limit", RED, "-"),
        (plan.interlock.peak_temperature, "worst case", GREY, "--"),
    )
    for kelvin, name, colour, style in lines:
        if kelvin is not None:
            heated.axhline(kelvin - ZERO_CELSIUS, color=colour, ls=style, label=name)
    heated.set(xlabel=label, ylabel="Temperature (°C)")
    heated.set_xscale("log" if plan.recipe.excitation.kind == "flash" else "linear")
    heated.set_title(f"Heated face: peak of {celsius(plan.peak_temperature)}")
    heated.legend(loc="center right")
    heating = describe_heating(plan.recipe.excitation)
    figure.suptitle(f"Plan: {heating}, filmed at {capture.frame_rate:g} Hz", parse_math=False)
    return _gridded(figure)


def heating_figure(plan: HeatingPlan) -> Figure:
    figure = new_figure(12, 4.2)
    flux, front, contrast = figure.subplots(1, 3, sharex=True)
    styles = {
        "step": (ORANGE, "-."),
        "profile": (BLUE, "-"),
        "modulated": (GREEN, "-"),
        "contact": (GREY, "--"),
    }
    for name, course in plan.courses.items():
        colour, style = styles[name]
        flux.plot(plan.time, np.array(course.flux) / 1e3, color=colour, ls=style, drawstyle="steps-pre")
        front.plot(plan.time, course.front_rise, color=colour, ls=style)
        contrast.plot(plan.time, course.contrast, color=colour, ls=style, label=name)
    brightest = max(max(course.flux) for name, course in plan.courses.items() if name != "contact")
    flux.set(title="Heating", ylabel="Incident flux (kW/m²)", ylim=(0, 1.3e-3 * brightest))
    front.set(title="Front face of sound material", ylabel="Rise (K)")
    contrast.set(title=f"The flaw on the {plan.recipe.capture.side} face", ylabel="Contrast (K)")
    contrast.legend()
    for axes in figure.axes:
        axes.set_xlabel("Time from the start of the heating (s)")
    return _gridded(figure)


def _gridded(figure: Figure) -> Figure:
    for axes in figure.axes:
        axes.grid(alpha=0.25)
    return figure
