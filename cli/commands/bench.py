"""Commands that set a bench up."""

import json
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flashtherm.cli.flags import AsJson
from flashtherm.cli.output import print_json, print_table, working
from flashtherm.errors import FlashthermError, InputError

if TYPE_CHECKING:
    from flashtherm.drivers.catalogue import SettingEntry

app = typer.Typer()


@app.command(epilog="Example: flashtherm init my-bench")
def init(folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path()) -> None:
    """Write a commented rig and recipe, which run on the virtual bench until they are edited."""
    from flashtherm.config.rig import EXAMPLES

    files = {folder / name: EXAMPLES / f"starter-{name}" for name in ("rig.toml", "recipe.toml")}
    if existing := [str(path) for path in files if path.exists()]:
        raise InputError(f"{existing[0]} exists already and is never overwritten; give another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, template in files.items():
        path.write_bytes(template.read_bytes())
    rig, recipe = files
    print(f"Wrote {rig} and {recipe}. Next: flashtherm doctor --config {rig}")


@app.command(epilog="Example: flashtherm drivers tektronix")
def drivers(
    name: Annotated[str | None, typer.Argument(help="Only this driver, or this kind of device.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the installed drivers and their settings. It opens no device."""
    from flashtherm.config.settings import suggest
    from flashtherm.drivers.catalogue import catalogue

    entries = catalogue()
    chosen = [each for each in entries if name is None or name.lower() in (each.kind, each.name)]
    if not chosen:
        known = {word for each in entries for word in (each.kind, each.name)}
        raise InputError(f"there is no driver {name!r}; {suggest(name or '', known)}")
    if as_json:
        print_json(chosen)
        return
    for entry in chosen:
        said = f"skipped: {entry.problem}" if entry.problem else entry.summary
        print(f'[devices.{entry.kind}] driver = "{entry.name}"    {said}')
        if entry.settings:
            print_table(["  setting", "default", "meaning"], [_row(*each) for each in entry.settings.items()])
        print()


def _row(key: str, setting: "SettingEntry") -> list[str]:
    default = "" if setting.default in (None, {}) else json.dumps(setting.default, default=str)
    choices = f" One of {', '.join(setting.choices)}." if setting.choices else ""
    return [f"  {key}", "required" if setting.required else default, (setting.help + choices).strip()]


@app.command(epilog="Example: flashtherm doctor --config rig.toml --recipe recipe.toml")
def doctor(
    config: Annotated[Path, typer.Option(metavar="RIG.toml", help="The rig file.")],
    recipe: Annotated[
        Path | None, typer.Option(metavar="RECIPE.toml", help="Take this shot, all but its light.")
    ] = None,
    data_dir: Annotated[
        Path, typer.Option(metavar="DIR", help="The daemon's, so that its disk is tried. Nothing is left.")
    ] = Path("runs"),
    transcript: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save the exchange with each device here, for a bug report."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Try every device of a rig, and report all failures at once. It never fires."""
    from flashtherm.cli.doctor_output import print_examination
    from flashtherm.config.rig import Rig
    from flashtherm.daemon.doctor.examination import Wishes, examine
    from flashtherm.protocols.recipe import Recipe

    rig, wishes = Rig.load(config), Wishes(Recipe.load(recipe) if recipe else None, data_dir, transcript)
    # So that it tidies up, and saves its transcripts, as after Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with working("Taking the shot, with no light" if recipe else "Trying the devices"):
        found = examine(rig, wishes)
    if as_json:
        print_json(found)
    else:
        print_examination(found, wants_dry_run=recipe is not None)
    if not found.ok:
        failed = [kind for kind, device in found.devices.items() if device.problem]
        raise FlashthermError(f"failed: {', '.join(failed)}; see above" if failed else found.problems[0])
