"""`flashtherm plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flashtherm.cli import planning_flags as flags
from flashtherm.cli.flags import AsJson, PlotFile
from flashtherm.cli.output import print_json, print_table, print_warnings
from flashtherm.cli.rig_access import KeyFile
from flashtherm.report.numbers import format_value

if TYPE_CHECKING:
    from flashtherm.protocols.plans import Plan

app = typer.Typer()


@app.command(
    epilog=(
        "Example: flashtherm plan --simulate --material copper --thickness 4mm --allowed-rise 20K --out "
        "shot.toml"
    )
)
def plan(
    material: flags.MaterialName = None,
    thickness: flags.Thickness = None,
    allowed_rise: flags.AllowedRise = None,
    side: flags.FilmedSide = "rear",
    config: flags.RigFile = None,
    simulate: flags.Simulate = False,
    endpoint: flags.Daemon = None,
    key: KeyFile = None,
    conductivity: flags.Conductivity = None,
    density: flags.Density = None,
    specific_heat: flags.SpecificHeat = None,
    absorptivity: flags.Absorptivity = None,
    emissivity: Annotated[float | None, typer.Option(metavar="SHARE", help="Of the filmed face.")] = None,
    thickness_tolerance: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The thickness's standard uncertainty.")
    ] = None,
    sample_file: Annotated[
        Path | None,
        typer.Option("--sample", metavar="FILE.toml", help="With a [sample] table, as for layers."),
    ] = None,
    out: flags.RecipeOut = None,
    plot: PlotFile = None,
    as_json: AsJson = False,
) -> None:
    """Design the shot that measures a sample's diffusivity. Never fires."""
    from flashtherm.workflows.planning.recipe_file import write_recipe
    from flashtherm.workflows.planning.shot import plan_shot

    sample = flags.sample_of(
        sample_file,
        material=material,
        thickness=thickness,
        thickness_tolerance=thickness_tolerance,
        conductivity=conductivity,
        density=density,
        specific_heat=specific_heat,
        absorptivity=absorptivity,
        emissivity=emissivity,
    )
    rig, lamps = flags.rig_of(config, simulate, endpoint, key)
    proposed = plan_shot(sample, rig, lamps, allowed_rise, flags.side_of(side))
    if plot:
        from flashtherm.report.canvas import save_figure
        from flashtherm.report.plan_figures import plan_figure

        save_figure(plan_figure(proposed), plot)
    if out:
        write_recipe(proposed.recipe, out)
    print_json(proposed) if as_json else _print(proposed)


def _print(plan: "Plan") -> None:
    from flashtherm.report.plan_text import celsius, describe_heating

    capture, (name, found), interlock = plan.recipe.capture, plan.sought, plan.interlock
    rows = [
        ["heating", describe_heating(plan.recipe.excitation)],
        ["filming", f"{capture.side} face, {capture.frame_rate:g} Hz for {capture.duration:g} s"],
        ["signal", f"{max(plan.curve.rise):.3g} K"],
        ["peak surface temperature", f"{celsius(plan.peak_temperature)} (a rise of {plan.peak_rise:.3g} K)"],
        [
            "worst case",
            f"{celsius(interlock.peak_temperature)}, against a limit of {celsius(interlock.limit)}",
        ],
        [f"{name} to expect", f"{format_value(found)} ({100 * found.uncertainty / found.value:.2g} %)"],
    ]
    print_table(["plan", ""], rows)
    print_warnings(plan.warnings)
