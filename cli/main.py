"""Gathers the commands, and turns failures into a short message and an exit status."""

import atexit
import gc
import importlib
import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from flashtherm.cli import commands
from flashtherm.cli.patterns import expand_patterns
from flashtherm.errors import FlashthermError, InputError

# In the order of the help: setting up, taking shots, analysing, and handing over.
_COMMAND_FILES = (
    *("demo", "bench", "calibrate", "indicator", "keys", "serve", "console"),
    *("plan", "plan_heating", "shots", "arming", "queue"),
    *("pulse", "analyze", "maps", "batch", "files", "verify", "report"),
)

app = typer.Typer(
    pretty_exceptions_enable=False, rich_markup_mode=None, context_settings={"max_content_width": 120}
)
for name in _COMMAND_FILES:
    app.add_typer(importlib.import_module(f"{commands.__name__}.{name}").app)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"flashtherm {version('flashtherm')}")
        raise typer.Exit


@app.callback()
def flashtherm(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Run a flash-thermography rig and analyse its shots. Start with `flashtherm demo`."""


def main() -> None:
    # Files are closed by then, and collecting the libraries' objects would add a fifth of a second.
    atexit.register(gc.freeze)
    _choose_encodings()
    try:
        command = typer.main.get_command(app)
        words = expand_patterns(sys.argv[1:], command) or ["--help"]
        sys.exit(command(words, prog_name="flashtherm", standalone_mode=False))
    except typer.TyperException as error:
        _fail(f"{error.format_message()} (see --help)", 2)
    except (FlashthermError, OSError) as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except typer.Abort:
        _fail("interrupted", 1)


def _choose_encodings() -> None:
    """Pipes and files get UTF-8, not Windows's code page. No terminal may turn "mm²/s" into a crash."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="replace")


def _fail(message: str, status: int) -> NoReturn:
    print(f"flashtherm: {message}", file=sys.stderr)
    sys.exit(status)
