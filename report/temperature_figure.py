"""What was sought, and the conductivity, against temperature."""

from collections.abc import Sequence
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.errors import InputError
from flashtherm.protocols.sample import SOUGHT
from flashtherm.protocols.temperatures import Group, Point
from flashtherm.report.canvas import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from flashtherm.report.numbers import shown_unit
from flashtherm.report.tables import name_of

_COLOURS = (BLUE, ORANGE, GREEN, RED)


def temperature_figure(groups: Sequence[Group], points: Sequence[Point]) -> Figure:
    groups = [each for each in groups if each.temperature]
    names = [name for name in (*SOUGHT, "conductivity") if any(name in each.results for each in groups)]
    if not names:
        raise InputError("no shot has a temperature to plot against; give each one's in --shots")
    figure = new_figure(6.5 + 4.5 * (len(names) - 1), 4.2)
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        _draw(axes, name, [each for each in groups if name in each.results], points)
    return figure


def _draw(axes: Axes, name: str, groups: list[Group], points: Sequence[Point]) -> None:
    first = groups[0].results[name]
    scale, unit = shown_unit(first.unit, first.value)

    def places(some: Sequence[Group | Point]) -> tuple[list[float], list[float]]:
        celsius = [(each.temperature or 0.0) - ZERO_CELSIUS for each in some]
        return celsius, [each.results[name].value / scale for each in some]

    files = {file for group in groups for file in group.files}
    axes.plot(
        *places([each for each in points if each.file in files and name in each.results]),
        "_",
        color=GREY,
        label="one shot",
    )
    kinds = list(dict.fromkeys(each.kind for each in groups))
    for index, kind in enumerate(kinds):
        own, colour = [each for each in groups if each.kind == kind], _COLOURS[index % len(_COLOURS)]
        label = f"{own[0].sample or 'sample'}, as {own[0].files[0]}" if kinds[1:] else "repeats"
        errors = [each.results[name].uncertainty / scale for each in own]
        axes.errorbar(*places(own), errors, fmt="o", color=colour, ms=6, lw=1, capsize=3, label=label)
        for is_sound, run in groupby(own, key=lambda each: not each.doubts):
            if is_sound:
                axes.plot(*places(list(run)), color=colour, lw=0.8)
        if doubted := [each for each in own if each.doubts]:
            axes.plot(
                *places(doubted), "o", color=colour, mfc="white", ms=6, zorder=3, label="with a warning"
            )
    # A useless shot's error bar must not set the scale.
    values = places(groups)[1]
    low, high = axes.get_ylim()
    axes.set_ylim(max(low, 0.8 * min(values)), min(high, 1.2 * max(values)))
    axes.set(xlabel="Temperature (°C)", ylabel=f"{name_of(name)} ({unit})")
    axes.grid(alpha=0.25)
    for text in axes.legend().get_texts():
        text.set_parse_math(False)
