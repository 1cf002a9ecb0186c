"""Keeps two devices, or two programs on one computer, from opening the same port."""

import hashlib
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from flashtherm.drivers.base import Device
from flashtherm.drivers.ports import port_problems, resolve


def claim(devices: Mapping[str, Device[Any]], held: ExitStack) -> dict[str, str]:
    """Hold each device's address until `held` closes or the process dies. Opens none of them.

    Gives the cause and the fix for each kind whose port is wrong or taken. No port may be opened then.
    """
    folder = Path(tempfile.gettempdir()) / "flashtherm-devices"
    folder.mkdir(exist_ok=True)
    # Daemons of different users must meet in the same folder.
    with suppress(OSError):
        folder.chmod(0o1777)
    problems = port_problems(devices)
    for kind, device in devices.items():
        if (address := device.address) and kind not in problems:
            name = hashlib.sha256(resolve(address).casefold().encode()).hexdigest()[:32]
            try:
                held.enter_context(FileLock(folder / f"{name}.lock", timeout=0, mode=0o666))
            except (Timeout, PermissionError):
                problems[kind] = f"{address} is in use by another flashtherm; stop that one first"
    return problems
