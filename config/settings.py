"""The base of every model that people write by hand, and its error messages."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from flashtherm.errors import InputError

_MOST_PROBLEMS_SHOWN = 3


def suggest(word: str, known: Iterable[str]) -> str:
    """The fix for an unknown word: the nearest known one, or all of them."""
    choices = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(word.lower(), choices, n=1) or [
        choice for choice in choices if len(word) > 2 and word.lower() in choice
    ]
    if nearest:
        return f"did you mean {choices[nearest[0]]!r}?"
    return f"use one of {', '.join(sorted(choices.values()))}" if choices else "remove it"


def optional(description: str | None = None, **limits: Any) -> Any:
    """A key that is left out while it is unset, so that software which lacks it can still read the rest."""
    return Field(default=None, description=description, exclude_if=lambda value: value is None, **limits)


class Settings(BaseModel):
    """Refuses unknown keys, and takes keys and fixed choices in any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        matched = {}
        for key, value in given.items():
            name = str(key).lower()
            field = cls.model_fields.get(name)
            if field is None and cls.model_config["extra"] == "forbid":
                raise InputError(f"unknown key {key!r}; {suggest(name, cls.model_fields)}")
            if name in matched:
                raise InputError(f"{name!r} is given twice; remove one")
            is_choice = field is not None and _is_choice(field.annotation)
            matched[name] = value.lower() if is_choice and isinstance(value, str) else value
        return matched

    @classmethod
    def checked(cls, given: Any, source: str) -> Self:
        """Validate, or raise an InputError that names `source`, the key and the fix."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InputError(f"{source}: {explain(error)}") from None


def _is_choice(annotation: Any) -> bool:
    return any(get_origin(option) is Literal for option in (annotation, *get_args(annotation)))


def explain(error: ValidationError) -> str:
    """Pydantic's findings, on one line."""
    return "; ".join(explain_one(problem) for problem in error.errors()[:_MOST_PROBLEMS_SHOWN])


def explain_one(problem: ErrorDetails) -> str:
    # People count layers and steps from 1.
    place = ".".join(str(part + 1 if isinstance(part, int) else part) for part in problem["loc"])
    if problem["type"] == "missing":
        return f"{place or 'this'} is missing; add it"
    message = problem["msg"].removeprefix("Value error, ")
    if message.startswith("Input should"):
        message = f"must{message.removeprefix('Input should')}, not {problem['input']!r:.60}"
    return f"{place}: {message}" if place else message
