"""`flashtherm report`."""

from pathlib import Path
from typing import Annotated

import typer

from flashtherm.cli.output import working

app = typer.Typer()


@app.command(epilog="Example: flashtherm report runs/*.h5 --out report.html")
def report(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN.h5...", help="One run, or a series.")],
    out: Annotated[Path, typer.Option(metavar="REPORT.html", help="One file, which prints well.")],
) -> None:
    """Write what was measured, and how far to trust it."""
    with working("Writing the report"):
        from flashtherm.report.page import report_page, save_report

        save_report(report_page(runs), out)
    print(f"Saved {out}")
