"""`flashtherm batch`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flashtherm.cli.analysis_flags import Analysing, Reading, with_flag_groups
from flashtherm.cli.flags import AsJson
from flashtherm.cli.output import print_json, print_table, print_warnings, progress_bar
from flashtherm.errors import InputError

if TYPE_CHECKING:
    from flashtherm.workflows.batch.folder import Batch

app = typer.Typer()


@app.command(epilog="Example: flashtherm batch shots --thickness 2mm --out results.xlsx")
@with_flag_groups
def batch(
    folder: Annotated[Path, typer.Argument(help="Each file or folder of frames in it is one measurement.")],
    analysing: Analysing,
    reading: Reading,
    out: Annotated[Path, typer.Option(metavar="TABLE", help="A .csv or .xlsx file.")] = Path("results.csv"),
    shots: Annotated[
        Path | None,
        typer.Option(metavar="TABLE.csv", help="A column 'file', and one for each flag that differs."),
    ] = None,
    joint: Annotated[
        bool, typer.Option("--joint", help="Fit the repeats at each temperature together.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Of the results against temperature.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="REPORT.html", help="The tables and that plot.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Processes, up to 61.  [default: one a core]")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster.")] = None,
    as_json: AsJson = False,
) -> None:
    """Analyse a folder into one table. Run it again to resume; a bad file costs only its row."""
    from flashtherm.workflows.batch.folder import analyze_folder
    from flashtherm.workflows.batch.job import Job

    job = Job(analysing.overrides(), reading.read_options())
    with progress_bar() as bar:
        task = bar.add_task("analysing", total=None)
        found = analyze_folder(
            folder,
            out,
            job.with_shots(shots) if shots else job,
            joint=joint,
            workers=workers,
            scheduler=scheduler,
            on_progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    if all(row.error for row in found.rows):
        raise InputError(f"no file could be analysed; the first says: {found.rows[0].error}")
    print_warnings(found.warnings, sys.stderr)
    _print_json(found) if as_json else _print(found)
    _save(found, folder, plot, report)


def _save(found: "Batch", folder: Path, plot: Path | None, report: Path | None) -> None:
    if report:
        from flashtherm.report.page import batch_page, save_report

        save_report(batch_page(folder.resolve().name, found), report)
    if plot:
        from flashtherm.report.canvas import save_figure
        from flashtherm.report.temperature_figure import temperature_figure

        save_figure(temperature_figure(found.groups, found.rows), plot)


def _print_json(found: "Batch") -> None:
    rows = [
        row.model_dump(exclude={"stamp", "kind", "given", "stated"}, exclude_none=True) for row in found.rows
    ]
    groups = [
        {"temperature": None} | each.model_dump(exclude={"kind"}, exclude_none=True) for each in found.groups
    ]
    print_json({"shots": rows, "groups": groups} if found.is_joint else rows)


def _print(found: "Batch") -> None:
    from flashtherm.report import tables

    failed = [row for row in found.rows if row.error]
    doubted = sum(bool(row.doubts) for row in found.rows)
    print(
        f"Analysed {len(found.rows) - len(failed)} of {len(found.rows)} into "
        f"{' and '.join(map(str, found.tables))}; {doubted} have warnings."
    )
    for row in failed:
        print(f"{row.file}: {row.error}")
    if found.groups:
        headings, *rows = tables.by_temperature(found.groups)
        print("\nFitted together:" if found.is_joint else "\nMeans of the repeats:")
        print_table(headings, rows)
        print_warnings(tables.group_warnings(found.groups))
