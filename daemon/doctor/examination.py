"""Identifies every device of a rig, and then tries its scope, or a whole shot."""

import shutil
import sys
from contextlib import ExitStack, closing
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from platform import platform
from tempfile import TemporaryDirectory
from typing import Any

from flashtherm.config.rig import Rig
from flashtherm.daemon.bench.instruments import Instruments, check_rig
from flashtherm.daemon.common.device import Instrument
from flashtherm.daemon.doctor.dark_record import DarkRecord, try_scope
from flashtherm.daemon.doctor.dry_run import DryRun, dry_run
from flashtherm.drivers import transcript
from flashtherm.drivers.base import Context, Device
from flashtherm.drivers.claims import claim
from flashtherm.drivers.registry import create_device
from flashtherm.errors import FlashthermError, InputError
from flashtherm.protocols.recipe import Recipe
from flashtherm.protocols.replies import DeviceHealth
from flashtherm.protocols.results import Message, Notice

_MAY_FIRE = "not opened, as that could fire the pack"
_WITHHELD = "not opened or turned off while a port is in doubt; mend the other problems first"


class Finding(DeviceHealth):
    note: str | None = None
    remarks: list[Notice] = []


class Examination(Message):
    ok: bool
    devices: dict[str, Finding]
    problems: list[str]
    """All of them: the devices', the dry run's, and those of the rig as a whole."""
    scope_record: DarkRecord | None = None
    dry_run: DryRun | None = None
    transcripts: list[Path] = []


@dataclass(frozen=True)
class Wishes:
    recipe: Recipe | None = None
    data_dir: Path = Path()
    transcripts: Path | None = None
    """A folder for them."""


def examine(rig: Rig, wishes: Wishes) -> Examination:
    with ExitStack() as stack:
        context = Context(rig, Path(stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))))
        if wishes.transcripts:
            _keep_transcripts(context, wishes.transcripts, stack)
        problems = _look_over(context, stack)
        fit = {kind: entry for kind, entry in rig.devices.items() if kind not in problems}
        instruments = Instruments(Context(rig.model_copy(update={"devices": fit}), context.state_dir))
        stack.enter_context(closing(instruments))
        problems |= {kind: str(error) for kind, error in instruments.open_claimed().items()}
        findings = {
            str(kind): Finding(driver=entry.driver, problem=problems.get(kind))
            for kind, entry in rig.devices.items()
        }
        findings |= {
            each.kind: _finding(each, instruments) for each in instruments.all if each.kind not in problems
        }
        found = _try_out(context, instruments, findings, wishes)
    saved = sorted(wishes.transcripts.iterdir()) if wishes.transcripts else []
    return found.model_copy(update={"transcripts": saved})


def _look_over(context: Context, claims: ExitStack) -> dict[str, str]:
    """The devices that must not be opened, and why."""
    devices: dict[str, Device[Any]] = {}
    problems: dict[str, str] = {}
    for kind in context.rig.devices:
        try:
            devices[kind] = create_device(kind, context)
        except FlashthermError as error:
            problems[kind] = f"settings: {error}"
    ports = claim(devices, claims)
    if ports or "trigger" in problems:
        problems |= {kind: f"opening: {_WITHHELD}" for kind, each in devices.items() if not each.simulated}
    problems |= {kind: f"its port: {problem}" for kind, problem in ports.items()}
    entries = context.rig.devices.items()
    return {kind: f"{kind} ({entry.driver}), {problems[kind]}" for kind, entry in entries if kind in problems}


def _finding(instrument: Instrument, instruments: Instruments) -> Finding:
    if instruments.opens_by_hand(instrument):
        return Finding(driver=instrument.driver, note=_MAY_FIRE)
    finding = Finding(driver=instrument.driver, identity=instrument.identity)
    try:
        return finding.model_copy(update={"remarks": instrument.remarks()})
    except FlashthermError as error:
        return finding.model_copy(update={"problem": str(error)})


def _try_out(
    context: Context, instruments: Instruments, findings: dict[str, Finding], wishes: Wishes
) -> Examination:
    problems = [finding.problem for finding in findings.values() if finding.problem]
    try:
        check_rig(context)
    except InputError as error:
        problems += [] if any(str(error) in problem for problem in problems) else [str(error)]
    record = rehearsed = None
    if wishes.recipe and not problems:
        rehearsed, record = dry_run(wishes.recipe, instruments, wishes.data_dir)
        problems += rehearsed.problems
    is_scope_tried = rehearsed and any("scope" in step for step in rehearsed.steps)
    if instruments.scope and not (is_scope_tried or findings["scope"].problem):
        try:
            record, warnings = try_scope(instruments.scope)
            remarks = findings["scope"].remarks + warnings
            findings["scope"] = findings["scope"].model_copy(update={"remarks": remarks})
        except FlashthermError as error:
            problems.append(str(error))
    problems += record.problems if record else []
    for kind, finding in findings.items():
        own = next((each for each in problems if each.startswith((f"{kind} (", f"the {kind} "))), None)
        findings[kind] = finding.model_copy(update={"problem": finding.problem or own})
    return Examination(
        ok=not problems, devices=findings, problems=problems, scope_record=record, dry_run=rehearsed
    )


def _keep_transcripts(context: Context, folder: Path, stack: ExitStack) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        is_empty = not any(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}; give another --transcript") from None
    if not is_empty:
        raise InputError(f"{folder} is not empty, and is never overwritten; give a new folder")
    context.transcripts.mkdir()
    # After Ctrl-C too, as a device that hangs is what a bug report is about.
    stack.callback(
        shutil.copytree, context.transcripts, folder, dirs_exist_ok=True, copy_function=shutil.copyfile
    )
    software = {"flashtherm": version("flashtherm"), "python": sys.version.split()[0], "system": platform()}
    for kind, entry in context.rig.devices.items():
        with transcript.kept_in(context.transcript_of(kind)):
            transcript.noted({"rig": {kind: entry.model_dump(mode="json")}} | software)
