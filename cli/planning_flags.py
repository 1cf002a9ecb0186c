"""The flags that describe a sample and a rig to the commands that plan and calibrate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flashtherm.cli.flags import given, quantity
from flashtherm.errors import InputError

if TYPE_CHECKING:
    from flashtherm.config.lamps import LampCalibration
    from flashtherm.config.rig import Rig
    from flashtherm.protocols.options import Side
    from flashtherm.protocols.recipe import Sample

MaterialName = Annotated[str | None, typer.Option("--material", metavar="NAME", help="From the table.")]
Thickness = Annotated[str | None, typer.Option(metavar="LENGTH", help="Of the sample.")]
Conductivity = Annotated[str | None, typer.Option(metavar="QUANTITY", help="In place of the table's.")]
Density = Annotated[str | None, typer.Option(metavar="QUANTITY", help="In place of the table's.")]
SpecificHeat = Annotated[str | None, typer.Option(metavar="QUANTITY", help="In place of the table's.")]
Absorptivity = Annotated[float | None, typer.Option(metavar="SHARE", help="Of the heated face.")]
AllowedRise = Annotated[float | None, quantity("--allowed-rise", "RISE", "Of the heated face, as in 20K.")]
FilmedSide = Annotated[str, typer.Option("--side", metavar="rear|front", help="The face to film.")]
RigFile = Annotated[Path | None, typer.Option("--config", metavar="RIG.toml", help="The rig file.")]
Simulate = Annotated[bool, typer.Option("--simulate", help="Plan for the virtual bench.")]
Daemon = Annotated[
    str | None, typer.Option("--connect", metavar="ENDPOINT", help="Ask a daemon for its rig.")
]
RecipeOut = Annotated[Path | None, typer.Option("--out", metavar="RECIPE.toml", help="Write the recipe.")]


def sample_of(file: Path | None = None, /, **keys: object) -> "Sample":
    from flashtherm.protocols.recipe import Sample

    stated = Sample.load(file).model_dump(exclude_defaults=True) if file else {}
    return Sample.checked(stated | given(**keys), "the sample")


def side_of(text: str) -> "Side":
    if text.lower() not in ("rear", "front"):
        raise InputError(f"--side is rear or front, not {text!r}")
    return "rear" if text.lower() == "rear" else "front"


def rig_of(
    config: Path | None, simulate: bool, endpoint: str | None, key: Path | None
) -> "tuple[Rig, LampCalibration]":
    if (config is not None) + simulate + (endpoint is not None) != 1:
        raise InputError("give one of --config RIG.toml, --connect ENDPOINT and --simulate")
    if endpoint is not None:
        from flashtherm.cli.rig_access import connect

        with connect(endpoint, key) as client:
            described = client.describe()
        return described.rig, described.lamps
    from flashtherm.config.rig import EXAMPLES, Rig

    rig = Rig.load(config or EXAMPLES / "simulated-rig.toml")
    return rig, rig.lamps()
