"""Warnings about placeholders that will not reach the program as the user is likely to mean them."""

import json
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

from workers.models.programs import placeholders
from workers.models.programs.languages import in_json


def text_cautions(where: str, text: str, keys: list[str]) -> dict[str, str]:
    found = {}
    for word, meant in placeholders.slips(text, keys).items():
        found[f"placeholder {word}"] = (
            f"{where} has {{{word}}}, which is no placeholder, so it reaches the program as text. Did you mean "
            f"{{{meant}}}?"
        )
    for key in placeholders.after_dollars(text, keys):
        found[f"dollar {key}"] = (
            f"{where} has ${{{key}}}, which is filled in as a dollar sign and the value: a shell reads $12 as $1 "
            f"and 2. For the program's own variable, write ${{{key}!}}. For the value alone, write {{{key}}}; or to "
            f"keep the dollar sign, ${{{key}:}}."
        )
    return found


def spelling_cautions(where: str, text: str, values: Mapping[str, Any], path: str = "") -> dict[str, str]:
    """For a text that is JSON or TOML only if its values are not spelt as Python's are, such as True."""
    is_toml = path.lower().endswith(".toml")
    parse = tomllib.loads if is_toml else json.loads
    if not is_toml and '"' not in text:
        return {}
    if _is_valid(parse, placeholders.filled(text, values)):
        return {}
    if not _is_valid(parse, placeholders.filled(text, values, in_json)):
        return {}
    names = [name for name in placeholders.names_in(text) if name in values]
    name = next((name for name in names if isinstance(values[name], bool | list | dict | None)), None)
    if name is None:
        return {}
    return {
        f"spelling {name}": f"{where} gets {values[name]!r:.100} for {{{name}}}, which is not "
        f"{'TOML' if is_toml else 'JSON'}. Write {{{name}:json}}, unless the program reads Python's spelling."
    }


def _is_valid(parse: Callable[[str], object], text: str) -> bool:
    try:
        parse(text.lstrip("\ufeff"))
    except (ValueError, RecursionError):
        return False
    return True
