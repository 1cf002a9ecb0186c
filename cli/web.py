"""Starts the console: in this process, or beside a daemon."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flashtherm.cli.rig_access import connect

_PATIENCE = 3.0


def serve_console(
    endpoint: str, key: Path | None = None, port: int = 0, *, opens: bool, is_attached: bool = False
) -> None:
    """One that `is_attached` ends when its standard input does."""
    import webbrowser

    from flashtherm.console.server import serve
    from flashtherm.daemon.common.link import take_standard_input

    def announce(address: str) -> None:
        print(f"Console at {address}", flush=True)
        if opens:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    parent = take_standard_input() if is_attached else None
    with connect(endpoint, key, _PATIENCE) as rig, suppress(KeyboardInterrupt):
        serve(rig, port, announce, None if parent is None else lambda: os.read(parent, 1))


@contextmanager
def console_beside(endpoint: str) -> Iterator[None]:
    """In a process of its own, so that no analysis in it can delay an abort."""
    command = [sys.executable, "-P", "-m", "flashtherm", "console", "--attached", "--connect", endpoint]
    with subprocess.Popen(command, stdin=subprocess.PIPE):
        yield
