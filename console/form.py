"""The recipe form: fields named like "sample.thickness", to and from a recipe."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from flashtherm.config.settings import explain_one
from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.errors import InputError
from flashtherm.protocols.recipe import Recipe

Fields = Mapping[str, str | bool]


def tables_of(fields: Fields) -> dict[str, dict[str, Any]]:
    tables: dict[str, dict[str, Any]] = {"sample": {}, "excitation": {}, "capture": {}}
    for name, value in fields.items():
        table, _, key = name.partition(".")
        if value not in ("", False):
            tables.setdefault(table, {})[key] = _steps(str(value)) if key == "steps" else value
    return tables


def _steps(text: str) -> list[dict[str, str]]:
    """From "1 for 5 s; 0.4 for 20 s"."""
    parts = (step.partition(" for ") for step in text.split(";") if step.strip())
    return [{"level": level.strip(), "duration": duration} for level, _, duration in parts]


def read_form(fields: Fields) -> tuple[Recipe | None, dict[str, str]]:
    """The recipe, or else a message for each field or table that is wrong."""
    try:
        return Recipe.model_validate(tables_of(fields)), {}
    except ValidationError as error:
        problems = error.errors()
    return None, {
        ".".join(map(str, each["loc"][:2])): explain_one({**each, "loc": ()}).strip() for each in problems
    }


def recipe_of(fields: Fields) -> Recipe:
    recipe, problems = read_form(fields)
    if recipe is None:
        raise InputError("; ".join(f"{name}: {message}" for name, message in problems.items()))
    return recipe


def proposed_fields(recipe: Recipe) -> dict[str, str]:
    """Those that a plan decides."""
    excitation, capture, limit = recipe.excitation, recipe.capture, recipe.sample.max_temperature
    return {
        "sample.max_temperature": f"{limit - ZERO_CELSIUS:.5g} °C" if limit else "",
        "excitation.kind": excitation.kind,
        "excitation.setting": excitation.setting or "",
        "excitation.level": f"{excitation.level:g}" if excitation.level else "",
        "excitation.duration": f"{excitation.duration:g} s" if excitation.duration else "",
        "capture.frame_rate": f"{capture.frame_rate:g} Hz",
        "capture.duration": f"{capture.duration:g} s",
    }
