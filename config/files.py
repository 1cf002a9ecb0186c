"""Text and TOML files, as editors on any system save them."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

from flashtherm.config.backslashes import refuse_escaped_paths, refuse_stray_backslash
from flashtherm.config.held_files import remove, replace, tidy_away
from flashtherm.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGE = "mbcs" if os.name == "nt" else "cp1252"
_LARGEST_TOML = 1 << 20


def decode_text(content: bytes) -> str:
    """With plain line feeds, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    head = content[:200]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode(_CODE_PAGE if encoding == "utf-8-sig" else encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def replace_text(path: Path, text: str, mode: int = 0o666) -> None:
    """The file is at all times either the old one or the new one."""
    draft = path.with_name(path.name + ".draft")
    remove(draft)
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    try:
        replace(draft, path)
    finally:
        tidy_away(draft)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_TOML + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(content) > _LARGEST_TOML:
        raise InputError(f"{path} is too large to be a TOML settings file; check the path")
    text = decode_text(content)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        refuse_stray_backslash(path, text, error)
        raise InputError(
            f'{path} is not valid TOML: {error}; put text and quantities in straight quotes, like "2 mm"'
        ) from None
    refuse_escaped_paths(path, tables)
    return tables
