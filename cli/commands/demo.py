"""A whole measurement with no hardware."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from flashtherm.cli.flags import AsJson
from flashtherm.cli.output import print_json, print_outcome, print_table
from flashtherm.cli.rig_access import connect, require_done, shoot
from flashtherm.cli.web import serve_console
from flashtherm.errors import FlashthermError, InputError
from flashtherm.report.numbers import format_value

if TYPE_CHECKING:
    from flashtherm.protocols.results import Flaw
    from flashtherm.protocols.runs import RunInfo

app = typer.Typer()


@app.command(epilog="Example: flashtherm demo --out my-demo")
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the run and its figure.")] = Path(
        "flashtherm-demo"
    ),
    plate: Annotated[
        Literal["holes", "laminate", "corrosion", "ringermacher", "datcu"] | None,
        typer.Option(help="Map a plate with flaws instead."),
    ] = None,
    console: Annotated[bool, typer.Option("--console", help="Then open the console, until Ctrl-C.")] = False,
    as_json: AsJson = False,
) -> None:
    """Start a daemon on the virtual bench, take a shot, and set the results beside the truth."""
    from flashtherm.config.rig import EXAMPLES
    from flashtherm.protocols.recipe import Recipe

    if console and as_json:
        raise InputError("--json prints one value and ends, so it cannot go with --console; give one")
    rig_file = EXAMPLES / f"{plate or 'simulated'}-rig.toml"
    recipe = Recipe.load(EXAMPLES / (f"{plate}-recipe.toml" if plate else "recipe.toml"))
    print(f"Measuring the {recipe.sample.name} on the virtual bench...", file=sys.stderr)
    with _daemon(rig_file, out) as endpoint:
        with connect(endpoint) as rig:
            [run] = shoot(rig, recipe)
        require_done([run])
        _show(run, rig_file, as_json)
        if console:
            serve_console(endpoint, opens=True)


def _show(run: "RunInfo", rig_file: Path, as_json: bool) -> None:
    from flashtherm.config.rig import Rig
    from flashtherm.report.canvas import save_figure
    from flashtherm.report.figures import findings_figure
    from flashtherm.simulators.truth import true_flaws, truth
    from flashtherm.storage.run import open_run
    from flashtherm.workflows.shot import analyze_shot

    assert run.file
    figure = Path(run.file).with_suffix(".png")
    with open_run(run.file) as recorded:
        save_figure(findings_figure(analyze_shot(recorded.measurement())), figure)
        true_values = truth(recorded.header.shot, Rig.load(rig_file))
        flaws = true_flaws(recorded.header.shot, recorded.header.frame_format, Rig.load(rig_file))
    if as_json:
        print_json({**dict(run), "truth": true_values, "true_flaws": flaws, "figure": figure})
    else:
        print_outcome(run, true_values)
        if flaws:
            print("\nThe true flaws:")
            print_table(["x", "y", "kind", "depth", "width", "resistance"], map(_true_row, flaws))
        print(f"\nRun:    {run.file}\nFigure: {figure}")


def _true_row(flaw: "Flaw") -> list[str]:
    sizes = (format_value(each) if each else "" for each in (flaw.depth, flaw.width, flaw.resistance))
    return [f"{flaw.x:.1f}", f"{flaw.y:.1f}", flaw.kind, *sizes]


@contextmanager
def _daemon(rig_file: Path, data_dir: Path) -> Iterator[str]:
    import tempfile

    command = [sys.executable, "-P", "-m", "flashtherm", "serve", "--config", str(rig_file)]
    command += ["--bind", "tcp://127.0.0.1:0", "--data-dir", str(data_dir)]
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        assert process.stdout
        try:
            if not (greeting := process.stdout.readline()):
                kind = InputError if process.wait() == 2 else FlashthermError
                log.seek(0)
                raise kind(log.read().strip().removeprefix("flashtherm: ").replace("--data-dir", "--out"))
            yield greeting.split()[-1]
        finally:
            process.terminate()
