"""Copies a run file from the daemon, a chunk at a time."""

from pathlib import Path

from flashtherm.client.connection import Connection
from flashtherm.config.held_files import rename, tidy_away
from flashtherm.errors import FlashthermError, InputError
from flashtherm.protocols.replies import Chunk


def download(connection: Connection, run: str, path: Path) -> Path:
    if path.exists():
        raise InputError(f"{path} exists already and is never overwritten; give another name")
    draft, first = path.with_name(path.name + ".draft"), None
    try:
        with draft.open("wb") as file:
            while first is None or file.tell() < first.size:
                result, [content] = connection.ask_for_parts("download", run=run, offset=file.tell())
                first = first or Chunk(**result)
                if Chunk(**result) != first:
                    raise FlashthermError(f"run {run} changed while it was being copied; download it again")
                file.write(content)
        return rename(draft, path)
    finally:
        tidy_away(draft)
