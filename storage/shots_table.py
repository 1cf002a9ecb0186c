"""A table of what differs from shot to shot: a row for each file, and a column for each flag."""

import csv
import io
import re
from collections.abc import Collection
from pathlib import Path

from flashtherm.config.files import decode_text
from flashtherm.config.settings import suggest
from flashtherm.errors import InputError

_HEADING = re.compile(r"-*(?P<name>[^(\[]*?)\s*(?:[(\[](?P<unit>.*)[)\]])?", re.DOTALL)
_BARE_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
_FOR_PEOPLE = ("note", "notes", "comment", "comments", "remark", "remarks")
_FILE_HEADING = re.compile(r'(?im)^(?:.*[,;\t])?[ "]*file[ "]*(?:[,;\t]|\r?$)')


def read_shots(path: Path, flags: Collection[str]) -> dict[str, dict[str, str]]:
    """Each file's flags, without the empty cells. A heading's unit in brackets goes with bare numbers."""
    (_, first), *rows = _rows(path)
    headings = [_HEADING.fullmatch(re.sub(r"^([\w -]+)/\s*(.+)", r"\1(\2)", cell)) for cell in first]
    names = [re.sub(r"[- ]", "_", (each["name"] if each else "?").lower()) for each in headings]
    _check_names(path, names, flags)
    shots: dict[str, dict[str, str]] = {}
    for line, cells in rows:
        if any(cell for cell, name in zip(cells, names + [""] * len(cells), strict=False) if not name):
            raise InputError(f"{path}, line {line}: a cell has no heading; put text with commas in quotes")
        given = {
            name: f"{cell} {heading['unit']}"
            if heading and heading["unit"] and _BARE_NUMBER.fullmatch(cell)
            else cell
            for name, heading, cell in zip(names, headings, cells, strict=False)
            if cell and name not in _FOR_PEOPLE
        }
        file = re.split(r"[/\\]", given.pop("file", "").rstrip("/\\"))[-1]
        if not file or file in shots:
            fault = f"{file} has a row already" if file else "it names no file"
            raise InputError(f"{path}, line {line}: {fault}; give one row for each file")
        shots[file] = given
    return shots


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    """Those that hold anything, with their lines."""
    try:
        text = decode_text(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    # Excel may name the separator on a line of its own. A comment needs its space: #2.csv is a file.
    text = re.sub(r"(?m)\Asep=.$|^#+(?!\S).*", "", text)
    if heading := _FILE_HEADING.search(text):
        # Titles go, and their lines stay counted.
        text = re.sub(r".+", "", text[: heading.start()]) + text[heading.start() :]
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        rows = [
            (reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip()
        ]
    except csv.Error:
        rows = []
    if len(rows) < 2 or "\0" in text:
        raise InputError(
            f"{path} is not a table of shots; save it as CSV, with headings like file,temperature,pulse"
        )
    return rows


def _check_names(path: Path, names: list[str], flags: Collection[str]) -> None:
    if "file" not in names:
        raise InputError(f"{path} has no column 'file'; begin it with headings like file,temperature,pulse")
    for name in filter(None, names):
        if name not in ("file", *flags, *_FOR_PEOPLE):
            raise InputError(
                f"{path}: the column {name[:40]!r} is no flag; {suggest(name, [*flags, 'note'])}"
            )
        if names.count(name) > 1:
            raise InputError(f"{path} has the column {name!r} twice; remove one")
