"""Output files appear whole, and never take the place of a measurement."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from flashtherm.config.held_files import replace, tidy_away
from flashtherm.errors import InputError


@contextmanager
def new_file(path: Path, replaces: Callable[[Path], bool] = lambda path: False) -> Iterator[Path]:
    """Gives a draft to write. A file at `path` stays, unless it is empty or `replaces` knows it."""
    if path.exists() and not (path.is_file() and (path.stat().st_size == 0 or replaces(path))):
        raise InputError(f"{path} exists already and is never overwritten; remove it, or give another name")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}; make it, or give another place")
    draft = path.with_name(f"{path.stem}.draft{path.suffix}")
    try:
        yield draft
        replace(draft, path)
    finally:
        tidy_away(draft)
