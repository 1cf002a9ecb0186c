r"""Catches Windows paths in TOML's double quotes, where a backslash begins an escape.

"C:\Users" is not TOML at all. "C:\tools\new.cti" is, but it holds a tab and a line break.
"""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

from flashtherm.errors import InputError

_FIX = r"put the path in single quotes, as 'C:\rig\file', or write it with /"
_ESCAPES = {"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"}
_ESCAPE = f"[{''.join(_ESCAPES)}]"
_FREE_TEXT = re.compile(r"(.*_)?(name|notes?|comments?|description|source)")
_OF_A_PATH = re.compile(r"(.*_)?(calibration|cti|dir|file|folder|path|port|resource|visa)(_?name)?")
# Under any other key, as a plugin's terminator = "\r\n", an escape may be meant.
_LIKE_A_PATH = re.compile(
    rf"""
    (\w+:)? ([a-z]: | \.\.? | ~) (\\ | / | {_ESCAPE}) \S .*   # from a drive or a folder
    | \\ \w .*                                              # on another computer
    | .* \w \. [a-z] \w{{0,3}} (@\w+)?                        # with a file's ending
    """,
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)


def refuse_stray_backslash(path: Path, text: str, error: tomllib.TOMLDecodeError) -> None:
    """It is to blame if the error goes away with it."""
    lines = text.rstrip("\n").split("\n")
    place = re.search(r"at line (\d+)", str(error))
    number = min(int(place[1]), len(lines)) if place else len(lines)
    if "\\" not in (line := lines[number - 1]):
        return
    lines[number - 1] = line.replace("\\", "/")
    try:
        tomllib.loads("\n".join(lines) + "\n")
    except tomllib.TOMLDecodeError as other:
        later = re.search(r"at line (\d+)", str(other))
        if later and int(later[1]) <= number:
            return
    raise InputError(
        f"{path}, line {number}: in double quotes a backslash begins an escape ({line.strip():.100}); {_FIX}"
    ) from None


def refuse_escaped_paths(path: Path, tables: dict[str, object]) -> None:
    for keys, text in _texts(tables, ()):
        if lost := _lost_backslash(keys[-1].lower(), text):
            raise InputError(f"{path}: {'.'.join(keys)}: in double quotes {lost}; {_FIX}")


def _lost_backslash(key: str, text: str) -> str | None:
    is_path = _OF_A_PATH.fullmatch(key)
    if not is_path and _FREE_TEXT.fullmatch(key):
        return None
    if text.startswith(("\\.\\", "\\?\\")):
        return r"\\ is one backslash"
    escape = re.search(_ESCAPE, text)
    if escape and (is_path or _LIKE_A_PATH.fullmatch(text)):
        return f"{_ESCAPES[escape[0]]} is a control character"
    return None


def _texts(value: object, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    if isinstance(value, str):
        yield keys, value
    elif isinstance(value, dict):
        for key, each in value.items():
            yield from _texts(each, (*keys, key))
    elif isinstance(value, list):
        for each in value:
            yield from _texts(each, keys)
