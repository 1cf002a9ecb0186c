"""Prints results for people, or as JSON for programs."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from flashtherm.report.numbers import format_value

if TYPE_CHECKING:
    from rich.progress import Progress

    from flashtherm.protocols.results import Notice, Outcome, Value


def print_json(value: object) -> None:
    from pydantic_core import to_jsonable_python

    print(json.dumps(to_jsonable_python(value, inf_nan_mode="null"), indent=2))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(_uncapitalised(heading), overflow="fold")
    for row in rows:
        table.add_row(*row)
    # Without markup, brackets in a sample's name stay text. A pipe gets each row on one line.
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 1000
    console.print(table)


def _uncapitalised(heading: str) -> str:
    return heading if heading[1:2].isupper() else heading[:1].lower() + heading[1:]


@contextmanager
def working(doing: str) -> Iterator[None]:
    """A spinner on a terminal, for as long as the work takes."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(doing):
        yield


def progress_bar() -> "Progress":
    """On standard error, and only on a terminal."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False)
    columns = (progress.BarColumn(), progress.TaskProgressColumn(), progress.TextColumn("{task.description}"))
    return progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


def print_outcome(outcome: "Outcome", truth: "Mapping[str, Value] | None" = None) -> None:
    from flashtherm.report import tables

    rows = []
    for name, result in outcome.results.items():
        rows.append([name, format_value(result)])
        if truth and name in truth:
            rows[-1] += [format_value(truth[name]), f"{result.value / truth[name].value - 1:+.2%}"]
    if rows:
        print_table(["result", "value ± standard uncertainty", *(["truth", "error"] if truth else [])], rows)
    for headings, *others in (tables.flaws(outcome), tables.methods(outcome), tables.rise_check(outcome)):
        if others:
            print()
            print_table(headings, others)
    if outcome.flaws == []:
        print("No flaws were found.")
    if outcome.identifiability and "amplitude" in outcome.results and "phase" not in outcome.results:
        for title, numbers in outcome.identifiability:
            print(f"{title}: {', '.join(f'{name} {number:.3f}' for name, number in numbers.items())}")
    print_warnings(outcome.warnings)


def print_warnings(warnings: "Iterable[Notice]", file: TextIO | None = None) -> None:
    for warning in warnings:
        print(
            f"{'remark' if warning.is_remark else 'warning'} [{warning.code}]: {warning.message}", file=file
        )
