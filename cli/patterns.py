"""Expands patterns such as runs/*.h5, which Windows's shells leave to the program."""

import glob
from itertools import pairwise
from pathlib import Path
from typing import Any


def expand_patterns(words: list[str], command: Any) -> list[str]:
    """In order of name. An option's value stays as it is, and so does a pattern that matches nothing."""
    expanded = []
    for previous, word in pairwise(["", *words]):
        command = getattr(command, "commands", {}).get(word, command)
        is_value = any(previous in each.opts and _takes_value(each) for each in command.params)
        expanded += [word] if is_value or word.startswith("-") else _matches(word) or [word]
    return expanded


def _takes_value(parameter: Any) -> bool:
    return parameter.param_type_name == "option" and not parameter.is_flag


def _matches(word: str) -> list[str]:
    if not {"*", "?"} & set(word):
        return []
    # Brackets are common in folders' names, and mean nothing to Windows.
    found = sorted(glob.glob(word.replace("[", "[[]")))  # noqa: PTH207
    # A shell may have done the work already, and found a file with such a name.
    return [word] if Path(word) in map(Path, found) else found
